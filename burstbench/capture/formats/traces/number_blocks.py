"""Splits a trace file's text into settings, headings and columns of numbers."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from burstbench.errors import InputError
from burstbench.tabular import SEPARATORS

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d{1,3})?) ?([kmg]?hz|db\S*)?", re.I)
_UNIT = re.compile(r"[(\[]?([kmg]?hz|db\S*?)?[)\]]?")
_SPOILT = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|#\S+|\W?\d.*|.*\d\.\d+|)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")


def detect_separator(lines: Sequence[str]) -> str:
    """The cell separator by which most lines are rows of numbers."""
    sample = lines[:: max(len(lines) // 200, 1)]
    return max(SEPARATORS, key=lambda one: sum(_is_row(_cells(x, one)) for x in sample))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s]+(?:\s+[(\[][^)\]]*[)\]])?", line.lstrip("#!% "))
    line = _THOUSANDS_SPACE.sub("", line)
    try:
        cells = next(csv.reader([line], delimiter=separator)) if '"' in line else None
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells or line.split(separator)]


def _is_row(cells: Sequence[str]) -> bool:
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]
    return sum(numeric) >= 2 and numeric[0]


def _is_broken(cells: Sequence[str]) -> bool:
    """A row with a value missing or spoilt, as against a setting, which begins with its name."""
    if not cells or not _SPOILT.fullmatch(cells[0]):
        return False
    return any(map(_NUMBER.fullmatch, cells[:2]))


def _is_heading(cells: Sequence[str]) -> bool:
    words = sum(map(bool, cells)) > 1 and not any(map(_NUMBER.fullmatch, cells))
    names_frequency = re.search("freq|hz|周波数|^[fx] ", " ".join(cells))
    has_value = re.search(r"\d ?[kmg]?hz", cells[0]) if cells else None
    return words and not has_value and "unit" not in cells[0] and bool(names_frequency)


def split_blocks(
    path: Path, lines: Sequence[str], separator: str
) -> Iterator[tuple[list[str], list[str], list[list[str]]]]:
    """For each block: the lines of settings since the last, the headings, and the rows.

    Settings after the last block come with no rows. Headings and rows are in lower case.
    """
    settings: list[str] = []
    rows: list[list[str]] = []
    heading: list[str] = []
    heading_line, first = "", True
    numbered = ((n, line) for n, item in enumerate(lines, 1) for line in item.split("\n"))
    for number, line in numbered:
        cells = _cells(line.lower(), separator)
        if not line.lstrip().startswith("#") and _is_row(cells):
            rows.append(cells)
        elif (rows or heading) and _is_broken(cells):
            raise InputError(f"{path}, line {number} is no frequency and level. Mend or remove it.")
        elif any(cells):
            if len(rows) == 1 and first and not heading:
                rows = []  # A setting that is all numbers, such as a list of options.
            if after_rows := bool(rows):
                yield [s for s in settings if not (heading and s == heading_line)], heading, rows
                settings, rows, first = [], [], False
            settings.append(line)
            if not after_rows and len(cells) == len(heading) and all(map(_UNIT.fullmatch, cells)):
                heading = [f"{name} {unit}" for name, unit in zip(heading, cells, strict=True)]
            elif _is_heading(cells):
                heading, heading_line = cells, line
            elif sum(map(bool, cells)) > 1 and line[:1].isalpha():
                heading = []
    yield [s for s in settings if not (heading and s == heading_line)], heading, rows


def numeric_columns(
    path: Path, heading: list[str], rows: list[list[str]]
) -> list[tuple[str, np.ndarray]]:
    """The numeric columns, each with its heading and any unit in or beside its cells."""
    filled = [at for at, cell in enumerate(rows[0]) if _NUMBER.fullmatch(cell)]
    table = [
        [_NUMBER.fullmatch(row[at]) if at < len(row) else None for row in rows] for at in filled
    ]
    uneven = any(sum(map(bool, row)) != sum(map(bool, rows[0])) for row in rows)
    if uneven or not all(map(all, table)) or (heading and len(filled) > len(heading)):
        raise InputError(
            f"The rows of {path} do not all have the same columns. With decimal commas, separate "
            "by semicolons."
        )
    # A file marks its decimals in one way, and then the other mark is for thousands.
    texts = [[match[1] for match in column if match] for column in table]
    marks = {re.sub(r"[^.,]", "", text) for column in texts for text in column}
    comma_decimal = ",," not in marks and (not {".", ",."} & marks or bool({"..", ".,"} & marks))
    with_comma = [text for column in texts for text in column if "," in text]
    if marks <= {"", ","} and with_comma and all(map(_MAYBE_THOUSANDS.fullmatch, with_comma)):
        raise InputError(
            f"The comma in {with_comma[0]!r} of {path} could mark decimals or thousands. Save the "
            "numbers with a decimal point, and without a mark for thousands."
        )
    swap = str.maketrans({".": "", ",": "."} if comma_decimal else {",": ""})
    columns = []
    for at, matches, column in zip(filled, table, texts, strict=True):
        units = {match[2] for match in matches if match}
        beside = "".join(rows[0][at + 1 : at + 2])
        if not (_UNIT.fullmatch(beside) or "unit" in "".join(heading[at + 1 : at + 2])):
            beside = ""
        elif beside and any("".join(row[at + 1 : at + 2]) != beside for row in rows):
            units |= {beside, None}
        name = f"{''.join(heading[at : at + 1])} {units.pop() or beside}".strip()
        try:
            values = np.array([text.translate(swap) for text in column], float)
        except ValueError:
            values = np.array([np.nan])
        if units or not np.isfinite(values).all():
            raise InputError(f"Column {at + 1} of {path} mixes units or number forms. Keep one.")
        columns.append((name, values))
    return columns
