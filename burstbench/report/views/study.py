"""How a study is shown."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from burstbench.capture.digest import sha256_of
from burstbench.report.render.data import record
from burstbench.report.render.figure import COLOURS, GREY, legend_name
from burstbench.report.view import MISSING, Plot, Section, Table, View, fixed, percent
from burstbench.report.views import study_contact
from burstbench.report.views.study_answer import (
    answer,
    distance_range,
    distance_text,
    note_warnings,
    worked_back_lines,
)
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.probability import Probability
from burstbench.sharing.separation import Separation
from burstbench.sharing.study import CaseResult, StudyResult
from burstbench.units import format_metres

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTS = 12


def view(result: StudyResult) -> View:
    study = result.study
    distances = [case for case in result.cases if isinstance(case, Separation)]
    chances = [case for case in result.cases if isinstance(case, Probability)]
    notes = list(note_warnings(result))
    contacts = [case for case in result.cases if isinstance(case, Contact)]
    sections, csv = [], {}
    if contacts:
        sections += study_contact.sections(contacts, [_marks(case, notes) for case in contacts])
        csv = study_contact.records(contacts, result.name)
    if distances:
        sections.append(Section("Separation distance", tables=[_distance_table(distances, notes)]))
    if chances:
        step = len(COLOURS)
        caption = "The distribution of the interference: how often it is this far over the limit."
        plots = [
            Plot(
                f"cdf-{at // step + 1}",
                caption,
                partial(_draw, cases=chances[at : at + step], criterion=study.criterion),
                4.4,
            )
            for at in range(0, len(chances), step)[:_MOST_PLOTS]
        ]
        sections.append(Section("Monte Carlo", plots=plots, tables=[_chance_table(chances, notes)]))
    if lines := [*worked_back_lines(distances, chances), *study.notes]:
        title = "About the study"
        sections.append(Section(title, tables=[Table(title, ("remark",), [(x,) for x in lines])]))
    return View(
        title="Sharing study",
        header=[("Study", result.name)],
        inputs=lambda: {path: sha for path in result.inputs for sha in sha256_of(path).values()},
        answer=answer(result),
        findings=[],
        sections=sections,
        warnings=list(note_warnings(result).values()),
        settings={"study": study},
        csv=csv
        | {
            name: [record(case, ("populations",), input=result.name) for case in cases]
            for name, cases in (("separation", distances), ("monte-carlo", chances))
            if cases
        },
    )


def _marks(case: CaseResult, notes: list[str]) -> str:
    return ",".join(str(notes.index(note) + 1) for note in case.notes)


def _metres(value: float | None) -> str:
    return MISSING if value is None else format_metres(value)


def _between(shares: Sequence[float]) -> str:
    return "-".join(map(percent, shares)).replace("%-", "-") or MISSING


def _without_empty(
    title: str, headers: Sequence[str], rows: list[list[str]], text: Sequence[str]
) -> Table:
    kept = [at for at in range(len(headers)) if any(row[at] not in (MISSING, "") for row in rows)]
    names = [headers[at] for at in kept]
    columns = [names.index(name) for name in text if name in names]
    return Table(title, names, [[row[at] for at in kept] for row in rows], columns)


def _distance_table(cases: Sequence[Separation], notes: list[str]) -> Table:
    headers = (
        *("case", "model", "loss, dB", "distance", "range", "published", "extended Hata"),
        "notes",
    )
    rows = [
        [
            case.name,
            (case.model or MISSING).removeprefix("extended-"),
            fixed(case.required_loss_db),
            distance_text(case),
            distance_range(case) or MISSING,
            *map(_metres, (case.published_m, case.standard_model_m)),
            _marks(case, notes),
        ]
        for case in cases
    ]
    return _without_empty("Separation distance", headers, rows, ("case", "model", "notes"))


def _chance_table(cases: Sequence[Probability], notes: list[str]) -> Table:
    headers = (
        "case",
        "over limit",
        "95% interval",
        "range",
        "published",
        "improvement, dB",
        "published, dB",
        "difference, dB",
        "notes",
    )
    rows = [
        [
            case.name,
            percent(case.probability),
            _between(case.interval_95),
            _between(case.probability_range or ()),
            percent(case.published_probability),
            fixed(case.required_improvement_db),
            fixed(case.published_improvement_db),
            fixed(case.difference_db, sign="+"),
            _marks(case, notes),
        ]
        for case in cases
    ]
    return _without_empty("Monte Carlo", headers, rows, ("case", "notes"))


def _draw(figure: "Figure", cases: Sequence[Probability], criterion: float) -> None:
    axes = figure.subplots()
    for case, colour in zip(cases, COLOURS, strict=False):
        levels_dbm, shares = case.curve
        axes.plot(
            levels_dbm - case.limit_dbm, 100 * shares, c=colour, label=legend_name(case.name, 70)
        )
    axes.axhline(100 * criterion, color=GREY, ls="--", lw=0.9)
    axes.axvline(0, color=GREY, ls="--", lw=0.9)
    axes.set(
        yscale="log",
        xlabel="Interference over the limit, dB",
        ylabel="Share of trials above (1 - CDF), %",
    )
    axes.set_xlim(left=min(max(axes.get_xlim()[0], -60), -5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    figure.legend(loc="outside upper center", ncols=2)
