"""Reads the time column of a marks CSV file: clock times, or elapsed time from the start."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.times import ZONE, WrittenTime, bare_clock, parse_clock, parse_zone
from burstbench.capture.source import SourceInfo, Warn
from burstbench.errors import InputError
from burstbench.tabular import Column, CsvRow, Unit, errors_located_at, units_from_scales
from burstbench.units import SECONDS

STALE_S = 2 * 3600.0
"""How long before a recording a mark may lie, and still hold in it."""
_STOPWATCH = ("elapsed", "seconds", "offset", "stopwatch", "経過時間", "経過")
_FROM_START = r"(since|from|after) (the )?start"
_HOURS_FIRST = r"hh?[:.]?mm([:.]?ss)?|h:m(:s)?|h:min|時:分(:秒)?"
_MINUTES_FIRST = r"mm?:ss|m:s|min:sec|分:秒"
_MINUTES_AND_SECONDS = r"(\d+) ?(?:m|min|分) ?([0-5]?\d) ?(?:s|sec|秒)"
_DAY_OF_24_H = r"24 ?-?(h|hr|hour)"
_DATE_ORDER = r"(yy|yyyy|mm?|dd?)[-/.](mm?|dd?)[-/.](yyyy|yy|dd?)"
_OF_THE_CLOCK = (ZONE, "local|of day|日本時間", _DATE_ORDER)
TIME = Column(
    ("time", "clock", "start", "when", "timestamp", "datetime", "t", "utc", "date time",
     "date/time", "date & time", "date and time", "zeit", "uhrzeit", "時刻", "時間", "日時",
     "開始時刻", "測定時刻", "測定日時", *_STOPWATCH),
    units_from_scales(SECONDS),
    (*_OF_THE_CLOCK, _FROM_START, _HOURS_FIRST, _MINUTES_FIRST, _DAY_OF_24_H,
     "stamp|approx|am/pm"),
    kind="a time",
    remedy="Write 14:05:30, 2025-06-30 14:05, or from the start 90s. A heading may name a zone as "
    "in UTC+2, a form as in hh:mm, or one of ms, s, min and h.",
    doubts="utc|gmt|zulu",
)  # fmt: skip
DATE = Column(
    ("date", "day", "datum", "日付"),
    qualifiers=_OF_THE_CLOCK,
    remedy="A heading may name a zone as in UTC+2, or an order as in dd/mm/yyyy.",
)


@dataclass(frozen=True)
class MarkTime:
    """What a cell can mean. It has at least one of the two readings."""

    where: str
    text: str
    clock: WrittenTime | None
    elapsed_s: float | None
    bare: bool = False
    """Whether it is a number, of which neither the cell nor its heading says more."""


def read_time(row: CsvRow) -> MarkTime:
    """A row's time, read with its date and with what the headings say of zone and form."""
    with errors_located_at(row.where):
        return _read_time(row)


def _read_time(row: CsvRow) -> MarkTime:
    text, heading = row.cells["time"], row.headings["time"]
    terms = (*heading.names, *heading.qualifiers, *row.headings["date"].qualifiers)

    def says(*patterns: str) -> str:
        return next((term for term in terms if re.fullmatch("|".join(patterns), term)), "")

    if len({parse_zone(term) for term in terms if re.fullmatch(ZONE, term)}) > 1:
        raise InputError("The headings name two time zones. Keep one, as in time (UTC+2).")
    stopwatch = says(*_STOPWATCH, _FROM_START, _MINUTES_FIRST)
    by_clock = not stopwatch and says(ZONE, _HOURS_FIRST, _DAY_OF_24_H, "local|of day|日本時間")
    if _is_span(text):
        raise InputError(
            f"{text!r} could be a span of time, or a time and its zone. Give the start alone, and "
            "any zone in the heading, as in time (UTC-5)."
        )
    clock_text, elapsed_s, bare = text, None, False
    if written := parse_clock(_in_order(text, says(_DATE_ORDER))):
        clock_text, elapsed_s = _in_order(text, says(_DATE_ORDER)), written.as_stopwatch_s
        in_hours = says(_HOURS_FIRST) or heading.unit == Unit(3600) or "h" in text.lower()
        if elapsed_s is not None and in_hours:
            elapsed_s = written.since_midnight_s
        if stopwatch and elapsed_s is not None:
            return MarkTime(row.where, text, None, elapsed_s)
    elif not re.fullmatch(r"[\d.,]+", text) or heading.unit or stopwatch:
        if says(_HOURS_FIRST, _MINUTES_FIRST) and re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text):
            raise InputError(f"{text!r} is not written as its heading says. Write it like 1:30.")
        if parts := re.fullmatch(_MINUTES_AND_SECONDS, text.lower()):
            return MarkTime(row.where, text, None, 60.0 * int(parts[1]) + int(parts[2]))
        hours = re.fullmatch(r"((?:[6-9]|[012]\d)[.,]?\d\d) ?(h|hrs?|hours)?", text.lower())
        as_clock = hours and (hours[2] or heading.unit == Unit(3600)) and bare_clock(hours[1])
        if as_clock and not stopwatch:
            raise InputError(
                f"{text!r} could be the time of day {as_clock}, or hours from the start. Write it "
                f"as {as_clock}, or head the column 'elapsed (h)'."
            )
        hour = bool(re.fullmatch(r"\d\d? ?h", text))  # Beside 14h05, 14h is no duration.
        return MarkTime(row.where, text, None, row.number("time"), hour)
    elif by_clock:
        # A spreadsheet makes 14 of 14.00, and 5 of 0005.
        whole = text.isdecimal() and len(text) < 3 and "." in says(_HOURS_FIRST)
        digits = text.zfill(6) if says(_HOURS_FIRST).endswith("mmss") else text
        if not (clock_text := bare_clock(f"{text}.00" if whole else digits) or ""):
            raise InputError(f"{text!r} is not a time of day. Write it like 14:05.")
    else:
        clock_text, elapsed_s, bare = bare_clock(text) or "", row.number("time"), True
    if not (written := parse_clock(clock_text)):
        return MarkTime(row.where, text, None, elapsed_s, bare)
    if (date := row.cells["date"]) and not written.dates:
        if not (dated := parse_clock(f"{_in_order(date, says(_DATE_ORDER))} {clock_text}")):
            raise InputError(f"{date!r} is not a date. Write it like 2025-06-30.")
        written, elapsed_s = dated, elapsed_s if bare else None
    zone = written.zone or parse_zone("jst" if says("日本時間") else says(ZONE))
    if heading.doubt and not zone and not says("local"):
        raise InputError(
            f"A title or comment says {heading.doubt!r}, but the heading {heading.text!r} has no "
            "zone. Head the column 'time (UTC)' or 'time (local)'."
        )
    written = replace(written, zone=zone, maybe_pm=written.maybe_pm and not says(_DAY_OF_24_H))
    return MarkTime(row.where, text, written, None if zone else elapsed_s, bare)


def _is_span(text: str) -> bool:
    """10:00-11:00, 12:30-1:00 and 14:05-10 have the form of a time in a zone west of Greenwich."""
    if not (match := re.search(r"(?:^| )(\d\d?):(\d\d) ?-(\d\d?)(?::(\d\d))?$", text)):
        return False
    if not match[4]:
        return int(match[3]) > int(match[2])
    return len(match[3]) == 1 or (int(match[3]), match[4]) > (int(match[1]), match[2])


def _in_order(text: str, order: str) -> str:
    """With its date as year-month-day, if the heading gives the order."""
    match = re.match(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?!\d)", text)
    letters = [part[:1] for part in re.split("[-/.]", order)]
    if not match or sorted(letters) != ["d", "m", "y"] or len(match[1]) == 4:
        return text
    part = dict(zip(letters, match.groups(), strict=True))
    year = part["y"] if len(part["y"]) > 2 else f"20{part['y']}"
    return f"{year}-{part['m']}-{part['d']}{text[match.end() :]}"


def times_from_start_s(
    times: Sequence[MarkTime], path: Path, info: SourceInfo, end_s: float, warn: Warn
) -> list[float]:
    """Each mark's time in seconds from the recording's start. Ambiguity is an InputError.

    1:30 is a time of day, or 90 s on a stopwatch. The recording's own time may tell which.
    """
    elapsed_s = [time.elapsed_s for time in times if time.elapsed_s is not None]
    if not (clocks := [time for time in times if time.clock]):
        return elapsed_s
    clock_s = [_clock_s(time, info.course, end_s) for time in times] if info.course.started else []
    placed_s = [at_s for at_s, time in zip(clock_s, times, strict=False) if time.clock]
    in_recording = any(0 <= at_s < end_s for at_s in placed_s)
    numbers = [time for time in times if time.bare and not time.clock]
    only_bare = all(time.bare for time in clocks)
    # A stopwatch starts near zero. A log that does not may have its last mark before the start.
    near_zero = min(elapsed_s, default=60) < 60 and not (only_bare and _like_hours(times))
    fits_stopwatch = len(elapsed_s) == len(times) and min(elapsed_s) < end_s
    if only_bare and len(clocks) < len(times) and not in_recording:
        if all(re.fullmatch(r"\d{4}", time.text) for time in times) and len(numbers) < len(clocks):
            raise _two_ways(clocks[0])  # One slip of the pen does not make seconds of the rest.
        if len(elapsed_s) == len(times):
            return elapsed_s
    if fits_stopwatch:
        just_before = not near_zero and any(-STALE_S <= at_s < 0 for at_s in placed_s)
        if not (in_recording or just_before):
            if near_zero:
                warn(
                    f"The times in {path} were counted from the recording's start, not by the "
                    "clock."
                )
                return elapsed_s
            if only_bare:
                raise _two_ways(clocks[0])
            if clock_s:
                raise InputError(
                    f"The times in {path} could be times of day outside {info.name}, or "
                    "minutes:seconds within it. Add the date, or head the column 'elapsed'."
                )
        elif only_bare:
            if doubtful := [t for t in clocks if not re.fullmatch(r"\d+\.\d\d|0\d{3,}", t.text)]:
                raise _two_ways(doubtful[0])
            warn(f"The times in {path} were read as times of day. If not, head them 'time (s)'.")
    if not clock_s:
        raise InputError(
            f"{path} has times of day, but {info.name} does not say when it began. Give "
            "--started, or times from its start, such as 90s."
        )
    for time, at_s in zip(times, clock_s, strict=True):
        _require_one_reading(time, at_s, end_s, only_bare)
    return clock_s


def _like_hours(times: Sequence[MarkTime]) -> bool:
    """9.05 and 14.2 are small as seconds, but are as likely the hours of a working day."""
    in_daytime = all(6 <= (time.elapsed_s or 0) < 24 for time in times)
    return in_daytime and any(re.fullmatch(r"\d+[.,]\d\d", time.text) for time in times)


def _require_one_reading(time: MarkTime, at_s: float, end_s: float, only_bare: bool) -> None:
    if time.bare and not time.clock and (time.elapsed_s or only_bare):
        raise InputError(
            f"{time.where}: {time.text!r} stands among what could be times of day. Write those "
            "like 14:05, and seconds from the start like 90s."
        )
    if time.clock and time.clock.maybe_pm and not 0 <= at_s < end_s:
        later_s = at_s + 12 * 3600
        if 0 <= (later_s if time.clock.dates else later_s % (24 * 3600)) < end_s:
            raise InputError(
                f"{time.where}: {time.text!r} could be before or after noon. Add am or pm, or head "
                "the column 'time (24h)'."
            )


def _two_ways(time: MarkTime) -> InputError:
    form = "hhmm" if time.text.isdecimal() else "hh.mm"
    return InputError(
        f"{time.where}: {time.text!r} could be the time of day {bare_clock(time.text)}, or seconds "
        f"from the start. Head the column 'time ({form})' or 'time (s)'."
    )


def _clock_s(time: MarkTime, log: CourseLog, end_s: float) -> float:
    if not (time.clock and log.started):
        return time.elapsed_s or 0.0
    middle = log.started + timedelta(seconds=min(end_s, 6 * 3600) / 2)
    zone = log.started.tzinfo if log.zoned else None
    return (time.clock.nearest(middle, zone) - log.started).total_seconds()
