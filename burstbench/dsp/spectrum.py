"""Power spectrum of a burst (Welch), and its band power, centroid and occupied bandwidth."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Reader
from burstbench.dsp.smoothing import moving_mean, runs

_LONGEST_FRAME_S = 0.016
TAPER_S = 1e-4
_CORE_STEP_HZ = 1e3
_CORE_SMOOTHING_STEPS = 9
# How far under the peak a lobe reaches, and how much weaker than the strongest it may be.
_LOBES = (12.0, 7.0)  # A saturated converter's strongest product is a ninth.
_TIGHT_LOBES = (4.0, 2.5)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power per bin, lowest frequency first, with bin len // 2 at 0 Hz.

    After noise has been subtracted single bins may be negative; their sums are unbiased.
    """

    power: np.ndarray
    bin_hz: float
    support: tuple[int, int] | None = None
    """If given, all the other bins are zero. A burst fills little of a wide recording."""

    @property
    def total(self) -> float:
        return float(self._cumulative[-1])

    @cached_property
    def _cumulative(self) -> np.ndarray:
        """Of the support, with a zero first."""
        low, high = self._support
        total = np.zeros(high - low + 1)
        if self.power.dtype == np.float32:  # A burst's. numpy takes four times as long.
            _cumulative_sum(np.ascontiguousarray(self.power[low:high]), total)
        else:
            np.cumsum(self.power[low:high], out=total[1:])
        return total

    @property
    def _support(self) -> tuple[int, int]:
        return self.support or (0, len(self.power))

    def _before(self, bins: np.ndarray) -> np.ndarray:
        """The power in all the bins before each of these."""
        return np.asarray(self._cumulative.take(bins - self._support[0], mode="clip"))

    def offset_hz(self, position: float) -> float:
        """The frequency of a bin's centre."""
        return float((position - len(self.power) // 2) * self.bin_hz)

    def below(self, offset_hz: np.ndarray) -> np.ndarray:
        """The power below each frequency."""
        size = len(self.power)
        position = np.minimum(np.maximum(offset_hz / self.bin_hz + (size // 2 + 0.5), 0), size)
        whole = np.minimum(position.astype(int), size - 1)
        return np.asarray(self._before(whole) + (position - whole) * self.power[whole])

    def between(self, low_hz: float, high_hz: float) -> float:
        """The power between two offsets, interpolated within bins."""
        low, high = self.below(np.array([low_hz, high_hz]))
        return float(high - low)

    def within(self, lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
        """The power in each of several bands."""
        return np.asarray(self.below(highs_hz) - self.below(lows_hz))

    def strongest(self, width_hz: float) -> tuple[float, float]:
        """The most power in any `width_hz`, and that power's centroid."""
        width = min(len(self.power), max(1, round(width_hz / self.bin_hz)))
        first, last = self._support
        if last - first <= width:
            return self.total, self._centroid(first, last)
        sums = self._cumulative[width:] - self._cumulative[:-width]
        low = first + int(sums.argmax())
        return float(sums[low - first]), self._centroid(low, low + width)

    def centroid_hz(self) -> float:
        """The power-weighted mean offset of the main lobes."""
        return self.core()[0]

    @cached_property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies about 1 kHz apart, and the power per step there, smoothed over 9 steps."""
        edges = self._outline_edges
        smooth = moving_mean(np.diff(self._before(edges)), _CORE_SMOOTHING_STEPS)
        return ((edges[:-1] + edges[1:] - 1) / 2 - len(self.power) // 2) * self.bin_hz, smooth

    @cached_property
    def _outline_edges(self) -> np.ndarray:
        step = max(1, round(_CORE_STEP_HZ / self.bin_hz))
        margin, (low, high) = _CORE_SMOOTHING_STEPS * step, self._support
        low, high = max(low // step * step - margin, 0), min(high + margin, len(self.power))
        return np.append(np.arange(low, high, step), high)

    def core(self, tight: bool = False) -> tuple[float, float]:
        """The centroid of the main lobes, and the width that they span.

        What noise, spurs and clipping leave elsewhere in the band would drag a plain centroid,
        the more the further off it lies. `tight` is for a signal not known to have two tones.
        """
        edges, smooth = self._outline_edges, self.outline[1]
        if smooth.max() <= 0:
            return 0.0, len(self.power) * self.bin_hz
        under_peak, under_strongest = _TIGHT_LOBES if tight else _LOBES
        starts, stops = (edges[at] for at in runs(smooth > smooth.max() / under_peak))
        powers = self._before(stops) - self._before(starts)
        main = np.flatnonzero(powers >= min(powers.max() / under_strongest, powers.max()))
        centres_hz = [self._centroid(starts[at], stops[at]) for at in main]
        width_hz = float(stops[main[-1]] - starts[main[0]]) * self.bin_hz
        return float(np.average(centres_hz, weights=np.maximum(powers[main], 1e-30))), width_hz

    def occupied_band_hz(
        self, low_share: float = 0.005, high_share: float = 0.005
    ) -> tuple[float, float]:
        """Edges that leave these shares of the power outside: by default, the 99% band."""
        return self._quantile_hz(low_share), self._quantile_hz(1 - high_share)

    def rebinned(self, size: int) -> "Spectrum":
        """The same power in `size` bins."""
        bin_hz = self.bin_hz * len(self.power) / size
        edges_hz = (np.arange(size + 1) - size // 2 - 0.5) * bin_hz
        edges_hz[0], edges_hz[-1] = -np.inf, np.inf
        return Spectrum(np.diff(self.below(edges_hz)), bin_hz)

    def _centroid(self, low: int, high: int) -> float:
        part = self.power[low:high]
        moment, total = (
            float((part * np.arange(high - low)).sum()),
            float(part.sum(dtype=np.float64)),
        )
        position = moment / total if total > 0 else (high - low) / 2
        return self.offset_hz(low + min(max(position, 0), high - low - 1))

    def _quantile_hz(self, share: float) -> float:
        # Noise makes the running sum wander, so count the bins under the mark. Taking the
        # first crossing would always err outwards.
        mark = share * self.total
        first, last = self._support
        count = min(int(np.count_nonzero(self._cumulative[1:] < mark)), last - first - 1)
        step = float(self.power[first + count])
        part = (mark - self._cumulative[count]) / step if step > 0 else 0.5
        return self.offset_hz(first + count - 0.5 + min(max(part, 0), 1))


@compiled
def _cumulative_sum(values: np.ndarray, total: np.ndarray) -> None:
    so_far = 0.0
    for at in range(len(values)):
        so_far += values[at]
        total[at + 1] = so_far


def gated(read: Reader, start: int, stop: int, taper: int) -> Reader:
    """The samples of start..stop, faded out over `taper` samples on either side."""
    ramp = _sine_window(2 * taper)[:taper] ** 2

    def read_gated(first: int, last: int) -> np.ndarray:
        out = np.zeros(last - first, np.complex64)
        low, high = max(first, start - taper), min(last, stop + taper)
        if low < high:
            out[low - first : high - first] = read(low, high)
            for at, shape in ((start - taper, ramp), (stop, ramp[::-1])):
                a, b = max(at, low), min(at + taper, high)
                if a < b:
                    out[a - first : b - first] *= shape[a - at : b - at]
        return out

    return read_gated


def burst_spectrum(read: Reader, start: int, stop: int, rate_hz: float) -> tuple[Spectrum, float]:
    """A burst's power per bin, relative to full scale, and the factor by which noise shows in it.

    One periodogram up to about 16 ms. Beyond that, Welch's method with sine windows at half
    overlap, whose squares add to one, so that every sample weighs the same. The gate opens just
    outside the burst, so its own switching is included but a strong signal elsewhere does not leak.
    """
    taper = max(1, round(TAPER_S * rate_hz))
    read = gated(read, start, stop, taper)
    first, last = start - taper, stop + taper
    longest = 2 ** int(np.ceil(np.log2(_LONGEST_FRAME_S * rate_hz)))
    if last - first <= longest:
        size = max(longest // 4, 2 ** int(np.ceil(np.log2(last - first))))
        energy = _squared(fft.fft(read(first, first + size), overwrite_x=True))
    else:
        size, energy = longest, np.zeros(longest, np.float32)
        for at in range(first - size // 2, last, size // 2):
            energy += _squared(fft.fft(read(at, at + size) * _sine_window(size), overwrite_x=True))
    power = np.concatenate([energy[size // 2 :], energy[: size // 2]])
    power *= np.float32(1 / (size * (stop - start)))
    return Spectrum(power, rate_hz / size), 1 + 0.75 * taper / (stop - start)


def _squared(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.real**2 + values.imag**2)


@cache
def _sine_window(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)
