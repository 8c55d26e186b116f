"""A packet receiver's data filter (Butterworth) and bit slicer with an adaptive threshold."""

import math

import numpy as np

from burstbench.dsp.jit import compiled


def over_threshold(detected: np.ndarray, step: int, cutoff: float, memory: float) -> np.ndarray:
    """The filtered signal less its own running mean, for every `step` samples.

    The filter is a second-order Butterworth with `cutoff` in cycles a step. The mean has a time
    constant of `memory` steps, and starts settled, as a preamble leaves it.
    """
    out = np.empty(len(detected) // step, np.float32)
    _slice(detected, step, math.tan(math.pi * cutoff), memory, out)
    return out


@compiled
def _slice(detected: np.ndarray, step: int, warped: float, memory: float, out: np.ndarray) -> None:
    for n in range(len(out)):
        total = np.float32(0)
        for k in range(step):
            total += detected[n * step + k]
        out[n] = total
    start = out[: int(memory) + 1].mean()
    scale = 1 / (1 + math.sqrt(2) * warped + warped**2)
    gain, back = warped**2 * scale, 2 * (warped**2 - 1) * scale
    further_back, share = (1 - math.sqrt(2) * warped + warped**2) * scale, 1 / memory
    first = second = threshold = 0.0
    for n in range(len(out)):
        fed = gain * (out[n] - start)
        value = fed + first
        first = 2 * fed + second - back * value
        second = fed - further_back * value
        threshold += share * (value - threshold)
        out[n] = value - threshold
