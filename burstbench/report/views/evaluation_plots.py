"""The plots of `evaluate`: merit and D/U curves, devices compared, and path loss."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.configs.mapping import BEST, WORST
from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.path_loss_fit import PathLossFit
from burstbench.evaluation.evaluate.per_input import Evaluated
from burstbench.evaluation.evaluate.summary import device_names
from burstbench.report.render.figure import GREY, legend_name, line_style
from burstbench.report.view import Plot, Section, Table, fixed
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES_A_PLOT = 6
_MOST_COMPARED = 24

Named = Sequence[tuple[str, Evaluated]]


def first_page(devices: Named) -> Plot:
    """Merit against D/U beside required D/U against offset, for the first few devices."""
    shown = devices[:_LINES_A_PLOT]
    caption = (
        "Left: the merit with one transmission, as the device comes closer. Right: the required "
        "D/U, below which a burst breaks in. Hollow points and triangles are bounds, and dashed "
        "lines are modelled." + f" The {len(shown)} worst devices." * (len(shown) < len(devices))
    )
    return Plot("answer", caption, partial(_draw_first_page, devices=shown), 3.3)


def _draw_first_page(figure: "Figure", devices: Named) -> None:
    left, right = figure.subplots(1, 2)
    names = [name for name, _ in devices]
    du_view.draw_on(right, [item.du for _, item in devices], names)
    graded = not devices[0][1].merit.no_merit
    key = "merit" if graded else "speech_lost_ms"
    for index, (name, item) in enumerate(devices):
        points, style = item.merit.curve, line_style(index)
        values = np.array([getattr(point, key) for point in points], float)
        levels_db = np.array([point.du_db for point in points], float)
        label = legend_name(name) if len(devices) > 1 else "as replayed"
        label = "one transmission in 8 s" if len(devices) == 1 and item.merit.rhythms else label
        left.plot(levels_db, values, ms=3.5, label=label, **style)
        bound = [bool(point.limited_by) for point in points]
        left.plot(levels_db[bound], values[bound], ls="", mfc="white", ms=4, **style)
        if graded and len(devices) == 1:
            merit_view.draw_error_band(left, item.merit, "RMS error")
            if item.speech.kind != "sensor" and item.merit.held:
                held = np.array([point.merit for point in item.merit.held.curve], float)
                left.plot(levels_db, held, ms=2.5, lw=1, label="button held", **line_style(1))
    left.invert_xaxis()
    left.set(xlabel="D/U, dB (the device comes closer to the right)", ylabel="Speech lost, ms")
    if graded:
        left.set(ylim=(WORST - 0.1, BEST + 0.1), yticks=range(1, 6), ylabel="Merit (estimated)")
        for grade in (4, 3):
            left.axhline(grade, color=GREY, lw=0.8, ls=":")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def best_recordings(result: Evaluation) -> Named:
    """Each device's recording that leaves the fewest bounds, the worst device first."""
    best: dict[str, Evaluated] = {}
    names = device_names(result.recordings, result.skipped)
    for name, item in zip(names, result.recordings, strict=False):
        best[name] = max(best.get(name, item), item, key=_recording_quality)
    return [(name, best[name]) for name in dict.fromkeys([*result.ranking.devices, *best])]


def comparisons(result: Evaluation) -> list[Section]:
    """One line for each device, and few enough to a plot."""
    best = best_recordings(result)
    shown = best[:_MOST_COMPARED]
    groups = np.array_split(np.arange(len(shown)), -(-len(shown) // _LINES_A_PLOT))
    plots = []
    for kind, view in (("du", du_view), ("merit", merit_view)):
        for number, group in enumerate(groups, 1):
            own = [getattr(shown[at][1], kind) for at in group]
            draw = partial(view.draw, results=own, names=[shown[at][0] for at in group])
            plots.append(Plot(kind + f"-group-{number}" * (number > 1), view.CAPTION, draw, 4.1))
    notes = [
        "Each device is drawn once, from the recording in which the fewest results are only bounds."
    ] * (len(best) < len(result.recordings))
    notes += [f"The worst {len(shown)} of {len(best)} devices are drawn."] * (
        len(shown) < len(best)
    )
    return [Section("Comparison", notes, plots)]


def _recording_quality(item: Evaluated) -> tuple[bool, int, float]:
    values = sum(not point.limited_by for point in item.du.points)
    return (
        not item.merit.interferer.cut_off,
        values,
        item.emitter.snr_20khz_db if item.emitter else 0.0,
    )


def path_loss(result: Evaluation) -> list[Section]:
    """The section on level against distance, if any path-loss exponent was fitted."""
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
        "and about 4 far out over flat ground. Clipped, cut-off and weak bursts are left out."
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
