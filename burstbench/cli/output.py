"""Where a command's result goes."""

import sys
from collections.abc import Collection, Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from burstbench.cli.console import say, warn
from burstbench.cli.flags import Decorator, flag, group
from burstbench.files import check_folder

JSON = flag("--json", bool, "Print one JSON document, and nothing else, on standard output.")


@dataclass(frozen=True)
class Output:
    as_json: bool
    folder: Path | None = None

    def __post_init__(self) -> None:
        if self.folder:
            from burstbench.report.folder import check_free

            check_folder(self.folder)
            check_free(self.folder, ("report.html", "report.json"))

    def show(self, result: Any, told: Container[str] = (), details: Collection[str] = ()) -> None:
        """`told` are warnings that were shown while the command ran."""
        from burstbench.report.output import to_json, view_of, write_files

        view = view_of(result)
        document = to_json(result) if self.as_json or self.folder else ""
        try:
            page = (
                write_files(view, document, self.folder, details=details) if self.folder else None
            )
        finally:  # A full disk must not cost the numbers.
            if self.as_json:
                sys.stdout.write(document)
            else:
                from burstbench.report.render.terminal import print_view

                print_view(view)
            sys.stdout.flush()
        for warning in view.warnings:
            if warning not in told:
                warn(warning)
        if page:
            say(f"Wrote {page}, with JSON, CSV and PNG files beside it.")


json_only = group("output", Output, as_json=JSON)


def output(default_folder: str | None = None) -> Decorator:
    text = "Write report.html, JSON, CSV and plots into this folder"
    text += f" [{default_folder}]." if default_folder else "."
    folder = flag("--out -o", Path, text, default=default_folder, metavar="DIR")
    return group("output", Output, folder=folder, as_json=JSON)
