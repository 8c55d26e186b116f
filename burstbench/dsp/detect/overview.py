"""A max-hold spectrogram of any length in bounded memory, for plots."""

import numpy as np

from burstbench.dsp.detect.spectrogram import Grid, grid_for, power_rows
from burstbench.dsp.samples import Samples

_COLUMNS = 2048


class Overview:
    """Each column keeps the highest power of its rows, so that no short burst vanishes."""

    def __init__(self, sample_rate_hz: float) -> None:
        self.grid = Grid(sample_rate_hz, min(max(grid_for(sample_rate_hz).bins, 64), 512))
        self._rows_per_column = 1
        self._power = np.full((_COLUMNS, self.grid.bins), np.nan, np.float32)
        self._used = 0
        self._origin: int | None = None

    @property
    def start_s(self) -> float:
        return (self._origin or 0) / self.grid.sample_rate_hz

    @property
    def column_s(self) -> float:
        return self._rows_per_column * self.grid.row_s

    @property
    def power(self) -> np.ndarray:
        """By column and bin; NaN where nothing was recorded."""
        return self._power[: self._used]

    def start_at(self, index: int) -> None:
        """Only the first call counts."""
        self._origin = index if self._origin is None else self._origin

    def add(self, index: int, samples: Samples) -> None:
        """Takes in a block that starts at sample `index`."""
        self.start_at(index)
        size = self.grid.row_samples
        rows = power_rows(samples[: len(samples) // size * size], self.grid)
        if not len(rows):
            return
        first = (index - (self._origin or 0)) // size
        while (first + len(rows) - 1) // self._rows_per_column >= _COLUMNS:
            halved = np.fmax(self._power[::2], self._power[1::2])
            self._power = np.concatenate([halved, np.full_like(halved, np.nan)])
            self._rows_per_column *= 2
        columns, starts = np.unique(
            (first + np.arange(len(rows))) // self._rows_per_column, return_index=True
        )
        self._power[columns] = np.fmax(self._power[columns], np.maximum.reduceat(rows, starts))
        self._used = int(columns[-1]) + 1
