"""Marks: operator's annotations of the device, measuring point and distance, from a given time."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from burstbench.errors import InputError
from burstbench.units import format_metres, parse_metres, plain, require_between

FIELDS = ("device", "point", "distance", "note")
MOST_MARKS = 10_000
LONGEST_TEXT = 500
DISTANCE_RANGE_M = (0.01, 1e5)
CLEAR = "-"


@dataclass(frozen=True, slots=True)
class Mark:
    """All that holds from `start_s` in the recording until the next mark."""

    start_s: float = 0.0
    device: str | None = None
    point: str | None = None
    distance_m: float | None = None
    note: str | None = None

    def changed(self, start_s: float, typed: Mapping[str, str]) -> "Mark":
        """The next mark. `typed` has any of FIELDS: what is blank carries on, and "-" clears."""
        changes: dict[str, Any] = {}
        for name, text in typed.items():
            if len(text := text.strip()) > LONGEST_TEXT:
                raise InputError(f"The {name} is over {LONGEST_TEXT} characters. Shorten it.")
            value = None if plain(text) == CLEAR else text
            if text and name == "distance":
                changes["distance_m"] = value and _distance_m(value)
            elif text:
                changes[name] = value
        return replace(self, start_s=start_s, **changes)

    @property
    def label(self) -> str:
        """The mark in one line, as in "fob, point 3, 10 m"."""
        point = self.point and (f"point {self.point}" if len(self.point) < 4 else self.point)
        distance = self.distance_m and format_metres(self.distance_m)
        parts = (self.device, point, distance, self.note)
        return ", ".join(str(part) for part in parts if part) or "nothing set"

    def keeps_distance_of(self, before: "Mark", typed: Mapping[str, str]) -> bool:
        """A new point with the last one's distance is easily an oversight, and would spoil EIRP."""
        moved = before.point is not None and self.point != before.point
        return moved and self.distance_m is not None and not typed.get("distance", "").strip()


def named_fields(text: str) -> dict[str, str]:
    """From "device=A point=3 distance=10m". Text before any name is the point."""
    lead, *named = re.split(rf"(?i)\b({'|'.join(FIELDS)})\s*[=:]", text)
    pairs = [("point", lead), *zip(named[::2], named[1::2], strict=True)]
    return {name.lower(): value.strip(" ,;") for name, value in pairs}


def _distance_m(text: str) -> float:
    return require_between("The distance", parse_metres(text), *DISTANCE_RANGE_M, "m")


def is_distance(value: Any) -> bool:
    """Whether `value` is a positive, finite number."""
    return type(value) in (int, float) and 0 < value < math.inf
