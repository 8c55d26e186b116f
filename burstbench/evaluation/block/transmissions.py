"""Groups a device's bursts into frames and transmissions, for the blocking test."""

import math
from collections.abc import Sequence

import numpy as np

from burstbench.configs.device import Device
from burstbench.errors import InputError
from burstbench.evaluation.block.settings import LONGEST_FRAME_S
from burstbench.evaluation.twin.frames import SignalBand, to_baseband
from burstbench.replay.interferer.built import from_device
from burstbench.replay.modes.packet import PacketMode
from burstbench.replay.wanted import Wanted
from burstbench.units import counted, format_seconds

_MAX_ON_AIR_S, _MAX_FRAMES = 1.05 * LONGEST_FRAME_S, 32  # Of one transmission.
_FRESH_S, _MAX_FRESH = 0.2, 8  # Of a device's transmissions that get symbols of their own.
_MIN_SYMBOLS = 8
_LEAD_PULSE = 0.5  # Of the usual frame's length.
_LONG_BURST_S = 0.15

TimedBursts = list[tuple[float, np.ndarray]]
"""Bursts, each with its start in seconds."""
Press = tuple[tuple[float, Wanted], ...]
"""The frames of one transmission, likewise."""


def built_presses(
    device: Device, mode: PacketMode, frame_s: float | None
) -> tuple[tuple[Press, ...], list[str]]:
    """Transmissions synthesised from a device file, and warnings.

    Several transmissions if they are short, so that the symbols vary.
    """
    count, rate_hz = len(device.transmission), mode.rate_hz
    whole = SignalBand(0.0, rate_hz / 2, rate_hz, 0.0, rate_hz / 2)
    once_s = np.cumsum([frame.duration_s for frame in device.transmission])
    tried = int(np.clip(np.sum(once_s <= _MAX_ON_AIR_S), 1, _MAX_FRAMES))
    repeats = min(math.ceil(_FRESH_S / once_s[-1]), _MAX_FRESH)
    built = from_device(device, reach_hz=0, repeats=repeats if device.transmission_s < 1 else 1)
    sent = [
        [
            (piece.start_s, to_baseband(built, piece, whole).iq)
            for piece in built.pieces[at:][:count][:tried]
        ]
        for at in range(0, len(built.pieces), count)
    ]
    return presses_of(sent, mode, frame_s, len(sent[0]) < count)


def presses_of(
    sent: Sequence[TimedBursts], mode: PacketMode, frame_s: float | None, cut_short: bool = False
) -> tuple[tuple[Press, ...], list[str]]:
    """Recorded bursts cut into frames and grouped by transmission, and warnings.

    The transmissions with the most frames, since the others were caught only in part.
    """
    sent, rate_hz, notes = [without_lead_pulses(one) for one in sent], mode.rate_hz, []
    longest_s = max(len(iq) for one in sent for _, iq in one) / rate_hz
    if frame_s is None and longest_s > _LONG_BURST_S:
        taken = "one frame" if longest_s <= LONGEST_FRAME_S else "frames of up to 1 s"
        notes.append(
            f"A burst of {format_seconds(longest_s)} was taken as {taken}. If it repeats a "
            "shorter frame without a gap, give that length with --frame: fewer transmissions are "
            "then lost."
        )
    cut = [_cut(one, rate_hz, frame_s) for one in sent]
    most = max(map(len, cut))
    whole = [one for one in cut if len(one) == most][:_MAX_FRESH]
    on_s = np.cumsum([len(iq) / rate_hz for _, iq in whole[0]])
    kept = int(np.clip(np.sum(on_s <= _MAX_ON_AIR_S), 1, _MAX_FRAMES))
    if cut_short or kept < most:
        notes.append(
            f"A transmission was cut short after {counted(kept, 'frame')}, so the chance of "
            "losing it whole is an upper bound."
        )
    presses = tuple(
        tuple((start_s - one[0][0], mode.frame(iq)) for start_s, iq in one[:kept]) for one in whole
    )
    if min(len(frame.message) for press in presses for _, frame in press) < _MIN_SYMBOLS:
        raise InputError(
            f"A frame holds fewer than {_MIN_SYMBOLS} symbols that {mode.receiver.name} can "
            "decide. Give a longer --frame, or choose --bursts that carry data."
        )
    return presses, notes


def without_lead_pulses(bursts: TimedBursts) -> TimedBursts:
    """Drops bursts under half the usual frame length, such as wake-up pulses."""
    lengths = np.array([len(iq) for _, iq in bursts])
    usual = np.median(lengths[lengths > 0.1 * lengths.max()])
    return [(start_s, iq) for start_s, iq in bursts if len(iq) >= _LEAD_PULSE * usual]


def _cut(bursts: TimedBursts, rate_hz: float, frame_s: float | None) -> TimedBursts:
    frames = []
    for start_s, iq in bursts:
        duration_s = len(iq) / rate_hz
        count = max(round(duration_s / frame_s) if frame_s else 1, 1)
        count = max(count, math.ceil(duration_s / _MAX_ON_AIR_S))
        parts = np.array_split(iq, count)
        frames += [(start_s + n * duration_s / count, part) for n, part in enumerate(parts)]
    return frames
