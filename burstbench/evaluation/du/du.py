"""`du`: the required D/U (protection ratio) of a receiver, against the interferer's offset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.recordings import PathLike
from burstbench.configs.procedure import DEFAULT_PROCEDURE, Procedure, load_procedure
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.errors import InputError, require_kind
from burstbench.evaluation.du.speech_lost import SpeechLost, speech_lost
from burstbench.evaluation.du.squelch import SquelchOpening, squelch_opening
from burstbench.evaluation.du_search.offsets import NO_BANDWIDTH, SweepOffset, sweep_offsets
from burstbench.evaluation.du_search.search import (
    DuPoint,
    DuTest,
    couplings_at,
    measure_du,
    noise_seed,
)
from burstbench.evaluation.receiver_figures import ReceiverFigures, figures_of
from burstbench.evaluation.twin.check import TwinCheck
from burstbench.evaluation.twin.modelled_du import add_twin
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.built import widened_to_cover
from burstbench.replay.interferer.interferer import Align, Interferer
from burstbench.replay.interferer.schedule import check_timing, cycle_for, for_timing
from burstbench.replay.interferer.selection import InterfererLike, Replayed, as_interferer, describe
from burstbench.replay.link import Link
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.modes.table import ReceiverLike
from burstbench.result import Result
from burstbench.units import require_between, require_floats, require_int

MAX_OFFSETS = 1000


@dataclass(frozen=True, kw_only=True)
class DuSettings:
    """How `required_du` sweeps.

    Attributes:
        offsets_hz: of the interferer from the wanted signal. None takes the procedure's sweep.
        align: what an offset is measured to: the power centroid ("center"), or the strongest
            20 kHz ("peak").
        procedure: a preset's name or a TOML file. It sets the wanted level and FM's criterion.
        timing: "gapless", "recorded", a period such as "2s", or a duty such as "10%".
        band_hz: the permitted band's edges, for the out-of-band case, in place of the procedure's.
        seeds: how many noise seeds are averaged. None is 4 on the model, and 1 on a bench.
        seed: the same seed gives the same numbers.
        twin: whether a model of the device is fitted where the recording gives only bounds.
    """

    offsets_hz: Sequence[float] | None = None
    align: Align = "center"
    procedure: Procedure | PathLike = DEFAULT_PROCEDURE
    timing: str = "gapless"
    band_hz: tuple[float, float] | None = None
    seeds: int | None = None
    seed: int = 0
    twin: bool = True

    def __post_init__(self) -> None:
        procedure = load_procedure(self.procedure)
        object.__setattr__(self, "procedure", procedure)
        check_replay(self.align, self.timing, self.seed)
        seeds = require_int("The number of seeds", 1 if self.seeds is None else self.seeds)
        require_between("The number of seeds", seeds, 1, 100)
        if self.offsets_hz is not None:
            object.__setattr__(self, "offsets_hz", require_floats("offsets_hz", self.offsets_hz))
            require_between("The number of offsets", len(self.offsets_hz), 1, MAX_OFFSETS)
            for offset_hz in self.offsets_hz:
                require_between("An offset", offset_hz, -50e6, 50e6, "Hz")
        if self.band_hz is not None:
            edges_hz = require_floats("band_hz", self.band_hz)
            object.__setattr__(self, "band_hz", edges_hz or None)
            if edges_hz:
                require_between("The number of the band's edges", len(edges_hz), 2, 2)
                require_between("The band's width", edges_hz[1] - edges_hz[0], 1e3, 20e6, "Hz")


def check_replay(align: str, timing: str | None, seed: int) -> None:
    """Refuses an unknown alignment, a bad timing or a seed out of range."""
    if align not in ("center", "peak"):
        raise InputError(f"{align!r} is not an alignment. Use center or peak.")
    if timing is not None:
        check_timing(timing)
    require_between("The seed", require_int("The seed", seed), 0, 2**30)


@dataclass(frozen=True, kw_only=True)
class CriterionText:
    """The test in words, with units."""

    signal: str
    reference: str
    """What the receiver gives at `reference_dbm`."""
    clean: str
    """What it gives at `wanted_dbm`."""
    limit: str
    """What the interferer brings it down to."""


@dataclass(frozen=True, kw_only=True)
class DuResult(ReceiverFigures, Result):
    """The D/U that a receiver needs at each offset of one interferer.

    D/U is in dB: the wanted power over the interferer's in-burst mean in its strongest 20 kHz.

    Attributes:
        points: each has `offset_hz` and `required_du_db`. With `limited_by` it is only the
            `bound` `bound_db`, and `twin_du_db` is the modelled value, if the twin passed.
        out_of_band: the same for victims just outside the band, each at its `channel_hz`.
        worst_offset_hz, worst_du_db: the highest of `points`.
        on_peak: beside the procedure's sweep, the point with the strongest 20 kHz on the channel,
            which is where `merit` measures.
        reference_dbm: the wanted level at the receiver's sensitivity. None with an outside
            generator.
        wanted_dbm, clean_sinad_db: the level of the test, and SINAD there without the interferer.
        criterion: the test signal and what the receiver must keep, in words.
        twin: the model that was fitted, and its check against the recording.
        speech_lost: milliseconds for each transmission, against D/U, at the worst offset.
        squelch: the level in dBm at which the interferer opens an idle receiver that has one.
        noise_figure_db, sensitivity_dbm: the modelled receiver's, stated or derived.
        interferer, receiver, link, settings: what was replayed, into what, and how.
        warnings: what to know before trusting the numbers.
    """

    interferer: Replayed
    reference_dbm: float | None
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
    criterion: CriterionText
    twin: TwinCheck | None = None
    speech_lost: SpeechLost | None = None
    squelch: SquelchOpening | None = None
    on_peak: DuPoint | None = None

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
    """The least ratio of wanted to interfering power that a receiver can stand, by offset.

    The interferer is raised until the receiver falls to its criterion, such as 12 dB SINAD for FM.
    `interferer` is a recording, a device file, "carrier" or "fm-tone". Of a recording, the main
    emitter is replayed unless `emitter` or `bursts` choose otherwise. `receiver` is a preset, a
    TOML file or a Receiver; a `link` from `open_bench` replaces it.

    >>> (point,) = required_du("carrier", DuSettings(offsets_hz=[0])).points
    >>> round(point.required_du_db)
    4
    """
    require_kind("settings", settings, DuSettings)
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
    whole = loaded = for_timing(loaded, settings.timing)
    if settings.timing.lower() == "gapless":
        # Reach needs no faded frame, and speech lost needs them all.
        loaded = whole.without_weak_bursts()
    cycle = cycle_for(loaded, settings.timing)

    def sweep(of: Interferer) -> tuple[list[SweepOffset], list[str]]:
        return sweep_offsets(
            of, procedure, receiver, settings.align, settings.offsets_hz, settings.band_hz
        )

    places, warnings = sweep(loaded)
    loaded = widened_to_cover(loaded, [place.victim_hz for place in places])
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
    points, couplings = [], couplings_at(loaded, mode, places)
    for point in measure_du(test, loaded, places, couplings):
        points.append(point)
        on_point(point)
        progress("Required D/U", len(points), len(places))

    twin = None
    if settings.twin:
        progress("The device's twin", 0, None)
        points, twin = add_twin(loaded, points, lambda of: sweep(of)[0], test)
    if len(points) > len(places):
        warnings.remove(NO_BANDWIDTH)
    in_band = tuple(point for point in points if point.channel_hz is None)
    worst = max(
        (point for point in in_band if point.required_du_db is not None),
        key=lambda point: point.required_du_db or 0.0,
        default=None,
    )
    lost = opening = on_peak = None
    if isinstance(link, ModelLink):
        inside = [place for place in places if place.channel_hz is None]
        opening = squelch_opening(link, loaded, inside, settings.seed, couplings)
        if settings.offsets_hz is None and not loaded.steady:
            peak_hz = loaded.anchor_hz("peak")
            offset_hz = round(loaded.anchor_hz(settings.align) - peak_hz, 0)
            (on_peak,) = measure_du(test, loaded, [SweepOffset(offset_hz, peak_hz)])
        if worst:
            victim_hz = inside[in_band.index(worst)].victim_hz
            sent = whole if whole.clear_bursts else loaded
            lost = speech_lost(link, sent, victim_hz, wanted_dbm, seed=settings.seed)
            warnings += lost.warnings if lost else ()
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
        **figures_of(link),
        receiver=receiver,
        settings=settings,
        twin=twin,
        on_peak=on_peak,
        speech_lost=lost,
        squelch=opening,
        criterion=CriterionText(
            signal=criterion.signal,
            reference=criterion.words(criterion.reference),
            clean=criterion.words(level.clean),
            limit=criterion.words(criterion.limit),
        ),
    )
