"""Turns the readings at each D/U into merit points, and into curves for other repetitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burstbench.configs.mapping import MeritMapping, harm_of
from burstbench.evaluation.merit.curve import MeritLimits, limits_of, never_improving, no_limits
from burstbench.evaluation.merit.grade import grade, repeated
from burstbench.evaluation.merit.repetition import RepetitionCurve, RepetitionName, RepetitionPoint
from burstbench.evaluation.merit.result import MeritPoint
from burstbench.evaluation.merit.takes import MeritReading, ProbeLoss
from burstbench.replay.coupling import Coupling, LimitedBy
from burstbench.replay.modes.mode import Mode
from burstbench.replay.speech import SAMPLE_S


@dataclass(frozen=True, kw_only=True)
class MeritSweep:
    """The readings of one merit sweep, and the merit that follows from them."""

    read: Mapping[float | None, ProbeLoss]
    """By D/U, with None for the link alone. Empty if the mode has no speech to lose."""
    grid: Sequence[float]
    top: int
    """How many levels of the grid are above the usual ones."""
    lowest_db: float
    out_of_reach: LimitedBy
    """Why the link cannot go under `lowest_db`."""
    events: float | None
    mode: Mode
    coupled: Coupling
    mapping: MeritMapping
    times: float = 1.0
    """The grades are for this many times the transmissions that were replayed."""

    @cached_property
    def clean_merit(self) -> float | None:
        clean = self.read.get(None)
        return grade(clean.damage, self.mapping) if isinstance(clean, MeritReading) else None

    @cached_property
    def grades(self) -> list[float]:
        """Along the grid."""
        damages = [
            one.damage for one in map(self.read.get, self.grid) if isinstance(one, MeritReading)
        ]
        if self.times != 1:
            damages = [repeated(damage, self.times, self.mapping) for damage in damages]
        return never_improving([grade(damage, self.mapping) for damage in damages], self.top)

    def limits(self) -> MeritLimits:
        if self.clean_merit is None:
            return no_limits(self.mode.why_no_merit() or "")
        return limits_of(self.grid, self.grades, self.clean_merit, self.mapping)

    def point(self, du_db: float | None) -> MeritPoint:
        if du_db is not None and du_db < self.lowest_db:
            return MeritPoint(du_db=du_db, merit=None, limited_by=self.out_of_reach)
        limit = None if du_db is None else self.coupled.limit(du_db)
        point = MeritPoint(du_db=du_db, merit=None, limited_by=limit)
        if (found := self.read.get(du_db)) is None:
            return point
        if self.events:
            lost_s, frame_s = found.lost_s / self.events, self.mode.voice_frame_s
            frames = round(lost_s / frame_s, 2) if frame_s else None
            point = replace(point, speech_lost_ms=round(1e3 * lost_s, 1), voice_frames_lost=frames)
        if not isinstance(found, MeritReading) or self.clean_merit is None:
            return point
        estimate, clean = self._merit(du_db), self.read[None]
        if found.pesq and isinstance(clean, MeritReading):
            spread = found.pesq.spread
            point = replace(
                point,
                pesq=round((clean.mean_pesq or 0.0) - found.pesq.loss, 2),
                pesq_loss=round(found.pesq.loss, 2) + 0.0,
                pesq_spread=None if spread is None else round(spread, 2),
                pesq_takes=len(found.pesq.by_take),
            )
        before, after = (
            harm_of(merit, self.mapping.harm_exponent) for merit in (self.clean_merit, estimate)
        )
        return replace(
            point,
            merit=round(estimate, 2),
            sinad_db=_tenths(found.sinad_db),
            lowest_sinad_db=_tenths(found.lowest_sinad_db),
            harm=round(float(max(after - before, 0)) / (self.events or 1), 5),
        )

    def at_repetition(
        self, name: RepetitionName, events: float, asked: Sequence[float]
    ) -> RepetitionCurve:
        """The curve for `events` transmissions in 8 s, scaled from the one that was replayed."""
        often = replace(self, times=events / (self.events or 1))

        def point(du_db: float) -> RepetitionPoint:
            if (found := self.read.get(du_db)) is None:
                return RepetitionPoint(du_db=du_db, merit=None, speech_lost_ms=None)
            merit = None if self.clean_merit is None else round(often._merit(du_db), 2)
            lost_s = min(often.times * found.lost_s, SAMPLE_S)
            return RepetitionPoint(du_db=du_db, merit=merit, speech_lost_ms=round(1e3 * lost_s, 1))

        return RepetitionCurve(
            **vars(often.limits()),
            name=name,
            events_in_8s=events,
            points=tuple(map(point, asked)),
            curve=tuple(map(point, self.grid)),
        )

    def _merit(self, du_db: float | None) -> float:
        if du_db is None:
            return self.clean_merit or 0.0
        return float(np.interp(du_db, self.grid[::-1], self.grades[::-1]))


def _tenths(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
