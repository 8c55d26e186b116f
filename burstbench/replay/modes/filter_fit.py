"""Fits a receiver's two bandwidths and its ultimate rejection to rejection figures."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy.optimize import least_squares

from burstbench.configs.rejection import RejectionTest
from burstbench.replay.modes.mode import Mode
from burstbench.replay.modes.rejection import SimulatedTest, filter_rejection_db, interferer_lines

WIDTH, SKIRT, FLOOR = KEYS = ("bandwidth_6db_hz", "bandwidth_60db_hz", "ultimate_rejection_db")
_LEAST_SHAPE = 1.06
_WIDTH_RANGE = 1.8  # The 6 dB width is sought within this factor of the first guess.
# The pull towards the first guess, in dB of misfit for a unit of each parameter. It is weak, so
# it decides only what no figure does.
_PULL = np.array([2.0, 0.2, 0.01])
# Few radios have a floor under this, so a low figure is put down to the filter if it can be.
_POOR_FLOOR_DB, _POOR_FLOOR_PULL = 65.0, 0.07
_START_SHAPES = (1.15, 1.5, 2.0, 2.7, 4.0)
_SLOPE_STEPS = (2e-4, 5e-3, 1e-3)  # Relative. The filter's gain is float32, so no smaller.
_ROUNDS = 5
_SETTLED_DB = 0.3


@dataclass(frozen=True)
class Figure:
    """A rejection in dB at an offset from the channel."""

    offset_hz: float
    rejection_db: float


@dataclass(frozen=True)
class FilterFit:
    """The fitted receiver, and what it gives at each figure's offset."""

    mode: Mode
    model_db: tuple[float, ...]
    undecided: tuple[str, ...]
    """The free keys that no figure bears on. They keep about their first guess."""


def fit_filter(
    guess: Mode, test: RejectionTest, figures: Sequence[Figure], free: Collection[str]
) -> FilterFit:
    """Least squares in dB over the `free` keys, starting from the receiver of `guess`.

    Rejection is the filter's, plus a term for the detector that changes slowly with the filter.
    Each round fits the first with the second held, and then simulates the second again.
    """
    offsets_hz = [abs(figure.offset_hz) for figure in figures]
    lines = [interferer_lines(guess, test, offset_hz) for offset_hz in offsets_hz]
    given_db = np.array([figure.rejection_db for figure in figures])
    space = _Parameters(guess, free)

    def filter_db(point: np.ndarray) -> np.ndarray:
        mode = space.mode_at(point)
        return np.array([filter_rejection_db(mode, one) for one in lines])

    def misfit(point: np.ndarray, target_db: np.ndarray) -> np.ndarray:
        poor_floor = _POOR_FLOOR_PULL * max(_POOR_FLOOR_DB - point[2], 0)
        pull = _PULL * (point - space.first)
        return np.concatenate([filter_db(point) - target_db, pull, [poor_floor]])

    detector_db, starts = np.full(len(figures), -4.0), space.starts()
    rounds = []
    for _ in range(_ROUNDS):
        fits = (
            least_squares(
                misfit,
                x,
                args=(given_db - detector_db,),
                x_scale=[1, 1, 100],
                bounds=space.bounds,
                ftol=1e-4,
                diff_step=_SLOPE_STEPS,
            )
            for x in starts
        )
        point = min(fits, key=lambda fit: fit.cost).x
        simulated = SimulatedTest(space.mode_at(point), test)
        by_offset = {hz: simulated.rejection_db(hz) for hz in set(offsets_hz)}
        model_db = np.array([by_offset[hz] for hz in offsets_hz])
        rounds.append((float(np.sum((model_db - given_db) ** 2)), point, model_db))
        before_db, detector_db = detector_db, model_db - filter_db(point)
        if np.abs(detector_db - before_db).max() < _SETTLED_DB:
            break
    _, point, model_db = min(rounds, key=lambda one: one[0])
    # A key is decided if narrowing the filter by 10%, or lowering the floor by 10 dB, shows.
    undecided = tuple(
        key
        for key, step in zip(KEYS, np.diag([-0.1, -0.1, 10]), strict=True)
        if key in free
        and np.abs(filter_db(point + step) - filter_db(point)).max() < 1
        and (key == FLOOR or np.abs(filter_db(point - step / 5) - filter_db(point)).max() < 1)
    )
    return FilterFit(space.mode_at(point, rounded=True), tuple(map(float, model_db)), undecided)


def key_range(receiver_type: Any, key: str) -> tuple[float, float]:
    """The least and the most that a receiver file may give for a key."""
    limits = receiver_type.__pydantic_fields__[key].metadata
    low, high = (next(getattr(m, end) for m in limits if hasattr(m, end)) for end in ("ge", "le"))
    return low, high


class _Parameters:
    """The space of the fit: ln of the 6 dB width, ln of the shape factor, and the floor in dB."""

    def __init__(self, guess: Mode, free: Collection[str]) -> None:
        self._guess, self._free = guess, free
        self._ranges = {key: key_range(guess.receiver_type, key) for key in KEYS}
        width_hz, skirt_hz, floor_db = (getattr(guess.receiver, key) for key in KEYS)
        self.first = np.array([math.log(width_hz), math.log(skirt_hz / width_hz), floor_db])
        low_db, high_db = self._ranges[FLOOR]
        reach = math.log(_WIDTH_RANGE)
        self.bounds = (
            np.array([self.first[0] - reach, 0.0, low_db - 1]),
            np.array([self.first[0] + reach, 4.0, high_db + 1]),
        )

    def starts(self) -> list[np.ndarray]:
        """Several shapes, since a figure beyond the skirt gives the solver no slope to follow."""
        widest = self._ranges[SKIRT][1] * 0.99 / math.exp(self.first[0])
        shapes = {min(shape, widest) for shape in _START_SHAPES} if SKIRT in self._free else ()
        others = [np.array([self.first[0], math.log(s), self.first[2]]) for s in sorted(shapes)]
        return [self.first, *others]

    def mode_at(self, point: np.ndarray, rounded: bool = False) -> Mode:
        receiver, free = cast(Any, self._guess.receiver), self._free

        def value(
            key: str, asked: float, digits: int, least: float = 0, most: float = 1e9
        ) -> float:
            if key not in free:
                return float(getattr(receiver, key))
            low, high = self._ranges[key]
            held = float(min(max(asked, low, least), high, most))
            return round(held, digits) if rounded else held

        widest_hz = self._ranges[SKIRT][1] if SKIRT in free else receiver.bandwidth_60db_hz
        width_hz = value(WIDTH, math.exp(point[0]), 0, most=widest_hz / _LEAST_SHAPE)
        skirt_hz = value(SKIRT, width_hz * math.exp(point[1]), 0, least=_LEAST_SHAPE * width_hz)
        keys = {WIDTH: width_hz, SKIRT: skirt_hz, FLOOR: value(FLOOR, point[2], 1)}
        return replace(self._guess, receiver=replace(receiver, **keys))
