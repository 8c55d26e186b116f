"""`listen results`: mean opinion scores with 95% intervals, beside the estimated merit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, special

from burstbench.capture.recordings import PathLike
from burstbench.configs.mapping import DEFAULT_MAPPING, MeritMapping, load_mapping
from burstbench.errors import InputError
from burstbench.evaluation.listening.plan import Condition, ListeningPlan, load_plan
from burstbench.evaluation.listening.ratings import Rating, read_ratings
from burstbench.evaluation.merit.curve import GRADES, crossing
from burstbench.evaluation.merit.fit import rms
from burstbench.evaluation.merit.grade import grade
from burstbench.result import Result
from burstbench.units import counted

MIN_LISTENERS = 3
_MIN_FOR_REFERENCE, _MAX_FOR_ANCHOR = 4.0, 2.0


@dataclass(frozen=True)
class Score:
    """A mean opinion score, and the half-width of its 95% interval by Student's t.

    Each listener counts once. One listener gives no interval.
    """

    mean: float
    interval_95: float | None
    listeners: int


@dataclass(frozen=True, kw_only=True)
class ConditionScores:
    """The panel's scores for one condition, and the estimated merit."""

    name: str
    kind: str
    interferer: str | None
    du_db: float | None
    merit: Score | None
    noise: Score | None
    estimate: float | None


@dataclass(frozen=True, kw_only=True)
class Listener:
    """One listener's number of ratings, and mean grades for the two hidden clips."""

    name: str
    rated: int
    reference: float | None
    anchor: float | None
    flagged: bool
    """Gave the hidden reference under 4, or the hidden anchor over 2."""


@dataclass(frozen=True, kw_only=True)
class PanelRequiredDu:
    """The D/U that merit 4 and 3 need against one interferer, by the panel's scores."""

    interferer: str
    required_du_db: dict[str, float | None]
    required_du_notes: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class ListeningResult(Result):
    """A listening test's scores, by condition, listener and interferer."""

    folder: str
    clips: int
    listeners: tuple[Listener, ...]
    flagged_kept: bool
    conditions: tuple[ConditionScores, ...]
    interferers: tuple[PanelRequiredDu, ...]
    rms_error: float | None
    """Of the estimate, over the test conditions."""
    warnings: tuple[str, ...]
    mapping: MeritMapping
    made_from: dict[str, str]


def listening_results(
    folder: Path, mapping: MeritMapping | PathLike = DEFAULT_MAPPING, keep_flagged: bool = False
) -> ListeningResult:
    """Scores the test in `folder`. Flagged listeners count only with `keep_flagged`."""
    plan, mapping = load_plan(folder), load_mapping(mapping)
    ratings, damaged = read_ratings(folder)
    by_listener: dict[str, dict[str, Rating]] = defaultdict(dict)
    clips = set(plan.clips)
    for rating in ratings.values():
        if rating.clip in clips:
            by_listener[rating.listener][rating.clip] = rating
    if not by_listener:
        raise InputError(f"{folder} has no ratings yet. Use listen serve, or listen import.")
    listeners = tuple(_listener(name, rated, plan) for name, rated in sorted(by_listener.items()))
    panel = [by_listener[one.name] for one in listeners if keep_flagged or not one.flagged]
    heard = tuple(
        ConditionScores(
            name=condition.name,
            kind=condition.kind,
            interferer=condition.interferer,
            du_db=condition.du_db,
            merit=_score(panel, condition, "merit"),
            noise=_score(panel, condition, "noise"),
            estimate=round(grade(condition.damage, mapping), 2) if condition.damage else None,
        )
        for condition in plan.conditions
    )
    errors = [
        h.estimate - h.merit.mean for h in heard if h.kind == "test" and h.merit and h.estimate
    ]
    flagged = [one.name for one in listeners if one.flagged]
    unchecked = [one.name for one in listeners if None in (one.reference, one.anchor)]
    foreign = len(ratings) - sum(one.rated for one in listeners)
    fate = "kept" if keep_flagged else "left out"
    warnings = (
        flagged and f"Misjudged the hidden control clips, and {fate}: {', '.join(flagged)}.",
        unchecked and f"Not yet checked by both hidden control clips: {', '.join(unchecked)}.",
        len(panel) < MIN_LISTENERS and f"Only {counted(len(panel), 'listener')}: too few to go by.",
        damaged and f"{counted(damaged, 'line')} of ratings.jsonl could not be read.",
        foreign and f"{counted(foreign, 'rating')} in ratings.jsonl belong to another test.",
    )
    names = dict.fromkeys(h.interferer for h in heard if h.interferer)
    return ListeningResult(
        folder=str(folder),
        clips=len(clips),
        listeners=listeners,
        flagged_kept=keep_flagged,
        conditions=heard,
        interferers=tuple(_limits(name, heard) for name in names),
        rms_error=round(rms(errors), 2) if errors else None,
        warnings=tuple(warning for warning in warnings if isinstance(warning, str)),
        mapping=mapping,
        made_from=plan.made_from,
    )


def _mean(rated: dict[str, Rating], clips: Sequence[str], scale: str) -> float | None:
    grades = [getattr(rated[clip], scale) for clip in clips if clip in rated]
    grades = [value for value in grades if value]
    return float(np.mean(grades)) if grades else None


def _listener(name: str, rated: dict[str, Rating], plan: ListeningPlan) -> Listener:
    reference, anchor = (
        _mean(rated, [clip for c in plan.conditions if c.kind == kind for clip in c.clips], "merit")
        for kind in ("reference", "anchor")
    )
    flagged = (reference or 5) < _MIN_FOR_REFERENCE or (anchor or 1) > _MAX_FOR_ANCHOR
    return Listener(
        name=name, rated=len(rated), reference=reference, anchor=anchor, flagged=flagged
    )


def _score(panel: Sequence[dict[str, Rating]], condition: Condition, scale: str) -> Score | None:
    means = [mean for rated in panel if (mean := _mean(rated, condition.clips, scale))]
    if len(means) < 2:
        return Score(round(means[0], 2), None, 1) if means else None
    half = special.stdtrit(len(means) - 1, 0.975) * np.std(means, ddof=1) / len(means) ** 0.5
    return Score(round(float(np.mean(means)), 2), round(float(half), 2), len(means))


def _limits(name: str, heard: Sequence[ConditionScores]) -> PanelRequiredDu:
    """Read from an isotonic regression, so that merit never rises as the interferer grows."""
    points = sorted(
        (
            (h.du_db, h.merit)
            for h in heard
            if h.interferer == name and h.du_db is not None and h.merit
        ),
        key=lambda point: -point[0],
    )
    found: dict[str, tuple[float | None, str | None]] = dict.fromkeys(GRADES, (None, "not rated"))
    if points:
        means, weights = [s.mean for _, s in points], [s.listeners for _, s in points]
        curve = optimize.isotonic_regression(means, weights=weights, increasing=False).x
        found = {key: crossing([du for du, _ in points], curve, float(key)) for key in GRADES}
    return PanelRequiredDu(
        interferer=name,
        required_du_db={key: du_db for key, (du_db, _) in found.items()},
        required_du_notes={key: note for key, (_, note) in found.items() if note},
    )
