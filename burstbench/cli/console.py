"""Messages and progress, all on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from burstbench.progress import Progress
from burstbench.text import printable

_FIRST_LOG_S, _MOST_LOG_PAUSE_S = 20.0, 300.0


def say(message: str) -> None:
    """Print a line on standard error, made safe for the terminal."""
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


@contextmanager
def progress_shown() -> Iterator[Progress]:
    """Yield a progress callback: a bar in a terminal, in a log a line at ever longer intervals."""
    if not sys.stderr.isatty():
        start = time.monotonic()
        due = start + _FIRST_LOG_S

        def log(stage: str, done: float, total: float | None) -> None:
            nonlocal due
            if total and time.monotonic() > due:
                now = time.monotonic()
                due = now + min(2 * (now - start), _MOST_LOG_PAUSE_S)
                say(f"{stage}: {done / total:.0%}")

        yield log
        return

    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)

        def show(stage: str, done: float, total: float | None) -> None:
            if stage != bar.tasks[0].description or done < bar.tasks[0].completed:
                bar.reset(task)
            bar.update(task, description=stage, completed=done, total=total)

        yield show


@contextmanager
def meter_line() -> Iterator[Callable[[str], None]]:
    """In a terminal, each line takes the place of the one before."""
    if not sys.stderr.isatty():
        yield say
        return
    try:
        yield lambda text: print(f"\r{text:78}", end="", file=sys.stderr, flush=True)
    finally:
        say("")
