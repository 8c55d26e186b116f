"""From one group of tracks to its measured bursts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from burstbench.dsp.baseband import Remembering
from burstbench.dsp.detect.artefacts import made_by_the_radio
from burstbench.dsp.detect.measure import Measured, measure
from burstbench.dsp.detect.rows import Grid
from burstbench.dsp.detect.spans import spans_of
from burstbench.dsp.detect.splitting import split
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.detect.wander import NEAR_DC_HZ, track_under_dc, without_dc
from burstbench.dsp.samples import Reader, Samples

_MOST_SPLITS = 2


@dataclass(frozen=True)
class Held:
    """The samples so far: as complex numbers less the DC offset, and as they were stored."""

    grid: Grid
    read: Reader
    read_stored: Callable[[int, int], Samples]
    length: int


def bursts_of(
    tracks: list[Track], held: Held, min_gap_s: float, gap_rows: int, splits: int = _MOST_SPLITS
) -> list[Measured]:
    """Those that the radio made are among them, with `artefact` set."""
    found = _measured(tracks, held, min_gap_s)
    if splits and (apart := split(tracks, found, held.grid, held.read, gap_rows)):
        return [m for one in apart for m in bursts_of([one], held, min_gap_s, gap_rows, splits - 1)]
    return [m for measured in found for m in _named(measured, held, min_gap_s)]


def _measured(tracks: list[Track], held: Held, min_gap_s: float) -> list[Measured]:
    read = Remembering(held.read)
    spans = spans_of(tracks, held.grid, read, held.length, min_gap_s)
    return [m for span in spans if (m := measure(span, held.grid, read, held.read_stored))]


def _named(measured: Measured, held: Held, min_gap_s: float) -> list[Measured]:
    """It, or the artefact that it is, or the bursts that moving DC had swallowed."""
    if made := made_by_the_radio(measured, held.grid, held.read, held.length):
        measured = replace(measured, artefact=made)
    steady = replace(held, read=without_dc(held.read, held.grid))
    if not (track := track_under_dc(measured, held.grid, steady.read)):
        return [measured]
    hidden = [
        inner
        for inner in _measured([track], steady, min_gap_s)
        if inner.spectrum.signal.between(-NEAR_DC_HZ, NEAR_DC_HZ) < inner.power / 2
        # The end of the burst before a DC tail lies within the search's margin.
        and measured.span.start < (inner.span.start + inner.span.stop) / 2 < measured.span.stop
        and inner.span.stop - inner.span.start > 2 * held.grid.row_samples
    ]
    return [measured, *hidden] if made else hidden or [measured]
