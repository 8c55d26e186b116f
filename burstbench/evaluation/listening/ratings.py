"""Listeners' ratings: the append-only ratings.jsonl, and the import of CSV sheets."""

import json
import os
import re
import threading
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from burstbench.errors import InputError
from burstbench.evaluation.listening.plan import ListeningPlan
from burstbench.files import read_bytes, unwritable
from burstbench.tabular import Column, CsvRow, read_rows
from burstbench.units import plain

VERSION = 1
_LONGEST_NAME = 40
_LABEL = ("id|name|no|nr|number|code|file|initials|番号|名",)
_SCALE = (
    "grade|score|rating|評価|評点|5段階",
    r"1 ?(-|to|\.\.|~|〜) ?5|(out )?of 5|5 ?= ?(best|excellent|not noticeable)|1 ?= ?(worst|bad)",
)
_TO_SCALE = "Give grades from 1 to 5, where 5 is best, and head the column by its name alone."
_COLUMNS = {
    "listener": Column(
        ("listener", "name", "rater", "subject", "評価者", "聴取者", "名前", "氏名"), {}, _LABEL
    ),
    "clip": Column(("clip", "code", "クリップ", "音声", "試料"), {}, _LABEL),
    "merit": Column(("merit", "grade", "メリット"), {}, _SCALE, remedy=_TO_SCALE),
    "noise": Column(("noise", "ノイズ", "雑音"), {}, _SCALE, remedy=_TO_SCALE),
}
_WRITING = threading.Lock()


@dataclass(frozen=True)
class Rating:
    """One listener's grades for one clip, from 1 to 5."""

    listener: str
    clip: str
    merit: int
    noise: int | None
    """5 is not noticeable."""

    def __post_init__(self) -> None:
        given = (self.merit, 1 if self.noise is None else self.noise)
        texts = isinstance(self.listener, str) and isinstance(self.clip, str)
        if not texts or not all(type(grade) is int and 1 <= grade <= 5 for grade in given):
            raise InputError("Grades are whole numbers from 1 to 5.")


@dataclass(frozen=True)
class ImportResult:
    """How many rows of the imported sheets were added, known or blank."""

    folder: str
    added: int
    known: int
    """Rows that were there already."""
    unrated: int


def listener_name(text: str) -> str:
    """The same person, however the name is typed the second time."""
    name = " ".join(plain(text).casefold().split())
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(f"A listener needs a name of up to {_LONGEST_NAME} characters.")
    return name


def read_ratings(folder: Path) -> tuple[dict[tuple[str, str], Rating], int]:
    """By listener and clip, and the count of lines that are damaged. A first rating stands."""
    path, ratings, damaged = folder / "ratings.jsonl", dict[tuple[str, str], Rating](), 0
    # A power cut can leave zeros, which must not pass for UTF-16.
    data = read_bytes(path, 2**26).replace(b"\0", b"") if path.exists() else b""
    for line in filter(bytes.strip, data.lstrip(b"\xff\xfe").splitlines()):
        try:
            fields = json.loads(line)
            newer = fields["version"] > VERSION
            rating = None if newer else Rating(*(fields[key] for key in _COLUMNS))
        except (ValueError, KeyError, TypeError, RecursionError):
            damaged += 1
            continue
        if rating is None:
            raise InputError(f"{path} was made by a newer burstbench. Upgrade burstbench.")
        ratings.setdefault((rating.listener, rating.clip), rating)
    return ratings, damaged


def add_ratings(folder: Path, ratings: Sequence[Rating], source: str) -> None:
    """Appends to ratings.jsonl. They are on the disk when this returns."""
    path, now = folder / "ratings.jsonl", datetime.now(UTC).isoformat(timespec="seconds")
    lines = "".join(
        json.dumps({"version": VERSION, **asdict(rating), "time": now, "source": source}) + "\n"
        for rating in ratings
    )
    try:
        with _WRITING, path.open("a+b") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            torn = file.read(1) not in (b"", b"\n")  # By a crash: it must not spoil the next line.
            file.write(b"\n" * torn + lines.encode())
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise unwritable(path, error) from None


def import_ratings(folder: Path, plan: ListeningPlan, paths: Sequence[Path]) -> ImportResult:
    """Adds the ratings in these CSV sheets: all of them, or none."""
    known, clips = read_ratings(folder)[0], set(plan.clips)
    new: dict[tuple[str, str], Rating] = {}
    rows = [row for path in paths for row in read_rows(path, _COLUMNS, optional=["noise"])]
    rated = [row for row in rows if row.cells["merit"] or row.cells["noise"]]
    if not rated:
        raise InputError(f"{paths[0]} holds no grades. Fill in its merit column.")
    for row in rated:
        try:
            rating = _rating(row, clips)
        except InputError as error:
            raise InputError(f"{row.where}: {error} Nothing was imported.") from None
        key = rating.listener, rating.clip
        if known.get(key, new.get(key, rating)) != rating:
            raise InputError(
                f"{row.where}: {rating.listener!r} has graded {rating.clip} differently before, "
                "and no rating is replaced. Remove the row, or use another name. Nothing was "
                "imported."
            )
        if key not in known:
            new[key] = rating
    add_ratings(folder, list(new.values()), ", ".join(path.name for path in paths))
    return ImportResult(str(folder), len(new), len(rated) - len(new), len(rows) - len(rated))


def _rating(row: CsvRow, clips: set[str]) -> Rating:
    cells = row.cells
    clip = cells["clip"].upper().removesuffix(".WAV")
    if clip not in clips:
        raise InputError(
            f"{cells['clip']!r:.60} is no clip of this test. sheet.csv lists their codes."
        )
    noise = _grade(cells["noise"]) if cells["noise"] else None
    return Rating(listener_name(cells["listener"]), clip, _grade(cells["merit"]), noise)


def _grade(text: str) -> int:
    if not (match := re.fullmatch(r"['+]?0*([1-5])(?:[.,]0*)?(?:[eE][+-]?0+)?", text)):
        raise InputError(f"{text!r:.60} is not a grade. Write a whole number from 1 to 5.")
    return int(match[1])
