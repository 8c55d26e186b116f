"""The plots of `check`: the spectrum against the emission mask, and the transmit timeline."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from burstbench.compliance.items.mask_verdicts import Coverage
from burstbench.compliance.items.timing import transmissions
from burstbench.compliance.mask import Range
from burstbench.compliance.plot_data import FINE_HZ, BurstPlotData, RangePlotData
from burstbench.compliance.result import CheckResult
from burstbench.configs.rule import TimingLimit
from burstbench.report.render.figure import BLUE, COLOURS, GREEN, GREY, RED, legend_name
from burstbench.text import short_names
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVE_COLOURS = [colour for colour in COLOURS if colour not in (RED, GREEN)]
_MOST_IN_LEGEND = 6


def draw_range(figure: "Figure", picture: RangePlotData, coverage: Coverage) -> None:
    """Measured levels against the limit over the rule's frequency range; untested parts shaded."""
    axes = figure.subplots()
    low_hz = max(coverage.range_hz[0], 1e3)
    high_hz = max([coverage.range_hz[1], *(one.high_hz for one in coverage.stretches)])
    edges_mhz = [hz / 1e6 for part in picture.segments for hz in (part.low_hz, part.high_hz)]
    limits_db = [part.limit_db for part in picture.segments for _ in range(2)]
    axes.plot(edges_mhz, limits_db, color=RED, lw=1.6, label="limit")
    names = short_names(list(picture.curves))
    for index, (at_hz, level_db) in enumerate(picture.curves.values()):
        label = legend_name(names[index], 30) if index < _MOST_IN_LEGEND else None
        colour = _CURVE_COLOURS[index % len(_CURVE_COLOURS)]
        # With markers, since a recording is only a point or two wide on this scale.
        axes.plot(at_hz / 1e6, level_db, ".-", color=colour, lw=0.7, ms=2.5, label=label)
    if faults := [one for one in coverage.stretches if one.status == "fail"]:
        at_mhz = [(one.low_hz + one.high_hz) / 2e6 for one in faults]
        top = axes.get_xaxis_transform()
        axes.plot(at_mhz, [0.97] * len(faults), "v", color=RED, transform=top, label="fails")
    if picture.own_hz:
        own_mhz = np.array(picture.own_hz) / 1e6
        axes.axvspan(*own_mhz, color=GREEN, alpha=0.5, lw=1, label="own band")
    _shade(axes, coverage.untested_hz, 0, 1e6)
    levels_db = [*limits_db, *(np.nanmax(level) for _, level in picture.curves.values())]
    lowest_db = min([min(limits_db) - 15, *(np.nanmin(y) for _, y in picture.curves.values())])
    axes.set(xlim=(low_hz / 1e6, high_hz / 1e6), xlabel="Frequency, MHz", ylabel=picture.unit)
    axes.set_ylim(max(lowest_db, min(limits_db) - 60) - 3, max(levels_db) + 10)
    if high_hz > 5 * low_hz:
        ticks = [digit * 10.0**power for power in range(-3, 6) for digit in (1, 2, 5)]
        ticks = [tick for tick in ticks if low_hz <= tick * 1e6 <= high_hz]
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.tick_params(which="minor", labelbottom=False)
    figure.legend(loc="outside upper center", ncols=5)


def draw_mask(figure: "Figure", picture: BurstPlotData, untested_hz: Sequence[Range]) -> None:
    """The strongest burst's spectrum, with the noise, the mask and the permitted band."""
    axes, at_khz, per = figure.subplots(), picture.offsets_hz / 1e3, format_hz(picture.reference_hz)
    axes.plot(
        at_khz, picture.fine_db, color=BLUE, lw=0.6, alpha=0.45, label=f"per {format_hz(FINE_HZ)}"
    )
    axes.plot(at_khz, picture.reference_db, color=BLUE, label=f"per {per}")
    axes.plot(at_khz, picture.noise_db, ":", color=GREY, label=f"noise per {per}")
    for index, (from_hz, to_hz, level_db) in enumerate(picture.mask):
        label = None if index else f"limit per {per}"
        axes.plot((from_hz / 1e3, to_hz / 1e3), (level_db,) * 2, "|-", color=RED, lw=2, label=label)
    if picture.band_hz:
        low_hz, high_hz = picture.band_hz
        axes.axvspan(low_hz / 1e3, high_hz / 1e3, color=GREEN, alpha=0.1, label="permitted band")
    if picture.center_frequency_hz:
        _shade(axes, untested_hz, picture.center_frequency_hz, 1e3)
    center = format_hz(picture.center_frequency_hz) if picture.center_frequency_hz else "the centre"
    axes.set(xlabel=f"Offset from {center}, kHz", ylabel=picture.unit, xlim=1.2 * at_khz[[0, -1]])
    figure.legend(loc="outside upper center", ncols=6)


def _shade(axes: "Axes", ranges_hz: Sequence[Range], zero_hz: float, unit_hz: float) -> None:
    if ranges_hz:
        spans = [((low - zero_hz) / unit_hz, (high - low) / unit_hz) for low, high in ranges_hz]
        # With an edge, so that a narrow gap in a wide range still shows.
        look = {"color": GREY, "alpha": 0.25, "lw": 0.8, "label": "untested"}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)  # type: ignore[arg-type]


def draw_timeline(figure: "Figure", result: CheckResult) -> None:
    """When the device was on the air. A transmission over the rule's time limit is red."""
    axes, rows = (
        figure.subplots(),
        {"recorded": (result.recorded, GREY), "on the air": (result.on_air, BLUE)},
    )
    limit = next(
        (
            x
            for x in result.rule.limits
            if isinstance(x, TimingLimit) and x.mode in (None, result.mode)
        ),
        None,
    )
    for row, (intervals, colour) in enumerate(rows.values()):
        # With an edge, so that a short burst in a long recording still shows.
        axes.broken_barh([(a, b - a) for a, b in intervals], (row - 0.3, 0.6), color=colour, lw=0.6)
    if limit:
        sent = [(a, b - a) for a, b in transmissions(limit, result.on_air)]
        colours = [RED if length_s > limit.max_on_s else GREEN for _, length_s in sent]
        axes.broken_barh(sent, (1.7, 0.6), color=colours, lw=0.6)
    names = [*rows, *["transmissions"] * bool(limit)]
    axes.set_yticks(np.arange(len(names)), names)
    axes.set_xlabel("Time, s")
