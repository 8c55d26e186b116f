"""Operations on 1-D series: moving average, dilation, raised-cosine fade, runs of a mask."""

import numpy as np


def moving_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Centred mean of `length` values; near the ends, of those that exist."""
    count = len(values)
    length = min(length, count)
    if length <= 1:
        return values
    total = np.zeros(count + 1, np.result_type(values, np.float64))
    total[1:] = values
    total.cumsum(out=total)
    before = length // 2
    after = length - before - 1
    mean = np.empty(count, total.dtype)
    np.subtract(total[length:], total[:-length], out=mean[before : count - after])
    mean[before : count - after] *= 1 / length
    mean[:before] = total[after + 1 : length] / np.arange(after + 1, length)
    tail = total[-1] - total[count - length + 1 : count - before]
    mean[count - after :] = tail / np.arange(length - 1, before, -1)
    return mean


def whole_frames(values: np.ndarray, size: int) -> np.ndarray:
    """Rows of `size` values. What is left over is dropped."""
    return values[: len(values) // size * size].reshape(-1, size)


def fade_out(position: np.ndarray) -> np.ndarray:
    """A raised cosine: 1 up to position 0, and 0 from position 1."""
    return np.asarray(np.cos(np.pi / 2 * np.clip(position, 0, 1)) ** 2)


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Starts and stops of the stretches where `mask` holds."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    changes = (padded[1:] != padded[:-1]).nonzero()[0]
    return changes[::2], changes[1::2]


def join_runs(starts: np.ndarray, stops: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Runs less than `gap` apart become one."""
    if len(starts) < 2:
        return starts, stops
    apart = np.flatnonzero(starts[1:] - stops[:-1] >= max(gap, 1))
    return np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])


def dilate(values: np.ndarray) -> np.ndarray:
    """Morphological dilation by one place: the largest of each value and its two neighbours."""
    wide = values.copy()
    np.maximum(wide[1:], values[:-1], out=wide[1:])
    np.maximum(wide[:-1], values[1:], out=wide[:-1])
    return wide
