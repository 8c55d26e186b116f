"""Order statistics by quickselect: the k-th smallest value and the median."""

import numpy as np
from numba import uint64

from burstbench.dsp.jit import compiled


@compiled
def kth_smallest(values: np.ndarray, k: int) -> float:
    """sorted(values)[k], by quickselect. `values` are float64, and are reordered.

    The partition is Lomuto's without branches, which noise would make unpredictable. numba's own
    sort takes seconds to compile.
    """
    low, high = 0, len(values)
    while high - low > 1:
        pivot = values[k]
        split = _partition(values, low, high, pivot)
        if split == low:  # The pivot is the least, so split off its equals.
            split = _partition(values, low, high, np.nextafter(pivot, np.inf))
            if k < split or split == low:  # The latter for NaN and infinity.
                return float(pivot)
        low, high = (low, split) if k < split else (split, high)
    return float(values[k])


@compiled
def _partition(values: np.ndarray, low: int, high: int, pivot: float) -> int:
    """Moves what is under `pivot` to the front of values[low:high], and returns where it ends."""
    split = uint64(low)
    for at in range(uint64(low), uint64(high)):
        value = values[at]
        values[at] = values[split]
        values[split] = value
        split += uint64(value < pivot)
    return int(np.int64(split))


def upper_median(values: np.ndarray) -> float:
    """The median; of an even count, the upper of the two middle values."""
    return kth_smallest(values.astype(np.float64), len(values) // 2)
