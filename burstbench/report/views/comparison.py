"""One interferer against several victims, in one plot and one table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from burstbench.evaluation.comparison import Comparison
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.merit import GRADES, MeritResult
from burstbench.report.view import (
    Answer,
    Findings,
    KeyFigure,
    Plot,
    Section,
    Table,
    View,
    fixed,
    labelled,
)
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view
from burstbench.report.views.merit_words import SCALE, most_lost_ms
from burstbench.text import short_names

Results = Sequence[DuResult] | Sequence[MeritResult]


def view(comparison: Comparison) -> View:
    results, names = comparison.results, _names(comparison.results)
    views = [du_view.view(r) if isinstance(r, DuResult) else merit_view.view(r) for r in results]
    both, kind = section(results, ""), next(iter(views[0].csv))
    rows = [
        {**row, "receiver": name}
        for name, own in zip(names, views, strict=True)
        for row in own.csv[kind]
    ]
    return replace(
        views[0],
        answer=_answer(results, names, both.tables[0]),
        findings=[Findings(n, own.findings[0].lines) for n, own in zip(names, views, strict=True)],
        findings_in_terminal=False,
        sections=[replace(both, tables=both.tables[1:])],
        warnings=labelled(
            [(n, own.warnings) for n, own in zip(names, views, strict=True)], "receivers"
        ),
        settings={**views[0].settings, "receiver": [result.receiver for result in results]},
        csv={kind: rows},
    )


def section(results: Results, suffix: str) -> Section:
    names, (name,) = _names(results), short_names([results[0].interferer.name])
    height_in = 4.0 + 0.2 * (len(names) // 3)
    if isinstance(results[0], DuResult):
        swept = cast(Sequence[DuResult], results)
        draw = partial(du_view.draw, results=swept, names=names)
        return Section(
            f"Required D/U for {name}, by receiver",
            [_OWN_LEVELS],
            [Plot(f"du{suffix}", du_view.CAPTION, draw, height_in)],
            tables=[_worst_table(swept, names), _sweep_table(swept, names)],
        )
    graded = cast(Sequence[MeritResult], results)
    plot = Plot(
        f"merit{suffix}",
        merit_view.CAPTION,
        partial(merit_view.draw, results=graded, names=names),
        height_in,
    )
    return Section(
        f"Merit for {name}, by receiver", [], [plot], tables=[_grade_table(graded, names)]
    )


_OWN_LEVELS = (
    "Each receiver is judged by its own criterion, at its own wanted level. Compare them by the "
    "harmful level: the bursts' power per 20 kHz at the antenna socket that just breaks it."
)


def _names(results: Results) -> list[str]:
    names = [result.receiver.name for result in results]
    return [name + f" ({at})" * (names.count(name) > 1) for at, name in enumerate(names, 1)]


def _answer(results: Results, names: Sequence[str], table: Table) -> Answer:
    (name,) = short_names([results[0].interferer.name])
    lead = f"{name} was replayed into {len(results)} modelled receivers."
    if isinstance(results[0], MeritResult):
        graded = cast(Sequence[MeritResult], results)
        reasons = [f"{n}: {r.no_merit}" for n, r in zip(names, graded, strict=True) if r.no_merit]
        checked = ["Merit has been checked against listeners only for FM."]
        return Answer([], [lead, SCALE], [table], [du_view.DEFINITION, *reasons, *checked])
    levels = sorted(
        (result.harmful_dbm, own)
        for own, result in zip(names, cast(Sequence[DuResult], results), strict=True)
        if result.harmful_dbm is not None
    )
    ends = dict(
        zip(("is hurt first", "stands the most"), (*levels[:1], *levels[1:][-1:]), strict=False)
    )
    return Answer(
        [KeyFigure(f"{dbm:.0f} dBm", f"per 20 kHz harms {own}") for dbm, own in ends.values()],
        [
            lead,
            *(f"{own} {words}: {dbm:.1f} dBm per 20 kHz." for words, (dbm, own) in ends.items()),
        ],
        [table],
        [du_view.DEFINITION, _OWN_LEVELS],
    )


def _worst_table(results: Sequence[DuResult], names: Sequence[str]) -> Table:
    headers = (
        "receiver",
        "criterion",
        "wanted, dBm",
        "worst D/U, dB",
        "at, kHz",
        "harmful level, dBm",
        "most speech lost, ms",
    )
    rows = [
        (
            *(name, result.criterion.limit, fixed(result.wanted_dbm)),
            du_view.value_text(result.worst),
            fixed(result.worst_offset_hz, 1, 1e3, "+"),
            "≥ " * bool(result.worst and result.worst.bound) + fixed(result.harmful_dbm),
            fixed(lost.points[-1].speech_lost_ms if (lost := result.speech_lost) else None, 0),
        )
        for name, result in zip(names, results, strict=True)
    ]
    return Table("The worst offset for each receiver", headers, rows, (0, 1))


def _sweep_table(results: Sequence[DuResult], names: Sequence[str]) -> Table:
    columns = [{point.offset_hz: point for point in result.points} for result in results]
    rows = [
        (fixed(hz, 1, 1e3, "+"), *(du_view.value_text(column.get(hz)) for column in columns))
        for hz in sorted(set().union(*columns))
    ]
    return Table("Required D/U, dB per 20 kHz", ("offset, kHz", *names), rows, ())


def _grade_table(results: Sequence[MeritResult], names: Sequence[str]) -> Table:
    headers = ("receiver", "merit alone", "lowest merit", "most speech lost, ms")
    rows = [
        (
            name,
            fixed(result.clean.merit),
            fixed(min((p.merit for p in result.curve if p.merit is not None), default=None)),
            fixed(most_lost_ms(result), 0),
            *(merit_view.verdict_text(result, key) for key in GRADES),
        )
        for name, result in zip(names, results, strict=True)
    ]
    return Table(
        "Merit for each receiver",
        (*headers, *(f"grade {key}" for key in GRADES)),
        rows,
        (0, -2, -1),
    )
