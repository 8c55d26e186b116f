"""A spectrum analyser's traces: mean and max hold, in a resolution bandwidth of one's choice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from burstbench.dsp.samples import Reader
from burstbench.dsp.spectrum import TAPER_S, Spectrum, gated

_TERMS = (0.35875, 0.48829, 0.14128, 0.01168)  # Blackman-Harris: sidelobes 92 dB down.
WINDOW_TIMES_RBW = 1 + sum(term**2 for term in _TERMS[1:]) / (2 * _TERMS[0] ** 2)
"""A window's length in seconds times its noise bandwidth in Hz: about 2."""
_SHORTEST_WINDOW, _LONGEST_WINDOW = 16, 2**17
_HOPS = 6  # To a window. Every sample then weighs the same in the mean, to 0.01 dB.
_PADDING = 2  # A tone between two bins reads at most 0.2 dB low.
_PIECE_SAMPLES = 2**14
MOST_SAMPLES = 2**19

Span = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Traces:
    """Power in `rbw_hz` at frequencies `bin_hz` apart, with bin len // 2 at 0 Hz.

    The RBW is a noise bandwidth: a tone reads its power, and noise its density times the RBW.
    """

    rbw_hz: float
    bin_hz: float
    mean: np.ndarray
    max_hold: np.ndarray
    share: float
    """How much of the spans was looked at, from 0 to 1."""

    @property
    def offsets_hz(self) -> np.ndarray:
        return np.asarray((np.arange(len(self.mean)) - len(self.mean) // 2) * self.bin_hz)

    @property
    def spectrum(self) -> Spectrum:
        """The mean as power per bin, for sums over a band."""
        return Spectrum(self.mean * np.float32(self.bin_hz / self.rbw_hz), self.bin_hz)


def rbw_range_hz(rate_hz: float, samples: int) -> tuple[float, float]:
    """The finest RBW whose window fits into so many samples, and the widest at this rate."""
    longest = max(min(samples, _LONGEST_WINDOW), 1)
    return WINDOW_TIMES_RBW * rate_hz / longest, WINDOW_TIMES_RBW * rate_hz / _SHORTEST_WINDOW


def traces(
    read: Reader,
    spans: Sequence[Span],
    rate_hz: float,
    rbw_hz: float,
    bursts: bool,
    most_samples: int = MOST_SAMPLES,
) -> Traces:
    """The traces over these spans of samples, or over pieces spread through them if they are long.

    `bursts` says that the spans are a signal's own edges. The windows then run across them, so the
    mean is the in-burst mean and holds the switching. Otherwise they stay inside, where cutting
    adds no skirts, and one span at least must hold a window.
    """
    window = _window(WINDOW_TIMES_RBW * rate_hz / rbw_hz)
    length, size = len(window), 2 * fft.next_fast_len(math.ceil(_PADDING * len(window) / 2))
    hop, taper = max(length // _HOPS, 1), max(1, round(TAPER_S * rate_hz))
    reach = length + taper if bursts else 0
    per_piece = max(_PIECE_SAMPLES // hop, 1)
    frames = [max((stop - start + 2 * reach - length) // hop + 1, 0) for start, stop in spans]
    total, top, weight, used = np.zeros(size), np.zeros(size, np.float32), 0.0, 0
    for at, first, count in _pieces(frames, per_piece, most_samples // hop):
        start, stop = spans[at]
        low = start - reach + first * hop
        own = gated(read, start, stop, taper) if bursts else read
        rows = sliding_window_view(own(low, low + (count - 1) * hop + length), length)[::hop]
        power = np.abs(fft.fft(rows * window, size, overwrite_x=True)) ** 2
        total += power.sum(axis=0)
        np.maximum(top, power.max(axis=0), out=top)
        # The samples that these frames stand for. Those outside a burst add energy, but no time.
        since = low + (length - hop) / 2
        weight += max(min(since + count * hop, stop) - max(since, start), 0) / hop
        used += count
    mean = (total / max(weight, 1 / hop)).astype(np.float32)
    return Traces(rbw_hz, rate_hz / size, fft.fftshift(mean), fft.fftshift(top), used / sum(frames))


def _window(length: float) -> np.ndarray:
    """With a gain of 1 for a tone. Its length need not be whole, so that any RBW is met."""
    count = math.floor(length + 1e-6)
    angle = 2 * np.pi * (np.arange(count) - (count - 1) / 2) / length
    window = np.sum([term * np.cos(order * angle) for order, term in enumerate(_TERMS)], axis=0)
    return np.asarray(window / window.sum(), np.float32)


def _pieces(frames: Sequence[int], per_piece: int, most: int) -> Iterator[tuple[int, int, int]]:
    """Runs of frames: the span, the first frame and how many. About `most` frames in all."""
    counts = -(-np.array(frames) // per_piece)
    ends, share = np.cumsum(counts), most / sum(frames)
    chosen = np.arange(ends[-1])
    if share < 1:
        # One from each equal part, at random: even steps could keep time with a periodic signal.
        parts = min(max(round(share * ends[-1]), 1), 4 * MOST_SAMPLES // _PIECE_SAMPLES)
        places = np.arange(parts) + np.random.default_rng(0).random(parts)
        chosen = np.unique((places * ends[-1] / parts).astype(int))
    for piece, at in zip(chosen, np.searchsorted(ends, chosen, "right"), strict=True):
        first = int(piece - ends[at] + counts[at]) * per_piece
        yield int(at), first, min(per_piece, frames[at] - first)
