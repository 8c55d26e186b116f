"""The `doctor` reports: radios and drivers found, and a radio's self-test."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from burstbench.capture.radios.doctor import Diagnosis
from burstbench.capture.self_test.run import SelfTest
from burstbench.capture.source import describe_gains
from burstbench.report.view import Answer, Findings, KeyFigure, Plot, Section, Table, View, fixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANING = {
    "pass": "can be trusted to record at these settings.",
    "caution": "can record, if you allow for what follows.",
    "fail": "should not be used to record until this is mended.",
}
_NOT_TESTED = (
    "The test assumes that the antenna was off, or the band quiet.",
    "Absolute level and frequency were not tested: that needs a generator and a calibration.",
)
_FEW_MISSING = 3


def view(result: Diagnosis) -> View:
    lacking = [(piece.name, piece.detail) for piece in result.pieces if not piece.ok]
    missing = Table("Missing", ("what", "remedy"), lacking, (0, 1))
    radios = Table(
        "Radios",
        ("radio", "choose it with"),
        [(radio.name, f"--device {radio.device}") for radio in result.radios],
        (0, 1),
    )
    sounds = Table(
        "Sound devices",
        ("number", "name", "inputs", "outputs"),
        [(str(s.number), s.name, str(s.inputs), str(s.outputs)) for s in result.sound_devices],
        (1,),
    )
    present = [(piece.name, piece.detail) for piece in result.pieces if piece.ok]
    working = Table("Working", ("what", "found"), present, (0, 1))
    first = result.radios[0].device if result.radios else None
    advice = (
        f"Before you rely on a radio, test it: burstbench doctor --test --device {first}"
        if first
        else "No radio was found. You need none to work on recordings."
    )
    # The first rows of every table are shown, and must not crowd out a remedy.
    tables = [missing, radios, sounds, working]
    on_top = 3 if len(lacking) <= _FEW_MISSING else 2
    return View(
        title="Doctor",
        answer=Answer(
            [KeyFigure(f"{len(present)} of {len(result.pieces)}", "parts work")],
            [advice],
            [table for table in tables[:on_top] if table.rows],
        ),
        sections=[Section("What is there", tables=tables[on_top:])],
    )


def self_test_view(result: SelfTest) -> View:
    def questions(title: str, *verdicts: str) -> Table:
        own = [item for verdict in verdicts for item in result.items if item.verdict == verdict]
        rows = [(item.name, item.verdict, item.detail) for item in own]
        return Table(title, ("question", "verdict", "what was found"), rows, (0, 1, 2))

    passed, faults = questions("Passed", "pass"), questions("Not passed", "fail", "caution")
    counts_text = f"{len(passed.rows)} of {len(result.items)} questions passed"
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
            figures=[KeyFigure(result.verdict.upper(), counts_text)],
            sentences=[f"{result.device} {_MEANING[result.verdict]}"],
            tables=[faults] if faults.rows else [],
            assumptions=_NOT_TESTED,
        ),
        findings=[Findings("For a bug report, paste these lines", result.bug_report.splitlines())],
        sections=[Section("What was measured", plots=plots, tables=[passed, steps])],
        tables_in_terminal=False,
        warnings=result.warnings,
        csv={"self-test": [{"input": result.device, **asdict(item)} for item in result.items]},
    )
