"""CTCSS (tone squelch): the sub-audible tone, and a decoder that opens for it."""

import math

import numpy as np
from scipy import fft

DECODER_RATE_HZ = 1000
_BAND_HZ = (55.0, 265.0)  # Holds the standard tones, 67.0 to 254.1 Hz.
_LIMITS_AT = 0.5  # Of the tone's proper deviation.


def tone_phasor(tone_hz: float, duration_s: float, count: int) -> np.ndarray:
    """exp(j 2 pi f t) in `count` samples. The frequency is nudged to fit whole cycles."""
    return np.asarray(np.exp(2j * np.pi * round(tone_hz * duration_s) / count * np.arange(count)))


def is_open(
    frequency_hz: np.ndarray, rate_hz: float, tone_hz: float, deviation_hz: float, open_s: float
) -> np.ndarray:
    """Whether the decoder is open, at DECODER_RATE_HZ, for a periodic discriminator output.

    The sub-audible band is limited, and correlated with the tone over the last 2 `open_s`. It is
    open while the tone fills half of that time. So it opens `open_s` after the tone comes, closes
    as long after it goes, and bridges a shorter gap.
    """
    duration_s = len(frequency_hz) / rate_hz
    count = math.ceil(round(DECODER_RATE_HZ * duration_s, 6))
    band = slice(*(round(edge_hz * duration_s) for edge_hz in _BAND_HZ))
    spectrum = np.zeros(count, complex)
    spectrum[band] = fft.rfft(frequency_hz)[band] * (2 * count / len(frequency_hz))
    analytic = fft.ifft(spectrum)
    limited = analytic / np.maximum(np.abs(analytic), _LIMITS_AT * deviation_hz)
    taps = round(2 * open_s * DECODER_RATE_HZ)
    window = np.bincount(np.arange(taps) % count, minlength=count) / taps
    mixed = limited * tone_phasor(tone_hz, duration_s, count).conj()
    return np.asarray(np.abs(fft.ifft(fft.fft(mixed) * fft.fft(window))) > 0.5)
