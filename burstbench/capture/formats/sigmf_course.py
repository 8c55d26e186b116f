"""Reads and writes marks and GPS positions in SigMF, as annotations and geolocations."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.marks import Mark, is_distance
from burstbench.capture.course.positions import Fix, Position
from burstbench.capture.formats.layout import Capture
from burstbench.capture.formats.sigmf_extension import PREFIX
from burstbench.errors import InputError

GEOLOCATION = "core:geolocation"
_MARK, _FIXES, _TRANSMITTER = PREFIX + "mark", PREFIX + "fixes", PREFIX + "transmitter"
_ZONE, _CLOCK_ERROR = PREFIX + "utc_offset_s", PREFIX + "clock_error_s"
_TEXTS = ("device", "point", "note")
_MALFORMED = (TypeError, ValueError, KeyError, IndexError, OverflowError, AttributeError)


def geolocation(position: Position) -> dict[str, Any]:
    """A GeoJSON point, for core:geolocation."""
    return {"type": "Point", "coordinates": _coordinates(position)}


def course_keys(log: CourseLog, rate_hz: float) -> dict[str, Any]:
    """Global keys. Fixes are [global_index, longitude, latitude, altitude], or a lone index."""
    moved = len(log.fixes) > 1 or any(fix.time_s for fix in log.fixes)
    offset = log.started.utcoffset() if log.started and log.zoned else None
    keys = {
        GEOLOCATION: log.position and geolocation(log.position),
        _FIXES: [[round(f.time_s * rate_hz), *_coordinates(f.position)] for f in log.fixes]
        if moved
        else None,
        _TRANSMITTER: log.transmitter and geolocation(log.transmitter),
        _ZONE: None if offset is None else round(offset.total_seconds()),
        _CLOCK_ERROR: log.clock_error_s,
    }
    return {key: value for key, value in keys.items() if value is not None}


def mark_annotations(
    marks: Sequence[Mark], rate_hz: float, places: Sequence[tuple[int, int]], count: int
) -> list[dict[str, Any]]:
    """One SigMF annotation for each mark.

    `places` has each capture's global index and first sample, of the `count` that are stored. A
    mark made while nothing was stored stands at the next sample that was. Its own `global_index`
    keeps the true moment.
    """

    def stored_at(index: int) -> int:
        at = max(bisect_right(places, index, key=lambda place: place[0]) - 1, 0)
        end = places[at + 1][1] if at + 1 < len(places) else count
        return min(places[at][1] + max(index - places[at][0], 0), end)

    indices = [round(mark.start_s * rate_hz) for mark in marks]
    starts = [*map(stored_at, indices), count]
    annotations = []
    for at, mark in enumerate(marks):
        fields = {key: getattr(mark, key) for key in (*_TEXTS, "distance_m")}
        annotations.append(
            {
                "core:sample_start": starts[at],
                "core:sample_count": starts[at + 1] - starts[at],
                "core:label": mark.label,
                "core:generator": "burstbench",
                _MARK: {"global_index": indices[at]} | {k: v for k, v in fields.items() if v},
            }
        )
    return annotations


def read_course(
    meta: Mapping[str, Any],
    name: str,
    rate_hz: float | None,
    captures: Sequence[Capture],
    started: datetime | None,
) -> tuple[CourseLog, tuple[str, ...]]:
    """The log, and warnings. A part that is malformed is left out: the samples are still good."""
    fields, entries = meta["global"], meta.get("captures") or [{}]
    first = entries[0].get("core:global_index", 0)
    zero, warnings = first if isinstance(first, int) else 0, []

    def time_s(index: int) -> float:
        if not (rate_hz and 0 <= index < 2**62):
            raise ValueError
        return max(index - zero, 0) / rate_hz

    def marks() -> list[Mark]:
        listed = meta.get("annotations")
        listed = [a for a in listed if isinstance(a, dict)] if isinstance(listed, list) else []
        own = [_mark(a[_MARK], time_s(a[_MARK]["global_index"])) for a in listed if _MARK in a]
        return sorted(own, key=lambda mark: mark.start_s)

    def fixes() -> list[Fix]:
        if _FIXES in fields:
            found = [Fix(time_s(i), _position(at) if at else None) for i, *at in fields[_FIXES]]
            return sorted(found, key=lambda fix: fix.time_s)
        # SigMF prefers a capture's own geolocation to the global one.
        found = [
            Fix(capture.index / (rate_hz or 1), _position(entry[GEOLOCATION]["coordinates"]))
            for entry, capture in zip(entries, captures[-len(entries) :], strict=True)
            if GEOLOCATION in entry
        ]
        if GEOLOCATION in fields and not (found and found[0].time_s == 0):
            found.insert(0, Fix(0.0, _position(fields[GEOLOCATION]["coordinates"])))
        return found

    def zoned_start() -> datetime | None:
        zone = timezone(timedelta(seconds=fields[_ZONE])) if _ZONE in fields else UTC
        return started and started.astimezone(zone)

    def clock_error_s() -> float | None:
        return timedelta(seconds=fields[_CLOCK_ERROR]).total_seconds()

    parts: dict[str, Any] = {}
    for key, read, wanted in (
        ("marks", marks, True),
        ("fixes", fixes, True),
        ("started", zoned_start, True),
        ("transmitter", lambda: _position(fields[_TRANSMITTER]["coordinates"]), _TRANSMITTER),
        ("clock_error_s", clock_error_s, _CLOCK_ERROR),
    ):
        try:
            if wanted is True or wanted in fields:
                parts[key] = read()
        except (InputError, *_MALFORMED):
            what = {"fixes": "geolocation", "started": "time zone"}.get(key, key)
            warnings.append(f"What {name} gives as its {what} is malformed, and was left out.")
    return CourseLog(**parts, zoned=_ZONE in fields and "started" in parts), tuple(warnings)


def _mark(own: Mapping[str, Any], start_s: float) -> Mark:
    distance_m = own.get("distance_m")
    if not (distance_m is None or is_distance(distance_m)):
        raise ValueError
    texts = {key: str(own[key]) for key in _TEXTS if own.get(key) is not None}
    return Mark(start_s, distance_m=distance_m, **texts)


def _coordinates(position: Position | None) -> list[float]:
    """GeoJSON puts the longitude first."""
    if position is None:
        return []
    height = [] if position.altitude_m is None else [position.altitude_m]
    return [position.longitude_deg, position.latitude_deg, *height]


def _position(coordinates: Sequence[float]) -> Position:
    return Position(coordinates[1], coordinates[0], *coordinates[2:3])
