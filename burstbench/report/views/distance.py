"""How separation distances are shown."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.evaluation.evaluate.distances import (
    FREE_SPACE,
    MODELS,
    OPEN_GROUND,
    Distance,
    Distances,
    StationReach,
)
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.report.render.data import record
from burstbench.report.render.figure import GREY, line_style
from burstbench.report.view import MISSING, KeyFigure, Plot, Record, Section, Table, fixed
from burstbench.units import format_hz, format_metres

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FIELD_TEST = (
    "For comparison: in MIC's field test, key fobs of -12 to -16 dBm EIRP needed 200 to 250 m of "
    "line of sight for grade 3."
)
_FIELD_TEST_M = (200, 250)
_NAMES = dict(zip(MODELS, ("free space", "open ground", "suburban", "urban"), strict=True))


def key_figure(result: Distances | None) -> KeyFigure:
    if not result:
        return KeyFigure("not known", "separation: it needs the EIRP")
    own = result.stations[0]
    return KeyFigure(_cell(result, own.worst), f"separation from {victim(own)}")


def headline(result: Distances | None) -> str:
    if not result:
        return (
            "How far the harm reaches depends on the radiated power (EIRP), which is not known: "
            "give --eirp, or record with a calibration at a known distance."
        )
    own, *others = result.stations
    if not own.worst:
        return "No offset gave a required D/U, so there is no distance for it."
    far = max(others, key=lambda one: (one.worst and one.worst.separation_m[OPEN_GROUND]) or 0)
    return (
        f"At {_eirp(result)} its bursts break into a weak signal from within "
        f"{_cell(result, own.worst)} of {victim(own)}, and {_cell(result, far.worst)} of a "
        f"{far.name} station, over open ground."
    )


def _eirp(result: Distances) -> str:
    return f"{result.eirp_dbm:.1f} dBm EIRP" + " or more" * result.eirp_clipped


def victim(station: StationReach) -> str:
    return f"a {station.gain_dbi:g} dBi antenna at {station.height_m:g} m"


def assumed(result: Distances) -> str:
    settings = result.settings
    return (
        f"The wanted signal arrives with {result.du_wanted_dbm:.1f} dBm for the D/U, and "
        f"{result.merit_wanted_dbm:.1f} dBm for the grades. "
        f"Distances take {result.eirp_20khz_dbm:.1f} dBm EIRP in the strongest 20 kHz at "
        f"{format_hz(result.frequency_hz)}, the device {settings.device_height_m:g} m high, "
        f"{settings.extra_loss_db:g} dB of extra loss, the victim's main beam, and the median loss "
        "of the extended Hata model. The named stations are those of the study by Japan's Ministry "
        "of Internal Affairs and Communications (MIC)."
    )


def station_table(result: Distances, merit: MeritResult) -> Table:
    squelched = any(station.squelch for station in result.stations)
    graded = [grade.grade for grade in result.grades if not merit.no_merit]
    headers = ["victim", "gain, dBi", "height, m", "for the D/U"]
    headers += [f"for grade {key}" for key in graded] + [
        "opens a noise squelch",
        "opens one by power",
    ] * squelched
    rows = [
        [
            *(station.name, f"{station.gain_dbi:g}", f"{station.height_m:g}"),
            _cell(result, station.worst),
            *(_grade_cell(result, grade, merit) for grade in station.grades if graded),
            *[_cell(result, station.squelch), _cell(result, station.squelch_by_power)] * squelched,
        ]
        for station in result.stations
    ]
    return Table("Separation over open ground", headers, rows, (0,))


def findings(result: Distances, merit: MeritResult) -> list[str]:
    own = result.stations[0]
    parts = [
        f"the D/U criterion needs {_cell(result, own.worst)} "
        f"({_cell(result, own.worst, FREE_SPACE)} in free space)"
    ] * bool(own.worst)
    parts += [
        f"for grade {grade.grade}: {_grade_cell(result, grade, merit)}"
        for grade in result.grades
        if not merit.no_merit
    ]
    parts += [f"the noise squelch opens within {_cell(result, own.squelch)}"] * bool(
        own.squelch and own.squelch.required_loss_db
    )
    if own.squelch_by_power and own.squelch_by_power.required_loss_db:
        parts.append(
            f"a squelch that goes by power opens within {_cell(result, own.squelch_by_power)}"
        )
    lead = f"At {_eirp(result)}, over open ground to {victim(own)}"
    return [f"{lead}, {'; '.join(parts)}.", FIELD_TEST] if parts else []


def records(name: str, result: Distances | None) -> list[Record]:
    if not result:
        return []
    own, *others = result.stations
    listed = [(own, "grade", one) for one in result.grades]
    listed += [(own, "du", one) for one in result.points]
    listed += [(s, "grade", one) for s in others for one in s.grades]
    listed += [(s, "du", s.worst) for s in others if s.worst]
    listed += [(s, "squelch", s.squelch) for s in result.stations if s.squelch]
    listed += [(s, "squelch_by_power", p) for s in result.stations if (p := s.squelch_by_power)]
    return [
        {**record(distance, ("separation_m", "range_m"), input=name)}
        | {f"{model}_m": metres for model, metres in distance.separation_m.items()}
        | {"criterion": criterion, "station": station.name}
        | {"victim_gain_dbi": station.gain_dbi, "victim_height_m": station.height_m}
        | {
            f"{model}_{end}_m": metres
            for model, ends in (distance.range_m or {}).items()
            for end, metres in zip(("nearest", "farthest"), ends, strict=True)
        }
        for station, criterion, distance in listed
    ]


def section(result: Distances, merit: MeritResult, name: str, suffix: str) -> Section:
    note = f"To {victim(result.stations[0])}. {assumed(result)} {FIELD_TEST}"
    headers = ("path loss, dB", *_NAMES.values())
    grades = [
        (f"grade {grade.grade}", fixed(grade.required_loss_db))
        + tuple(_grade_cell(result, grade, merit, model) for model in MODELS)
        for grade in result.grades
        if not merit.no_merit
    ]
    points = [
        (fixed(point.offset_hz, 1, 1e3, "+"), fixed(point.required_loss_db))
        + tuple(_cell(result, point, model) for model in MODELS)
        for point in result.points
    ]
    tables = [
        Table("Distance for each grade", ("to keep", *headers), grades, (0,)),
        Table("Distance for the D/U criterion", ("offset, kHz", *headers), points, ()),
    ]
    caption = "The distance at which the D/U criterion is met. Triangles are upper bounds."
    plots = [Plot(f"distance{suffix}", caption, partial(_draw, result=result))]
    return Section(
        f"Separation distance for {name}",
        [note],
        plots * bool(result.stations[0].worst),
        tables=tables,
    )


def bounded(metres: float, at_most: bool, at_least: bool) -> str:
    """Clipping can make the D/U too high and the EIRP too low at once, and then bounds nothing."""
    if at_most and at_least:
        return "not known"
    return "≤ " * at_most + "≥ " * at_least + format_metres(metres)


def _cell(result: Distances, distance: Distance | None, model: str = OPEN_GROUND) -> str:
    if distance is None or (metres := distance.separation_m[model]) is None:
        return MISSING
    return bounded(metres, bool(distance.limited_by), result.eirp_clipped)


def _grade_cell(
    result: Distances, distance: Distance, merit: MeritResult, model: str = OPEN_GROUND
) -> str:
    verdict = merit.required_du_verdict[distance.grade or ""]
    near_m, far_m = distance.range_m[model] if distance.range_m else (None, None)
    near = format_metres(near_m) if near_m else "0"
    span = f"{near} to {format_metres(far_m)}" if far_m else f"{near} or more"
    span += " or more" * bool(far_m and result.eirp_clipped)
    if distance.separation_m[model] is not None:
        return f"{_cell(result, distance, model)} ({span})"
    if verdict == "cannot_tell":
        return f"cannot tell ({span})" if far_m else "cannot tell"
    return {"holds": "none needed", "not_reached": "never reached"}.get(verdict, MISSING)


def plain_log_ticks(axis: "Axis") -> None:
    from matplotlib.ticker import LogLocator

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _draw(figure: "Figure", result: Distances) -> None:
    axes, points = figure.subplots(), sorted(result.points, key=lambda point: point.offset_hz)
    at_khz = [point.offset_hz / 1e3 for point in points]
    bound = np.array([bool(point.limited_by) for point in points])
    for index, model in enumerate(MODELS):
        style = line_style(index)
        metres = np.array([point.separation_m[model] or None for point in points], float)
        axes.plot(at_khz, np.where(bound, np.nan, metres), ms=3, label=_NAMES[model], **style)
        axes.plot(at_khz, np.where(bound, metres, np.nan), "v", color=style["color"], mfc="white")
    axes.axhspan(*_FIELD_TEST_M, color=GREY, alpha=0.3, lw=0, label="field test: fobs, grade 3")
    axes.set(yscale="log", xlabel="Offset of the interferer, kHz", ylabel="Distance, m")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=5)
