"""The streaming burst detector, for one unbroken run of samples.

Samples become a spectrogram (spectrogram.py), whose rows are held against a CFAR threshold
(cfar.py) over the background (background.py). Peaks are linked into tracks (tracks.py), and tracks
are grouped by transmitter (track_grouping.py). Each group is then channelised and measured
(extraction.py). Every decision is made on a fixed raster of rows, so the size of the blocks fed in
has no effect on the result.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from burstbench.dsp.detect.background import Background
from burstbench.dsp.detect.cfar import WINDOW_ROWS, find_peaks
from burstbench.dsp.detect.extraction import Extraction
from burstbench.dsp.detect.floor_history import WideRise
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.spans import MARGIN_ROWS
from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.detect.track_grouping import relate_tracks
from burstbench.dsp.detect.tracks import Track, link_peaks
from burstbench.dsp.detect.warm_up import warm_up
from burstbench.dsp.levels import to_db
from burstbench.dsp.samples import SampleRun, Samples
from burstbench.dsp.series import upper_median

DEFAULT_MIN_GAP_S = 5e-3
LONGEST_BURST_S = 10.0
LONGEST_FOLLOWED_S = 120.0
"""A signal counts as activity for this long, which is more than any rule allows one."""
WARM_UP_S = 1.5
LONGEST_FLAT_S = 0.3
"""Longer than this, a rise across the whole band is a step in the floor."""
_CHUNK_ROWS = 64
_BATCH_SAMPLES = 2**20
_BATCHES_AHEAD = 2

T = TypeVar("T")
OnActivity = Callable[[list[tuple[int, int]], int], None]
"""Gets the stretches where something is on the air, and the index that the search has reached."""


class History(Protocol):
    """The recent samples, by index from the start of the run."""

    def __len__(self) -> int: ...
    def append(self, samples: Samples) -> None: ...
    def read(self, start: int, stop: int) -> Samples: ...
    def forget_before(self, index: int) -> None: ...


class Detector:
    """Feed it samples and iterate over what comes back; indices count from its first sample.

    `origin` is that sample's index in the whole recording, which the background goes by. A
    `background` from before a gap spares the warm-up. With an executor, the spectrogram and the
    measuring run on its threads, and results come a few blocks later.
    """

    def __init__(
        self,
        grid: Grid,
        history: History,
        min_gap_s: float = DEFAULT_MIN_GAP_S,
        origin: int = 0,
        background: Background | None = None,
        executor: Executor | None = None,
        on_activity: OnActivity | None = None,
    ) -> None:
        self._on_activity = on_activity
        self.grid = grid
        self.background = background
        self._history = history
        self._min_gap_s = min_gap_s
        self._gap_rows = grid.rows(max(min_gap_s, DEFAULT_MIN_GAP_S))
        self._origin = origin
        self._executor, self._lead = executor, _BATCHES_AHEAD if executor else 0
        self._sure_of_background = background is not None
        self._transformed = 0
        self._ahead: deque[Future[np.ndarray]] = deque()
        self._rows = np.empty((0, grid.bins), np.float32)
        self._row_zero = 0
        self._next_row = 0
        self._tracks: list[Track] = []
        self._groups: list[list[Track]] = []
        self._has_measured = False
        self._measuring: deque[tuple[int, Extraction, list[Future[Any]]]] = deque()

    def feed(self, samples: Samples) -> Iterator[BurstMeasurement]:
        """Takes the next samples, and yields the bursts that are complete."""
        self._history.append(samples)
        if self.background or len(self._history) >= self._warm_up_samples:
            yield from self._advance(last=False)

    def finish(self) -> Iterator[BurstMeasurement]:
        """Yields the remaining bursts, at the end of the run."""
        if len(self._history) >= self.grid.row_samples:
            yield from self._advance(last=True)

    @property
    def run(self) -> SampleRun:
        """The samples so far. Those of a burst are there while it is being yielded."""
        dc = self.background.dc if self.background else 0
        return SampleRun(self._history.read, len(self._history), dc)

    @property
    def _warm_up_samples(self) -> int:
        return self.grid.rows(WARM_UP_S) * self.grid.row_samples

    def _read_rows(self, first: int, stop: int) -> Samples:
        size = self.grid.row_samples
        return self._history.read(first * size, min(stop * size, len(self._history)))

    def _advance(self, last: bool) -> Iterator[BurstMeasurement]:
        if not self.background:
            length = min(len(self._history), self._warm_up_samples)
            level, dc, under_a_frame = warm_up(self._history.read, length, self.grid, whole=last)
            self.background = Background(self.grid, level, self._origin, dc)
            self._sure_of_background = under_a_frame
        background = self.background
        size = self.grid.row_samples
        available = -(-len(self._history) // size) if last else len(self._history) // size
        while self._transformed < available:
            stop = min(available, self._transformed + max(_BATCH_SAMPLES // size, 1))
            samples, self._transformed = self._read_rows(self._transformed, stop), stop
            self._ahead.append(self._submit(partial(power_rows, samples, self.grid, background.dc)))
            if len(self._ahead) > self._lead:
                self._take(self._ahead.popleft().result(), background)
                yield from self._measured(self._lead)
        if last:
            while self._ahead:
                self._take(self._ahead.popleft().result(), background)
            self._chunk(available, background, last=True)
            yield from self._measured(0)

    def _submit(self, job: Callable[[], T], here: bool = False) -> Future[T]:
        if self._executor and not here:
            return self._executor.submit(job)
        done: Future[T] = Future()
        done.set_result(job())
        return done

    def _take(self, rows: np.ndarray, background: Background) -> None:
        self._rows = np.concatenate([self._rows, rows])
        # The look-ahead also covers the samples that the filters need after a burst.
        while self._next_row + _CHUNK_ROWS + WINDOW_ROWS <= self._row_zero + len(self._rows):
            self._chunk(self._next_row + _CHUNK_ROWS, background, last=False)
        keep = max(self._next_row - WINDOW_ROWS, 0)
        self._rows, self._row_zero = self._rows[keep - self._row_zero :], keep

    def _measured(self, lead: int) -> Iterator[BurstMeasurement]:
        """Starts on the finished groups, and yields the bursts of those from `lead` turns ago."""
        groups, self._groups = self._groups, []
        work = Extraction(groups, self.run, self.grid, self._min_gap_s, self._gap_rows)
        needed = [track.first_row for tracks in groups for track in tracks]
        # The first may have to compile, which Ctrl-C stops only on this thread.
        jobs = [self._submit(job, here=not self._has_measured) for job in work.jobs]
        self._has_measured |= bool(jobs)
        self._measuring.append((min(needed, default=self._next_row), work, jobs))
        while len(self._measuring) > lead:
            _, work, jobs = self._measuring.popleft()
            yield from work.bursts([job.result() for job in jobs])
        needed = [track.first_row for track in self._tracks]
        oldest_row = min([self._next_row, *needed, *(row for row, _, _ in self._measuring)])
        self._history.forget_before((oldest_row - 2 * MARGIN_ROWS) * self.grid.row_samples)

    def _chunk(self, stop_row: int, background: Background, last: bool) -> None:
        first_row, self._next_row = self._next_row, stop_row
        first, stop = first_row - self._row_zero, stop_row - self._row_zero
        peaks, quiet = find_peaks(self._rows, first, stop, background.level, background.reference)
        known = len(self._tracks)
        if len(peaks):
            link_peaks(
                self._tracks, peaks, self._rows, self._row_zero, background.level, self._gap_rows
            )
        pauses = [track for track in self._tracks[known:] if track.noise_seen and not track.flat]
        active = [t for t in self._tracks if not t.closed and t.stop_row > first_row]
        for track in active:
            quiet[max(track.first_row - first_row, 0) : track.stop_row - first_row] = False
        if self._on_activity:
            stretches = [(self._index(t.first_row), self._index(t.stop_row)) for t in active]
            since = self._index(stop_row) - round(LONGEST_FOLLOWED_S * self.grid.sample_rate_hz)
            if background.absorbed_since(since):
                stretches.append((self._index(first_row), self._index(stop_row)))
            self._on_activity(stretches, self._index(stop_row))
        quiet[-1] &= not last  # It may be padded.
        if np.count_nonzero(quiet) >= _CHUNK_ROWS // 4:
            background.update(self._rows[first:stop], quiet, self._index(stop_row))
        elif pauses:
            per_hz = upper_median(pauses[0].noise) / self.grid.bin_hz
            background.floor.add_coarse(self._index(pauses[0].first_row), per_hz)
        if self._tracks:
            self._absorb_steady(background, last)
            self._close_tracks(last)
            self._finish_groups()

    def _index(self, row: int) -> int:
        return self._origin + min(row * self.grid.row_samples, len(self._history))

    def _absorb_steady(self, background: Background, last: bool) -> None:
        for track in self._tracks:
            members = [track] if track.flat else track.group
            first = min(member.first_row for member in members)
            stop = max(member.stop_row for member in members)
            limit_s = LONGEST_FLAT_S if track.flat else LONGEST_BURST_S
            to_the_end = last and stop >= self._next_row - self._gap_rows
            never_off = last and first == 0 and stop >= self._next_row - 1
            throughout = never_off and not self._sure_of_background
            steady = (stop - first) * self.grid.row_s > limit_s or throughout
            if not track.discarded and (steady or (track.flat and to_the_end)):
                excess = np.sum([member.energy for member in members], axis=0) / (stop - first)
                if track.flat:
                    change_db = to_db(1 + max(upper_median(excess / track.noise), 0))
                    background.floor.wide_rises.append(WideRise(self._index(first), change_db))
                background.absorb(excess, self._index(first), self._index(stop))
                for member in members:
                    member.discarded = member.closed = True

    def _close_tracks(self, last: bool) -> None:
        ending = [
            track
            for track in self._tracks
            if not track.closed and (last or self._next_row - track.stop_row > self._gap_rows)
        ]
        pairs = [
            (track, other)
            for index, track in enumerate(ending)
            for other in self._tracks
            if not other.closed
            and other not in ending[: index + 1]
            and other.first_row <= track.stop_row + self._gap_rows
            and track.first_row <= other.stop_row + self._gap_rows
        ]
        # Strongest first: an FSK burst must be whole before its by-products are judged.
        pairs.sort(key=lambda pair: sorted(-track.power for track in pair))
        for track, other in pairs:
            if not (track.discarded or other.discarded):
                relate_tracks(track, other, self.grid, self._read_rows)
        for track in ending:
            track.closed = True

    def _finish_groups(self) -> None:
        done = [track for track in self._tracks if all(member.closed for member in track.group)]
        for group in {id(track.group): track.group for track in done}.values():
            # A flat rise of a row or two is an impulse, such as ignition noise.
            tracks = [t for t in group if not t.discarded and not (t.flat and t.rows < 3)]
            if tracks:
                self._groups.append(tracks)
        self._tracks = [track for track in self._tracks if track not in done]
        for track in done:
            track.group = []  # It holds the track itself, which would wait for the collector.
