"""A spectrum as its running sum: band power, quantiles, centroids and main lobes.

Every burst's spectrum is asked dozens of such questions, so the loops are compiled.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from burstbench.dsp.jit import compilable, compiled_brief

_STEP_HZ = 1e3
_SMOOTHING_STEPS = 9
# How far under the peak a lobe reaches, and how much weaker than the strongest it may be.
_LOBES = (12.0, 7.0)  # A saturated converter's strongest product is a ninth.
_TIGHT_LOBES = (4.0, 2.5)


class SpectrumQueries:
    """What can be asked of a spectrum. `sums[k]` is the power below `edges_hz[k]`.

    After noise has been subtracted single bins may be negative; their sums are unbiased.
    """

    edges_hz: np.ndarray
    sums: np.ndarray

    @property
    def total(self) -> float:
        return float(self.sums[-1])

    def below(self, offset_hz: np.ndarray) -> np.ndarray:
        """The power below each frequency."""
        flat_hz = np.array(offset_hz, np.float64, order="C").reshape(-1)
        return sums_below(self.edges_hz, self.sums, flat_hz).reshape(np.shape(offset_hz))

    def between(self, low_hz: float, high_hz: float) -> float:
        """The power between two offsets, interpolated within bins."""
        return between(self.edges_hz, self.sums, float(low_hz), float(high_hz))

    def within(self, lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
        """The power in each of several bands."""
        return np.asarray(self.below(highs_hz) - self.below(lows_hz))

    def strongest(self, width_hz: float) -> tuple[float, float]:
        """The most power in any `width_hz`, and that power's centroid."""
        return strongest(self.edges_hz, self.sums, float(width_hz))

    def occupied_band_hz(
        self, low_share: float = 0.005, high_share: float = 0.005
    ) -> tuple[float, float]:
        """Edges that leave these shares of the power outside: by default, the 99% band."""
        return occupied_band_hz(self.edges_hz, self.sums, float(low_share), float(high_share))

    def core(self, tight: bool = False) -> tuple[float, float]:
        """The centroid of the main lobes, and the width that they span.

        What noise, spurs and clipping leave elsewhere in the band would drag a plain centroid,
        the more the further off it lies. `tight` is for a signal not known to have two tones.
        """
        return core(self.edges_hz, self.sums, *outline(self.edges_hz, self.sums), tight)

    def centroid_hz(self) -> float:
        """The power-weighted mean offset of the main lobes."""
        return self.core()[0]

    def in_bins(self, size: int, bin_hz: float) -> np.ndarray:
        """The power in `size` equal bins, as `bin_edges_hz` has them. The ends get the rest."""
        below = self.below(bin_edges_hz(size, bin_hz))
        below[0], below[-1] = 0, self.total
        return np.asarray(below[1:] - below[:-1])


class _Sums(NamedTuple):
    edges_hz: np.ndarray
    sums: np.ndarray


class CumulativeSpectrum(_Sums, SpectrumQueries):
    """One whose bins may be of any widths. Compiled code can make and read it."""


@compiled_brief
def bin_edges_hz(size: int, bin_hz: float) -> np.ndarray:
    """Those of `size` equal bins, with bin size // 2 at 0 Hz."""
    edges_hz = np.empty(size + 1)
    for at in range(size + 1):
        edges_hz[at] = (at - size // 2 - 0.5) * bin_hz
    return edges_hz


@compiled_brief
def running_sum(power: np.ndarray) -> np.ndarray:
    """In double precision, with a zero first. numpy takes five times as long."""
    sums, so_far = np.zeros(len(power) + 1), 0.0
    for at in range(len(power)):
        so_far += power[at]
        sums[uint64(at + 1)] = so_far
    return sums


@compilable
def bin_at(edges_hz: np.ndarray, offset_hz: float) -> int:
    """The bin that holds a frequency, or else the nearest."""
    low, high = 0, len(edges_hz) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if edges_hz[uint64(middle)] <= offset_hz else (low, middle)
    return low


@compilable
def _below(edges_hz: np.ndarray, sums: np.ndarray, at: int, offset_hz: float) -> float:
    """The power below a frequency that lies in bin `at`, or beyond it if that is an end."""
    low, high = uint64(at), uint64(at + 1)
    share = min(max((offset_hz - edges_hz[low]) / (edges_hz[high] - edges_hz[low]), 0.0), 1.0)
    return float(sums[low] + share * (sums[high] - sums[low]))


@compiled_brief
def sums_below(edges_hz: np.ndarray, sums: np.ndarray, offsets_hz: np.ndarray) -> np.ndarray:
    """The power below each frequency. Rising frequencies are the quickest."""
    below, at, last = np.empty(len(offsets_hz)), int64(0), len(edges_hz) - 2
    for index, offset_hz in enumerate(offsets_hz):
        if not edges_hz[at] <= offset_hz < edges_hz[min(at + 32, last + 1)]:
            at = bin_at(edges_hz, offset_hz)
        while at < last and edges_hz[uint64(at + 1)] <= offset_hz:
            at += 1
        below[index] = _below(edges_hz, sums, at, offset_hz)
    return below


@compiled_brief
def between(edges_hz: np.ndarray, sums: np.ndarray, low_hz: float, high_hz: float) -> float:
    """The power between two offsets."""
    low = _below(edges_hz, sums, bin_at(edges_hz, low_hz), low_hz)
    return _below(edges_hz, sums, bin_at(edges_hz, high_hz), high_hz) - low


@compilable
def _quantile_hz(edges_hz: np.ndarray, sums: np.ndarray, share: float) -> float:
    """The frequency with this share of the power below it.

    Noise makes the running sum wander, so the bins under the mark are counted. Taking the first
    crossing would always err outwards.
    """
    mark, count = share * sums[-1], 0
    for at in range(len(sums) - 2):
        count += sums[uint64(at + 1)] < mark
    step = sums[count + 1] - sums[count]
    part = min(max((mark - sums[count]) / step, 0.0), 1.0) if step > 0 else 0.5
    return float(edges_hz[count] + part * (edges_hz[count + 1] - edges_hz[count]))


@compiled_brief
def occupied_band_hz(
    edges_hz: np.ndarray, sums: np.ndarray, low_share: float, high_share: float
) -> tuple[float, float]:
    """The edges that leave these shares of the power outside."""
    return _quantile_hz(edges_hz, sums, low_share), _quantile_hz(edges_hz, sums, 1 - high_share)


@compilable
def _centroid_hz(edges_hz: np.ndarray, sums: np.ndarray, low_hz: float, high_hz: float) -> float:
    """Of the bins that this band touches, and within it."""
    low, high = bin_at(edges_hz, low_hz), bin_at(edges_hz, high_hz - 1e-3) + 1
    moment, total = 0.0, sums[high] - sums[low]
    for at in range(uint64(low), uint64(high)):
        after = at + uint64(1)
        moment += (sums[after] - sums[at]) * (edges_hz[at] + edges_hz[after]) / 2
    return min(max(moment / total, low_hz), high_hz) if total > 0 else (low_hz + high_hz) / 2


@compiled_brief
def strongest(edges_hz: np.ndarray, sums: np.ndarray, width_hz: float) -> tuple[float, float]:
    """The most power in any `width_hz`, and its centroid."""
    most, low_hz, top = -np.inf, edges_hz[0], int64(0)
    for at in range(len(sums) - 1):
        high_hz = edges_hz[at] + width_hz
        while top < len(sums) - 2 and edges_hz[uint64(top + 1)] <= high_hz:
            top += 1
        if max(sums[uint64(top)], sums[uint64(top + 1)]) - sums[at] > most:
            power = _below(edges_hz, sums, top, high_hz) - sums[at]
            most, low_hz = (power, edges_hz[at]) if power > most else (most, low_hz)
        if high_hz >= edges_hz[-1]:
            break
    return most, _centroid_hz(edges_hz, sums, low_hz, low_hz + width_hz)


@compiled_brief
def outline(edges_hz: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies 1 kHz apart, and the power per step there, smoothed over 9 steps."""
    first = int(edges_hz[0] // _STEP_HZ) - _SMOOTHING_STEPS
    count = int(edges_hz[-1] // _STEP_HZ) + 2 - first
    offsets_hz, below = np.empty(count), np.empty(count + _SMOOTHING_STEPS)
    for at in range(len(below)):
        below[at] = (first + at) * _STEP_HZ
    below = sums_below(edges_hz, sums, below)
    for at in range(count):
        offsets_hz[at] = (first + at + _SMOOTHING_STEPS / 2) * _STEP_HZ
        below[at] = (below[uint64(at + _SMOOTHING_STEPS)] - below[at]) / _SMOOTHING_STEPS
    return offsets_hz, below[:count]


@compiled_brief
def core(
    edges_hz: np.ndarray,
    sums: np.ndarray,
    offsets_hz: np.ndarray,
    smooth: np.ndarray,
    tight: bool,
) -> tuple[float, float]:
    """The centroid and the span of those runs of high steps that are near the strongest."""
    (under_peak, under_strongest), level = _TIGHT_LOBES if tight else _LOBES, 0.0
    for value in smooth:
        level = max(level, value / under_peak)
    if not level > 0:
        return 0.0, edges_hz[-1] - edges_hz[0]
    most, moment, total, first_hz, last_hz = -np.inf, 0.0, 0.0, 0.0, 0.0
    for strongest_known in range(2):
        start = -1
        for at in range(len(smooth)):  # The outline ends in zeros.
            if smooth[at] > level:
                start = at if start < 0 else start
            elif start >= 0:
                low_hz, high_hz = offsets_hz[start] - _STEP_HZ / 2, offsets_hz[at] - _STEP_HZ / 2
                power, start = between(edges_hz, sums, low_hz, high_hz), -1
                if not strongest_known:
                    most = max(most, power)
                elif power >= most / under_strongest or power == most:
                    weight = max(power, 1e-30)
                    first_hz, last_hz = first_hz if total else low_hz, high_hz
                    moment += weight * _centroid_hz(edges_hz, sums, low_hz, high_hz)
                    total += weight
    return moment / total, last_hz - first_hz
