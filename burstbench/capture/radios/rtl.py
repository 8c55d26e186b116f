"""RTL-SDR limits and checks shared by its drivers: sample rates, tuner gain steps, PLL lock."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios import remedies
from burstbench.capture.radios.driver_log import capture_stderr
from burstbench.capture.radios.radio import BLOCK_S, Gains, RadioFault, Tuning, named_gains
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
STARTING_CHATTER = rb"(?:Allocating \d+ .*|Failed to allocate zero-copy.*|Falling back to.*)\n"
R82XX_TUNERS = (5, 6)  # In librtlsdr's numbering: the R820T, and the R828D.
FIXED_IF_MODE = 10_008
"""The librtlsdr/librtlsdr fork leaves the IF gain automatic even in manual mode. This is its code
for the fixed 16.3 dB that the Osmocom library sets."""


class OldLibrary(RadioFault):
    """This route's librtlsdr cannot tune the dongle, but another route's may."""


def checked_rate_hz(tuning: Tuning, warnings: list[str]) -> int:
    """The sample rate to set. InputError if an RTL-SDR cannot do it."""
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
    """The LO frequency to set. InputError outside an RTL-SDR's range."""
    center_hz = tuning.center_hz(rate_hz, warnings)
    return require_between("An RTL-SDR's frequency", center_hz, 22e6, 2.2e9, "Hz")


def tuner_gain(tuning: Tuning, steps_db: Sequence[float], device: str) -> Gains:
    """The tuner's gain step nearest to what was asked for."""
    asked_db = named_gains(tuning.gains_db, DEFAULT_GAINS_DB, device)["TUNER"]
    if tuning.gains_db:
        require_between("The gain", asked_db, min(steps_db) - 1, max(steps_db) + 1, "dB")
    gain_db = min(steps_db, key=lambda step_db: abs(step_db - asked_db))
    return Gains({"TUNER": gain_db}, {"TUNER": (min(steps_db), max(steps_db))})


def require_known_model(product: str, said: Sequence[str], device: str) -> None:
    """Refuse a Blog V4 on an old librtlsdr. A new one names the V4 in `said`, its output."""
    if product.startswith("Blog V4") and not any(re.search("V4.* Detected", s) for s in said):
        raise OldLibrary(
            f"{device} is an RTL-SDR Blog V4, which a librtlsdr older than 2.0 tunes hundreds of "
            f"MHz too high. Upgrade librtlsdr, or run: {remedies.PYRTLSDR} --upgrade"
        )


def check_serial(serial: str, serials: Sequence[str], chosen: bool, warnings: list[str]) -> None:
    """Refuse a `chosen` serial that several dongles share, or else warn. Most share one."""
    if (count := serials.count(serial)) < 2:
        return
    shared = f"{count} RTL-SDRs have the serial {serial}"
    remedy = "Choose by number, as in --device pyrtlsdr:0, or give each its own with rtl_eeprom -s."
    if chosen:
        raise InputError(f"{shared}, so it names none of them. {remedy}")
    warnings.append(f"{shared}, and which comes first can change on replugging. {remedy}")


def pll_unlocked_error(device: str) -> RadioFault:
    """The error to raise when the tuner's PLL does not lock."""
    return RadioFault(
        f"The tuner of {device} does not lock, so it is not on this frequency. Check --freq; then "
        "let the dongle cool, or try another."
    )


@contextmanager
def tuner_errors_raised(device: str) -> Iterator[None]:
    """Raise RadioFault if librtlsdr prints that the PLL is unlocked or a setting failed.

    Use it around the last settings only: on the way to them, a sound tuner also fails to lock.
    """
    with capture_stderr() as said:
        yield
    for line in said:
        if re.search("PLL not locked|no valid PLL", line, re.IGNORECASE):
            raise pll_unlocked_error(device)
        if "failed" in line:
            raise RadioFault(f"{device} refused a setting ({line}). Check its cable.")


def block_bytes(rate_hz: float) -> int:
    """The USB transfer size for about BLOCK_S of samples."""
    return max(round(2 * rate_hz * BLOCK_S / 16_384), 1) * 16_384  # USB wants multiples of 512.
