"""The parts of a report (View, Answer, Table, Plot), and the formatting of numbers in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from burstbench.units import format_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = Mapping[str, Any]
MISSING = "-"


@dataclass(frozen=True)
class Table:
    """Rows of cells that are already formatted as text."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (-1,)
    """The others hold numbers, and are aligned to the right."""
    in_terminal: bool = True
    links: Sequence[str | None] = ()
    """For each row, the relative path of a page that its first cell leads to."""

    def is_text(self, column: int) -> bool:
        return column in self.text_columns or column - len(self.headers) in self.text_columns


@dataclass(frozen=True)
class Plot:
    """A plot that is drawn only when it is needed."""

    name: str
    """Of its file."""
    caption: str
    draw: Callable[["Figure"], None]
    height_in: float = 3.6


@dataclass(frozen=True, eq=False)
class Sound:
    """An audio clip for the HTML page."""

    caption: str
    audio: np.ndarray
    rate_hz: int


@dataclass(frozen=True)
class Section:
    """A titled part of the details, below the answer."""

    title: str
    notes: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    sounds: Sequence[Sound] = ()
    tables: Sequence[Table] = ()
    fold: str = ""
    """Neighbouring sections with the same text here are folded away together, under it."""


@dataclass(frozen=True)
class Findings:
    """A list of lines under a heading."""

    heading: str
    lines: Sequence[str]


@dataclass(frozen=True)
class KeyFigure:
    """A headline number of the answer."""

    value: str
    """With its unit."""
    label: str
    warnings: Sequence[str] = ()
    """What changes this figure, with its remedy. One of the view's own is not said again below."""


@dataclass(frozen=True)
class Answer:
    """The first screen, for a reader who has never seen the tool.

    The terminal shows all figures and sentences, so together they stay well under 200 words. It
    fills what is left with warnings and the tables' first rows.
    """

    figures: Sequence[KeyFigure] = ()
    sentences: Sequence[str] = ()
    tables: Sequence[Table] = ()
    assumptions: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    """With these, the answer is a printed report's first page."""


@dataclass(frozen=True, kw_only=True)
class View:
    """All that is shown of one result. The terminal, the page and the CSV files share it."""

    title: str
    header: Sequence[tuple[str, str]] = ()
    """Labels and values, such as the device, site, date and operator."""
    inputs: Callable[[], Mapping[str, str]] = dict
    """Each input's SHA-256 by its name. Only the page asks, since it means reading them again."""
    answer: Answer | None = None
    findings: Sequence[Findings] = ()
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    settings: Record = field(default_factory=dict)
    csv: Mapping[str, Sequence[Record]] = field(default_factory=dict)
    """By file name, without the extension."""
    tables_in_terminal: bool = True
    page: "View | None" = None
    """What the HTML report shows instead, where its reader is not the one who runs the command."""

    @property
    def plots(self) -> list[Plot]:
        own = self.answer.plots if self.answer else ()
        return [*(plot for section in self.sections for plot in section.plots), *own]

    @property
    def other_warnings(self) -> list[str]:
        """Those that stand beside no figure."""
        figures = self.answer.figures if self.answer else ()
        shown = {warning for figure in figures for warning in figure.warnings}
        return [warning for warning in self.warnings if warning not in shown]


def warnings_containing(warnings: Iterable[str], *texts: str) -> list[str]:
    """The warnings that hold one of these texts."""
    return [warning for warning in warnings if any(text in warning for text in texts)]


def fixed(value: float | None, digits: int = 1, scale: float = 1.0, sign: str = "") -> str:
    """value / scale with `digits` decimals, never -0.0. None gives a dash."""
    return MISSING if value is None else f"{round(value / scale, digits) + 0.0:{sign}.{digits}f}"


def offset_cell(offset_hz: float | None) -> str:
    """In kHz with its sign, for a column whose heading has the unit."""
    return fixed(offset_hz, 1, 1e3, "+")


def offset_text(offset_hz: float) -> str:
    """In kHz with its sign and unit, for a sentence."""
    return f"{offset_hz / 1e3:+g} kHz" if offset_hz else "0 kHz"


def percent(share: float | None, digits: int = 3) -> str:
    """A share of 0 to 1 as a percentage, to `digits` significant digits."""
    return MISSING if share is None else f"{float(f'{100 * share:.{digits}g}'):g}%"


def percent_within(share: float | None, *ranges: Sequence[float] | None) -> str:
    """A share with the span of all its ranges, such as 5.3% (0.4-28%)."""
    ends = [end for one in ranges for end in one or ()]
    if share is None or not ends:
        return percent(share)
    low, high = percent(min(*ends, share)), percent(max(*ends, share))
    return percent(share) + f" ({low[:-1]}-{high})" * (low != high)


def warnings_by_input(
    warnings: Sequence[tuple[str, Iterable[str]]], kind: str = "files"
) -> list[str]:
    """Each file's warnings by name. One that several files share stands once."""
    names: dict[str, dict[str, None]] = {}
    for name, lines in warnings:
        for line in lines:
            names.setdefault(line, {})[name] = None

    def labelled(line: str, own: list[str]) -> str:
        if len(own) == len(warnings):
            return f"All {kind}: {line}"
        named = f" {own[0]}'s " in f" {line}" or line.startswith((f"{own[0]}:", f"{own[0]} is "))
        return line if named and len(own) == 1 else f"{', '.join(own)}: {line}"

    several = len(warnings) > 1
    return [labelled(line, list(own)) if several else line for line, own in names.items()]


def lost_text(amount: str, cut_off: bool) -> str:
    """Speech lost, such as "40 ms". A transmission that was cut off gives only a lower bound."""
    if not cut_off:
        return amount
    return f"{amount} (cut off)" if float(amount.split()[0]) == 0 else f"≥ {amount}"


def rounded_s(time_s: float) -> str:
    """A time to three significant digits, in ms or s."""
    return format_seconds(float(f"{time_s:.3g}"))


def facts_table(title: str, rows: Sequence[tuple[str, str]], in_terminal: bool = True) -> Table:
    """A table of labels and what was found for each."""
    return Table(title, ("what", "found"), rows, (0, 1), in_terminal)


def table_of(
    title: str,
    columns: Mapping[str, Sequence[str]],
    text: Sequence[str],
    links: Sequence[str | None] = (),
) -> Table:
    """A table from its columns, less those that are empty. `text` names those of words."""
    kept = {name: cells for name, cells in columns.items() if set(cells) - {"", MISSING}}
    texts = [at for at, name in enumerate(kept) if name in text]
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)), texts, links=links)
