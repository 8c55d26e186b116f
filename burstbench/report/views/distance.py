"""Separation distances in the `evaluate` report: tables, plot and CSV rows."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.configs.study import Model
from burstbench.evaluation.evaluate.device_table import DeviceKind
from burstbench.evaluation.evaluate.distances import (
    FREE_SPACE,
    LINE_OF_SIGHT,
    MODELS,
    OPEN_GROUND,
    SRD_MODELS,
    Distance,
    Distances,
    StationReach,
)
from burstbench.evaluation.merit.curve import MeritLimits
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.report.render.figure import line_style
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    MISSING,
    Plot,
    Record,
    Section,
    Table,
    fixed,
    offset_cell,
    warnings_containing,
)
from burstbench.sharing.propagation import SRD_FARTHEST_M, SRD_HIGHEST_M
from burstbench.units import format_hz, format_metres

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FIELD_TEST: dict[DeviceKind | None, str] = {
    "sensor": "In MIC's field test, tyre sensors of -9 dBm EIRP left merit 4 or better at 8 m.",
    "fob": "In MIC's field test, key fobs of -12 to -16 dBm EIRP needed 200 to 250 m for merit 3.",
}
# Each model's short name, and the ground that it fits.
_GROUNDS: dict[Model, tuple[str, str]] = {
    FREE_SPACE: ("free space", "high, clear antennas"),
    LINE_OF_SIGHT: ("line of sight", "a clear car park or road"),
    "hata-srd-open": ("SRD open", "fields, nearly in sight"),
    "hata-srd-suburban": ("SRD suburban", "suburbs, nearly in sight"),
    "hata-srd-urban": ("SRD urban", "a city, nearly in sight"),
    OPEN_GROUND: ("open ground", "fields, out of sight"),
    "extended-hata-suburban": ("suburban", "suburbs, out of sight"),
    "extended-hata-urban": ("urban", "a city, out of sight"),
}


def for_merit_3(
    result: Distances, merit: MeritResult, held: bool = False, model: Model | None = None
) -> str:
    """The distance that keeps merit 3 at the reference victim, by default by the chosen model."""
    own, limits = result.stations[0], merit.held if held else merit
    distance = next((d for d in (own.held_grades if held else own.grades) if d.grade == "3"), None)
    if not (distance and limits):
        return MISSING
    model = model or result.settings.model
    far_m = distance.range_m[model][1] if distance.range_m else None
    if limits.required_du_verdict["3"] == "cannot_tell" and far_m:
        return f"0 to {format_metres(far_m)}" + " or more" * result.eirp_clipped
    if limits.required_du_verdict["3"] == "needs":
        return _cell(result, distance, model)
    holds = limits.required_du_verdict["3"] == "holds"
    return "0 m" if holds else _grade_cell(result, distance, limits, model)


def heard_within(result: Distances, model: Model | None = None) -> str:
    """The range of the required D/U at the reference victim, by default by the chosen model."""
    return _cell(result, result.stations[0].worst, model or result.settings.model)


def in_sight(chosen: str, line_of_sight: str) -> str:
    """The line-of-sight distance, to follow the chosen model's if it differs."""
    return f" ({line_of_sight} in line of sight)" * (line_of_sight != chosen)


def ground(model: Model) -> str:
    """Ends a sentence such as "Distances are ..."."""
    return {OPEN_GROUND: "over open ground", LINE_OF_SIGHT: "in line of sight"}.get(
        model, f"by {model}"
    )


def which_model(result: Distances) -> str:
    """Which ground the answer's distances fit, in a sentence."""
    if (model := result.settings.model) == OPEN_GROUND:
        return (
            "Distances assume obstructed open ground (extended Hata); line of sight (plane "
            "earth) suits car parks and roads."
        )
    return f"Distances are by {model}, which fits {_GROUNDS[model][1]}."


def victim(station: StationReach) -> str:
    """The victim's antenna gain and height, in words."""
    return f"a {station.gain_dbi:g} dBi antenna at {station.height_m:g} m"


def assumed(result: Distances, with_eirp: bool = True) -> str:
    """The EIRP, heights and path-loss model behind the distances, in words."""
    settings = result.settings
    eirp = (
        f"{result.eirp_dbm:.1f} dBm EIRP ({result.eirp_20khz_dbm:.1f} dBm in the strongest 20 kHz) "
        f"at {format_hz(result.frequency_hz)}, "
    )
    return (
        f"Distances are {ground(settings.model)}, to {victim(result.stations[0])}. They assume "
        f"{eirp * with_eirp}a device height of {settings.device_height_m:g} m, "
        f"{settings.extra_loss_db:g} dB of extra loss, and the median loss of {settings.model}. "
        "Line of sight is the plane-earth model. MIC is Japan's Ministry of Internal Affairs and "
        "Communications."
    )


def station_tables(result: Distances, merit: MeritResult, kind: DeviceKind | None) -> list[Table]:
    """To the reference victim, and in the main beam of each station of MIC's study."""
    models = dict.fromkeys((result.settings.model, LINE_OF_SIGHT))
    return [_station_table(result, merit, kind, model) for model in models]


def _station_table(
    result: Distances, merit: MeritResult, kind: DeviceKind | None, model: Model
) -> Table:
    squelched = any(
        one and one.required_loss_db is not None
        for station in result.stations
        for one in (station.squelch, station.squelch_by_power)
    )
    graded = [grade.grade for grade in result.grades if not merit.no_merit]
    held = merit.held if graded and kind != "sensor" else None
    headers = ["victim", "gain, dBi", "height, m", *(f"for merit {key}" for key in graded)]
    headers += ["merit 3, button held"] * bool(held) + ["heard within"]
    headers += ["opens a noise squelch", "opens one by power"] * squelched
    rows = [
        [
            *(station.name, f"{station.gain_dbi:g}", f"{station.height_m:g}"),
            *(_grade_cell(result, grade, merit, model) for grade in station.grades if graded),
            *([_grade_cell(result, station.held_grades[-1], held, model)] if held else ()),
            _cell(result, station.worst, model),
            *[_cell(result, one, model) for one in (station.squelch, station.squelch_by_power)]
            * squelched,
        ]
        for station in result.stations
    ]
    return Table(
        f"Separation {ground(model)}, also for the stations of MIC's study", headers, rows, (0,)
    )


def records(name: str, result: Distances | None) -> list[Record]:
    """The rows of distances.csv, one for each station and criterion."""
    if not result:
        return []
    own, *others = result.stations
    listed = [(own, "grade", one) for one in result.grades]
    listed += [(own, "du", one) for one in result.points]
    listed += [(s, "grade", one) for s in others for one in s.grades]
    listed += [(s, "held_grade", one) for s in result.stations for one in s.held_grades]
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


def in_column_order(rows: Sequence[Record]) -> list[Record]:
    """The low-antenna models go last, for those who read the other columns by position."""
    last = (*SRD_MODELS, LINE_OF_SIGHT)
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = sorted(keys, key=lambda key: key.startswith(last))
    return [{key: row.get(key) for key in columns} for row in rows]


def section(result: Distances, merit: MeritResult, name: str, suffix: str) -> Section:
    """The distances by each path-loss model. `suffix` ends the plot's file name."""
    note = (
        f"To {victim(result.stations[0])}, by each model of path loss. Hata-SRD holds for antennas "
        f"up to {SRD_HIGHEST_M:g} m high and {SRD_FARTHEST_M:g} m apart; ~ marks a longer distance."
    )
    limits = [*result.model_notes, *warnings_containing(result.warnings, FREE_SPACE)]
    grades = () if merit.no_merit else result.grades
    worst = result.stations[0].worst
    by_model = [
        (model, fits, *(_grade_cell(result, grade, merit, model) for grade in grades))
        + (_cell(result, worst, model),)
        for model, (_, fits) in _GROUNDS.items()
    ]
    losses = [fixed(one.required_loss_db if one else None) for one in (*grades, worst)]
    tables = [
        Table(
            "Distance for each merit, and which model fits which ground",
            ("model", "fits", *(f"for merit {grade.grade}" for grade in grades), "heard within"),
            [*by_model, ("path loss, dB", "", *losses)],
            (0, 1),
        ),
        _offset_table(result, "", [model for model in _GROUNDS if model not in SRD_MODELS]),
        _offset_table(result, ", by Hata-SRD", SRD_MODELS),
    ]
    caption = "Where a burst can be heard to break into a weak signal. Triangles are upper bounds."
    plots = [Plot(f"distance{suffix}", caption, partial(_draw, result=result))]
    return Section(
        f"Separation distance for {name}",
        [note, *[" ".join(limits)] * bool(limits)],
        plots * bool(result.stations[0].worst),
        tables=tables,
    )


def _offset_table(result: Distances, by: str, models: Sequence[Model]) -> Table:
    rows = [
        (offset_cell(point.offset_hz), fixed(point.required_loss_db))
        + tuple(_cell(result, point, model) for model in models)
        for point in result.points
    ]
    headers = ("offset, kHz", "path loss, dB", *(_GROUNDS[model][0] for model in models))
    return Table(f"Range in which a burst can be heard{by}", headers, rows, ())


def bounded(metres: float, at_most: bool, at_least: bool) -> str:
    """A distance with ≤ or ≥. Clipping can make it both at once, and then it is not known."""
    if at_most and at_least:
        return "not known"
    return "≤ " * at_most + "≥ " * at_least + format_metres(metres)


def _cell(result: Distances, distance: Distance | None, model: Model) -> str:
    if distance is None or (metres := distance.separation_m[model]) is None:
        return MISSING
    stretched = model in SRD_MODELS and metres > SRD_FARTHEST_M
    return "~" * stretched + bounded(metres, bool(distance.limited_by), result.eirp_clipped)


def _grade_cell(result: Distances, distance: Distance, merit: MeritLimits, model: Model) -> str:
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
    """Label a logarithmic axis 1, 10, 100, and not in powers of ten."""
    from matplotlib.ticker import LogLocator

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _draw(figure: "Figure", result: Distances) -> None:
    axes, points = figure.subplots(), sorted(result.points, key=lambda point: point.offset_hz)
    at_khz = [point.offset_hz / 1e3 for point in points]
    bound = np.array([bool(point.limited_by) for point in points])
    drawn = [m for m in MODELS if m not in SRD_MODELS or m == result.settings.model]
    for index, model in enumerate(drawn):
        style = line_style(index)
        metres = np.array([point.separation_m[model] or None for point in points], float)
        axes.plot(at_khz, np.where(bound, np.nan, metres), ms=3, label=_GROUNDS[model][0], **style)
        axes.plot(at_khz, np.where(bound, metres, np.nan), "v", color=style["color"], mfc="white")
    axes.set(yscale="log", xlabel="Offset of the interferer, kHz", ylabel="Distance, m")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=len(drawn))
