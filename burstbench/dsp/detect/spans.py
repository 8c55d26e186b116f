"""Each burst's exact time span and integration band, from one transmitter's tracks."""

from typing import NamedTuple

import numpy as np

from burstbench.dsp.detect.channeliser import Source
from burstbench.dsp.detect.edges import CELLS_PER_FRAME, CELLS_PER_ROW, band_envelope, find_spans
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.samples import SampleRun
from burstbench.dsp.series import outermost

MARGIN_ROWS = 5
_STRONG_MARGIN_ROWS = 2
_FAR_STRONGER = 10.0
_ROUNDING = 2 / 12
_UNDITHERED_STEPS = 0.55
"""A noise power, in squared steps of the converter. Zero halfway between two codes reads 0.5."""


class Span(NamedTuple):
    """Where a burst lies, in samples and in the grid's bins."""

    start: int
    stop: int
    band: np.ndarray
    """Masks the bins in which it was detected."""
    noise: np.ndarray
    """The background in each bin."""
    low: int
    high: int
    """Its power is summed over bins low..high: up to halfway to any other emitter that is on."""
    images: np.ndarray
    """Masks the bins in which the radio mirrors it."""
    rounding: float
    """The converter's error, where there is too little noise to spread it evenly."""

    @property
    def overlapped(self) -> bool:
        return self.high - self.low < len(self.band)


class Search(NamedTuple):
    """Where to look for the bursts of some tracks, which hold rows first_row..stop_row."""

    around: Span
    first_row: int
    stop_row: int
    neighbours: np.ndarray
    """For each: its first and stop row, its low and stop bin, and whether it is far stronger."""
    gap_cells: float


def search_for(tracks: list[Track], run: SampleRun, grid: Grid, min_gap_s: float) -> Search:
    """It takes in a margin, as the tracks are no surer than a row."""
    strongest = first = tracks[0]
    band, images, stop_row = first.band(), np.zeros(grid.bins, bool), first.stop_row
    for track in tracks[1:]:
        strongest = max(strongest, track, key=lambda one: one.power)
        first = min(first, track, key=lambda one: one.first_row)
        band, stop_row = band | track.band(), max(stop_row, track.stop_row)
    for zone in (zone for track in tracks for zone in track.images):
        images[zone] |= not band[zone].any()

    # A weak track may start late and end early; a strong one is right to the row.
    margin = _STRONG_MARGIN_ROWS if strongest.contrast > 30 else MARGIN_ROWS
    low_row, high_row = max(first.first_row - margin, 0), stop_row + margin
    own, neighbours = set(map(id, tracks)), []
    for other in (n for track in tracks for n in track.neighbours if n.identity not in own):
        stronger = other.power > _FAR_STRONGER * strongest.power
        neighbours.append((other.first_row, other.stop_row, other.low, other.high, stronger))
        # Its skirt would pass for more of this burst.
        if stronger and other.first_row < first.first_row:
            low_row = max(low_row, min(other.stop_row + 1, first.first_row))
        if stronger and other.stop_row > stop_row:
            high_row = min(high_row, max(other.first_row - 1, stop_row))
    start, stop = low_row * grid.row_samples, min(high_row * grid.row_samples, run.length)

    stored = run.stored(start, start + 1)
    step = 0.0 if stored.pairs.dtype.kind == "f" else stored.scale**2
    rounding = _ROUNDING * step if first.noise.sum() < _UNDITHERED_STEPS * step else 0.0
    return Search(
        Span(start, stop, band, first.noise, 0, grid.bins, images, rounding),
        first.first_row,
        stop_row,
        np.array(neighbours, np.int64).reshape(-1, 5),
        # A gap of exactly min_gap_s ends a burst, so allow for the edges' own error.
        min_gap_s * grid.bin_hz * CELLS_PER_FRAME - 2,
    )


@compilable
def spans_of(source: Source, search: Search) -> list[Span]:
    """The spans of the bursts that lie on the tracks."""
    around = search.around
    envelope = band_envelope(source, around.start, around.stop, around.band, around.noise)
    return _placed(find_spans(envelope, search.gap_cells), search)


@compiled_brief
def _placed(edges: np.ndarray, search: Search) -> list[Span]:
    origin, _, band, noise, _, bins, images, rounding = search.around
    cell, (own_low, own_top), spans = bins // CELLS_PER_FRAME, outermost(band), []
    noise = noise.copy()
    for at in range(bins):
        # Noise under one step is not recorded between bursts, but a burst brings its rounding.
        noise[at] = max(noise[at], rounding / bins)
    for first, last in edges:
        start, stop, low, high = origin + first * cell, origin + last * cell, 0, bins
        since, until = start / (cell * CELLS_PER_ROW), stop / (cell * CELLS_PER_ROW)
        for first_row, stop_row, other_low, other_high, stronger in search.neighbours:
            if min(until, stop_row) <= max(since, first_row):
                continue
            parts = 4 if stronger else 2
            if other_low + other_high > own_low + own_top + 1:
                high = min(high, own_top + 1 + max(other_low - own_top - 1, 0) // parts)
            else:
                low = max(low, own_low - max(own_low - other_high, 0) // parts)
        if until > search.first_row and since < search.stop_row:
            spans.append(Span(start, stop, band, noise, low, high, images, rounding))
    return spans
