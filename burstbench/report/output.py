"""`to_json` and `write_report`, and the table of which view shows which result."""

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
from burstbench.report.render.json_csv import csv_text, json_text, plain_data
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
    "ReceiverFit": "receiver_fit.view",
    "SeamcatResult": "seamcat.view",
    "SelfTest": "doctor.self_test_view",
    "SinadResult": "sinad.view",
    "StudyResult": "study_review.view",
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
    """Build the View of any result. A list of analyses counts as one result."""
    result = _as_one(result)
    module, function = _VIEWS[type(result).__name__].split(".")
    view: View = getattr(import_module(f"burstbench.report.views.{module}"), function)(result)
    return view


def to_json(result: Any) -> str:
    """The result as JSON text: the same document that `--json` prints.

    The document is one object. It starts with "schema", the version of its layout, and
    "burstbench_version". The result's fields follow under their own names, nested as they are,
    so `help()` on the result's class describes them. An Analysis, or a list of them, goes under
    "recordings". Samples, spectrograms and audio are left out.

    A key ends in its unit: _hz, _s, _ms, _m, _w, _db, _dbm, _dbfs or _dbi. A recording's levels,
    such as "power_db", are in its "level_unit": dBFS, or dBm once calibrated. Duty cycles, shares
    and probabilities run from 0 to 1, and merit from 1 to 5.

    null means not known or not applicable, and never zero. It also stands for NaN and infinity,
    which are never written. Keys such as "warnings", "notes" and "limited_by" say why a value is
    missing or only a bound.

    Raises:
        InputError: if `result` is not a burstbench result.

    >>> import json
    >>> import burstbench
    >>> document = json.loads(burstbench.to_json(burstbench.study("mic-vhf", trials=1000)))
    >>> document["schema"]
    1
    >>> case = document["cases"][0]
    >>> case["published_m"], round(case["separation_m"], -2), case["separation_range_m"]
    (6000.0, 5900.0, None)
    """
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
    """Write a view's HTML, CSV and PNG files and its JSON `document`; return the page's path.

    `more` are further files. `tell` is told what is replaced or removed.
    """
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
    """Write one table. It replaces an earlier one of ours, but no file that might hold ratings."""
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
