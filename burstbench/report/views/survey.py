"""The `survey` report: the frequency steps taken and skipped, and what to run next."""

import shlex

from burstbench.compliance.survey.survey import SurveyResult
from burstbench.report.render.json_csv import record
from burstbench.report.view import Answer, KeyFigure, Table, View, warnings_containing
from burstbench.report.views.header import header
from burstbench.units import format_hz, format_seconds


def view(result: SurveyResult) -> View:
    repetition = result.rhythm
    ranges = " to ".join(map(format_hz, (min(result.ranges_hz)[0], max(result.ranges_hz)[1])))
    ranges = f"{len(result.ranges_hz)} ranges within " * (len(result.ranges_hz) > 1) + ranges
    before = f", {result.resumed} of them from before" * bool(result.resumed)
    again = ["The same command tries the skipped steps again. Until then they test nothing."]
    steps = KeyFigure(
        f"{result.taken} of {result.steps}",
        f"steps across {ranges}, device {result.state}{before}",
        warnings_containing(result.warnings, "calibration"),
    )
    rows = [(format_hz(one.low_hz), format_hz(one.high_hz), one.why) for one in result.skipped]
    assumed = (
        f"The device on {format_hz(repetition.carrier_hz)} sends a whole burst in any "
        f"{format_seconds(repetition.dwell_s)}. It is listened for again after each step."
    )
    return View(
        title="Survey",
        header=header([result.setup.notes], [result.setup.started]),
        answer=Answer(
            [steps],
            [f"They are in {result.path}.", *again * bool(rows), _next(result)],
            [Table("Skipped", ("from", "to", "why"), rows)] if rows else [],
            assumptions=[assumed],
        ),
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
