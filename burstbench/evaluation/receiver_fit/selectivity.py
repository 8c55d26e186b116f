"""Measures a radio's rejection of a steady interferer, and finds the skirt of its filter."""

from dataclasses import dataclass
from itertools import pairwise

from burstbench.configs.rejection import TESTS
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import DuTest, measure_du, noise_seed
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.interferer import built_in
from burstbench.replay.link import Link
from burstbench.replay.modes.rejection import criterion_of

TEST = "carrier-6db"
_OUTWARD = (0.7, 1.0, 1.4, 2.0, 2.8, 4.0)  # Times the data sheet's half width.
_DEEP_DB = 60.0
_WIDEST_GAP_DB = 12.0
_MOST_BISECTIONS = 4


@dataclass(frozen=True)
class Rejection:
    """The interferer's level over the wanted signal, in dB, that the receiver just bears."""

    interferer: str
    offset_hz: float
    rejection_db: float
    at_least: bool
    """The link could send no more, and the receiver still worked."""


class RejectionMeter:
    """Rejection through a link, with the wanted signal 6 dB over the measured sensitivity."""

    def __init__(self, link: Link, progress: Progress = no_progress) -> None:
        criterion = criterion_of(link.mode, TESTS[TEST])
        progress("Sensitivity", 0, None)
        level = link.working_point(criterion, noise_seed(0, 999))
        self.sensitivity_dbm = level.wanted_dbm - criterion.margin_db
        self._test = DuTest(
            link=link,
            criterion=criterion,
            wanted_dbm=level.wanted_dbm,
            timing="gapless",
            seeds=link.effort.seeds,
            seed=0,
        )
        self._progress, self._count = progress, 0

    def measure(self, interferer: str, offset_hz: float) -> Rejection:
        """`interferer` is "carrier" or "fm-tone"."""
        self._count += 1
        self._progress("Rejection", self._count, None)
        signal = built_in(interferer, self._test.link.mode.fm_tone_deviation_hz())
        (point,) = measure_du(self._test, signal, [SweepOffset(offset_hz, -offset_hz)])
        du_db = point.bound_db if point.required_du_db is None else point.required_du_db
        assert du_db is not None, "Every offset here is inside the bench's band."
        return Rejection(interferer, offset_hz, 0.0 - du_db, point.required_du_db is None)


def trace_skirt(meter: RejectionMeter, half_width_hz: float) -> list[Rejection]:
    """A carrier on both sides of the channel, in order of its distance.

    It steps outward until the link's range ends, and then halves the steps that are widest in dB,
    so that a filter far from its data sheet is traced as well.
    """
    pairs: dict[float, list[Rejection]] = {}

    def add(offset_hz: float) -> float:
        offset_hz = round(offset_hz, -1)
        pairs[offset_hz] = [meter.measure("carrier", side * offset_hz) for side in (-1, 1)]
        return offset_hz

    def mean_db(offset_hz: float) -> float:
        return sum(point.rejection_db for point in pairs[offset_hz]) / 2

    def bounded(offset_hz: float) -> bool:
        return any(point.at_least for point in pairs[offset_hz])

    def gap_db(step_hz: tuple[float, float]) -> float:
        near_hz, far_hz = step_hz
        if bounded(near_hz) or mean_db(near_hz) > _DEEP_DB:
            return 0.0
        return mean_db(far_hz) - mean_db(near_hz)

    for share in _OUTWARD:
        last_hz = add(share * half_width_hz)
        if bounded(last_hz) or mean_db(last_hz) > _DEEP_DB:
            break
    if mean_db(min(pairs)) > 0:  # The filter is narrower than its data sheet says.
        add(min(pairs) / 2)
    for _ in range(_MOST_BISECTIONS):
        widest = max(pairwise(sorted(pairs)), key=gap_db, default=None)
        if widest is None or gap_db(widest) <= _WIDEST_GAP_DB:
            break
        add(sum(widest) / 2)
    return [point for offset_hz in sorted(pairs) for point in pairs[offset_hz]]
