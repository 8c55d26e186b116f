"""The search for the required D/U: the interferer is raised until the criterion is met."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import fft

from burstbench.dsp.levels import to_db
from burstbench.dsp.solve import FIRST_STEP_DB, falling_crossing
from burstbench.errors import InputError
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.replay.coupling import Coupling, LimitedBy, coupling
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import FAR_AWAY_HZ, Interference
from burstbench.replay.interferer.schedule import Cycle, cycle_for
from burstbench.replay.link import Link, Trial
from burstbench.replay.modes.mode import Criterion, Mode
from burstbench.replay.wanted import Wanted

TEST_S = 2.0
_DEEPEST_DB = 80.0
_HIGHEST_DB = 60.0
_BETWEEN_SEEDS_DB = 0.4  # One seed's result is mostly this near to another's.


@dataclass(frozen=True, kw_only=True)
class DuPoint:
    """The required D/U in dB at one offset. The defaults are for one outside the recording."""

    offset_hz: float
    required_du_db: float | None = None
    """Against the strongest 20 kHz. None where the recording or the timing cannot give it."""
    required_du_total_db: float | None = None
    required_du_channel_db: float | None = None
    """None where next to nothing of the interferer is inside the victim's channel."""
    spread_db: float | None = None
    """The standard deviation over noise seeds."""
    limited_by: LimitedBy | None = "recording_bandwidth"
    bound: Literal["upper", "lower"] | None = None
    bound_db: float | None = None
    """With `limited_by`: the transmitter itself needs at most ("upper") or at least this."""
    channel_hz: float | None = None
    """The victim's frequency, in the out-of-band case."""
    twin_du_db: float | None = None
    """Modelled, from the device's twin, where the recording gives only a bound."""
    beyond_checked_span: bool = False
    """The value comes from a twin that was not compared with its recording this far out."""


@dataclass(frozen=True, kw_only=True)
class DuTest:
    """The conditions of a D/U test, apart from the interferer and its offset."""

    link: Link
    criterion: Criterion
    wanted_dbm: float
    timing: str
    seeds: int
    seed: int


def noise_seed(seed: int, index: int) -> int:
    """The seed of the `index`th noise draw under the user's `seed`."""
    return 1000 * seed + index


def couplings_at(
    interferer: Interferer, mode: Mode, places: Sequence[SweepOffset]
) -> dict[SweepOffset, Coupling]:
    """How much of the interferer passes the victim's IF filter, at each point of a sweep."""
    return {place: coupling(interferer, mode, place.victim_hz) for place in places}


def measure_du(
    test: DuTest,
    interferer: Interferer,
    places: Sequence[SweepOffset],
    couplings: Mapping[SweepOffset, Coupling] | None = None,
) -> Iterator[DuPoint]:
    """The required D/U at each of `places`, in order, each as soon as it is known.

    For each noise seed, a root search finds the D/U in dB at which the receiver falls to its
    criterion, and the results are averaged. A caller that has the `couplings` passes them in.
    """
    mode = test.link.mode
    couplings = couplings or couplings_at(interferer, mode, places)
    cycle = cycle_for(interferer, test.timing)
    wanted = test.criterion.wanted(_test_s(cycle))
    # Outside the recording only the receiver's floor is known, the same everywhere.
    victims_hz = [place.victim_hz if couplings[place].recorded else FAR_AWAY_HZ for place in places]
    passed_db = {place.victim_hz: couplings[place].total_db for place in places}
    if FAR_AWAY_HZ in victims_hz:
        passed_db[FAR_AWAY_HZ] = coupling(interferer, mode, FAR_AWAY_HZ).total_db
    coming = test.link.each(
        lambda hz: _solve(test, wanted, Interference(interferer, hz, cycle), passed_db[hz]),
        dict.fromkeys(victims_hz),
    )
    total_db = to_db(interferer.signal.total / interferer.power_20khz)
    solved: dict[float, _Solved] = {}
    for place, victim_hz in zip(places, victims_hz, strict=True):
        if victim_hz not in solved:
            solved[victim_hz] = next(coming)
        yield _point(place, couplings[place], solved[victim_hz], total_db)


@dataclass(frozen=True)
class _Solved:
    results_db: list[float]
    """One for each seed; -inf where the criterion held at `lowest_db`, for the reason `floor`."""
    lowest_db: float
    floor: LimitedBy


def _test_s(cycle: Cycle) -> float:
    """Whole repetitions, so that the duty is as asked, in steps that fit the tone."""
    steps = math.ceil(math.ceil(TEST_S / cycle.period_s) * cycle.period_s * 100 - 1e-6)
    fast = fft.next_fast_len(steps, real=True)
    return (fast if cycle.continuous or fast < 1.005 * steps else steps) / 100


def _solve(test: DuTest, wanted: Wanted, interference: Interference, passed_db: float) -> _Solved:
    """`passed_db` is the interferer's power after the IF filter, over its strongest 20 kHz."""
    link = test.link
    reach_db = link.lowest_du_db(test.wanted_dbm, interference)
    if reach_db == math.inf:
        return _Solved([], reach_db, "bench_range")
    lowest_db = max(passed_db - _DEEPEST_DB, reach_db)
    guess_db = max(passed_db + test.criterion.co_channel_db, lowest_db)
    results_db: list[float] = []
    for index in range(test.seeds):
        delayed = replace(interference, delay_s=0.05 + 0.0137 * index)
        trial = link.prepare(wanted, delayed, noise_seed(test.seed, index))
        # With gaps the figure can cross its criterion more than once, so each seed starts high.
        if results_db and math.isfinite(results_db[0]) and interference.cycle.continuous:
            du_db = _crossing(test, wanted, trial, lowest_db, results_db[0], _BETWEEN_SEEDS_DB)
        else:
            du_db = _crossing(test, wanted, trial, lowest_db, guess_db, FIRST_STEP_DB)
        results_db.append(du_db)
    floor = link.range_limited_by(test.wanted_dbm) if lowest_db == reach_db else "duty"
    return _Solved(results_db, lowest_db, floor)


def _crossing(
    test: DuTest, wanted: Wanted, trial: Trial, lowest_db: float, start_db: float, step_db: float
) -> float:
    criterion = test.criterion
    du_db = falling_crossing(
        lambda du_db: criterion.figure(wanted, trial(test.wanted_dbm, du_db)) - criterion.limit,
        start=start_db,
        lowest=lowest_db,
        highest=_HIGHEST_DB,
        tolerance=test.link.effort.tolerance_db,
        step=step_db,
    )
    if du_db == math.inf:
        raise InputError(
            f"The receiver does not reach {criterion.words(criterion.limit)} even with the "
            f"interferer {_HIGHEST_DB:g} dB down. Check that the radio and its levels have not "
            "changed."
        )
    return du_db


def _point(place: SweepOffset, coupled: Coupling, solved: _Solved, total_db: float) -> DuPoint:
    reached = [du_db for du_db in solved.results_db if math.isfinite(du_db)]
    blank = DuPoint(offset_hz=place.offset_hz, channel_hz=place.channel_hz)
    if not solved.results_db:
        return replace(blank, limited_by=solved.floor) if coupled.recorded else blank
    if len(reached) < len(solved.results_db):
        bound_db = round(max(reached, default=solved.lowest_db), 1)
        return (
            replace(blank, limited_by=solved.floor, bound="upper", bound_db=bound_db)
            if coupled.recorded
            else blank
        )
    du_db = float(np.mean(reached))
    if not coupled.recorded:
        return replace(blank, bound="lower", bound_db=round(du_db, 1))
    limit = coupled.limit(du_db)
    return replace(
        blank,
        required_du_db=round(du_db, 1),
        required_du_total_db=round(du_db - total_db, 1),
        required_du_channel_db=(
            round(du_db - to_db(coupled.in_channel), 1)
            if coupled.in_channel > coupled.leak
            else None
        ),
        spread_db=round(float(np.std(reached, ddof=1)), 2) if len(reached) > 1 else None,
        limited_by=limit,
        bound="upper" if limit else None,
        bound_db=round(du_db, 1) if limit else None,
    )
