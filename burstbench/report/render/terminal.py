"""A view in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from burstbench.report.view import Answer, Table, View
from burstbench.text import printable

MOST_ROWS = 100
_PIPE_WIDTH = 200


def print_view(view: View) -> None:
    """The answer comes last, since the end is what a terminal leaves on the screen."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    tables = [table for section in view.sections for table in section.tables]
    for table in tables if view.tables_in_terminal else ():
        if table.rows and table.in_terminal:
            _print_table(console, table)
    for findings in view.findings if view.findings_in_terminal else ():
        _print_lines(console, findings.heading, findings.lines)
    if view.answer:
        _print_answer(console, view.answer)


def _print_answer(console: Console, answer: Answer) -> None:
    console.print()
    for table in answer.tables:
        _print_table(console, table)
    figures = RichTable.grid(padding=(0, 2))
    figures.add_column(justify="right", no_wrap=True)
    for figure in answer.figures:
        figures.add_row(Text(printable(figure.value), "bold"), Text(printable(figure.label)))
    if answer.assumptions:
        _print_lines(console, "Assumed", answer.assumptions)
    _print_lines(console, "In short", answer.sentences)
    if answer.figures:
        console.print()
        console.print(figures)


def _print_lines(console: Console, heading: str, lines: Sequence[str]) -> None:
    console.print(Text(printable(heading), "bold"), soft_wrap=True)
    if not console.is_terminal:
        print(*(f" - {printable(line)}" for line in lines), sep="\n")
        return
    grid = RichTable.grid(padding=(0, 1))
    for line in lines:
        grid.add_row(" -", Text(printable(line), overflow="fold"))
    console.print(grid)


def _print_table(console: Console, table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(table.headers):
        text = table.is_text(column)
        # A number that is cut or folded would read as another number.
        least = max(len(row[column]) for row in table.rows[:MOST_ROWS])
        shown.add_column(
            Text(printable(header).replace(", ", ",\n")),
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
