"""Pulse shaping of a transmitter's edges: Gaussian and first-order (RC). Lengths are in samples."""

import math

import numpy as np
from scipy import fft

RISE_TIME_CONSTANTS = math.log(9)
"""A first-order edge takes this many time constants from 10% to 90%."""


def gaussian_sigma(bt: float) -> float:
    """The standard deviation, in symbols, of a Gaussian filter that is 3 dB down at BT / T."""
    return math.sqrt(math.log(2)) / (2 * math.pi * bt)


def gaussian(values: np.ndarray, sigma: float) -> np.ndarray:
    """Zero-phase Gaussian filter, `sigma` in samples. The end values are taken to go on."""
    reach = math.ceil(6 * sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return _filtered(np.pad(values, reach, "edge"), taps)


def first_order(values: np.ndarray, rise: float, before: float) -> np.ndarray:
    """RC low-pass with a 10% to 90% time of `rise` samples, settled on `before`.

    Of the usual edges with one rise time, this one has the most far sidelobes.
    """
    constant = rise / RISE_TIME_CONSTANTS
    taps = np.exp(-np.arange(math.ceil(16 * constant) + 1) / constant)
    return _filtered(np.pad(values, (len(taps) - 1, 0), constant_values=before), taps)


def symbol_ramp(side: np.ndarray, symbol: float) -> np.ndarray:
    """Half the mean of `side` (±1) over the last `symbol` samples: a ramp between ±0.5."""
    length = max(1, round(symbol))
    total = np.cumsum(np.pad(side, (length, 0), "edge"))
    return np.asarray((total[length:] - total[:-length]) / (2 * length))


def _filtered(padded: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The part of the convolution that every tap has a share in, at unit gain."""
    size = fft.next_fast_len(len(padded), real=True)
    product = fft.rfft(padded, size) * fft.rfft(taps / taps.sum(), size)
    return np.asarray(fft.irfft(product, size)[len(taps) - 1 : len(padded)])
