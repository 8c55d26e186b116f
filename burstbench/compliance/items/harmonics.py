"""The level of each harmonic of the carrier, against the limit on unwanted emissions."""

from collections.abc import Iterator

import numpy as np

from burstbench.compliance.evidence.reading import MaskReading
from burstbench.compliance.items.mask_verdicts import worst_item
from burstbench.compliance.mask import Mask
from burstbench.compliance.verdict import UNBOUNDED, CheckItem, judge_limit, made_inconclusive

_HIGHEST = 10
_HALF_WIDTH = 0.0025  # Of its frequency.


def harmonic_items(
    mask: Mask, reading: MaskReading | None, carrier_hz: float
) -> Iterator[CheckItem]:
    """The worst window around each that lies in the rule's range. They decide no verdict."""
    for number in range(2, min(int(mask.search_hz[1] / carrier_hz), _HIGHEST) + 1):
        at_hz, name, item = number * carrier_hz, f"harmonic {number}", None
        if reading:
            lows_hz, highs_hz = reading.windows.lows_hz, reading.windows.highs_hz
            near = reading[
                (highs_hz > at_hz * (1 - _HALF_WIDTH)) & (lows_hz < at_hz * (1 + _HALF_WIDTH))
            ]
            item = worst_item(name, mask.limit.at, near)
            on_it = (lows_hz <= at_hz) & (highs_hz >= at_hz)
            seen = np.any(on_it) and np.all(reading.complete[on_it])
            if item and item.verdict == "pass" and not seen:
                item = made_inconclusive(item, "It was not tested in full.")
        yield item or judge_limit(name, "", None, None, UNBOUNDED, "It was not tested.")
