"""The plots of `analyze`: the spectrogram and the channel powers."""

from typing import TYPE_CHECKING

import numpy as np

from burstbench.analysis.analysis import Analysis
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, to_db
from burstbench.report.render.figure import BLUE, GREY
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NUMBERED = 40
_MOST_IN_LEGEND = 6
_NO_SAMPLES = "#cfe3f5"
_MOST_COLUMNS = 900  # No more than the image has pixels, or a short burst could fall between two.
# Bright ones, which stand out from a grey picture. Emitters beyond these share the last.
_EMITTER_COLOURS = ("#ff5a36", "#29d3ff", "#ffd21f", "#5dfc6a", "#ff6bf1", "#9d8cff", "#b08968")


def offset_label(analysis: Analysis) -> str:
    center_hz = analysis.center_frequency_hz
    return f"Offset from {format_hz(center_hz) if center_hz else 'the centre'}, kHz"


def spectrogram(figure: "Figure", analysis: Analysis) -> None:
    """Draw power per 20 kHz against time and offset, with a box around each burst.

    Columns are merged by peak hold. With no spectrogram kept, each burst's power is drawn instead.
    """
    axes, overview = figure.subplots(), analysis.overview
    axes.set_xlabel("Time, s")
    if overview is None or not len(overview.power):
        starts_s = [burst.start_s for burst in analysis.bursts]
        levels_db = [burst.power_20khz_db for burst in analysis.bursts]
        axes.scatter(starts_s, levels_db, c=[_colour(b.emitter) for b in analysis.bursts])
        _legend(figure, analysis)
        axes.set_ylabel(f"Strongest 20 kHz, {analysis.level_unit}")
        return
    step = -(-len(overview.power) // _MOST_COLUMNS)
    power = np.fmax.reduceat(overview.power, np.arange(0, len(overview.power), step))
    grid, scale_db = overview.grid, analysis.level_offset_db
    level_db = 10 * np.log10(power.T + 1e-30) + to_db(REFERENCE_BANDWIDTH_HZ / grid.bin_hz)
    edges_khz = grid.offset_hz(-0.5) / 1e3, grid.offset_hz(grid.bins - 0.5) / 1e3
    top_db = float(np.nanmax(level_db)) + scale_db
    image = axes.imshow(
        level_db + scale_db,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(
            overview.start_s,
            overview.start_s + len(power) * step * overview.column_s,
            *edges_khz,
        ),
        vmin=min(max(analysis.noise_floor_20khz_db - 3, top_db - 90), top_db - 10),
        vmax=top_db,
        cmap="gray",
    )
    figure.colorbar(image, label=f"{analysis.level_unit} per 20 kHz", pad=0.015)
    axes.set_ylabel(offset_label(analysis))
    axes.grid(False)
    axes.set_facecolor(_NO_SAMPLES)
    _box_bursts(axes, analysis)
    _legend(figure, analysis)


def _colour(emitter: int) -> str:
    return _EMITTER_COLOURS[min(emitter, len(_EMITTER_COLOURS)) - 1]


def _legend(figure: "Figure", analysis: Analysis) -> None:
    from matplotlib.patches import Patch

    labels = [emitter.label for emitter in analysis.emitters[:_MOST_IN_LEGEND]]
    if (more := len(analysis.emitters) - len(labels)) > 0:
        labels.append(f"{more} more")
    if labels:
        keys = [Patch(color=_colour(n), label=text) for n, text in enumerate(labels, 1)]
        figure.legend(handles=keys, loc="outside upper left", ncols=2, fontsize="small")


def _box_bursts(axes: "Axes", analysis: Analysis) -> None:
    """Every burst, as one collection. The main emitter's are drawn last, so they lie on top."""
    from matplotlib.collections import PolyCollection

    (first_s, last_s), (_, top_khz) = axes.get_xlim(), axes.get_ylim()
    margin_s, boxes = 0.003 * (last_s - first_s), []
    bursts = sorted(analysis.bursts, key=lambda burst: -burst.emitter)
    for burst in bursts:
        left, right = burst.start_s - margin_s, burst.stop_s + margin_s
        low, high = burst.low_offset_hz / 1e3, burst.high_offset_hz / 1e3
        boxes.append([(left, low), (right, low), (right, high), (left, high)])
    colours = [_colour(burst.emitter) for burst in bursts]
    drawn = PolyCollection(boxes, facecolors="none", edgecolors=colours, linewidths=1)
    axes.add_collection(drawn, autolim=False)
    for number, burst in enumerate(analysis.bursts if len(bursts) <= _MOST_NUMBERED else (), 1):
        at = (burst.start_s + burst.duration_s / 2, min(burst.high_offset_hz / 1e3, 0.86 * top_khz))
        axes.annotate(str(number), at, (0, 3), textcoords="offset points", ha="center", c="w")


def channel_powers(figure: "Figure", analysis: Analysis) -> None:
    """Draw each channel's in-burst power as a bar, over its background level."""
    axes, width_hz = figure.subplots(), analysis.settings.channel_width_hz
    at_khz = np.array([channel.offset_hz for channel in analysis.channels]) / 1e3
    power_db = np.array([channel.power_db for channel in analysis.channels], float)
    background_db = np.array([channel.background_db for channel in analysis.channels], float)
    levels_db = np.concatenate([power_db, background_db, [analysis.noise_floor_20khz_db]])
    bottom_db = max(float(np.nanmin(levels_db)), float(np.nanmax(levels_db)) - 100) - 4
    bars = np.maximum(power_db - bottom_db, 0)
    axes.bar(at_khz, bars, 0.86 * width_hz / 1e3, bottom_db, color=BLUE, label="bursts")
    axes.step(at_khz, background_db, where="mid", color=GREY, label="noise and carriers")
    axes.set_ylim(bottom=bottom_db)
    axes.set_xlabel(offset_label(analysis))
    axes.set_ylabel(f"{analysis.level_unit} per {format_hz(width_hz)}")
    figure.legend(loc="outside upper right", ncols=2)
