"""Turns one group of tracks into measured bursts: edges, splitting and artefact checks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from burstbench.dsp.baseband import FftCache
from burstbench.dsp.detect.artefacts import artefact_kind
from burstbench.dsp.detect.dc_wander import NEAR_DC_HZ, track_under_dc, without_dc
from burstbench.dsp.detect.measure import BurstMeasurement, measure
from burstbench.dsp.detect.spans import spans_of
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.detect.splitting import split
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.samples import Reader, Samples


@dataclass(frozen=True)
class SampleBuffer:
    """The samples so far: as complex numbers less the DC offset, and as they were stored."""

    grid: Grid
    read: Reader
    read_stored: Callable[[int, int], Samples]
    length: int


def bursts_of(
    tracks: list[Track],
    buffer: SampleBuffer,
    min_gap_s: float,
    gap_rows: int,
) -> list[BurstMeasurement]:
    """The measured bursts of a group of tracks. The radio's own have `artefact` set."""
    found = _measured(tracks, buffer, min_gap_s)
    if apart := split(tracks, found, buffer.grid, buffer.read, gap_rows):
        found = [m for one in apart for m in _measured([one], buffer, min_gap_s)]
    return [m for measured in found for m in _with_artefacts_marked(measured, buffer, min_gap_s)]


def _measured(
    tracks: list[Track], buffer: SampleBuffer, min_gap_s: float
) -> list[BurstMeasurement]:
    read = FftCache(buffer.read)
    spans = spans_of(tracks, buffer.grid, read, buffer.length, min_gap_s)
    return [m for span in spans if (m := measure(span, buffer.grid, read, buffer.read_stored))]


def _with_artefacts_marked(
    measured: BurstMeasurement, buffer: SampleBuffer, min_gap_s: float
) -> list[BurstMeasurement]:
    """It, or the artefact that it is, or the bursts that moving DC had swallowed."""
    if made := artefact_kind(measured, buffer.grid, buffer.read, buffer.length):
        measured = replace(measured, artefact=made)
    steady = replace(buffer, read=without_dc(buffer.read, buffer.grid))
    if not (track := track_under_dc(measured, buffer.grid, steady.read)):
        return [measured]
    hidden = [
        inner
        for inner in _measured([track], steady, min_gap_s)
        if inner.spectrum.signal.between(-NEAR_DC_HZ, NEAR_DC_HZ) < inner.power / 2
        # The end of the burst before a DC tail lies within the search's margin.
        and measured.span.start < (inner.span.start + inner.span.stop) / 2 < measured.span.stop
        and inner.span.stop - inner.span.start > 2 * buffer.grid.row_samples
    ]
    return [measured, *hidden] if made else hidden or [measured]
