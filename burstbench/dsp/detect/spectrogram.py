"""The detector's spectrogram: power in rows of about 1 ms and bins of about 10 kHz.

Every sample passes through here, so the FFT is compiled. Transforming a row's frames side by side
lets each butterfly run in SIMD lanes, which is several times as fast as windowing, transforming and
squaring in separate numpy passes.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numba import uint64

from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Samples

FRAMES_PER_ROW = 8
TARGET_BIN_HZ = 10e3
MIN_BINS = 16
_ROWS_AT_ONCE = 4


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
    window, cos, sin, order = _tables(grid.bins)
    count = -(-len(samples) // grid.row_samples)
    rows = np.empty((-(-count // _ROWS_AT_ONCE) * _ROWS_AT_ONCE, grid.bins), np.float32)
    zero = np.complex64(samples.zero * (1 + 1j) + dc / samples.scale)
    pairs = np.ascontiguousarray(samples.pairs)
    if padding := len(rows) * grid.row_samples - len(samples):
        pairs = np.pad(pairs.astype(np.float32), ((0, padding), (0, 0)))
        pairs[len(samples) :] = zero.real, zero.imag
    # One integer per (I, Q) pair, so that turning frames into lanes moves both at once.
    words = pairs.view(f"u{2 * pairs.itemsize}").reshape(-1, grid.bins)
    turned = np.empty((grid.bins, FRAMES_PER_ROW * _ROWS_AT_ONCE), words.dtype)
    re, im = _aligned_floats((2, *turned.shape))
    scaled = window * np.float32(samples.scale)
    _transform(words, turned, turned.view(pairs.dtype), zero, scaled, cos, sin, order, re, im, rows)
    return rows[:count]


def _aligned_floats(shape: tuple[int, ...]) -> np.ndarray:
    """SIMD loads that straddle cache lines cost the FFT half as much again."""
    size = math.prod(shape)
    room = np.empty(size + 16, np.float32)
    skip = -room.ctypes.data % 64 // 4
    return room[skip : skip + size].reshape(shape)


@cache
def _tables(bins: int) -> tuple[np.ndarray, ...]:
    window = np.sin(np.pi * (np.arange(bins) + 0.5) / bins) ** 2
    window /= np.sqrt(np.sum(window**2) * bins * FRAMES_PER_ROW)
    angle = -2 * np.pi * np.arange(bins // 2) / bins
    bits = bins.bit_length() - 1
    reversed_index = [int(f"{k:0{bits}b}"[::-1], 2) for k in range(bins)]
    floats = (a.astype(np.float32) for a in (window, np.cos(angle), np.sin(angle)))
    return *floats, np.fft.fftshift(reversed_index)


@compiled
def _transform(
    words: np.ndarray,
    turned: np.ndarray,
    values: np.ndarray,
    zero: np.complex64,
    window: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    order: np.ndarray,
    re: np.ndarray,
    im: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Radix-2 decimation in frequency. Unsigned indices spare the loops a wrap-around test."""
    bins, lanes = re.shape
    for first_row in range(0, len(rows), _ROWS_AT_ONCE):
        for lane in range(lanes):
            at = uint64(first_row * FRAMES_PER_ROW + lane)
            for k in range(bins):
                turned[k, lane] = words[at, k]
        for k in range(bins):
            weight = window[k]
            for lane in range(lanes):
                re[k, lane] = (np.float32(values[k, 2 * lane]) - zero.real) * weight
                im[k, lane] = (np.float32(values[k, 2 * lane + 1]) - zero.imag) * weight
        half = bins // 2
        while half:
            stride = bins // (2 * half)
            for block in range(0, bins, 2 * half):
                for k in range(half):
                    c, s = cos[k * stride], sin[k * stride]
                    a, b = uint64(block + k), uint64(block + k + half)
                    for lane in range(lanes):
                        a_re, a_im, b_re, b_im = re[a, lane], im[a, lane], re[b, lane], im[b, lane]
                        re[a, lane] = a_re + b_re
                        im[a, lane] = a_im + b_im
                        re[b, lane] = (a_re - b_re) * c - (a_im - b_im) * s
                        im[b, lane] = (a_re - b_re) * s + (a_im - b_im) * c
            half //= 2
        for k in range(bins):
            for lane in range(lanes):
                re[k, lane] = re[k, lane] * re[k, lane] + im[k, lane] * im[k, lane]
        for row in range(_ROWS_AT_ONCE):
            out = rows[first_row + row]
            for k in range(bins):
                total = np.float32(0)
                for frame in range(FRAMES_PER_ROW):
                    total += re[uint64(order[k]), uint64(row * FRAMES_PER_ROW + frame)]
                out[k] = total
