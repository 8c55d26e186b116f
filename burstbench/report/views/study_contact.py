"""Simulated contacts in the `study` report: hits and speech lost an hour, by channel."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.report.render.figure import BLUE, GREY, ORANGE, RED
from burstbench.report.render.json_csv import record
from burstbench.report.view import MISSING, Answer, KeyFigure, Plot, Record, Section, Table, percent
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.contact.statistics import ChannelStatistics, Interval
from burstbench.sharing.contact.traffic import CONTACT_S
from burstbench.units import format_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PLOTS = 12
_COLUMNS = {
    "hits an hour": ("hits_per_hour", 1),
    "speech lost, s an hour": ("speech_lost_s_per_hour", 1),
    "under merit 4, %": ("share_under_grade_4", 100),
    "under merit 3, %": ("share_under_grade_3", 100),
}
_PLACES = {"area": "in the area", "spot": "at one spot", "road": "on a road", "car-park": "parked"}
_CAPTION = (
    "{}. Bars are 95% intervals, and shaded bands the merit's own error. The dotted line is the "
    "channel of the summary. An open mark is only a bound, or modelled."
)


def worst_first(cases: Sequence[Contact]) -> list[Contact]:
    """Leaving out any whose inputs were worked back, or whose victim is a plain limit."""
    cases = [case for case in cases if not case.worked_back] or cases
    cases = [case for case in cases if case.receiver is not None] or cases
    return sorted(cases, key=lambda case: case.speech_lost_s_per_hour or 0, reverse=True)


def answer(cases: Sequence[Contact], criterion: float, warnings: Sequence[str]) -> Answer:
    """For the first case, whose `warnings` these are, with a table of all."""
    case = cases[0]
    figures = [
        KeyFigure(
            f"{_number(case.speech_lost_s_per_hour)} s",
            "speech lost an hour" + f" ({case.caution})" * bool(case.caution),
            warnings,
        ),
        KeyFigure(_number(case.hits_per_hour), "transmissions heard an hour"),
    ]
    among = f", the worst of {len(cases)} cases" * (len(cases) > 1)
    sentences = [f"This is for {case.name}{among}, on {format_hz(case.channel_hz)}."]
    if case.share_under_without_devices is None:
        figures.append(KeyFigure(percent(case.share_hit), "of 8 s stretches are hit"))
        sentences.append(f"There is no merit: {(case.no_grade or '').rstrip('.')}.")
    else:
        bounds = dict.fromkeys(map(percent, case.share_under_grade_4_range or ()))
        ends = " to ".join(bounds) * (len(bounds) > 1)
        label = "of 8 s stretches under merit 4 of 5" + f" ({ends} within its error)" * bool(ends)
        figures.append(KeyFigure(percent(case.share_under_grade_4), label))
        figures.append(KeyFigure(percent(case.share_under_grade_3), "under merit 3"))
        if anyway := case.share_under_without_devices["4"]:
            sentences.append(f"With no devices, {percent(anyway)} would be under merit 4.")
    if len(case.channels) > 1:
        sentences.append(_channel_advice(case, criterion))
    table = Table(
        "Worst cases",
        ("case", "s lost an hour", "under merit 4"),
        [
            (c.name, _number(c.speech_lost_s_per_hour), percent(c.share_under_grade_4))
            for c in cases
        ],
        (0,),
    )
    return Answer(figures, sentences, [table], _assumptions(case))


def _any_channel_harmed(case: Contact) -> bool:
    known = [abs(one.offset_hz) for one in case.channels if one.probability is not None]
    return case.clear_beyond_hz != min(known)


def _channel_advice(case: Contact, criterion: float) -> str:
    harm = "are hit" if case.share_under_without_devices is None else "are taken under merit 4"
    clear = f"at most {percent(criterion)} of the stretches {harm}"
    if case.clear_beyond_hz is None:
        known = [one for one in case.channels if one.probability is not None]
        best = min(known, key=lambda one: one.speech_lost_s_per_hour or 0)
        return (
            "Moving is not enough: the best channel simulated, "
            f"{format_hz(best.channel_hz)}, loses {_number(best.speech_lost_s_per_hour)} s an hour."
        )
    if not _any_channel_harmed(case):
        return f"There is no need to move: on every channel simulated, {clear}."
    return f"{format_hz(case.clear_beyond_hz)} or more from the devices' frequency, {clear}."


def _assumptions(case: Contact) -> list[str]:
    victim = f"A plain limit of {case.limit_dbm} dBm."
    if case.receiver:
        spread = f", spread by {case.wanted_spread_db:g} dB" * bool(case.wanted_spread_db)
        victim = f"{case.receiver}, with the wanted signal at {case.wanted_dbm:g} dBm{spread}."
    traffic = [
        f"{name}, {_number(one.devices)} {_PLACES[one.place]}, each sending "
        f"{one.on_s * 1e3:.3g} ms {_number(one.transmissions_per_hour)} times an hour"
        for name, one in case.traffic.items()
    ]
    return [
        victim,
        f"Devices, all centred on one frequency: {'; '.join(traffic)}.",
        f"{case.simulated_s / 3600:.3g} h simulated, with new places every {CONTACT_S:g} s.",
    ]


def sections(cases: Sequence[Contact], marks: Sequence[str]) -> list[Section]:
    """The table of all cases, and each one against channel. `marks` are their notes' numbers."""
    headers = ["case", "channel, MHz", "over the limit, %", *_COLUMNS, "notes"]
    rows = [
        [
            case.name,
            _mhz(case),
            _with_interval(case.probability, case.interval_95, 100),
            *_cells(case),
            mark,
        ]
        for case, mark in zip(cases, marks, strict=True)
    ]
    found = [
        Section(
            "Simulated contacts",
            notes=["In brackets: the 95% interval of the simulation's own chance."],
            tables=[Table("Simulated contacts", headers, rows, (0, -1))],
        )
    ]
    swept = [(at, case) for at, case in enumerate(cases, 1) if len(case.channels) > 1]
    for at, case in swept[:_MOST_PLOTS]:
        plot = Plot(f"channels-{at}", _CAPTION.format(case.name), partial(_draw, case=case), 6.4)
        found.append(Section(f"Against channel: {case.name}", plots=[plot]))
    for _, case in swept:
        headers = ["channel, MHz", *_COLUMNS, "under 4 within the merit's error, %", "caution"]
        rows = [
            [_mhz(one), *_cells(one), _ends(one.share_under_grade_4_range, 100), one.caution or ""]
            for one in case.channels
        ]
        table = Table(case.name, headers, rows, in_terminal=len(swept) == 1)
        found.append(Section(case.name, tables=[table], fold="Every channel's figures"))
    return found


def records(cases: Sequence[Contact], study: str) -> dict[str, list[Record]]:
    """The rows of contacts.csv and channels.csv."""
    return {
        "contacts": [
            record(
                case,
                ("channels", "traffic", "share_under_without_devices", "link_budgets"),
                input=study,
            )
            for case in cases
        ],
        "channels": [
            record(one, input=study, name=case.name) for case in cases for one in case.channels
        ],
    }


def _number(value: float | None) -> str:
    if value is None:
        return MISSING
    return (
        f"{value:,.0f}"
        if value >= 100
        else np.format_float_positional(value, 3, fractional=False, trim="-")
    )


def _mhz(one: ChannelStatistics) -> str:
    return f"{one.channel_hz / 1e6:.4f}"


def _ends(interval: Interval | None, scale: float) -> str:
    return "-".join(_number(end * scale) for end in interval or ()) or MISSING


def _with_interval(value: float | None, interval: Interval | None, scale: float) -> str:
    return MISSING if value is None else f"{_number(value * scale)} ({_ends(interval, scale)})"


def _cells(one: ChannelStatistics) -> list[str]:
    return [
        _with_interval(getattr(one, key), getattr(one, f"{key}_95"), scale)
        for key, scale in _COLUMNS.values()
    ]


def _draw(figure: "Figure", case: Contact) -> None:
    hits, lost, shares = figure.subplots(3, sharex=True)
    known = [one for one in case.channels if one.probability is not None]
    _line(hits, known, "hits_per_hour", 1, BLUE)
    _line(lost, known, "speech_lost_s_per_hour", 1, BLUE)
    if case.share_under_without_devices is None:
        _line(shares, known, "share_hit", 100, BLUE, "with a hit")
    else:
        _line(shares, known, "share_under_grade_4", 100, ORANGE, "under merit 4")
        _line(shares, known, "share_under_grade_3", 100, RED, "under merit 3")
    shares.legend(loc="upper right")
    shares.set_xlabel("The victim's channel, MHz")
    labels = "Audible hits an hour", "Speech lost, s an hour", "8 s stretches, %"
    for axes, label in zip((hits, lost, shares), labels, strict=True):
        axes.axvline(case.channel_hz / 1e6, color=GREY, ls=":", lw=1)
        axes.set(ylabel=label, ylim=(0, None))


def _line(
    axes: "Axes",
    known: Sequence[ChannelStatistics],
    key: str,
    scale: float,
    colour: str,
    label: str = "",
) -> None:
    mhz = np.array([one.channel_hz / 1e6 for one in known])
    values = scale * np.array([getattr(one, key) for one in known])
    axes.plot(mhz, values, color=colour, label=label, lw=1.2)
    low, high = scale * np.transpose([getattr(one, f"{key}_95") for one in known])
    axes.vlines(mhz, low, high, colour)
    faces = ["white" if one.caution else colour for one in known]
    axes.scatter(mhz, values, 16, faces, edgecolors=colour, zorder=3, clip_on=False)
    if all(ranges := [getattr(one, f"{key}_range", None) for one in known]):
        low, high = scale * np.array(ranges).T
        axes.fill_between(mhz, low, high, color=colour, alpha=0.15, lw=0)
