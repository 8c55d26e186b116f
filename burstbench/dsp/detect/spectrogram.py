"""The detector's spectrogram: power in rows of about 1 ms and bins of about 10 kHz."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from burstbench.dsp.jit import compiled
from burstbench.dsp.lanes import LANES, load, power
from burstbench.dsp.samples import Samples, from_complex
from burstbench.dsp.stft import (
    FftTables,
    Stored,
    fft_tables,
    frame_buffer,
    stored_form,
    take_frames,
    transform,
)

FRAMES_PER_ROW = LANES
TARGET_BIN_HZ = 10e3
MIN_BINS = 16


@dataclass(frozen=True)
class Grid:
    """The spectrogram's time-frequency grid. A row is 8 FFT frames; bin `bins // 2` is 0 Hz."""

    sample_rate_hz: float
    bins: int

    @cached_property
    def bin_hz(self) -> float:
        return self.sample_rate_hz / self.bins

    @cached_property
    def row_samples(self) -> int:
        return self.bins * FRAMES_PER_ROW

    @cached_property
    def row_s(self) -> float:
        return self.row_samples / self.sample_rate_hz

    def offset_hz(self, bin_index: float) -> float:
        return (bin_index - self.bins // 2) * self.bin_hz

    def offsets_hz(self) -> np.ndarray:
        return (np.arange(self.bins) - self.bins // 2) * self.bin_hz

    def rows(self, duration_s: float) -> int:
        """How many rows cover this duration."""
        return int(np.ceil(duration_s / self.row_s))


def grid_for(sample_rate_hz: float) -> Grid:
    """The grid whose FFT size, a power of two from 16, gives bins nearest 10 kHz."""
    return Grid(sample_rate_hz, max(MIN_BINS, 2 ** round(np.log2(sample_rate_hz / TARGET_BIN_HZ))))


def power_rows(samples: Samples, grid: Grid, dc: complex = 0) -> np.ndarray:
    """The spectrogram, lowest frequency first, in power relative to full scale.

    Each row is the mean of 8 Hann periodograms (Welch's method, without overlap), and sums to its
    mean power. A last, partial row is padded with zeros.
    """
    if padding := -len(samples) % grid.row_samples:
        samples, dc = from_complex(np.pad(samples.to_complex(dc), (0, padding))), 0
    return _rows(stored_form(samples, dc), _hann(grid.bins), fft_tables(grid.bins))


@cache
def _hann(bins: int) -> np.ndarray:
    window = np.sin(np.pi * (np.arange(bins) + 0.5) / bins) ** 2
    return np.asarray(window / np.sqrt(np.sum(window**2) * bins * FRAMES_PER_ROW), np.float32)


@compiled
def _rows(stored: Stored, window: np.ndarray, tables: FftTables) -> np.ndarray:
    bins, frames = len(window), frame_buffer(len(window))
    rows = np.empty((stored.length // (FRAMES_PER_ROW * bins), bins), np.float32)
    for row in range(len(rows)):
        take_frames(stored, row * FRAMES_PER_ROW * bins, bins, window, frames)
        transform(frames, bins, tables.twiddles)
        for k in range(bins):  # 0 Hz goes to the middle.
            rows[row, k] = power(
                load(frames, tables.rows[np.uint64(bins + (k ^ bins // 2))]), 0, LANES
            )
    return rows
