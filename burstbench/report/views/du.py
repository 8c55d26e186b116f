"""The `du` report: required D/U against offset, with its bounds and the squelch level."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.configs.procedure import load_procedure
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.du_search.search import DuPoint
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.interferer.interferer import BUILT_IN
from burstbench.report.render.figure import GREY, legend_name, line_style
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
    facts_table,
    fixed,
    offset_cell,
    offset_text,
    percent,
)
from burstbench.report.views import key_warnings
from burstbench.report.views.replay import interferer_label, limit_cell, replay_view
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ANCHORS = {"center": "power centroid", "peak": "strongest 20 kHz"}
CAPTION = (
    "Required D/U against offset. Where it is higher, a weaker burst breaks in. Triangles are "
    "bounds, not values, and point to where the true figure lies. Dashed lines are modelled."
)
DEFINITION = (
    "D/U is the ratio of desired to undesired power; U is the bursts' power in their strongest "
    "20 kHz."
)
_UNCHECKED = " (unchecked)"
REMEDIES = {  # Clipping has a warning of its own.
    "recording_noise": " Record from closer.",
    "recording_bandwidth": " Record at a higher sample rate.",
}


def view(result: DuResult) -> View:
    return replay_view(
        result,
        "Required D/U",
        _answer(result),
        lambda name: section(result, name, ""),
        settings={"du": result.settings},
        csv={"du": records(result.interferer.name, (*result.points, *result.out_of_band))},
    )


def _answer(result: DuResult) -> Answer:
    worst, asked = result.worst, result.settings.offsets_hz is not None
    tables = [_offset_table(result)] if asked or not worst else []
    assumptions = [f"{DEFINITION} Victim: {result.link}."]
    if not worst:
        figure = KeyFigure("not found", "required D/U")
        said = (
            f"No offset gave a value for {interferer_label(result.interferer)} ({_timing(result)})."
        )
        return Answer(
            key_warnings.attach_warnings(result.warnings, (figure, key_warnings.REPLAY)),
            [said],
            tables,
            assumptions,
        )
    where = f"at the worst offset{' tried' * asked}, {offset_text(worst.offset_hz)}"
    figure = KeyFigure(f"{value_text(worst)} dB", f"required D/U {where}", _bound_warnings(worst))
    figures = key_warnings.attach_warnings(result.warnings, (figure, key_warnings.REPLAY))
    if result.harmful_dbm is not None:
        level = f"{'≥ ' * bool(worst.bound)}{result.harmful_dbm:.1f} dBm"
        label = f"per 20 kHz breaks in on a signal of {result.wanted_dbm:.1f} dBm"
        figures.append(KeyFigure(level, label))
    if result.squelch and result.squelch.level_dbm is not None:
        figures.append(KeyFigure(f"{result.squelch.level_dbm:.1f} dBm", "opens the idle squelch"))
    elif result.squelch and result.squelch.ctcss_hz:
        label = f"the idle receiver, which needs CTCSS at {result.squelch.ctcss_hz:g} Hz"
        figures.append(KeyFigure("does not key", label))
    return Answer(figures, _explanation(result), tables, assumptions)


def _bound_warnings(point: DuPoint) -> list[str]:
    if not (limit := point.limited_by):
        return []
    return [f"Only a bound, set by {LIMIT_TEXT[limit]}.{REMEDIES.get(limit, '')}"]


def _explanation(result: DuResult) -> list[str]:
    name = interferer_label(result.interferer)
    fails = f"the {result.receiver.name} no longer keeps {result.criterion.limit}"
    if _continuous(result):
        return [f"Under this D/U, with {name} always on, {fails}."]
    if result.settings.timing.lower() != "gapless":
        return [
            f"Under this D/U, with {name} at {percent(result.interferer.duty_cycle)} duty, "
            f"{fails} on average. A single burst breaks in at a higher D/U."
        ]
    audible = result.speech_lost or result.clean_sinad_db is not None
    return [
        f"Under this D/U, a burst of {name} {'can be heard to break' if audible else 'breaks'} "
        f"in: while it lasts, {fails}.",
        "The bursts were looped without gaps, so this is not the harm to speech. "
        "burstbench merit gives that.",
    ]


def _twin_text(point: DuPoint) -> str:
    return fixed(point.twin_du_db) + _UNCHECKED * point.beyond_checked_span


def _offset_table(result: DuResult) -> Table:
    twinned = any(point.twin_du_db is not None for point in result.points)
    limited = any(point.limited_by for point in result.points)
    headers = ["offset, kHz", "D/U, dB", *["twin, dB"][:twinned], *["limited by"][:limited]]
    rows = [
        [
            *(offset_cell(point.offset_hz), value_text(point)),
            *[_twin_text(point)][:twinned],
            *[limit_cell(point.limited_by)][:limited],
        ]
        for point in result.points
    ]
    return Table("At each offset", headers, rows, (-1,) * limited)


def records(name: str, points: Sequence[DuPoint]) -> list[Record]:
    """The rows of du.csv, for input `name`."""
    return [record(point, input=name) for point in points]


def facts(result: DuResult) -> list[tuple[str, str]]:
    """What the tables by offset do not show."""
    rows = [("timing", _timing(result))]
    adjacent = [point for point in result.out_of_band if point.required_du_db is not None]
    if point := max(adjacent, key=lambda point: point.required_du_db or 0.0, default=None):
        found = f"{value_text(point)} dB at {format_hz(point.channel_hz or 0)}"
        rows.append(("worst recorded channel outside the band", found))
    return [*rows, *_twin_facts(result), *_squelch_facts(result)]


def _twin_facts(result: DuResult) -> list[tuple[str, str]]:
    twin = result.twin
    if not twin or twin.withheld:
        return [("twin", twin.statement)] if twin else []
    rows = [("twin", " ".join([twin.statement, *twin.notes]))]
    if twin.occupied_bandwidth_hz and not result.interferer.occupied_bandwidth_hz:
        basis = "modelled" + ", and wider than was checked" * twin.bandwidth_beyond_span
        rows.append(("99% bandwidth", f"{format_hz(twin.occupied_bandwidth_hz)} ({basis})"))
    adjacent = [point for point in result.out_of_band if point.twin_du_db is not None]
    if point := max(adjacent, key=lambda point: point.twin_du_db or 0.0, default=None):
        found = f"{_twin_text(point)} dB at {format_hz(point.channel_hz or 0)} (modelled)"
        rows.append(("worst other channel outside the band", found))
    return rows


def _squelch_facts(result: DuResult) -> list[tuple[str, str]]:
    if not (opening := result.squelch):
        return []
    text = "With no wanted signal, it"
    if opening.level_dbm is not None:
        text += f" opens at {opening.level_dbm:.1f} dBm per 20 kHz"
        text += f", for {opening.open_ms:.0f} ms a transmission" if opening.open_ms else ""
    else:
        text += " has no opening level"
    text += f": {opening.note}." if opening.note else "."
    text += f" Limited by {LIMIT_TEXT[opening.limited_by]}." if opening.limited_by else ""
    if opening.by_power_dbm is not None:
        text += f" A squelch that measures only power opens at {opening.by_power_dbm:.1f} dBm."
    if opening.ctcss_hz:
        text += (
            " The CTCSS decoder is assumed to close as slowly as it opens, so after a long "
            "transmission the speech lost includes the time to reopen."
        )
    return [("squelch", text)]


def _continuous(result: DuResult) -> bool:
    return result.interferer.name in BUILT_IN


def _timing(result: DuResult) -> str:
    if _continuous(result):
        return "interferer always on"
    if result.settings.timing.lower() == "gapless":
        return "bursts looped without gaps"
    return f"bursts at {percent(result.interferer.duty_cycle)} duty"


def value_text(point: DuPoint | None) -> str:
    """The required D/U in dB, with ≤ or ≥ if it is only a bound; without the unit."""
    if point is None:
        return MISSING
    # On a recording's point the mark belongs to the twin's value beside it.
    mark = _UNCHECKED * (point.beyond_checked_span and point.twin_du_db is None)
    if point.bound:
        return f"{'≤' if point.bound == 'upper' else '≥'} {fixed(point.bound_db)}{mark}"
    return fixed(point.required_du_db) + mark


def section(result: DuResult, name: str, suffix: str) -> Section:
    """The procedure, plot and tables. `suffix` ends the plot's file name."""
    procedure = load_procedure(result.settings.procedure)
    reference = (
        "from an outside generator has a level that was not checked"
        if result.reference_dbm is None
        else f"gives {result.criterion.reference} at {result.reference_dbm:.1f} dBm"
    )
    note = (
        f"{procedure.name}; {result.receiver.name} ({result.link}). The wanted signal, "
        f"{result.criterion.signal}, {reference}. At {result.wanted_dbm:.1f} dBm it gives "
        f"{result.criterion.clean}, and the interferer is raised "
        f"until that becomes {result.criterion.limit}. U is the in-burst mean power in "
        "the interferer's strongest 20 kHz, and the offset is that of its "
        f"{ANCHORS[result.settings.align]} from the wanted signal."
    )
    headers: tuple[str, ...] = (
        "D/U per 20 kHz, dB",
        "to total, dB",
        "in channel, dB",
        "spread, dB",
    )
    twinned = any(p.twin_du_db is not None for p in (*result.points, *result.out_of_band))
    headers += ("twin (modelled), dB",) * twinned + ("limited by",)
    tables = [
        Table(
            "Required D/U",
            ("offset, kHz", *headers),
            [(offset_cell(point.offset_hz), *_cells(point, twinned)) for point in result.points],
        ),
        Table(
            "Out of band, with the interferer's 99% band on the band's edge",
            ("channel, MHz", *headers),
            [
                (fixed(point.channel_hz, 4, 1e6), *_cells(point, twinned))
                for point in result.out_of_band
            ],
        ),
    ]
    if lost := result.speech_lost:
        rows = [
            (fixed(point.du_db, 0), fixed(point.speech_lost_ms, 0), fixed(point.voice_frames_lost))
            for point in lost.points
        ]
        columns = ("D/U, dB", "speech lost, ms", "voice frames lost")
        title = f"For one transmission of {lost.event_ms:.0f} ms on the air, at the worst offset"
        tables.append(Table(title, columns, rows, ()))
    tables.append(facts_table("More about the replay", facts(result)))
    plot = Plot(f"du{suffix}", CAPTION, partial(draw, results=[result], names=[name]))
    return Section(f"Required D/U for {name}", [note], [plot], tables=tables)


def _cells(point: DuPoint, twinned: bool) -> tuple[str, ...]:
    mark = "≤ " if point.bound == "upper" else ""
    others = (point.required_du_total_db, point.required_du_channel_db)
    return (
        value_text(point),
        *(fixed(value) if value is None else mark + fixed(value) for value in others),
        fixed(point.spread_db, 2),
        *[_twin_text(point)] * twinned,
        limit_cell(point.limited_by),
    )


def draw(figure: "Figure", results: Sequence[DuResult], names: Sequence[str]) -> None:
    """Required D/U against offset, a line for each result."""
    draw_on(figure.subplots(), results, names)
    figure.legend(loc="outside upper center", ncols=3)


def draw_on(axes: "Axes", results: Sequence[DuResult], names: Sequence[str]) -> None:
    """The lines carry labels, and the legend is left to the caller."""
    bounds = {"upper": ("v", "at most"), "lower": ("^", "at least (not recorded)")}
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        style = line_style(index)
        colour = style["color"]
        points = sorted(result.points, key=lambda point: point.offset_hz)
        at_khz = [point.offset_hz / 1e3 for point in points]
        values = np.array([None if p.limited_by else p.required_du_db for p in points], float)
        upper = np.array([p.bound_db if p.bound == "upper" else None for p in points], float)
        axes.plot(at_khz, np.fmax(values, upper), ":", color=colour, lw=1)
        axes.plot(at_khz, values, ms=4, label=legend_name(name), **style)
        _draw_twin(axes, points, colour)
        for bound, (marker, _) in bounds.items():
            marks = np.array([p.bound_db if p.bound == bound else None for p in points], float)
            axes.plot(at_khz, marks, marker, color=colour, mfc="white")
    for bound, (marker, label) in bounds.items():
        if any(point.bound == bound for result in results for point in result.points):
            axes.plot([], [], marker, color=GREY, mfc="white", label=label)
    if any(point.twin_du_db is not None for result in results for point in result.points):
        axes.plot([], [], "--", color=GREY, label="modelled, from the twin")
    if any(point.beyond_checked_span for result in results for point in result.points):
        axes.plot([], [], "x", color=GREY, label="twin, beyond its checked span")
    axes.set_xlabel(f"Offset of the interferer's {ANCHORS[results[0].settings.align]}, kHz")
    axes.set_ylabel("Required D/U, dB per 20 kHz")


def _draw_twin(axes: "Axes", points: Sequence[DuPoint], colour: str) -> None:
    """Each modelled stretch is joined to the measured points beside it."""
    modelled = np.array([point.twin_du_db for point in points], float)
    measured = np.array([None if p.limited_by else p.required_du_db for p in points], float)
    own = np.isfinite(modelled)
    adjacent = np.convolve(own, [1, 1, 1])[1:-1] > 0
    at_khz = [point.offset_hz / 1e3 for point in points]
    values = np.where(own, modelled, np.where(adjacent, measured, np.nan))
    axes.plot(at_khz, values, "--", marker=".", ms=3, markevery=own, color=colour, lw=1.3)
    unchecked = [point.beyond_checked_span for point in points]
    axes.plot(at_khz, np.where(unchecked, np.fmin(modelled, measured), np.nan), "x", color=colour)
