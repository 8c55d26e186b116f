"""The bench's second transmitter, for the interferer: level calibration and noise floor.

The level is found by substitution. The first transmitter sends a tone with noise at an exact
ratio, both from one DAC. Then the second sends the same noise, and is set to harm the tone as much.
Noise, unlike a carrier, does not care how far apart the two radios' clocks are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft

from burstbench.configs.bench import BASE_RATE_HZ
from burstbench.dsp.levels import from_db, to_db
from burstbench.errors import InputError
from burstbench.replay.bench.journal import BENCH_CHANGED, Journal, digest
from burstbench.replay.bench.level_budget import MAX_DAC_CODES, LevelBudget
from burstbench.replay.bench.loop import Drive, Loop
from burstbench.replay.mix import wanted_at
from burstbench.replay.modes.mode import Criterion

_TAKE_S = 1.0
_NOISE_HALF_HZ = 25e3  # Wider than the radio's filter, even 30 ppm off.
_NOISE_UNDER_TONE_DB = 9.0  # 56 dB-Hz: clear of FM's threshold, and of a radio's own distortion.
_NOISE_PEAK = 3.5
_TONE_CODES, _NOISE_CODES = 50.0, 20.0
# The tone, over the radio's sensitivity: as planned at the lowest gain, and at the very least.
_PLANNED_TONE_DB, _MIN_TONE_DB = 25.0, 10.0
_MATCHED_DB = 1.0
_LONGEST_STEP_DB = 12.0
_GAIN_STEP_DB = 16
MAX_FLOOR_COST_DB = 1.0
"""An idle transmitter that takes more than this from the radio's SINAD would decide results."""


@dataclass(frozen=True)
class UsableGains:
    """The gains that the second transmitter may use at one wanted level."""

    gains_db: tuple[int, ...]
    """Rising. Few are used, since each has to be measured."""
    floor_cost_db: float
    """What it takes from the radio's SINAD at the highest of them, while it sends nothing."""
    stopped_by_floor: bool


class SecondTransmitter:
    """Measures the second transmitter's level error and floor, through the radio under test.

    Levels are on the first transmitter's scale, on which the radio needs `sensitivity_dbm`.
    """

    def __init__(
        self,
        budgets: tuple[LevelBudget, LevelBudget],
        loop: Loop,
        journal: Journal,
        key: str,
        test: Criterion,
        sensitivity_dbm: float,
        scale_offset_db: float,
    ) -> None:
        (self._first, self._second), self._loop = budgets, loop
        self._journal, self._key, self._test = journal, key, test
        self._sensitivity_dbm, self._scale_offset_db = sensitivity_dbm, scale_offset_db
        self._wanted = test.wanted(_TAKE_S)
        self._tone = wanted_at(self._wanted, round(_TAKE_S * BASE_RATE_HZ))
        self.errors_db: dict[tuple[int, int], float] = {}
        """Measured less stated level, by the two transmitters' gains."""
        self.gain_ranges: dict[float, UsableGains] = {}
        self._reference_nad: Callable[[int], float] = cache(self._measure_reference_nad)

    @property
    def summary(self) -> str:
        low_db, high_db = (extreme(self.errors_db.values()) for extreme in (min, max))
        cost_db = max(one.floor_cost_db for one in self.gain_ranges.values())
        return (
            f"its level measured {low_db:+.1f} to {high_db:+.1f} dB from the bench file's; its "
            f"floor between bursts costs {cost_db:.1f} dB of SINAD or less"
        )

    def highest_dbm(self, wanted_dbm: float) -> float:
        """The highest peak that it can send."""
        gain_db = self.gain_range(wanted_dbm).gains_db[-1]
        error_db = self._error_db(self._first.gain_db(wanted_dbm), gain_db)
        return self._second.level_dbm(MAX_DAC_CODES, gain_db) + error_db

    def drive(self, wanted_dbm: float, signal: np.ndarray, level_dbm: float) -> Drive | None:
        """Unit power of `signal` at `level_dbm`, with the least gain that will do, if any will."""
        first_gain_db, peak = self._first.gain_db(wanted_dbm), float(np.abs(signal).max())
        gains_db = self.gain_range(wanted_dbm).gains_db
        for gain_db in gains_db:
            # Judged by the lowest gain's error, so that a gain is not measured only to be passed.
            likely_dbm = level_dbm - self._error_db(first_gain_db, gains_db[0])
            if (
                self._second.codes(likely_dbm, gain_db) * peak < MAX_DAC_CODES
                or gain_db == gains_db[-1]
            ):
                error_db = self._error_db(first_gain_db, gain_db)
                codes = self._second.codes(level_dbm - error_db, gain_db)
                if codes * peak <= 1.04 * MAX_DAC_CODES:
                    return signal * np.float32(codes), gain_db
        return None

    def gain_range(self, wanted_dbm: float) -> UsableGains:
        if wanted_dbm not in self.gain_ranges:
            self.gain_ranges[wanted_dbm] = self._find_gain_range(wanted_dbm)
        return self.gain_ranges[wanted_dbm]

    def _find_gain_range(self, wanted_dbm: float) -> UsableGains:
        """The level is measured at a low gain first, in case the bench file understates it."""
        second, first_gain_db = self._second, self._first.gain_db(wanted_dbm)
        short_db = self._sensitivity_dbm + _PLANNED_TONE_DB - self._tone_for_dbm(0, 0.0)
        lowest_db = min(max(math.ceil(short_db), 0), second.max_gain_db)
        stronger_db = self._error_db(first_gain_db, lowest_db) - self._scale_offset_db
        safe_db = min(second.max_gain_db, math.floor(second.safe_gain_db - max(stronger_db, 0)))
        if safe_db < lowest_db:
            raise InputError(
                f"The second transmitter is {stronger_db:.0f} dB stronger than the bench file "
                "says, and could pass the radio's safe input. Check its attenuator."
            )
        # Nearer to FM's threshold, its clicks would make a short take's SINAD too uncertain.
        tone_dbm = max(wanted_dbm, self._sensitivity_dbm + _MIN_TONE_DB)
        alone, top_db = self._nad_ratio(tone_dbm, first_gain_db), safe_db
        while True:
            idle = self._nad_ratio(tone_dbm, first_gain_db, second=(0.0, top_db))
            if to_db(idle / alone) > MAX_FLOOR_COST_DB:  # One click can do that. A floor stays.
                again = self._nad_ratio(tone_dbm, first_gain_db, second=(0.0, top_db), again=True)
                idle = min(idle, again)
            if (cost_db := to_db(idle / alone)) <= MAX_FLOOR_COST_DB:
                break
            if top_db == lowest_db:
                raise _too_noisy()
            top_db = max(top_db - min(max(round(cost_db), 2), 10), lowest_db)
        between_db = range(top_db, lowest_db + _GAIN_STEP_DB // 4, -_GAIN_STEP_DB)
        gains_db = tuple(sorted({lowest_db, top_db, *between_db}))
        return UsableGains(gains_db, max(cost_db, 0.0), top_db < safe_db)

    def _error_db(self, first_gain_db: int, gain_db: int) -> float:
        if (gains := (first_gain_db, gain_db)) not in self.errors_db:
            self.errors_db[gains] = self._measure_error_db(*gains)
        return self.errors_db[gains]

    def _measure_error_db(self, first_gain_db: int, gain_db: int) -> float:
        error_db = next(reversed(self.errors_db.values()), 0.0)
        unit = self._reference_nad(first_gain_db)
        for _ in range(8):
            most_dbm = self._first.level_dbm(_TONE_CODES, first_gain_db)
            tone_dbm = min(most_dbm, self._tone_for_dbm(gain_db, error_db))
            codes = self._second.codes(tone_dbm - _NOISE_UNDER_TONE_DB - error_db, gain_db)
            if tone_dbm < self._sensitivity_dbm + _MIN_TONE_DB:
                break
            if (idle := self._nad_ratio(tone_dbm, first_gain_db, second=(0.0, gain_db))) > 4 * unit:
                raise _too_noisy()
            harm = self._nad_ratio(tone_dbm, first_gain_db, second=(codes, gain_db))
            off_db = to_db(max(harm - idle, 1e-9) / unit)
            error_db += min(max(off_db, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            if abs(off_db) < _MATCHED_DB:
                if self._journal.reused and not self.errors_db:
                    now = self._nad_ratio(
                        tone_dbm, first_gain_db, second=(codes, gain_db), fresh=True
                    )
                    if abs(to_db(now / harm)) > _MATCHED_DB:
                        raise InputError(BENCH_CHANGED)
                return error_db
        raise InputError(
            "The radio does not hear the second transmitter steadily, near the level that the "
            "bench file gives. Check its cable, and attenuation_db and ppm under [interferer]."
        )

    def _tone_for_dbm(self, gain_db: int, error_db: float) -> float:
        """The strongest tone beside which the second transmitter can send the noise."""
        return self._second.level_dbm(_NOISE_CODES, gain_db) + error_db + _NOISE_UNDER_TONE_DB

    def _measure_reference_nad(self, first_gain_db: int) -> float:
        tone_dbm = self._first.level_dbm(_TONE_CODES, first_gain_db)
        clean, noisy = (self._nad_ratio(tone_dbm, first_gain_db, noisy) for noisy in (False, True))
        if noisy < 1.5 * clean:
            raise InputError(
                f"The radio gives only {self._test.words(-to_db(clean))} on a strong signal, too "
                "little to compare the transmitters by. Turn its volume down, and check ppm."
            )
        return noisy - clean

    def _nad_ratio(
        self,
        tone_dbm: float,
        gain_db: int,
        own_noise: bool = False,
        second: tuple[float, int] | None = None,
        fresh: bool = False,
        again: bool = False,
    ) -> float:
        """Noise and distortion (NAD) over the tone, in power. `second` is codes and gain.

        A `fresh` take is not journalled, and one taken `again` is journalled apart from the first.
        """

        def measure() -> np.ndarray:
            codes = self._first.codes(tone_dbm, gain_db)
            noise = self._noise * np.float32(own_noise * from_db(-_NOISE_UNDER_TONE_DB / 2))
            drive = second and (self._noise * np.float32(second[0]), second[1])
            return self._loop.take((self._tone + noise) * np.float32(codes), codes, gain_db, drive)

        key = digest(self._key, "paths", tone_dbm, gain_db, own_noise, second, *["again"] * again)
        audio = measure() if fresh else self._journal.take(key, measure)
        return from_db(-self._test.figure(self._wanted, audio))

    @cached_property
    def _noise(self) -> np.ndarray:
        """Of unit power."""
        count = len(self._tone)
        inside = np.abs(fft.fftfreq(count, 1 / BASE_RATE_HZ)) < _NOISE_HALF_HZ
        noise = fft.ifft(inside * np.exp(2j * np.pi * np.random.default_rng(0).random(count)))
        noise /= noise.std()
        return np.asarray(noise / np.maximum(np.abs(noise) / _NOISE_PEAK, 1), np.complex64)


def _too_noisy() -> InputError:
    return InputError(
        "Even at a low gain, and sending nothing, the second transmitter's noise reaches the "
        "radio. Add attenuation to its path, and to attenuation_db under [interferer]."
    )
