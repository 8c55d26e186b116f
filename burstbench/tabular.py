"""CSV reader for hand-typed and spreadsheet tables: separators, headings, units, decimal commas.

A reader describes each of its columns as a `Column`. A heading is read as a name, a unit and
qualifiers, and any word of it that the column does not know is a question to the user.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.units import parse_quantity, plain

SEPARATORS = (";", "\t", ",", "|", " ")
LONGEST_LINE = 20_000  # A spreadsheet may save all of its 16,384 columns, though they are empty.
MOST_ROWS = 100_000
_LONGEST_HEADING = 200
_MOST_COLUMNS = 200
_TITLE_ROWS = 20
_MOST_BYTES = 2**24
_PUNCTUATION = " ()[]{}<>【】、・,.:;/#!*-"
_UNIT_HEADING = re.compile(r"(?i)(?:(.*?)[ _]?)(?:(?<![a-z])(?:units?|uom)|einheit|単位)")
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,]+(?:[ '’]\d[\d.,]*)*(?:e[+-]?\d+)?) *(.*)", re.S)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


@dataclass(frozen=True)
class Unit:
    """A value in this unit, times `scale` and plus `offset`, is in the reader's own."""

    scale: float = 1.0
    offset: float = 0.0


def units_from_scales(scales: Mapping[str, str]) -> dict[str, Unit]:
    """Units by spelling, from one of the scale tables in `units`, such as METRES."""
    return {spelling: Unit(float(scale)) for spelling, scale in scales.items() if spelling}


HERTZ = units_from_scales({"hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9"})
ANTENNA_GAIN = {
    **dict.fromkeys(("dbi", "isotropic", "絶対利得"), Unit()),
    **dict.fromkeys(("dbd", "dipole", "相対利得", "ダイポール比"), Unit(offset=2.15)),
}


@dataclass(frozen=True)
class Column:
    """The names, units and qualifiers that a column accepts, in lower case. Without units: text."""

    names: Sequence[str]
    units: Mapping[str, Unit] = field(default_factory=dict)
    qualifiers: Sequence[str] = ()
    """Regular expressions for the other words that a heading may have."""
    kind: str = "a number"
    remedy: str = "If the column holds just that, head it by its name alone; if not, rename it."
    """What to tell a user whose heading or unit is not known."""
    free: bool = False
    """For notes: no word after the name can change what the column means."""
    doubts: str = ""
    """A regular expression for what, in a title or a comment, may change what the column means."""

    @cached_property
    def terms(self) -> list[tuple[str, re.Pattern[str]]]:
        """(role, pattern) for each name, unit and qualifier."""
        patterns = [
            *(("name", re.escape(name)) for name in self.names),
            *(("unit", rf"(?:in [(\[]?)?({re.escape(unit)})") for unit in self.units),
            *(("qualifier", qualifier) for qualifier in self.qualifiers),
        ]
        # A term ends where its word does; Japanese has no spaces to show that.
        whole = r"(?:{})(?:(?<![a-z])|(?![a-z]))"
        return [(role, re.compile(whole.format(pattern))) for role, pattern in patterns]


@dataclass(frozen=True)
class ColumnHeading:
    """One header cell, parsed into names, a unit and qualifiers."""

    text: str = ""
    names: tuple[str, ...] = ()
    unit: Unit | None = None
    qualifiers: tuple[str, ...] = ()
    unknown: str = ""
    """The text from the first word that the column does not know."""
    unit_in_title: str = ""
    """A unit of this column that a title or a comment names."""
    doubt: str = ""
    """What a title or a comment says of the column's `doubts`."""


def parse_heading(text: str, column: Column) -> ColumnHeading:
    """Reads "Gain (dBd), typ." or "distance_ft" from the left, the longest term first."""
    rest = " ".join(plain(text).lower().replace("_", " ").split())
    heading = ColumnHeading(plain(text))
    while rest := rest.lstrip(_PUNCTUATION):
        matches = [(role, match) for role, term in column.terms if (match := term.match(rest))]
        end = max((match.end() for _, match in matches), default=0)
        found = {role: match for role, match in matches if match.end() == end}
        unit = column.units[found["unit"][1]] if "unit" in found else heading.unit
        if not end or heading.unit not in (None, unit) or len(rest) > _LONGEST_HEADING:
            return replace(heading, unknown=rest.rstrip(_PUNCTUATION))
        term, rest = rest[:end], rest[end:]
        if "name" in found:
            # "Dipole gain" is that of a dipole, and not over one.
            if heading.unit and not heading.names:
                return replace(heading, unknown=heading.text)
            heading = replace(heading, names=(*heading.names, term))
        elif "unit" not in found:
            heading = replace(heading, qualifiers=(*heading.qualifiers, term))
        heading = replace(heading, unit=unit)
    return heading


def known_heading(text: str, column: Column) -> ColumnHeading:
    """As `parse_heading`, but an unknown word is an InputError."""
    if (heading := parse_heading(text, column)).unknown and not column.free:
        raise InputError(
            f"The unit or qualifier {heading.unknown!r:.60} in the heading {heading.text!r:.80} is "
            f"unknown. {column.remedy}"
        )
    return heading


@dataclass(frozen=True)
class CsvRow:
    """One data row: its cells by column name. `where` is its file and line, for messages."""

    where: str
    cells: Mapping[str, str]
    headings: Mapping[str, ColumnHeading]
    columns: Mapping[str, Column]
    unread: Sequence[str] = ()
    """The headings of the other columns that are filled in this row."""
    decimal_commas: bool = False
    """Whether any number in the table has one."""

    def number(self, name: str) -> float:
        """A cell's number in the reader's own unit. The cell's unit outranks the heading's."""
        text, column, heading = self.cells[name], self.columns[name], self.headings[name]
        match = _NUMBER_AND_UNIT.fullmatch(text.lower())
        own = parse_heading(match[2] if match else "", column)
        is_unit = match and (match[2] in ("", "db") or (own.unit and match[2][0] not in "+-/"))
        if not (match and is_unit) or own.unknown:
            raise InputError(f"{text!r:.60} is not {column.kind}. {column.remedy}")
        if self.decimal_commas and re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", match[1]):
            raise InputError(
                f"The point in {text!r} could mark thousands. Leave it out, or use a comma."
            )
        if heading.doubt:
            raise InputError(
                f"A title or comment says {heading.doubt!r}. {column.remedy} Then remove that line."
            )
        unit = own.unit or heading.unit
        if not unit and heading.unit_in_title:
            raise InputError(
                f"A comment or a line above the header says {heading.unit_in_title!r}, but the "
                f"heading {heading.text!r} has no unit. Add the unit to it."
            )
        unit = unit or Unit()
        scale = {"": repr(unit.scale)}
        return parse_quantity(_ungrouped(match[1]), scale, column.kind, "12.5") + unit.offset


@contextmanager
def errors_located_at(where: str) -> Iterator[None]:
    """Prefix the message of any InputError with `where`, a file and line."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def read_rows(
    path: Path,
    columns: Mapping[str, Column],
    optional: Sequence[str] = (),
    one_of: Sequence[str] = (),
    most_rows: int = MOST_ROWS,
) -> list[CsvRow]:
    """A CSV file's data rows. The separator and the header row are found automatically.

    Columns not in `columns` are ignored. Of those in `one_of`, the header must have at least one.
    """
    refuse_workbook(path)
    text = read_text(path, _MOST_BYTES)
    refuse_long_lines(path, text)
    needed = [name for name in columns if name not in optional]
    for separator in SEPARATORS:
        lines, title = _lines(path, text, separator), ""
        for where, cells in islice(lines, _TITLE_ROWS):
            header = _units_joined(cells, columns) if separator == " " else cells
            places = _places(header[:_MOST_COLUMNS], columns)
            if all(name in places for name in needed) and any(
                name in places for name in one_of or places
            ):
                if twice := [name for name, found in places.items() if len(found) > 1]:
                    raise InputError(f"{path} has two columns for {twice[0]}. Keep one.")
                comments: list[str] = []
                body = list(islice(_uncommented(lines, comments), most_rows + 1))
                title += "\n".join(comments)
                if len(body) > most_rows:
                    raise InputError(f"{path} has over {most_rows:,} rows. Split it, or thin it.")
                place = {name: found[0] for name, found in places.items()}
                return _Table(columns, place, title).rows(where, header, body)
            title += " ".join(cells) + "\n"
    wanted = ", ".join(needed) + (f" and one of {', '.join(one_of)}" if one_of else "")
    raise InputError(
        f"{path} has no header row with the columns {wanted}. Add one, within the first "
        f"{_TITLE_ROWS} rows and {_MOST_COLUMNS} columns."
    )


def refuse_workbook(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is a workbook. Save its sheet as CSV.")


def refuse_long_lines(path: Path, text: str) -> None:
    if long := re.search(rf"(?m)^.{{{LONGEST_LINE + 1}}}", text):
        number = text.count("\n", 0, long.start()) + 1
        raise InputError(
            f"{path}, line {number} is over {LONGEST_LINE:,} characters. Shorten or remove it."
        )


def _lines(path: Path, text: str, separator: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from ((f"{path}, line {reader.line_num}", cells) for cells in filter(_filled, reader))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None


def _ungrouped(number: str) -> str:
    """Without the marks between thousands. One point or comma alone may mark decimals."""
    match = _GROUPED.fullmatch(number)
    lone = len(re.findall(r"[ '’.,]", number)) == 1
    return number.replace(match[1], "") if match and not (lone and match[1] in ".,") else number


def _filled(cells: Sequence[str]) -> bool:
    return any(map(str.strip, cells))


def _comment(cells: Sequence[str]) -> bool:
    """A listener may be called #1, so a comment has a space after its mark, or is one cell."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not _filled(cells[1:]))


def _uncommented(
    lines: Iterator[tuple[str, list[str]]], comments: list[str]
) -> Iterator[tuple[str, list[str]]]:
    """The comments that it passes are added to `comments`."""
    for where, cells in lines:
        if _comment(cells):
            comments.append(" ".join(cells))
        else:
            yield where, cells


def _units_joined(cells: Sequence[str], columns: Mapping[str, Column]) -> list[str]:
    """Where spaces separate the columns, "Gain (dBi)" is still one heading."""
    units = {unit for c in columns.values() for unit in c.units if unit not in c.names}
    joined: list[str] = []
    for cell in cells:
        if joined and (cell.startswith(("(", "[")) or cell.lower() in units):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    # "Freq (MHz),Peak gain" is a header of commas, whose headings were not known.
    return [] if any(re.search(r"[,;\t|]\S", cell) for cell in joined) else joined


def _match_score(cell: str, column: Column) -> int:
    """3 for a bare name, 2 for a known heading, 1 for one that only begins so, or 0."""
    text = plain(cell[:_LONGEST_HEADING]).lower().replace("_", " ").lstrip("# ")
    if text in column.names:
        return 3
    if not text[:1].isalpha():
        return 0
    if (heading := parse_heading(text, column)).names and not heading.unknown:
        return 2
    return int(any(re.match(rf"{re.escape(name)}\b", text) for name in column.names))


def _places(header: Sequence[str], columns: Mapping[str, Column]) -> dict[str, list[int]]:
    """Each heading goes to the column that it fits best, and each column takes its best."""
    fits: dict[str, dict[int, int]] = {name: {} for name in columns}
    for at, cell in enumerate(header):
        if cell.strip():
            fit, name = max(
                ((_match_score(cell, columns[n]), n) for n in columns), key=lambda x: x[0]
            )
            if fit:
                fits[name][at] = fit
    return {
        name: [at for at, fit in found.items() if fit == max(found.values())]
        for name, found in fits.items()
        if found
    }


def _unit_in(title: str, column: Column) -> str:
    """As in "All distances in feet". Japanese has no spaces, but spells its units in katakana."""
    words = re.findall(r"\d ?(?:[ァ-ー]+|[^\W\d_]+)|[ァ-ー]{2,}|[^\W\d_ァ-ー]{2,}", title)
    return next((w for w in words if w != "in" and column.units.get(w, Unit()) != Unit()), "")


def _doubt_in(title: str, column: Column) -> str:
    pattern = rf"(?<![a-z\d])(?<!\d )(?<!\ddb )(?<!\d db )(?:{column.doubts})(?![a-z])"
    return match[0] if column.doubts and (match := re.search(pattern, title)) else ""


@dataclass(frozen=True)
class _Table:
    columns: Mapping[str, Column]
    places: Mapping[str, int]
    title: str
    """With the comments."""

    def rows(
        self, where: str, header: Sequence[str], body: Sequence[tuple[str, list[str]]]
    ) -> list[CsvRow]:
        rows: list[CsvRow] = []
        headings, under_header = self._headings(where, header), True
        for where, cells in body:
            cells = [*cells, *[""] * (len(header) - len(cells))]
            if under_header and self._holds_units(cells):
                header = [f"{a} {b}".strip() for a, b in zip(header, cells, strict=False)]
            elif under_header := self._is_header(cells):
                header = cells  # Tables that were pasted together may differ in their units.
            else:
                rows.append(self._row(where, cells, header, headings))
                continue
            headings = self._headings(where, header)
        numeric = [name for name in self.places if self.columns[name].units]
        commas = any(re.fullmatch(r"[+-]?\d+,\d+\D*", r.cells[n]) for r in rows for n in numeric)
        return [replace(row, decimal_commas=True) for row in rows] if commas else rows

    def _headings(self, where: str, header: Sequence[str]) -> dict[str, ColumnHeading]:
        headings = dict.fromkeys(self.columns, ColumnHeading())
        for name, at in self.places.items():
            with errors_located_at(where):
                heading = known_heading(header[at], self.columns[name])
            unit, doubt = self._remarks[name]
            headings[name] = replace(heading, unit_in_title=unit, doubt=doubt)
        return headings

    @cached_property
    def _remarks(self) -> dict[str, tuple[str, str]]:
        """What follows a number, as in "8 dBic", belongs to that number."""
        text = plain(self.title).lower()
        return {
            name: (_unit_in(text, self.columns[name]), _doubt_in(text, self.columns[name]))
            for name in self.places
        }

    def _is_header(self, cells: Sequence[str]) -> bool:
        return all(_match_score(cells[at], self.columns[name]) for name, at in self.places.items())

    def _holds_units(self, cells: Sequence[str]) -> bool:
        texts = {name: plain(cells[at]) for name, at in self.places.items() if cells[at].strip()}
        if texts and all(re.fullmatch(r"[(\[].*[)\]]|-", text) for text in texts.values()):
            return True
        return any(
            (heading := parse_heading(text, self.columns[name])).unit or heading.qualifiers
            for name, text in texts.items()
            if self.columns[name].units and not _NUMBER_AND_UNIT.match(text)
        )

    def _row(
        self,
        where: str,
        cells: Sequence[str],
        header: Sequence[str],
        headings: Mapping[str, ColumnHeading],
    ) -> CsvRow:
        named = max(at for at, cell in enumerate(header) if cell.strip()) + 1
        if _filled(cells[named:]):
            raise InputError(
                f"{where} has more cells than the header. With decimal commas, separate by "
                "semicolons."
            )
        texts, read = dict.fromkeys(self.columns, ""), set(self.places.values())
        for name, at in self.places.items():
            texts[name] = plain(cells[at])
            column = self.columns[name]
            unit_column = _UNIT_HEADING.fullmatch(
                "".join(header[at + 1 : at + 2]).strip()[:_LONGEST_HEADING]
            )
            its_own = unit_column and (not unit_column[1] or _match_score(unit_column[1], column))
            if its_own and column.units and texts[name]:
                if not (unit := plain(cells[at + 1])) and not headings[name].unit:
                    raise InputError(f"{where} has no unit for its {name}. Fill it in.")
                texts[name] = f"{texts[name]} {unit}".strip()
                read.add(at + 1)
        unread = [at for at in range(named) if at not in read and cells[at].strip()]
        for at in unread:
            for name in self.places:
                stray = self.columns[name].units.get(plain(cells[at]).lower(), Unit())
                bare = re.fullmatch(r"[+-]?[\d.,]+", texts[name]) and not headings[name].unit
                if bare and stray != Unit() and _UNIT_HEADING.match(header[at][:_LONGEST_HEADING]):
                    raise InputError(
                        f"{where}: {cells[at].strip()!r} could be the unit of the {name}. Put the "
                        f"{name}'s unit in its heading, or in a column 'unit' just after it."
                    )
        return CsvRow(where, texts, headings, self.columns, [plain(header[at]) for at in unread])
