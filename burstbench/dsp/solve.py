"""Root finding (Brent's method) for the level at which a measurement crosses its criterion."""

import math
from collections.abc import Callable
from functools import cache

FIRST_STEP_DB = 3.0
_LONGEST_STEP_DB = 6.0


def falling_crossing(
    margin: Callable[[float], float],
    start: float,
    lowest: float,
    highest: float,
    tolerance: float = 0.05,
    step: float = FIRST_STEP_DB,
) -> float:
    """Where `margin` first falls below zero as its argument (in dB) is lowered from above.

    Returns -inf if it still holds at `lowest`, and inf if it fails even at `highest`. The steps
    stay short, because a receiver that is captured does not get steadily worse.
    """
    from scipy.optimize import brentq

    margin = cache(margin)
    holds = margin(start) > 0
    at = start
    while lowest < at if holds else at < highest:
        before, at = at, max(at - step, lowest) if holds else min(at + step, highest)
        if (margin(at) > 0) != holds:
            return float(brentq(margin, min(before, at), max(before, at), xtol=tolerance))
        step = min(3 * step, _LONGEST_STEP_DB)
    return -math.inf if holds else math.inf
