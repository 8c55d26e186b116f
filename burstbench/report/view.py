"""What a result looks like, apart from where it is shown. The terminal and the page share it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = Mapping[str, Any]
MISSING = "-"


@dataclass(frozen=True)
class Table:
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
    name: str
    """Of its file."""
    caption: str
    draw: Callable[["Figure"], None]
    height_in: float = 3.6


@dataclass(frozen=True, eq=False)
class Sound:
    caption: str
    audio: np.ndarray
    rate_hz: int


@dataclass(frozen=True)
class Section:
    title: str
    notes: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    sounds: Sequence[Sound] = ()
    tables: Sequence[Table] = ()
    fold: str = ""
    """Neighbouring sections with the same text here are folded away together, under it."""


@dataclass(frozen=True)
class Findings:
    heading: str
    lines: Sequence[str]


@dataclass(frozen=True)
class KeyFigure:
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
    title: str
    header: Sequence[tuple[str, str]] = ()
    """Labels and values, such as the device, site, date and operator."""
    inputs: Callable[[], Mapping[str, str]] = dict
    """Each input's SHA-256 by its name. Only the page asks, since it means reading them again."""
    answer: Answer | None = None
    findings: Sequence[Findings]
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    settings: Record = field(default_factory=dict)
    csv: Mapping[str, Sequence[Record]] = field(default_factory=dict)
    """By file name, without the extension."""
    tables_in_terminal: bool = True
    findings_in_terminal: bool = True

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


def having(warnings: Iterable[str], *texts: str) -> list[str]:
    """The warnings that hold one of these texts."""
    return [warning for warning in warnings if any(text in warning for text in texts)]


def fixed(value: float | None, digits: int = 1, scale: float = 1.0, sign: str = "") -> str:
    return MISSING if value is None else f"{round(value / scale, digits) + 0.0:{sign}.{digits}f}"


def offset_text(offset_hz: float) -> str:
    return f"{offset_hz / 1e3:+g} kHz" if offset_hz else "0 kHz"


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{float(f'{100 * share:.3g}'):g}%"


def spread(values: Iterable[float], unit: str, digits: int = 1, scale: float = 1.0) -> str:
    """ "3.1 dB" or "3.1 to 4.0 dB"."""
    ordered = sorted(values)
    low, high = (fixed(value, digits, scale) for value in (ordered[0], ordered[-1]))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def labelled(warnings: Sequence[tuple[str, Iterable[str]]], kind: str = "files") -> list[str]:
    """Each file's warnings by name. One that several files share stands once."""
    names: dict[str, dict[str, None]] = {}
    for name, lines in warnings:
        for line in lines:
            names.setdefault(line, {})[name] = None

    def label(own: list[str]) -> str:
        return f"All {kind}" if len(own) == len(warnings) else ", ".join(own)

    several = len(warnings) > 1
    return [f"{label(list(own))}: {line}" if several else line for line, own in names.items()]
