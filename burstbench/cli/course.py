"""Flags for what was noted at the test course."""

from typing import Any

from burstbench.cli import values
from burstbench.cli.flags import flag


def _parse_position(text: str) -> Any:
    from burstbench.capture.course.positions import parse_position

    return parse_position(text)


PLACE = values.Typed("LAT,LON", _parse_position)
POSITION = flag("--position", PLACE, "Of the measuring antenna, such as 36.0652,140.1234.")

# Keywords of open_recording.
FLAGS = {
    "marks": flag("--marks", "CSV", "Times, with the device, point, distance or note from then."),
    "started": flag("--started", "TIME", "When the recording began, such as '2025-06-30 14:05'."),
    "position": POSITION,
    "transmitter": flag("--transmitter", "LAT,LON|GPX", "Its position or track, for distances."),
}
