"""The `study` report with its sweep, and the inputs that move each result most."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from burstbench.configs.lists import dotted
from burstbench.report.render.figure import COLOURS, legend_name
from burstbench.report.view import MISSING, Answer, Plot, Record, Section, Table, View, percent
from burstbench.report.views import study
from burstbench.report.views.study_answer import past_horizon
from burstbench.sharing.probability import Probability
from burstbench.sharing.review import Influence, SweepPoint
from burstbench.sharing.study import CaseResult, StudyResult
from burstbench.sharing.sweep import short_key, value_text
from burstbench.text import listed
from burstbench.units import counted, format_metres

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_LINES = 6, 20
_ROWS_IN_ANSWER = 12
_AXES = {
    "separation_m": ("Distance, m", 1),
    "probability": ("Over the limit, %", 100),
    "speech_lost_s_per_hour": ("Speech lost, s an hour", 1),
}
_STEPS = (
    "Each input is moved alone: a level, gain or loss by 3 dB, an angle by 5 degrees, the "
    "frequency by 10%, a loss's probability halfway to 1, and any other number by a factor of "
    "two. Inputs whose effects are mathematically equal share a row. A simulated case's changes "
    "are estimates from shorter runs with the same random numbers, so two that lie close "
    "together may be in either order. A ± gives the approximate sampling error, where a step "
    "needs new random numbers or a run has few hits."
)
Panels = dict[tuple[str, str], dict[str, list[tuple[float, float | None]]]]


def view(result: StudyResult) -> View:
    plain = study.view(result)
    sections, csv = list(plain.sections), {k: list(map(_flat, v)) for k, v in plain.csv.items()}
    answer = plain.answer and _with_strongest(plain.answer, result.cases)
    if "channels" in csv:
        swept = {case.name: case.swept for case in result.cases}
        csv["channels"] = [{**row, **swept.get(row["name"], {})} for row in csv["channels"]]
    if result.sweep:
        table = _sweep_table(result)
        tables = [] if answer and len(table.rows) <= _ROWS_IN_ANSWER else [table]
        sections.insert(0, Section("Sweep", plots=[_plot(result.sweep)], tables=tables))
        answer = answer and _with_sweep(answer, result, table)
        csv = {"sweep": _sweep_records(result)} | csv
    if ranked := [(case, one) for case in result.cases for one in case.sensitivity]:
        title = "The inputs that move each result most"
        table = _sensitivity_table(title, ranked)
        notes = [_STEPS]
        if count := sum(not case.sensitivity for case in result.cases):
            notes.append(f"No step gave a measurable change in {counted(count, 'case')}.")
        sections.append(Section(title, notes, tables=[table], fold=title * (len(ranked) > 30)))
        csv["sensitivity"] = [
            {"name": case.name, **vars(one), "same_as": list(one.same_as), **case.swept}
            for case, one in ranked
        ]
    used = {key for point in result.sweep for key in point.values}
    unused = [
        f"The list {key} bears on no case, so it was not swept."
        for key in (dotted(sweep.path) for sweep in result.study.sweeps)
        if key not in used
    ]
    return replace(
        plain, answer=answer, sections=sections, csv=csv, warnings=[*unused, *plain.warnings]
    )


def _flat(row: Record) -> Record:
    """Each swept value gets a column. The ranking has a file of its own."""
    kept = {key: value for key, value in row.items() if key not in ("swept", "sensitivity")}
    return {**kept, **row.get("swept", {})}


def _figure_text(figure: str, value: float | None) -> str:
    if value is None:
        return MISSING
    if figure == "separation_m":
        return format_metres(value)
    return percent(value) if figure == "probability" else f"{value:.4g} s an hour"


def _change_text(one: Influence) -> str:
    if one.figure == "probability":
        return f"{float(f'{100 * one.change:.2g}'):+g} points"
    if one.figure == "required_improvement_db":
        return f"{one.change:+.1f} dB"
    return "+-"[one.change < 0] + _figure_text(one.figure, abs(one.change))


def _change_cell(one: Influence) -> str:
    text = _change_text(one) + " of improvement" * (one.figure == "required_improvement_db")
    if one.chance_95:
        text += f" (±{_change_text(replace(one, change=one.chance_95))[1:]})"
    return text


def _sensitivity_table(title: str, ranked: Sequence[tuple[CaseResult, Influence]]) -> Table:
    rows = [
        (
            case.name * (one is case.sensitivity[0]),
            short_key(one.input),
            f"{one.step}, to {value_text(one.input, one.stepped_value)}",
            _change_cell(one),
            ", ".join(map(short_key, one.same_as)),
        )
        for case, one in ranked
    ]
    return Table(title, ("case", "input", "step", "change", "the same from"), rows, (0, 1, 2, 4))


def _with_strongest(answer: Answer, cases: Sequence[CaseResult]) -> Answer:
    """Adds a sentence for the case that the headline names, if only one has that name."""
    headline = " ".join([*answer.sentences[:1], *(one.label for one in answer.figures[:1])])
    named = [case for case in cases if f"for {case.name}" in headline]
    longest = max((len(case.name) for case in named), default=0)
    named = [case for case in named if len(case.name) == longest]
    if len(named) > 1:
        named = [case for case in named if f"{case.name} by {case.model}" in headline]
    if len(named) != 1 or not named[0].sensitivity or past_horizon(named[0]):
        return answer
    moves = "; ".join(
        f"{short_key(one.input)} {one.step}, {_change_text(one)}"
        + " (roughly)" * bool(one.chance_95)
        for one in named[0].sensitivity
    )
    what = "The first figure" if len(answer.figures) > 1 else "It"
    if named[0].sensitivity[0].figure == "required_improvement_db":
        what = "Its required improvement"
    return replace(answer, sentences=[*answer.sentences, f"{what} moves most with: {moves}."])


def _with_sweep(answer: Answer, result: StudyResult, table: Table) -> Answer:
    """The plain answer quotes the study's own figures, which are only each list's first value."""
    lists = {dotted(sweep.path): sweep.values for sweep in result.study.sweeps}
    quoted = {
        "criterion": f" {percent(result.study.criterion)}",
        "trials": f" {result.study.trials:,} trials",
        "frequency_hz": "At ",
    }
    stale = [text for key, text in quoted.items() if key in map(short_key, lists)]

    def kept(lines: Sequence[str]) -> list[str]:
        return [line for line in lines if not any(text in line for text in stale)]

    swept = [
        f"{short_key(key)} takes {counted(len(values), 'value')}, from "
        f"{value_text(key, min(values))} to {value_text(key, max(values))}."
        for key, values in lists.items()
    ]
    names = tuple(case.name for case in result.cases if case.swept)
    others = [t for t in answer.tables if not all(row[0].startswith(names) for row in t.rows)]
    return replace(
        answer,
        sentences=kept([*_meeting_the_criterion(result), *answer.sentences]),
        tables=[replace(table, rows=table.rows[:_ROWS_IN_ANSWER], title=_first_of(table))]
        + others * (len(result.sweep) < len(result.cases)),
        assumptions=[*kept(answer.assumptions), *swept],
    )


def _meeting_the_criterion(result: StudyResult) -> list[str]:
    """For one list in one Monte Carlo case: the values that pass over their whole range."""
    cases = [case for case in result.cases if isinstance(case, Probability) and case.swept]
    keys = {key for case in cases for key in case.swept}
    lines = {(point.case, point.name) for point in result.sweep if point.figure == "probability"}
    if len(keys) != 1 or len(lines) != 1:
        return []
    (key,), criterion = keys, result.study.criterion
    met = [
        value_text(key, case.swept[key])
        for case in cases
        if max(*case.interval_95, *(case.probability_range or ())) <= criterion
    ]
    said = f"The accepted {percent(criterion)} is met with {short_key(key)} at {listed(met)}."
    return [said] * bool(met)


def _first_of(table: Table) -> str:
    count = len(table.rows)
    return table.title + f", {_ROWS_IN_ANSWER} of {count}" * (count > _ROWS_IN_ANSWER)


def _sweep_table(result: StudyResult) -> Table:
    points = result.sweep
    rows = [{short_key(k): value_text(k, v) for k, v in point.values.items()} for point in points]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    words = {"probability": " over the limit", "speech_lost_s_per_hour": " lost"}
    cases = [case for case in result.cases if case.swept]
    several_models = len({case.model for case in cases if case.model}) > 1
    cells = [
        [
            name + f" by {case.model}" * (several_models and bool(case.model)),
            *(row.get(key, MISSING) for key in keys),
            past_horizon(case)
            or _figure_text(point.figure, point.result) + words.get(point.figure, ""),
        ]
        for point, case, row, name in zip(points, cases, rows, _names(points), strict=True)
    ]
    return Table("Sweep", ["case", *keys, "result"], cells, (0,))


def _names(points: Sequence[SweepPoint]) -> list[str]:
    """Cases that share a name get their number in the file."""
    numbers: dict[str, set[int]] = {}
    for point in points:
        numbers.setdefault(point.name, set()).add(point.case)
    return [f"{p.case}: " * (len(numbers[p.name]) > 1) + p.name for p in points]


def _sweep_records(result: StudyResult) -> list[Record]:
    keys = dict.fromkeys(key for point in result.sweep for key in point.values)
    return [
        {"case": point.case, "name": point.name, **keys, **point.values, point.figure: point.result}
        for point in result.sweep
    ]


def _plot(points: Sequence[SweepPoint]) -> Plot:
    """A case's longest list is along the axis, and each combination of the others is a line."""
    values: dict[str, set[float]] = {}
    for point in points:
        for key, value in point.values.items():
            values.setdefault(key, set()).add(value)
    panels: Panels = {}
    for point, name in zip(points, _names(points), strict=True):
        along = max(point.values, key=lambda key: len(values[key]))
        rest = [f"{short_key(k)}={value_text(k, v)}" for k, v in point.values.items() if k != along]
        lines = panels.setdefault((point.figure, short_key(along)), {})
        lines.setdefault(", ".join([name, *rest]), []).append((point.values[along], point.result))
    shown = {key: dict(list(panels[key].items())[:_MOST_LINES]) for key in panels}
    shown = dict(list(shown.items())[:_MOST_PANELS])
    caption = "Each case's result against the swept input that has the most values."
    if shown != panels:
        caption += " There are too many lines to show them all; the table has every case."
    heights_in = [max(2.8, 0.19 * len(lines) + 0.7) for lines in shown.values()]
    return Plot("sweep", caption, partial(_draw, panels=shown), sum(heights_in))


def _draw(figure: "Figure", panels: Panels) -> None:
    rows: Any = figure.subplots(len(panels), squeeze=False)
    for (axes,), ((result_key, key), lines) in zip(rows, panels.items(), strict=True):
        label, scale = _AXES[result_key]
        xs = [x for line in lines.values() for x, _ in line]
        in_mhz = key.endswith("_hz") and min(xs) >= 1e6
        for at, (name, line) in enumerate(lines.items()):
            line = sorted(line, key=lambda pair: pair[0])
            axes.plot(
                [x / (1e6 if in_mhz else 1) for x, _ in line],
                [float("nan") if y is None else y * scale for _, y in line],
                "o-" if at < len(COLOURS) else "s--",
                color=COLOURS[at % len(COLOURS)],
                ms=4,
                label=legend_name(name, 64),
            )
        axes.set(xlabel=key + ", in MHz" * in_mhz, ylabel=label)
        _scale(axes, [y for line in lines.values() for _, y in line if y is not None])
        if not key.endswith(("_db", "_dbm", "_dbi", "_deg")) and max(xs) > 30 * min(xs) > 0:
            axes.set_xscale("log")
        else:
            axes.locator_params("x", nbins=5)
        axes.xaxis.set_major_formatter("{x:.10g}")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8)


def _scale(axes: "Axes", values: list[float]) -> None:
    if values and max(values) > 30 * min(values) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    else:
        axes.set_ylim(bottom=0)
