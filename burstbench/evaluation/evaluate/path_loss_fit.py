"""Path-loss exponent: a log-distance fit to the levels measured on a test course."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.analysis.bursts import WEAK_SNR_DB
from burstbench.evaluation.evaluate.per_input import Evaluated
from burstbench.evaluation.evaluate.summary import device_names

_MIN_SPAN = 1.5  # Of the farthest distance over the nearest.
_STEPS_PER_DECADE = 20  # Bursts nearer together than this fade together, and count once.


@dataclass(frozen=True)
class LevelAt:
    """The level measured at one distance."""

    distance_m: float
    power_db: float
    """The median of the bursts there."""
    bursts: int


@dataclass(frozen=True, kw_only=True)
class PathLossFit:
    """Least squares of level = `power_at_10m_db` - 10 `exponent` log10(distance / 10 m)."""

    device: str
    level_unit: str
    points: tuple[LevelAt, ...]
    exponent: float
    """2 in free space, and about 4 far out over flat ground."""
    exponent_error: float | None
    """One standard error. None from two points, which any line fits."""
    power_at_10m_db: float
    residual_db: float | None


def fit_path_loss(items: Sequence[Evaluated]) -> tuple[PathLossFit, ...]:
    """A least-squares log-distance fit for each device measured at several distances."""
    groups: dict[tuple[str | None, ...], list[LevelAt]] = {}
    for item, name in zip(items, device_names(items), strict=True):
        if item.analysis:
            unit, notes = item.analysis.level_unit, item.notes
            # Levels compare only through the same antenna, and dBFS only at the same gain.
            keys = ["antenna_gain_dbi", "cable_loss_db", *(["device", "gain"] * (unit != "dBm"))]
            group = groups.setdefault((name, unit, *map(notes.get, keys)), [])
            group.extend(_levels(item))
    return tuple(
        _fit(str(name), str(unit), points)
        for (name, unit, *_), group in groups.items()
        if (points := sorted(group, key=lambda point: point.distance_m))
        and points[-1].distance_m >= _MIN_SPAN * points[0].distance_m
    )


def _levels(item: Evaluated) -> Iterator[LevelAt]:
    """Clipped and cut bursts would read too low, and of weak ones only the luckiest are found."""
    assert item.analysis and item.emitter
    steps: dict[int, list[tuple[float, float]]] = {}
    for number in item.emitter.burst_numbers:
        burst = item.analysis.bursts[number - 1]
        sound = not (burst.clipped or burst.truncated) and burst.snr_20khz_db >= WEAK_SNR_DB
        if sound and burst.distance_m:
            step = round(_STEPS_PER_DECADE * np.log10(burst.distance_m))
            steps.setdefault(step, []).append((burst.distance_m, burst.power_db))
    for pairs in steps.values():
        distance_m, power_db = np.median(pairs, axis=0)
        yield LevelAt(round(float(distance_m), 2), round(float(power_db), 2), len(pairs))


def _fit(device: str, level_unit: str, points: Sequence[LevelAt]) -> PathLossFit:
    spread_db = -10 * np.log10([point.distance_m / 10 for point in points])
    levels_db = np.array([point.power_db for point in points])
    exponent, at_10m_db = np.polyfit(spread_db, levels_db, 1)
    residual_db = error = None
    if len(points) > 2:
        misses_db = levels_db - at_10m_db - exponent * spread_db
        deviation_db = float(np.sqrt(misses_db @ misses_db / (len(points) - 2)))
        residual_db = round(deviation_db, 2)
        error = round(deviation_db / float(np.std(spread_db) * np.sqrt(len(points))), 2)
    return PathLossFit(
        device=device,
        level_unit=level_unit,
        points=tuple(points),
        exponent=round(float(exponent), 2),
        exponent_error=error,
        power_at_10m_db=round(float(at_10m_db), 2),
        residual_db=residual_db,
    )
