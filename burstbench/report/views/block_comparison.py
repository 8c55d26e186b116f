"""The report of `block` for several receivers, compared in one plot and table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from burstbench.evaluation.block.block import BlockResult
from burstbench.evaluation.block.blocking_range import BlockingRange
from burstbench.evaluation.block.sweep import BlockPoint
from burstbench.report.view import (
    MISSING,
    Answer,
    KeyFigure,
    Plot,
    Record,
    Section,
    Table,
    View,
    offset_cell,
    offset_text,
    table_of,
    warnings_by_input,
)
from burstbench.report.views import block, key_warnings
from burstbench.report.views.block_plots import draw_compared

_MARKS = "* marks an overloaded receiver, and a dash an offset not tried or without a figure."


def view(results: Sequence[BlockResult], names: Sequence[str]) -> View:
    views = dict(zip(names, map(block.view, results), strict=True))
    warnings = warnings_by_input([(n, own.warnings) for n, own in views.items()], "receivers")
    csv: dict[str, list[Record]] = {}
    for name, own in views.items():
        for kind, rows in own.csv.items():
            csv.setdefault(kind, []).extend({**row, "receiver": name} for row in rows)
    assumptions = warnings_by_input(
        [(name, own.answer.assumptions) for name, own in views.items() if own.answer], "receivers"
    )
    first = views[names[0]]
    return replace(
        first,
        answer=replace(_answer(results, names, warnings), assumptions=assumptions),
        sections=[
            _section(results, names),
            *(
                _of_one(section, name, number)
                for number, (name, own) in enumerate(views.items(), 1)
                for section in own.sections
            ),
        ],
        warnings=warnings,
        settings={**first.settings, "receiver": [result.receiver for result in results]},
        csv=csv,
    )


def _answer(
    results: Sequence[BlockResult], names: Sequence[str], warnings: Sequence[str]
) -> Answer:
    device, other = block.signal_names(results[0])
    found = [(name, one.worst) for name, one in zip(names, results, strict=True) if one.worst]
    figure = KeyFigure("none", "required C/I")
    if found:
        name, worst = max(found, key=lambda pair: pair[1].required_ci_db or 0.0)
        label = f"required C/I, the highest, on {name} at {offset_text(worst.offset_hz)}"
        figure = KeyFigure(f"{block.ci_text(worst)} dB", label)
    sentences = [f"{len(results)} modelled receivers listen to {device} while {other} interferes."]
    if len({result.wanted_dbm for result in results}) > 1:
        sentences.append("Each has its own wanted level; --wanted gives them the same.")
    columns = {
        "receiver": names,
        "worst C/I, dB": [_ci_cell(result.worst) for result in results],
        "at image, dB": [_image_cell(result) for result in results],
        "works beyond": [
            _range_cell(block.farthest(r.reach)) if r.reach else MISSING for r in results
        ],
    }
    tables = [table_of("Each receiver", columns, ("receiver",))]
    if results[0].settings.offsets_hz is not None:
        tables.append(_ci_table(results, names))
    if any("*" in cell for table in tables for row in table.rows for cell in row[1:]):
        sentences.append("* marks overload.")
    return Answer(
        key_warnings.attach_warnings(warnings, (figure, block.CI_WARNINGS)), sentences, tables
    )


def _section(results: Sequence[BlockResult], names: Sequence[str]) -> Section:
    caption = "Required C/I for 10% of frames lost: higher is more harmful."
    notes, tables = [_MARKS], [_ci_table(results, names)]
    ranges = [
        {one.offset_hz: _range_cell(one) for one in (result.reach.ranges if result.reach else ())}
        for result in results
    ]
    if any(ranges):
        notes.append(block.RANGE_NOTE)
        tables.append(_by_offset("The device works with the blocker beyond", names, ranges))
    plot = Plot("block", caption, partial(draw_compared, results=results, names=names))
    return Section("Required C/I by receiver", notes, [plot], tables=tables)


def _of_one(section: Section, name: str, number: int) -> Section:
    """One receiver's own section, for the page."""
    return replace(
        section,
        title=f"{name}: {section.title}",
        plots=[replace(plot, name=f"{plot.name}-{number}") for plot in section.plots],
        fold="Each receiver",
    )


def _ci_table(results: Sequence[BlockResult], names: Sequence[str]) -> Table:
    columns = [{point.offset_hz: _ci_cell(point) for point in one.points} for one in results]
    return _by_offset("Required C/I, dB", names, columns)


def _by_offset(title: str, names: Sequence[str], columns: Sequence[Mapping[float, str]]) -> Table:
    rows = [
        (offset_cell(hz), *(column.get(hz, MISSING) for column in columns))
        for hz in sorted({hz for column in columns for hz in column})
    ]
    return Table(title, ("offset, kHz", *names), rows, ())


def _ci_cell(point: BlockPoint | None) -> str:
    return "*" * point.overloaded + block.ci_text(point) if point else MISSING


def _image_cell(result: BlockResult) -> str:
    receiver = result.receiver
    if receiver.image_rejection_db is None:
        return "none" if receiver.intermediate_frequency_hz == 0 else "unknown"
    return _ci_cell(block.image_point(result))


def _range_cell(one: BlockingRange) -> str:
    return "*" * one.overloaded + block.range_text(one)
