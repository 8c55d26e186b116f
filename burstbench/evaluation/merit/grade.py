"""From what an interferer does to the audio to a merit grade, and the fit of that to listeners."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.configs.mapping import EXPONENT_RANGE, MeritMapping

CLEAN_SINAD_DB = 30
# Assumed, not fitted: 12 dB SINAD is the edge of usable speech, and listeners gave 5 to a link
# with a little over 30 dB.
_STEADY_SINAD_DB, _STEADY_GRADE = (6.0, 12.0, CLEAN_SINAD_DB), (1.0, 2.0, 5.0)
_DEPTHS_DB = np.arange(CLEAN_SINAD_DB + 1.0)


@dataclass(frozen=True)
class Dips:
    """Short-time SINAD, summed up."""

    median_db: float
    shares: tuple[float, ...]
    """The share of the time spent 0, 1, ... 30 dB under CLEAN_SINAD_DB."""

    @staticmethod
    def of(short_time_db: np.ndarray) -> "Dips":
        depth_db = np.clip(CLEAN_SINAD_DB - short_time_db, 0, CLEAN_SINAD_DB)
        # Each frame is shared between its two nearest depths, so the grade moves smoothly.
        shares = np.maximum(1 - np.abs(depth_db[:, None] - _DEPTHS_DB), 0).mean(axis=0)
        return Dips(round(float(np.median(short_time_db)), 2), tuple(shares.round(7).tolist()))

    def depth_db(self, exponent: float) -> float:
        """The power mean. A high exponent makes depth count for more than length."""
        return float(np.dot(self.shares, _DEPTHS_DB**exponent) ** (1 / exponent))


@dataclass(frozen=True)
class Damage:
    """All that a grade rests on. `clean` is the same link without the interferer."""

    pesq_loss: float
    dips: Dips
    clean: Dips


def mean_damage(damages: Sequence[Damage]) -> Damage:
    def mean(dips: list[Dips]) -> Dips:
        shares = np.mean([one.shares for one in dips], axis=0)
        return Dips(float(np.mean([one.median_db for one in dips])), tuple(shares.tolist()))

    loss = float(np.mean([damage.pesq_loss for damage in damages]))
    return Damage(loss, mean([d.dips for d in damages]), mean([d.clean for d in damages]))


def steady_grade(sinad_db: float) -> float:
    return float(np.interp(sinad_db, _STEADY_SINAD_DB, _STEADY_GRADE))


def grade(damage: Damage, mapping: MeritMapping) -> float:
    figures = (mapping.pesq_weight, mapping.dip_weight_per_db, mapping.dip_exponent)
    return max(_unfloored(damage, *figures), 1.0)


def _unfloored(damage: Damage, pesq_weight: float, dip_weight: float, exponent: float) -> float:
    deeper_db = damage.dips.depth_db(exponent) - damage.clean.depth_db(exponent)
    loss = pesq_weight * max(damage.pesq_loss, 0) + dip_weight * max(deeper_db, 0)
    # An interferer that never stops is no better than noise that gives the same SINAD.
    return min(steady_grade(damage.clean.median_db) - loss, steady_grade(damage.dips.median_db))


def fit_mapping(
    damages: Sequence[Damage], grades: Sequence[float], name: str, source: str
) -> tuple[MeritMapping, list[float]]:
    """The least-squares mapping, and each condition's error when it is left out of the fit."""
    left_out = [
        grade(damage, _fit([*damages[:i], *damages[i + 1 :]], [*grades[:i], *grades[i + 1 :]]))
        - grades[i]
        for i, damage in enumerate(damages)
    ]
    best = _fit(damages, grades)
    errors = [grade(damage, best) - heard for damage, heard in zip(damages, grades, strict=True)]
    mapping = MeritMapping(
        name=name,
        source=source,
        pesq_weight=best.pesq_weight,
        dip_weight_per_db=best.dip_weight_per_db,
        dip_exponent=best.dip_exponent,
        conditions=len(damages),
        rms_error=round(rms(errors), 2),
        cross_validated_error=round(rms(left_out), 2),
    )
    return mapping, left_out


def rms(errors: Sequence[float]) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _fit(damages: Sequence[Damage], grades: Sequence[float]) -> MeritMapping:
    from scipy.optimize import least_squares

    def errors(figures: np.ndarray) -> np.ndarray:
        return np.maximum([_unfloored(damage, *figures) for damage in damages], 1) - grades

    bounds = ((0, 0, EXPONENT_RANGE[0]), (20, 20, EXPONENT_RANGE[1]))
    fits = [least_squares(errors, (0.3, 0.03, start), bounds=bounds) for start in (1.5, 3, 6)]
    pesq_weight, dip_weight, exponent = min(fits, key=lambda fit: fit.cost).x.round(4).tolist()
    return MeritMapping(
        name="", pesq_weight=pesq_weight, dip_weight_per_db=dip_weight, dip_exponent=exponent
    )
