"""Narrowband FM: modulator, discriminator, IF filter, pre-emphasis and audio filter.

Signals are taken as periodic, so that every filter is one FFT product.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled

# arctan(x) / x in powers of x squared, the highest first: Abramowitz and Stegun 4.4.49, to 2e-8.
_ARCTANGENT = tuple(
    np.array(
        [0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393]
        + [-0.1420889944, 0.1999355085, -0.3333314528, 1.0],
        np.float32,
    )
)
_TINY, _QUARTER_TURN, _HALF_TURN = np.array([1e-37, np.pi / 2, np.pi], np.float32)
_LANES = 4  # Transforms that scipy runs side by side in one SIMD register.


def modulate(deviation_hz: np.ndarray, rate_hz: float) -> np.ndarray:
    """A unit carrier with this instantaneous frequency: exp(j 2 pi sum(f) / rate).

    The mean frequency is removed, so that the phase joins up at the ends.
    """
    cycles = np.cumsum(deviation_hz - deviation_hz.mean(), dtype=np.float64) / rate_hz
    phase = (2 * np.pi * (cycles - np.round(cycles))).astype(np.float32)
    return np.asarray(np.cos(phase) + 1j * np.sin(phase), np.complex64)


def discriminate(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    """Limiter and discriminator: the frequency in Hz, arg(x[n] x*[n-1]) rate / 2 pi."""
    pairs = np.ascontiguousarray(iq, np.complex64).view(np.float32)
    frequency_hz, scale = np.empty(len(iq), np.float32), np.float32(rate_hz / (2 * np.pi))
    _phase_steps(pairs[:-2], pairs[2:], scale, frequency_hz[1:])
    _phase_steps(pairs[-2:], pairs[:2], scale, frequency_hz[:1])
    return frequency_hz


@compiled
def _phase_steps(before: np.ndarray, after: np.ndarray, scale: np.float32, out: np.ndarray) -> None:
    """The angle between samples. Unlike libm's arctangent, this one is vectorised on any CPU."""
    for n in range(len(out)):
        x = after[2 * n] * before[2 * n] + after[2 * n + 1] * before[2 * n + 1]
        y = after[2 * n + 1] * before[2 * n] - after[2 * n] * before[2 * n + 1]
        steep = abs(y) > abs(x)
        small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
        ratio = small / (large + _TINY)
        square, angle = ratio * ratio, np.float32(0)
        for coefficient in _ARCTANGENT:
            angle = angle * square + coefficient
        angle *= ratio
        angle = _QUARTER_TURN - angle if steep else angle
        angle = _HALF_TURN - angle if x < 0 else angle
        out[n] = scale * (-angle if y < 0 else angle)


def if_gain(offset_hz: np.ndarray, bandwidth_6db_hz: float, bandwidth_60db_hz: float) -> np.ndarray:
    """Amplitude gain of a smooth filter through both data-sheet points: -6 (2f / B6)^n dB."""
    order = math.log(10) / math.log(bandwidth_60db_hz / bandwidth_6db_hz)
    widths = np.abs(np.asarray(offset_hz, np.float32)) * (2 / bandwidth_6db_hz)
    loss_db = 6 * np.minimum(widths, 40 ** (1 / order)) ** order
    return np.asarray(np.exp(loss_db * (-math.log(10) / 20)), np.float32)


def emphasis_gain(frequency_hz: np.ndarray, time_constant_s: float) -> np.ndarray:
    """Pre-emphasis, |1 + j 2 pi f tau|, relative to 1 kHz."""
    omega_tau = 2 * np.pi * time_constant_s
    return np.asarray(np.hypot(1, omega_tau * frequency_hz) / np.hypot(1, omega_tau * 1000))


def audio_gain(frequency_hz: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    """Eighth-order Butterworth magnitudes at both edges of the voice band."""
    high_pass = (frequency_hz / low_hz) ** 16
    return np.asarray(np.sqrt(high_pass / (1 + high_pass) / (1 + (frequency_hz / high_hz) ** 16)))


def filter_real(signal: np.ndarray, gain: np.ndarray, count: int) -> np.ndarray:
    """Apply `gain` to the lowest bins, drop the rest, and resample to `count` samples."""
    spectrum = _lowest_bins(signal, len(gain)) * gain
    return np.asarray(fft.irfft(spectrum, count, overwrite_x=True) * (count / len(signal)))


def _lowest_bins(signal: np.ndarray, bins: int) -> np.ndarray:
    """rfft(signal)[:bins]. Where they are few, by one step of decimation in time."""
    if len(signal) % _LANES or bins > len(signal) // (2 * _LANES) or signal.dtype != np.float32:
        return np.asarray(fft.rfft(signal)[:bins])
    parts = fft.rfft(signal.reshape(-1, _LANES).T)[:, :bins]
    parts *= _twiddles(len(signal), bins)
    return np.asarray(parts.sum(axis=0))


@lru_cache(maxsize=4)
def _twiddles(count: int, bins: int) -> np.ndarray:
    phase = np.outer(np.arange(_LANES), np.arange(bins) * (-2 * np.pi / count)).astype(np.float32)
    return np.asarray(np.cos(phase) + 1j * np.sin(phase), np.complex64)
