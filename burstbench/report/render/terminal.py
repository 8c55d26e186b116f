"""Printing a View in the terminal: key figures, tables and warnings."""

import sys
import textwrap
from collections.abc import Container, Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from burstbench.report.render.one_screen import abridged
from burstbench.report.view import Answer, Table, View
from burstbench.text import printable

MOST_ROWS = 100
_PIPE_WIDTH = 200
_NARROWEST = 5


def print_view(view: View, verbose: bool = False, told: Container[str] = ()) -> None:
    """The answer first. Warnings go to standard error, but for those that were `told` already."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    # Where the two streams part, a warning beside a figure belongs in both.
    together = console.is_terminal and sys.stderr.isatty()
    warnings = [w for w in (view.other_warnings if together else view.warnings) if w not in told]
    if view.answer and not verbose:
        brief = abridged(view.answer, warnings, view.other_warnings)
        _print_answer(console, brief.answer)
        _print_warnings(brief.warnings)
        console.print(Text(brief.more, "dim"), soft_wrap=True)
        return
    if view.answer:
        _print_answer(console, view.answer)
        _print_lines(console, "Assumed", view.answer.assumptions)
    for findings in view.findings:
        _print_lines(console, findings.heading, findings.lines)
    tables = [table for section in view.sections if not section.fold for table in section.tables]
    for table in tables if view.tables_in_terminal else ():
        if table.rows and table.in_terminal:
            _print_table(console, table)
    _print_warnings(warnings)


def _print_warnings(warnings: Sequence[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr, flush=True)


def _print_answer(console: Console, answer: Answer) -> None:
    if answer.figures:
        figures = RichTable.grid(padding=(0, 2))
        figures.add_column(justify="right", no_wrap=True)
        figures.add_column(overflow="fold")
        for figure in answer.figures:
            figures.add_row(Text(printable(figure.value), "bold"), Text(printable(figure.label)))
            for warning in figure.warnings:
                figures.add_row("", Text(printable(f"Warning: {warning}"), "yellow"))
        with console.capture() as captured:
            console.print(figures)
        # A grid pads its lines to the longest.
        print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")
        console.print()
    for sentence in answer.sentences:
        console.print(Text(printable(sentence)), soft_wrap=not console.is_terminal)
    console.print()
    for table in answer.tables:
        _print_table(console, table)


def _print_lines(console: Console, heading: str, lines: Sequence[str]) -> None:
    if not lines:
        return
    console.print(Text(printable(heading), "bold"), soft_wrap=True)
    if not console.is_terminal:
        print(*(f" - {printable(line)}" for line in lines), sep="\n")
        return
    grid = RichTable.grid(padding=(0, 1))
    for line in lines:
        grid.add_row(" -", Text(printable(line), overflow="fold"))
    console.print(grid)


def _stacked(header: str, width: int) -> str:
    """A heading on several lines, if its numbers are narrower."""
    return "\n".join(textwrap.wrap(header, max(width, _NARROWEST), break_long_words=False))


def _print_table(console: Console, table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(table.headers):
        text = table.is_text(column)
        # A number that is cut or folded would read as another number.
        least = max(len(row[column]) for row in table.rows[:MOST_ROWS])
        shown.add_column(
            Text(printable(header) if text else _stacked(printable(header), least)),
            justify="left" if text else "right",
            overflow="fold",
            min_width=min(least, 12) if text else least,
            no_wrap=not text,
        )
    for row in table.rows[:MOST_ROWS]:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    console.print(Text(printable(table.title), "bold"), soft_wrap=True)
    console.print(shown, crop=False)
    if len(table.rows) > MOST_ROWS:
        console.print(f"... and {len(table.rows) - MOST_ROWS} more: see --out or --json.")
    console.print()
