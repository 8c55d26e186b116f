"""Hourly rates and shares from simulated contacts, with 95% confidence intervals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burstbench.configs.mapping import merit_with_harm
from burstbench.replay.speech import SAMPLE_S
from burstbench.sharing.contact.response import Grading
from burstbench.sharing.contact.timeline import StretchTotals
from burstbench.sharing.contact.traffic import CONTACT_S, STRETCHES_IN_CONTACT

Interval = tuple[float, float]
GRADES = (4, 3)


@dataclass(frozen=True, kw_only=True)
class ChannelStatistics:
    """The harm on one channel.

    Each `_95` is the 95% interval for the simulation's own chance. A share is from 0 to 1.
    """

    channel_hz: float
    offset_hz: float
    """Of the devices from the channel."""
    caution: str | None = None
    """Why the figures are only a bound, are modelled, or are missing."""
    probability: float | None = None
    """The share of the time in which the summed interference is over the victim's criterion."""
    interval_95: Interval | None = None
    hits_per_hour: float | None = None
    hits_per_hour_95: Interval | None = None
    speech_lost_s_per_hour: float | None = None
    speech_lost_s_per_hour_95: Interval | None = None
    share_hit: float | None = None
    """Of the 8 s stretches, those in which anything is heard."""
    share_hit_95: Interval | None = None
    share_under_grade_4: float | None = None
    share_under_grade_4_95: Interval | None = None
    share_under_grade_4_range: Interval | None = None
    """If every grade were too low, or too high, by its error."""
    share_under_grade_3: float | None = None
    share_under_grade_3_95: Interval | None = None
    share_under_grade_3_range: Interval | None = None
    share_spoiled: float | None = None
    """The stretches that the devices take under grade 4, or without a grade, that they hit."""
    share_spoiled_range: Interval | None = None
    """Within both the grade's error and the simulation's chance."""


def clean_grades(grading: Grading, wanted_dbm: np.ndarray) -> np.ndarray:
    """The merit without an interferer, interpolated at each wanted level."""
    return np.asarray(np.interp(wanted_dbm, *np.transpose(grading.clean_by_level)))


def grades_of(stretches: StretchTotals, grading: Grading, wanted_dbm: np.ndarray) -> np.ndarray:
    """The merit of each 8 s stretch."""
    clean = np.repeat(clean_grades(grading, wanted_dbm), STRETCHES_IN_CONTACT)
    return merit_with_harm(clean, stretches.harm, grading.exponent)


def by_contact(
    stretches: StretchTotals, grading: Grading | None, wanted_dbm: np.ndarray
) -> np.ndarray:
    """A column for each contact, and the rows that `channel` reads."""
    rows = [stretches.over_s, stretches.hits, stretches.lost_s, stretches.audible_s > 0]
    if grading:
        grades, error = grades_of(stretches, grading, wanted_dbm), grading.error or 0
        rows += [grades < grade + by for grade in GRADES for by in (0, -error, error)]
        clean = np.repeat(clean_grades(grading, wanted_dbm), STRETCHES_IN_CONTACT)
        rows += [(grades < 4 + by) & (clean >= 4 + by) for by in (0, -error, error)]
    table = np.array(rows, np.float32).reshape(len(rows), -1, STRETCHES_IN_CONTACT)
    return np.asarray(table.sum(axis=2))


def channel(
    blank: ChannelStatistics, sums: np.ndarray, grading: Grading | None, one_s: float
) -> ChannelStatistics:
    """Fills in a channel's figures from the sums of `by_contact`.

    `one_s` is the most that one transmission can cost, for the interval where none did.
    """
    total_s = sums.shape[1] * CONTACT_S
    hours, stretches = total_s / 3600, total_s / SAMPLE_S
    figures: dict[str, Any] = {}

    def add(name: str, row: int, one: float, per: float, most: float, interval: str = "") -> None:
        figures[name] = _rounded(float(sums[row].sum(dtype=float)) / per)
        low, high = (_rounded(min(end / per, most)) for end in total_interval(sums[row], one))
        figures[interval or f"{name}_95"] = low, high

    add("probability", 0, one_s, total_s, 1, "interval_95")
    add("hits_per_hour", 1, 1, hours, np.inf)
    add("speech_lost_s_per_hour", 2, one_s, hours, 3600)
    add("share_hit", 3, 1, stretches, 1)
    for grade, row in zip(GRADES, (4, 7), strict=True) if grading else ():
        add(name := f"share_under_grade_{grade}", row, 1, stretches, 1)
        if grading and grading.error is not None:
            low, high = (
                _rounded(float(ends.sum()) / stretches) for ends in sums[row + 1 : row + 3]
            )
            figures[f"{name}_range"] = low, high
    spoiled = sums[10:] if grading else sums[3:4]
    ends = [min(end / stretches, 1) for row in spoiled for end in total_interval(row, 1)]
    figures["share_spoiled"] = _rounded(float(spoiled[0].sum(dtype=float)) / stretches)
    figures["share_spoiled_range"] = _rounded(min(ends)), _rounded(max(ends))
    return replace(blank, **figures)


def total_interval(each: np.ndarray, one: float) -> Interval:
    """The 95% interval of a sum over independent contacts.

    Harm comes in clumps, from the few contacts with a device close by. So the sum is taken as a
    Poisson count of equal clumps with the same mean and variance, which gives a gamma interval:
    never negative, skewed where clumps are few, and the normal one where they are many.
    """
    from scipy.special import gammaincinv

    total, variance = float(each.sum(dtype=float)), len(each) * float(each.var(ddof=1, dtype=float))
    if not total:
        return 0.0, one * float(gammaincinv(1, 0.975))
    if variance < 1e-12 * total**2:
        return total, total
    clump = variance / total
    low, high = clump * gammaincinv(total / clump + np.array([0, 1]), (0.025, 0.975))
    return float(low), float(high)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
