"""Streaming detector of dips in a received tone's short-time SINAD."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr

from burstbench.capture.audio.field_audio import TimedAudio
from burstbench.dsp.audio.sinad import SHORT_TIME_S
from burstbench.dsp.audio.speech_dips import DIP_DB
from burstbench.dsp.audio.tone_frames import FRAME, NO_TONE_DB, RATE_HZ, ToneFrames, tone_frames
from burstbench.dsp.smoothing import runs
from burstbench.evaluation.merit.grade import CLEAN_SINAD_DB

MOST_TRACE_POINTS = 20_000
_PIECE = 25 * FRAME
_SETTLE = 3 * FRAME
_QUIET_FRAMES = 25  # Half a second without a dip ends an event.
_LONGEST_FRAMES = 350
_KEPT_FRAMES = 1000
_MIN_CLEAN_FRAMES = 20


@dataclass(frozen=True, eq=False)
class Disturbance:
    """Dips that follow each other closely, as from one press of a fob."""

    frames: ToneFrames
    times_s: np.ndarray
    dips: list[slice]
    clean: ToneFrames
    """Undisturbed frames from around that time."""


class DipFinder:
    """Measures SINAD in 20 ms frames, and groups the dips into disturbances.

    A frame dips if it is under CLEAN_SINAD_DB, and DIP_DB under the recent 70th percentile.
    """

    def __init__(self, tone_hz: float) -> None:
        self.sinad_db: float | None = None
        """Of the last half second."""
        self.counts = np.zeros(1000, int)
        """How many frames had each SINAD, in steps of 0.1 dB."""
        self.trace_s, self.trace_db = array("d"), array("d")
        """The lowest SINAD in each step. The steps grow, so that the trace does not."""
        self._tone_hz = tone_hz
        self._resampler: Any = None
        self._audio, self._skip = np.zeros(0), 0
        self._zero_s, self._fed_s, self._used = 0.0, 0.0, 0
        self._frames = ToneFrames(np.zeros(0), np.zeros(0), np.zeros((0, FRAME)))
        self._times_s = np.zeros(0)
        self._undecided = 0
        self._frames_per_point, self._in_point = 1, 0

    def feed(self, piece: TimedAudio) -> Iterator[Disturbance]:
        if self._resampler is None or piece.after_gap:
            yield from self.finish()
            self._resampler = soxr.ResampleStream(piece.rate_hz, RATE_HZ, 1, "float64")
            self._audio, self._fed_s, self._used, self._skip = np.zeros(0), 0.0, _SETTLE, _SETTLE
        self._zero_s = piece.start_s - self._fed_s
        self._fed_s += len(piece.audio) / piece.rate_hz
        more = self._resampler.resample_chunk(piece.audio.astype(np.float64))
        self._audio = np.concatenate([self._audio, more[self._skip :]])
        self._skip = max(self._skip - len(more), 0)
        while len(self._audio) >= _PIECE:
            self._measure(_PIECE)
            yield from self._disturbances(last=False)

    def finish(self) -> Iterator[Disturbance]:
        if len(self._audio) >= 10 * FRAME:
            self._measure(len(self._audio))
        yield from self._disturbances(last=True)

    def _measure(self, count: int) -> None:
        frames, self._tone_hz = tone_frames(self._audio[:count], self._tone_hz)
        times_s = self._zero_s + self._used / RATE_HZ + np.arange(len(frames)) * SHORT_TIME_S
        self._audio, self._used = self._audio[count:], self._used + count
        self.sinad_db = float(-10 * np.log10(np.mean(10 ** (-frames.sinad_db / 10))))
        np.add.at(self.counts, np.clip(frames.sinad_db * 10, 0, 999).astype(int), 1)
        self._frames = (self._frames + frames)[-_KEPT_FRAMES:]
        self._times_s = np.concatenate([self._times_s, times_s])[-_KEPT_FRAMES:]
        self._undecided = min(self._undecided + len(frames), len(self._frames))
        for time_s, level_db in zip(times_s.tolist(), frames.sinad_db.tolist(), strict=True):
            self._trace(time_s, level_db)

    def _trace(self, time_s: float, level_db: float) -> None:
        if self._in_point % self._frames_per_point == 0:
            if len(self.trace_s) == MOST_TRACE_POINTS:
                self.trace_db = array("d", map(min, self.trace_db[::2], self.trace_db[1::2]))
                self.trace_s, self._frames_per_point = self.trace_s[::2], 2 * self._frames_per_point
            self.trace_s.append(time_s)
            self.trace_db.append(level_db)
            self._in_point = 0
        self._in_point += 1
        self.trace_db[-1] = min(self.trace_db[-1], level_db)

    def _disturbances(self, last: bool) -> Iterator[Disturbance]:
        if not self._undecided:
            return
        frames, total = self._frames, len(self._frames)
        usual_db = float(np.quantile(frames.sinad_db, 0.7))
        low = frames.sinad_db < min(usual_db - DIP_DB, CLEAN_SINAD_DB)
        if usual_db < NO_TONE_DB + 3 or np.count_nonzero(~low) < _MIN_CLEAN_FRAMES:
            self._undecided = 0 if last else min(self._undecided, _LONGEST_FRAMES)
            return
        first = total - self._undecided
        starts, stops = (edges + first for edges in runs(low[first:]))
        while len(starts):
            apart = (starts[1:] - stops[:-1] >= _QUIET_FRAMES) | (
                stops[1:] - starts[0] > _LONGEST_FRAMES
            )
            count = int(np.append(apart, True).argmax()) + 1
            begin, end = (
                int(starts[0]),
                min(int(stops[count - 1]), int(starts[0]) + _LONGEST_FRAMES),
            )
            still_open = count == len(starts) and total - end < _QUIET_FRAMES
            if still_open and not last:
                self._undecided = total - begin
                return
            dips = [
                slice(a - begin, min(b, end) - begin)
                for a, b in zip(starts[:count], stops, strict=False)
            ]
            yield Disturbance(frames[begin:end], self._times_s[begin:end], dips, frames[~low])
            starts, stops = (edges + end for edges in runs(low[end:]))
        self._undecided = 0
