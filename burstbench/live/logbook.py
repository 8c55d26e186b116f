"""Logs marks and GPS fixes during a live capture."""

import math
import re
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from burstbench.capture.course.gpsd import GpsReport
from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.marks import MOST_MARKS, Mark
from burstbench.capture.course.positions import Fix, Position
from burstbench.capture.live.recorder import Recorder
from burstbench.capture.live.stream import LiveCapture
from burstbench.capture.source import Warn
from burstbench.errors import InputError
from burstbench.live.state import LiveState
from burstbench.units import format_metres, format_seconds

MOST_FIXES = 50_000
_ONE_MARK_S = 30.0
_SEARCH_LAG_S = 0.5
_MOVED_M = 1.0
_FIX_EVERY_S = 0.9
_CLOCK_SLACK_S = 1.5  # A receiver reports each second's fix up to a second late.


class Logbook:
    """Keeps a capture's CourseLog. The keyboard, the web page and gpsd call from their threads."""

    def __init__(self, capture: LiveCapture, state: LiveState, warn: Warn) -> None:
        self.log = capture.info.course
        self.gps: str | None = None
        """Either "fix", or why there is none. None without gpsd, or before its first word."""
        self.distance_warning: str | None = None
        """From a new point that kept the last one's distance, until a distance is given."""
        self._capture, self._state, self._warn = capture, state, warn
        self._lock = threading.Lock()
        self._last_typed: set[str] = set()
        self._bursts_at_mark = 0
        self._fixed_s, self._least_late_s = 0.0, math.inf

    @property
    def current(self) -> Mark:
        """The mark in force."""
        marks = self.log.marks
        return marks[-1] if marks else self._capture.info.unmarked

    @property
    def recorder(self) -> Recorder | None:
        """What stores the samples and the marks, if anything does."""
        return self._capture.recorder

    def mark(self, typed: Mapping[str, str]) -> Mark:
        """Add a mark that holds from now on. It is on disk before this returns."""
        if not (names := {name for name, text in typed.items() if text.strip()}):
            raise InputError("Nothing was marked. Give a device, point, distance or note.")
        with self._lock:
            if self._capture.ending:
                raise InputError("The capture has ended, so the mark was not kept.")
            before, marks, now_s = self.current, list(self.log.marks), self._now_s()
            mark, bursts = before.changed(now_s, typed), self._state.counts[0]
            # A point and then its distance, with no burst between them, are one mark.
            quiet = bursts == self._bursts_at_mark and now_s - before.start_s < _ONE_MARK_S
            searched_s = self._state.log.stop / self._capture.info.sample_rate_hz
            if (
                marks
                and quiet
                and now_s - searched_s < _SEARCH_LAG_S
                and not names & self._last_typed
            ):
                mark, names = replace(mark, start_s=marks.pop().start_s), names | self._last_typed
            if len(marks) >= MOST_MARKS:
                raise InputError(f"A recording holds at most {MOST_MARKS:,} marks. Start another.")
            self._state.restart_hold(mark.start_s)
            self._publish(replace(self.log, marks=(*marks, mark)), at_once=True)
            self._last_typed, self._bursts_at_mark = names, bursts
            kept = ""
            if mark.keeps_distance_of(before, dict.fromkeys(names, "typed")):
                distance = format_metres(mark.distance_m or 0)
                self.distance_warning = f"The distance is still {distance}: set it if not."
                kept = f" {self.distance_warning}"
            elif "distance" in names:
                self.distance_warning = None
        self._state.tell(f"Mark {len(marks) + 1} at {mark.start_s:.1f} s: {mark.label}.{kept}")
        return mark

    def next_point(self) -> str:
        """The present point's name with its last number raised by one, or 1."""
        match = re.fullmatch(r"(.*?)(\d{1,9})", self.current.point or "")
        return f"{match[1]}{int(match[2]) + 1:0{len(match[2])}}" if match else "1"

    def see_gps(self, report: GpsReport) -> None:
        """Log a report from gpsd, and tell the user when the fix is found or lost."""
        with self._lock:
            was, self.gps = self.gps, "fix" if report.position else report.trouble
            log = self._with_clock(self._with_fix(report.position), report.clock_error_s)
            if log is not self.log:
                self._publish(log, at_once=False)
        if report.position and was != "fix":
            at = report.position
            self._state.tell(f"GPS fix at {at.latitude_deg:.6f}, {at.longitude_deg:.6f}.")
        elif not report.position and was in ("fix", None):
            self._warn(f"No position from {self._now_s():.0f} s: {self.gps}. The capture goes on.")

    def follow_clock(self) -> None:
        """A recorder's time of the first sample holds, so that live and stored bursts agree."""
        recorder, started = self._capture.recorder, self.log.started
        if recorder and recorder.log.stop:
            started = recorder.started
        started = started or datetime.now().astimezone() - timedelta(seconds=self._now_s())
        if started != self.log.started:
            with self._lock:
                self.log = replace(self.log, started=started.astimezone(), zoned=True)
                self._state.reader.tagger.log = self.log

    def _now_s(self) -> float:
        start_s, marks = self._capture.start_s, self.log.marks
        now_s = 0.0 if start_s is None else round(time.monotonic() - start_s, 3)
        return max(now_s, marks[-1].start_s if marks else 0.0)

    def _with_fix(self, position: Position | None) -> CourseLog:
        """An entry only for a move, or for a fix that is lost or found."""
        fixes = self.log.fixes
        last = fixes[-1] if fixes else Fix(0.0, None)
        now_s = max(self._now_s(), last.time_s)
        if position and len(fixes) >= MOST_FIXES:
            self._warn(f"The recording holds {MOST_FIXES:,} positions, and takes no more.")
            position = None
        if position is None:
            lost = Fix(min(self._fixed_s + 1, now_s), None)
            return replace(self.log, fixes=(*fixes, lost)) if last.position else self.log
        self._fixed_s = now_s
        if last.position and (
            now_s - last.time_s < _FIX_EVERY_S or position.distance_m(last.position) < _MOVED_M
        ):
            return self.log
        return replace(self.log, fixes=(*fixes, Fix(now_s, position)))

    def _with_clock(self, log: CourseLog, late_s: float | None) -> CourseLog:
        if late_s is None or late_s > self._least_late_s - 0.1:
            return log
        self._least_late_s = late_s
        error_s = round(late_s, 1) if abs(late_s) > _CLOCK_SLACK_S else None
        if error_s and log.clock_error_s is None:
            self._warn(
                f"This computer's clock is {format_seconds(abs(error_s))} "
                f"{'ahead of' if error_s > 0 else 'behind'} GPS time. Clock times are the "
                "computer's; a GPX track will be matched by GPS time."
            )
        return replace(log, clock_error_s=error_s)

    def _publish(self, log: CourseLog, at_once: bool) -> None:
        self.log = self._state.reader.tagger.log = log
        if self._capture.recorder:
            self._capture.recorder.note(log, at_once)
