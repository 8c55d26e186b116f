"""How a radio's self-test is shown."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from burstbench.capture.self_test.run import SelfTest
from burstbench.capture.source import describe_gains
from burstbench.report.view import Answer, Findings, KeyFigure, Plot, Section, Table, View, fixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANING = {
    "pass": "passed: it can be trusted to record at these settings.",
    "caution": "works, with a caution.",
    "fail": "failed: do not record with it until this is mended.",
}
_NOT_TESTED = (
    "The test takes it that the antenna was off, or the band quiet.",
    "Absolute level and frequency were not tested: that needs a generator and a calibration.",
)


def view(result: SelfTest) -> View:
    passed = sum(item.verdict == "pass" for item in result.items)
    questions = Table(
        "Questions",
        ("question", "verdict", "what was found"),
        [(item.name, item.verdict, item.detail) for item in result.items],
        text_columns=(0, 1, 2),
    )
    steps = Table(
        "Noise floor at each gain",
        ("gain", "floor, dBFS per 20 kHz", "moves by, dB", "clipped"),
        [
            (
                describe_gains(step.gains_db),
                fixed(step.floor_dbfs),
                fixed(step.swing_db, 2),
                "yes" if step.clipped else "no",
            )
            for step in result.steps
        ],
        text_columns=(0, 3),
    )

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        frequencies_hz, levels_db = zip(*result.spectrum, strict=True)
        axes.plot([hz / 1e6 for hz in frequencies_hz], levels_db, linewidth=0.8)
        axes.set(xlabel="Frequency, MHz", ylabel="Level, dBFS per FFT bin")
        axes.set_ylim(min(levels_db) - 5, max(max(levels_db) + 5, min(levels_db) + 25))
        axes.ticklabel_format(axis="x", useOffset=False)

    caption = "The spectrum at the working gain, without bursts and the DC offset."
    plots = [Plot("spectrum", caption, draw)] if result.spectrum else []
    return View(
        title="Radio self-test",
        header=[("Radio", result.device), ("Route", result.route or "-"), ("Date", result.date)],
        answer=Answer(
            figures=[
                KeyFigure(result.verdict.upper(), "verdict"),
                KeyFigure(f"{passed} of {len(result.items)}", "questions passed"),
            ],
            sentences=[
                f"{result.device} {_MEANING[result.verdict]}",
                *(item.detail for item in result.items if item.verdict != "pass"),
            ],
            assumptions=_NOT_TESTED,
        ),
        findings=[Findings("For a bug report, paste these lines", result.bug_report.splitlines())],
        sections=[Section("What was measured", plots=plots, tables=[questions, steps])],
        tables_in_terminal=False,
        warnings=result.warnings,
        csv={"self-test": [{"input": result.device, **asdict(item)} for item in result.items]},
    )
