"""Options for field-test notes: site, device, measuring point, marks and GPS positions."""

from typing import Any

from burstbench.cli import values
from burstbench.cli.flags import flag


def _parse_position(text: str) -> Any:
    from burstbench.capture.course.positions import parse_position

    return parse_position(text)


def _parse_position_or_gpsd(text: str) -> Any:
    from burstbench.capture.course.gpsd import parse_gpsd

    return parse_gpsd(text) if text.lower().startswith("gps") else _parse_position(text)


_PLACE = values.ParsedType("LAT,LON", _parse_position)
NOTE_FLAGS = {
    "site": flag("--site", "TEXT", "A note: where."),
    "dut": flag("--dut", "TEXT", "The device under test, until a mark names another."),
    "point": flag("--point", "TEXT", "The measuring point, likewise."),
    "operator": flag("--operator", "TEXT", "A note: who measures."),
    "note": flag("--note", "TEXT", "Any other note."),
}
LIVE_FLAGS = {
    "position": flag(
        "--position",
        values.ParsedType("LAT,LON|gpsd", _parse_position_or_gpsd),
        "Of the measuring antenna: 36.0652,140.1234, or gpsd, or gpsd:HOST:PORT.",
    ),
    "transmitter": flag("--transmitter", _PLACE, "Its position, for each burst's distance."),
}
# Keywords of open_recording.
FLAGS = {
    "marks": flag("--marks", "CSV", "Times, with the device, point, distance or note from then."),
    "started": flag("--started", "TIME", "When the recording began, such as '2025-06-30 14:05'."),
    "position": flag("--position", _PLACE, "Of the measuring antenna, such as 36.0652,140.1234."),
    "transmitter": flag("--transmitter", "LAT,LON|GPX", "Its position or track, for distances."),
}
