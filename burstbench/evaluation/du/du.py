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
from burstbench.configs.receiver import DEFAULT_RECEIVER, Receiver, load_receiver
from burstbench.dsp.audio.sinad import read_tone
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
from burstbench.replay.wanted import AUDIO_RATE_HZ, tone
from burstbench.units import require_between

TEST_S = 2.0
MAX_OFFSETS = 1000
_CO_CHANNEL_GUESS_DB = 6.5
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
class DuResult:
    interferer: Replayed
    reference_dbm: float | None
    """The wanted level that gives the reference SINAD. None with an outside generator."""
    wanted_dbm: float
    clean_sinad_db: float
    points: tuple[DuPoint, ...]
    out_of_band: tuple[DuPoint, ...]
    worst_offset_hz: float | None
    worst_du_db: float | None
    warnings: tuple[str, ...]
    link: str
    receiver: Receiver
    settings: DuSettings


def required_du(
    interferer: InterfererLike,
    settings: DuSettings | None = None,
    *,
    receiver: Receiver | PathLike = DEFAULT_RECEIVER,
    link: Link | None = None,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
    on_point: Callable[[DuPoint], None] = lambda point: None,
) -> DuResult:
    """`interferer` is a recording, "carrier" or "fm-tone". A `link` replaces `receiver`."""
    settings, link = settings or DuSettings(), link or model_link(load_receiver(receiver))
    procedure, receiver = load_procedure(settings.procedure), link.receiver
    seeds = settings.seeds or link.effort.seeds
    settings = replace(settings, seeds=seeds)
    loaded = as_interferer(
        interferer, procedure.deviation_hz(receiver), bursts, detection, progress
    )
    cycle = cycle_for(loaded, settings.timing)
    places, warnings = sweep_places(
        loaded, procedure, receiver, settings.align, settings.offsets_hz, settings.band_hz
    )
    progress("Wanted level", 0, None)
    reference_dbm, wanted_dbm, clean_sinad_db = _wanted_level(link, procedure, settings.seed)
    wanted = tone(procedure.tone_hz, procedure.deviation_hz(receiver), _test_s(cycle))

    @cache
    def solve(victim_hz: float) -> _Solved:
        passed_db = coupling(loaded, receiver, victim_hz).total_db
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
                _solve(trial, procedure, wanted_dbm, passed_db, lowest_db, link.effort)
            )
        return _Solved(results_db, lowest_db, "bench_range" if lowest_db == reach_db else "duty")

    total_db = to_db(loaded.signal.total / loaded.power_20khz)
    points = []
    for place in places:
        coupled = coupling(loaded, receiver, place.victim_hz)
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
        reference_dbm=reference_dbm and round(reference_dbm, 1),
        wanted_dbm=round(wanted_dbm, 1),
        clean_sinad_db=round(clean_sinad_db, 1),
        points=in_band,
        out_of_band=tuple(point for point in points if point.channel_hz is not None),
        worst_offset_hz=worst.offset_hz if worst else None,
        worst_du_db=worst.required_du_db if worst else None,
        warnings=(*loaded.warnings, *warnings, *link.warnings),
        link=link.description,
        receiver=receiver,
        settings=settings,
    )


@dataclass(frozen=True)
class _Solved:
    results_db: list[float]
    """One for each seed; -inf where SINAD still held at `lowest_db`, for the reason in `floor`."""
    lowest_db: float
    floor: Limit


def _seed(seed: int, index: int) -> int:
    return 1000 * seed + index


def _sinad_db(trial: Trial, procedure: Procedure, wanted_dbm: float, du_db: float | None) -> float:
    return read_tone(
        trial(wanted_dbm, du_db), AUDIO_RATE_HZ, procedure.weighting, procedure.tone_hz
    ).sinad_db


def _wanted_level(link: Link, procedure: Procedure, seed: int) -> tuple[float | None, float, float]:
    """The level that gives the reference SINAD, the level to test at, and the SINAD there."""
    receiver, reference_dbm, wanted_dbm = link.receiver, None, link.fixed_wanted_dbm
    wanted = tone(procedure.tone_hz, procedure.deviation_hz(receiver), link.effort.sensitivity_s)
    trial = link.prepare(wanted, None, _seed(seed, 999))
    remedy = "Check the generator's tone and level."
    if wanted_dbm is None:
        reference_dbm = falling_crossing(
            lambda dbm: _sinad_db(trial, procedure, dbm, None) - procedure.reference_sinad_db,
            start=link.sensitivity_dbm + 1,
            lowest=link.sensitivity_dbm - 30,
            highest=link.sensitivity_dbm + 40,
            tolerance=link.effort.tolerance_db,
        )
        if not math.isfinite(reference_dbm):
            raise InputError(
                f"{receiver.name} does not reach {procedure.reference_sinad_db:g} dB SINAD at this "
                "procedure's deviation. Check its bandwidth, or choose another procedure."
            )
        wanted_dbm = reference_dbm + procedure.wanted_margin_db
        remedy = "Raise the procedure's wanted_margin_db."
    clean_db = _sinad_db(trial, procedure, wanted_dbm, None)
    if clean_db < procedure.degraded_sinad_db + 1:
        raise InputError(
            f"Without an interferer SINAD is only {clean_db:.1f} dB, so it cannot fall to "
            f"{procedure.degraded_sinad_db:g} dB. {remedy}"
        )
    return reference_dbm, wanted_dbm, clean_db


def _test_s(cycle: Cycle) -> float:
    """Whole repetitions, so that the duty is as asked, in steps that fit the tone."""
    steps = math.ceil(math.ceil(TEST_S / cycle.period_s) * cycle.period_s * 100 - 1e-6)
    fast = fft.next_fast_len(steps, real=True)
    return (fast if cycle.continuous or fast < 1.005 * steps else steps) / 100


def _solve(
    trial: Trial,
    procedure: Procedure,
    wanted_dbm: float,
    passed_db: float,
    lowest_db: float,
    effort: Effort,
) -> float:
    du_db = falling_crossing(
        lambda du_db: _sinad_db(trial, procedure, wanted_dbm, du_db) - procedure.degraded_sinad_db,
        start=max(passed_db + _CO_CHANNEL_GUESS_DB, lowest_db),
        lowest=lowest_db,
        highest=_HIGHEST_DB,
        tolerance=effort.tolerance_db,
    )
    if du_db == math.inf:
        raise InputError(
            f"SINAD stays under {procedure.degraded_sinad_db:g} dB even with the interferer "
            f"{_HIGHEST_DB:g} dB down. Check that the radio and its levels have not changed."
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
