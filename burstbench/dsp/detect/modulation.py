"""Modulation classification: FSK or ASK, by two-means clustering of frequency and amplitude."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numba import uint64

from burstbench.dsp.jit import compiled
from burstbench.dsp.order_statistics import kth_smallest
from burstbench.dsp.smoothing import whole_frames

Modulation = Literal["fsk", "ask", "other"]

# The share of the variance that two levels explain: 0.64 for Gaussian noise, 0.81 for a sine.
_TWO_LEVEL_AMPLITUDE = 0.8
_TWO_LEVEL_FREQUENCY = 0.83
_SHAPED = 0.76  # Filtered or overshooting symbols, where noise has no part in it.
_SHAPED_MARGIN = 1e-3  # Any plainer reading goes before it, but not one that is more blurred.
_SURE_MARGIN = 0.05
# Pulses 6 dB over the noise keep 0.75 of their power in step with one carrier, and impulses none.
_COHERENT_SHARE = 0.5
_CLEAN_SHARE = 0.995  # Neither noise nor a shift of frequency moves such a carrier.
_MIN_SYMBOLS = 3
_SMOOTHING_SAMPLES = (1, 3, 8, 24)
_FADE_S = 3e-3
_LEAK_CELL_S, _LEAK_CELLS = 2.5e-4, 20


@dataclass(frozen=True)
class Keying:
    """A burst's modulation, and the moving average, in samples, that showed it best."""

    modulation: Modulation
    smoothing: int = 1
    fsk_deviation_hz: float | None = None
    fsk_middle_hz: float | None = None
    """Midway between the tones, from the 0 Hz of the samples that were classified."""
    leaks: bool = False
    """ASK whose carrier stays on, weaker, for as long as would otherwise end the burst."""


def classify(iq: np.ndarray, rate_hz: float) -> Keying:
    """FSK if the instantaneous frequency sits on two levels, ASK if a carrier's amplitude does.

    No bits are read. Weak signals need smoothing and fast keying forbids it, so several amounts are
    tried.
    """
    iq = np.ascontiguousarray(iq, np.complex64)
    turn, mask = iq[1:] * iq[:-1].conj(), np.empty(len(iq), bool)
    best, best_margin, shallow = Keying("other"), 0.0, False
    for length in _SMOOTHING_SAMPLES:
        if len(turn) < 16 * length or best_margin > _SURE_MARGIN:
            break
        stride = (length + 2) // 3
        amplitude = _amplitude(iq[1:], length, stride, _fade(rate_hz / stride))
        upper = mask[: len(amplitude)]
        low, high, share = _two_means(amplitude, upper)
        margin = share - _TWO_LEVEL_AMPLITUDE
        if _SHAPED < share <= _TWO_LEVEL_AMPLITUDE and _is_carrier(turn, _CLEAN_SHARE):
            margin = _SHAPED_MARGIN * _is_data(upper)
        if low < high / 2 and margin > best_margin and _is_carrier(turn[::stride][upper]):
            best, best_margin, shallow = Keying("ask", length), margin, low > high / 5
        # FSK in a fade has two amplitudes too, but it is never quite off.
        if best.modulation != "ask" or shallow:
            cycles = _frequency(turn, length, stride)
            upper = mask[: len(cycles)]
            margin = _fsk_margin(cycles, upper, iq)
            if margin > best_margin or (best.modulation == "ask" and margin > _SURE_MARGIN):
                top = rate_hz * max(_tone(cycles, upper))
                bottom = rate_hz * min(_tone(cycles, ~upper))
                best = Keying("fsk", length, (top - bottom) / 2, (top + bottom) / 2)
                best_margin = margin
    return best


def on_power(iq: np.ndarray, keying: Keying, rate_hz: float) -> np.ndarray:
    """The power of each sample; for ASK, only of those in the middle of a pulse."""
    power = iq.real**2 + iq.imag**2
    if keying.modulation != "ask":
        return np.asarray(power)
    iq = np.ascontiguousarray(iq, np.complex64)
    on = _amplitude(iq, keying.smoothing, 1, _fade(rate_hz)) > 0.5
    return np.asarray(power[_symbol_middles(on, 0.0)])


def leaks(iq: np.ndarray, rate_hz: float, noise: float) -> bool:
    """Whether the power drops abruptly by 6 dB, and then stays level, well over the noise."""
    size = max(round(_LEAK_CELL_S * rate_hz), 1)
    if len(iq) < 4 * _LEAK_CELLS * size:
        return False
    cells = whole_frames(iq.real**2 + iq.imag**2, size).mean(axis=1)
    before, low = cells[: -_LEAK_CELLS - 2], cells[2:-_LEAK_CELLS]
    drops = np.flatnonzero((before > 4 * low) & (low > 4 * noise))
    after = cells[drops[:, None] + 2 + np.arange(_LEAK_CELLS)]
    return bool((after.max(axis=1) < 2 * after.min(axis=1)).any())


def _fade(rate_hz: float) -> int:
    return max(1, round(_FADE_S * rate_hz))


def _is_carrier(turn: np.ndarray, share: float = _COHERENT_SHARE) -> bool:
    """Whether the phase advances steadily from sample to sample."""
    return bool(abs(turn.sum()) > share * np.abs(turn).sum())


def _is_data(upper: np.ndarray) -> bool:
    """Whether there are many half-waves, and they are not all alike, as a tone's are."""
    symbols = np.diff(np.flatnonzero(np.diff(upper)))
    return bool(len(symbols) > 16 and symbols.max() > 1.5 * np.median(symbols) + 1)


def _fsk_margin(cycles: np.ndarray, upper: np.ndarray, iq: np.ndarray) -> float:
    """By how much the frequency passes for two levels. Fills `upper`.

    Noise moves the phase, in radians, about as much as the relative amplitude. A far wider swing
    is the transmitter's.
    """
    low, high, share = _two_means(cycles, upper)
    if _SHAPED < share <= _TWO_LEVEL_FREQUENCY:
        amplitude = np.abs(iq)
        ripple = np.abs(amplitude / amplitude.mean() - 1).mean()
        if 2 * np.pi * (high - low) > 15 * ripple and _is_data(upper):
            return _SHAPED_MARGIN
    return share - _TWO_LEVEL_FREQUENCY


def _tone(cycles: np.ndarray, mask: np.ndarray) -> tuple[float, float]:
    """A tone's frequency in the middle of its longest symbols, and over all of them.

    Filtered symbols fall short in the latter and ringing ones in the former, so the outer holds.
    """
    return _mean_where(cycles, _symbol_middles(mask, 0.75)), _mean_where(cycles, mask)


@compiled
def _mean_where(values: np.ndarray, mask: np.ndarray) -> float:
    total, count = 0.0, 0
    for at in range(len(values)):
        total, count = total + values[at] * mask[at], count + mask[at]
    return total / count


@compiled
def _amplitude(iq: np.ndarray, length: int, stride: int, fade: int) -> np.ndarray:
    """RMS over `length` samples at every `stride`th, relative to the highest `fade` values near."""
    energy, total = np.zeros(len(iq) + 1), 0.0
    for at in range(len(iq)):
        total += iq[at].real ** 2 + iq[at].imag ** 2
        energy[at + 1] = total
    count = (len(iq) + stride - 1) // stride
    amplitude, tops = np.zeros(count), np.zeros(count // fade + 3)
    for block in range(count // fade + 1):
        part, top = amplitude[block * fade : (block + 1) * fade], 1e-30
        for at in range(len(part)):
            first = (block * fade + at) * stride - length // 2
            low, high = max(first, 0), min(first + length, len(iq))
            part[at] = math.sqrt((energy[uint64(high)] - energy[uint64(low)]) / (high - low))
            top = max(top, part[at])
        tops[block + 1] = top
    for block in range(count // fade + 1):
        part = amplitude[block * fade : (block + 1) * fade]
        scale = 1 / max(tops[block], tops[block + 1], tops[block + 2])
        for at in range(len(part)):
            part[at] *= scale
    return amplitude


@compiled
def _frequency(turn: np.ndarray, length: int, stride: int) -> np.ndarray:
    """Cycles a sample, over `length` samples at every `stride`th. Deep fades are left out."""
    count = (len(turn) - length) // stride + 1
    cycles, sizes, mean_size = np.zeros(count), np.zeros(count), 0.0
    for at in range(count):
        x, y = 0.0, 0.0
        for k in range(length):
            x, y = x + turn[uint64(at * stride + k)].real, y + turn[uint64(at * stride + k)].imag
        cycles[at], sizes[at] = x, y
    for at in range(count):
        x, y = cycles[at], sizes[at]
        sizes[at] = math.sqrt(x * x + y * y)
        # atan2 to 1e-5 rad (Abramowitz and Stegun 4.4.47), at a fraction of the library's time.
        t = (abs(y) - abs(x)) / (abs(y) + abs(x) + 1e-300)
        u = t * t
        odd = 0.999866 + u * (-0.3302995 + u * (0.180141 + u * (-0.085133 + u * 0.0208351)))
        cycles[at] = math.copysign(0.25 - math.copysign(0.125 - t * odd / (2 * math.pi), x), y)
    for at in range(count):
        mean_size += sizes[at] / count
    kept = 0
    for at in range(count):
        cycles[uint64(kept)] = cycles[at]
        kept += sizes[at] > mean_size / 5
    return cycles[:kept]


@compiled
def _two_means(values: np.ndarray, upper: np.ndarray) -> tuple[float, float, float]:
    """k-means with k = 2: both levels, and the share of the variance that they explain.

    Fills the mask `upper`. All are 0 if a level has under 3% of the values, or too few symbols.
    """
    count, total, squares = len(values), 0.0, 0.0
    for at in range(count):
        total, squares = total + values[at], squares + values[at] ** 2
    split, low, high, above = total / max(count, 1), 0.0, 0.0, 0
    for _ in range(3):
        above, upper_sum = 0, 0.0
        for at in range(count):
            is_upper = values[at] > split
            above += is_upper
            upper_sum += values[at] * is_upper
            upper[at] = is_upper
        if not 0.03 * count < above < 0.97 * count:
            return 0.0, 0.0, 0.0
        high, low = upper_sum / above, (total - upper_sum) / (count - above)
        split = (low + high) / 2
    rises = int(upper[0])
    for at in range(1, count):
        rises += upper[at] > upper[at - 1]
    explained = above * (count - above) * (high - low) ** 2 / (squares * count - total**2)
    return low, high, explained if rises >= _MIN_SYMBOLS else 0.0


@compiled
def _symbol_middles(mask: np.ndarray, skipped: float) -> np.ndarray:
    """The middle third of each run, less the shortest share `skipped` of the runs."""
    stops, lengths = np.zeros(len(mask) // 2 + 1), np.zeros(len(mask) // 2 + 1)
    count, length = 0, 0
    for at in range(len(mask) + 1):
        if at < len(mask) and mask[at]:
            length += 1
        elif length:
            stops[count], lengths[count] = at, length
            count, length = count + 1, 0
    middles = np.zeros(len(mask), np.bool_)
    least = kth_smallest(lengths[:count].copy(), int(skipped * count)) if count else 0.0
    for run in range(count):
        stop, length = int(stops[run]), int(lengths[run])
        if length >= least:
            for at in range(stop - length + length // 3, stop - length // 3):
                middles[at] = True
    return middles
