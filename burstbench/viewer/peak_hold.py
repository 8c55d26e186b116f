"""The spectrogram of a whole recording in bounded memory, from which long spans are drawn."""

import numpy as np

from burstbench.capture.source import Block
from burstbench.dsp.detect.spectrogram import Grid, grid_for, power_rows
from burstbench.dsp.samples import Samples, join

_CELLS = 2**23


class PeakHold:
    """Each column keeps the highest power of its rows, so that no short burst vanishes.

    `power` is by column and bin, as from `power_rows`, and 0 where nothing has been added.
    """

    def __init__(self, sample_rate_hz: float, start: int, stop: int, columns: int = 0) -> None:
        self.grid = grid = Grid(sample_rate_hz, min(max(grid_for(sample_rate_hz).bins, 64), 512))
        rows = -(-(stop - start) // grid.row_samples)
        self.start = start
        self.column_samples = -(-rows // (columns or _CELLS // grid.bins)) * grid.row_samples
        self.power = np.zeros((-(-(stop - start) // self.column_samples), grid.bins), np.float32)
        self._left: Block | None = None

    def add(self, block: Block) -> None:
        """Blocks come in order. A row may lie across two of them."""
        size, left = self.grid.row_samples, self._left
        if left and block.follows(left):
            taken = min(size - len(left.samples), len(block.samples))
            row = Block(
                left.index, join([left.samples, block.samples[:taken]]), left.center_frequency_hz
            )
            self._left, block = row, block.part(row.stop, block.stop)
            if len(row.samples) < size:
                return
        self.finish()
        whole = len(block.samples) // size * size
        self._hold(block.index, block.samples[:whole])
        self._left = block.part(block.index + whole, block.stop)

    def finish(self) -> None:
        """Takes in the last, partial row of a run."""
        if self._left:
            self._hold(self._left.index, self._left.samples)
        self._left = None

    def _hold(self, index: int, samples: Samples) -> None:
        if not len(samples):
            return
        rows = power_rows(samples, self.grid)
        if samples.pairs.dtype.kind == "f":
            rows = np.fmax(rows, 0)  # NaN stands for a dropout.
        first = index - self.start + np.arange(len(rows)) * self.grid.row_samples
        # A file that is still being written may have grown since it was opened.
        columns = np.minimum(first // self.column_samples, len(self.power) - 1)
        used, starts = np.unique(columns, return_index=True)
        self.power[used] = np.maximum(self.power[used], highest(rows, starts))


def highest(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The highest of the rows from each start up to the next.

    This is `np.maximum.reduceat`, which is several times slower across rows.
    """
    lasts = np.append(starts[1:], len(rows)) - 1
    result: np.ndarray = rows[starts]
    for step in range(1, int((lasts - starts).max()) + 1):
        np.maximum(result, rows[np.minimum(starts + step, lasts)], out=result)
    return result
