"""CourseLog: a recording's start time, marks, GPS fixes and distance to the transmitter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from burstbench.capture.course.marks import Mark
from burstbench.capture.course.positions import (
    Fix,
    Position,
    position_from_fixes,
    position_on_track,
)

LONGEST_TRACK_STEP_S = 15.0


@dataclass(frozen=True, kw_only=True)
class CourseLog:
    """The field-test log. Times are seconds from the recording's first sample, gaps included."""

    started: datetime | None = None
    """The clock at the first sample: in the recorder's time zone if `zoned`, else in UTC."""
    zoned: bool = False
    clock_error_s: float | None = None
    """How far the recorder's clock was ahead of GPS time."""
    marks: Sequence[Mark] = ()
    fixes: Sequence[Fix] = ()
    """Of the measuring antenna."""
    transmitter: Position | None = None
    track: Sequence[Fix] = ()
    """Of a transmitter that moves."""
    until_s: float = math.inf
    """In one part of a recording: where the next part begins."""

    @property
    def position(self) -> Position | None:
        """The measuring antenna's first known position."""
        return next((fix.position for fix in self.fixes if fix.position), None)

    @property
    def locates_transmitter(self) -> bool:
        return bool(self.transmitter or self.track)

    def stretched(self, factor: float) -> "CourseLog":
        """With the times of marks and fixes multiplied by `factor`, for another sample rate."""
        marks = [replace(mark, start_s=mark.start_s * factor) for mark in self.marks]
        fixes = [replace(fix, time_s=fix.time_s * factor) for fix in self.fixes]
        return replace(self, marks=marks, fixes=fixes)

    def time(self, time_s: float) -> datetime | None:
        """The clock time at `time_s`, if the start is known."""
        try:
            return self.started and self.started + timedelta(seconds=time_s)
        except OverflowError:
            return None

    def clock(self, time_s: float) -> str | None:
        """ISO 8601, to the millisecond."""
        time = self.time(time_s)
        return time.isoformat(timespec="milliseconds") if time else None

    def separation_m(self, time_s: float) -> float | None:
        """The distance from antenna to transmitter at `time_s`, if both positions are known."""
        here = position_from_fixes(self.fixes, time_s)
        there = self.transmitter or position_on_track(self.track, time_s, LONGEST_TRACK_STEP_S)
        return here.distance_m(there) if here and there else None
