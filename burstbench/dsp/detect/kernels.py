"""The compiled inner loops of the background's exponential average and of peak tracking."""

import numpy as np

from burstbench.dsp.jit import compiled
from burstbench.dsp.order_statistics import kth_smallest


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


@compiled
def add_excess(
    energy: np.ndarray, row: np.ndarray, level: np.ndarray, gain: float, low: int, high: int
) -> None:
    """Adds to `energy` what bins low..high of `row` hold over `gain` times `level`."""
    for k in range(low, high):
        energy[k] += row[k] - gain * level[k]
