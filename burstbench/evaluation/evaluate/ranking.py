"""Ranks devices by the speech that they cost, the worst first."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from burstbench.evaluation.evaluate.summary import SummaryRow

_APART = 1.15  # Recordings of one sensor's transmission cost 42 to 46 ms, and takes add their own.


@dataclass(frozen=True)
class Ranking:
    """For the first receiver. `worst` and `mildest` are None if no device stands apart."""

    by: Literal["speech_lost_s_per_hour", "speech_lost_ms"]
    """By the hour only if every device's repetition is known."""
    devices: tuple[str, ...]
    """The worst first, by the median of each one's rows."""
    worst: str | None
    mildest: str | None


def rank(rows: Sequence[SummaryRow]) -> Ranking:
    """Orders the devices by their median speech lost.

    One stands apart from another if it costs over 15% more, and more than the other's most.
    """
    receiver = next((row.receiver for row in rows if row.receiver), None)
    rows = [row for row in rows if row.receiver == receiver and row.speech_lost_ms is not None]
    hourly = bool(rows) and all(row.speech_lost_s_per_hour is not None for row in rows)
    by: Literal["speech_lost_s_per_hour", "speech_lost_ms"] = (
        "speech_lost_s_per_hour" if hourly else "speech_lost_ms"
    )
    own: dict[str, list[SummaryRow]] = {}
    for row in rows:
        own.setdefault(row.device, []).append(row)
    losses = {name: _losses(found, by) for name, found in own.items()}
    order = sorted(losses, key=lambda name: -losses[name].typical)

    def worse(one: str, other: str) -> bool:
        high, low = losses[one], losses[other]
        return high.typical > max(_APART * low.typical, low.most)

    several = len(order) > 1
    worst = several and all(worse(order[0], other) for other in order[1:])
    mildest = several and all(worse(other, order[-1]) for other in order[:-1])
    # A transmission that was cut off may be any longer.
    mildest = mildest and not all(row.cut_off for row in own[order[-1]])
    return Ranking(by, tuple(order), order[0] if worst else None, order[-1] if mildest else None)


@dataclass(frozen=True)
class _Losses:
    typical: float
    most: float
    """By the longest of its transmissions at any point."""


def _losses(rows: Sequence[SummaryRow], by: str) -> _Losses:
    rows = [row for row in rows if not row.cut_off] or rows
    longer = [
        row.transmission_range_s[1] / row.transmission_s
        if row.transmission_range_s and row.transmission_s
        else 1.0
        for row in rows
    ]
    values = [getattr(row, by) for row in rows]
    return _Losses(median(values), max(v * times for v, times in zip(values, longer, strict=True)))
