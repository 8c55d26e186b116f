"""The `twin` report: the fitted device, and its spectrum and D/U against the recording's."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from burstbench.capture.digest import sha256_of
from burstbench.configs.device import Device
from burstbench.evaluation.twin.check import TOLERANCE_DB
from burstbench.evaluation.twin.twin import Spectra, TwinResult
from burstbench.report.render.figure import BLUE, GREY, ORANGE
from burstbench.report.render.json_csv import record
from burstbench.report.view import Answer, KeyFigure, Plot, Section, Table, View, fixed, offset_cell
from burstbench.report.views import key_warnings
from burstbench.report.views.pulse_twin import pulse_view
from burstbench.units import counted, format_hz, format_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYING = {
    "fsk": "frequency-shift keying (FSK)",
    "gfsk": "Gaussian frequency-shift keying (GFSK)",
    "ask": "amplitude-shift keying (ASK)",
    "ook": "on-off keying (OOK)",
}
_CHECK_NOTE = (
    "D/U is the wanted signal's level over the interferer's strongest 20 kHz, with the bursts "
    "looped without gaps. The twin is checked only at offsets where the recording gives a value: "
    "the two where the spectra differ most, and some spread over the rest. If the twin carries "
    "the recording's measured skirts, the offsets are spread evenly, and the 5 kHz around each "
    "was left out of the fit. An offset that was fitted is listed only if it fails."
)
_CAPTION = (
    "The twin extends the spectrum past the recording's noise floor and the edges of its band."
)


def view(result: TwinResult) -> View:
    if result.pulses and result.device:
        device = result.device
        return pulse_view(result, result.pulses, device_description(device), _rows(device))
    check = result.check
    compared = Table(
        f"Required D/U into {result.receiver.name}",
        ("offset, kHz", "recording, dB", "twin, dB", "difference, dB"),
        [
            (
                offset_cell(point.offset_hz),
                fixed(point.recording_du_db),
                fixed(point.twin_du_db),
                fixed(point.difference_db, sign="+"),
            )
            for point in check.points
        ],
        text_columns=(),
    )
    plots = [Plot("twin", _CAPTION, partial(_draw, spectra=s)) for s in [result.spectra] if s]
    sections = [Section("The twin's check", [_CHECK_NOTE], plots, tables=[compared])]
    if check.device:
        keys = Table("Device file", ("key", "value"), _rows(check.device), text_columns=(0, 1))
        sections.append(Section("What was fitted", tables=[keys]))
    return View(
        title="Twin",
        header=[("Device", check.device.name)] if check.device else [],
        inputs=partial(sha256_of, result.input),
        answer=_answer(result),
        sections=sections if check.device else [],
        warnings=result.warnings,
        settings={"receiver": result.receiver, "detection": result.detection},
        csv={"twin": [record(point, input=result.input) for point in check.points]},
    )


def device_description(device: Device) -> str:
    """One sentence on how a device sends."""
    keying = _KEYING[device.modulation]
    if device.deviation_hz:
        keying += f" of ±{format_hz(device.deviation_hz)}"
    pace = f"in pulses of {format_seconds(device.shortest_s)} or more"
    if device.symbol_rate_hz:
        pace = f"at {format_hz(device.symbol_rate_hz, 'Bd')}"
    frames = device.transmission
    return (
        f"The device uses {keying} {pace}, and sends {counted(len(frames), 'frame')} of "
        f"{'up to ' * (len(device.frame_s) > 1)}{format_seconds(max(device.frame_s))}."
    )


def _answer(result: TwinResult) -> Answer:
    check, device = result.check, result.check.device
    verdict = KeyFigure("passed" if result.passed else "withheld", "by the twin's own check")
    figures = key_warnings.attach_warnings(
        result.warnings, (verdict, (*key_warnings.REPLAY, *key_warnings.LENGTH))
    )
    if result.passed and check.worst_difference_db is not None:
        label = f"from the recording at worst; {TOLERANCE_DB:g} dB is allowed"
        figures.append(KeyFigure(f"{abs(check.worst_difference_db):.1f} dB", label))
    if span_hz := check.span_hz:
        span = f"{span_hz[0] / 1e3:+g} to {span_hz[1] / 1e3:+g} kHz"
        figures.append(KeyFigure(span, "was checked; further out the twin is unchecked"))
    if check.occupied_bandwidth_hz:
        label = (
            "99% bandwidth, modelled" + " and wider than was checked" * check.bandwidth_beyond_span
        )
        figures.append(KeyFigure(format_hz(check.occupied_bandwidth_hz), label))
    if result.path:
        outcome = f"{result.path} holds no payload, and can stand for the recording."
        if not result.passed:
            outcome = f"{result.path} was written anyway, and notes the failed check."
    elif result.passed:
        outcome = "Nothing was saved: --out DEVICE.toml writes the device file."
    else:
        outcome = "No device file was written."
        outcome += " --even-if-withheld writes one to correct by hand." * bool(device)
    return Answer(
        figures,
        [
            *([device_description(device)] if device else []),
            *[check.statement][: not result.passed],
            outcome,
        ],
        assumptions=["A twin is a model of the device, fitted to its recording.", *check.notes],
    )


def _rows(device: Device) -> list[tuple[str, str]]:
    fields = asdict(device) | dict.fromkeys(("name", "source", "seed"))
    return [(key, _text(value)) for key, value in fields.items() if value is not None]


def _text(value: Any, most: int = 6) -> str:
    if not isinstance(value, tuple):
        return value if isinstance(value, str) else f"{value:g}"
    parts = [f"[{_text(v, 9)}]" if isinstance(v, tuple) else _text(v) for v in value[:most]]
    return ", ".join(parts + ["..."] * (len(value) > most))


def _draw(figure: "Figure", spectra: Spectra) -> None:
    axes, at_khz = figure.subplots(), spectra.offsets_hz / 1e3
    axes.plot(at_khz, spectra.recording_db, color=BLUE, lw=1.2, label="recording")
    axes.plot(at_khz, spectra.noise_db, color=GREY, lw=1, label="its noise")
    axes.plot(at_khz, spectra.twin_db, "--", color=ORANGE, lw=1.2, label="twin (modelled)")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], -90))
    axes.set_xlabel("From the device's centre, kHz")
    axes.set_ylabel("dB per 2 kHz, to the strongest 20 kHz")
    figure.legend(loc="outside upper center", ncols=3)
