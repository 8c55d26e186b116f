"""The `study` report: separation distances, Monte Carlo probabilities and their CDF plots."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from burstbench.capture.digest import sha256_of
from burstbench.report.render.figure import COLOURS, GREY, legend_name
from burstbench.report.render.json_csv import record
from burstbench.report.view import MISSING, Plot, Section, Table, View, fixed, percent, table_of
from burstbench.report.views import study_budget, study_contact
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
    monte_carlo = [case for case in result.cases if isinstance(case, Probability)]
    notes = list(note_warnings(result))
    contacts = [case for case in result.cases if isinstance(case, Contact)]
    sections, csv = [], {}
    if contacts:
        sections += study_contact.sections(
            contacts, [_note_numbers(case, notes) for case in contacts]
        )
        csv = study_contact.records(contacts, result.name)
    if distances:
        sections.append(Section("Separation distance", tables=[_distance_table(distances, notes)]))
    if monte_carlo:
        step = len(COLOURS)
        caption = "The distribution of the interference: how often it is this far over the limit."
        plots = [
            Plot(
                f"cdf-{at // step + 1}",
                caption,
                partial(_draw, cases=monte_carlo[at : at + step], criterion=study.criterion),
                4.4,
            )
            for at in range(0, len(monte_carlo), step)[:_MOST_PLOTS]
        ]
        sections.append(
            Section("Monte Carlo", plots=plots, tables=[_probability_table(monte_carlo, notes)])
        )
    if lines := [*worked_back_lines(distances, monte_carlo), *study.notes]:
        title = "About the study"
        sections.append(Section(title, tables=[Table(title, ("remark",), [(x,) for x in lines])]))
    sections.append(study_budget.section(result.cases))
    return View(
        title="Sharing study",
        header=[("Study", result.name)],
        inputs=lambda: {path: sha for path in result.inputs for sha in sha256_of(path).values()},
        answer=answer(result),
        sections=sections,
        warnings=list(note_warnings(result).values()),
        settings={"study": study},
        csv=csv
        | {"link-budgets": study_budget.records(result.cases, result.name)}
        | {
            name: [
                record(case, ("populations", "link_budgets"), input=result.name) for case in cases
            ]
            for name, cases in (("separation", distances), ("monte-carlo", monte_carlo))
            if cases
        },
    )


def _note_numbers(case: CaseResult, notes: list[str]) -> str:
    return ",".join(str(notes.index(note) + 1) for note in case.notes)


def _metres(value: float | None) -> str:
    return MISSING if value is None else format_metres(value)


def _percent_range(shares: Sequence[float]) -> str:
    return "-".join(map(percent, shares)).replace("%-", "-") or MISSING


def _distance_table(cases: Sequence[Separation], notes: list[str]) -> Table:
    columns = {
        "case": [case.name for case in cases],
        "model": [(case.model or MISSING).removeprefix("extended-") for case in cases],
        "loss, dB": [fixed(case.required_loss_db) for case in cases],
        "distance": [distance_text(case) for case in cases],
        "range": [distance_range(case) or MISSING for case in cases],
        "past the horizon at": [_metres(case.horizon_passed_m) for case in cases],
        "published": [_metres(case.published_m) for case in cases],
        "extended Hata": [_metres(case.standard_model_m) for case in cases],
        "notes": [_note_numbers(case, notes) for case in cases],
    }
    return table_of("Separation distance", columns, ("case", "model", "notes"))


def _probability_table(cases: Sequence[Probability], notes: list[str]) -> Table:
    columns = {
        "case": [case.name for case in cases],
        "over limit": [percent(case.probability) for case in cases],
        "95% interval": [_percent_range(case.interval_95) for case in cases],
        "range": [_percent_range(case.probability_range or ()) for case in cases],
        "published": [percent(case.published_probability) for case in cases],
        "improvement, dB": [fixed(case.required_improvement_db) for case in cases],
        "published, dB": [fixed(case.published_improvement_db) for case in cases],
        "difference, dB": [fixed(case.difference_db, sign="+") for case in cases],
        "notes": [_note_numbers(case, notes) for case in cases],
    }
    return table_of("Monte Carlo", columns, ("case", "notes"))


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
