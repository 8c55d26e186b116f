"""How required D/U is shown."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.configs.procedure import load_procedure
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.du.measure import DuPoint
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.report.render.data import record
from burstbench.report.render.figure import GREY, legend_name, line_style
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
    offset_text,
    percent,
)
from burstbench.report.views.replay import replay_view
from burstbench.text import short_names
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ANCHORS = {"center": "power centroid", "peak": "strongest 20 kHz"}
CAPTION = (
    "Required D/U against offset: higher is more harmful. Triangles are bounds, not values, "
    "and point to where the true figure lies. Dashed lines are modelled."
)
DEFINITION = (
    "D/U is the ratio of the desired signal to the undesired one, here the bursts' power in their "
    "strongest 20 kHz."
)


def view(result: DuResult) -> View:
    return replay_view(
        result,
        "Required D/U",
        findings(result),
        lambda name: section(result, name, ""),
        settings={"du": result.settings},
        csv={"du": records(result.interferer.name, (*result.points, *result.out_of_band))},
        answer=_answer(result),
    )


def _answer(result: DuResult) -> Answer:
    (name,) = short_names([result.interferer.name])
    figures, label = [key_figure(result)], result.interferer.emitter_label
    sentences = [f"The interferer is {name}" + (f": {label}." if label else "."), headline(result)]
    if result.worst and result.harmful_dbm is not None:
        level = f"{'≥ ' * bool(result.worst.bound)}{result.harmful_dbm:.1f} dBm"
        figures.append(KeyFigure(offset_text(result.worst.offset_hz), "the worst offset tried"))
        figures.append(KeyFigure(level, "per 20 kHz harms a weak signal"))
        sentences.append(
            f"Beside a wanted signal of {result.wanted_dbm:.1f} dBm, the harm begins when it "
            f"arrives with {level}; evaluate --eirp turns that into a distance."
        )
    if result.squelch and result.squelch.level_dbm is not None:
        figures.append(KeyFigure(f"{result.squelch.level_dbm:.1f} dBm", "opens the idle squelch"))
    return Answer(figures, sentences, assumptions=[f"{DEFINITION} Victim: {result.link}."])


def key_figure(result: DuResult) -> KeyFigure:
    value = f"{value_text(result.worst)} dB" if result.worst else "not found"
    return KeyFigure(value, "required D/U at the worst offset")


def headline(result: DuResult) -> str:
    if not result.worst:
        return f"No offset gave a required D/U ({_timing(result)})."
    steady, gapless = not result.interferer.bursts, result.settings.timing.lower() == "gapless"
    needs = (
        f"a weak station must arrive {in_words(result.worst_du_db or 0.0)} "
        f"{'it' if steady else 'the bursts'} to keep {result.criterion.limit}"
    )
    bound = " The recording gives only a bound, so less may do." * bool(result.worst.bound)
    if steady or gapless:
        return f"While it sends, {needs} and stay readable.{bound}"
    return f"With {_timing(result)}, {needs} on average; each burst breaks in sooner.{bound}"


def in_words(du_db: float) -> str:
    return f"{du_db:.1f} dB stronger than" if du_db >= 0 else f"at most {-du_db:.1f} dB weaker than"


def records(name: str, points: Sequence[DuPoint]) -> list[Record]:
    return [record(point, input=name) for point in points]


def findings(result: DuResult) -> list[str]:
    worst = result.worst
    lines = [f"No offset gave a required D/U ({_timing(result)}); the table says why."]
    where = (
        "the worst offset, " if result.settings.offsets_hz is None else "the worst offset tried, "
    )
    if worst:
        lines = [
            f"To keep {result.criterion.limit} the receiver needs a D/U of "
            f"{value_text(worst)} dB per 20 kHz at {where}{offset_text(worst.offset_hz)} "
            f"({_timing(result)})."
        ]
    beside = [point for point in result.out_of_band if point.required_du_db is not None]
    if beside:
        point = max(beside, key=lambda point: point.required_du_db or 0.0)
        lines.append(
            f"With the interferer on the band's edge, the worst channel outside the band that "
            f"the recording covers "
            f"({format_hz(point.channel_hz or 0)}) needs {value_text(point)} dB."
        )
    points = (*result.points, *result.out_of_band)
    if limits := [LIMIT_TEXT[point.limited_by] for point in points if point.limited_by]:
        lines.append(
            f"{len(limits)} of {len(points)} points are only bounds: "
            f"{'; '.join(dict.fromkeys(limits))}."
        )
    return [*lines, *_about_the_twin(result), *_about_lost_speech(result), *_about_squelch(result)]


def _about_the_twin(result: DuResult) -> list[str]:
    twin = result.twin
    if not twin or twin.withheld:
        return [twin.statement] if twin else []
    lines = [" ".join([twin.statement, *twin.notes])]
    if twin.occupied_bandwidth_hz and not result.interferer.occupied_bandwidth_hz:
        lines.append(f"Its 99% bandwidth is {format_hz(twin.occupied_bandwidth_hz)} (modelled).")
    beside = [point for point in result.out_of_band if point.twin_du_db is not None]
    if point := max(beside, key=lambda point: point.twin_du_db or 0.0, default=None):
        lines.append(
            f"By the twin, of the channels outside the band that are only bounds, the worst "
            f"({format_hz(point.channel_hz or 0)}) needs {fixed(point.twin_du_db)} dB (modelled)."
        )
    return lines


def _about_lost_speech(result: DuResult) -> list[str]:
    if not (lost := result.speech_lost):
        return []
    point = lost.points[-1]
    frames = f" ({point.voice_frames_lost:.1f} voice frames)" if point.voice_frames_lost else ""
    return [
        f"At the worst offset and a D/U of {point.du_db:g} dB, one event of {lost.event_ms:.0f} ms "
        f"on the air takes {point.speech_lost_ms:.0f} ms of speech{frames}."
    ]


def _about_squelch(result: DuResult) -> list[str]:
    if not (opening := result.squelch):
        return []
    text = "With no wanted signal, the squelch"
    if opening.level_dbm is not None:
        text += f" opens at {opening.level_dbm:.1f} dBm per 20 kHz"
        text += f", for {opening.open_ms:.0f} ms an event" if opening.open_ms else ""
    else:
        text += " has no opening level"
    text += f": {opening.note}." if opening.note else "."
    text += f" Limited by {LIMIT_TEXT[opening.limited_by]}." if opening.limited_by else ""
    if opening.by_power_dbm is not None:
        text += f" One that goes by power alone opens at {opening.by_power_dbm:.1f} dBm."
    return [text]


def _timing(result: DuResult) -> str:
    if not result.interferer.bursts:
        return "interferer always on"
    if result.settings.timing.lower() == "gapless":
        return "bursts looped without gaps"
    return f"bursts at {percent(result.interferer.duty_cycle)} duty"


def value_text(point: DuPoint | None) -> str:
    if point is None:
        return MISSING
    if point.bound:
        return f"{'≤' if point.bound == 'upper' else '≥'} {fixed(point.bound_db)}"
    return fixed(point.required_du_db)


def section(result: DuResult, name: str, suffix: str) -> Section:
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
            [
                (fixed(point.offset_hz, 1, 1e3, "+"), *_cells(point, twinned))
                for point in result.points
            ],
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
        tables.append(Table("For each event, at the worst offset", columns, rows, ()))
    plot = Plot(f"du{suffix}", CAPTION, partial(draw, results=[result], names=[name]))
    return Section(f"Required D/U for {name}", [note], [plot], tables=tables)


def _cells(point: DuPoint, twinned: bool) -> tuple[str, ...]:
    mark = "≤ " if point.bound == "upper" else ""
    others = (point.required_du_total_db, point.required_du_channel_db)
    return (
        value_text(point),
        *(fixed(value) if value is None else mark + fixed(value) for value in others),
        fixed(point.spread_db, 2),
        *[fixed(point.twin_du_db)] * twinned,
        LIMIT_TEXT[point.limited_by] if point.limited_by else "",
    )


def draw(figure: "Figure", results: Sequence[DuResult], names: Sequence[str]) -> None:
    axes = figure.subplots()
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
    axes.set_xlabel(f"Offset of the interferer's {ANCHORS[results[0].settings.align]}, kHz")
    axes.set_ylabel("Required D/U, dB per 20 kHz")
    figure.legend(loc="outside upper center", ncols=3)


def _draw_twin(axes: "Axes", points: Sequence[DuPoint], colour: str) -> None:
    """Each modelled stretch is joined to the measured points beside it."""
    modelled = np.array([point.twin_du_db for point in points], float)
    measured = np.array([None if p.limited_by else p.required_du_db for p in points], float)
    own = np.isfinite(modelled)
    beside = np.convolve(own, [1, 1, 1])[1:-1] > 0
    at_khz = [point.offset_hz / 1e3 for point in points]
    values = np.where(own, modelled, np.where(beside, measured, np.nan))
    axes.plot(at_khz, values, "--", marker=".", ms=3, markevery=own, color=colour, lw=1.3)
