"""The first stage: from spectrogram rows to groups of tracks, one for each transmitter.

Rows are held against a CFAR threshold (cfar.py) over the background (background.py). Peaks are
linked into tracks (tracks.py), and tracks are grouped (track_grouping.py). Every decision is made
on a fixed raster of rows, so the size of the blocks fed in has no effect on the result.
"""

from collections.abc import Callable

import numpy as np

from burstbench.dsp.detect.background import Background
from burstbench.dsp.detect.cfar import WINDOW_ROWS, find_peaks
from burstbench.dsp.detect.floor_history import WideRise
from burstbench.dsp.detect.track_grouping import relate_tracks
from burstbench.dsp.detect.tracks import Track, link_peaks
from burstbench.dsp.levels import to_db
from burstbench.dsp.samples import History, Samples
from burstbench.dsp.series import upper_median

LONGEST_BURST_S = 10.0
LONGEST_FOLLOWED_S = 120.0
"""A signal counts as activity for this long, which is more than any rule allows one."""
LONGEST_FLAT_S = 0.3
"""Longer than this, a rise across the whole band is a step in the floor."""
_CHUNK_ROWS = 64

OnActivity = Callable[[list[tuple[int, int]], int], None]
"""Gets the stretches where something is on the air, and the index that the search has reached."""


class Tracker:
    """Rows count from sample `origin` of the recording, by which the background goes.

    Unless it is `sure_of_background`, a signal that is never off is taken for a part of that.
    """

    def __init__(
        self,
        background: Background,
        sure_of_background: bool,
        history: History,
        origin: int,
        gap_rows: int,
        on_activity: OnActivity | None,
    ) -> None:
        self._background, self._sure_of_background = background, sure_of_background
        self._history, self._origin = history, origin
        self._grid, self._gap_rows, self._on_activity = background.grid, gap_rows, on_activity
        self._rows = np.empty((0, self._grid.bins), np.float32)
        self._row_zero = self._next_row = 0
        self._tracks: list[Track] = []
        self._groups: list[list[Track]] = []

    @property
    def oldest_row(self) -> int:
        """The first that a group still to come may hold."""
        return min((track.first_row for track in self._tracks), default=self._next_row)

    def take(self, rows: np.ndarray, last: bool = False) -> list[list[Track]]:
        """Takes the next rows, and returns the groups that are complete."""
        self._rows = np.concatenate([self._rows, rows])
        available = self._row_zero + len(self._rows)
        # The look-ahead also covers the samples that the filters need after a burst.
        while self._next_row + _CHUNK_ROWS + WINDOW_ROWS <= available:
            self._chunk(self._next_row + _CHUNK_ROWS, last=False)
        if last:
            self._chunk(available, last=True)
        keep = max(self._next_row - WINDOW_ROWS, 0)
        self._rows, self._row_zero = self._rows[keep - self._row_zero :], keep
        groups, self._groups = self._groups, []
        return groups

    def _chunk(self, stop_row: int, last: bool) -> None:
        background, first_row, self._next_row = self._background, self._next_row, stop_row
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
            since = self._index(stop_row) - round(LONGEST_FOLLOWED_S * self._grid.sample_rate_hz)
            if background.absorbed_since(since):
                stretches.append((self._index(first_row), self._index(stop_row)))
            self._on_activity(stretches, self._index(stop_row))
        quiet[-1] &= not last  # It may be padded.
        if np.count_nonzero(quiet) >= _CHUNK_ROWS // 4:
            background.update(self._rows[first:stop], quiet, self._index(stop_row))
        elif pauses:
            per_hz = upper_median(pauses[0].noise) / self._grid.bin_hz
            background.floor.add_coarse(self._index(pauses[0].first_row), per_hz)
        if self._tracks:
            self._absorb_steady(last)
            self._close_tracks(last)
            self._finish_groups()

    def _read_rows(self, first: int, stop: int) -> Samples:
        size = self._grid.row_samples
        return self._history.read(first * size, min(stop * size, len(self._history)))

    def _index(self, row: int) -> int:
        return self._origin + min(row * self._grid.row_samples, len(self._history))

    def _absorb_steady(self, last: bool) -> None:
        background = self._background
        for track in self._tracks:
            members = [track] if track.flat else track.group
            first = min(member.first_row for member in members)
            stop = max(member.stop_row for member in members)
            limit_s = LONGEST_FLAT_S if track.flat else LONGEST_BURST_S
            to_the_end = last and stop >= self._next_row - self._gap_rows
            never_off = last and first == 0 and stop >= self._next_row - 1
            throughout = never_off and not self._sure_of_background
            steady = (stop - first) * self._grid.row_s > limit_s or throughout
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
                relate_tracks(track, other, self._grid, self._read_rows)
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
