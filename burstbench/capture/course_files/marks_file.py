"""Reads marks (time, device, point, distance, note) from a CSV file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from burstbench.capture.course.marks import FIELDS, MOST_MARKS, Mark, named_fields
from burstbench.capture.course_files.mark_times import (
    DATE,
    STALE_S,
    TIME,
    read_time,
    times_from_start_s,
)
from burstbench.capture.source import SourceInfo, Warn
from burstbench.errors import InputError
from burstbench.tabular import Column, CsvRow, errors_located_at, read_rows, units_from_scales
from burstbench.units import METRES

_LABEL = ("id|name|no|nr|number|code|label|名|番号",)
_ENDS = "antenna|device|dut|sensor|receiver|transmitter|rx|tx"
_COLUMNS = {
    "time": TIME,
    "date": DATE,
    "device": Column(
        ("device", "dut", "sensor", "gerät", "機器", "供試機器", "装置", "デバイス"),
        qualifiers=(*_LABEL, "(under )?test|type|model|serial"),
    ),
    "point": Column(
        ("point", "location", "position", "messpunkt", "測定点", "測定地点", "地点"),
        qualifiers=(*_LABEL, "measuring|measurement|test"),
    ),
    "distance": Column(
        ("distance", "dist", "range", "separation", "abstand", "entfernung", "距離"),
        units_from_scales(METRES),
        ("measured|measuring|approx|測定", f"({_ENDS})|(to|from) (the )?({_ENDS}|it)"),
        kind="a distance",
        remedy="Give the distance from the device to the antenna in m, km, cm, mm, ft, yd or in.",
    ),
    "note": Column(("note", "notes", "memo", "notiz", "メモ"), free=True),
    "comment": Column(("comment", "comments", "remark", "remarks", "bemerkung", "備考"), free=True),
    "mark": Column(("mark", "label"), qualifiers=_LABEL),
    "file": Column(("file", "filename", "recording", "ファイル"), qualifiers=(*_LABEL, "path")),
}
_WEEKDAY = r"(?i)\([月火水木金土日]\)|\(?\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?\)?,?"
_DITTO = ('"', "〃", "同上", "ditto")


def read_marks(path: Path, info: SourceInfo, duration_s: float | None, warn: Warn) -> list[Mark]:
    """The marks that hold during this recording. One file may cover a day of recordings."""
    others = [name for name in _COLUMNS if name != "time"]
    rows = read_rows(
        path, _COLUMNS, others, one_of=(*FIELDS, "mark", "comment"), most_rows=MOST_MARKS
    )
    if not rows:
        raise InputError(f"{path} has 0 marks. Add a row for each.")
    if unread := dict.fromkeys(heading for row in rows for heading in row.unread):
        warn(
            f"These columns of {path} are not used: {', '.join(map(repr, unread))}. If one holds "
            "the device, point, distance or a note, head it so."
        )
    shares = [re.fullmatch(r"0[.,](\d+)", row.cells["time"]) for row in rows]
    if all(shares) and any(share and len(share[1]) >= 5 for share in shares):
        raise InputError(
            f"The times in {path} look like a spreadsheet's fractions of a day. Format that "
            "column as a time, and save it again."
        )
    rows = [row for row in _dated(rows) if _is_for(row.cells["file"], info.name)]
    end_s = 24 * 3600.0 if duration_s is None else duration_s
    times_s = times_from_start_s([read_time(row) for row in rows], path, info, end_s, warn)
    mark = info.unmarked
    marks: dict[float, Mark] = {}
    for time_s, row in sorted(zip(times_s, rows, strict=True), key=lambda pair: pair[0]):
        with errors_located_at(row.where):
            typed = _typed(row)
            before, mark = mark, mark.changed(max(time_s, 0.0), typed)
        if time_s < end_s:
            marks[mark.start_s] = mark
            if mark.keeps_distance_of(before, typed):
                warn(f"{row.where}: a new point keeps the last one's distance. Check that.")
    if not any(0 <= time_s < end_s for time_s in times_s):
        fresh = any(-STALE_S < time_s < 0 for time_s in times_s)
        marks = marks if fresh else {}
        began = info.course.started
        local = began and (began if info.course.zoned else began.astimezone())
        when = f", which starts at {local:%Y-%m-%d %H:%M:%S %z}" if local else ""
        outcome = f"The last earlier mark applies: {marks[0.0].label}" if fresh else "None is used"
        warn(f"No mark of {path} falls in this recording{when}. {outcome}. Check the time zone.")
    return list(marks.values())


def _dated(rows: Sequence[CsvRow]) -> Iterator[CsvRow]:
    """A log gives the date on each day's first row only."""
    date = ""
    for row in rows:
        if row.cells["date"] not in ("", *_DITTO):
            date = re.sub(_WEEKDAY, "", row.cells["date"]).strip()
        yield replace(row, cells={**row.cells, "date": date})


def _is_for(cell: str, recording: str) -> bool:
    def stem(name: str) -> str:
        return re.sub(r"(\.[a-z][\w-]*)+$", "", re.split(r"[/\\]", name)[-1][-255:].casefold())

    return not cell or stem(cell) == stem(recording)


def _typed(row: CsvRow) -> dict[str, str]:
    cells = {name: "" if text in _DITTO else text for name, text in row.cells.items()}
    cells["note"] = "; ".join(filter(None, (cells["note"], cells["comment"])))
    if re.search(r"\d", cells["distance"]):
        cells["distance"] = f"{row.number('distance'):.10g}"
    free = named_fields(cells["mark"])
    return {name: cells[name] or free.get(name, "") for name in FIELDS}
