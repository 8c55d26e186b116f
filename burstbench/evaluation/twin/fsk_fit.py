"""An FSK frame's carrier, deviation and Gaussian shaping, by least squares on its frequency."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from burstbench.dsp.pulse_shaping import (
    RISE_TIME_CONSTANTS,
    first_order,
    gaussian,
    gaussian_sigma,
    symbol_ramp,
)
from burstbench.dsp.smoothing import moving_mean
from burstbench.evaluation.twin.slicing import levels_at

_MAX_SAMPLES = 2**15
_MIN_DRIFT_CYCLES = 0.2
_BT_LADDER = np.geomspace(0.17, 19.0, 10)


@dataclass(frozen=True)
class FskParameters:
    """Fitted FSK parameters. `misfit` is the variance of the residual frequency.

    Frequencies are in radians a sample.
    """

    carrier: float
    deviation: float
    misfit: float
    bt: float | None = None
    drift: float = 0.0
    rise: float = 0.0
    """In samples."""


class FskFit:
    """Least-squares fits of hard, first-order and Gaussian keying to instantaneous frequency."""

    def __init__(self, frames: Sequence[tuple[np.ndarray, np.ndarray, bool]], symbol: float):
        """Each frame is its IQ, its edges, and whether the first of them rises."""
        turns: list[np.ndarray] = []
        sides, inner = [], []
        for iq, edges, first_rises in frames:
            if (room := _MAX_SAMPLES - sum(map(len, turns))) < 8 * symbol and turns:
                break
            at = np.arange(min(len(iq), max(room, round(edges[:16][-1]))))
            turns.append(np.angle(np.append(0, iq[1 : len(at)] * iq[: len(at) - 1].conj())))
            sides.append(2 * levels_at(edges, first_rises, len(at)) - 1)
            inner.append((at > edges[0] + symbol) & (at < min(edges[-1], at[-1]) - symbol))
        self._symbol, self._smoothing = symbol, int(symbol / 3) | 1
        self._side, self._inner = np.concatenate(sides), np.concatenate(inner)
        self._frequency = self._smoothed_inner(np.concatenate(turns))

    def hard(self, filtered: Callable[[np.ndarray], np.ndarray]) -> FskParameters:
        """Unshaped FSK through the channel filter.

        The deviation is that of the symbols' middles, which overshoot leaves alone.
        """
        passed = filtered(self._side)
        tones = self._fitted(passed)
        flat = np.abs(moving_mean(self._side, int(0.6 * self._symbol) | 1)[self._inner]) > 0.999
        side, drift = (
            self._smoothed_inner(passed),
            self._smoothed_inner(symbol_ramp(self._side, self._symbol)),
        )
        if flat.sum() < self._symbol or np.ptp(side[flat]) < 1:
            return tones
        columns = np.column_stack([np.ones(len(side)), side, drift])[flat]
        (_, deviation, drifted), *_ = np.linalg.lstsq(columns, self._frequency[flat], rcond=None)
        # Under this, a drift moves no spectral line.
        if drifted * self._symbol / (2 * np.pi) > _MIN_DRIFT_CYCLES and drifted < deviation / 4:
            left = self._frequency - deviation * side - drifted * drift
            misfit = float(left.var())
            return FskParameters(float(left.mean()), float(deviation), misfit, drift=float(drifted))
        (_, deviation), *_ = np.linalg.lstsq(columns[:, :2], self._frequency[flat], rcond=None)
        return replace(tones, deviation=float(deviation))

    def with_rise(self, rise: float) -> FskParameters:
        """FSK with first-order edges of `rise` samples.

        A slow edge was found somewhere between its middle and its centroid, and so late.
        """
        slewed = first_order(self._side, rise, self._side[0])
        at, constant = np.arange(len(slewed)), rise / RISE_TIME_CONSTANTS
        fits = (self._fitted(np.interp(at + n * constant, at, slewed)) for n in (0.7, 0.85, 1))
        return replace(min(fits, key=lambda tones: tones.misfit), rise=rise)

    def gaussian(self) -> FskParameters:
        """GFSK. BT is found by a refined grid search on log BT, and a parabola."""
        ladder = np.log(_BT_LADDER)
        misfit = cache(lambda rung: self._with_bt(math.exp(rung)).misfit)
        for _ in range(4):
            misfits = [misfit(round(float(rung), 9)) for rung in ladder]
            at = int(np.clip(np.argmin(misfits), 1, len(ladder) - 2))
            near, ladder = ladder[at - 1 : at + 2], np.linspace(ladder[at - 1], ladder[at + 1], 5)
        bend, slope, _ = np.polyfit(near, misfits[at - 1 : at + 2], 2)
        best = np.clip(-slope / (2 * bend), near[0], near[2]) if bend > 0 else near[2]
        return self._with_bt(float(np.exp(best)))

    def _with_bt(self, bt: float) -> FskParameters:
        return self._fitted(gaussian(self._side, gaussian_sigma(bt) * self._symbol), bt)

    def _smoothed_inner(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(moving_mean(values, self._smoothing)[self._inner])

    def _fitted(self, shaped: np.ndarray, bt: float | None = None) -> FskParameters:
        side = self._smoothed_inner(shaped)
        swing = side - side.mean()
        deviation = float(np.sum(swing * self._frequency) / np.sum(swing**2))
        left = self._frequency - deviation * side
        return FskParameters(float(left.mean()), deviation, float(left.var()), bt)
