"""An emission mask: limits by frequency, search range, and reference-bandwidth windows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from burstbench.compliance.settings import level_limit_db
from burstbench.configs.rule import MaskLimit, UnwantedEmissions
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.units import format_hz

Range = tuple[float, float]
BandPower = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The power between each of some low and high frequencies."""
OPEN_END_HZ = 1e12
STEPS_PER_WINDOW = 10
_MOST_WINDOWS = 2_000_000
_PER_SEGMENT = 2**40


class MaskSegment(NamedTuple):
    """A frequency range with one limit, per reference bandwidth `per_hz`."""

    low_hz: float
    high_hz: float
    per_hz: float
    limit_db: float
    restricted: bool


@dataclass(frozen=True, eq=False)
class MaskWindows:
    """Windows of one reference bandwidth each, a tenth of it apart, in rising order.

    A window has the same `number` in every input.
    """

    number: np.ndarray
    lows_hz: np.ndarray
    highs_hz: np.ndarray
    limit_db: np.ndarray
    restricted: np.ndarray

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, chosen: np.ndarray) -> "MaskWindows":
        return MaskWindows(*(column[chosen] for column in vars(self).values()))

    @property
    def middles_hz(self) -> np.ndarray:
        return np.asarray((self.lows_hz + self.highs_hz) / 2)

    def outside(
        self, exempt_hz: Range | None, within: BandPower, slack_hz: float = 0.0
    ) -> np.ndarray:
        """`within` over what each window holds outside the device's own band.

        `slack_hz` widens that band, or narrows it if negative.
        """
        lows_hz, highs_hz = self.lows_hz, self.highs_hz
        if exempt_hz is None:
            return within(lows_hz, highs_hz)
        below_hz = np.where(
            self.restricted, highs_hz, np.minimum(highs_hz, exempt_hz[0] - slack_hz)
        )
        above_hz = np.where(self.restricted, highs_hz, np.maximum(lows_hz, exempt_hz[1] + slack_hz))
        total = np.zeros(len(self))
        for from_hz, to_hz in ((lows_hz, below_hz), (above_hz, highs_hz)):
            some = to_hz > from_hz
            total[some] += within(from_hz[some], to_hz[some])
        return total

    def covered_by(self, seen_hz: Range, exempt_hz: Range | None) -> np.ndarray:
        """Whether all that counts of each window lies in this range."""

        def beyond(lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
            return np.asarray((lows_hz < seen_hz[0] - 1) | (highs_hz > seen_hz[1] + 1), float)

        return np.asarray(self.outside(exempt_hz, beyond) == 0)


def join_windows(parts: list[MaskWindows]) -> MaskWindows:
    """Concatenates, without sorting."""
    return MaskWindows(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def one_window(low_hz: float, high_hz: float, limit_db: float) -> MaskWindows:
    return MaskWindows(*(np.array([value]) for value in (0, low_hz, high_hz, limit_db, False)))


@dataclass(frozen=True)
class Mask:
    """A rule's limit on unwanted or receiver emissions, worked out for one carrier frequency."""

    limit: MaskLimit
    search_hz: Range
    """What must be tested for a pass. The segments go on above it, where a fault still fails."""
    segments: tuple[MaskSegment, ...]

    def windows(self, seen_hz: Range) -> MaskWindows:
        """All that this range touches, those that reach beyond it too."""
        parts = [one_window(0, 0, 0)[np.zeros(0, int)]]
        for at, segment in enumerate(self.segments):
            if segment.high_hz <= seen_hz[0] or segment.low_hz >= seen_hz[1]:
                continue
            width_hz = min(segment.per_hz, segment.high_hz - segment.low_hz)
            step_hz, last_hz = width_hz / STEPS_PER_WINDOW, segment.high_hz - width_hz
            first = max(math.floor((seen_hz[0] - width_hz - segment.low_hz) / step_hz), 0)
            last = math.ceil((min(seen_hz[1], last_hz) - segment.low_hz) / step_hz)
            if sum(map(len, parts)) + last - first > _MOST_WINDOWS:
                raise InputError(
                    f"{format_hz(seen_hz[0])} to {format_hz(seen_hz[1])} is too wide for a limit "
                    f"per {format_hz(segment.per_hz)}. Give it in narrower parts."
                )
            steps = np.arange(first, last + 1)
            lows_hz = np.minimum(segment.low_hz + steps * step_hz, last_hz)
            part = MaskWindows(
                at * _PER_SEGMENT + steps,
                lows_hz,
                lows_hz + width_hz,
                np.full(len(steps), segment.limit_db),
                np.full(len(steps), segment.restricted),
            )
            parts.append(part[(part.highs_hz > seen_hz[0]) & (part.lows_hz < seen_hz[1])])
        return join_windows(parts)

    def segment_of(self, number: int) -> MaskSegment:
        return self.segments[number // _PER_SEGMENT]


def build_mask(limit: MaskLimit, carrier_hz: float) -> Mask:
    """Splits the limit into segments at its steps and at the edges of restricted bands."""
    search_hz = search_range_hz(limit, carrier_hz)
    restricted_hz = limit.restricted_hz if isinstance(limit, UnwantedEmissions) else ()
    edges_hz = {*search_hz, *(step.to_hz for step in limit.mask)}
    edges_hz |= {hz for band_hz in restricted_hz for hz in band_hz}
    segments = []
    for low_hz, high_hz in pairwise(sorted(edges_hz)):
        step = next((step for step in limit.mask if step.to_hz >= high_hz), None)
        if step is None or low_hz < search_hz[0]:
            continue
        restricted = any(low <= low_hz < high for low, high in restricted_hz)
        general_db = 2 * to_db(step.general_uv_per_m) if step.general_uv_per_m else -math.inf
        own_db = level_limit_db(limit, step.max_dbm, carrier_hz)
        limit_db = general_db if restricted or own_db is None else max(own_db, general_db)
        segments.append(MaskSegment(low_hz, high_hz, step.per_hz, limit_db, restricted))
    return Mask(limit, search_hz, tuple(segments))


def search_range_hz(limit: MaskLimit, carrier_hz: float) -> Range:
    """The rule's own, or where its mask is open-ended, that of ITU-R SM.329, table 1."""
    end_hz = limit.mask[-1].to_hz
    usual_hz = (
        (9e3, max(1e9, 10 * carrier_hz) if carrier_hz > 100e6 else 1e9)
        if carrier_hz < 300e6
        else (30e6, max(3e9, 5 * carrier_hz))
    )
    low_hz = limit.search_from_hz or limit.from_hz or usual_hz[0]
    high_hz = limit.search_to_hz or (limit.search_to_harmonic or 0) * carrier_hz
    high_hz = min(high_hz or (end_hz if end_hz < OPEN_END_HZ else usual_hz[1]), end_hz)
    if high_hz % 1e6 and not (limit.search_to_hz or high_hz == end_hz):
        high_hz = math.ceil(high_hz / 1e6 + 2) * 1e6  # The last harmonic must lie inside.
    low_hz = max(low_hz, limit.from_hz)
    return (low_hz if low_hz < high_hz else limit.from_hz, max(high_hz, limit.from_hz + 1e6))
