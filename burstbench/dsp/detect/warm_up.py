"""First estimates of the background and the DC offset, from the start of a run."""

from collections.abc import Callable

import numpy as np

from burstbench.dsp.detect.background import initial_background
from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.detect.trimmed_floor import noise_under_frame
from burstbench.dsp.samples import SampleRun, Samples, from_complex

_PIECE_ROWS = 64
_ROWS_FOR_DC = 128


def warm_up(
    stored: Callable[[int, int], Samples], length: int, grid: Grid, whole: bool
) -> tuple[np.ndarray, complex, bool]:
    """The background power per bin, the DC offset, and whether one frame fills the samples.

    `whole` says that the run ends at `length`.
    """
    size = grid.row_samples
    count = length // size
    tried = np.unique(np.linspace(0, count - 1, _ROWS_FOR_DC).astype(int))
    dc = _dc_offset(np.stack([stored(r * size, (r + 1) * size).to_complex() for r in tried]), grid)
    pieces = (
        stored(row * size, min(row + _PIECE_ROWS, count) * size)
        for row in range(0, count, _PIECE_ROWS)
    )
    rows = np.concatenate([power_rows(piece, grid, dc) for piece in pieces])

    level = initial_background(rows)
    run = SampleRun(stored, length, dc)
    under = noise_under_frame(level, float(rows.sum(axis=1).mean()), run, grid, whole)
    return level if under is None else under, dc, under is not None


def _dc_offset(rows: np.ndarray, grid: Grid) -> complex:
    """The mean of the quietest rows, if it is steady; tools disagree on the zero of cu8."""
    power = np.mean(rows.real**2 + rows.imag**2, axis=1)
    quiet = rows[np.argsort(power, kind="stable")[: max(1, len(rows) // 4)]]
    means = quiet.mean(axis=1)
    dc = complex(means.mean())
    if abs(dc) ** 2 <= 2 * float(means.var()):
        return 0j
    # On-off keying at 0 Hz has a steady mean too, but is gone between its pulses.
    short = quiet.reshape(-1, grid.bins // 2).mean(axis=1)
    near_zero, near_dc = (np.quantile(np.abs(short - value), 0.1) for value in (0, dc))
    if near_zero < abs(dc) / 3 and near_dc > abs(dc) / 2:
        return 0j
    rest = power_rows(from_complex(quiet.reshape(-1)), grid, dc).mean(axis=0)
    near = rest[np.abs(grid.offsets_hz()) < 50e3]
    # A signal on the centre can have a line there, which would go when the signal does.
    signal = near.sum() > abs(dc) ** 2 and near.max() > 100 * np.quantile(rest, 0.1)
    return 0j if signal else dc
