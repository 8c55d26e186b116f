"""The FSK, GFSK and ASK modulator: a device's frames as noise-free IQ, with the carrier at 0 Hz."""

import math
from collections.abc import Iterator

import numpy as np

from burstbench.configs.device import Device, Frame
from burstbench.dsp.pulse_shaping import (
    RISE_TIME_CONSTANTS,
    first_order,
    gaussian,
    gaussian_sigma,
    symbol_ramp,
)
from burstbench.replay.interferer.symbols import keying_waveform

_LEAST_KEYED_RATE_HZ = 1e6
_SAMPLES_A_SYMBOL = 16
_SAMPLES_A_DEVIATION_CYCLE = 12
_DIED_AWAY = 12  # Time constants: 104 dB.


def keyed_rate_hz(device: Device) -> float:
    """The least rate at which edges on whole samples are fine enough for this device."""
    return max(
        _LEAST_KEYED_RATE_HZ,
        _SAMPLES_A_SYMBOL / device.shortest_s,
        _SAMPLES_A_DEVIATION_CYCLE * (device.deviation_hz or 0),
    )


def keyed_frame(
    device: Device, frame: Frame, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """One frame, unfiltered, with unit amplitude at 0 dB. A soft last edge makes it longer.

    Below `keyed_rate_hz` its sidelobes alias: use `clean_frames` there.
    """
    count = round(frame.duration_s * rate_hz)
    high = keying_waveform(device, count, rate_hz, rng)
    knots = np.linspace(0, frame.duration_s * rate_hz, len(frame.levels_db))
    if len(set(frame.levels_db)) > 1:
        amplitude = np.exp(np.interp(np.arange(count), knots, frame.levels_db) * (np.log(10) / 20))
    else:
        amplitude = np.full(count, 10 ** (frame.levels_db[0] / 20))
    return modulated(device, high, amplitude, rate_hz)


def modulated(
    device: Device, high: np.ndarray, amplitude: np.ndarray, rate_hz: float
) -> np.ndarray:
    """A carrier of this amplitude, keyed as the device keys by `high`, which is 0 to 1."""
    if not device.frequency_keyed:
        amplitude = amplitude * (1 - (device.depth or 1) * (1 - high))
        return _softened(amplitude, (device.rise_time_s or 0) * rate_hz).astype(complex)

    amplitude = _softened(amplitude, (device.ramp_s or 0) * rate_hz)
    side = np.pad(2.0 * high - 1, (0, len(amplitude) - len(high)), "edge")
    if device.bt:
        side = gaussian(side, gaussian_sigma(device.bt) * device.symbol_s * rate_hz)
    elif device.rise_time_s:
        side = first_order(side, device.rise_time_s * rate_hz, side[0])
    frequency_hz = side * (device.deviation_hz or 0)
    if device.drift_hz:
        frequency_hz += symbol_ramp(side, device.symbol_s * rate_hz) * device.drift_hz
    phase = np.cumsum(frequency_hz) * (2 * np.pi / rate_hz)
    if device.phase_step_deg:
        phase += side * (math.radians(device.phase_step_deg) / 2)
    return np.asarray(amplitude * np.exp(1j * phase))


def clean_frames(
    device: Device, rate_hz: float, rng: np.random.Generator
) -> Iterator[tuple[Frame, np.ndarray]]:
    """The frames of one transmission at any rate, each with new symbols and free of aliases."""
    from scipy.signal import resample_poly

    factor = math.ceil(max(keyed_rate_hz(device) / rate_hz, 4))
    for frame in device.transmission:
        iq = resample_poly(keyed_frame(device, frame, factor * rate_hz, rng), 1, factor)
        yield frame, iq.astype(np.complex64)


def _softened(amplitude: np.ndarray, rise: float) -> np.ndarray:
    if not rise:
        return amplitude
    tail = math.ceil(_DIED_AWAY * rise / RISE_TIME_CONSTANTS)
    return first_order(np.pad(amplitude, (0, tail)), rise, 0.0)
