"""How the distances of `evaluate --eirp` are shown."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.evaluation.evaluate.distances import MODELS, Distance, Distances
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.report.render.data import record
from burstbench.report.render.figure import COLOURS, GREY
from burstbench.report.view import MISSING, Plot, Record, Section, Table, fixed
from burstbench.units import format_metres

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIELD_TEST = (
    "For comparison: in MIC's field test, fobs of -12 to -16 dBm EIRP needed 200 to 250 m of line "
    "of sight for grade 3."
)
_FIELD_TEST_M = (200, 250)
_NAMES = dict(zip(MODELS, ("free space", "open ground", "suburban", "urban"), strict=True))


def findings(result: Distances, merit: MeritResult) -> list[str]:
    def reach(distance: Distance) -> str:
        return (
            f"{_cell(distance, MODELS[1])} over open ground ({_cell(distance, MODELS[0])} in free "
            "space)"
        )

    worst = max(result.points, key=lambda point: point.required_loss_db or -np.inf)
    parts = [f"the SINAD criterion needs {reach(worst)}"] if worst.required_loss_db else []
    parts += [
        f"grade {grade.grade} needs {reach(grade)}"
        if grade.required_loss_db is not None
        else f"grade {grade.grade} gives no distance ({merit.required_du_notes[grade.grade or '']})"
        for grade in result.grades
    ]
    return [f"At {result.eirp_dbm:.1f} dBm EIRP, {'; '.join(parts)}.", FIELD_TEST]


def records(name: str, result: Distances) -> list[Record]:
    return [
        {**record(distance, ("separation_m",), input=name)}
        | {f"{model}_m": metres for model, metres in distance.separation_m.items()}
        for distance in (*result.grades, *result.points)
    ]


def section(result: Distances, name: str, suffix: str) -> Section:
    settings = result.settings
    note = (
        f"{result.eirp_20khz_dbm:.1f} dBm EIRP in the strongest 20 kHz, {settings.extra_loss_db:g} "
        f"dB of extra loss, and a {settings.victim_gain_dbi:g} dBi victim antenna; heights "
        f"{settings.device_height_m:g} and {settings.victim_height_m:g} m. Losses are medians, by "
        f"free space and the extended Hata model. {FIELD_TEST}"
    )
    headers = ("path loss, dB", *_NAMES.values())
    grades = [(f"grade {grade.grade}", *_cells(grade)) for grade in result.grades]
    points = [(fixed(point.offset_hz, 1, 1e3, "+"), *_cells(point)) for point in result.points]
    tables = [
        Table("Distance for each grade", ("to keep", *headers), grades, (0,)),
        Table("Distance for the SINAD criterion", ("offset, kHz", *headers), points, ()),
    ]
    caption = "The distance at which the SINAD criterion is met. Triangles are upper bounds."
    plot = Plot(f"distance{suffix}", caption, partial(_draw, result=result))
    return Section(f"Separation distance for {name}", [note], [plot], tables=tables)


def _cell(distance: Distance, model: str) -> str:
    metres = distance.separation_m[model]
    return MISSING if metres is None else "≤ " * bool(distance.limited_by) + format_metres(metres)


def _cells(distance: Distance) -> list[str]:
    return [fixed(distance.required_loss_db), *(_cell(distance, model) for model in MODELS)]


def _draw(figure: "Figure", result: Distances) -> None:
    axes, points = figure.subplots(), sorted(result.points, key=lambda point: point.offset_hz)
    at_khz = [point.offset_hz / 1e3 for point in points]
    bound = np.array([bool(point.limited_by) for point in points])
    for model, colour in zip(MODELS, COLOURS, strict=False):
        metres = np.array([point.separation_m[model] or None for point in points], float)
        axes.plot(
            at_khz, np.where(bound, np.nan, metres), "o-", ms=3, c=colour, label=_NAMES[model]
        )
        axes.plot(at_khz, np.where(bound, metres, np.nan), "v", color=colour, mfc="white")
    axes.axhspan(*_FIELD_TEST_M, color=GREY, alpha=0.3, lw=0, label="field test: fobs, grade 3")
    axes.set(yscale="log", xlabel="Offset of the interferer, kHz", ylabel="Distance, m")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    figure.legend(loc="outside upper center", ncols=5)
