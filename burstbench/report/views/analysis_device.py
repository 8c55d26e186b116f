"""The first screen of `analyze` (frequency, power, bandwidth, duty), and the emitter tables."""

from collections.abc import Sequence

from burstbench.analysis.analysis import Analysis
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.warnings import BAND_EDGE, CLIPPED, FEW_STEPS
from burstbench.replay.interferer import typical_transmission
from burstbench.replay.interferer.selection import why_not_whole
from burstbench.report.view import Answer, KeyFigure, Table, fixed, percent, rounded_s
from burstbench.report.views import key_warnings
from burstbench.report.views.analysis_bursts import keying_name
from burstbench.units import counted, format_hz, format_seconds

_KEYINGS = {
    "fsk": "frequency-shift keying (FSK)",
    "ask": "amplitude or on-off keying (ASK)",
    "other": "neither clear FSK nor clear ASK",
}


def answer(analysis: Analysis, name: str) -> Answer:
    """The key figures of the main emitter, and a table of all if there are several."""
    if not analysis.emitters:
        figure = KeyFigure("0", f"bursts in the {format_seconds(analysis.recorded_s)} of {name}")
        figures = key_warnings.attach_warnings(analysis.warnings, (figure, key_warnings.INPUT))
        return Answer(figures, assumptions=assumptions(analysis))
    device, several = analysis.emitters[0], len(analysis.emitters) > 1
    sentences = [f"In {name}, the device sent {_frames(device)}"]
    if device.marked_as == "not-device":
        sentences = [f"In {name}, emitter 1 is not the device. It sent {_frames(device)}"]
    elif device.kind != "signal":
        sentences = [device_sentence(device)]
    elif several:
        sentences = [f"In {name}, the device is emitter 1. It sent {_frames(device)}"]
    rows = [(str(e.number), analysis, e) for e in analysis.emitters]
    tables = [short_table("Emitters", "#", rows)] if several else []
    return Answer(_figures(analysis, device), sentences, tables, assumptions(analysis))


def _figures(analysis: Analysis, emitter: Emitter) -> list[KeyFigure]:
    level = f"{_level(emitter)} {analysis.level_unit}"
    place = (*key_warnings.INPUT, "--freq", *[BAND_EDGE][: emitter.beyond_passband])
    strength = (*[CLIPPED][: emitter.clipped], "Use manual gain", "Record it again", "--dbm-offset")
    figures: list[tuple[KeyFigure, Sequence[str]]] = [
        (KeyFigure(_center_text(emitter), f"centre frequency, {keying(emitter)}"), place),
        (KeyFigure(level, "burst power in the strongest 20 kHz"), strength),
    ]
    if emitter.occupied_bandwidth_hz or emitter.occupied_bandwidth_bounds_hz:
        figure = KeyFigure(f"{_bandwidth_khz(emitter)} kHz", "99% bandwidth")
        figures.append((figure, (f"The skirts of {emitter.label}", FEW_STEPS)))
    on_s, whole = transmission_s(analysis, emitter)
    cut = ["It may be cut off. Record a second before and after it."][: not whole]
    value = f"{'≥ ' * (not whole)}{rounded_s(on_s)}"
    figures.append((KeyFigure(value, "on the air in one transmission", cut), key_warnings.GROUPING))
    if (share := duty(analysis, emitter)) is not None:
        label = f"duty over {format_seconds(analysis.recorded_s)}"
        figures.append((KeyFigure(percent(share), label), ("Duty is taken", "true duty is lower")))
    if emitter.eirp_dbm is not None:
        least = "≥ " * analysis.bursts[emitter.strongest_burst - 1].clipped
        figure = KeyFigure(f"{least}{emitter.eirp_dbm:.1f} dBm", "EIRP, in free space")
        figures.append((figure, ()))
    return key_warnings.attach_warnings(analysis.warnings, *figures)


def transmission_s(analysis: Analysis, emitter: Emitter) -> tuple[float, bool]:
    """The time on the air in the transmission that a replay would take, and whether it is whole."""
    one, _ = typical_transmission.typical(
        typical_transmission.group_bursts(analysis, emitter.burst_numbers)
    )
    return one.on_time_s, not why_not_whole(one, analysis)


def duty(analysis: Analysis, emitter: Emitter) -> float | None:
    """None unless the recording shows a repetition: otherwise it reflects the file's length."""
    if emitter.worst_hour_duty_cycle is not None:
        return emitter.duty_cycle
    sent = typical_transmission.group_bursts(analysis, emitter.burst_numbers)
    return emitter.duty_cycle if typical_transmission.period_s(analysis, sent) else None


def short_table(title: str, key: str, emitters: Sequence[tuple[str, Analysis, Emitter]]) -> Table:
    """Units stand in the headings where they can, so that many rows fit on the first screen."""
    units = {analysis.level_unit for _, analysis, _ in emitters}
    unit = units.pop() if len(units) == 1 else ""
    duties = any(duty(analysis, emitter) is not None for _, analysis, emitter in emitters)
    rows = []
    for name, analysis, e in emitters:
        on_s, whole = transmission_s(analysis, e)
        what = keying_name(e.modulation) if e.kind == "signal" else e.kind
        rows.append(
            [
                *(name, _center_text(e).removesuffix(" MHz")),
                _level(e, "") + ("" if unit else f" {analysis.level_unit}"),
                "≥" * (not whole) + fixed(on_s, 1, 1e-3),
                *[percent(duty(analysis, e))][:duties],
                ", ".join([what, *["clipped"][: e.clipped], *["cut off"][: not whole]]),
            ]
        )
    level = f"in 20 kHz, {unit}" if unit else "in 20 kHz"
    headers = [key, "centre, MHz", level, "transmission, ms", *["duty"][:duties], "notes"]
    if not any(emitter.center_frequency_hz for _, _, emitter in emitters):
        headers[1] = "offset"
    return Table(title, headers, rows, (0, -1))


def _level(emitter: Emitter, space: str = " ") -> str:
    return f"≥{space}" * emitter.clipped + fixed(emitter.power_20khz_db)


def device_sentence(emitter: Emitter) -> str:
    """The emitter's frequency, modulation and frames in one sentence."""
    if emitter.kind != "signal":
        return f"No device stands out: this is {emitter.label}. Check the frequency and the gain."
    where = f"at {_center_text(emitter)} with {_KEYINGS[emitter.modulation]}"
    return f"The device sends {where}: {_frames(emitter)}"


def _frames(emitter: Emitter) -> str:
    period_s = emitter.transmission_period_s
    return (
        f"{counted(emitter.frames, 'frame')} of about {rounded_s(emitter.frame_s)} in "
        f"{counted(emitter.transmissions, 'transmission')}"
        + (f", {rounded_s(period_s)} apart." if period_s else ".")
    )


def assumptions(analysis: Analysis) -> list[str]:
    """What the levels refer to, and which emitter is taken as the device."""
    return [
        "Levels are at the radio's input, with the noise power subtracted."
        if analysis.level_unit == "dBm"
        else "Levels are in dB under the radio's full scale (dBFS); dBm needs a calibration.",
        "The device is the emitter that stands out most, by level and time on the air. "
        "Identical devices count as one.",
    ]


def keying(emitter: Emitter) -> str:
    """The modulation, with the deviation if it is FSK."""
    if emitter.fsk_deviation_hz:
        return f"FSK ±{_khz(emitter.fsk_deviation_hz)}"
    return "no clear keying" if emitter.modulation == "other" else emitter.modulation.upper()


def emitter_table(analysis: Analysis, in_terminal: bool = True) -> Table:
    """A row for each emitter, with all that was measured of it."""
    unit = analysis.level_unit
    duties = any(duty(analysis, emitter) is not None for emitter in analysis.emitters)
    radiated = any(emitter.eirp_dbm is not None for emitter in analysis.emitters)
    headers = [
        *("#", "centre", "bursts", "length, ms", "transmissions", "shortest pause, ms"),
        *(f"power, {unit}", f"in 20 kHz, {unit}", *["EIRP in free space, dBm"][:radiated]),
        *("99% BW, kHz", *["duty", "in the worst hour"] * duties, "notes"),
    ]
    rows = [
        [
            *(str(e.number), _center_text(e), str(len(e.burst_numbers)), fixed(e.burst_s, 1, 1e-3)),
            *(str(e.transmissions), fixed(e.shortest_pause_s, 1, 1e-3)),
            *("≥ " * e.clipped + fixed(e.power_db), _level(e)),
            *["≥ " * analysis.bursts[e.strongest_burst - 1].clipped + fixed(e.eirp_dbm)][:radiated],
            _bandwidth_khz(e),
            *[percent(duty(analysis, e)), percent(e.worst_hour_duty_cycle)] * duties,
            ", ".join([keying(e), *e.notes]),
        ]
        for e in analysis.emitters
    ]
    return Table("Each emitter in full", headers, rows, in_terminal=in_terminal)


def _bandwidth_khz(emitter: Emitter) -> str:
    if not emitter.occupied_bandwidth_bounds_hz:
        return _bound(emitter) + fixed(emitter.occupied_bandwidth_hz, 1, 1e3)
    lower, upper = (hz and fixed(hz, 1, 1e3) for hz in emitter.occupied_bandwidth_bounds_hz)
    return f"{lower} to {upper}" if upper else f"≥ {lower}"


def _bound(emitter: Emitter) -> str:
    return "≤ " * emitter.occupied_bandwidth_clipped + "≥ " * emitter.skirts_cut


def _center_text(emitter: Emitter) -> str:
    at_hz = emitter.center_frequency_hz
    return f"{at_hz / 1e6:.3f} MHz" if at_hz else f"{emitter.center_offset_hz / 1e3:+.1f} kHz"


def _khz(width_hz: float) -> str:
    return format_hz(float(f"{width_hz:.3g}"))
