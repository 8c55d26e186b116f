"""Tests whether samples are receiver noise, by the Rayleigh statistics of their envelope."""

import numpy as np
from numpy import fft

_FEWEST_SAMPLES = 100
_LEAST_AMPLITUDE = 1e-7  # Under this, it is a computed file's rounding.
_LEAST_CHANGE_STEPS = 0.6  # Rounding alone changes the envelope by a third of a step.
_ENVELOPE_SPREAD = (0.38, 0.64)  # Rayleigh: 0.52. FSK has less, and on-off keying more.
_LEAST_CHANGE_OF_SPREAD = 0.3  # White noise: 1.1. Keying is slower.
_WHITE_CHANGE_OF_SPREAD = 0.75
_MOST_SPIKY_SPREAD = 0.9  # Real noise has spikes.
_LEAST_CHANGE_OF_MEAN = 1e-3
_LINE_OVER_MEDIAN = 100.0


def is_noise(iq: np.ndarray, under_anything: bool = False) -> bool:
    """Whether the envelope spreads and changes as that of Gaussian noise does.

    DC and a few spurs may stand on the noise. With `under_anything`, any signal may.
    """
    if len(iq) < _FEWEST_SAMPLES:
        return False
    steps = np.diff(np.unique(iq.real))
    if not len(steps):
        return False
    envelope = np.abs(iq if under_anything else _without_lines(iq))
    mean, spread = float(envelope.mean()), float(envelope.std())
    change = float(np.abs(np.diff(envelope)).mean())
    if mean < _LEAST_AMPLITUDE or change < _LEAST_CHANGE_STEPS * steps.min():
        return False
    if under_anything:
        return change > _LEAST_CHANGE_OF_MEAN * mean
    least, most = _ENVELOPE_SPREAD
    most = _MOST_SPIKY_SPREAD if change > _WHITE_CHANGE_OF_SPREAD * spread else most
    return least * mean < spread < most * mean and change > _LEAST_CHANGE_OF_SPREAD * spread


def _without_lines(iq: np.ndarray) -> np.ndarray:
    spectrum = fft.fft(iq - iq.mean())
    power = np.abs(spectrum) ** 2
    lines = power > _LINE_OVER_MEDIAN * np.median(power)
    if lines.mean() < 0.01:
        spectrum[lines] = 0
        return np.asarray(fft.ifft(spectrum))
    return np.asarray(iq - iq.mean())
