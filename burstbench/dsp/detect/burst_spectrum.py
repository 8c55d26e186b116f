"""A burst's power spectrum: fine in its own channel, and coarse in the far skirts."""

import math

import numpy as np
from numba import uint64

from burstbench.dsp.cumulative import (
    CumulativeSpectrum,
    between,
    bin_at,
    bin_edges_hz,
    running_sum,
)
from burstbench.dsp.detect.channeliser import (
    LINES_PER_BIN,
    Channel,
    Channeliser,
    Frames,
    Source,
    channel_for,
    frames_over,
    pieces,
    read,
)
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.lanes import LANES, load, power
from burstbench.dsp.spectrum import TAPER_S, Spectrum
from burstbench.dsp.stft import add_periodogram

_NARROWEST_BINS = 28.0
_GUARD_BINS = 2  # At each end of a channel, where the window's lobe is cut.


@compilable
def burst_spectrum(
    source: Source, start: int, stop: int, low: int, high: int
) -> tuple[CumulativeSpectrum, np.ndarray]:
    """The power, and the factor by which each grid bin's noise shows in it.

    Around bins `low` to `high` it is resolved as finely as the burst's length allows. Further out
    the filter bank's own lines do, from the frames that touch the burst.
    """
    bins, hop, bin_hz = source.bank.bins, source.bank.hop, source.bank.rate_hz / source.bank.bins
    channel = spectrum_channel(bins, low, high)
    middle, decimation, half = channel.middle, channel.decimation, bins // channel.decimation // 2
    detail = _fine_power(source, channel, start, stop)
    fine = bin_edges_hz(len(detail), 2 * half * bin_hz / len(detail)), running_sum(detail)
    factors = np.full(bins, 1 + 0.75 * TAPER_S * source.bank.rate_hz / (stop - start))
    if decimation == 1:
        return CumulativeSpectrum(*fine), factors
    lines, first, last = np.zeros(2 * hop), start // hop, (stop - 1) // hop + 2
    for at, end in pieces(first, last, hop):
        _add_lines(frames_over(source, at, end), at, end, 1 / (len(lines) * (stop - start)), lines)
    for at in range(bins):
        if abs(at - middle) > half - _GUARD_BINS:
            factors[at] = (last - first) * hop / (stop - start)
    far = bin_edges_hz(len(lines), bin_hz / LINES_PER_BIN), running_sum(lines)
    center_hz, reach_hz = (middle - bins // 2) * bin_hz, (half - _GUARD_BINS + 0.5) * bin_hz
    return _spliced(far, fine, center_hz, reach_hz), factors


@compiled_brief
def spectrum_channel(bins: int, low: int, high: int) -> Channel:
    """That in which a burst in bins `low` to `high` is finely resolved. It lies inside the band."""
    width = max(1.5 * (high - low + 1), _NARROWEST_BINS) + 2 * _GUARD_BINS
    passed, middle, decimation = channel_for(np.ones(bins, np.bool_), low, high + 1, width)
    half = bins // decimation // 2
    return Channel(passed, min(max(middle, half), bins - half), decimation)


def whole_spectrum(source: Channeliser, start: int, stop: int) -> Spectrum:
    """A burst's power, resolved finely over the whole recorded band."""
    bins = source.grid.bins
    detail = _fine_power(source, Channel(np.ones(bins, bool), bins // 2, 1), start, stop)
    return Spectrum(detail, source.grid.sample_rate_hz / len(detail))


@compilable
def _fine_power(source: Source, channel: Channel, start: int, stop: int) -> np.ndarray:
    """One periodogram up to about 16 ms, and Welch's method beyond.

    A short burst is padded, to show its lobes. Welch's sine windows overlap by half, so every
    sample weighs the same. The gate opens just outside the burst, so that its own switching is
    included but a strong signal elsewhere does not leak.
    """
    tables, decimation = source.bank.tables, channel.decimation
    taper = max(1, int(TAPER_S * source.bank.rate_hz / decimation + 0.5))
    first, last = start // decimation - taper, stop // decimation + taper
    longest = len(tables.twiddles) // 2 // decimation
    welch, size = last - first > longest, 2 * source.bank.hop // decimation
    while size < min(max(last - first, min(4 * (last - first), longest // 4)), longest):
        size *= 2
    detail, scale = np.zeros(size), 1 / (size * (last - first - 2 * taper))
    for at in range(first - welch * size // 2, last, size // 2 if welch else size):
        iq = read(source, channel, max(at, first), min(at + size, last))
        frame = _gated(iq, at - first, last - first, taper, size, welch)
        add_periodogram(frame, scale, tables, detail)
    return detail


@compiled_brief
def _gated(iq: np.ndarray, at: int, length: int, taper: int, size: int, welch: bool) -> np.ndarray:
    """The frame that starts `at` samples into a gate of this `length`. `iq` lies in both."""
    frame, skip = np.zeros(size, np.complex64), max(-at, 0)
    for k in range(len(iq)):
        frame[uint64(skip + k)] = iq[k]
    for k in range(taper):
        for place in (k - at, length - 1 - k - at):
            if 0 <= place < size:
                frame[place] *= (1 - math.cos(np.pi * (k + 0.5) / taper)) / 2
    sine = step = complex(math.cos(np.pi / size), math.sin(np.pi / size))
    for k in range(size * welch):
        frame[k], sine = frame[k] * np.float32(sine.imag), sine * step
    return frame


@compiled_brief
def _add_lines(frames: Frames, first: int, stop: int, scale: float, lines: np.ndarray) -> None:
    """The power of frames first..stop, times `scale`, with 0 Hz in the middle."""
    size, first, stop = len(lines), first - frames.first, stop - frames.first
    for at in range(first - first % LANES, stop, LANES):
        for row in range(size):  # The FFT's order is its own inverse.
            total = power(load(frames.spectra, at // LANES * size + row), first - at, stop - at)
            lines[uint64(frames.bank.tables.rows[uint64(size + row)] ^ size // 2)] += total * scale


@compiled_brief
def _spliced(
    far: tuple[np.ndarray, np.ndarray],
    fine: tuple[np.ndarray, np.ndarray],
    center_hz: float,
    reach_hz: float,
) -> CumulativeSpectrum:
    """`far`, with `fine` for `reach_hz` on either side of `center_hz`, where that has its 0 Hz."""
    (edges_hz, sums), (inner_hz, inner) = far, fine
    first, last = bin_at(inner_hz, -reach_hz), bin_at(inner_hz, reach_hz)
    low_hz, high_hz = inner_hz[first] + center_hz, inner_hz[last] + center_hz
    low, high = bin_at(edges_hz, low_hz - 1e-3) + 1, bin_at(edges_hz, high_hz + 1e-3) + 1
    middle = low + last + 1 - first
    new_hz, new = np.empty(middle + len(sums) - high), np.empty(middle + len(sums) - high)
    before = between(edges_hz, sums, -np.inf, low_hz) - inner[first]
    gained = inner[last] - inner[first] - between(edges_hz, sums, low_hz, high_hz)
    for at in range(low):
        new_hz[at], new[at] = edges_hz[at], sums[at]
    for at in range(low, middle):
        own = uint64(first + at - low)
        new_hz[uint64(at)], new[uint64(at)] = inner_hz[own] + center_hz, inner[own] + before
    for at in range(middle, len(new)):
        new_hz[at], new[at] = edges_hz[high + at - middle], sums[high + at - middle] + gained
    return CumulativeSpectrum(new_hz, new)
