"""FM noise squelch, with hysteresis: opens when a signal quiets the noise above the voice band."""

import math

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled

NOISE_RATE_HZ = 4000
_NOISE_FROM_HZ = 4000
_HYSTERESIS = 1.25  # It closes about 2 dB of signal under where it opens.


def rectified_noise(frequency_hz: np.ndarray, rate_hz: float) -> np.ndarray:
    """The envelope of a discriminator's output from 4 to 8 kHz, at NOISE_RATE_HZ."""
    duration_s = len(frequency_hz) / rate_hz
    first, count = round(_NOISE_FROM_HZ * duration_s), math.ceil(NOISE_RATE_HZ * duration_s)
    band = fft.rfft(frequency_hz)[first : first + count]
    return np.asarray(np.abs(fft.ifft(band)) * (NOISE_RATE_HZ / rate_hz))


def is_open(noise: np.ndarray, threshold: float, time_constant_s: float) -> np.ndarray:
    """Whether the squelch is open at each sample of periodic `rectified_noise`.

    The noise is RC-smoothed. It opens under `threshold` and closes over 1.25 times that
    (hysteresis).
    """
    return _is_open(noise, threshold, -math.expm1(-1 / (NOISE_RATE_HZ * time_constant_s)))


@compiled
def _is_open(noise: np.ndarray, threshold: float, follow: float) -> np.ndarray:
    states, level, state = np.empty(len(noise), np.bool_), noise.mean(), False
    for _ in range(2):  # The first lap leaves the state in which the second begins.
        for n in range(len(noise)):
            level += follow * (noise[n] - level)
            states[n] = state = level < threshold * (_HYSTERESIS if state else 1.0)
    return states
