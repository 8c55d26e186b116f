"""The `receiver` report: the model of a radio on the bench, and its check against that radio."""

from collections.abc import Sequence

from burstbench.evaluation.receiver_fit.receiver_fit import ComparedPoint, ReceiverFit
from burstbench.replay.modes.from_figures import TOLERANCE_DB
from burstbench.report.render.json_csv import record
from burstbench.report.view import Answer, KeyFigure, Section, Table, View, fixed, offset_cell
from burstbench.units import format_hz


def view(result: ReceiverFit) -> View:
    receiver, blocker = result.receiver, result.fitted[-1]
    label = "by the model's check"
    if result.worst_difference_db is not None:
        label = (
            f"{abs(result.worst_difference_db):.1f} dB from the radio at worst, on points not "
            f"fitted; {TOLERANCE_DB:g} dB is allowed"
        )
    sensitivity = KeyFigure("not measured", "sensitivity: give the bench's output_dbm")
    if result.sensitivity_measured:
        sensitivity = KeyFigure(f"{receiver.sensitivity_dbm:.1f} dBm", "sensitivity")
    figures = [
        KeyFigure("passed" if result.passed else "failed", label),
        sensitivity,
        KeyFigure(
            format_hz(round(receiver.bandwidth_6db_hz, -1)),
            f"wide at -6 dB, and {format_hz(round(receiver.bandwidth_60db_hz, -1))} at -60 dB",
        ),
        KeyFigure(
            f"{'at least ' * blocker.at_least}{blocker.radio_db:.0f} dB",
            f"blocking at {format_hz(blocker.offset_hz)}"
            + ", where the bench's range ends" * blocker.at_least,
        ),
    ]
    outcome = "Nothing was saved: --out RECEIVER.toml writes the receiver file."
    if result.path:
        outcome = f"Wrote {result.path}, for use with --receiver."
        outcome += " The file notes that the check failed." * (not result.passed)
    checked = _table("Rejection at points not fitted", result.checked)
    fitted = _table("Rejection at the fitted points", result.fitted)
    return View(
        title="Receiver",
        header=[("Receiver", receiver.name), ("Link", result.link)],
        answer=Answer(figures, [outcome], [checked], [f"Rejection: {result.test}."]),
        sections=[Section("The fit", tables=[fitted])],
        warnings=result.warnings,
        settings={"receiver": receiver},
        csv={
            "fitted": [record(point) for point in result.fitted],
            "checked": [record(point) for point in result.checked],
        },
    )


def _table(title: str, points: Sequence[ComparedPoint]) -> Table:
    rows = [
        (
            point.interferer,
            offset_cell(point.offset_hz),
            "≥" * point.at_least + fixed(point.radio_db),
            fixed(point.model_db),
            fixed(point.difference_db, sign="+"),
        )
        for point in points
    ]
    headers = ("interferer", "offset, kHz", "radio, dB", "model, dB", "difference, dB")
    return Table(title, headers, rows, text_columns=(0,))
