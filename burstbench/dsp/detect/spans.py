"""Each burst's exact time span and integration band, from one transmitter's tracks."""

import numpy as np

from burstbench.dsp.detect.edges import CELLS_PER_FRAME, CELLS_PER_ROW, band_envelope, find_spans
from burstbench.dsp.detect.measure import Span
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.detect.tracks import Neighbour, Track
from burstbench.dsp.samples import Reader

MARGIN_ROWS = 5
_STRONG_MARGIN_ROWS = 2


def spans_of(
    tracks: list[Track], grid: Grid, read: Reader, length: int, min_gap_s: float
) -> list[Span]:
    """The spans of the bursts in these tracks. `length` is how many samples there are so far."""
    strongest = max(tracks, key=lambda track: track.power)
    first_row = min(track.first_row for track in tracks)
    stop_row = max(track.stop_row for track in tracks)
    band = np.logical_or.reduce([track.band() for track in tracks])
    noise = min(tracks, key=lambda track: track.first_row).noise
    own = {id(track) for track in tracks}
    neighbours = [n for track in tracks for n in track.neighbours if n.identity not in own]
    images = tuple(zone for track in tracks for zone in track.images if not band[zone].any())

    # A weak track may start late and end early; a strong one is right to the row.
    margin = _STRONG_MARGIN_ROWS if strongest.contrast > 30 else MARGIN_ROWS
    low_row, high_row = max(first_row - margin, 0), stop_row + margin
    for other in neighbours:
        if other.power > 10 * strongest.power:  # Its skirt would pass for more of this burst.
            if other.first_row < first_row:
                low_row = max(low_row, min(other.stop_row + 1, first_row))
            if other.stop_row > stop_row:
                high_row = min(high_row, max(other.first_row - 1, stop_row))
    start, stop = low_row * grid.row_samples, min(high_row * grid.row_samples, length)
    cell = grid.bins // CELLS_PER_FRAME
    if stop - start < cell:
        return []
    envelope = band_envelope(read, start, stop, grid, band, noise)
    # A gap of exactly min_gap_s ends a burst, so allow for the edges' own error.
    gap_cells = min_gap_s * grid.sample_rate_hz / cell - 2

    spans = []
    for first_cell, stop_cell in find_spans(envelope, gap_cells):
        rows = (low_row + first_cell / CELLS_PER_ROW, low_row + stop_cell / CELLS_PER_ROW)
        if rows[1] > first_row and rows[0] < stop_row:
            integration_band = _integration_band(band, strongest.power, rows, neighbours)
            edges = start + first_cell * cell, start + stop_cell * cell
            spans.append(Span(*edges, band, noise, integration_band, images))
    return spans


def _integration_band(
    band: np.ndarray, power: float, rows: tuple[float, float], neighbours: list[Neighbour]
) -> slice:
    """The bins that count as this burst's: up to halfway to any other emitter that is on."""
    bins = band.nonzero()[0]
    own_low, own_high = int(bins[0]), int(bins[-1]) + 1
    low, high = 0, len(band)
    for other in neighbours:
        if min(rows[1], other.stop_row) <= max(rows[0], other.first_row):
            continue
        parts = 4 if other.power > 10 * power else 2
        if other.low + other.high > own_low + own_high:
            high = min(high, own_high + max(other.low - own_high, 0) // parts)
        else:
            low = max(low, own_low - max(own_low - other.high, 0) // parts)
    return slice(low, high)
