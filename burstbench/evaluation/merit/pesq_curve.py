"""PESQ loss against D/U, interpolated between a few scored levels, since PESQ is slow."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.mapping import WORST, MeritMapping
from burstbench.evaluation.merit.grade import Damage, grade, loss

ANCHOR_STEPS = (4, 7, 11, 15)
"""Into the usual grid: before, at and past FM capture, and its end."""
ANCHOR_TAKES = 4
_ESTIMATE_MARGIN = 1.1  # benchmarks/merit_speed.py shows how far the estimates stray.
_NEGLIGIBLE_GRADES = 0.05

Scores = Mapping[int, float]
"""PESQ (MOS-LQO) at one D/U, by the number of the take."""


@dataclass(frozen=True)
class Pesq:
    """The mean PESQ loss at one D/U, against the same takes without the interferer."""

    loss: float
    spread: float | None
    by_take: Scores
    """Empty if the figures are interpolated."""

    @staticmethod
    def of(scores: Scores, clean: Scores) -> "Pesq":
        values = list(scores.values())
        spread = float(np.std(values, ddof=1)) if len(values) > 1 else None
        return Pesq(float(np.mean([clean[n] - scores[n] for n in scores])), spread, scores)


@dataclass(frozen=True)
class SparsePesq:
    """A few takes are scored at `anchors_db`, and all of them only where the score matters."""

    anchors_db: Sequence[float]
    asked_db: Collection[float]
    mapping: MeritMapping

    @staticmethod
    def on(
        usual_grid_db: Sequence[float], asked_db: Collection[float], mapping: MeritMapping
    ) -> "SparsePesq":
        steps = sorted({min(step, len(usual_grid_db) - 1) for step in ANCHOR_STEPS})
        return SparsePesq([usual_grid_db[step] for step in steps], asked_db, mapping)

    def interpolated(self, damage: Damage, anchors: Sequence[tuple[Damage, Pesq]]) -> Pesq:
        """Linear in the lost-time loss, which is known at every level and has the same knee."""
        known = sorted((self._time_loss(d), p.loss, p.spread or 0.0) for d, p in anchors)
        time_losses, *columns = zip(*known, strict=True)
        pesq_loss, spread = (
            float(np.interp(self._time_loss(damage), time_losses, column)) for column in columns
        )
        return Pesq(pesq_loss, None if anchors[0][1].spread is None else spread, {})

    def to_score(self, estimated: Mapping[float, Damage]) -> list[float]:
        """The levels asked for. If PESQ might set any grade, all that are above the worst."""
        by_time = {
            du_db: grade(replace(one, pesq_loss=0.0), self.mapping)
            for du_db, one in estimated.items()
        }
        at_worst = {
            du_db: grade(replace(one, pesq_loss=_ESTIMATE_MARGIN * one.pesq_loss), self.mapping)
            for du_db, one in estimated.items()
        }
        decides = any(by_time[du_db] - at_worst[du_db] > _NEGLIGIBLE_GRADES for du_db in by_time)
        return [
            du_db
            for du_db in estimated
            if du_db in self.asked_db or (decides and by_time[du_db] > WORST)
        ]

    def _time_loss(self, damage: Damage) -> float:
        return loss(damage, 0.0, self.mapping.loss_at_1s or 0.0, self.mapping.harm_exponent)
