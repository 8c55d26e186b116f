"""`du`: the D/U that a receiver needs, against the interferer's offset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from burstbench.capture.recordings import PathLike
from burstbench.configs.procedure import DEFAULT_PROCEDURE, Procedure, load_procedure
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.errors import InputError
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.du.measure import DuPoint, DuTest, measure, noise_seed
from burstbench.evaluation.du.sweep import sweep_places
from burstbench.evaluation.selection import InterfererLike, Replayed, as_interferer, describe
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.built import reaching
from burstbench.replay.interferer.interferer import Align
from burstbench.replay.interferer.schedule import check_timing, cycle_for
from burstbench.replay.link import Link
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import ReceiverLike
from burstbench.result import Result
from burstbench.units import require_between

MAX_OFFSETS = 1000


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
    twin: None = None

    @property
    def worst(self) -> DuPoint | None:
        return next((p for p in self.points if p.offset_hz == self.worst_offset_hz), None)

    @property
    def harmful_dbm(self) -> float | None:
        """The interferer's level per 20 kHz that just breaks the criterion, at the worst offset."""
        return None if self.worst_du_db is None else round(self.wanted_dbm - self.worst_du_db, 1)


def required_du(
    interferer: InterfererLike,
    settings: DuSettings | None = None,
    *,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    link: Link | None = None,
    bursts: Sequence[int] | None = None,
    emitter: int | None = None,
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
        interferer,
        mode.fm_tone_deviation_hz(procedure),
        bursts,
        detection,
        progress,
        emitter=emitter,
    )
    cycle = cycle_for(loaded, settings.timing)
    places, warnings = sweep_places(
        loaded, procedure, receiver, settings.align, settings.offsets_hz, settings.band_hz
    )
    loaded = reaching(loaded, [place.victim_hz for place in places])
    progress("Wanted level", 0, None)
    level = link.working_point(criterion, noise_seed(settings.seed, 999))
    wanted_dbm = level.wanted_dbm
    test = DuTest(
        link=link,
        criterion=criterion,
        wanted_dbm=wanted_dbm,
        timing=settings.timing,
        seeds=seeds,
        seed=settings.seed,
    )
    points = []
    for point in measure(test, loaded, places):
        points.append(point)
        on_point(point)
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
