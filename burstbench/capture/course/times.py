"""Parses dates, times of day and time zones as people write them in a log."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from burstbench.errors import InputError
from burstbench.units import plain

YEARS = range(1970, 3000)
LONGEST_TIME = 100
ZONE = r"(?:(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|zulu|z|utc|gmt|jst)"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<date>.*?\d日?)(?:t|,? +|(?<=日)))??"
    r"(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d))?(?P<fraction>[.,]\d{1,9})?"
    rf" *(?P<half>[ap]\.?m\.?)? *(?P<zone>{ZONE})?"
)


@dataclass(frozen=True)
class WrittenTime:
    """A time as it was written, with every meaning that it could have.

    `dates` is empty for a bare time of day, and has two if day and month could be swapped.
    """

    since_midnight_s: float
    dates: tuple[date, ...]
    zone: tzinfo | None
    as_stopwatch_s: float | None
    """What it means if it is minutes:seconds or hours:minutes:seconds from the start."""
    maybe_pm: bool = False
    """As 2:05 may be, and 02:05 is not."""

    def nearest(self, near: datetime, zone: tzinfo | None) -> datetime:
        """The meaning nearest to `near`. `zone` holds unless one was written; None is local."""
        zone = self.zone or zone
        today = near.astimezone(zone).date()
        days = self.dates or [today + timedelta(days=step) for step in (0, -1, 1)]
        since = timedelta(seconds=self.since_midnight_s)
        moments = ((datetime.combine(day, time(), zone) + since).astimezone(zone) for day in days)
        return min(moments, key=lambda moment: abs(moment - near))


def parse_clock(text: str) -> WrittenTime | None:
    """Parse a time of day, with any date and zone. None for text of another form."""
    if len(text) > LONGEST_TIME:
        raise InputError(f"A time is over {LONGEST_TIME} characters. Write it like 14:05:30.")
    typed = _with_colons(plain(text).lower())
    if not (match := _CLOCK.fullmatch(typed)):
        return None
    hours, minutes, seconds = (int(match[key] or 0) for key in "hms")
    fraction = float((match["fraction"] or "0").replace(",", "."))
    stopwatch_s = None
    if not (match["date"] or match["half"] or match["zone"]):
        whole = 3600 * hours + 60 * minutes + seconds if match["s"] else 60 * hours + minutes
        stopwatch_s = whole + fraction
    if minutes > 59 or seconds > 60 or (hours > (12 if match["half"] else 23) and not stopwatch_s):
        raise InputError(f"{text!r} is not a time of day. Write it like 14:05:30.")
    if match["half"]:
        hours = hours % 12 + 12 * match["half"].startswith("p")
    return WrittenTime(
        3600 * hours + 60 * minutes + seconds + fraction,
        _dates(match["date"]) if match["date"] else (),
        parse_zone(match["zone"] or ""),
        stopwatch_s,
        not match["half"] and 0 < hours < 12 and not match["h"].startswith("0"),
    )


def parse_start(given: datetime | str) -> datetime:
    """A recording's start, as an aware datetime. Without a zone it is in this computer's."""
    if isinstance(given, datetime):
        if given.year not in YEARS:
            raise InputError(f"The start is in the year {given.year}. Give the true date.")
        return given if given.tzinfo else given.astimezone()
    written = parse_clock(str(given))
    if not written or len(written.dates) != 1:
        raise InputError(
            f"{given!r:.60} is not one date and time. Write it like 2025-06-30 14:05:30+09:00."
        )
    return written.nearest(datetime.now(UTC), None)


def parse_zone(text: str) -> tzinfo | None:
    """From lower-case text such as "+09:00", "utc" or "jst". None if it names no zone."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset > timedelta(hours=14):
            raise InputError(f"{match[0]!r} is not a time zone. Give one time, such as 14:05+09.")
        return timezone(-offset if match[1] == "-" else offset)
    if "jst" in text:
        return timezone(timedelta(hours=9))
    return UTC if text == "z" or re.search("utc|gmt|zulu", text) else None


def bare_clock(text: str) -> str | None:
    """With colons, a number that could be a time of day: 1405, 140530, 14.05, or 14.2 for 14.20."""
    if dotted := re.fullmatch(r"(\d\d?)[.,](\d\d?)", text):
        text = dotted[1] + dotted[2].ljust(2, "0")
    match = re.fullmatch(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)?", text)
    return _joined(match) if match else None


def _with_colons(text: str) -> str:
    """From 14時5分, 午後2:05, 14h05, 14.05.30, 14.05 Uhr, 2.05 pm and 0505Z."""
    text = re.sub(r"(\d+)時(?!間)(?:(\d+)分?(?:(\d+)秒)?)?", _joined, text.replace("時半", "時30"))
    text = re.sub(r"午前 ?([\d:]+)", r" \1am", text)
    text = re.sub(r"午後 ?([\d:]+)", r" \1pm", text).strip()
    start, half = r"(?:^|(?<=[ t]))", r"[ap]\.?m"
    for form in (
        r"(\d\d?) ?h ?(\d\d)(?=$| ?[zugj+])",
        r"(\d\d?) ?h ?(\d\d) ?m(?:in)?(?: ?(\d\d) ?s)?$",
        r"(\d\d?):(\d\d)(?::(\d\d))? ?h(?:rs)?$",
        r"(\d\d)(\d\d) ?h(?:rs)?$",
        r"(\d\d?)\.(\d\d)\.(\d\d)$",
        r"(\d\d?)(?:[.:](\d\d))? ?uhr$",
        rf"(\d\d?)(?:\.(\d\d))?(?= ?{half})",
        rf"(\d\d?)\.?(\d\d)(\d\d)?(?= ?(?:{half}|z|utc|gmt|jst))",
    ):
        text = re.sub(start + form, _joined, text)
    return text


def _joined(match: re.Match[str]) -> str:
    hours, minutes, *seconds = match.groups()
    return ":".join([hours, *(part.zfill(2) for part in (minutes or "0", *seconds) if part)])


def _dates(text: str) -> tuple[date, ...]:
    numeric = text
    for number, name in enumerate(_MONTHS, 1):
        if name in text and len(digits := re.findall(r"\d+", text)) == 2:
            numeric = f"{digits[0]}.{number}.{digits[1]}"
    match = re.fullmatch(r"(\d{1,4})([-/.年])(\d\d?)[-/.月](\d{1,4})日?", numeric)
    orders = []
    if match:
        a, b, c = int(match[1]), int(match[3]), int(match[4])
        year = c if c > 99 else 2000 + c
        orders = [(a, b, c)] if a > 99 else [(year, b, a), *[(year, a, b)] * (match[2] != ".")]
    found = []
    for order in orders:
        try:
            found += [date(*order)] * (order[0] in YEARS)
        except ValueError:
            continue
    if not found:
        raise InputError(f"{text!r:.60} is not a date. Write it like 2025-06-30.")
    return tuple(dict.fromkeys(found))
