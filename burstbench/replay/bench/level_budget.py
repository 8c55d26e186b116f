"""The bench's level budget: TX gain and DAC codes for a level in dBm, within the safe input."""

import math
from dataclasses import dataclass

from burstbench.configs.bench import Bench, Sender
from burstbench.dsp.levels import from_db, to_db
from burstbench.dsp.upconvert import DITHERED_NOISE_LSB2
from burstbench.errors import InputError

FULL_SCALE = 127
MAX_DAC_CODES = 115  # Interpolation overshoots a little.
_SHARED_DB = 6.03  # Two signals in phase have four times the power of either.
_UNMEASURED_MARGIN_DB = 10.0
_WANTED_OVER_DAC_NOISE_DB_HZ = 72.0  # 13 dB under the thermal noise at the listening level.


@dataclass(frozen=True)
class LevelBudget:
    """One transmitter's levels: dBm = full_scale_dbm + gain + 20 log10(codes / 127).

    The gain follows the wanted level alone, so its steps' errors stay out of a sweep.
    """

    full_scale_dbm: float
    """At the radio's input, at the lowest gain."""
    min_codes: float
    steps: int
    """The transmitter's range of gain. Gains count from its lowest."""
    safe_gain_db: float
    safe_input_dbm: float

    @property
    def max_gain_db(self) -> int:
        return min(int(self.safe_gain_db), self.steps)

    @property
    def lowest_dbm(self) -> float:
        return self.level_dbm(self.min_codes, 0)

    @property
    def highest_dbm(self) -> float:
        return self.level_dbm(MAX_DAC_CODES, self.max_gain_db)

    def gain_db(self, wanted_dbm: float) -> int:
        """The highest at which the wanted signal still stands clear of the DAC's noise."""
        return min(max(math.floor(wanted_dbm - self.lowest_dbm), 0), self.max_gain_db)

    def codes(self, level_dbm: float, gain_db: int) -> float:
        """The amplitude in DAC codes that gives this level at this gain."""
        return FULL_SCALE * from_db((level_dbm - self.full_scale_dbm - gain_db) / 2)

    def level_dbm(self, codes: float, gain_db: int) -> float:
        return self.full_scale_dbm + gain_db + 2 * to_db(codes / FULL_SCALE)

    def require(self, wanted_dbm: float) -> None:
        """Raises an InputError if this level is out of range, or unsafe for the radio."""
        if wanted_dbm > self.highest_dbm + 1e-6 and self.max_gain_db < self.steps:
            raise InputError(
                f"{wanted_dbm:.1f} dBm could take the radio's input past its safe "
                f"{self.safe_input_dbm:g} dBm, so it was not sent. Choose a lower level."
            )
        if not self.lowest_dbm - 1e-6 <= wanted_dbm <= self.highest_dbm + 1e-6:
            raise InputError(
                f"The bench reaches {self.lowest_dbm:.0f} to {self.highest_dbm:.0f} dBm, and not "
                f"{wanted_dbm:.1f} dBm. Change the attenuator, and attenuation_db with it."
            )


def budget_for(bench: Bench, sender: Sender | None = None) -> LevelBudget:
    """The level budget of the bench's first transmitter, unless `sender` is its second."""
    sender = sender or bench
    margin_db = _UNMEASURED_MARGIN_DB if sender.output_dbm is None else 0.0
    margin_db += _SHARED_DB if bench.interferer else 0.0
    # Even with every code at full scale, no gain that is allowed can pass the safe input.
    room_db = bench.safe_input_dbm - sender.full_scale_dbm - margin_db
    if room_db < 0:
        raise InputError(
            f"Even the lowest gain could exceed the radio's safe input of "
            f"{bench.safe_input_dbm:g} dBm. Add {math.ceil(-room_db)} dB of attenuation or more"
            f"{'' if sender is bench else ' under [interferer]'}."
        )
    noise_per_hz = DITHERED_NOISE_LSB2 / bench.sample_rate_hz
    min_codes = max((noise_per_hz * from_db(_WANTED_OVER_DAC_NOISE_DB_HZ)) ** 0.5, 1.5)
    return LevelBudget(
        sender.full_scale_dbm, min_codes, sender.plan.steps, room_db, bench.safe_input_dbm
    )
