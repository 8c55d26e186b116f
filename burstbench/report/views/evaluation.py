"""The main report."""

from collections.abc import Sequence
from functools import partial

from burstbench.evaluation.evaluate.evaluate import Evaluated, Evaluation
from burstbench.report.view import Findings, Plot, Record, Section, View, labelled
from burstbench.report.views import analysis as analysis_view
from burstbench.report.views import check as check_view
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view
from burstbench.text import short_names


def view(result: Evaluation) -> View:
    items, several = result.recordings, len(result.recordings) > 1
    names = short_names([item.path for item in items])
    named = list(zip(names, items, strict=True))
    sections = [_comparison(result, names)] if several else []
    for number, (name, item) in enumerate(named, 1):
        sections += _sections(item, name, f"-{number}" if several else "")
    first = items[0]
    findings = [Findings(name, _findings(item)) for name, item in named]
    receiver = f"The victim is the {first.du.receiver.name}, as a {first.du.link}."
    findings.append(Findings("Basis", [receiver, merit_view.findings(first.merit)[-1]]))
    return View(
        title="Interference to FM reception",
        findings=findings,
        sections=sections,
        warnings=labelled([(name, _warnings(item)) for name, item in named]),
        settings={
            "inputs": [
                {**analysis_view.describe_input(item.analysis), "replayed": item.du.interferer}
                for item in items
            ],
            "detection": first.analysis.settings,
            "receiver": first.du.receiver,
            "du": first.du.settings,
            "merit": first.merit.settings,
            "speech": first.merit.speech,
            **(check_view.settings(first.check) if first.check else {}),
            "distances": first.distances and first.distances.settings,
        },
        csv={
            **analysis_view.csv_tables([item.analysis for item in items]),
            "du": [
                row
                for item in items
                for row in du_view.records(item.path, (*item.du.points, *item.du.out_of_band))
            ],
            "merit": [row for item in items for row in merit_view.records(item.merit)],
            **_optional_tables(items),
        },
        tables_in_terminal=False,
    )


def _optional_tables(items: Sequence[Evaluated]) -> dict[str, list[Record]]:
    tables = {
        "check": [row for i in items if i.check for row in check_view.records(i.check)],
        "distances": [
            row for i in items if i.distances for row in distance_view.records(i.path, i.distances)
        ],
    }
    return {name: rows for name, rows in tables.items() if rows}


def _findings(item: Evaluated) -> list[str]:
    return [
        *analysis_view.findings(item.analysis),
        *du_view.findings(item.du),
        *merit_view.findings(item.merit)[:-1],
        *(distance_view.findings(item.distances, item.merit) if item.distances else ()),
        *(check_view.findings(item.check) if item.check else ()),
    ]


def _warnings(item: Evaluated) -> list[str]:
    parts = (item.analysis, item.du, item.merit, item.distances, item.check)
    return [warning for part in parts if part for warning in part.warnings]


def _sections(item: Evaluated, name: str, suffix: str) -> list[Section]:
    return [
        analysis_view.section(item.analysis, name, suffix),
        du_view.section(item.du, name, suffix),
        merit_view.section(item.merit, name, suffix),
        *([distance_view.section(item.distances, name, suffix)] if item.distances else ()),
        *([check_view.section(item.check, name, suffix)] if item.check else ()),
    ]


def _comparison(result: Evaluation, names: list[str]) -> Section:
    legend_in = 0.2 * (len(names) // 3)
    du = partial(du_view.draw, results=[item.du for item in result.recordings], names=names)
    merit = partial(
        merit_view.draw, results=[item.merit for item in result.recordings], names=names
    )
    plots = [
        Plot("du", du_view.CAPTION, du, 3.8 + legend_in),
        Plot("merit", merit_view.CAPTION, merit, 3.9 + legend_in),
    ]
    return Section("Comparison", plots=plots)
