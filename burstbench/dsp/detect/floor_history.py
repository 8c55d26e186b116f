"""History of the noise floor: its usual level, and the steps that betray an AGC."""

from collections import Counter, deque
from dataclasses import dataclass
from statistics import median

from burstbench.dsp.levels import to_db

STEP_DB = 3.5
SLIDE_DB = 4.0
_SLIDE_S = 1.0
_END_READINGS = 3


@dataclass(frozen=True)
class FloorStep:
    """A change of the noise floor, at a sample index."""

    at: int
    change_db: float


@dataclass(frozen=True)
class WideRise:
    """The whole band rose for longer than a burst of noise would. It then became the floor."""

    start: int
    change_db: float


class FloorLog:
    """Counts noise floor readings and detects steps in them. Positions are sample indices."""

    def __init__(self, rate_hz: float) -> None:
        self.steps: list[FloorStep] = []
        self.wide_rises: list[WideRise] = []
        self.readings: Counter[tuple[float, float]] = Counter()
        """How often the floor had each level, in dB: in the whole band, and per hertz."""
        self._slide_samples = _SLIDE_S * rate_hz
        self._recent: deque[tuple[int, float]] = deque()
        self._unbroken: deque[tuple[int, float]] = deque(maxlen=5)

    def add(self, at: int, total: float, per_hz: float) -> None:
        """A reading from a good stretch without bursts."""
        level_db = to_db(per_hz)
        self.readings[round(to_db(total), 1), round(level_db, 1)] += 1
        self._unbroken.append((at, level_db))
        if len(self._unbroken) == 5:
            # The middle reading may straddle the step, so it is left out.
            times, (a, b, _, c, d) = zip(*self._unbroken, strict=True)
            if min(c, d) - max(a, b) > STEP_DB or min(a, b) - max(c, d) > STEP_DB:
                self._step(times[2], (c + d - a - b) / 2)
        self.add_coarse(at, per_hz)

    def add_coarse(self, at: int, per_hz: float) -> None:
        """A coarse noise density, as from between two frames. An AGC often moves in stairs."""
        recent = self._recent
        recent.append((at, to_db(per_hz)))
        while at - recent[0][0] > self._slide_samples:
            recent.popleft()
        if len(recent) < 2 * _END_READINGS or abs(recent[-1][1] - recent[0][1]) < SLIDE_DB / 2:
            return
        times, levels_db = zip(*recent, strict=True)
        before_db, after_db = median(levels_db[:_END_READINGS]), levels_db[-_END_READINGS:]
        changes_db = [level_db - before_db for level_db in after_db]
        if min(changes_db) > SLIDE_DB or max(changes_db) < -SLIDE_DB:
            self._step(times[-_END_READINGS], median(changes_db))

    def _step(self, at: int, change_db: float) -> None:
        self.steps.append(FloorStep(at, change_db))
        for readings in (self._recent, self._unbroken):
            while len(readings) > 2 or (readings and readings[0][0] <= at):
                readings.popleft()
