"""Power spectrum of a burst (Welch), and its band power, centroid and occupied bandwidth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numba import uint64
from scipy import fft

from burstbench.dsp import running_sum as sums
from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Reader

_LONGEST_FRAME_S = 0.016
_LEAST_UNIT = 32  # A frame is shared out evenly among the spectrogram's half bins.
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

    @cached_property
    def total(self) -> float:
        return float(self._sums[-1])

    @cached_property
    def _sums(self) -> np.ndarray:
        low, high = self._support
        return sums.running_sum(self.power[low:high])

    @property
    def _support(self) -> tuple[int, int]:
        return self.support or (0, len(self.power))

    @cached_property
    def _zero(self) -> int:
        """The bin at 0 Hz, counted from the support's first."""
        return len(self.power) // 2 - int(self._support[0])

    def offset_hz(self, position: float) -> float:
        """The frequency of a bin's centre."""
        return float((position - len(self.power) // 2) * self.bin_hz)

    def below(self, offset_hz: np.ndarray) -> np.ndarray:
        """The power below each frequency."""
        values = np.array(offset_hz / self.bin_hz + (self._zero + 0.5), np.float64, order="C")
        sums.sums_below(self._sums, values.reshape(-1))
        return values

    def between(self, low_hz: float, high_hz: float) -> float:
        """The power between two offsets, interpolated within bins."""
        zero = self._zero + 0.5
        low = sums.sum_below(self._sums, float(low_hz / self.bin_hz + zero))
        return sums.sum_below(self._sums, float(high_hz / self.bin_hz + zero)) - low

    def within(self, lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
        """The power in each of several bands."""
        return np.asarray(self.below(highs_hz) - self.below(lows_hz))

    def strongest(self, width_hz: float) -> tuple[float, float]:
        """The most power in any `width_hz`, and that power's centroid."""
        width = min(len(self.power), max(1, round(width_hz / self.bin_hz)))
        low, high = 0, len(self._sums) - 1
        if high > width:
            low = int((self._sums[width:] - self._sums[:-width]).argmax())
            high = low + width
        centre = sums.centroid(self._sums, low, high)
        return float(self._sums[high] - self._sums[low]), (centre - self._zero) * self.bin_hz

    def centroid_hz(self) -> float:
        """The power-weighted mean offset of the main lobes."""
        return self.core()[0]

    @property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies about 1 kHz apart, and the power per step there, smoothed over 9 steps."""
        edges, smooth = self._steps
        return (edges[:-1] + edges[1:] - (1 + 2 * self._zero)) * (self.bin_hz / 2), smooth

    @cached_property
    def _steps(self) -> tuple[np.ndarray, np.ndarray]:
        step = max(1, round(_CORE_STEP_HZ / self.bin_hz))
        margin, (first, last) = _CORE_SMOOTHING_STEPS * step, self._support
        low, high = max(first // step * step - margin, 0), min(last + margin, len(self.power))
        edges = np.arange(low - first, high - first + step, step, dtype=np.int64)
        edges[-1] = high - first
        smooth = np.empty(len(edges) - 1)
        sums.smoothed_steps(self._sums, edges, _CORE_SMOOTHING_STEPS // 2, smooth)
        return edges, smooth

    def core(self, tight: bool = False) -> tuple[float, float]:
        """The centroid of the main lobes, and the width that they span.

        What noise, spurs and clipping leave elsewhere in the band would drag a plain centroid,
        the more the further off it lies. `tight` is for a signal not known to have two tones.
        """
        edges, smooth = self._steps
        if not (peak := float(smooth.max())) > 0:
            return 0.0, len(self.power) * self.bin_hz
        under_peak, under_strongest = _TIGHT_LOBES if tight else _LOBES
        centre, bins = sums.main_lobes(
            self._sums, edges, smooth, peak / under_peak, under_strongest
        )
        return (centre - self._zero) * self.bin_hz, bins * self.bin_hz

    def occupied_band_hz(
        self, low_share: float = 0.005, high_share: float = 0.005
    ) -> tuple[float, float]:
        """Edges that leave these shares of the power outside: by default, the 99% band."""
        return self._quantile_hz(low_share), self._quantile_hz(1 - high_share)

    def rebinned(self, size: int) -> "Spectrum":
        """The same power in `size` bins."""
        step = len(self.power) / size
        edges = np.arange(size + 1.0) * step + (self._zero + 0.5 - (size // 2 + 0.5) * step)
        edges[0], edges[-1] = -np.inf, np.inf
        sums.sums_below(self._sums, edges)
        return Spectrum(edges[1:] - edges[:-1], self.bin_hz * step)

    def _quantile_hz(self, share: float) -> float:
        return (sums.quantile(self._sums, float(share)) - 0.5 - self._zero) * self.bin_hz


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
    longest = 2 ** math.ceil(math.log2(_LONGEST_FRAME_S * rate_hz))
    if last - first <= longest:
        unit = max(longest // 8, _LEAST_UNIT)
        size = max(longest // 4, math.ceil((last - first) / unit) * unit)
        frames: Iterable[np.ndarray] = [read(first, first + size)]
    else:
        size, starts = longest, range(first - longest // 2, last, longest // 2)
        frames = (read(at, at + size) * _sine_window(size) for at in starts)
    power, scale = np.zeros(size, np.float32), np.float32(1 / (size * (stop - start)))
    for frame in frames:
        _add_periodogram(fft.fft(frame, overwrite_x=True).view(np.float32), scale, power)
    return Spectrum(power, rate_hz / size), 1 + 0.75 * taper / (stop - start)


@compiled
def _add_periodogram(parts: np.ndarray, scale: np.float32, power: np.ndarray) -> None:
    """From an FFT's real and imaginary parts in turn, with 0 Hz moved to the middle."""
    half = len(power) // 2
    for source, target in ((0, half), (half, 0)):
        for at in range(half):
            re, im = parts[uint64(2 * (source + at))], parts[uint64(2 * (source + at) + 1)]
            power[uint64(target + at)] += (re * re + im * im) * scale


@cache
def _sine_window(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)
