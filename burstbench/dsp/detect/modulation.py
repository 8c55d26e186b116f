"""Modulation classification: FSK or ASK, by two-means clustering of frequency and amplitude."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.dsp.detect.kernels import two_means
from burstbench.dsp.smoothing import moving_mean, runs

Modulation = Literal["fsk", "ask", "other"]

# The share of the variance that two levels explain: 0.64 for Gaussian noise, 0.81 for a sine.
_TWO_LEVEL_AMPLITUDE = 0.8
_TWO_LEVEL_FREQUENCY = 0.83
_SURE_TWO_LEVEL_FREQUENCY = 0.88
_MIN_SYMBOLS = 3
_SMOOTHING_SAMPLES = (1, 3, 8, 24)
_FADE_S = 3e-3


@dataclass(frozen=True)
class Keying:
    """A burst's modulation, and the moving average, in samples, that showed it best."""

    modulation: Modulation
    smoothing: int = 1
    fsk_deviation_hz: float | None = None
    fsk_middle_hz: float | None = None
    """Midway between the tones, from the 0 Hz of the samples that were classified."""


def classify(iq: np.ndarray, rate_hz: float) -> Keying:
    """FSK if the instantaneous frequency sits on two levels, ASK if the amplitude does.

    No bits are read. Weak signals need smoothing and fast keying forbids it, so several amounts are
    tried.
    """
    power = iq.real**2 + iq.imag**2
    turn = iq[1:] * iq[:-1].conj()
    best, best_margin = Keying("other"), 0.0
    shallow = False
    for length in _SMOOTHING_SAMPLES:
        if len(turn) < 16 * length:
            break
        amplitude = _unfaded_amplitude(power, length, rate_hz)
        low, high, share, _ = _two_levels(amplitude)
        if low < high / 2 and share - _TWO_LEVEL_AMPLITUDE > best_margin:
            best, best_margin = Keying("ask", length), share - _TWO_LEVEL_AMPLITUDE
            shallow = low > high / 5
        # FSK in a fade has two amplitudes too, but it is never quite off.
        if best.modulation != "ask" or shallow:
            # Samples in a deep fade have no frequency to speak of.
            smooth = moving_mean(turn, length)
            size = np.abs(smooth)
            frequency_hz = np.angle(smooth[size > size.mean() / 5]) * (rate_hz / (2 * np.pi))
            *_, share, upper = _two_levels(frequency_hz)
            faded = best.modulation == "ask" and share > _SURE_TWO_LEVEL_FREQUENCY
            if faded or share - _TWO_LEVEL_FREQUENCY > best_margin:
                top, bottom = (frequency_hz[_symbol_middles(m)].mean() for m in (upper, ~upper))
                best = Keying("fsk", length, float(top - bottom) / 2, float(top + bottom) / 2)
                best_margin = share - _TWO_LEVEL_FREQUENCY
        if best_margin > 0.07:
            break
    return best


def on_power(iq: np.ndarray, keying: Keying, rate_hz: float) -> np.ndarray:
    """The power of each sample; for ASK, only of those in the middle of a pulse."""
    power = iq.real**2 + iq.imag**2
    if keying.modulation != "ask":
        return np.asarray(power)
    on = _unfaded_amplitude(power, keying.smoothing, rate_hz) > 0.5
    return np.asarray(power[_symbol_middles(on, longest_only=False)])


def _unfaded_amplitude(power: np.ndarray, length: int, rate_hz: float) -> np.ndarray:
    """Amplitude relative to the highest within a few milliseconds."""
    amplitude = np.sqrt(np.maximum(moving_mean(power, length), 0))
    step = max(1, round(_FADE_S * rate_hz))
    tops = np.maximum.reduceat(amplitude, np.arange(0, len(amplitude), step))
    padded = np.concatenate([tops[:1], tops, tops[-1:]])
    tops = np.maximum(np.maximum(padded[:-2], padded[2:]), tops)
    return np.asarray(amplitude / (np.repeat(tops, step)[: len(amplitude)] + 1e-30))


def _two_levels(values: np.ndarray) -> tuple[float, float, float, np.ndarray]:
    """Two-means: the levels, the share of the variance they explain, and who is on the upper."""
    upper = np.empty(len(values), bool)
    low, high, share, symbols = two_means(values.astype(np.float64, copy=False), upper)
    return low, high, share if symbols >= _MIN_SYMBOLS else 0.0, upper


def _symbol_middles(mask: np.ndarray, longest_only: bool = True) -> np.ndarray:
    """Indices in the middle third of each run: there a filtered symbol reaches its level."""
    starts, stops = runs(mask)
    lengths = stops - starts
    if longest_only:
        long = lengths >= np.sort(lengths)[3 * len(lengths) // 4]
        starts, lengths = starts[long], lengths[long]
    counts = lengths - 2 * (lengths // 3)
    firsts = starts + lengths // 3 - (np.cumsum(counts) - counts)
    return np.asarray(np.repeat(firsts, counts) + np.arange(counts.sum()))
