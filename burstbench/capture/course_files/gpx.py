"""Reads a transmitter's GPS track from a GPX file."""

import re
from datetime import UTC, datetime
from pathlib import Path

from defusedxml import ElementTree

from burstbench.capture.course.positions import Position
from burstbench.capture.course.times import YEARS
from burstbench.errors import InputError
from burstbench.files import read_text

MOST_BYTES = 2**26
GpxPoint = tuple[datetime | None, Position]


def read_gpx(path: Path) -> list[GpxPoint]:
    """The track's points, or where there is no track, those of the route or the waypoints."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, MOST_BYTES))
    try:
        elements = list(ElementTree.fromstring(text.strip()).iter())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not a GPX file: {error}. Export it again.") from None
    for tag in ("trkpt", "rtept", "wpt"):
        points = []
        for number, element in enumerate((e for e in elements if _local(e.tag) == tag), 1):
            stamp = next((c.text or "" for c in element if _local(c.tag) == "time"), "").strip()
            try:
                position = Position(float(element.get("lat", "")), float(element.get("lon", "")))
                time = datetime.fromisoformat(stamp) if stamp else None
            except ValueError:
                raise InputError(
                    f"{path}: point {number} has no valid lat, lon and time. Export it again."
                ) from None
            if time and time.year not in YEARS:
                raise InputError(
                    f"{path}: point {number} is dated in the year {time.year}, so the logger's "
                    "clock was not set. Remove that point."
                )
            points.append((time and time.replace(tzinfo=time.tzinfo or UTC), position))
        if points:
            return points
    raise InputError(f"{path} holds no track points. Export the track as GPX.")


def _local(tag: str) -> str:
    return tag.rpartition("}")[2].lower()
