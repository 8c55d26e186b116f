"""The channeliser: transforms a detection's samples once, and cuts any band from that.

It is a weighted overlap-add filter bank. Frames overlap by half, under a window whose squares add
to one (Vorbis's). Their inverse transforms therefore add up to the signal, and their periodograms
weigh every sample alike. Frame n is centred n hops into the run, whatever else is being cut.

The functions that take a `Source` serve two callers. Compiled code gives them all the `Frames` of
a short detection. Python gives them a `Channeliser`, which streams a long one in blocks.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64
from numba.extending import overload

from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.jit import compilable, compiled, compiled_brief
from burstbench.dsp.lanes import LANES, add_scattered, load, store
from burstbench.dsp.samples import SampleRun, from_complex
from burstbench.dsp.stft import (
    FftTables,
    Stored,
    fft_tables,
    frame_buffer,
    stored_form,
    take_frames,
    transform,
)

LINES_PER_BIN = 4
"""The bank's resolution, against the spectrogram's."""
BLOCK_SAMPLES = 2**18
_LONGEST_FFT_S = 0.016


class Bank(NamedTuple):
    """The filter bank for one grid."""

    rate_hz: float
    bins: int
    hop: int
    window: np.ndarray
    tables: FftTables


class Frames(NamedTuple):
    """Their spectra from frame `first` on: eight side by side, and in the FFT's order."""

    bank: Bank
    spectra: np.ndarray
    first: int
    stop: int


class Channel(NamedTuple):
    """The bins of the mask `passed`, with bin `middle` at 0 Hz, at every `decimation`th sample."""

    passed: np.ndarray
    middle: int
    decimation: int


class Channeliser:
    """Makes a run's frames as they are asked for, and keeps the last."""

    def __init__(self, run: SampleRun, grid: Grid) -> None:
        self.run, self.grid, self.bank = run, grid, bank_for(grid)
        self.held: Frames | None = None

    def band(self, start: int, stop: int, low: int, high: int) -> tuple[np.ndarray, float, float]:
        """Bins `low` to `high` of these samples, with their rate and the offset of their 0 Hz."""
        channel = keying_channel(self.grid.bins, int(low), int(high))
        step = channel.decimation
        blocks = [read(self, channel, *at) for at in pieces(start // step, stop // step, step)]
        rate_hz = self.grid.sample_rate_hz / step
        return np.concatenate(blocks), rate_hz, self.grid.offset_hz(channel.middle)


Source = Frames | Channeliser


@cache
def bank_for(grid: Grid) -> Bank:
    """Its tables reach to an FFT of about 16 ms."""
    size = LINES_PER_BIN * grid.bins
    window = np.sin(np.pi / 2 * np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    tables = fft_tables(max(2 ** math.ceil(math.log2(_LONGEST_FFT_S * grid.sample_rate_hz)), size))
    return Bank(float(grid.sample_rate_hz), grid.bins, size // 2, window, tables)


def samples_of_frames(run: SampleRun, bank: Bank, first: int, stop: int) -> Stored:
    """For `make_frames`: those of frames first..stop, and of any more that fill the lanes."""
    low, high = (first - 1) * bank.hop, (stop + (first - stop) % LANES) * bank.hop
    if low >= 0 and high <= run.length:
        return stored_form(run.stored(low, high), run.dc)
    return stored_form(from_complex(run.read(low, high)))


@compiled
def make_frames(bank: Bank, stored: Stored, first: int) -> Frames:
    """Transforms samples that start with frame `first`."""
    size, count = 2 * bank.hop, stored.length // bank.hop - 1
    spectra = frame_buffer(count // LANES * size)
    for at in range(0, count, LANES):
        take_frames(stored, at * bank.hop, bank.hop, bank.window, spectra[at * size :])
        transform(spectra[at * size :], size, bank.tables.twiddles)
    return Frames(bank, spectra, first, first + count)


def frames_over(source: Source, first: int, stop: int) -> Frames:
    """Frames first..stop, and perhaps more."""
    assert isinstance(source, Channeliser)
    if not (source.held and source.held.first <= first and stop <= source.held.stop):
        stored = samples_of_frames(source.run, source.bank, first, stop)
        source.held = make_frames(source.bank, stored, first)
    return source.held


@overload(frames_over)  # type: ignore[untyped-decorator]
def _frames_in_compiled_code(source, first, stop) -> Callable[..., Any]:  # type: ignore[no-untyped-def]
    def all_there(source, first, stop):  # type: ignore[no-untyped-def]
        assert source.first <= first and stop <= source.stop
        return source

    return all_there


@compiled_brief
def channel_for(passed: np.ndarray, low: int, high: int, width: float) -> Channel:
    """Centred between bins `low` and `high`, at the lowest rate that holds `width` bins."""
    decimation = 1
    while 2 * decimation * max(width, LINES_PER_BIN) <= len(passed):
        decimation *= 2
    return Channel(passed, (low + high) // 2, decimation)


@compiled_brief
def keying_channel(bins: int, low: int, high: int) -> Channel:
    """All the bins from `low` to `high`, both included, at a rate that resolves their keying."""
    passed = np.zeros(bins, np.bool_)
    for at in range(low, high + 1):
        passed[at] = True
    return channel_for(passed, low, high, max(1.3 * (high - low + 2), high - low + 3))


@compilable
def pieces(start: int, stop: int, decimation: int) -> list[tuple[int, int]]:
    """Cuts a range into blocks. It counts every `decimation`th sample."""
    size = BLOCK_SAMPLES // decimation
    return [(at, min(at + size, stop)) for at in range(start, stop, size)]


@compilable
def read(source: Source, channel: Channel, start: int, stop: int) -> np.ndarray:
    """A channel's samples, by its own index."""
    hop = source.bank.hop // channel.decimation
    return _cut(frames_over(source, start // hop, (stop - 1) // hop + 2), channel, start, stop)


@compiled_brief
def _cut(frames: Frames, channel: Channel, start: int, stop: int) -> np.ndarray:
    """The power gain is linear between the centres of the bins. The highest reaches to the edge."""
    window, rows, passed = frames.bank.window, frames.bank.tables.rows, channel.passed
    wide, size, last_bin = len(window), len(window) // channel.decimation, len(passed) - 1
    hop, lowest = size // 2, channel.middle * LINES_PER_BIN - size // 2
    gains, work = np.empty(size, np.float32), frame_buffer(size)
    for k in range(size):
        at, past = (lowest + k) // LINES_PER_BIN, (lowest + k) % LINES_PER_BIN
        above = passed[(at + 1) & last_bin] or (at == last_bin and passed[at])
        share = passed[at & last_bin] * (LINES_PER_BIN - past) + above * past
        gains[k] = math.sqrt(share / LINES_PER_BIN) / wide
    low = (start // hop - frames.first) // LANES
    groups = ((stop - 1) // hop + 1 - frames.first) // LANES + 1 - low
    iq = np.zeros((groups * LANES + 1) * hop, np.complex64)
    for group in range(groups):
        for k in range(size):  # In backwards, which makes the FFT an inverse one.
            row = int64(rows[uint64(wide + ((lowest + k + wide // 2) & (wide - 1)))])
            line = load(frames.spectra, (low + group) * wide + row)
            store(work, (hop - k) & (size - 1), line * gains[k])
        transform(work, size, frames.bank.tables.twiddles)
        for at in range(size):
            lanes = load(work, rows[uint64(size + at)]) * window[uint64(at * channel.decimation)]
            add_scattered(iq, group * LANES * hop + at, hop, lanes)
    skip = start - (frames.first + low * LANES - 1) * hop
    return iq[skip : skip + stop - start]
