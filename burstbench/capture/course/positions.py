"""WGS 84 positions: parsing, the distance between two, and interpolation along a GPS track."""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.errors import InputError
from burstbench.units import plain, require_between

_RADIUS_M, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_ECCENTRICITY_2 = _FLATTENING * (2 - _FLATTENING)
_SAME_PLACE_M = 10.0
_NUMBER = r"\d{1,3}(?:\.\d+)?"
_ANGLE = (
    rf"([+-]?{_NUMBER})\s*(?:°\s*(?:({_NUMBER})\s*['′’]\s*(?:({_NUMBER})\s*(?:\"|′′|''|”))?)?)?"
)
_HEIGHT = r"(?:[\s,;]+([+-]?\d{1,5}(?:\.\d+)?)\s*M?)?"
_LETTERS_AFTER = re.compile(rf"{_ANGLE}\s*([NS]?)[\s,;]+{_ANGLE}\s*([EW]?){_HEIGHT}")


@dataclass(frozen=True, slots=True)
class Position:
    """WGS 84, north and east positive. The altitude is above the ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float | None = None

    def __post_init__(self) -> None:
        require_between("The latitude, which comes first,", self.latitude_deg, -90, 90, "degrees")
        require_between("The longitude", self.longitude_deg, -180, 180, "degrees")
        require_between("The altitude", self.altitude_m or 0, -1e3, 1e5, "m")

    def distance_m(self, other: "Position") -> float:
        """The chord between their ECEF coordinates, at zero height: GPS heights are too poor."""
        return math.dist(self._cartesian_m(), other._cartesian_m())

    def towards(self, other: "Position", share: float) -> "Position":
        """Linear interpolation in latitude and longitude. `share` is 0 here and 1 at `other`."""
        east = (other.longitude_deg - self.longitude_deg + 180) % 360 - 180
        return Position(
            self.latitude_deg + share * (other.latitude_deg - self.latitude_deg),
            (self.longitude_deg + share * east + 180) % 360 - 180,
        )

    def _cartesian_m(self) -> tuple[float, float, float]:
        north, east = math.radians(self.latitude_deg), math.radians(self.longitude_deg)
        radius_m = _RADIUS_M / math.sqrt(1 - _ECCENTRICITY_2 * math.sin(north) ** 2)
        across_m, up_m = radius_m * math.cos(north), radius_m * math.sin(north)
        return across_m * math.cos(east), across_m * math.sin(east), up_m * (1 - _ECCENTRICITY_2)


@dataclass(frozen=True, slots=True)
class Fix:
    """A GPS fix at a time in the recording."""

    time_s: float
    position: Position | None
    """None from when the fix was lost."""


def parse_position(text: str) -> Position:
    """Latitude, longitude and perhaps altitude: in decimal degrees, or as maps show them."""
    typed = plain(text).upper().strip("() ")
    if ";" in typed or re.fullmatch(r"[+-]?\d+,\d+[NS]?,? +[+-]?\d+,\d+[EW]?", typed):
        typed = re.sub(r"(?<=\d),(?=\d)", ".", typed)
    typed = re.sub(r"^([NS])\s*(.+?)[\s,;]+([EW])\s*([^,;]+)", r"\2\1 \4\3", typed)
    if not (match := _LETTERS_AFTER.fullmatch(typed)):
        raise InputError(
            f"{text!r} is not a position. Write latitude and longitude like 36.0652,140.1234."
        )
    parts = match.groups()
    altitude_m = float(parts[8]) if parts[8] else None
    return Position(_degrees(*parts[:4]), _degrees(*parts[4:8]), altitude_m)


def _degrees(whole: str, minutes: str | None, seconds: str | None, side: str) -> float:
    name = "A minute or second of arc"
    sixtieths = [require_between(name, float(part or 0), 0, 60) for part in (minutes, seconds)]
    size = abs(float(whole)) + sixtieths[0] / 60 + sixtieths[1] / 3600
    return -size if whole.startswith("-") or side in ("S", "W") else size


def position_from_fixes(fixes: Sequence[Fix], time_s: float) -> Position | None:
    """The position at `time_s`, from a log with entries only for a move or a lost fix.

    The last fix is held; fixes under 2.5 s apart are interpolated. Time without a fix is bridged
    only if the fix came back within 10 m.
    """
    at = bisect_right(fixes, time_s, key=lambda fix: fix.time_s)
    if at == 0:
        return fixes[0].position if fixes and fixes[0].time_s - time_s < 5 else None
    last, following = fixes[at - 1], fixes[at] if at < len(fixes) else None
    after = following.position if following else None
    if last.position is None:
        before = fixes[at - 2].position if at > 1 else None
        return before if before and after and before.distance_m(after) < _SAME_PLACE_M else None
    if following and after and (step_s := following.time_s - last.time_s) < 2.5:
        return last.position.towards(after, (time_s - last.time_s) / step_s)
    return last.position


def position_on_track(
    track: Sequence[Fix], time_s: float, longest_step_s: float
) -> Position | None:
    """The position at `time_s`, by linear interpolation between a GPS logger's points.

    A step over `longest_step_s` is a pause in the log and gives None, unless nothing moved.
    """
    at = bisect_right(track, time_s, key=lambda fix: fix.time_s)
    if not 0 < at < len(track):
        return track[-1].position if track and track[-1].time_s == time_s else None
    last, following = track[at - 1], track[at]
    if not (last.position and following.position):
        return None
    step_s = following.time_s - last.time_s
    if step_s > longest_step_s and last.position.distance_m(following.position) > _SAME_PLACE_M:
        return None
    return last.position.towards(following.position, (time_s - last.time_s) / step_s)
