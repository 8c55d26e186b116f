"""Overrides a recording's marks, start time and positions with those that the user gives."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.positions import Fix, Position, parse_position
from burstbench.capture.course.times import YEARS, parse_start
from burstbench.capture.course_files.marks_file import read_marks
from burstbench.capture.formats.layout import Recording
from burstbench.capture.source import Warn
from burstbench.errors import InputError, WrongType

Place = Position | str | Sequence[float]
_Path = str | os.PathLike[str]


def with_overrides(
    recording: Recording,
    marks: _Path | None,
    started: datetime | str | None,
    position: Place | None,
    transmitter: Place | _Path | None,
) -> Recording:
    """The recording with the overrides applied. They are those of `open_recording`."""
    info, warnings = recording.info, list(recording.layout.warnings)
    log, duration_s = info.course, _duration_s(recording)
    if started is not None:
        log = replace(log, started=parse_start(started), zoned=True, clock_error_s=None)
    if (
        (marks is not None or transmitter is not None)
        and log.started
        and log.started.year not in YEARS
    ):
        log = replace(log, started=None)  # A clock that was not set places nothing.
    if position is not None:
        log = replace(log, fixes=(Fix(0.0, as_position(position)),))
    if transmitter is not None:
        if not log.position:
            raise InputError(f"{info.name} does not say where it was recorded. Give --position.")
        if isinstance(transmitter, str | os.PathLike) and _names_file(transmitter):
            log = _with_track(log, Path(transmitter), info.name, duration_s, warnings.append)
        else:
            log = replace(log, transmitter=as_position(transmitter))
        if marks is None and any(mark.distance_m for mark in log.marks):
            warnings.append("Distances come from the positions, in place of those in the marks.")
            log = replace(log, marks=tuple(replace(m, distance_m=None) for m in log.marks))
    if marks is not None:
        if not isinstance(marks, str | os.PathLike):
            raise WrongType("Marks come in a CSV file. Give its path.")
        if log.marks:
            warnings.append(f"The marks of {marks} are used in place of the recording's own.")
        read = read_marks(Path(marks), replace(info, course=log), duration_s, warnings.append)
        log = replace(log, marks=tuple(read))
    layout = replace(recording.layout, warnings=tuple(warnings))
    return replace(recording, info=replace(info, course=log), layout=layout)


def as_position(given: object) -> Position:
    """From a Position, text, or (latitude, longitude) in degrees with an optional altitude in m."""
    if isinstance(given, Position):
        return given
    if isinstance(given, str):
        return parse_position(given)
    try:
        return Position(*map(float, given))  # type: ignore[call-overload]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise WrongType("A position is (latitude, longitude) in degrees. Give both.") from None


def _names_file(given: _Path) -> bool:
    return not isinstance(given, str) or given.lower().endswith(".gpx") or os.path.isfile(given)


def _duration_s(recording: Recording) -> float | None:
    info, last = recording.info, recording.layout.captures[-1]
    if info.watched:
        return info.watched[-1][1] / info.sample_rate_hz
    count = info.sample_count
    return count and (last.index + count - last.sample_start) / info.sample_rate_hz


def _with_track(
    log: CourseLog, path: Path, name: str, duration_s: float | None, warn: Warn
) -> CourseLog:
    from burstbench.capture.course_files.gpx import read_gpx

    points = read_gpx(path)
    if len(points) == 1:
        return replace(log, transmitter=points[0][1])
    timed = sorted(((time, place) for time, place in points if time), key=lambda point: point[0])
    if not timed:
        raise InputError(f"The points of {path} have no times. Export the track with them.")
    if not (started := log.started):
        raise InputError(f"{name} does not say when it began, which a track needs. Give --started.")
    # A logger keeps GPS time, and an offline laptop's clock may be well off.
    error_s = log.clock_error_s or 0.0
    track = [Fix((time - started).total_seconds() + error_s, place) for time, place in timed]
    if track[-1].time_s < 0 or track[0].time_s > (duration_s or float("inf")):
        first, last = (f"{timed[at][0].astimezone(started.tzinfo):%F %T}" for at in (0, -1))
        behind = f", and its clock was {error_s:+.0f} s from GPS time" if error_s else ""
        warn(
            f"{path} runs from {first} to {last}, but this recording starts at {started:%F %T %z}"
            f"{behind}. No burst gets a distance from it. If the clock was wrong, give --started."
        )
    return replace(log, transmitter=None, track=tuple(track))
