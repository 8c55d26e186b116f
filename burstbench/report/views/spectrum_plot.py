"""The fine spectrum in the reports of `analyze` and `evaluate`. It shows no waveform."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.analysis.fine_spectrum import (
    Band,
    SpectrumFigures,
    figures_of,
    placed_on,
    share_note,
    shown_band_hz,
    trace_levels,
)
from burstbench.analysis.result import Analysis
from burstbench.capture.source import USABLE_SHARE
from burstbench.report.render.figure import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, legend_name
from burstbench.report.view import Plot
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from burstbench.compliance.result import CheckResult
    from burstbench.compliance.spectrum_mask import SpectrumMask
    from burstbench.configs.receiver import AnyReceiver
    from burstbench.dsp.analyser import Traces

_RANGE_DB = 90


def spectrum_plots(
    analysis: Analysis,
    suffix: str,
    numbers: Sequence[int] = (),
    receiver: "AnyReceiver | None" = None,
    check: "CheckResult | None" = None,
) -> list[Plot]:
    """The plot of the best of these bursts, or of the main emitter, if its traces were kept."""
    kept = analysis.traces or {}
    numbers = numbers or (analysis.emitters[0].burst_numbers if analysis.emitters else ())
    bursts = {n: b for n in numbers if (b := analysis.bursts[n - 1]).identity in kept}
    if not bursts:
        return []
    number = max(bursts, key=lambda n: (bool(bursts[n].frame), bursts[n].power_20khz_db))
    burst, rate_hz = bursts[number], analysis.sample_rate_hz
    found, figures = kept[burst.identity], figures_of([burst])
    band_hz = shown_band_hz((burst.low_offset_hz, burst.high_offset_hz), rate_hz)
    said = [
        f"The spectrum of burst {number}, of emitter {burst.emitter}, with the noise. The RBW is "
        "a noise bandwidth. The figures are this burst's, with the noise power subtracted.",
        *figures.notes,
        share_note(found.share),
        "The receiver's filter is centred on the strongest 20 kHz." if receiver else "",
    ]
    mask = None
    if check:
        from burstbench.compliance.spectrum_mask import spectrum_mask

        usable_hz = USABLE_SHARE * rate_hz / 2
        made = spectrum_mask(check.rule, check.settings, analysis, burst, found.spectrum, usable_hz)
        said.append(made if isinstance(made, str) else made.note)
        if not isinstance(made, str):
            mask, band_hz = made, (-rate_hz / 2, rate_hz / 2)
    center_hz = burst.center_frequency_hz
    draw = partial(
        _draw, analysis=analysis, found=found, figures=placed_on(figures, found), band_hz=band_hz,
        center_hz=center_hz, receiver=receiver, mask=mask,
    )  # fmt: skip
    return [Plot(f"spectrum{suffix}", " ".join(filter(None, said)), draw)]


def _draw(
    figure: "Figure",
    analysis: Analysis,
    found: "Traces",
    figures: SpectrumFigures,
    band_hz: Band,
    center_hz: float | None,
    receiver: "AnyReceiver | None",
    mask: "SpectrumMask | None",
) -> None:
    axes, unit = figure.subplots(), analysis.level_unit
    at_hz, mean_db, hold_db = trace_levels(found, band_hz, analysis.level_offset_db)
    axes.plot(at_hz / 1e3, mean_db, color=BLUE, lw=1, label="Mean", zorder=3)
    axes.plot(at_hz / 1e3, hold_db, color=GREY, lw=0.7, label="Max hold")
    for band, colour, alpha, label in (
        (figures.occupied_hz, GREEN, 0.1, figures.occupied_text),
        (figures.strongest_hz, ORANGE, 0.2, figures.strongest_text(unit)),
    ):
        if band:
            axes.axvspan(band[0] / 1e3, band[1] / 1e3, color=colour, alpha=alpha, lw=0, label=label)
        else:
            axes.plot([], [], ls="", label=label)
    if mask:
        per = format_hz(mask.per_hz)
        axes.plot(mask.offsets_hz / 1e3, mask.level_db, "--", color=BLUE, label=f"Mean per {per}")
        for index, (from_hz, to_hz, level_db) in enumerate(mask.limits):
            name = None if index else f"Limit per {per}"
            axes.plot((from_hz / 1e3, to_hz / 1e3), (level_db,) * 2, color=RED, lw=2, label=name)
    low_db, high_db = axes.get_ylim()
    axes.set_ylim(max(low_db, min(hold_db.max() - _RANGE_DB, np.median(mean_db) - 10)), high_db)
    if receiver and figures.strongest_hz:
        from burstbench.replay.filter_curve import filter_curve

        offsets_hz, gain_db = filter_curve(receiver, sum(figures.strongest_hz) / 2)
        right = axes.twinx()
        right.plot(offsets_hz / 1e3, gain_db, color=PURPLE, label=legend_name(receiver.name, 30))
        right.set(ylim=(-60, 3), ylabel="Receiver's filter, dB")
        right.grid(False)
    center = format_hz(center_hz) if center_hz else "the centre"
    axes.set(xlim=(band_hz[0] / 1e3, band_hz[1] / 1e3), xlabel=f"Offset from {center}, kHz")
    axes.set_ylabel(f"{unit} in {format_hz(found.rbw_hz)} RBW")
    figure.legend(loc="outside upper center", ncols=4 if mask else 5)
