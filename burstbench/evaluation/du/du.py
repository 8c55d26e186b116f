"""`du`: the D/U that a receiver needs, against the interferer's offset."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy import fft

from burstbench.capture.recordings import PathLike
from burstbench.configs.procedure import DEFAULT_PROCEDURE, Procedure, load_procedure
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.dsp.levels import to_db
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.du.sweep import Place, sweep_places
from burstbench.evaluation.selection import InterfererLike, Replayed, as_interferer, describe
from burstbench.progress import Progress, no_progress
from burstbench.replay.coupling import Coupling, Limit, coupling
from burstbench.replay.interferer.interferer import Align
from burstbench.replay.interferer.render import FAR_AWAY_HZ, Interference
from burstbench.replay.interferer.schedule import Cycle, check_timing, cycle_for
from burstbench.replay.link import Effort, Link, Trial
from burstbench.replay.model import model_link
from burstbench.replay.modes.mode import Criterion
from burstbench.replay.modes.table import ReceiverLike
from burstbench.replay.wanted import Wanted
from burstbench.result import Result
from burstbench.units import require_between

TEST_S = 2.0
MAX_OFFSETS = 1000
_DEEPEST_DB = 80.0
_HIGHEST_DB = 60.0


@dataclass(frozen=True, kw_only=True)
class DuSettings:
    offsets_hz: Sequence[float] | None = None
    """Of the interferer from the wanted signal. None takes the procedure's sweep."""
    align: Align = "center"
    procedure: Procedure | PathLike = DEFAULT_PROCEDURE
    timing: str = "gapless"
    band_hz: tuple[float, float] | None = None
    """For the out-of-band case, in place of the procedure's."""
    seeds: int | None = None
    """None takes 4 on the modelled receiver, and 1 on a bench."""
    seed: int = 0

    def __post_init__(self) -> None:
        procedure = load_procedure(self.procedure)
        object.__setattr__(self, "procedure", procedure)
        check_replay(self.align, self.timing, self.seed)
        require_between("The number of seeds", 1 if self.seeds is None else self.seeds, 1, 100)
        if self.offsets_hz is not None:
            object.__setattr__(self, "offsets_hz", tuple(map(float, self.offsets_hz)))
            require_between("The number of offsets", len(self.offsets_hz), 1, MAX_OFFSETS)
            for offset_hz in self.offsets_hz:
                require_between("An offset", offset_hz, -50e6, 50e6, "Hz")
        if self.band_hz:
            require_between("The band's width", self.band_hz[1] - self.band_hz[0], 1e3, 20e6, "Hz")


def check_replay(align: str, timing: str | None, seed: int) -> None:
    if align not in ("center", "peak"):
        raise InputError(f"{align!r} is not an alignment. Use center or peak.")
    if timing is not None:
        check_timing(timing)
    require_between("The seed", seed, 0, 2**30)


@dataclass(frozen=True, kw_only=True)
class DuPoint:
    offset_hz: float
    required_du_db: float | None
    """Against the strongest 20 kHz. None where the recording or the timing cannot give it."""
    required_du_total_db: float | None
    required_du_channel_db: float | None
    """None where next to nothing of the interferer is inside the victim's channel."""
    spread_db: float | None
    """The standard deviation over noise seeds."""
    limited_by: Limit | None
    bound: Literal["upper", "lower"] | None
    bound_db: float | None
    """With `limited_by`: the transmitter itself needs at most ("upper") or at least this."""
    channel_hz: float | None = None
    """The victim's frequency, in the out-of-band case."""


@dataclass(frozen=True, kw_only=True)
class Judged:
    """The test in words, with units."""

    signal: str
    reference: str
    """What the receiver gives at `reference_dbm`."""
    clean: str
    """What it gives at `wanted_dbm`."""
    limit: str
    """What the interferer brings it down to."""


@dataclass(frozen=True, kw_only=True)
class DuResult(Result):
    interferer: Replayed
    reference_dbm: float | None
    """The wanted level that gives the reference SINAD. None with an outside generator."""
    wanted_dbm: float
    clean_sinad_db: float | None
    points: tuple[DuPoint, ...]
    out_of_band: tuple[DuPoint, ...]
    worst_offset_hz: float | None
    worst_du_db: float | None
    warnings: tuple[str, ...]
    link: str
    receiver: AnyReceiver
    settings: DuSettings
    criterion: Judged


def required_du(
    interferer: InterfererLike,
    settings: DuSettings | None = None,
    *,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    link: Link | None = None,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
    on_point: Callable[[DuPoint], None] = lambda point: None,
) -> DuResult:
    """`interferer` is a recording, "carrier" or "fm-tone". A `link` replaces `receiver`."""
    settings, link = settings or DuSettings(), link or model_link(receiver)
    procedure, receiver, mode = load_procedure(settings.procedure), link.receiver, link.mode
    criterion = mode.criterion(procedure)
    seeds = settings.seeds or link.effort.seeds
    settings = replace(settings, seeds=seeds)
    loaded = as_interferer(
        interferer, mode.fm_tone_deviation_hz(procedure), bursts, detection, progress
    )
    cycle = cycle_for(loaded, settings.timing)
    places, warnings = sweep_places(
        loaded, procedure, receiver, settings.align, settings.offsets_hz, settings.band_hz
    )
    progress("Wanted level", 0, None)
    level = link.working_point(criterion, _seed(settings.seed, 999))
    wanted, wanted_dbm = criterion.wanted(_test_s(cycle)), level.wanted_dbm

    @cache
    def solve(victim_hz: float) -> _Solved:
        passed_db = coupling(loaded, mode, victim_hz).total_db
        interference = Interference(loaded, victim_hz, cycle)
        reach_db = link.lowest_du_db(wanted_dbm, interference)
        if reach_db == math.inf:
            return _Solved([], reach_db, "bench_range")
        lowest_db = max(passed_db - _DEEPEST_DB, reach_db)
        results_db = []
        for index in range(seeds):
            delayed = replace(interference, delay_s=0.05 + 0.0137 * index)
            trial = link.prepare(wanted, delayed, _seed(settings.seed, index))
            results_db.append(
                _solve(trial, wanted, criterion, wanted_dbm, passed_db, lowest_db, link.effort)
            )
        return _Solved(results_db, lowest_db, "bench_range" if lowest_db == reach_db else "duty")

    total_db = to_db(loaded.signal.total / loaded.power_20khz)
    points = []
    for place in places:
        coupled = coupling(loaded, mode, place.victim_hz)
        # Outside the recording only the receiver's floor is known, the same everywhere.
        solved = solve(place.victim_hz if coupled.recorded else FAR_AWAY_HZ)
        points.append(_point(place, coupled, solved, total_db))
        on_point(points[-1])
        progress("Required D/U", len(points), len(places))

    in_band = tuple(point for point in points if point.channel_hz is None)
    worst = max(
        (point for point in in_band if point.required_du_db is not None),
        key=lambda point: point.required_du_db or 0.0,
        default=None,
    )
    if not procedure.verified:
        warnings.append(f"The {procedure.name} was not checked against the standard's own text.")
    return DuResult(
        interferer=describe(loaded, settings.align, cycle.duty),
        reference_dbm=level.reference_dbm and round(level.reference_dbm, 1),
        wanted_dbm=round(wanted_dbm, 1),
        clean_sinad_db=round(level.clean, 1) if criterion.is_sinad else None,
        points=in_band,
        out_of_band=tuple(point for point in points if point.channel_hz is not None),
        worst_offset_hz=worst.offset_hz if worst else None,
        worst_du_db=worst.required_du_db if worst else None,
        warnings=(*loaded.warnings, *warnings, *link.warnings),
        link=link.description,
        receiver=receiver,
        settings=settings,
        criterion=Judged(
            signal=criterion.signal,
            reference=criterion.words(criterion.reference),
            clean=criterion.words(level.clean),
            limit=criterion.words(criterion.limit),
        ),
    )


@dataclass(frozen=True)
class _Solved:
    results_db: list[float]
    """One for each seed; -inf where the criterion held at `lowest_db`, for the reason `floor`."""
    lowest_db: float
    floor: Limit


def _seed(seed: int, index: int) -> int:
    return 1000 * seed + index


def _test_s(cycle: Cycle) -> float:
    """Whole repetitions, so that the duty is as asked, in steps that fit the tone."""
    steps = math.ceil(math.ceil(TEST_S / cycle.period_s) * cycle.period_s * 100 - 1e-6)
    fast = fft.next_fast_len(steps, real=True)
    return (fast if cycle.continuous or fast < 1.005 * steps else steps) / 100


def _solve(
    trial: Trial,
    wanted: Wanted,
    criterion: Criterion,
    wanted_dbm: float,
    passed_db: float,
    lowest_db: float,
    effort: Effort,
) -> float:
    du_db = falling_crossing(
        lambda du_db: criterion.figure(wanted, trial(wanted_dbm, du_db)) - criterion.limit,
        start=max(passed_db + criterion.co_channel_db, lowest_db),
        lowest=lowest_db,
        highest=_HIGHEST_DB,
        tolerance=effort.tolerance_db,
    )
    if du_db == math.inf:
        raise InputError(
            f"The receiver does not reach {criterion.words(criterion.limit)} even with the "
            f"interferer {_HIGHEST_DB:g} dB down. Check that the radio and its levels have not "
            "changed."
        )
    return du_db


def _point(place: Place, coupled: Coupling, solved: _Solved, total_db: float) -> DuPoint:
    reached = [du_db for du_db in solved.results_db if math.isfinite(du_db)]
    blank = DuPoint(
        offset_hz=place.offset_hz,
        required_du_db=None,
        required_du_total_db=None,
        required_du_channel_db=None,
        spread_db=None,
        limited_by="recording_bandwidth",
        bound=None,
        bound_db=None,
        channel_hz=place.channel_hz,
    )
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
