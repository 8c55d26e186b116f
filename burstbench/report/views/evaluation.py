"""The `evaluate` report: its sections and CSV tables, for one input or many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.per_input import Evaluated
from burstbench.evaluation.evaluate.summary import SummaryRow, device_names, warnings_of
from burstbench.report.render.json_csv import record
from burstbench.report.view import Record, Section, View
from burstbench.report.views import analysis as analysis_view
from burstbench.report.views import check as check_view
from burstbench.report.views import comparison as comparison_view
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views import (
    evaluation_answer,
    evaluation_plots,
    evaluation_tables,
)
from burstbench.report.views import merit as merit_view
from burstbench.report.views.header import header
from burstbench.report.views.spectrum_plot import spectrum_plots


def view(result: Evaluation) -> View:
    items, names = result.recordings, device_names(result.recordings, result.skipped)
    analyses = [item.analysis for item in items if item.analysis]
    alone = len(items) == 1 and not result.skipped
    receivers = [harm.du.receiver.name for harm in items[0].harms]
    common = View(
        title=f"Interference to {receivers[0] if len(receivers) == 1 else 'several receivers'}",
        header=header([a.setup for a in analyses], [a.started for a in analyses], names[0] * alone),
        inputs=lambda: _hashes(items),
        settings=_settings(items),
        csv=_tables(result),
    )
    if alone:
        return replace(
            common,
            answer=evaluation_answer.answer(result, names[0]),
            sections=[
                _findings(result, "Findings"),
                *_sections(items[0], names[0], ""),
                *evaluation_plots.path_loss(result),
            ],
            warnings=[*result.warnings, *evaluation_answer.shown_warnings(items[0])],
        )
    labels = [
        ", ".join(filter(None, (name, item.notes.get("point"))))
        for name, item in zip(names, items, strict=False)
    ]
    signals = Section("Signals", tables=[evaluation_tables.signals_table(result)])
    sections = [signals, *evaluation_plots.comparisons(result), *evaluation_plots.path_loss(result)]
    if result.victims:
        victims = cast(comparison_view.Results, result.victims.results)
        sections.append(comparison_view.section(victims, "-victims"))
    for number, (label, item) in enumerate(zip(labels, items, strict=True), 1):
        if not item.page:
            sections += _folded(item, label, number)
    return replace(
        common,
        answer=evaluation_answer.summary_answer(result),
        sections=sections,
        warnings=evaluation_answer.summary_warnings(result),
    )


def _hashes(items: Sequence[Evaluated]) -> dict[str, str]:
    hashes: dict[str, str] = {}
    for item in items:
        for name, digest in item.sha256.items():
            hashes[name if hashes.get(name, digest) == digest else f"{name} ({item.path})"] = digest
    return hashes


def _settings(items: Sequence[Evaluated]) -> Record:
    first = items[0]
    return {
        "inputs": [
            {
                **(analysis_view.describe_input(item.analysis) if item.analysis else {}),
                "device": item.device,
                "replayed": item.du.interferer,
            }
            for item in items
            if not item.page
        ],
        "detection": first.analysis and first.analysis.settings,
        "receiver": first.du.receiver,
        "other_receivers": [harm.du.receiver for harm in first.other_receivers],
        "du": first.du.settings,
        "merit": first.merit.settings,
        "speech": first.merit.speech,
        **(check_view.settings(first.check) if first.check else {}),
        "distances": first.distances and first.distances.settings,
        "repetition": first.speech.repetition if len(items) == 1 else None,
    }


def _tables(result: Evaluation) -> dict[str, list[Record]]:
    items = result.recordings
    tables = {"summary": [_summary_record(row) for row in result.summary]}
    tables |= analysis_view.csv_tables([item.analysis for item in items if item.analysis])
    tables |= {"du": [], "merit": [], "distances": [], "check": []}
    for item in items:
        marks = {"device": item.notes.get("dut"), "point": item.notes.get("point")}
        for harm in item.harms:
            du, more = harm.du, {**marks, "receiver": harm.du.receiver.name}
            own = {
                "du": du_view.records(item.path, (*du.points, *du.out_of_band)),
                "merit": merit_view.records(harm.merit),
                "distances": distance_view.records(item.path, harm.distances),
            }
            for name, rows in own.items():
                tables[name] += [{**row, **more} for row in rows]
        tables["check"] += (
            [{**r, **marks} for r in check_view.records(item.check)] if item.check else []
        )
    tables["distances"] = distance_view.in_column_order(tables["distances"])
    return {name: rows for name, rows in tables.items() if rows}


def _summary_record(row: SummaryRow) -> Record:
    return {**record(row, ("at",)), **{f"grade_at_{at.distance_m:g}m": at.grade for at in row.at}}


def _findings(one: Evaluation, title: str) -> Section:
    (item,) = one.recordings
    tables = [evaluation_tables.signals_table(one)]
    if item.distances:
        tables += distance_view.station_tables(item.distances, item.merit, item.speech.kind)
    return Section(title, tables=tables)


def _sections(item: Evaluated, name: str, suffix: str) -> list[Section]:
    sections = []
    if analysis := item.analysis:
        # The strongest of a kind is kept, which need not be in the transmission that was replayed.
        numbers = item.emitter.burst_numbers if item.emitter else ()
        spectra = spectrum_plots(analysis, suffix, numbers, item.du.receiver, item.check)
        sections.append(analysis_view.section(analysis, name, suffix, spectra=spectra))
    if item.other_receivers:
        sections.append(comparison_view.section([harm.du for harm in item.harms], suffix))
        sections.append(comparison_view.section([harm.merit for harm in item.harms], suffix))
    else:
        sections.append(du_view.section(item.du, name, suffix))
        sections.append(merit_view.section(item.merit, name, suffix))
    for at, harm in enumerate(item.harms):
        if harm.distances:
            label = harm.du.receiver.name if item.other_receivers else name
            own = suffix + f"-receiver-{at + 1}" * bool(at)
            sections.append(distance_view.section(harm.distances, harm.merit, label, own))
    return [*sections, *([check_view.section(item.check, name, suffix)] if item.check else ())]


def _folded(item: Evaluated, label: str, number: int) -> list[Section]:
    findings = _findings(Evaluation((item,)), f"Findings for {label}")
    notes = [*findings.notes, *(f"Warning: {warning}" for warning in warnings_of(item))]
    sections = [replace(findings, notes=notes), *_sections(item, label, f"-{number}")]
    return [replace(section, fold=f"{number}. {label}") for section in sections]
