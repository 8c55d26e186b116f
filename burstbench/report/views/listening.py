"""The `listen` reports: building a listening test, its ratings, and the fitted mapping."""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from burstbench.evaluation.listening.build import BuiltTest
from burstbench.evaluation.listening.ratings import ImportResult
from burstbench.evaluation.listening.refit import FitResult
from burstbench.evaluation.listening.results import ListeningResult, PanelRequiredDu, Score
from burstbench.evaluation.merit.curve import GRADES
from burstbench.report.render.figure import COLOURS, GREY, legend_name
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    MISSING,
    Answer,
    KeyFigure,
    Plot,
    Record,
    Section,
    Table,
    View,
    fixed,
    warnings_containing,
)
from burstbench.report.views.header import digests
from burstbench.report.views.merit_answer import SCALE, mapping_line
from burstbench.units import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("test.json", "ratings.jsonl")


def built(result: BuiltTest) -> View:
    """The view of `listen build`."""
    figures = [
        KeyFigure(
            str(result.clips),
            f"clips: {counted(result.conditions, 'condition')}, plus hidden control clips",
        ),
        KeyFigure(f"{result.minutes:.0f} min", "for each listener"),
    ]
    answer = Answer(figures, [f"Next: burstbench listen serve {shlex.quote(result.folder)}"])
    return View(title="Test", answer=answer, warnings=result.warnings)


def imported(result: ImportResult) -> View:
    """The view of `listen import`."""
    sentences = [
        f"{counted(result.added, 'rating')} added; {result.known} were there already; "
        f"{counted(result.unrated, 'row')} had no grades.",
        f"Next: burstbench listen results {shlex.quote(result.folder)}",
    ]
    return View(title="Import", answer=Answer(sentences=sentences))


def fitted(result: FitResult) -> View:
    """The view of `listen fit`."""
    mapping = result.mapping
    figures = [
        KeyFigure(
            f"{mapping.cross_validated_error:.2f}",
            f"RMS error of the new mapping, cross-validated ({mapping.rms_error:.2f} as fitted)",
            warnings_containing(result.warnings, "no improvement"),
        ),
        KeyFigure(f"{result.packaged_error:.2f}", "of the packaged mapping"),
        KeyFigure(f"{result.constant_error:.2f}", "of a constant answer"),
    ]
    sentences = [
        f"{mapping.source}, in {mapping.conditions} conditions.",
        "To use the file, give it as --mapping.",
    ]
    answer = Answer(figures, sentences)
    return View(title="Fit", answer=answer, warnings=result.warnings)


def _answer(result: ListeningResult) -> Answer:
    left_out = sum(one.flagged and not result.flagged_kept for one in result.listeners)
    figures = [
        KeyFigure(
            f"{len(result.listeners) - left_out} of {len(result.listeners)}",
            "listeners count",
            warnings_containing(result.warnings, "too few to go by"),
        )
    ]
    if result.rms_error is not None:
        label = "RMS difference between their merit and the estimate"
        figures.append(KeyFigure(f"{result.rms_error:.2f}", label))
    limits = Table(
        "D/U needed, as heard and smoothed",
        ("interferer", *(f"for merit {key}" for key in GRADES)),
        [(one.interferer, *(_needed(one, key) for key in GRADES)) for one in result.interferers],
        text_columns=range(len(GRADES) + 1),
    )
    return Answer(
        figures,
        tables=[limits if limits.rows else _conditions(result)],
        assumptions=[SCALE, mapping_line(result.mapping)],
    )


def _conditions(result: ListeningResult) -> Table:
    return Table(
        "Conditions: mean ± 95% interval",
        ("condition", "listeners", "merit", "noise", "estimate"),
        [
            (
                h.name,
                str(h.merit.listeners if h.merit else 0),
                _text(h.merit),
                _text(h.noise),
                fixed(h.estimate),
            )
            for h in result.conditions
        ],
        text_columns=(0,),
    )


def view(result: ListeningResult) -> View:
    """The view of `listen results`."""
    listeners = Table(
        "Listeners",
        ("listener", "clips", "reference", "anchor", "notes"),
        [
            (
                one.name,
                f"{one.rated}/{result.clips}",
                fixed(one.reference),
                fixed(one.anchor),
                "flagged" * one.flagged,
            )
            for one in result.listeners
        ],
        text_columns=(0, -1),
    )
    conditions = [_conditions(result)] if result.interferers else []  # Or the answer has it.
    caption = "The panel's merit with its 95% interval, against the estimate and against D/U."
    plot = Plot("listening", caption, partial(_draw, result=result), 4.2)
    note = (
        "On both scales 5 is best: for noise it means that none was noticed. The D/U for a merit "
        "is read from a monotonic curve fitted to the panel's means."
    )
    return View(
        title="Listening test",
        inputs=partial(digests, [Path(result.folder, name) for name in _FILES]),
        answer=_answer(result),
        sections=[Section("Grades", [note], [plot], tables=[*conditions, listeners])],
        warnings=result.warnings,
        settings={**result.made_from, "mapping": result.mapping},
        csv={
            "conditions": [
                {
                    **record(h, ("merit", "noise"), input=result.folder),
                    **_columns("merit", h.merit),
                    **_columns("noise", h.noise),
                }
                for h in result.conditions
            ],
            "listeners": [record(one, input=result.folder) for one in result.listeners],
        },
    )


def _needed(limits: PanelRequiredDu, key: str) -> str:
    du_db = limits.required_du_db[key]
    return limits.required_du_notes[key] if du_db is None else f"{du_db:.1f} dB"


def _text(score: Score | None) -> str:
    if score is None:
        return MISSING
    return f"{score.mean:.2f}" + (
        "" if score.interval_95 is None else f" ± {score.interval_95:.2f}"
    )


def _columns(scale: str, score: Score | None) -> Record:
    return {f"{scale}_{key}": value for key, value in vars(score).items()} if score else {}


def _draw(figure: "Figure", result: ListeningResult) -> None:
    against, by_du = figure.subplots(1, 2, sharey=True)
    against.plot((1, 5), (1, 5), color=GREY, lw=0.8)
    tests = [(h, h.merit) for h in result.conditions if h.kind == "test" and h.merit]
    for index, name in enumerate(dict.fromkeys(h.interferer for h, _ in tests)):
        own = sorted((t for t in tests if t[0].interferer == name), key=lambda t: t[0].du_db or 0)
        colour, estimates = COLOURS[index % len(COLOURS)], [h.estimate or 0 for h, _ in own]
        heard = [score.mean for _, score in own], [score.interval_95 or 0 for _, score in own]
        label = legend_name(name or "recorded audio")
        against.errorbar(estimates, *heard, fmt="o", color=colour, capsize=2, label=label)
        if name:
            levels_db = [h.du_db or 0 for h, _ in own]
            by_du.errorbar(levels_db, *heard, fmt="o-", color=colour, capsize=2)
            by_du.plot(levels_db, estimates, "--", color=colour, lw=1)
    by_du.plot([], [], "--", color=GREY, lw=1, label="estimate")
    against.set(xlabel="Estimated merit", ylabel="Merit as heard", xlim=(0.8, 5.2), ylim=(0.8, 5.2))
    by_du.set_xlabel("D/U, dB per 20 kHz")
    by_du.invert_xaxis()
    figure.legend(loc="outside upper center", ncols=3)
