"""A CSV file of times and marks, typed from a paper log."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.marks import FIELDS, MOST_MARKS, Mark, named_fields
from burstbench.capture.course.times import Written, parse_clock, parse_zone
from burstbench.capture.source import SourceInfo, Warn
from burstbench.errors import InputError
from burstbench.tabular import Row, read_rows
from burstbench.units import parse_metres, parse_seconds

_STOPWATCH = ("elapsed", "seconds", "offset", "経過時間", "経過")
_COLUMNS = {
    "time": ("time", "clock", "start", "when", "timestamp", "datetime", "t", "utc", "date time",
             "date/time", "zeit", "uhrzeit", "時刻", "時間", "日時", *_STOPWATCH),
    "date": ("date", "day", "datum", "日付"),
    "device": ("device", "dut", "sensor", "test device", "gerät", "機器", "機器名", "供試機器",
               "装置", "デバイス"),
    "point": ("point", "measuring point", "test point", "location", "position", "messpunkt",
              "測定点", "測定地点", "地点"),
    "distance": ("distance", "dist", "range", "antenna distance", "separation", "abstand",
                 "entfernung", "距離", "測定距離"),
    "note": ("note", "notes", "memo", "notiz", "メモ"),
    "comment": ("comment", "comments", "remark", "remarks", "bemerkung", "備考"),
    "mark": ("mark", "label"),
    "file": ("file", "filename", "recording", "ファイル"),
}  # fmt: skip
_METRES_IN = {"km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048, "yd": 0.9144}
_METRES_IN |= dict.fromkeys(("m", "metres", "meters", "meter", "メートル"), 1.0)
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds", "秒"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes", "分"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
    "ms": 1e-3,
}
_WEEKDAY = r"(?i)\([月火水木金土日]\)|\(?\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?\)?,?"
_OF_THE_CLOCK = ("time", "clock", "zeit", "uhrzeit", "時刻")
_DITTO = ('"', "〃", "同上", "ditto")
_STALE_S = 2 * 3600.0


@dataclass(frozen=True)
class _Line:
    where: str
    time: Written | float
    """A number is seconds from the recording's start."""
    typed: dict[str, str]


def read_marks(path: Path, info: SourceInfo, duration_s: float | None, warn: Warn) -> list[Mark]:
    """One log may cover a day of recordings: each takes the marks that hold while it runs."""
    others = [name for name in _COLUMNS if name != "time"]
    rows = read_rows(path, _COLUMNS, others, one_of=(*FIELDS, "mark", "comment"))
    if not 0 < len(rows) <= MOST_MARKS:
        raise InputError(f"{path} has {len(rows):,} marks. Give from 1 to {MOST_MARKS:,}.")
    if unread := dict.fromkeys(heading for row in rows for heading in row.unread):
        warn(
            f"These columns of {path} are not used: {', '.join(map(repr, unread))}. If one holds "
            "the device, point, distance or a note, head it so."
        )
    shares = [re.fullmatch(r"0[.,](\d+)", row.cells["time"]) for row in rows]
    if all(shares) and any(share and len(share[1]) >= 5 for share in shares):
        raise InputError(
            f"The times in {path} look like a spreadsheet's shares of a day. Format that column as "
            "a time, and save it again."
        )
    lines = [_line(row) for row in _dated(rows) if _is_for(row.cells["file"], info.name)]
    end_s = 24 * 3600.0 if duration_s is None else duration_s
    times_s = _times_s(lines, path, info, end_s, warn)
    mark = info.unmarked
    marks: dict[float, Mark] = {}
    for time_s, line in sorted(zip(times_s, lines, strict=True), key=lambda pair: pair[0]):
        with _at(line.where):
            before, mark = mark, mark.changed(max(time_s, 0.0), line.typed)
        if time_s < end_s:
            marks[mark.start_s] = mark
            if mark.keeps_distance_of(before, line.typed):
                warn(f"{line.where}: a new point keeps the last one's distance. Check that.")
    if not any(0 <= time_s < end_s for time_s in times_s):
        fresh = any(-_STALE_S < time_s < 0 for time_s in times_s)
        marks = marks if fresh else {}
        began = info.course.started
        local = began and (began if info.course.zoned else began.astimezone())
        when = f", which starts at {local:%Y-%m-%d %H:%M:%S %z}" if local else ""
        outcome = f"The last before it holds: {marks[0.0].label}" if fresh else "None is used"
        warn(f"No mark of {path} falls in this recording{when}. {outcome}. Check the time zone.")
    return list(marks.values())


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _dated(rows: Sequence[Row]) -> Iterator[Row]:
    """A log gives the date on each day's first row only."""
    date = ""
    for row in rows:
        if row.cells["date"] not in ("", *_DITTO):
            date = re.sub(_WEEKDAY, "", row.cells["date"]).strip()
        yield replace(row, cells={**row.cells, "date": date})


def _is_for(cell: str, recording: str) -> bool:
    def stem(name: str) -> str:
        return re.sub(r"(\.[a-z][\w-]*)+$", "", re.split(r"[/\\]", name)[-1].casefold())

    return not cell or stem(cell) == stem(recording)


def _line(row: Row) -> _Line:
    cells = {name: "" if text in _DITTO else text for name, text in row.cells.items()}
    cells["note"] = "; ".join(filter(None, (cells["note"], cells["comment"])))
    free = named_fields(cells["mark"])
    typed = {name: cells[name] or free.get(name, "") for name in FIELDS}
    with _at(row.where):
        if re.fullmatch(r"[\d.,]+", typed["distance"]):
            metres = parse_metres(typed["distance"]) * _scale(row, "distance", _METRES_IN)
            typed["distance"] = f"{metres:.10g}"
        return _Line(row.where, _time(row, cells), typed)


def _scale(row: Row, column: str, units: Mapping[str, float]) -> float:
    """Of the unit that the column's heading names."""
    known = [units[word] for word in _words(row, column) if word in units]
    if not known and re.search(r"[(\[]", heading := row.headers[column]):
        raise InputError(f"The unit in {heading!r} is unknown. Use one of {', '.join(units)}.")
    return known[-1] if known else 1.0


def _words(row: Row, column: str) -> list[str]:
    return re.findall(r"[^\W_]+", row.headers.get(column, "").lower()) or [""]


def _time(row: Row, cells: dict[str, str]) -> Written | float:
    text, words = cells["time"], _words(row, "time")
    if re.fullmatch(r"([01]?\d|2[0-3])\.[0-5]\d", text) and words[-1] in _OF_THE_CLOCK:
        hours, minutes = map(int, text.split("."))  # 10.30 is half past ten, or a few seconds.
        written: Written | None = Written(3600 * hours + 60 * minutes, (), None, float(text))
        text = f"{hours}:{minutes:02}"
    else:
        written = parse_clock(text)
    if not written:
        scale = _scale(row, "time", _SECONDS_IN) if re.fullmatch(r"[\d.,]+", text) else 1.0
        try:
            return scale * parse_seconds(text)
        except InputError:
            raise InputError(
                f"{text!r} is not a time. Write 14:05:30, 2025-06-30 14:05, or from the start 90s."
            ) from None
    if written.as_stopwatch_s is not None and words[0] in _STOPWATCH:
        return written.as_stopwatch_s
    if cells["date"] and not written.dates:
        written = parse_clock(f"{cells['date']} {text}")
        if not written:
            raise InputError(f"{cells['date']!r} is not a date. Write it like 2025-06-30.")
    zone = written.zone or parse_zone(row.headers["time"].lower().rstrip(")] "))
    return Written(written.since_midnight_s, written.dates, zone, written.as_stopwatch_s)


def _times_s(
    lines: list[_Line], path: Path, info: SourceInfo, end_s: float, warn: Warn
) -> list[float]:
    """1:30 is a time of day, or 90 s on a stopwatch. The recording's own time tells which."""
    times = [line.time for line in lines]
    if all(isinstance(time, float) for time in times):
        return [time for time in times if isinstance(time, float)]
    read = [time if isinstance(time, float) else time.as_stopwatch_s for time in times]
    stopwatch_s = [time_s for time_s in read if time_s is not None]
    fits_stopwatch = len(stopwatch_s) == len(times) and min(stopwatch_s) < end_s
    clock_s = _clock_times_s(times, info.course, end_s)
    if clock_s is None and not (fits_stopwatch and min(stopwatch_s) < 60):
        raise InputError(
            f"{path} has times of day, but {info.name} does not say when it began. Give "
            "--started, or times from its start, such as 90s."
        )
    # A stopwatch starts near zero. A log that does not may have its last mark before the start.
    before_s = _STALE_S if fits_stopwatch and min(stopwatch_s) >= 60 else 0
    if clock_s and (not fits_stopwatch or any(-before_s <= time_s < end_s for time_s in clock_s)):
        return clock_s
    if min(stopwatch_s) >= 60:
        raise InputError(
            f"The times in {path} could be times of day outside {info.name}, or minutes:seconds "
            "within it. Add the date, or head the column 'elapsed'."
        )
    warn(f"The times in {path} were counted from the recording's start, not by the clock.")
    return stopwatch_s


def _clock_times_s(
    times: list[Written | float], log: CourseLog, end_s: float
) -> list[float] | None:
    if not (started := log.started):
        return None
    middle = started + timedelta(seconds=min(end_s, 6 * 3600) / 2)
    zone = started.tzinfo if log.zoned else None
    return [
        time if isinstance(time, float) else (time.nearest(middle, zone) - started).total_seconds()
        for time in times
    ]
