"""The plots of `block`: required C/I, frame loss against C/I, and the distance map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from burstbench.evaluation.block.block import BlockResult
from burstbench.evaluation.block.blocking_range import BlockingReach
from burstbench.report.render.figure import BLUE, GREY, ORANGE
from burstbench.units import format_metres

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINEAR_KHZ = 100
_TICKS_KHZ = (50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
# They differ in lightness too, for print and for colour-blind readers.
_FILLS = {"works": "#dcefe2", "unstable": "#f2b84b", "fails": "#b3261e"}


def draw_ci(figure: "Figure", result: BlockResult) -> None:
    """Required C/I in dB against offset. The marker says what decided each point."""
    axes = figure.subplots()
    points = sorted(result.points, key=lambda point: point.offset_hz)
    at_khz = np.array([point.offset_hz / 1e3 for point in points])
    values = np.array([point.required_ci_db for point in points], float)
    kinds = np.array([point.limited_by or point.decided_by or "" for point in points])
    axes.plot(at_khz, values, color=BLUE, lw=1.2)
    for kind, marker, face, label in (
        ("detector", "o", BLUE, "simulated detector"),
        ("image", "D", ORANGE, "image"),
        ("mask", "s", BLUE, "data sheet's mask"),
        ("assumed mask", "s", "white", "assumed mask"),
        ("blocker limit", "x", BLUE, "blocker limit"),
        ("recording noise", "v", "white", "at most"),
    ):
        if (own := kinds == kind).any():
            axes.plot(at_khz[own], values[own], marker, color=BLUE, mfc=face, ms=5, label=label)
    _offset_axis(axes, at_khz)
    axes.set_ylabel("Required C/I, dB")
    if result.worst:
        figure.legend(loc="outside upper center", ncols=4)


def draw_compared(figure: "Figure", results: Sequence[BlockResult], names: Sequence[str]) -> None:
    """Required C/I in dB against offset, one curve a receiver."""
    axes = figure.subplots()
    for at, (name, result) in enumerate(zip(names, results, strict=True)):
        points = sorted(result.points, key=lambda point: point.offset_hz)
        values = np.array([point.required_ci_db for point in points], float)
        at_khz = [point.offset_hz / 1e3 for point in points]
        axes.plot(at_khz, values, marker="osD^v"[at % 5], ms=4, lw=1.2, label=name)
    _offset_axis(axes, np.array([p.offset_hz / 1e3 for one in results for p in one.points]))
    axes.set_ylabel("Required C/I, dB")
    figure.legend(loc="outside upper center", ncols=4)


def draw_losses(figure: "Figure", result: BlockResult) -> None:
    """The share of frames and of transmissions lost, against C/I."""
    axes, ci_db = figure.subplots(), [loss.ci_db for loss in result.losses]
    frames = [100 * loss.frames_lost for loss in result.losses]
    presses = [100 * loss.presses_lost for loss in result.losses]
    axes.plot(ci_db, frames, "o-", ms=4, color=BLUE, label="frames")
    axes.plot(ci_db, presses, "s-", ms=3, color=ORANGE, label="whole transmissions")
    axes.axhline(10, color=GREY, lw=0.8, ls=":")
    axes.set(xlabel="C/I, dB", ylabel="Lost, %", ylim=(-3, 103))
    figure.legend(loc="outside upper center", ncols=2)


def draw_map(figure: "Figure", reach: BlockingReach) -> None:
    """Where the device works or fails, by the blocker's offset and distance.

    Each offset that was tried is a column, so that nothing between them is made up.
    """
    from matplotlib.patches import Patch
    from matplotlib.ticker import FuncFormatter

    axes = figure.subplots()
    ranges = sorted({one.offset_hz: one for one in reach.ranges}.items())
    columns = {offset_hz: at for at, (offset_hz, _) in enumerate(ranges)}
    edges_m = [cell.distance_m for cell in reach.map]
    edges_m += [one.works_beyond_m for _, one in ranges if one.works_beyond_m]
    near_m, far_m = min(edges_m) / 1.5, max(edges_m) * 1.5
    for state, tops_m in (
        ("works", [None] * len(ranges)),
        ("unstable", [one.works_beyond_m for _, one in ranges]),
        ("fails", [one.fails_within_m for _, one in ranges]),
    ):
        heights_m = np.clip([far_m if top_m is None else top_m for top_m in tops_m], near_m, far_m)
        axes.bar(range(len(ranges)), heights_m - near_m, 1.0, near_m, color=_FILLS[state])
    handles: list[object] = [Patch(color=fill, label=state) for state, fill in _FILLS.items()]
    if unsure := [cell for cell in reach.map if cell.overloaded and cell.state != "fails"]:
        at = [columns[cell.offset_hz] for cell in unsure], [cell.distance_m for cell in unsure]
        handles += axes.plot(*at, "x", color="black", ms=4, label="overloaded: may be worse")
    shown = range(0, len(ranges), 1 + len(ranges) // 30)
    axes.set_xticks(shown, [f"{ranges[at][0] / 1e3:g}" for at in shown], rotation=90)
    axes.set(yscale="log", ylim=(near_m, far_m), xlim=(-0.5, len(ranges) - 0.5))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_metres(value)))
    axes.set(xlabel="Offset of the blocker, kHz", ylabel="Its distance from the car")
    axes.set_axisbelow(False)
    axes.grid(False, axis="x")
    figure.legend(handles=handles, loc="outside upper center", ncols=4)


def _offset_axis(axes: "Axes", at_khz: np.ndarray) -> None:
    if np.ptp(at_khz) > 4 * _LINEAR_KHZ:
        axes.set_xscale("symlog", linthresh=_LINEAR_KHZ, linscale=0.6)
        ticks = {side * khz for khz in (0, *_TICKS_KHZ) for side in (1, -1)}
        inside = sorted(khz for khz in ticks if at_khz.min() <= khz <= at_khz.max())
        axes.set_xticks(inside, [str(khz) for khz in inside])
    axes.set_xlabel("Offset of the interferer from the device, kHz")
