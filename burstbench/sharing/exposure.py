"""RF exposure: the safe distance from an antenna (MIC's 920 MHz report, section 2.3)."""

import math

from burstbench.configs.study import Reflection
from burstbench.units import require_between

_GROUND = 2.56
REFLECTION = {"none": 1.0, "ground": _GROUND, "structures": _GROUND * 10**0.6}


def limit_mw_per_cm2(frequency_hz: float, controlled: bool) -> float:
    """f/1500 for the public and f/300 if controlled, with f in MHz."""
    mhz = require_between("For exposure, the frequency", frequency_hz / 1e6, 300, 1500, "MHz")
    return mhz / (300 if controlled else 1500)


def exposure_distance_m(
    eirp_dbm: float, frequency_hz: float, reflection: Reflection, controlled: bool
) -> float:
    """The distance R in metres at which the power density S falls to its limit.

    S = K P G / (40 pi R^2) in mW/cm^2, with P G in W.
    """
    limit, eirp_w = limit_mw_per_cm2(frequency_hz, controlled), 10 ** (eirp_dbm / 10 - 3)
    return math.sqrt(REFLECTION[reflection] * eirp_w / (40 * math.pi * limit))
