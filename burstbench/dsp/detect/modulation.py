"""Modulation classification: FSK or ASK, by two-means clustering of frequency and amplitude."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numba import int64, uint64

from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.series import kth_smallest, run_edges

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


class Keying(NamedTuple):
    """A burst's modulation, and the moving average, in samples, that showed it best."""

    ask: bool
    smoothing: int
    fsk_deviation_hz: float
    """0 unless it is FSK."""
    fsk_middle_hz: float
    """Midway between the tones, from the 0 Hz of the samples that were classified."""

    @property
    def modulation(self) -> Modulation:
        return "fsk" if self.fsk_deviation_hz else "ask" if self.ask else "other"


@compiled_brief
def classify(iq: np.ndarray, rate_hz: float) -> Keying:
    """FSK if the instantaneous frequency sits on two levels, ASK if a carrier's amplitude does.

    No bits are read. Weak signals need smoothing and fast keying forbids it, so several amounts are
    tried. `iq` is complex64.
    """
    turn, mask = np.empty(max(len(iq) - 1, 0), np.complex64), np.empty(len(iq), np.bool_)
    for at in range(len(turn)):
        turn[at] = iq[uint64(at + 1)] * iq[at].conjugate()
    best, best_margin, shallow = Keying(False, 1, 0.0, 0.0), 0.0, False
    for length in _SMOOTHING_SAMPLES:
        if len(turn) < 16 * length or best_margin > _SURE_MARGIN:
            break
        stride = (length + 2) // 3
        amplitude = relative_amplitude(iq[1:], rate_hz, length, stride)
        upper = mask[: len(amplitude)]
        low, high, share = _two_means(amplitude, upper)
        margin = share - _TWO_LEVEL_AMPLITUDE
        if _SHAPED < share <= _TWO_LEVEL_AMPLITUDE:
            everywhere = np.ones(len(turn), np.bool_)
            if _coherence(turn, int64(1), everywhere) > _CLEAN_SHARE:
                margin = _SHAPED_MARGIN * _is_data(upper)
        keyed = low < high / 2 and margin > best_margin
        if keyed and _coherence(turn, stride, upper) > _COHERENT_SHARE:
            best, best_margin, shallow = Keying(True, length, 0.0, 0.0), margin, low > high / 5
        # FSK in a fade has two amplitudes too, but it is never quite off.
        if best.ask and not shallow:
            continue
        cycles = _frequency(turn, length, stride)
        upper = mask[: len(cycles)]
        low, high, share = _two_means(cycles, upper)
        if (high - low) * len(turn) < 1:  # Tones that never part by a cycle are a file's rounding.
            continue
        margin = share - _TWO_LEVEL_FREQUENCY
        # Noise moves the phase, in radians, about as much as the relative amplitude. A far wider
        # swing is the transmitter's.
        shaped = _SHAPED < share <= _TWO_LEVEL_FREQUENCY
        if shaped and 2 * np.pi * (high - low) > 15 * _ripple(iq) and _is_data(upper):
            margin = _SHAPED_MARGIN
        if margin > best_margin or (best.ask and margin > _SURE_MARGIN):
            # Filtered symbols fall short over all, and ringing ones in their middles.
            bottom, top = _tones(cycles, upper)
            bottom, top, best_margin = rate_hz * min(bottom, low), rate_hz * max(top, high), margin
            best = Keying(False, length, (top - bottom) / 2, (top + bottom) / 2)
    return best


@compilable
def relative_amplitude(iq: np.ndarray, rate_hz: float, length: int, stride: int) -> np.ndarray:
    """RMS over `length` samples at every `stride`th, over the highest nearby, as it may fade."""
    power = np.zeros(len(iq) + length, np.float32)
    for at in range(len(iq)):
        power[uint64(at + length // 2)] = iq[at].real ** 2 + iq[at].imag ** 2
    amplitude = _moving_sums(power, length, stride)[: (len(iq) + stride - 1) // stride]
    for at in range(len(amplitude)):
        first = at * stride - length // 2
        amplitude[at] = math.sqrt(amplitude[at] / (min(first + length, len(iq)) - max(first, 0)))
    fade = max(1, int(_FADE_S * rate_hz / stride + 0.5))
    tops = np.zeros(len(amplitude) // fade + 3)
    for block in range(len(tops) - 2):
        top = np.float32(1e-30)
        for value in amplitude[block * fade : (block + 1) * fade]:
            top = max(top, value)
        tops[block + 1] = top
    for block in range(len(tops) - 2):
        part = amplitude[block * fade : (block + 1) * fade]
        scale = np.float32(1 / max(tops[block], tops[block + 1], tops[block + 2]))
        for at in range(len(part)):
            part[at] *= scale
    return amplitude


@compilable
def _moving_sums(values: np.ndarray, length: int, stride: int) -> np.ndarray:
    sums = np.zeros((len(values) - length) // stride + 1, values.dtype)
    for k in range(length):
        for at in range(len(sums)):
            sums[at] += values[uint64(at * stride + k)]
    return sums


@compilable
def _frequency(turn: np.ndarray, length: int, stride: int) -> np.ndarray:
    """Cycles a sample, over `length` samples at every `stride`th. Deep fades are left out."""
    sums, mean_size = _moving_sums(turn, length, stride), 0.0
    cycles, sizes = np.empty(len(sums), np.float32), np.empty(len(sums))
    for at in range(len(sums)):
        x, y = np.float64(sums[at].real), np.float64(sums[at].imag)
        sizes[at] = math.sqrt(x * x + y * y)
        mean_size += sizes[at] * (1 / len(sums))
        # atan2 to 1e-5 rad (Abramowitz and Stegun 4.4.47), at a fraction of the library's time.
        t = (abs(y) - abs(x)) / (abs(y) + abs(x) + 1e-300)
        u = t * t
        odd = 0.999866 + u * (-0.3302995 + u * (0.180141 + u * (-0.085133 + u * 0.0208351)))
        cycles[at] = math.copysign(0.25 - math.copysign(0.125 - t * odd * (0.5 / math.pi), x), y)
    kept = 0
    for at in range(len(sums)):
        cycles[uint64(kept)] = cycles[at]
        kept += sizes[at] > mean_size / 5
    return cycles[:kept]


@compilable
def _two_means(values: np.ndarray, upper: np.ndarray) -> tuple[float, float, float]:
    """k-means with k = 2: both levels, and the share of the variance that they explain.

    Fills the mask `upper`. All are 0 if a level has under 3% of the values, or too few symbols.
    """
    count, total, squares = len(values), 0.0, 0.0
    for at in range(count):
        total, squares = total + values[at], squares + np.float64(values[at]) ** 2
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
    for at in range(count - 1):
        rises += upper[uint64(at + 1)] > upper[at]
    explained = above * (count - above) * (high - low) ** 2 / (squares * count - total**2)
    return low, high, explained if rises >= _MIN_SYMBOLS else 0.0


@compilable
def _coherence(turn: np.ndarray, stride: int, mask: np.ndarray) -> float:
    """1 if the phase advances steadily, at those of every `stride`th sample that `mask` picks."""
    real, imag, sizes = 0.0, 0.0, 0.0
    for at in range(len(mask)):
        step = turn[uint64(at * stride)]
        x, y = np.float64(step.real) * mask[at], np.float64(step.imag) * mask[at]
        real, imag, sizes = real + x, imag + y, sizes + math.sqrt(x * x + y * y)
    return math.hypot(real, imag) / sizes


@compilable
def _ripple(iq: np.ndarray) -> float:
    """The amplitude's mean deviation, as a share of it."""
    mean, deviation = 0.0, 0.0
    for value in iq:
        mean += abs(value) / len(iq)
    for value in iq:
        deviation += abs(abs(value) / mean - 1)
    return deviation / len(iq)


@compilable
def _is_data(upper: np.ndarray) -> bool:
    """Whether there are many half-waves, and they are not all alike, as a tone's are."""
    edges = run_edges(upper)[1:-1]
    lengths, longest = np.zeros(max(len(edges) - 1, 0)), 0.0
    for at in range(len(lengths)):
        lengths[at] = edges[at + 1] - edges[at]
        longest = max(longest, lengths[at])
    return len(lengths) > 16 and longest > 1.5 * kth_smallest(lengths, len(lengths) // 2) + 1


@compilable
def _tones(cycles: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    """The lower and the upper, each in the middle thirds of the longest quarter of its symbols."""
    edges, tones = run_edges(upper), np.zeros(2)
    for first in range(2):
        starts, stops = edges[first:-1:2], edges[first + 1 :: 2]
        lengths = np.empty(len(starts))
        for at in range(len(starts)):
            lengths[at] = stops[at] - starts[at]
        least, total, count = kth_smallest(lengths, int(0.75 * len(lengths))), 0.0, 0
        for start, stop in zip(starts, stops):  # noqa: B905 - numba has no `strict`.
            if stop - start >= least:
                for at in range(start + (stop - start) // 3, stop - (stop - start) // 3):
                    total, count = total + cycles[at], count + 1
        tones[int(upper[edges[first]])] = total / count
    return tones[0], tones[1]
