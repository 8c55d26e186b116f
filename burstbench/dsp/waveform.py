"""Power and instantaneous frequency against time, in one part of a recording's band."""

import math

import numpy as np
from scipy import fft

_SKIRT = 0.25  # Of the band's width, on either side.
_OVERSAMPLING = 3
_SETTLE_TIMES_WIDTH = 12


def settle_samples(rate_hz: float, width_hz: float) -> int:
    """How many samples at either end of what `power_and_frequency` takes are spoilt."""
    return math.ceil(_SETTLE_TIMES_WIDTH * rate_hz / width_hz)


def noise_bandwidth_hz(rate_hz: float, width_hz: float) -> float:
    return min(width_hz * (1 + 0.75 * _SKIRT), rate_hz)


def power_and_frequency(
    iq: np.ndarray, rate_hz: float, low_hz: float, high_hz: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The power and the offset in Hz along the last axis, and the samples from point to point.

    The filter is flat from `low_hz` to `high_hz`, falls as a raised cosine, and has no delay.
    """
    size, width_hz = fft.next_fast_len(iq.shape[-1]), high_hz - low_hz
    bin_hz, skirt_hz = rate_hz / size, _SKIRT * width_hz
    first = max(math.ceil((low_hz - skirt_hz) / bin_hz), -(size // 2))
    last = min(math.floor((high_hz + skirt_hz) / bin_hz), (size - 1) // 2)
    bins, middle = np.arange(first, last + 1), (first + last) // 2
    outside = np.maximum(low_hz - bins * bin_hz, bins * bin_hz - high_hz).clip(0) / skirt_hz
    count = fft.next_fast_len(max(min(math.ceil(_OVERSAMPLING * width_hz / bin_hz), size), 2))
    gain = (np.cos(np.pi / 2 * outside) ** 2 * (count / size)).astype(np.float32)
    band = np.zeros((*iq.shape[:-1], count), np.complex64)
    band[..., bins - middle] = fft.fft(iq, size)[..., bins] * gain
    signal = fft.ifft(band, overwrite_x=True)
    turn = np.roll(signal, -1, -1) * signal.conj()
    turn += np.roll(turn, 1, -1)  # The steps before and after, so that it is not half a point late.
    hz_per_radian = np.float32(count * bin_hz / (2 * np.pi))
    return np.abs(signal) ** 2, np.angle(turn) * hz_per_radian + middle * bin_hz, size / count
