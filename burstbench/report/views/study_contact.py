"""Simulated contacts in the `study` report: hits and speech lost an hour, by channel."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.report.render.figure import BLUE, GREY, ORANGE, RED
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    MISSING,
    Answer,
    KeyFigure,
    Plot,
    Record,
    Section,
    Table,
    percent,
    percent_within,
)
from burstbench.sharing.contact.contact import Contact, OtherReading, spoiled_range
from burstbench.sharing.contact.statistics import ChannelStatistics, Interval
from burstbench.sharing.contact.traffic import CONTACT_S, Traffic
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
    hits = _within(case.hits_per_hour, case.hits_per_hour_95)
    figures = [
        KeyFigure(_lost(case, " s"), "speech lost an hour" + _doubt(case), warnings),
        KeyFigure(hits, "transmissions heard an hour"),
    ]
    level = f". The wanted level is {_wanted(case)}" if case.wanted_at else ""
    first = f"This is for {case.name}{_rank(cases)}, on {format_hz(case.channel_hz)}{level}."
    # The terminal always keeps the first entry, so what the figures hang on goes into it.
    sentences = [" ".join([first, *_other_reading(case), _about_brackets(case)])]
    if len(case.channels) > 1:
        modelled = any("twin" in (one.caution or "") for one in case.channels)
        twin = " Some channels use the device's twin." * modelled
        sentences.append(_channel_advice(case, criterion) + twin)
    if case.share_under_without_devices is None:
        hit = percent_within(case.share_hit, case.share_hit_95)
        figures.append(KeyFigure(hit, "of 8 s stretches are hit"))
        sentences.insert(1, f"There is no merit: {(case.no_grade or '').rstrip('.')}.")
    else:
        figures.append(KeyFigure(_under(case, 4), "of 8 s stretches under merit 4 of 5"))
        figures.append(KeyFigure(_under(case, 3), "under merit 3"))
        if anyway := case.share_under_without_devices["4"]:
            sentences.insert(1, f"With no devices, {percent(anyway)} would be under merit 4.")
    columns = {
        "case": [one.name for one in cases],
        "s lost an hour": [_lost(one) for one in cases],
        "under merit 4": [_under(one, 4) for one in cases],
    }
    if len({one.wanted_at for one in cases}) > 1:
        columns["wanted at"] = [one.wanted_at or MISSING for one in cases]
    table = Table("Worst cases", list(columns), list(zip(*columns.values(), strict=True)), (0, 3))
    return Answer(figures, sentences, [table], _assumptions(case))


def _doubt(case: Contact) -> str:
    return f" ({case.caution})" * bool(case.caution)


def _rank(cases: Sequence[Contact]) -> str:
    if len(cases) == 1:
        return ""
    (low, _), *others = (one.speech_lost_s_per_hour_95 or (0, 0) for one in cases)
    close = any(high >= low for _, high in others)
    return f", {'among ' * close}the worst of {len(cases)} cases"


def _wanted(case: Contact) -> str:
    return f"{case.stated_wanted_dbm:g} dBm at the {case.wanted_at}"


def _other_reading(case: Contact) -> list[str]:
    if (other := case.other_reading) is None:
        return []
    harm = f"{_lost(other, ' s')} an hour are lost"
    if other.share_under_grade_4 is not None:
        harm = f"{_under(other, 4)} are under merit 4"
    return [f"With that level at the {other.wanted_at}, {harm}."]


def _about_brackets(case: Contact) -> str:
    chance = "Brackets are 95% intervals"
    if case.share_under_without_devices is None:
        return f"{chance}."
    if case.grade_error is None:
        return f"{chance}, without the merit's error, which is unknown."
    return f"{chance}, with the merit's error."


def _within(value: float | None, interval: Interval | None, unit: str = "") -> str:
    low, high = map(_number, interval or (value, value))
    return _number(value) + unit + f" ({low}-{high})" * (low != high)


def _lost(one: ChannelStatistics, unit: str = "") -> str:
    return _within(one.speech_lost_s_per_hour, one.speech_lost_s_per_hour_95, unit)


def _under(one: ChannelStatistics, grade: int) -> str:
    ends = ("", "_95", "_range")
    return percent_within(*(getattr(one, f"share_under_grade_{grade}{end}") for end in ends))


def _channel_advice(case: Contact, criterion: float) -> str:
    """Says only what holds at both ends of each channel's range."""
    harm = "are hit" if case.share_under_without_devices is None else "are taken under merit 4"
    clear = f"at most {percent(criterion)} of the stretches {harm}"
    known = [one for one in case.channels if one.probability is not None]
    nearest_hz = min(abs(one.offset_hz) for one in known)
    hopeful_hz, cautious_hz = case.clear_beyond_range_hz

    def spoiled(one: ChannelStatistics) -> str:
        share = percent_within(one.share_spoiled, spoiled_range(one))
        return f"{format_hz(one.channel_hz)}, {share} of the stretches {harm}"

    if cautious_hz == nearest_hz:
        return f"There is no need to move: on every channel simulated, {clear}."
    if cautious_hz is not None:
        line = f"{format_hz(cautious_hz)} or more from the devices' frequency, {clear}."
        if hopeful_hz == nearest_hz:
            return f"{line} Within the error, there may be no need to move."
        if hopeful_hz is not None and hopeful_hz < cautious_hz:
            return f"{line} Within the error, {format_hz(hopeful_hz)} may be enough."
        return line
    best = min(known, key=lambda one: (spoiled_range(one)[1], one.share_spoiled))
    if spoiled_range(best)[1] <= criterion:
        return f"On {format_hz(best.channel_hz)}, {clear}."
    verdict = "Moving is not enough"
    if any(spoiled_range(one)[0] <= criterion for one in known):
        verdict = f"It cannot be told whether moving brings the harm under {percent(criterion)}"
    return f"{verdict}: on the best channel simulated, {spoiled(best)}."


def _assumptions(case: Contact) -> list[str]:
    victim = f"A plain limit of {case.limit_dbm} dBm."
    if case.receiver:
        spread = f", spread by {case.wanted_spread_db:g} dB" * bool(case.wanted_spread_db)
        victim = f"{case.receiver}, with a wanted level of {_wanted(case)}{spread}. " + (
            f"The antenna's peak gain and the feeder make it {case.wanted_dbm:g} dBm."
            if case.wanted_at == "antenna"
            else "The antenna's gain therefore raises only the interference."
        )
    return [
        victim,
        *(_devices(name, one) for name, one in case.traffic.items()),
        f"{case.simulated_s / 3600:.3g} h simulated, with the devices placed anew every "
        f"{CONTACT_S:g} s.",
    ]


def _devices(name: str, traffic: Traffic) -> str:
    mix = ", ".join(
        f"{percent(one.share)} {one.name or 'of them'} {_number(one.per_hour)} times"
        for one in traffic.repetition
    )
    tuned = "They are all on exactly one frequency"
    if spread_hz := traffic.frequency_spread_hz:
        tuned = f"Their frequencies have a standard deviation of {format_hz(spread_hz)}"
    return (
        f"Devices “{name}”: {_number(traffic.devices)} {_PLACES[traffic.place]}, each sending "
        f"{traffic.on_s * 1e3:.3g} ms {_number(traffic.transmissions_per_hour)} times an hour"
        f"{f' on average ({mix})' * bool(mix)}. {tuned}."
    )


def sections(cases: Sequence[Contact], marks: Sequence[str]) -> list[Section]:
    """The table of all cases, and each one against channel. `marks` are their notes' numbers."""
    headers = ["case", "wanted, dBm", "channel, MHz", "over the limit, %", *_COLUMNS, "notes"]

    def row(case: Contact, one: Contact | OtherReading, mark: str) -> list[str]:
        wanted = f"{case.stated_wanted_dbm:g} at the {one.wanted_at}" if one.wanted_at else MISSING
        over = _with_interval(one.probability, one.interval_95, 100)
        name = case.name + ", for comparison" * (one is not case)
        return [name, wanted, _mhz(one), over, *_cells(one), mark]

    rows = [
        row(case, one, mark * (one is case))
        for case, mark in zip(cases, marks, strict=True)
        for one in (case, case.other_reading)
        if one
    ]
    found = [
        Section(
            "Simulated contacts",
            notes=[
                "In brackets: the simulation's 95% confidence interval. For a share under a "
                "merit, the range also includes the merit's error."
            ],
            tables=[Table("Simulated contacts", headers, rows, (0, 1, -1))],
        )
    ]
    swept = [(at, case) for at, case in enumerate(cases, 1) if len(case.channels) > 1]
    for at, case in swept[:_MOST_PLOTS]:
        plot = Plot(f"channels-{at}", _CAPTION.format(case.name), partial(_draw, case=case), 6.4)
        found.append(Section(f"Against channel: {case.name}", plots=[plot]))
    for _, case in swept:
        headers = ["channel, MHz", *_COLUMNS, "caution"]
        rows = [[_mhz(one), *_cells(one), one.caution or ""] for one in case.channels]
        table = Table(case.name, headers, rows, in_terminal=len(swept) == 1)
        found.append(Section(case.name, tables=[table], fold="Every channel's figures"))
    return found


def records(cases: Sequence[Contact], study: str) -> dict[str, list[Record]]:
    """The rows of contacts.csv and channels.csv."""
    nested = "channels", "traffic", "share_under_without_devices", "other_reading", "link_budgets"
    only_in_json = *nested, "clear_beyond_range_hz"
    return {
        "contacts": [record(case, only_in_json, input=study) for case in cases],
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
    def span(key: str) -> Interval | None:
        ends = [end for kind in ("95", "range") for end in getattr(one, f"{key}_{kind}", ()) or ()]
        return (min(ends), max(ends)) if ends else None

    return [_with_interval(getattr(one, key), span(key), scale) for key, scale in _COLUMNS.values()]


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
