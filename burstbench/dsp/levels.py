"""Decibel conversion, the thermal noise density kT, and the 20 kHz reference bandwidth."""

import math

THERMAL_NOISE_DBM_PER_HZ = -173.98  # kT at 290 K
REFERENCE_BANDWIDTH_HZ = 20e3


def to_db(power: float) -> float:
    """10 log10(power). No power gives -300 dB, so that results never hold an infinity."""
    return 10 * math.log10(max(power, 1e-30))


def from_db(level_db: float) -> float:
    """The power ratio, 10^(dB / 10)."""
    return float(10 ** (level_db / 10))
