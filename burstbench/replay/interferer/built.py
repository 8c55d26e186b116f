"""A synthetic interferer, built from a device file."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from burstbench.configs.device import Device, DeviceLike, Frame, load_device
from burstbench.dsp.spectrum import Spectrum
from burstbench.errors import InputError
from burstbench.replay.interferer.assumed import assumed_warnings
from burstbench.replay.interferer.interferer import (
    PAD_S,
    BurstPiece,
    Interferer,
    TransmissionPattern,
    piece_of,
)
from burstbench.replay.interferer.schedule import frames_in_a_sample
from burstbench.replay.interferer.synthesis import keyed_frame, keyed_rate_hz
from burstbench.replay.speech import SAMPLE_S

MODELLED = "is modelled, not recorded: random symbols, and no phase noise or spurs."

_DEFAULT_REACH_HZ = 500e3
_TRUE_SHARE = 0.25  # Of the keyed rate, on either side: sidelobes are true to 1 dB this far.
_CHANNEL_ROOM_HZ = 25e3
_MOST_SAMPLES = 2**24
_LAST_RESORT = 2  # Times as many, for a device that needs them.
_FRESH_S = 0.5  # After this much time on air, frames are used again.
_MOST_FRESH_FRAMES = 64
_BIN_HZ = 100.0


class TooManySamples(InputError):
    """The frames would not fit into memory at the rate that they need."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SyntheticInterferer(Interferer):
    """An interferer synthesised from a device file, with its carrier at `center_hz`.

    It keeps its device, so that it can be built again wider.
    """

    device: Device


def from_device(
    device: Device,
    name: str | None = None,
    reach_hz: float = _DEFAULT_REACH_HZ,
    carrier_hz: float = 0.0,
    repeats: int = 1,
) -> SyntheticInterferer:
    """One transmission, to 8 s of it, true to `reach_hz` from its carrier if memory allows.

    `repeats` gives that many, end to end, so that their symbols differ.
    """
    whole = device.transmission
    sending = TransmissionPattern(tuple(frame[:2] for frame in whole), period_s=device.period_s)
    once = whole[: frames_in_a_sample(sending.frames)]
    span_s = once[-1].start_s + once[-1].duration_s
    frames = [
        frame._replace(start_s=frame.start_s + repeat * span_s)
        for repeat in range(repeats)
        for frame in once
    ]
    fresh, origins = _distinct_frames(frames)
    most_hz = _MOST_SAMPLES / sum(frame.duration_s + 2 * PAD_S for frame in fresh)
    if keyed_rate_hz(device) > _LAST_RESORT * most_hz:
        raise TooManySamples(
            f"{name or device.name} takes over {_LAST_RESORT * _MOST_SAMPLES:,} samples to build. "
            "Shorten frame_s, or lower symbol_rate_hz or deviation_hz."
        )
    rate_hz = max(keyed_rate_hz(device), min(reach_hz / _TRUE_SHARE, most_hz))
    rate_hz = 96e3 * math.ceil(rate_hz / 96e3)
    rng = np.random.default_rng(device.seed)
    made = [_keyed_piece(device, frame, rate_hz, rng) for frame in fresh]

    size = 2 * round(rate_hz / _BIN_HZ / 2)
    energy = sum(
        uses * _energy(piece, rate_hz).rebinned(size).power
        for piece, uses in zip(made, np.bincount(origins), strict=True)
    )
    on_s = sum(frame.duration_s for frame in frames)
    shift = round(carrier_hz / _BIN_HZ)
    power = np.pad(np.asarray(energy) / on_s, (abs(shift) + shift, abs(shift) - shift))
    spectrum, center_hz = Spectrum(power, _BIN_HZ), shift * _BIN_HZ
    return SyntheticInterferer(
        name=name or device.name,
        pieces=tuple(
            replace(made[origin], start_s=frame.start_s, transmission=at // len(once))
            for at, (frame, origin) in enumerate(zip(frames, origins, strict=True))
        ),
        rate_hz=rate_hz,
        center_hz=center_hz,
        signal=spectrum,
        replayed=spectrum,
        usable_hz=(center_hz - _TRUE_SHARE * rate_hz, center_hz + _TRUE_SHARE * rate_hz),
        loop_s=max(min(device.period_s or SAMPLE_S, SAMPLE_S), repeats * span_s),
        burst_numbers=tuple(range(1, len(frames) + 1)),
        warnings=(f"The interferer {MODELLED}", *assumed_warnings(device)),
        sending=sending,
        device=device,
    )


def from_named(given: DeviceLike) -> SyntheticInterferer:
    """A Device, a preset or a device file, under the name that it was given by."""
    return from_device(load_device(given), None if isinstance(given, Device) else os.fspath(given))


def widened_to_cover(interferer: Interferer, victims_hz: Iterable[float]) -> Interferer:
    """A synthetic interferer built again, wide enough for these victims. A recording as it is."""
    if not isinstance(interferer, SyntheticInterferer):
        return interferer
    center_hz = interferer.center_hz
    reach_hz = max((abs(hz - center_hz) for hz in victims_hz), default=0) + _CHANNEL_ROOM_HZ
    if center_hz + reach_hz <= interferer.usable_hz[1]:
        return interferer
    wider = from_device(interferer.device, interferer.name, reach_hz, center_hz)
    return replace(wider, warnings=interferer.warnings, loop_s=interferer.loop_s)


def _distinct_frames(frames: list[Frame]) -> tuple[list[Frame], list[int]]:
    """The frames that get symbols of their own, and for every frame which of those it is."""
    fresh: list[Frame] = []
    alike: dict[Frame, list[int]] = {}
    origins, fresh_s = [], 0.0
    for number, frame in enumerate(frames):
        made = alike.setdefault(frame._replace(start_s=0.0), [])
        if made and (fresh_s >= _FRESH_S or len(fresh) >= _MOST_FRESH_FRAMES):
            origins.append(made[number % len(made)])
        else:
            made.append(len(fresh))
            origins.append(len(fresh))
            fresh.append(frame)
            fresh_s += frame.duration_s
    return fresh, origins


def _keyed_piece(
    device: Device, frame: Frame, rate_hz: float, rng: np.random.Generator
) -> BurstPiece:
    iq, pad = keyed_frame(device, frame, rate_hz, rng), round(PAD_S * rate_hz)
    # A whole number of milliseconds resamples exactly to any receiver's rate.
    step = round(rate_hz / 1e3)
    padded = np.zeros(fft.next_fast_len(-(-(len(iq) + 2 * pad) // step)) * step, np.complex64)
    padded[pad : pad + len(iq)] = iq
    if device.residual_offsets_hz and device.residual_db:
        at_hz = fft.fftfreq(len(padded), 1 / rate_hz)
        gain_db = np.interp(at_hz, device.residual_offsets_hz, device.residual_db)
        padded = fft.ifft(fft.fft(padded) * 10 ** (gain_db.astype(np.float32) / 20))
    return piece_of(padded, frame.start_s, frame.duration_s, rate_hz)


def _energy(piece: BurstPiece, rate_hz: float) -> Spectrum:
    size = len(piece.spectrum)
    return Spectrum(fft.fftshift(np.abs(piece.spectrum) ** 2) / (size * rate_hz), rate_hz / size)
