"""Merit by repetition: one transmission in 8 s, four (a car's wheels), or a held button."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from burstbench.evaluation.merit.curve import MeritLimits
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.speech import SAMPLE_S

RepetitionName = Literal["once", "four_wheels", "held"]
ALWAYS_ON = 0.99
"""A duty at which there is no other repetition to give."""


@dataclass(frozen=True, kw_only=True)
class RepetitionPoint:
    """The merit at one D/U, for one repetition."""

    du_db: float
    merit: float | None
    speech_lost_ms: float | None
    """In the whole 8 s."""


@dataclass(frozen=True, kw_only=True)
class RepetitionCurve(MeritLimits):
    """One transmission in 8 s, four, or as many as fit with only the gaps between its frames."""

    name: RepetitionName
    events_in_8s: float
    points: tuple[RepetitionPoint, ...]
    curve: tuple[RepetitionPoint, ...]


def transmissions_in_sample(interferer: Interferer) -> dict[RepetitionName, float]:
    """How many transmissions fall into 8 s, for each repetition."""
    pieces = interferer.pieces
    # A held button leaves no pause between one transmission and the next.
    short_s = [
        b.start_s - a.start_s - a.duration_s
        for a, b in pairwise(pieces)
        if a.transmission == b.transmission
    ]
    usual_s = float(np.median(short_s)) if short_s else 0.0
    period_s = sum(piece.duration_s for piece in pieces) + sum(short_s)
    period_s += usual_s * (len(pieces) - len(short_s))
    held = max(round(SAMPLE_S / period_s, 1), 1.0)
    return {"once": 1.0, "four_wheels": 4.0, "held": held}
