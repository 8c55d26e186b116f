"""Any result as a view, as JSON, or as a folder of files."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from burstbench.analysis.analysis import Analyses, Analysis
from burstbench.capture.recordings import PathLike
from burstbench.errors import InputError, WrongType
from burstbench.files import unreadable, write_atomically
from burstbench.report.folder import Run, Tell, replace_files
from burstbench.report.render.data import csv_text, json_text, plain_data
from burstbench.report.view import Record, View
from burstbench.version import RESULT_SCHEMA, __version__

# By the name of the result's class, so that showing one result does not import them all.
_VIEWS = {
    "Analyses": "analysis.view",
    "BlockResult": "block.view",
    "BuiltTest": "listening.built",
    "CalibrationResult": "calibration.view",
    "CheckResult": "check.view",
    "Comparison": "comparison.view",
    "Diagnosis": "doctor.view",
    "DuResult": "du.view",
    "Evaluation": "evaluation.view",
    "ExportResult": "export.view",
    "FieldResult": "field.view",
    "FitResult": "listening.fitted",
    "ImportResult": "listening.imported",
    "ListeningResult": "listening.view",
    "MeritResult": "merit.view",
    "PairResult": "pair.view",
    "SelfTest": "self_test.view",
    "SinadResult": "sinad.view",
    "StudyResult": "study.view",
    "SurveyResult": "survey.view",
    "TwinResult": "twin.view",
    "WatchResult": "watch.view",
}
_NEVER_THE_SAME = Run("write_report", None)  # So it removes nothing.


def _as_one(result: Any) -> Any:
    if isinstance(result, Analysis):
        return Analyses((result,))
    if isinstance(result, list | tuple) and all(isinstance(item, Analysis) for item in result):
        return Analyses(tuple(result))
    if type(result).__name__ not in _VIEWS:
        raise WrongType(
            f"A {type(result).__name__} is not a result. Give what a function returned."
        )
    return result


def view_of(result: Any) -> View:
    result = _as_one(result)
    module, function = _VIEWS[type(result).__name__].split(".")
    view: View = getattr(import_module(f"burstbench.report.views.{module}"), function)(result)
    return view


def to_json(result: Any) -> str:
    """The document that `--json` prints for this result."""
    fields = plain_data(_as_one(result))
    return json_text({"schema": RESULT_SCHEMA, "burstbench_version": __version__, **fields})


def write_report(result: Any, folder: PathLike) -> Path:
    """Write report.html, report.json, and the tables and plots as CSV and PNG.

    An earlier report's files of the same names are replaced. Nothing is removed.
    Returns the path of the HTML file.
    """
    return write_files(view_of(result), to_json(result), Path(folder))


def as_run(view: View, command: str) -> tuple[View, Run]:
    """Inputs are known by name and content. The view that is returned does not read them again."""
    inputs = view.inputs()
    digest = hashlib.sha256(ascii(sorted(inputs.items())).encode()).hexdigest()
    return replace(view, inputs=lambda: inputs), Run(command, digest if inputs else None)


def write_files(
    view: View,
    document: str,
    folder: Path,
    more: Mapping[str, bytes] | None = None,
    run: Run = _NEVER_THE_SAME,
    tell: Tell = lambda _: None,
) -> Path:
    """`more` are further files. `tell` hears what is replaced or removed."""
    from burstbench.report.render.figure import png
    from burstbench.report.render.html import html_page

    texts = {"report.json": document}
    texts |= {f"{name}.csv": _table_text(records) for name, records in view.csv.items()}
    images: dict[str, bytes] = {}
    try:
        images = {plot.name: png(plot) for plot in view.plots}
        texts["report.html"] = html_page(view, images)
    finally:  # A failed plot must not cost the numbers.
        # Nor may a file name that is not valid Unicode.
        files = {name: text.encode(errors="replace") for name, text in texts.items()}
        files |= {f"{name}.png": image for name, image in images.items()}
        replace_files(folder, {**files, **(more or {})}, run, tell)
    return folder / "report.html"


def _table_text(records: Sequence[Record]) -> str:
    return csv_text(records) if records else "input\r\n"


def write_csv(path: Path, records: Sequence[Record]) -> None:
    """Replaces an earlier table of ours, but no other file: that might hold ratings."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            columns = set(file.readline(4096).strip().split(",")) - {""}
    except FileNotFoundError:
        columns = set()
    except OSError as error:
        raise unreadable(path, error) from None
    if columns and "input" not in columns:
        raise InputError(f"{path} exists, and is not a burstbench table. Choose another place.")
    write_atomically(path, _table_text(records))
