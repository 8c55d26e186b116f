"""Audio weighting filters for SINAD: CCITT (psophometric), C-message, and a flat passband."""

from functools import lru_cache
from typing import Literal

import numpy as np

Weighting = Literal["flat", "ccitt", "c-message"]
Passband = tuple[float, float]

# Hz: dB. CCITT is the psophometric curve of ITU-T O.41.
# fmt: off
_CURVES: dict[str, dict[float, float]] = {
    "ccitt": {
        50: -63, 100: -41, 200: -21, 300: -10.6, 400: -6.3, 500: -3.6, 600: -2, 700: -0.9,
        800: 0, 900: 0.6, 1000: 1, 1200: 0, 1400: -0.9, 1600: -1.7, 1800: -2.4, 2000: -3,
        2500: -4.2, 3000: -5.6, 3500: -8.5, 4000: -15, 4500: -25, 5000: -36, 6000: -43,
    },
    "c-message": {
        60: -55.7, 100: -42.5, 200: -25.1, 300: -16.3, 400: -11.2, 500: -7.7, 600: -5,
        700: -2.8, 800: -1.3, 900: -0.3, 1000: 0, 1200: -0.4, 1300: -0.7, 1500: -1.2,
        1800: -1.3, 2000: -1.1, 2500: -1.1, 2800: -2, 3000: -3, 3300: -5.1, 3500: -7.1,
        4000: -14.6, 4500: -22.3, 5000: -28.7,
    },
}
# fmt: on
_BEYOND_DB_PER_OCTAVE = 12
_EDGE_HZ = 60.0


def weighting_db(weighting: Weighting, frequency_hz: np.ndarray) -> np.ndarray:
    """The weighting's gain in dB: linear in log frequency, and -12 dB an octave past the table."""
    if weighting == "flat":
        return np.zeros(len(frequency_hz))
    curve = _CURVES[weighting]
    octaves, tabled = np.log2(np.maximum(frequency_hz, 1)), np.log2(list(curve))
    beyond = np.abs(octaves - np.clip(octaves, tabled[0], tabled[-1]))
    return np.asarray(
        np.interp(octaves, tabled, list(curve.values())) - _BEYOND_DB_PER_OCTAVE * beyond
    )


@lru_cache(maxsize=4)
def passband_gain(band_hz: Passband, count: int, rate_hz: float) -> np.ndarray:
    """Like weighting_gain. Each edge is at -3 dB, so the noise bandwidth is the band's width.

    The edges are slightly soft: a brick wall would ring for longer than is trimmed off.
    """
    hz, (low_hz, high_hz) = np.fft.rfftfreq(count, 1 / rate_hz), band_hz
    inside_hz = np.minimum(
        hz - low_hz if low_hz else np.inf, high_hz - hz if high_hz < rate_hz / 2 else hz + np.inf
    )
    return np.asarray(np.sin(np.pi / 2 * np.clip(inside_hz / _EDGE_HZ + 0.5, 0, 1)))


@lru_cache(maxsize=4)
def weighting_gain(weighting: Weighting, count: int, rate_hz: float) -> np.ndarray:
    """Amplitude gain on the bins of a real FFT of `count` samples."""
    return np.asarray(10 ** (weighting_db(weighting, np.fft.rfftfreq(count, 1 / rate_hz)) / 20))
