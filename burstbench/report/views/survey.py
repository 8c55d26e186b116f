"""How a pass of a survey is shown."""

import shlex

from burstbench.evaluation.survey.survey import SurveyResult
from burstbench.report.render.data import record
from burstbench.report.view import Answer, KeyFigure, Section, Table, View
from burstbench.units import counted, format_hz, format_seconds


def view(result: SurveyResult) -> View:
    rhythm, notes = result.rhythm, result.setup.notes
    ranges = ", ".join(f"{format_hz(low)} to {format_hz(high)}" for low, high in result.ranges_hz)
    before = f", {result.resumed} of them from before" * bool(result.resumed)
    sentences = [
        f"With the device {result.state}, {result.taken} of {counted(result.steps, 'step')} "
        f"across {ranges} are in {result.path}{before}.",
        _next(result),
    ]
    if result.skipped:
        sentences.insert(1, "The others test nothing. The same command tries them again.")
    rows = [(format_hz(one.low_hz), format_hz(one.high_hz), one.why) for one in result.skipped]
    assumed = (
        f"The device on {format_hz(rhythm.carrier_hz)} sends a whole burst in any "
        f"{format_seconds(rhythm.dwell_s)}. It is listened for again after each step."
    )
    return View(
        title="Survey",
        header=[
            (key.capitalize(), notes[key]) for key in ("dut", "site", "operator") if key in notes
        ],
        answer=Answer(
            [KeyFigure(f"{result.taken} of {result.steps}", f"steps, device {result.state}")],
            sentences,
            assumptions=[assumed],
        ),
        findings=[],
        sections=[Section("Steps", tables=[Table("Not taken", ("from", "to", "why"), rows)])],
        warnings=result.warnings,
        csv={"skipped": [record(one, input=result.path) for one in result.skipped]},
    )


def _next(result: SurveyResult) -> str:
    if result.state == "sending" or "off" not in result.passes:
        return "Next, switch the device off, and run the same command with --state off."
    listening = "receiving" not in result.passes
    return (
        "If the device has a receiver, let it listen and add --state receiving. Then run: "
        * listening
        or "Now run: "
    ) + f"burstbench check RECORDING... {shlex.quote(result.path)} --rule NAME"
