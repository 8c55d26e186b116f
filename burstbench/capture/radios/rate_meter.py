"""Measures a radio's true sample rate, by counting samples against the computer's clock."""

import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from burstbench.units import format_hz

TOLERANCE = 0.002  # Far more than any crystal is out by.
_WINDOW_S = 0.5
_LEAST_STEPS = 4
_JITTER_S = 0.01


@dataclass(frozen=True)
class MeasuredRate:
    """A measured sample rate. `wrong` if it is surely over 0.2% from the nominal one."""

    rate_hz: float
    uncertainty_hz: float
    wrong: bool


class RateMeter:
    """Estimates the rate as nominal * (1 - slope), from the slope of lateness against time.

    Lateness is arrival time - sample time. A wrong rate is a steady slope. A loss is a step, which
    is left out by its distance from the median slope.
    """

    def __init__(self, nominal_hz: float) -> None:
        self.nominal_hz = nominal_hz
        self.measured: MeasuredRate | None = None
        """None for the first few seconds."""
        self._count, self._window = 0, -1
        # In each window, the lateness and time of the read that had waited least.
        self._best: deque[tuple[float, float]] = deque(maxlen=1200)

    @property
    def warning(self) -> str | None:
        if not (measured := self.measured) or not measured.wrong:
            return None
        true, stated = (format_hz(hz, "S/s") for hz in (_rounded(measured), self.nominal_hz))
        slow = measured.rate_hz < self.nominal_hz
        return (
            f"The radio delivers about {true}, not the {stated} that its driver states"
            f"{' (or samples are lost all the time)' if slow else ''}, so durations and "
            "frequency offsets are wrong. Choose another --rate, and run: burstbench doctor --test"
        )

    def add(self, count: int, time_s: float) -> None:
        """Count `count` samples that arrived at `time_s`."""
        self._count += count
        point, window = (time_s - self._count / self.nominal_hz, time_s), int(time_s / _WINDOW_S)
        if window == self._window:
            self._best[-1] = min(self._best[-1], point)
            return
        self.measured, self._window = self._measure(), window
        self._best.append(point)

    def _measure(self) -> MeasuredRate | None:
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(self._best)]
        if len(steps) < _LEAST_STEPS:
            return None
        median_slope = statistics.median_low(later_s / took_s for later_s, took_s in steps)
        steady = [step for step in steps if abs(step[0] - median_slope * step[1]) < _JITTER_S]
        later_s, took_s = map(sum, zip(*steady, strict=True))
        slope = later_s / took_s
        slope_error = _JITTER_S * (1 + len(steps) - len(steady)) / took_s
        # Samples that catch up after a hold-up come fast too, but never get ahead of the clock.
        # A loss can undo a fast radio's lead, so the greatest lead counts, and not the last.
        first_s, last_s = self._best[0][0], self._best[-1][0]
        drift_s = first_s - min(self._best)[0] if slope < 0 else last_s - first_s
        wrong = (
            abs(slope) > TOLERANCE + 2 * slope_error
            and 2 * len(steady) > len(steps)
            and drift_s > _JITTER_S + TOLERANCE * took_s
        )
        return MeasuredRate(self.nominal_hz * (1 - slope), self.nominal_hz * slope_error, wrong)


def _rounded(measured: MeasuredRate) -> float:
    return float(f"{measured.rate_hz:.3g}")
