"""A population's spread in frequency: the required D/U of each of its devices on one channel."""

from statistics import NormalDist

import numpy as np

from burstbench.sharing.contact.response import RequiredDu

TUNINGS = 1001
"""A device's frequency is one of this many equally likely steps of a normal distribution."""
_SIGMAS = np.array([NormalDist().inv_cdf((step + 0.5) / TUNINGS) for step in range(TUNINGS)])
_MOST_SIGMAS = 2.0  # A doubtful D/U is named if devices this far out meet it.


def spread_du_db(needs: dict[float, RequiredDu], offset_hz: float, spread_hz: float) -> np.ndarray:
    """For each tuning. Linear in dB between measured offsets, and level beyond the outermost.

    To take the worse neighbour, as for a single frequency, would overstate every device's harm.
    """
    known_db = [need.du_db for need in needs.values()]
    return np.asarray(np.interp(offset_hz + spread_hz * _SIGMAS, list(needs), known_db))


def spread_cautions(
    needs: dict[float, RequiredDu], offset_hz: float, spread_hz: float
) -> list[str]:
    """The doubts of the measured offsets that most of the devices lie between."""
    low_hz, high_hz = (offset_hz + side * _MOST_SIGMAS * spread_hz for side in (-1, 1))
    first_hz = max((at for at in needs if at <= low_hz + 1), default=-np.inf)
    last_hz = min((at for at in needs if at >= high_hz - 1), default=np.inf)
    cautions = [n.caution for at, n in needs.items() if first_hz <= at <= last_hz and n.caution]
    beyond = "devices beyond the measured offsets take the outermost D/U"
    return cautions + [beyond] * bool(np.isinf(last_hz - first_hz))
