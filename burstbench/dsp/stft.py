"""The compiled core of short-time Fourier transforms: eight frames at once, one in each SIMD lane.

Every sample of a recording passes through here. Converting, windowing and transforming in one go
is several times as fast as doing so in separate numpy and scipy passes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from burstbench.dsp.jit import compiled
from burstbench.dsp.lanes import LANES, gather, load, prefetch, repeated, store
from burstbench.dsp.samples import Samples

_TYPES = tuple(map(np.dtype, ("u1", "i1", "u2", "i2", "f4")))
_EIGHTHS = np.fft.fft(np.eye(LANES)).astype(np.complex64)


class Stored(NamedTuple):
    """Samples as plain bytes, so that one compiled loop serves every type."""

    data: np.ndarray
    kind: int
    length: int
    zero: complex
    scale: float


class FftTables(NamedTuple):
    """For each power of two n, entries n to 2n belong to the FFT of that size."""

    twiddles: np.ndarray
    rows: np.ndarray
    """Where `transform` leaves each bin, from 0 Hz up."""


def stored_form(samples: Samples, dc: complex = 0) -> Stored:
    """The samples, less `dc`."""
    data = np.ascontiguousarray(samples.pairs).reshape(-1).view(np.uint8)
    data.setflags(write=False)  # numba would compile its loops again for a writable array.
    kind, zero = _TYPES.index(samples.pairs.dtype), samples.zero * (1 + 1j) + dc / samples.scale
    return Stored(data, kind, len(samples), zero, float(samples.scale))


@cache
def fft_tables(largest: int) -> FftTables:
    """For every size up to `largest`."""
    turns, rows = [np.zeros(1)], [np.zeros(1, np.uint32)] * 2
    for size in 2 ** np.arange(largest.bit_length()):
        turns.append(np.arange(size) / size)
        rows.append(np.concatenate([2 * rows[-1], 2 * rows[-1] + 1]))
    twiddles = np.exp(-2j * np.pi * np.concatenate(turns)).astype(np.complex64)
    return FftTables(twiddles, np.concatenate(rows[:-1]))


@compiled
def frame_buffer(rows: int) -> np.ndarray:
    """Room for rows of lanes. Loads that straddle cache lines would cost half as much again."""
    room = np.empty((rows + 1) * LANES, np.complex64)
    return room[(64 - int64(room.ctypes.data) % 64) // 8 :]


@compiled
def take_frames(stored: Stored, first: int, hop: int, window: np.ndarray, out: np.ndarray) -> None:
    """Fills `out` with eight windowed frames, of which the first starts at sample `first`."""
    data, kind, zero, scale = stored.data, stored.kind, repeated(stored.zero), stored.scale
    # The CPU does not foresee reads that go eight ways, so the next frames are asked for here.
    size = len(data) // stored.length
    ahead, step = (first + LANES * hop) * size, LANES * hop * size // len(window)
    for at in range(len(window)):
        prefetch(data, ahead + at * step)
        if kind == 0:
            pairs = gather(data, np.uint8, first + at, hop)
        elif kind == 1:
            pairs = gather(data, np.int8, first + at, hop)
        elif kind == 2:
            pairs = gather(data, np.uint16, first + at, hop)
        elif kind == 3:
            pairs = gather(data, np.int16, first + at, hop)
        else:
            pairs = gather(data, np.float32, first + at, hop)
        store(out, at, (pairs - zero) * (window[at] * np.float32(scale)))


@compiled
def transform(frames: np.ndarray, size: int, twiddles: np.ndarray) -> None:
    """An FFT in place, in each lane: radix-4 decimation in frequency, with bit-reversed output."""
    span, minus_j = size, repeated(-1j)
    while span >= 4:
        quarter = span // 4
        for butterfly in range(size // 4):
            k = butterfly & (quarter - 1)
            at = 4 * (butterfly - k) + k
            a, b = load(frames, at), load(frames, at + quarter)
            c, d = load(frames, at + 2 * quarter), load(frames, at + 3 * quarter)
            even, odd, turned = a + c, b + d, (b - d) * minus_j
            b, c, d = even - odd, a - c + turned, a - c - turned
            if k:
                b, c = b * twiddles[uint64(span + 2 * k)], c * twiddles[uint64(span + k)]
                d = d * twiddles[uint64(span + 3 * k)]
            store(frames, at, even + odd)
            store(frames, at + quarter, b)
            store(frames, at + 2 * quarter, c)
            store(frames, at + 3 * quarter, d)
        span = quarter
    for at in range(0, size * (span == 2), 2):
        a, b = load(frames, at), load(frames, at + 1)
        store(frames, at, a + b)
        store(frames, at + 1, a - b)


@compiled
def add_periodogram(iq: np.ndarray, scale: float, tables: FftTables, power: np.ndarray) -> None:
    """That of one long frame, times `scale`, with 0 Hz in the middle.

    A first radix-8 step leaves eight shorter FFTs, of which lane k gives every eighth bin from k.
    """
    size, twiddles = len(iq) // LANES, tables.twiddles
    frames = frame_buffer(size)
    for at in range(size):
        total = repeated(iq[at])
        for part in range(1, LANES):
            total = total + load(_EIGHTHS, part) * iq[uint64(part * size + at)]
        store(frames, at, total * gather(twiddles, np.float32, len(iq), at))
    transform(frames, size, twiddles)
    for at in range(size):
        row = int64(tables.rows[uint64(size + (at ^ size // 2))])
        for lane in range(LANES):
            value = frames[uint64(row * LANES + lane)]
            power[uint64(at * LANES + lane)] += (value.real**2 + value.imag**2) * scale
