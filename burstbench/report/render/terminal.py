"""A view in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from burstbench.report.view import Table, View
from burstbench.text import printable

MOST_ROWS = 100
_PIPE_WIDTH = 200


def print_view(view: View) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    tables = [table for section in view.sections for table in section.tables]
    for table in tables if view.tables_in_terminal else ():
        if table.rows and table.in_terminal:
            _print_table(console, table)
    for findings in view.findings:
        console.print(Text(printable(findings.heading), "bold"), soft_wrap=True)
        lines = RichTable.grid(padding=(0, 1))
        for line in findings.lines:
            lines.add_row(" -", Text(printable(line), overflow="fold"))
        if console.is_terminal:
            console.print(lines)
        else:
            print(*(f" - {printable(line)}" for line in findings.lines), sep="\n")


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
