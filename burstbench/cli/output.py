"""The options --json, --out and --verbose, and printing or writing a result by them."""

import hashlib
import os
import sys
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from burstbench.cli.console import say, warn
from burstbench.cli.flags import Decorator, flag, group
from burstbench.files import check_folder

JSON = flag("--json", bool, "Print one JSON document, and nothing else, on standard output.")
VERBOSE = flag("--verbose", bool, "Print the assumptions, all warnings and the tables too.")


def _command() -> str:
    """Its name, and a digest of its arguments and bench. Other options are only settings."""
    context = click.get_current_context(silent=True)
    if context is None:
        return ""
    words: list[str] = []
    for parameter in context.command.params:
        counts = isinstance(parameter, click.Argument) or "--bench" in parameter.opts
        if counts and (given := context.params[parameter.name or ""]):
            words += map(os.path.normpath, given if isinstance(given, tuple) else [given])
    return f"{context.command_path} {hashlib.sha256(ascii(words).encode()).hexdigest()[:16]}"


@dataclass(frozen=True)
class Output:
    """Where a result goes. The folder is checked at once, before any long job."""

    as_json: bool
    folder: Path | None = None
    verbose: bool = False
    command: str = field(default_factory=_command)

    def __post_init__(self) -> None:
        if self.folder:
            from burstbench.report.folder import check_free

            check_folder(self.folder)
            check_free(self.folder, ("report.html", "report.json"))

    def show(
        self, result: Any, told: Container[str] = (), more: Mapping[str, bytes] | None = None
    ) -> None:
        """`told` are warnings that were shown while the command ran. `more` are further files."""
        from burstbench.report.output import as_run, to_json, view_of, write_files

        view = view_of(result)
        document = to_json(result) if self.as_json or self.folder else ""
        page = None
        try:
            if self.folder:
                view, run = as_run(view, self.command)
                page = write_files(view, document, self.folder, more, run, say)
        finally:  # A full disk must not cost the numbers.
            if self.as_json:
                sys.stdout.write(document)
                sys.stdout.flush()
                for warning in view.warnings:
                    if warning not in told:
                        warn(warning)
            else:
                from burstbench.report.render.terminal import print_view

                print_view(view, self.verbose, told)
            sys.stdout.flush()
        if page:
            say(f"Wrote {page}, with JSON, CSV and plots.")


json_only = group("output", Output, as_json=JSON, verbose=VERBOSE)


def output(default_folder: str | None = None) -> Decorator:
    """Adds --out, --json and --verbose, and hands the command an Output."""
    text = "Write report.html, JSON, CSV and plots into this folder"
    text += f" [{default_folder}]." if default_folder else "."
    folder = flag("--out -o", Path, text, default=default_folder, metavar="DIR")
    return group("output", Output, folder=folder, as_json=JSON, verbose=VERBOSE)
