"""Compiled look-ups in the running sum of a spectrum: band power, quantiles, centroids, lobes.

`sums[k]` is the power in the first k bins, and a position counts bins from the first one's lower
edge. Every burst's spectrum is asked dozens of such questions.
"""

import numpy as np
from numba import uint64

from burstbench.dsp.jit import compiled


def running_sum(power: np.ndarray) -> np.ndarray:
    """In double precision, with a zero first."""
    sums = np.empty(len(power) + 1)
    sums[0] = 0
    if power.dtype == np.float32:  # A burst's. numpy takes ten times as long.
        _accumulate(np.ascontiguousarray(power), sums[1:])
    else:
        np.cumsum(power, out=sums[1:])
    return sums


@compiled
def _accumulate(power: np.ndarray, sums: np.ndarray) -> None:
    """Four bins at a time, since each addition must wait for the one before."""
    so_far, whole = 0.0, len(power) // 4 * 4
    for at in range(0, whole, 4):
        one = np.float64(power[uint64(at)])
        two = one + power[uint64(at + 1)]
        three = two + power[uint64(at + 2)]
        sums[uint64(at)] = so_far + one
        sums[uint64(at + 1)] = so_far + two
        sums[uint64(at + 2)] = so_far + three
        so_far += three + power[uint64(at + 3)]
        sums[uint64(at + 3)] = so_far
    for at in range(whole, len(power)):
        so_far += power[at]
        sums[at] = so_far


@compiled
def sum_below(sums: np.ndarray, position: float) -> float:
    """Interpolated within a bin."""
    if not 0 < position < len(sums) - 1:
        return float(sums[0 if position <= 0 else len(sums) - 1])
    whole = int(position)
    return float(sums[whole] + (position - whole) * (sums[whole + 1] - sums[whole]))


@compiled
def sums_below(sums: np.ndarray, positions: np.ndarray) -> None:
    """Replaces each position by the power below it."""
    for at in range(len(positions)):
        positions[at] = sum_below(sums, positions[at])


@compiled
def quantile(sums: np.ndarray, share: float) -> float:
    """The position with this share of the power below it.

    Noise makes the running sum wander, so the bins under the mark are counted. Taking the first
    crossing would always err outwards.
    """
    bins, count = len(sums) - 1, 0
    mark = share * sums[bins]
    for at in range(bins - 1):
        count += sums[uint64(at + 1)] < mark
    step = sums[count + 1] - sums[count]
    part = (mark - sums[count]) / step if step > 0 else 0.5
    return float(count + (0.0 if part < 0 else 1.0 if part > 1 else part))


@compiled
def centroid(sums: np.ndarray, low: int, high: int) -> float:
    """Of bins low..high, as a bin's index. Some may lie outside the sums, and so hold nothing."""
    top, moment = sum_below(sums, float(high)), 0.0
    total = top - sum_below(sums, float(low))
    for at in range(low + 1, high):
        moment += top - sums[0 if at < 0 else at if at < len(sums) else len(sums) - 1]
    place, last = moment / total if total > 0 else (high - low) / 2, high - low - 1.0
    return float(low + (0.0 if place < 0 else last if place > last else place))


@compiled
def smoothed_steps(sums: np.ndarray, edges: np.ndarray, reach: int, smooth: np.ndarray) -> None:
    """The mean power of a step between `edges`, over `reach` steps on either side."""
    for at in range(len(smooth)):
        low = at - reach if at > reach else 0
        high = at + reach + 1 if at + reach < len(smooth) else len(smooth)
        power = sum_below(sums, float(edges[high])) - sum_below(sums, float(edges[low]))
        smooth[at] = power / (high - low)


@compiled
def main_lobes(
    sums: np.ndarray, edges: np.ndarray, smooth: np.ndarray, level: float, under_strongest: float
) -> tuple[float, int]:
    """The centroid and the span of those runs of steps over `level` that are near the strongest."""
    strongest, moment, total, first, last = -np.inf, 0.0, 0.0, 0, 0
    for strongest_known in range(2):
        start = -1
        for at in range(len(edges)):
            on = at < len(smooth) and smooth[at] > level
            if on and start < 0:
                start = at
            elif start >= 0 and not on:
                low, high, start = edges[start], edges[at], -1
                power = sum_below(sums, float(high)) - sum_below(sums, float(low))
                if not strongest_known:
                    strongest = power if power > strongest else strongest
                elif power >= strongest / under_strongest or power == strongest:
                    weight = power if power > 0 else 1e-30
                    first, last = first if total else low, high
                    moment, total = moment + weight * centroid(sums, low, high), total + weight
    return moment / total, last - first
