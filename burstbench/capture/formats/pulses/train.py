"""What a pulse file holds: trains of pulse and pause widths, as a receiver sliced them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class PulseTrain:
    """An unbroken run of widths: a pulse, a pause and so on, ending with a pause."""

    widths_s: np.ndarray
    deviation_hz: float | None = None
    """None for on-off keying. For FSK, a pulse is the upper tone."""
    frequency_hz: float | None = None
    received_s: float | None = None
    """Clock time, to the second."""


@dataclass(frozen=True, eq=False)
class PulseFile:
    """A Flipper Zero's one train, noise and all, or a train for each of rtl_433's packages."""

    kind: Literal["flipper", "rtl_433"]
    trains: tuple[PulseTrain, ...]
    resolution_s: float
    """By how much the receiver moves an edge."""
    warnings: tuple[str, ...] = ()
