"""Down-converts a range of spectrogram bins to baseband, at a rate that resolves their keying."""

from collections.abc import Iterator

import numpy as np

from burstbench.dsp.baseband import baseband_blocks, decimation_for
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.samples import Reader

_OVERSAMPLING = 1.3


def band_blocks(
    read: Reader, start: int, stop: int, grid: Grid, low: int, high: int
) -> tuple[Iterator[np.ndarray], float]:
    """Bins `low` to `high`, both included, with bin (low + high) // 2 at 0 Hz; and their rate."""
    passed = np.zeros(grid.bins)
    passed[low : high + 1] = 1
    width_hz = _OVERSAMPLING * (high - low + 2) * grid.bin_hz
    decimation = decimation_for(width_hz, grid.sample_rate_hz, grid.bins)
    blocks = baseband_blocks(
        read,
        start,
        stop,
        grid.sample_rate_hz,
        grid.offset_hz((low + high) // 2),
        passed,
        decimation,
        settle=4 * grid.bins,
    )
    return blocks, grid.sample_rate_hz / decimation
