"""The second and third stage: channelises each group of tracks, and measures its bursts."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

from burstbench.dsp.detect.artefacts import artefact_kind
from burstbench.dsp.detect.burst_spectrum import spectrum_channel
from burstbench.dsp.detect.channeliser import (
    BLOCK_SAMPLES,
    Bank,
    Channeliser,
    make_frames,
    samples_of_frames,
)
from burstbench.dsp.detect.dc_wander import NEAR_DC_HZ, holds_moving_dc, track_under_dc, without_dc
from burstbench.dsp.detect.measure import BurstMeasurement, completed, measure
from burstbench.dsp.detect.spans import Search, search_for, spans_of
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.detect.splitting import split
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.jit import compiled, is_loaded
from burstbench.dsp.samples import SampleRun
from burstbench.dsp.series import outermost
from burstbench.dsp.stft import Stored
from burstbench.threads import started

_AT_ONCE = 8
_MOST_HELD = BLOCK_SAMPLES  # In their own channels, by which the size of their spectra goes.
Found = list[BurstMeasurement]
Job = tuple[Search, Stored, int]


class Extraction:
    """The bursts of some groups of tracks. The radio's own have `artefact` set.

    Nearly all the work starts at once, in calls into compiled code for up to eight groups each.
    `bursts` completes them, and streams the groups that are too long to be held in memory.
    """

    def __init__(
        self,
        groups: list[list[Track]],
        run: SampleRun,
        grid: Grid,
        min_gap_s: float,
        gap_rows: int,
        executor: Executor | None,
    ) -> None:
        self._min_gap_s, self._gap_rows, self._source = min_gap_s, gap_rows, Channeliser(run, grid)
        self._groups: list[tuple[list[Track], Search, bool]] = []
        jobs, room = [], _MOST_HELD
        for tracks in groups:
            search = search_for(tracks, run, grid, min_gap_s)
            length = search.around.stop - search.around.start
            channel = spectrum_channel(grid.bins, *outermost(search.around.band))
            size = length // min(channel.decimation, 8)  # The samples themselves take an eighth.
            if held := length <= BLOCK_SAMPLES and size <= room:
                room -= size
                jobs.append(_job(search, self._source))
            self._groups.append((tracks, search, held))
        # Ctrl-C stops the compiler only on this thread.
        executor, self._batches = executor if is_loaded(_search_all) else None, []
        for at in range(0, len(jobs), _AT_ONCE):
            some = jobs[at : at + _AT_ONCE]
            filled = (*some, *some[:1] * (_AT_ONCE - len(some)))  # numba types a tuple by length.
            batch = partial(_search_all, self._source.bank, filled, len(some))
            self._batches.append(started(batch, executor))

    def bursts(self) -> Iterator[BurstMeasurement]:
        """In the order of the groups."""
        source, ready = self._source, (found for one in self._batches for found in one.result())
        for tracks, search, held in self._groups:
            found = self._completed(search, source, next(ready) if held else None)
            if apart := split(tracks, found, source, self._gap_rows):
                found = [one for track in apart for one in self._again(track, source)]
            for one in found:
                yield from self._with_artefacts_marked(one)

    def _completed(self, search: Search, source: Channeliser, found: Found | None = None) -> Found:
        """Of what was `found`, or else of a search in blocks. Some spans are all background."""
        if found is None:
            found = [measure(source, s, outermost(s.band)) for s in spans_of(source, search)]
        return [completed(one, source, self._source.run) for one in found if one.power > 0]

    def _again(self, track: Track, source: Channeliser) -> Found:
        search = search_for([track], self._source.run, source.grid, self._min_gap_s)
        return self._completed(search, source)

    def _with_artefacts_marked(self, measured: BurstMeasurement) -> Found:
        """It, or the artefact that it is, or the bursts that moving DC had swallowed."""
        run, grid = self._source.run, self._source.grid
        if made := artefact_kind(measured, grid, run):
            measured = measured._replace(artefact=made)
        if not holds_moving_dc(measured, grid):
            return [measured]
        steady, span = without_dc(run, grid), measured.span
        track = track_under_dc(span, grid, steady)
        hidden = [
            inner
            for inner in (self._again(track, Channeliser(steady, grid)) if track else ())
            if inner.spectrum.signal.between(-NEAR_DC_HZ, NEAR_DC_HZ) < inner.power / 2
            # The end of the burst before a DC tail lies within the search's margin.
            and span.start < (inner.span.start + inner.span.stop) / 2 < span.stop
            and inner.span.stop - inner.span.start > 2 * grid.row_samples
        ]
        return [measured, *hidden] if made else hidden or [measured]


def _job(search: Search, source: Channeliser) -> Job:
    """With a frame to spare at each end, for the spectrum's gate."""
    first, stop = search.around.start // source.bank.hop, -(-search.around.stop // source.bank.hop)
    return search, samples_of_frames(source.run, source.bank, first - 1, stop + 2), first - 1


@compiled
def _search_all(bank: Bank, jobs: tuple[Job, ...], count: int) -> list[Found]:
    found = []
    for at in range(count):
        search, stored, first = jobs[at]
        frames = make_frames(bank, stored, first)
        found.append([measure(frames, s, outermost(s.band)) for s in spans_of(frames, search)])
    return found
