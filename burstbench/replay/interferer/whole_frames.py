"""A recorded transmission frame by frame, as a twin and a packet receiver need it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy import fft

from burstbench.analysis.result import Analysis
from burstbench.capture.source import IqSource
from burstbench.dsp.spectrum import Spectrum
from burstbench.replay.interferer.interferer import PAD_S, BurstPiece, Interferer, piece_of
from burstbench.replay.interferer.selection import interferer_from

_LEAKAGE = (
    "The oscillator leaks between the frames. That can interfere too, but is not counted as a "
    "frame."
)


def frames_from(
    source: IqSource, analysis: Analysis, numbers: Sequence[int] | None, emitter: int | None
) -> Interferer:
    """As `interferer_from`, with one piece a frame. Its levels are means over whole frames."""
    emitters = tuple(
        replace(
            one,
            burst_numbers=tuple(n for n in one.burst_numbers if not analysis.bursts[n - 1].leakage),
        )
        for one in analysis.emitters
    )
    recorded = interferer_from(
        source, replace(analysis, emitters=emitters), numbers, emitter=emitter
    )
    if any(burst.leakage and burst.emitter == recorded.emitter for burst in analysis.bursts):
        recorded = replace(recorded, warnings=(*recorded.warnings, _LEAKAGE))
    bursts = [analysis.bursts[number - 1] for number in recorded.burst_numbers]
    frames = groupby(range(len(bursts)), lambda at: (bursts[at].emitter, bursts[at].frame or -at))
    pieces = tuple(
        _joined([recorded.pieces[at] for at in places], recorded.rate_hz) for _, places in frames
    )
    share = sum(p.duration_s for p in recorded.pieces) / sum(p.duration_s for p in pieces)

    def thinned(spectrum: Spectrum) -> Spectrum:
        return Spectrum(spectrum.power * share, spectrum.bin_hz)

    return replace(
        recorded,
        pieces=pieces,
        signal=thinned(recorded.signal),
        replayed=thinned(recorded.replayed),
        background=recorded.background and thinned(recorded.background),
    )


def _joined(pieces: Sequence[BurstPiece], rate_hz: float) -> BurstPiece:
    """The bursts at their recorded times, with silence between them."""
    first = pieces[0]
    if len(pieces) == 1:
        return first
    duration_s = max(piece.start_s + piece.duration_s for piece in pieces) - first.start_s
    iq = np.zeros(fft.next_fast_len(round((duration_s + 2 * PAD_S) * rate_hz) + 1), np.complex64)
    for piece in pieces:
        place = iq[round((piece.start_s - first.start_s) * rate_hz) :][: len(piece.spectrum)]
        place += fft.ifft(piece.spectrum)[: len(place)]
    return replace(
        piece_of(iq, first.start_s, duration_s, rate_hz),
        truncated=any(piece.truncated for piece in pieces),
        transmission=first.transmission,
    )
