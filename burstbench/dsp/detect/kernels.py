"""Compiled inner loops: two-means clustering, and the background's exponential average."""

import numpy as np

from burstbench.dsp.jit import compiled
from burstbench.dsp.order_statistics import kth_smallest


@compiled
def two_means(values: np.ndarray, upper: np.ndarray) -> tuple[float, float, float, int]:
    """k-means with k = 2: both levels, the share of variance explained, and the upper runs.

    Fills the mask `upper`. All are 0 if either level has under 3% of the values.
    """
    count, total, squares = len(values), 0.0, 0.0
    for value in values:
        total, squares = total + value, squares + value * value
    split, low, high, above = total / max(count, 1), 0.0, 0.0, 0
    for _ in range(3):
        above, upper_sum = 0, 0.0
        for at in range(count):
            upper[at] = values[at] > split
            above += upper[at]
            upper_sum += values[at] * upper[at]
        if not 0.03 * count < above < 0.97 * count:
            return 0.0, 0.0, 0.0, 0
        high = upper_sum / above
        low = (total - upper_sum) / (count - above)
        split = (low + high) / 2
    rises = int(upper[0])
    for at in range(1, count):
        rises += upper[at] > upper[at - 1]
    explained = above * (count - above) / count**2 * (high - low) ** 2
    return low, high, explained / (squares / count - (total / count) ** 2), rises


@compiled
def update_background(
    mean: np.ndarray, level: np.ndarray, least_change: float, share: float, new: np.ndarray
) -> tuple[float, float, float]:
    """Moves `level` by `share` of the way to `mean`, into `new`.

    The whole floor may move at once, and so may a bin that has doubled or halved. Returns the
    median bin of `mean`, the sum of its bins less the carriers, and the median bin of `new`.
    """
    bins, scratch = len(mean), np.empty(len(mean))
    for k in range(bins):
        scratch[k] = mean[k] / level[k]
    gain = kth_smallest(scratch, bins // 2)
    gain = gain if abs(gain - 1) > least_change else 1.0
    for k in range(bins):
        old = level[k] * gain
        jumped = mean[k] > 2 * old or mean[k] < old / 2
        new[k] = mean[k] if jumped else old + (mean[k] - old) * share
        scratch[k] = mean[k]
    per_bin, total = kth_smallest(scratch, bins // 2), 0.0
    for k in range(bins):
        total += per_bin if mean[k] > 2 * per_bin else mean[k]
        scratch[k] = new[k]
    return per_bin, total, kth_smallest(scratch, bins // 2)
