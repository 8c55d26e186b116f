"""Link: the path that carries a wanted signal and an interferer to a modelled or real radio."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from burstbench.configs.receiver import AnyReceiver
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.replay.coupling import LimitedBy
from burstbench.replay.interferer.render import Interference
from burstbench.replay.modes.mode import Criterion, Mode
from burstbench.replay.wanted import Wanted

Trial = Callable[[float, float | None], np.ndarray]
"""From the wanted level in dBm and D/U in dB (None: interferer off) to the Mode's output."""

T = TypeVar("T")
R = TypeVar("R")
_MIN_HEADROOM = 1.0  # Between the figure without an interferer and the criterion.


@dataclass(frozen=True)
class SearchEffort:
    """The signal length, tolerance and number of noise seeds that a search uses on a link."""

    sensitivity_s: float
    tolerance_db: float
    seeds: int


@dataclass(frozen=True)
class WorkingPoint:
    """The wanted level that a test is run at, and the criterion's figure there."""

    reference_dbm: float | None
    """The level that gives the reference figure. None where the link cannot vary it."""
    wanted_dbm: float
    clean: float


class Link(ABC):
    """A path to a receiver, at any wanted level and D/U. See ModelLink and BenchLink."""

    mode: Mode
    effort: SearchEffort

    @property
    def receiver(self) -> AnyReceiver:
        return self.mode.receiver

    @property
    @abstractmethod
    def sensitivity_dbm(self) -> float:
        """The wanted level at which the receiver just meets its data sheet's test."""

    @property
    def noise_figure_db(self) -> float | None:
        """None for a real radio."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def prepare(self, wanted: Wanted, interference: Interference | None, seed: int) -> Trial:
        """Set up all but the levels. A procedure must not count on a seed repeating the noise."""

    def each(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """As `map`, for work that uses the link. A real radio does one thing at a time."""
        return map(function, items)

    def lowest_du_db(self, wanted_dbm: float, interference: Interference) -> float:
        """The strongest interferer that the link can carry cleanly beside this wanted level.

        inf if it cannot carry this interferer at all.
        """
        return -math.inf

    def range_limited_by(self, wanted_dbm: float) -> LimitedBy:
        """What sets `lowest_du_db` at this wanted level."""
        return "bench_range"

    def sent_dbm(self, asked_dbm: float) -> float:
        """The wanted level that the receiver gets when this one is asked for."""
        return asked_dbm

    def working_point(self, criterion: Criterion, seed: int) -> WorkingPoint:
        """Searches for the level in dBm that gives the reference figure, and adds the margin."""
        figure = self.clean_figure(criterion, seed)
        reference_dbm = falling_crossing(
            lambda level_dbm: figure(level_dbm) - criterion.reference,
            start=self.sensitivity_dbm + 1,
            lowest=self.sensitivity_dbm - 30,
            highest=self.sensitivity_dbm + 40,
            tolerance=self.effort.tolerance_db,
        )
        if not math.isfinite(reference_dbm):
            raise InputError(
                f"{self.receiver.name} does not reach {criterion.words(criterion.reference)} with "
                "this procedure's test signal. Check its bandwidth, or choose another procedure."
            )
        if criterion.wanted_dbm is None:
            wanted_dbm, key = reference_dbm + criterion.margin_db, "wanted_margin_db"
        else:
            wanted_dbm, key = criterion.wanted_dbm, "wanted_dbm"
        point = WorkingPoint(reference_dbm, wanted_dbm, figure(wanted_dbm))
        return require_headroom(point, criterion, f"Raise the procedure's {key}.")

    def clean_figure(self, criterion: Criterion, seed: int) -> Callable[[float], float]:
        """From the wanted level in dBm to the criterion's figure without an interferer."""
        wanted = criterion.wanted(self.effort.sensitivity_s)
        trial = self.prepare(wanted, None, seed)
        return lambda level_dbm: criterion.figure(wanted, trial(level_dbm, None))


def require_headroom(point: WorkingPoint, criterion: Criterion, remedy: str) -> WorkingPoint:
    """The point itself, or an InputError if it barely meets the criterion with no interferer."""
    if point.clean < criterion.limit + _MIN_HEADROOM:
        raise InputError(
            f"Without an interferer the receiver gives only {criterion.words(point.clean)}, so it "
            f"cannot fall to {criterion.words(criterion.limit)}. {remedy}"
        )
    return point
