"""Checks a twin's timing: its frames must be the recording's, and be keyed there."""

import numpy as np

from burstbench.configs.device import Device
from burstbench.dsp.smoothing import moving_mean
from burstbench.evaluation.twin.frames import SignalBand, band_of, to_baseband
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.symbols import keying_waveform
from burstbench.units import format_seconds

TIME_TOLERANCE = 0.2  # Of the time with the carrier on: 1 dB of energy.
_DUTY_TOLERANCE = 0.3  # In one frame, whose payload sets its duty.
_STEPS_A_SYMBOL = 8
_FSK_ON = 0.1  # Of the frame's amplitude: a deep fade is no gap.
_STEADY_TONE = 0.2  # Of the deviation.


def timing_fault(device: Device, recorded: Interferer, start_s: float) -> str | None:
    """Why the twin's frames are not the recording's, or None. The first starts at `start_s`.

    The twin's frames are laid over the recorded envelope, which is read again without the slicer.
    """
    band = band_of(recorded)
    span_s = device.period_s or np.inf
    bursts = [
        (piece.start_s - start_s, to_baseband(recorded, piece, band).iq)
        for piece in recorded.pieces
        if piece.start_s - start_s < 0.999 * span_s
    ]
    on_s = [_share_on(iq, device, band) * len(iq) / band.rate_hz for _, iq in bursts]
    duty, covered_s = _duty(device), np.zeros(len(bursts))
    starts_s = np.array([at_s for at_s, _ in bursts])
    lengths_s = np.array([len(iq) / band.rate_hz for _, iq in bursts])
    for number, frame in enumerate(device.transmission, 1):
        stops_s = np.minimum(starts_s + lengths_s, frame.start_s + frame.duration_s)
        shared_s = np.maximum(stops_s - np.maximum(starts_s, frame.start_s), 0)
        covered_s += shared_s
        at_s, iq = bursts[int(np.argmax(shared_s))]
        first = max(round((frame.start_s - at_s) * band.rate_hz), 0)
        iq = iq[first : first + round(shared_s.max() * band.rate_hz)]
        share = _share_on(iq, device, band) * shared_s.max() / frame.duration_s if len(iq) else 0
        if abs(share - duty) > _DUTY_TOLERANCE:
            return (
                f"its frame {number} has the carrier on for {duty:.0%} of the time, and the "
                f"recording there for {share:.0%}. Choose the device's own frames with --bursts"
            )
        if device.frequency_keyed and _one_tone(iq, device, band):
            return (
                f"at its frame {number} the recording has only a steady carrier. Choose the "
                "device's own frames with --bursts"
            )
    # An FSK burst may be several frames, so only its time on the air counts.
    missed_s = float(np.sum(np.maximum(on_s - covered_s, 0)))
    twin_s = duty * sum(frame.duration_s for frame in device.transmission)
    if missed_s > TIME_TOLERANCE * sum(on_s) or abs(twin_s / sum(on_s) - 1) > TIME_TOLERANCE:
        return (
            f"its carrier is on for {format_seconds(twin_s)}, and the recording's for "
            f"{format_seconds(sum(on_s))}. They may differ by {TIME_TOLERANCE:.0%}"
        )
    return None


def _duty(device: Device) -> float:
    """The share of a frame in which the twin's carrier is high."""
    if device.frequency_keyed:
        return 1.0
    rate_hz = _STEPS_A_SYMBOL / device.shortest_s
    count = min(round(max(device.frame_s) * rate_hz), 2**20)
    return float(keying_waveform(device, count, rate_hz, np.random.default_rng(0)).mean())


def _share_on(iq: np.ndarray, device: Device, band: SignalBand) -> float:
    amplitude = moving_mean(np.abs(iq), round(device.shortest_s * band.rate_hz / 3) | 1)
    if device.frequency_keyed:
        return float(np.mean(amplitude > _FSK_ON * np.quantile(amplitude, 0.9)))
    # Against the top of each stretch, since a frame may fade.
    longest_s = max(device.pause_widths_s or (8 * device.symbol_s,))
    parts = np.array_split(amplitude, max(1, int(len(iq) / band.rate_hz / (3 * longest_s))))
    middle = 1 - (device.depth or 1) / 2
    return sum(int(np.sum(part > middle * part.max())) for part in parts) / len(iq)


def _one_tone(iq: np.ndarray, device: Device, band: SignalBand) -> bool:
    turn = moving_mean(iq[1:] * iq[:-1].conj(), round(device.shortest_s * band.rate_hz / 2) | 1)
    low, high = np.quantile(np.angle(turn), (0.1, 0.9)) * band.rate_hz / (2 * np.pi)
    return bool(high - low < 2 * _STEADY_TONE * (device.deviation_hz or 0))
