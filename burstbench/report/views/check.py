"""How a rule check is shown."""

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.configs.rule import Timing
from burstbench.evaluation.check.check import CheckResult
from burstbench.evaluation.check.items import Item
from burstbench.evaluation.check.picture import FINE_HZ, MaskPicture
from burstbench.evaluation.check.time_limits import transmissions
from burstbench.report.render.data import record
from burstbench.report.render.figure import BLUE, GREEN, GREY, RED
from burstbench.report.view import MISSING, Findings, Plot, Record, Section, Table, View
from burstbench.text import short_names
from burstbench.units import format_hz, format_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: CheckResult) -> View:
    (name,) = short_names([result.path])
    return View(
        title="Pre-compliance check",
        findings=[Findings(name, findings(result, with_notes=True))],
        sections=[section(result, name, "")],
        warnings=result.warnings,
        settings={"path": result.path, **settings(result), "detection": result.detection},
        csv={"check": records(result)},
    )


def settings(result: CheckResult) -> Record:
    return {"rule": result.rule, "check": result.settings}


def records(result: CheckResult) -> list[Record]:
    return [record(item, input=result.path, rule=result.rule.name) for item in result.items]


def findings(result: CheckResult, with_notes: bool = False) -> list[str]:
    counts = Counter(item.verdict for item in result.items)
    tally = ", ".join(f"{counts[v]} {v}" for v in ("fail", "inconclusive", "pass") if counts[v])
    lines = [f"{result.rule.name}: {result.verdict.upper()} ({tally})."]
    for verdict in ("fail", "inconclusive") if with_notes else ("fail",):
        names: dict[str, list[str]] = {}
        for item in result.items:
            if item.verdict == verdict:
                names.setdefault(item.note, []).append(item.name)
        lines += [
            f"{verdict.capitalize()}: {'; '.join(own)}. {note}" for note, own in names.items()
        ]
    if result.mode and with_notes:
        lines.append(f"Taken as --mode {result.mode}: {result.rule.modes[result.mode]}.")
    if result.rule.not_checked and with_notes:
        lines.append(f"Not checked: {'; '.join(result.rule.not_checked)}.")
    return [*lines, result.disclaimer]


def section(result: CheckResult, name: str, suffix: str) -> Section:
    rows = [
        (
            item.name,
            "≥ " * item.at_least + _value(item.measured, item)
            if item.projected is None or item.measured
            else f"({item.projected:g} s, projected)",
            MISSING
            if item.limit is None
            else f"{'≤' if item.limit_is == 'max' else '≥'} {_value(item.limit, item)}",
            _value(item.margin, item, margin=True),
            item.verdict,
        )
        for item in result.items
    ]
    notes = [(item.name, item.note) for item in result.items if item.note]
    tables = [
        Table("Limits", ("item", "measured", "limit", "margin", "verdict"), rows, (0, -1)),
        Table("Where each was measured, and what to do", ("item", "note"), notes, (0, 1), False),
    ]
    plots = []
    if result.picture:
        caption = "The strongest burst's in-burst spectrum. The mask needs calibrated levels."
        plots.append(Plot(f"mask{suffix}", caption, partial(_draw_mask, picture=result.picture)))
    if result.on_air:
        caption = "When the device was on the air, and its transmissions as the rule counts them."
        plots.append(
            Plot(f"timeline{suffix}", caption, partial(_draw_timeline, result=result), 1.9)
        )
    about = [f"Source: {result.rule.source or 'not given'}. {result.disclaimer}"]
    if result.rule.not_checked:
        about.append(f"Not checked: {'; '.join(result.rule.not_checked)}.")
    return Section(f"{name} against {result.rule.name}", about, plots, tables=tables)


def _value(value: float | None, item: Item, margin: bool = False) -> str:
    if value is None:
        return MISSING
    if item.unit in ("Hz", "s"):
        return format_hz(value) if item.unit == "Hz" else format_seconds(value)
    return f"{value:.1f} {'dB' if margin and item.unit.startswith('dB') else item.unit}"


def _draw_mask(figure: "Figure", picture: MaskPicture) -> None:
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
    center = format_hz(picture.center_frequency_hz) if picture.center_frequency_hz else "the centre"
    axes.set(xlabel=f"Offset from {center}, kHz", ylabel=picture.unit, xlim=1.2 * at_khz[[0, -1]])
    figure.legend(loc="outside upper center", ncols=5)


def _draw_timeline(figure: "Figure", result: CheckResult) -> None:
    axes, rows = (
        figure.subplots(),
        {"recorded": (result.recorded, GREY), "on the air": (result.on_air, BLUE)},
    )
    limit = next(
        (x for x in result.rule.limits if isinstance(x, Timing) and x.mode in (None, result.mode)),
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
