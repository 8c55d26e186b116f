"""CSV files as spreadsheets save them: any separator, letter case, title rows and empty rows."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.units import plain

SEPARATORS = (";", "\t", ",", "|", " ")
_TITLE_ROWS = 20
_MOST_BYTES = 2**24


@dataclass(frozen=True)
class Row:
    where: str
    cells: Mapping[str, str]
    headers: Mapping[str, str]
    """Each column's heading as the file has it, which may name a unit."""
    unread: Sequence[str] = ()
    """The headings of the other columns that are filled in this row."""


def read_rows(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    optional: Sequence[str] = (),
    one_of: Sequence[str] = (),
) -> list[Row]:
    """`columns` gives each name's spellings, in lower case. Other columns are passed over.

    Of the optional columns in `one_of`, the header must have at least one.
    """
    refuse_workbook(path)
    text = read_text(path, _MOST_BYTES)
    needed = [name for name in columns if name not in optional]
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            for header in islice(filter(_filled, reader), _TITLE_ROWS):
                places = _places(header, columns)
                if all(name in places for name in needed) and any(
                    name in places for name in one_of or places
                ):
                    if twice := [name for name, found in places.items() if len(found) > 1]:
                        raise InputError(f"{path} has two columns for {twice[0]}. Keep one.")
                    return [
                        _row(f"{path}, line {reader.line_num}", cells, header, places, columns)
                        for cells in filter(_filled, reader)
                        if not _comment(cells) and _places(cells, columns) != places
                    ]
        except csv.Error as error:
            raise InputError(
                f"{path}, line {reader.line_num}: {error}. Check its quotes."
            ) from None
    wanted = ", ".join(needed) + (f" and one of {', '.join(one_of)}" if one_of else "")
    raise InputError(f"{path} has no header row with the columns {wanted}. Add one.")


def refuse_workbook(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is a workbook. Save its sheet as CSV.")


def unit_of_frequency(heading: str) -> str | None:
    """The unit that a heading such as "Freq [MHz]" or "frequency_hz" names."""
    match = re.search(r"(?i)(?<![a-z])[kmg]?hz(?![a-z])", plain(heading))
    return match[0] if match else None


def _filled(cells: Sequence[str]) -> bool:
    return any(cell.strip() for cell in cells)


def _comment(cells: Sequence[str]) -> bool:
    """A listener may be called #1, so a comment has a space after its mark, or is one cell."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not _filled(cells[1:]))


def _places(header: Sequence[str], columns: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    # "Gain (dBi)", "gain_dbi" and "GAIN dBi" all start with the word "gain".
    words = [re.split(r"[\W_]+", plain(cell).lower().lstrip("#"), maxsplit=1)[0] for cell in header]
    exact = [plain(cell).lower() for cell in header]
    bare = [re.sub(r"\s*[(\[].*|\s*#$", "", cell).replace("_", " ") for cell in exact]
    places = {
        name: [at for at, cell in enumerate(exact) if cell in spellings]
        or [at for at in range(len(header)) if bare[at] in spellings or words[at] in spellings]
        for name, spellings in columns.items()
    }
    return {name: found for name, found in places.items() if found}


def _row(
    where: str,
    cells: Sequence[str],
    header: Sequence[str],
    places: Mapping[str, list[int]],
    columns: Mapping[str, Sequence[str]],
) -> Row:
    named = max(at for at, cell in enumerate(header) if cell.strip()) + 1
    if _filled(cells[named:]):
        raise InputError(
            f"{where} has more cells than the header. With decimal commas, separate by semicolons."
        )
    padded = [*cells, *[""] * len(header)]

    def by_name(row: Sequence[str]) -> dict[str, str]:
        return {name: plain(row[places[name][0]]) if name in places else "" for name in columns}

    read = {found[0] for found in places.values()}
    unread = [
        plain(text) for at, text in enumerate(header) if at not in read and padded[at].strip()
    ]
    return Row(where, by_name(padded), by_name(header), unread)
