"""The blocking test's wanted signal: frames from a recording, a device file or a twin."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Literal

import numpy as np

from burstbench.analysis.analysis import analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.selection import refuse_choice, replayable
from burstbench.capture.recordings import PathLike
from burstbench.capture.source import IqSource
from burstbench.configs.device import Device, load_device, names_device
from burstbench.configs.packet_receiver import PacketReceiver
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.block.settings import BlockSettings
from burstbench.evaluation.block.transmissions import (
    Press,
    TimedBursts,
    built_presses,
    presses_of,
    without_lead_pulses,
)
from burstbench.evaluation.twin.fit import NoFit, fit_device
from burstbench.evaluation.twin.frames import band_of, split_at_gaps, to_baseband
from burstbench.progress import Progress
from burstbench.replay.interferer.assumed import assumed_warnings
from burstbench.replay.interferer.interferer import BUILT_IN, Interferer
from burstbench.replay.interferer.whole_frames import frames_from
from burstbench.replay.modes.packet import PacketMode
from burstbench.units import format_hz

OWN_REFERENCE_SNR_DB = 20.0
"""In the device's own band. Under this, the recorded noise would count as interference."""
_MIN_SNR_DB = 10.0


@dataclass(frozen=True, kw_only=True)
class WantedDevice:
    """What stood for the device, for the record. It holds no payload."""

    name: str
    taken_from: Literal["recording", "twin", "device file"]
    modulation: str
    symbol_rate_hz: float
    deviation_hz: float | None
    frame_s: float = 0.0
    frames: int = 0
    """In one transmission."""
    fade_db: float = 0.0
    """The most that the level falls under a frame's mean within it. The C/I includes this."""
    eirp_dbm: float | None = None
    frequency_hz: float | None = None
    snr_db: float | None = None
    """Of the recording's weakest frame, in the device's own band."""
    emitter: int | None = None
    emitter_label: str | None = None
    bursts: tuple[int, ...] = ()
    setup: dict[str, str] = field(default_factory=dict)
    started: str | None = None


@dataclass(frozen=True, eq=False)
class WantedFrames:
    """The frames that the device under test sends, and the receiver's mode for them."""

    mode: PacketMode
    presses: tuple[Press, ...]
    """Equally long, and sent in turn."""
    unfaded: tuple[Press, ...]
    """The same keying at a steady level, as a signal generator would send it."""
    sent: WantedDevice
    warnings: tuple[str, ...]


def wanted_frames_of(
    given: Device | IqSource | PathLike,
    receiver: PacketReceiver,
    settings: BlockSettings,
    bursts: Sequence[int] | None,
    emitter: int | None,
    detection: AnalysisSettings | None,
    progress: Progress,
) -> WantedFrames:
    """The frames to send. A noisy or clipped recording is replaced by its twin."""
    if isinstance(given, str) and given.lower() in BUILT_IN:
        raise InputError(f"{given} sends no frames. Give a recording or a device file first.")
    if isinstance(given, Device) or (isinstance(given, str | os.PathLike) and names_device(given)):
        refuse_choice("A device file is one emitter, and has no bursts to choose", bursts, emitter)
        device = load_device(given)
        name = given.name if isinstance(given, Device) else os.fspath(given)
        sent, assumed = _described(device, name), assumed_warnings(device)
        return _wanted_frames(device, sent, receiver, settings, None, assumed)

    source = replayable(given)
    analysis = analyze(source, detection, progress=progress)
    recorded = frames_from(source, analysis, bursts, emitter)
    own = analysis.emitters[recorded.emitter - 1] if recorded.emitter else None
    band = band_of(recorded)
    taken = without_lead_pulses([(0.0, to_baseband(recorded, p, band).iq) for p in recorded.pieces])
    powers = [float(np.mean(np.abs(iq) ** 2)) for _, iq in taken]
    snr_db, best_db = (
        to_db(power / max(band.noise, 1e-10 * power) - 1) for power in (min(powers), max(powers))
    )
    fault = _why_no_reference(recorded, snr_db, best_db, settings.twin)
    try:
        fitted = fit_device(recorded, recorded.sending.period_s)
    except NoFit as reason:
        raise InputError(
            f"No receiver can be set to {analysis.path}: {reason}. Record it stronger, choose "
            "another --emitter, or describe it in a device file."
        ) from None
    sent = replace(
        _described(fitted.device, analysis.path),
        taken_from="twin" if fault else "recording",
        frequency_hz=own.center_frequency_hz if own else None,
        snr_db=round(snr_db, 1),
        emitter=recorded.emitter,
        emitter_label=recorded.emitter_label,
        bursts=recorded.burst_numbers,
        setup=analysis.setup,
        started=analysis.started,
    )
    warnings = [text for text in analysis.warnings if text not in analysis.duty_warnings]
    warnings += [text for text in recorded.warnings if "speech" not in text]
    if any(piece.truncated for piece in recorded.pieces):
        warnings.append("A frame is cut off in the recording. A whole one is lost more easily.")
    elif recorded.sending.cut_off:
        warnings.append(
            "The recording may lack frames. With them a transmission is lost less often."
        )
    if fault:
        warnings.append(
            f"The recording {fault}, so it cannot serve as the clean signal. It was replaced by "
            "its twin: a model with the same keying and frames, and random symbols."
        )
        return _wanted_frames(fitted.device, sent, receiver, settings, None, warnings)

    tuned = replace(
        band, center_hz=fitted.carrier_hz, rate_hz=_mode(fitted.device, receiver).rate_hz
    )
    frames = [to_baseband(recorded, piece, tuned) for piece in recorded.pieces]
    if fitted.device.frequency_keyed:
        frames = [frame for burst in frames for frame in split_at_gaps(burst, tuned)]
    timed: dict[int, TimedBursts] = {}
    for frame in frames:
        start_s = frame.piece.start_s + frame.offset_s
        timed.setdefault(frame.piece.transmission, []).append((start_s, frame.iq))
    return _wanted_frames(fitted.device, sent, receiver, settings, list(timed.values()), warnings)


def _why_no_reference(
    recorded: Interferer, snr_db: float, best_db: float, twin: bool
) -> str | None:
    """Why the recording cannot be its own reference, from its worst and its best frame's SNR."""
    fault, remedy = None, "Record it from closer."
    if snr_db < OWN_REFERENCE_SNR_DB:
        fault = (
            f"has a frame only {max(snr_db, 0):.0f} dB over its noise, where "
            f"{OWN_REFERENCE_SNR_DB:g} dB is needed"
        )
    elif recorded.clipped_fraction >= CLIPPED_FRACTION:
        fault, remedy = "is clipped", "Record it with less gain."
    if best_db < _MIN_SNR_DB:
        raise InputError(
            f"{recorded.name} {fault}. That is too noisy even for a twin. Record it from closer, "
            "choose stronger --bursts, or describe it in a device file."
        )
    if fault and not twin:
        raise InputError(
            f"{recorded.name} {fault}, so it cannot serve as the clean signal. {remedy} Without "
            "--no-twin, a model of it is used."
        )
    return fault


def _described(device: Device, name: str) -> WantedDevice:
    return WantedDevice(
        name=name,
        taken_from="device file",
        modulation=device.modulation,
        symbol_rate_hz=round(1 / device.symbol_s, 0),
        deviation_hz=device.deviation_hz,
        fade_db=round(max(map(_fade_db, device.levels_db or [(0.0,)])), 1) + 0.0,
        eirp_dbm=device.eirp_dbm,
    )


def _fade_db(levels_db: Sequence[float]) -> float:
    spread_db = np.interp(np.linspace(0, len(levels_db) - 1, 100), range(len(levels_db)), levels_db)
    return to_db(float(np.mean(10 ** (spread_db / 10)))) - min(levels_db)


def _mode(device: Device, receiver: PacketReceiver) -> PacketMode:
    width_hz = max(2 * (device.deviation_hz or 0), 1 / device.shortest_s)
    if width_hz > receiver.bandwidth_6db_hz:
        raise InputError(
            f"The device's keying needs a filter at least {format_hz(width_hz)} wide, and "
            f"{receiver.name}'s is {format_hz(receiver.bandwidth_6db_hz)}. Choose a wider "
            "--receiver, or raise the bandwidths in a receiver file."
        )
    return PacketMode(receiver, device.frequency_keyed, device.shortest_s)


def _wanted_frames(
    device: Device,
    sent: WantedDevice,
    receiver: PacketReceiver,
    settings: BlockSettings,
    recorded: Sequence[TimedBursts] | None,
    warnings: list[str],
) -> WantedFrames:
    mode = _mode(device, receiver)
    unfaded, notes = built_presses(replace(device, levels_db=None), mode, settings.frame_s)
    if recorded:
        presses, notes = presses_of(recorded, mode, settings.frame_s)
    else:
        presses = built_presses(device, mode, settings.frame_s)[0] if device.levels_db else unfaded
    frame_s = round(median(frame.duration_s for _, frame in presses[0]), 5)
    sent = replace(sent, frame_s=frame_s, frames=len(presses[0]))
    return WantedFrames(mode, presses, unfaded, sent, (*warnings, *notes))
