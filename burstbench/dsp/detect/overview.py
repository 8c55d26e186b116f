"""A max-hold spectrogram of any length in bounded memory, for plots and the viewer."""

import numpy as np

from burstbench.dsp.detect.spectrogram import Grid, grid_for, power_rows
from burstbench.dsp.samples import Samples, join


class Overview:
    """Each column keeps the highest power of its rows, so that no short burst vanishes.

    With a `span` of samples, the columns are fixed. Without, they widen whenever they run out.
    """

    def __init__(self, rate_hz: float, columns: int, span: tuple[int, int] | None = None) -> None:
        self.grid = grid = overview_grid(rate_hz)
        self._origin = span[0] if span else None
        length = span[1] - span[0] if span else 0
        self.column_samples = max(-(-length // (columns * grid.row_samples)), 1) * grid.row_samples
        self._used = -(-length // self.column_samples)
        self._power = np.full((self._used or columns, grid.bins), np.nan, np.float32)
        self._left: tuple[int, Samples] | None = None

    @property
    def start(self) -> int:
        return self._origin or 0

    @property
    def start_s(self) -> float:
        return self.start / self.grid.sample_rate_hz

    @property
    def column_s(self) -> float:
        return self.column_samples / self.grid.sample_rate_hz

    @property
    def power(self) -> np.ndarray:
        """By column and bin; NaN where nothing was recorded."""
        return self._power[: self._used]

    def start_at(self, index: int) -> None:
        """Only the first call counts."""
        self._origin = index if self._origin is None else self._origin

    def add(self, index: int, samples: Samples) -> None:
        """Takes in a block that starts at sample `index`. A row may lie across two blocks."""
        self.start_at(index)
        if self._left and self._left[0] + len(self._left[1]) == index:
            index, samples = self._left[0], join([self._left[1], samples])
        else:
            self.finish()
        whole = len(samples) - len(samples) % self.grid.row_samples
        self._hold(index, samples[:whole])
        self._left = index + whole, samples[whole:]

    def finish(self) -> None:
        """Takes in the last, partial row of a run."""
        if self._left:
            self._hold(*self._left)
        self._left = None

    def _hold(self, index: int, samples: Samples) -> None:
        if not len(samples):
            return
        rows = power_rows(samples, self.grid)
        firsts = index - self.start + np.arange(len(rows)) * self.grid.row_samples
        while firsts[-1] // self.column_samples >= len(self._power):
            halved = highest(self._power, np.arange(0, len(self._power), 2))
            self._power = np.concatenate([halved, np.full_like(halved, np.nan)])
            self.column_samples, self._used = 2 * self.column_samples, 0
        columns, starts = np.unique(firsts // self.column_samples, return_index=True)
        self._power[columns] = np.fmax(self._power[columns], highest(rows, starts))
        self._used = max(self._used, int(columns[-1]) + 1)


def overview_grid(rate_hz: float) -> Grid:
    return Grid(rate_hz, min(max(grid_for(rate_hz).bins, 64), 512))


def highest(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The highest of the rows from each start up to the next.

    This is `np.fmax.reduceat`, which is several times slower across rows.
    """
    lasts = np.append(starts[1:], len(rows)) - 1
    result: np.ndarray = rows[starts]
    for step in range(1, int((lasts - starts).max()) + 1):
        np.fmax(result, rows[np.minimum(starts + step, lasts)], out=result)
    return result
