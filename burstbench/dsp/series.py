"""Compiled operations on a series: order statistics, runs and mean power."""

import numpy as np
from numba import uint64

from burstbench.dsp.jit import compilable, compiled_brief


@compiled_brief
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


@compilable
def _partition(values: np.ndarray, low: int, high: int, pivot: float) -> int:
    """Moves what is under `pivot` to the front of values[low:high], and returns where it ends."""
    split = uint64(low)
    for at in range(uint64(low), uint64(high)):
        value = values[at]
        values[at] = values[split]
        values[split] = value
        split += uint64(value < pivot)
    return int(np.int64(split))


@compiled_brief
def upper_median(values: np.ndarray) -> float:
    """The median of float64 values; of an even count, the upper of the two middle values."""
    return kth_smallest(values.copy(), len(values) // 2)


@compilable
def median(values: np.ndarray) -> float:
    """Of float64 values, which are reordered."""
    lower = kth_smallest(values, (len(values) - 1) // 2)
    return (lower + kth_smallest(values, len(values) // 2)) / 2


@compilable
def run_edges(values: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts, and where the last stops."""
    edges, count = np.zeros(len(values) + 2, np.int64), 1
    for at in range(len(values) - 1):
        edges[uint64(count)] = at + 1
        count += values[uint64(at + 1)] != values[at]
    edges[count] = len(values)
    return edges[: count + 1]


@compilable
def true_runs(mask: np.ndarray) -> np.ndarray:
    """The starts and stops, as two columns, of the stretches where `mask` holds."""
    edges = run_edges(mask)[int(not mask[0]) :]
    return edges[: len(edges) // 2 * 2].reshape(-1, 2)


@compiled_brief
def outermost(mask: np.ndarray) -> tuple[int, int]:
    """The first and the last place where `mask` holds."""
    first, last = len(mask), -1
    for at in range(len(mask)):
        first, last = (min(first, at), at) if mask[at] else (first, last)
    return first, last


@compilable
def cell_powers(iq: np.ndarray, size: int) -> np.ndarray:
    """The mean power of each `size` samples. What is left over is dropped."""
    cells = np.zeros(len(iq) // size)
    parts = iq.view(np.float32)
    for cell in range(len(cells)):
        energy = np.float32(0)
        for at in range(uint64(2 * cell * size), uint64(2 * (cell + 1) * size)):
            energy += parts[at] * parts[at]
        cells[cell] = energy * (1 / size)
    return cells
