"""What holds for an RTL-SDR, whichever driver reaches it."""

from collections.abc import Sequence

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import BLOCK_S, Tuning, named_gains
from burstbench.errors import InputError
from burstbench.units import format_hz, require_between

CU8 = SampleType("u", 8)
DEFAULT_GAINS_DB = {"TUNER": 28.0}
# fmt: off
R82XX_STEPS_DB = (
    0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4, 28.0,
    29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6,
)
# fmt: on
UNKNOWN_STEPS = "This tuner's steps are not known: the gain is recorded as asked, not as set."
_DEFAULT_RATE_HZ = 2.048e6
_SAFE_RATE_HZ = 2.4e6


def checked_rate_hz(tuning: Tuning, warnings: list[str]) -> int:
    rate_hz = round(tuning.sample_rate_hz or _DEFAULT_RATE_HZ)
    if not (225_000 < rate_hz <= 300_000 or 900_000 < rate_hz <= 3_200_000):
        raise InputError(
            f"An RTL-SDR cannot sample at {format_hz(rate_hz, 'S/s')}. Give a --rate from 226k to "
            "300k, or from 901k to 3.2M."
        )
    if rate_hz > _SAFE_RATE_HZ:
        warnings.append("Above 2.4 MS/s an RTL-SDR loses samples, and short losses go unseen.")
    return rate_hz


def checked_center_hz(tuning: Tuning, rate_hz: float, warnings: list[str]) -> float:
    center_hz = tuning.center_hz(rate_hz, warnings)
    return require_between("An RTL-SDR's frequency", center_hz, 22e6, 2.2e9, "Hz")


def tuner_gain_db(tuning: Tuning, steps_db: Sequence[float], device: str) -> float:
    """The step nearest to what was asked for."""
    asked_db = named_gains(tuning.gains_db, DEFAULT_GAINS_DB, device)["TUNER"]
    if tuning.gains_db:
        require_between("The gain", asked_db, min(steps_db) - 1, max(steps_db) + 1, "dB")
    return min(steps_db, key=lambda step_db: abs(step_db - asked_db))


def block_bytes(rate_hz: float) -> int:
    return max(round(2 * rate_hz * BLOCK_S / 16_384), 1) * 16_384  # USB wants multiples of 512.
