"""What the device is: one emitter in large figures, in sentences, and beside the others."""

from collections.abc import Sequence

from burstbench.evaluation.analysis.analysis import Analysis
from burstbench.evaluation.analysis.emitters import Emitter, named
from burstbench.report.view import Answer, KeyFigure, Table, fixed, percent
from burstbench.units import counted, format_hz, format_seconds

_KEYINGS = {
    "fsk": "frequency-shift keying (FSK)",
    "ask": "amplitude or on-off keying (ASK)",
    "other": "neither clear FSK nor clear ASK",
}


def answer(analysis: Analysis) -> Answer:
    if not analysis.emitters:
        heard = f"No transmitter sent a burst in these {format_seconds(analysis.recorded_s)}."
        return Answer([KeyFigure("0", "bursts")], [heard], assumptions=assumptions(analysis))
    device, *others = analysis.emitters
    company = (
        f"Also heard, and left out of these figures: {named(others)}."
        if others
        else "No other transmitter sent a burst."
    )
    sentences = [device_sentence(device), level_sentence(analysis, device), company]
    return Answer(device_figures(analysis, device), sentences, assumptions=assumptions(analysis))


def device_figures(analysis: Analysis, emitter: Emitter) -> list[KeyFigure]:
    """Frequency, level, then the bandwidth and the duty where they are known."""
    level = f"{'≥ ' * emitter.clipped}{emitter.power_20khz_db:.1f} {analysis.level_unit}"
    figures = [
        KeyFigure(_where(emitter), f"centre frequency, {keying(emitter)}"),
        KeyFigure(level, "burst power in the strongest 20 kHz"),
    ]
    if emitter.occupied_bandwidth_hz:
        width = _bound(emitter) + _khz(emitter.occupied_bandwidth_hz)
        figures.append(KeyFigure(width, "99% bandwidth"))
    if emitter.duty_cycle is not None:
        figures.append(KeyFigure(percent(emitter.duty_cycle), "of this recording on the air"))
    return figures


def device_sentence(emitter: Emitter) -> str:
    """What the device is."""
    if emitter.kind != "signal":
        return f"No device stands out: this is {emitter.label}. Check the frequency and the gain."
    period_s = emitter.transmission_period_s
    return (
        f"The device sends at {_where(emitter)} with {_KEYINGS[emitter.modulation]}: "
        f"{counted(emitter.frames, 'frame')} of about {_rounded_s(emitter.burst_s)} in "
        f"{counted(emitter.transmissions, 'transmission')}"
        + (f", {_rounded_s(period_s)} apart." if period_s else ".")
    )


def level_sentence(analysis: Analysis, emitter: Emitter) -> str:
    unit, bounds_hz = analysis.level_unit, emitter.occupied_bandwidth_bounds_hz
    text = (
        f"Its bursts arrive with {'at least ' * emitter.clipped}{emitter.power_db:.1f} {unit} in "
        f"all and {emitter.power_20khz_db:.1f} {unit} in their strongest 20 kHz"
    )
    if emitter.occupied_bandwidth_hz:
        return f"{text}, and 99% of the power lies within {_khz(emitter.occupied_bandwidth_hz)}."
    if not bounds_hz:
        return f"{text}."
    least_hz, most_hz = bounds_hz
    span = f"{_khz(least_hz)} to {_khz(most_hz)}" if most_hz else f"at least {_khz(least_hz)}"
    return f"{text}; the recording shows only that the 99% bandwidth is {span}."


def assumptions(analysis: Analysis) -> list[str]:
    return [
        "Levels are at the radio's input, less the noise."
        if analysis.level_unit == "dBm"
        else "Levels are in dB under the radio's full scale (dBFS); dBm needs a calibration.",
        "The device is the emitter that stands out most, by level and time on the air. "
        "Identical devices count as one.",
    ]


def keying(emitter: Emitter) -> str:
    if emitter.fsk_deviation_hz:
        return f"FSK ±{_khz(emitter.fsk_deviation_hz)}"
    return "no clear keying" if emitter.modulation == "other" else emitter.modulation.upper()


def emitter_table(analyses: Sequence[tuple[str, Analysis]], in_terminal: bool = True) -> Table:
    """Of several recordings, only the main emitters."""
    several = len(analyses) > 1
    headers = [
        "file" if several else "#",
        *("centre", "bursts", "length, ms", "power", "in 20 kHz", "99% BW, kHz", "duty", "notes"),
    ]
    rows = [
        [
            name if several else str(e.number),
            *(_where(e), str(len(e.burst_numbers)), fixed(e.burst_s, 1, 1e-3)),
            *(f"{level_db:.1f} {a.level_unit}" for level_db in (e.power_db, e.power_20khz_db)),
            *(_bandwidth_khz(e), percent(e.duty_cycle)),
            ", ".join([keying(e), *(e.notes if not several else ())]),
        ]
        for name, a in analyses
        for e in (a.emitters[:1] if several else a.emitters)
    ]
    title = "Main emitters" if several else "Emitters"
    return Table(title, headers, rows, (0, -1) if several else (-1,), in_terminal)


def _bandwidth_khz(emitter: Emitter) -> str:
    if not emitter.occupied_bandwidth_bounds_hz:
        return _bound(emitter) + fixed(emitter.occupied_bandwidth_hz, 1, 1e3)
    least, most = (hz and fixed(hz, 1, 1e3) for hz in emitter.occupied_bandwidth_bounds_hz)
    return f"{least} to {most}" if most else f"≥ {least}"


def _bound(emitter: Emitter) -> str:
    return "≤ " * emitter.occupied_bandwidth_clipped + "≥ " * emitter.skirts_cut


def _where(emitter: Emitter) -> str:
    at_hz = emitter.center_frequency_hz
    return f"{at_hz / 1e6:.3f} MHz" if at_hz else f"{emitter.center_offset_hz / 1e3:+.1f} kHz"


def _khz(width_hz: float) -> str:
    return format_hz(float(f"{width_hz:.3g}"))


def _rounded_s(time_s: float) -> str:
    return format_seconds(float(f"{time_s:.3g}"))
