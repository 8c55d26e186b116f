"""The report of `du` or `merit` for several receivers, compared in one plot and table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from burstbench.evaluation.block.block import BlockResult
from burstbench.evaluation.comparison import Comparison
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.merit import GRADES, MeritResult
from burstbench.evaluation.noise_ranking import NoiseReversal, noise_reversals, receiver_names
from burstbench.report.view import (
    Answer,
    KeyFigure,
    Plot,
    Section,
    Table,
    View,
    facts_table,
    fixed,
    lost_text,
    offset_cell,
    warnings_by_input,
)
from burstbench.report.views import block_comparison, key_warnings
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view
from burstbench.report.views.merit_answer import (
    MERIT_WARNINGS,
    SCALE,
    conditions,
    du_cell,
    graded_sentence,
    most_lost_ms,
    with_error,
)
from burstbench.report.views.replay import interferer_label
from burstbench.text import short_names
from burstbench.units import counted

Results = Sequence[DuResult] | Sequence[MeritResult]


def view(comparison: Comparison) -> View:
    names = receiver_names(comparison.results)
    if isinstance(comparison.results[0], BlockResult):
        return block_comparison.view(cast(Sequence[BlockResult], comparison.results), names)
    results = cast(Results, comparison.results)
    views = [du_view.view(r) if isinstance(r, DuResult) else merit_view.view(r) for r in results]
    both, kind = section(results, ""), next(iter(views[0].csv))
    rows = [
        {**row, "receiver": name}
        for name, own in zip(names, views, strict=True)
        for row in own.csv[kind]
    ]
    warnings = warnings_by_input(
        [(n, own.warnings) for n, own in zip(names, views, strict=True)], "receivers"
    )
    return replace(
        views[0],
        answer=_answer(results, names, warnings),
        sections=[both],
        warnings=warnings,
        settings={**views[0].settings, "receiver": [result.receiver for result in results]},
        csv={kind: rows},
    )


def section(results: Results, suffix: str) -> Section:
    """All the receivers' curves and tables. `suffix` ends the plot's file name."""
    names, (name,) = receiver_names(results), short_names([results[0].interferer.name])
    height_in = 4.0 + 0.2 * (len(names) // 3)
    if isinstance(results[0], DuResult):
        swept = cast(Sequence[DuResult], results)
        draw = partial(du_view.draw, results=swept, names=names)
        return Section(
            f"Required D/U for {name}, by receiver",
            [_OWN_LEVELS, *_noise_notes(results)],
            [Plot(f"du{suffix}", du_view.CAPTION, draw, height_in)],
            tables=[
                _worst_table(swept, names),
                _sweep_table(swept, names),
                *(
                    facts_table(f"More about {own}", du_view.facts(result), in_terminal=False)
                    for own, result in zip(names, swept, strict=True)
                ),
            ],
        )
    graded = cast(Sequence[MeritResult], results)
    plot = Plot(
        f"merit{suffix}",
        merit_view.CAPTION,
        partial(merit_view.draw, results=graded, names=names),
        height_in,
    )
    rows = [
        (own, conditions(r) + (f" No merit can be given: {r.no_merit}" if r.no_merit else ""))
        for own, r in zip(names, graded, strict=True)
    ]
    tables = [
        _grade_table(graded, names),
        Table("Conditions", ("receiver", "conditions"), rows, (0, 1), in_terminal=False),
    ]
    return Section(f"Merit for {name}, by receiver", _noise_notes(results), [plot], tables=tables)


_OWN_LEVELS = (
    "Each receiver is judged by its own criterion, at its own wanted level. Compare them by the "
    "level that breaks in: the bursts' power per 20 kHz at the antenna socket."
)


def noise_sentence(reversals: Sequence[NoiseReversal]) -> str:
    """Names the first pair whose order hangs on their noise figures. Empty if there is none."""
    if not reversals:
        return ""
    first, others = reversals[0], len({(one.noisier, one.quieter) for one in reversals}) - 1
    by = "the level that breaks in" if first.by == "level" else "merit"
    return (
        f"The ranking by {by} depends on the noise figures: with equal ones, {first.noisier} and "
        f"{first.quieter} could change places"
        + f", as could {counted(others, 'more pair')}" * bool(others)
        + "."
    )


def _noise_notes(results: Results) -> list[str]:
    sentence = noise_sentence(noise_reversals(results))
    return [sentence] if sentence else []


def _answer(results: Results, names: Sequence[str], warnings: Sequence[str]) -> Answer:
    if isinstance(results[0], MeritResult):
        return _merit_answer(cast(Sequence[MeritResult], results), names, warnings)
    swept = list(zip(names, cast(Sequence[DuResult], results), strict=True))
    swept.sort(key=lambda pair: math.inf if pair[1].harmful_dbm is None else pair[1].harmful_dbm)
    name, first = swept[0]
    figure = KeyFigure("not found", "required D/U")
    if first.harmful_dbm is not None:
        figure = KeyFigure(f"{_level(first)} dBm", f"per 20 kHz breaks in first, on {name}")
    sentence = f"These are the levels at which {interferer_label(first.interferer)} breaks in"
    sentence += ", not the harm to speech. burstbench merit gives that."
    rows = [
        (own, fixed(result.noise_figure_db), du_view.value_text(result.worst), _level(result))
        for own, result in swept
    ]
    headers = ("receiver", "noise figure, dB", "required D/U, dB", "level, dBm")
    return Answer(
        key_warnings.attach_warnings(warnings, (figure, key_warnings.REPLAY)),
        [sentence, *_noise_notes(results)],
        [Table("At the worst offset", headers, rows, (0,))],
        [du_view.DEFINITION],
    )


def _level(result: DuResult) -> str:
    return "≥ " * bool(result.worst and result.worst.bound) + fixed(result.harmful_dbm)


def _merit_answer(
    results: Sequence[MeritResult], names: Sequence[str], warnings: Sequence[str]
) -> Answer:
    named = list(zip(names, results, strict=True))
    figures: list[tuple[KeyFigure, Sequence[str]]] = []
    # A poor link says nothing about the device, so it gives no headline.
    good_links = [(name, result) for name, result in named if not result.poor_link]
    if lost := [(ms, name) for name, r in good_links if (ms := most_lost_ms(r)) is not None]:
        lost_ms, name = max(lost)
        label = f"of speech lost by one transmission, the most, on {name}"
        value = lost_text(f"{lost_ms:.0f} ms", results[0].interferer.cut_off)
        kinds = key_warnings.of_speech_lost(*key_warnings.REPLAY, *key_warnings.LENGTH)
        figures.append((KeyFigure(value, label), kinds))
    if graded := [(name, result) for name, result in good_links if result.lowest_merit is not None]:
        name, worst = min(graded, key=lambda pair: pair[1].lowest_merit or 0.0)
        figure = KeyFigure(with_error(worst.lowest_merit, worst.error), f"lowest merit, on {name}")
        untested = MERIT_WARNINGS[: 1 if worst.checked_by_listeners else None]
        figures.append((figure, (*untested, *key_warnings.REPLAY)))
    sentences = [graded_sentence(results[0], f"{len(results)} receivers"), *_noise_notes(results)]
    if any(result.poor_link for result in results):
        sentences.append(
            "A link marked poor is under merit 4 with no interferer, so the device is not to "
            "blame. Give a stronger signal with --wanted."
        )
    rows = [
        (
            name,
            fixed(r.noise_figure_db),
            fixed(most_lost_ms(r), 0),
            fixed(r.lowest_merit),
            "poor" * r.poor_link,
        )
        for name, r in named
    ]
    headers = ("receiver", "noise figure, dB", "lost, ms", "merit", "link")[
        : 4 + (len(good_links) < len(named))
    ]
    rows_shown = [row[: len(headers)] for row in rows]
    table = Table("At close range", headers, rows_shown, (0, 4))
    return Answer(
        key_warnings.attach_warnings(warnings, *figures),
        sentences,
        [table],
        [du_view.DEFINITION, SCALE],
    )


def _worst_table(results: Sequence[DuResult], names: Sequence[str]) -> Table:
    headers = (
        "receiver",
        "criterion",
        "noise figure, dB",
        "sensitivity, dBm",
        "wanted, dBm",
        "worst D/U, dB",
        "at, kHz",
        "breaks in at, dBm",
        "most speech lost, ms",
    )
    rows = [
        (
            *(name, result.criterion.limit, fixed(result.noise_figure_db)),
            *(fixed(result.sensitivity_dbm), fixed(result.wanted_dbm)),
            du_view.value_text(result.worst),
            offset_cell(result.worst_offset_hz),
            _level(result),
            fixed(lost.points[-1].speech_lost_ms if (lost := result.speech_lost) else None, 0),
        )
        for name, result in zip(names, results, strict=True)
    ]
    return Table("The worst offset for each receiver", headers, rows, (0, 1))


def _sweep_table(results: Sequence[DuResult], names: Sequence[str]) -> Table:
    columns = [{point.offset_hz: point for point in result.points} for result in results]
    rows = [
        (offset_cell(hz), *(du_view.value_text(column.get(hz)) for column in columns))
        for hz in sorted(set().union(*columns))
    ]
    return Table("Required D/U, dB per 20 kHz", ("offset, kHz", *names), rows, ())


def _grade_table(results: Sequence[MeritResult], names: Sequence[str]) -> Table:
    headers = (
        "receiver",
        "noise figure, dB",
        "merit alone",
        "lowest merit",
        "most speech lost, ms",
    )
    rows = [
        (
            name,
            fixed(result.noise_figure_db),
            fixed(result.clean.merit),
            fixed(result.lowest_merit),
            fixed(most_lost_ms(result), 0),
            *(du_cell(result, key) for key in GRADES),
        )
        for name, result in zip(names, results, strict=True)
    ]
    return Table(
        "Merit for each receiver",
        (*headers, *(f"D/U for merit {key}, dB" for key in GRADES)),
        rows,
        (0, -2, -1),
    )
