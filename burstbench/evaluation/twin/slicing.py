"""FSK and ASK data slicer with hysteresis: the times of a frame's symbol edges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from burstbench.dsp.smoothing import dilate, moving_mean

MIN_EDGES = 8

_MIN_EXPLAINED = 0.72  # Of the variance, by two levels. Gaussian noise gives 0.64.
_HYSTERESIS = 0.15  # Of the step, on either side of its middle.
_STEADY_COUNT = 1.03
_FADE_S = 3e-3
_DEEPEST_FADE = 0.25
_MIN_DEPTH = 0.15
_MIN_INDEX = 0.15  # The ripple that clipping gives a carrier's phase stays under this.


@dataclass(frozen=True, eq=False)
class Sliced:
    """A sliced frame. `edges` are in samples, and rise and fall in turn."""

    edges: np.ndarray
    first_rises: bool
    low: float
    high: float
    smoothing: int

    @property
    def rising(self) -> np.ndarray:
        return np.asarray(np.arange(len(self.edges)) % 2 != self.first_rises)

    @property
    def shortest(self) -> float:
        return float(np.quantile(np.diff(self.edges), 0.1))


def slice_fsk(iq: np.ndarray, smoothing: int = 1) -> Sliced | None:
    """Slices the instantaneous frequency, arg(x[n] conj(x[n-1])), into two levels.

    Levels are in radians a sample. None unless this is FSK.
    """
    turn = np.append(0, iq[1:] * iq[:-1].conj())
    sliced = _slice_with_smoothing(
        lambda length: np.angle(_smoothed(turn, length)), len(iq), smoothing
    )
    if sliced is None:
        return None
    mean_run = float(np.mean(np.diff(sliced.edges)))
    amplitude = _smoothed(np.abs(iq), sliced.smoothing)
    dips = np.quantile(amplitude / (moving_mean(amplitude, round(16 * mean_run)) + 1e-30), 0.1)
    index = (sliced.high - sliced.low) * sliced.shortest / np.pi / 2
    return sliced if dips > 0.5 and index > _MIN_INDEX else None


def slice_ask(iq: np.ndarray, rate_hz: float, smoothing: int = 1) -> Sliced | None:
    """Slices the envelope into two levels.

    Levels are amplitudes, relative to the highest nearby. None unless this is ASK.
    """
    amplitude = np.abs(iq)
    step = max(1, round(_FADE_S * rate_hz))

    def unfaded(length: int) -> np.ndarray:
        smooth = _smoothed(amplitude, length)
        tops = dilate(np.maximum.reduceat(smooth, np.arange(0, len(smooth), step)))
        tops = np.maximum(tops, _DEEPEST_FADE * tops.max() + 1e-30)
        return np.asarray(
            smooth / np.interp(np.arange(len(iq)) / step - 0.5, np.arange(len(tops)), tops)
        )

    sliced = _slice_with_smoothing(unfaded, len(iq), smoothing)
    return sliced if sliced and sliced.low < (1 - _MIN_DEPTH) * sliced.high else None


def levels_at(edges: np.ndarray, first_rises: bool, count: int) -> np.ndarray:
    """The two-level waveform that these edges describe.

    0 to 1 for each of `count` samples. One that an edge falls into has its share.
    """
    knots = np.concatenate([[min(-1, edges[0] - 1)], edges, [max(count, edges[-1] + 1)]])
    high = np.arange(len(knots) - 1) % 2 == first_rises
    area = np.append(0, np.cumsum(np.diff(knots) * high))
    return np.asarray(np.diff(np.interp(np.arange(count + 1) - 0.5, knots, area)))


def _smoothed(values: np.ndarray, length: int) -> np.ndarray:
    return moving_mean(values, length | 1)  # An odd length moves no edge.


def _slice_with_smoothing(
    trace: Callable[[int], np.ndarray], count: int, length: int
) -> Sliced | None:
    """Smoothing takes away the edges that noise makes, and at first none of the real ones."""
    sliced = _slice(trace(length), length)
    while length * 4 * MIN_EDGES <= count:
        length = 2 * length + 1
        smoother = _slice(trace(length), length)
        if sliced and smoother and len(sliced.edges) <= _STEADY_COUNT * len(smoother.edges):
            if (best := int(sliced.shortest / 3)) > 1.5 * length:
                return _slice(trace(best), best)
            return smoother if 2 * length < sliced.shortest else sliced
        sliced = smoother
    return None


def _slice(values: np.ndarray, smoothing: int) -> Sliced | None:
    some = values[:: 1 + len(values) // 8192]
    low, high = np.quantile(some, [0.03, 0.97])
    for _ in range(3):
        upper = some > (low + high) / 2
        if upper.all() or not upper.any():
            return None
        low, high = np.median(some[~upper]), np.median(some[upper])
    step, middle = high - low, (low + high) / 2
    # A click, or a deep fade, must not count for more than any other wrong sample.
    some = np.clip(some, low - step / 2, high + step / 2)
    within = np.var(some[upper]) * upper.mean() + np.var(some[~upper]) * (1 - upper.mean())
    if within > (1 - _MIN_EXPLAINED) * np.var(some):
        return None

    sure = np.flatnonzero(np.abs(values - middle) > _HYSTERESIS * step)
    above = values[sure] > middle
    changes = np.flatnonzero(above[1:] != above[:-1])
    if len(changes) < MIN_EDGES:
        return None
    before, after = sure[changes], sure[changes + 1]
    share = (middle - values[before]) / (values[after] - values[before])
    edges = before + share * (after - before)
    return Sliced(edges, not above[0], float(low), float(high), smoothing)
