"""Many recordings on one screen: a table, the comparison plots, and level against distance."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.one import Evaluated
from burstbench.evaluation.evaluate.path_loss import PathLossFit
from burstbench.evaluation.evaluate.summary import Row, device_names
from burstbench.report.render.figure import legend_name, line_style
from burstbench.report.view import MISSING, Answer, KeyFigure, Plot, Section, Table, fixed, percent
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view
from burstbench.text import short_names
from burstbench.units import counted, format_metres

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES_A_PLOT = 6
_MOST_COMPARED = 24
_SCALE = "from 5 (clean) to 1"


def answer(result: Evaluation) -> Answer:
    rows = [row for row in result.summary if not row.reason]
    devices = counted(len({row.device for row in rows}), "device")
    left = f"; {len(result.skipped)} more could not be evaluated" * bool(result.skipped)
    figures = [KeyFigure(devices, f"in {counted(len(result.recordings), 'recording')}")]
    sentences = [
        f"This report covers {devices} in {counted(len(result.recordings), 'recording')}{left}."
    ]
    harm = []
    if worst := max(_having(rows, "worst_du_db"), key=lambda r: r.worst_du_db or 0, default=None):
        figures.append(KeyFigure(f"{_du(worst)} dB", "highest required D/U"))
        harm.append(
            f"{worst.device} asks the most of a wanted signal: it must arrive "
            f"{du_view.in_words(worst.worst_du_db or 0.0)} the bursts"
        )
    if lowest := min(_having(rows, "grade"), key=lambda row: row.grade or 0, default=None):
        figures.append(grade_figure(lowest))
        harm.append(
            f"speech suffers most from {lowest.device}, down to grade {_grade(lowest)} of 5"
        )
    sentences.append(f"{'; '.join(harm)}." if harm else "No recording gave a figure for its harm.")
    if far := max(_having(rows, "distance_m"), key=lambda row: row.distance_m or 0, default=None):
        figures.append(KeyFigure(_distance(far), "largest separation, over open ground"))
        sentences.append(
            f"{far.device} reaches farthest: it harms a weak signal from within {_distance(far)}."
        )
    else:
        sentences.append(distance_view.headline(None))
    apart = next((item.distances for item in result.recordings if item.distances), None)
    warned = sum(bool(row.warnings) for row in rows)
    assumptions = [
        *basis(result.recordings),
        *(
            [
                f"Distances are for that D/U, with a wanted signal of "
                f"{result.recordings[0].du.wanted_dbm:.1f} dBm at "
                f"{distance_view.victim(apart.stations[0])}, over open ground."
            ]
            if apart
            else ()
        ),
        "Each row is for one emitter, and its duty is that within the recording. "
        "≤ and ≥ mark bounds, and ~ what is modelled."
        + f" {warned} of the rows have warnings: read them in the device's own report."
        * bool(warned),
    ]
    return Answer(figures, sentences, [table(result.summary)], assumptions)


def _having(rows: Sequence[Row], field: str) -> list[Row]:
    return [row for row in rows if getattr(row, field) is not None]


def basis(items: Sequence[Evaluated]) -> list[str]:
    first = items[0]
    made_up = sum(bool(item.analysis and item.analysis.synthetic) for item in items)
    victim = f"the {first.du.receiver.name}, as a {first.du.link}"
    if first.other_receivers:
        victim = f"modelled; figures outside the table are for the {first.du.receiver.name}"
    return [
        f"{du_view.DEFINITION} The victim is {victim}. The grade is an estimate of what listeners "
        f"would give speech, {_SCALE}."
        + f" Synthetic recordings: {made_up} of {len(items)}."
        * bool(made_up)
    ]


def grade_figure(row: Row) -> KeyFigure:
    if row.grade is None:
        return KeyFigure("no grade", "for this kind of receiver")
    return KeyFigure(_grade(row), f"lowest speech grade, {_SCALE}")


def table(rows: Sequence[Row]) -> Table:
    files = short_names([row.input for row in rows])
    keys = [(row.device, row.point, row.receiver) for row in rows]
    columns = {
        "device": [
            row.device + f" ({file})" * (keys.count(key) > 1 and file != row.device)
            for row, file, key in zip(rows, files, keys, strict=True)
        ],
        "point": [_point(row) for row in rows],
        "receiver": [row.receiver or "" for row in rows],
        "EIRP or level": [_level(row) for row in rows],
        "99% BW, kHz": [_bandwidth(row) for row in rows],
        "duty": [percent(row.duty_cycle) for row in rows],
        "worst D/U, dB": [_du(row) for row in rows],
        "lowest grade": [_grade(row) for row in rows],
        "distance": [_distance(row) for row in rows],
        "verdict": [row.reason or row.verdict or "no rule" for row in rows],
    }
    if len({row.receiver for row in rows} - {None}) < 2:
        del columns["receiver"]
    if not any(columns["point"]):
        del columns["point"]
    texts = [
        at for at, name in enumerate(columns) if name in ("device", "point", "receiver", "verdict")
    ]
    cells = list(zip(*columns.values(), strict=True))
    return Table("Summary", list(columns), cells, texts, links=[row.page for row in rows])


def _point(row: Row) -> str:
    away = format_metres(row.measured_at_m) if row.measured_at_m else None
    return ", ".join(filter(None, (row.point, away)))


def _level(row: Row) -> str:
    least = "≥ " * bool(row.clipped)
    if row.eirp_dbm is not None:
        return f"{least if row.eirp_measured else ''}{row.eirp_dbm:.1f} dBm EIRP" + (
            "" if row.eirp_measured else ", given"
        )
    return MISSING if row.power_db is None else f"{least}{row.power_db:.1f} {row.level_unit}"


def _bandwidth(row: Row) -> str:
    if row.twin_bandwidth_hz:
        return f"~{fixed(row.twin_bandwidth_hz, 0, 1e3)}"
    mark = {"upper": "≤ ", "lower": "≥ ", None: ""}[row.bandwidth_bound]
    return mark + fixed(row.occupied_bandwidth_hz, 1, 1e3)


def _du(row: Row) -> str:
    return "≤ " * bool(row.worst_du_limited_by) + fixed(row.worst_du_db)


def _grade(row: Row) -> str:
    return fixed(row.grade) + (f" ±{row.grade_error:.1f}" if row.grade_error else "")


def _distance(row: Row) -> str:
    if row.distance_m is None:
        return MISSING
    return distance_view.bounded(
        row.distance_m, bool(row.worst_du_limited_by), row.distance_too_short
    )


def comparisons(result: Evaluation) -> list[Section]:
    """One line for each device, from its clearest recording, and few enough to a plot."""
    best: dict[str, Evaluated] = {}
    names = device_names(result.recordings, result.skipped)
    for name, item in zip(names, result.recordings, strict=False):
        best[name] = max(best.get(name, item), item, key=_clearness)
    shown = list(best.items())[:_MOST_COMPARED]
    groups = np.array_split(np.arange(len(shown)), -(-len(shown) // _LINES_A_PLOT))
    plots = []
    for kind, view in (("du", du_view), ("merit", merit_view)):
        for number, group in enumerate(groups, 1):
            own = [getattr(shown[at][1], kind) for at in group]
            draw = partial(view.draw, results=own, names=[shown[at][0] for at in group])
            plots.append(Plot(kind + f"-group-{number}" * (number > 1), view.CAPTION, draw, 4.1))
    notes = ["Each device is drawn once, from the recording that leaves the fewest bounds."] * (
        len(best) < len(result.recordings)
    )
    notes += [f"The first {len(shown)} of {len(best)} devices are drawn."] * (
        len(shown) < len(best)
    )
    return [Section("Comparison", notes, plots)]


def _clearness(item: Evaluated) -> tuple[int, float]:
    values = sum(not point.limited_by for point in item.du.points)
    return values, item.emitter.snr_20khz_db if item.emitter else 0.0


def path_loss(result: Evaluation) -> list[Section]:
    fits = result.path_loss
    if not fits:
        return []
    rows = [
        (
            fit.device,
            str(len(fit.points)),
            f"{fit.power_at_10m_db:.1f} {fit.level_unit}",
            f"{fit.exponent:.2f}" + (f" ±{fit.exponent_error:.2f}" if fit.exponent_error else ""),
            fixed(fit.residual_db),
        )
        for fit in fits
    ]
    headers = ("device", "points", "level at 10 m", "exponent", "scatter, dB")
    note = (
        "The level falls by 10 n dB for each tenfold distance. The exponent n is 2 in free space "
        "and about 4 far out over flat ground. Clipped, cut and weak bursts are left out."
    )
    caption = "Level against distance, with the fitted path loss."
    plot = Plot("path-loss", caption, partial(_draw_path_loss, fits=fits[:_MOST_COMPARED]))
    return [
        Section(
            "Level against distance",
            [note],
            [plot],
            tables=[Table("Path loss", headers, rows, (0,))],
        )
    ]


def _draw_path_loss(figure: "Figure", fits: Sequence[PathLossFit]) -> None:
    axes = figure.subplots()
    for index, fit in enumerate(fits):
        style, at_m = line_style(index), np.array([point.distance_m for point in fit.points])
        label = f"{legend_name(fit.device, 30)}, n = {fit.exponent:.1f}"
        axes.plot(at_m, [point.power_db for point in fit.points], ls="", label=label, **style)
        fitted_db = fit.power_at_10m_db - 10 * fit.exponent * np.log10(at_m / 10)
        axes.plot(at_m, fitted_db, color=style["color"], lw=1)
    units = " or ".join(dict.fromkeys(fit.level_unit for fit in fits))
    axes.set(xscale="log", xlabel="Distance, m", ylabel=f"In-burst power, {units}")
    distance_view.plain_log_ticks(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=3)
