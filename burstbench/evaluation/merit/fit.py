"""Least-squares fit of the merit mapping to listeners' grades, with cross-validation."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.mapping import (
    BEST,
    MOST_WEIGHT,
    TIME_EXPONENT_RANGE,
    WORST,
    MeritMapping,
)
from burstbench.evaluation.merit.grade import Damage, grade, loss

_PESQ_WEIGHTS = np.linspace(0, 3, 61).round(2).tolist()


@dataclass(frozen=True)
class Rated:
    """A condition's measured damage, and the mean grade that listeners gave it."""

    damage: Damage
    heard: float
    group: Hashable
    """Left out together, such as one talker's clips."""
    timed: bool = True
    """Its harm is lost time, and not speech that was cut out or replaced."""


def rms(errors: Sequence[float] | np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def fit_mapping(rated: Sequence[Rated], name: str, source: str) -> tuple[MeritMapping, np.ndarray]:
    """The least-squares mapping, and each grade as predicted with its whole group left out."""
    without = {
        group: _fit([one for one in rated if one.group != group])
        for group in dict.fromkeys(one.group for one in rated)
    }
    unseen = np.array([grade(one.damage, without[one.group]) for one in rated])
    best, heard = _fit(rated), np.array([one.heard for one in rated])
    mapping = replace(
        best,
        name=name,
        source=source,
        conditions=len(rated),
        rms_error=round(rms(heard - [grade(one.damage, best) for one in rated]), 2),
        cross_validated_error=round(rms(heard - unseen), 2),
    )
    return mapping, unseen


def _fit(rated: Sequence[Rated]) -> MeritMapping:
    """First the power law loss = loss_at_1s * (seconds lost)^exponent, and then PESQ's weight.

    Fitted together, PESQ takes over the short hits that most ratings are of, and leaves nothing
    to say how a long one is heard.
    """
    from scipy.optimize import least_squares

    def errors(some: Sequence[Rated], *figures: float) -> list[float]:
        return [max(BEST - loss(one.damage, *figures), WORST) - one.heard for one in some]

    timed = [one for one in rated if one.timed]
    bounds = tuple(zip((0, MOST_WEIGHT), TIME_EXPONENT_RANGE, strict=True))
    law = least_squares(lambda figures: errors(timed, 0, *figures), (2, 0.5), bounds=bounds).x
    at_1s, exponent = law.round(2).tolist()
    # A search, since the error is flat wherever lost time is the worse of the two.
    weight = min(_PESQ_WEIGHTS, key=lambda weight: rms(errors(rated, weight, at_1s, exponent)))
    return MeritMapping(name="", pesq_weight=weight, loss_at_1s=at_1s, time_exponent=exponent)
