"""Separation distances from EIRP and required D/U, by link budget and path-loss model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from burstbench.analysis.result import Analysis
from burstbench.configs.device import Device
from burstbench.configs.study import Model, load_study
from burstbench.errors import InputError
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.du_search.search import DuPoint
from burstbench.evaluation.merit.curve import GRADES, MeritLimits
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.replay.coupling import LimitedBy
from burstbench.replay.interferer.selection import Replayed
from burstbench.sharing.propagation import NO_MAST, RadioPath
from burstbench.units import require_between, significant

FREE_SPACE: Model = "free-space"
OPEN_GROUND: Model = "extended-hata-open"
LINE_OF_SIGHT: Model = "plane-earth"
SRD_MODELS: tuple[Model, ...] = ("hata-srd-open", "hata-srd-suburban", "hata-srd-urban")
MODELS: tuple[Model, ...] = (
    FREE_SPACE,
    OPEN_GROUND,
    "extended-hata-suburban",
    "extended-hata-urban",
    LINE_OF_SIGHT,
    *SRD_MODELS,
)
CLIPPED_EIRP = (
    "The burst that gave the EIRP was clipped, so the distances are too short. Record with less "
    "gain, or give --eirp."
)
_DEVICE_FILE_HZ = 433.92e6
# Our name, and the station's in the study's preset.
_STUDY_STATIONS = {
    "handheld": "handheld",
    "mobile": "mobile",
    "Yagi": "yagi",
    "repeater": "collinear",
}


@dataclass(frozen=True, kw_only=True)
class DistanceSettings:
    """What turns a required D/U into metres.

    Attributes:
        eirp_dbm: the in-burst mean of the whole emission. None takes what the recording
            measured, or what the device file states.
        extra_loss_db: beside the path's, such as a hand or a tyre.
        victim_gain_dbi, victim_height_m: the victim's antenna. The study's stations are given
            beside it.
        device_height_m: above the ground.
        model: the path loss behind the summary's distances and the merit at a distance, as in
            `path_loss_db`. The other models' distances are given beside it.
    """

    eirp_dbm: float | None = None
    extra_loss_db: float = 0.0
    victim_gain_dbi: float = 0.0
    device_height_m: float = 1.5
    victim_height_m: float = 1.5
    model: Model = OPEN_GROUND

    def __post_init__(self) -> None:
        require_between("The EIRP", self.eirp_dbm or 0, -100, 80, "dBm")
        require_between("The extra loss", self.extra_loss_db, 0, 200, "dB")
        require_between("The victim's gain", self.victim_gain_dbi, -60, 70, "dBi")
        require_between("The device's height", self.device_height_m, 0.05, 1e4, "m")
        require_between("The victim's height", self.victim_height_m, 0.05, 1e4, "m")
        object.__setattr__(self, "model", str(self.model).strip().lower())
        if self.model not in MODELS:
            raise InputError(
                f"{self.model!r} is not a path-loss model for distances. Use {', '.join(MODELS)}."
            )


@dataclass(frozen=True)
class Radiated:
    """A device's in-burst mean EIRP, and its frequency."""

    eirp_dbm: float
    frequency_hz: float
    clipped: bool = False


@dataclass(frozen=True, kw_only=True)
class Distance:
    """The separation distance for an offset of the D/U sweep, a merit, or the squelch."""

    offset_hz: float
    grade: str | None = None
    required_loss_db: float | None
    separation_m: dict[str, float | None]
    """By model. With `limited_by` it is an upper bound."""
    limited_by: LimitedBy | None
    range_m: dict[str, tuple[float | None, float | None]] | None = None
    """For a grade: the nearest and the farthest within the grade's error. None is an open end."""


@dataclass(frozen=True, kw_only=True)
class StationReach:
    """The separation distances for one victim station's antenna."""

    name: str
    gain_dbi: float
    """Less the feeder's loss."""
    height_m: float
    worst: Distance | None = None
    """For the D/U criterion at the worst offset."""
    grades: tuple[Distance, ...] = ()
    squelch: Distance | None = None
    """Within this the device opens an idle noise squelch."""
    squelch_by_power: Distance | None = None
    """The same for a squelch that opens for any signal as it does for a carrier."""
    held_grades: tuple[Distance, ...] = ()
    """As `grades`, for frames that never stop, as from a held button."""


@dataclass(frozen=True, kw_only=True)
class MeritBudget:
    """What turns a distance into the D/U of merit's wanted signal."""

    eirp_dbm: float
    eirp_20khz_dbm: float
    settings: DistanceSettings
    frequency_hz: float
    merit_wanted_dbm: float
    eirp_clipped: bool
    """The EIRP was measured on a clipped burst, so it and all the distances are too low."""


@dataclass(frozen=True, kw_only=True)
class Distances(MeritBudget):
    """All the separation distances of one device from one receiver."""

    points: tuple[Distance, ...]
    grades: tuple[Distance, ...]
    warnings: tuple[str, ...]
    du_wanted_dbm: float
    stations: tuple[StationReach, ...]
    """The victim of the settings, and then those of MIC's study."""
    model_notes: tuple[str, ...] = ()
    """The range limits that nearly every result passes: extended Hata's mast, and Hata-SRD's."""


def radiated_in_recording(
    analysis: Analysis, numbers: Sequence[int], settings: DistanceSettings | None
) -> Radiated | None:
    """The EIRP as given, or else as measured on the strongest of these bursts.

    None if it is not known, and no `settings` asked for it.
    """
    top = max((analysis.bursts[number - 1] for number in numbers), key=lambda b: b.power_db)
    frequency_hz = analysis.center_frequency_hz
    if frequency_hz and settings and settings.eirp_dbm is not None:
        return Radiated(settings.eirp_dbm, frequency_hz)
    if frequency_hz and top.eirp_dbm is not None:
        return Radiated(top.eirp_dbm, frequency_hz, top.clipped)
    if settings is None:
        return None
    if not frequency_hz:
        raise InputError(f"Distances need the frequency of {analysis.path}. Give --freq.")
    raise InputError(
        "A measured EIRP needs a calibration, --distance and --antenna-gain. Give them, or a "
        "figure for --eirp."
    )


def radiated_by_device(device: Device, settings: DistanceSettings | None) -> Radiated | None:
    """The EIRP as given, or else as the device file states it. None if unknown."""
    eirp_dbm = settings.eirp_dbm if settings and settings.eirp_dbm is not None else device.eirp_dbm
    if eirp_dbm is None and settings:
        raise InputError(f"{device.name} states no eirp_dbm. Give a figure for --eirp.")
    return None if eirp_dbm is None else Radiated(eirp_dbm, _DEVICE_FILE_HZ)


def distances(
    radiated: Radiated, du: DuResult, merit: MeritResult, settings: DistanceSettings
) -> Distances:
    """Separation in metres: where each model's path loss reaches the required loss.

    In dB, required loss = EIRP in the strongest 20 kHz - extra loss + victim's gain - (wanted level
    - required D/U).
    """
    per_20khz_dbm = radiated.eirp_dbm - du.interferer.total_over_20khz_db
    own = StationReach(
        name="reference", gain_dbi=settings.victim_gain_dbi, height_m=settings.victim_height_m
    )
    outside: dict[tuple[Model, str], None] = {}
    budgets = [
        _LinkBudget(
            per_20khz_dbm - settings.extra_loss_db + station.gain_dbi,
            [
                RadioPath(model, radiated.frequency_hz, settings.device_height_m, station.height_m)
                for model in MODELS
            ],
            outside,
        )
        for station in (own, *_study_stations())
    ]
    held = merit.held
    stations = tuple(
        replace(
            station,
            worst=_for_point(budget, du, du.worst) if du.worst else None,
            grades=tuple(_for_grade(budget, merit, merit, key) for key in GRADES),
            held_grades=tuple(_for_grade(budget, merit, held, key) for key in GRADES if held),
            squelch=_for_squelch(budget, du, by_power=False),
            squelch_by_power=_for_squelch(budget, du, by_power=True),
        )
        for station, budget in zip((own, *_study_stations()), budgets, strict=True)
    )
    points = tuple(_for_point(budgets[0], du, point) for point in du.points)
    warnings, notes = [CLIPPED_EIRP] * radiated.clipped, list[str]()
    for model, reason in outside:
        usual = reason == NO_MAST or (model in SRD_MODELS and model != settings.model)
        (notes if usual else warnings).append(f"{about(model)} are {reason}.")
    return Distances(
        **vars(merit_budget(radiated, du.interferer, merit.settings.wanted_dbm, settings)),
        points=points,
        grades=stations[0].grades,
        warnings=tuple(dict.fromkeys(warnings)),
        du_wanted_dbm=du.wanted_dbm,
        stations=stations,
        model_notes=tuple(note for note in dict.fromkeys(notes) if note not in warnings),
    )


def about(model: Model) -> str:
    """How a warning on this model's range begins. A model's three kinds of ground share one."""
    return f"Some {model.rpartition('-')[0] if 'hata' in model else model} distances"


def merit_budget(
    radiated: Radiated, replayed: Replayed, wanted_dbm: float, settings: DistanceSettings
) -> MeritBudget:
    """The budget of a device whose spectrum is that of `replayed`."""
    return MeritBudget(
        eirp_dbm=radiated.eirp_dbm,
        eirp_20khz_dbm=round(radiated.eirp_dbm - replayed.total_over_20khz_db, 2),
        settings=settings,
        frequency_hz=radiated.frequency_hz,
        merit_wanted_dbm=wanted_dbm,
        eirp_clipped=radiated.clipped,
    )


def du_at_db(result: MeritBudget, distance_m: float) -> float:
    """The D/U of merit's wanted signal, with the device this far away by the settings' model."""
    settings = result.settings
    heights_m = settings.device_height_m, settings.victim_height_m
    loss_db = RadioPath(settings.model, result.frequency_hz, *heights_m).loss_db(
        np.array([distance_m])
    )
    radiated_dbm = result.eirp_20khz_dbm - settings.extra_loss_db
    return result.merit_wanted_dbm - (radiated_dbm + settings.victim_gain_dbi - float(loss_db[0]))


@cache
def _study_stations() -> tuple[StationReach, ...]:
    stations = load_study("mic-433").stations
    return tuple(
        StationReach(
            name=name,
            gain_dbi=(stations[key].gain_dbi or 0.0) - stations[key].feeder_loss_db,
            height_m=stations[key].height_m or 0.0,
        )
        for name, key in _STUDY_STATIONS.items()
    )


@dataclass(frozen=True)
class _LinkBudget:
    """From one device to one station. It notes where a model is used outside its range."""

    lossless_dbm: float
    """What would arrive in the strongest 20 kHz without any path loss."""
    paths: Sequence[RadioPath]
    outside: dict[tuple[Model, str], None]

    def down_to(
        self, level_dbm: float | None, offset_hz: float, limit: LimitedBy | None
    ) -> Distance:
        loss_db = None if level_dbm is None else round(self.lossless_dbm - level_dbm, 1)
        by_model: dict[str, float | None] = dict.fromkeys(MODELS)
        for path in self.paths if loss_db is not None else ():
            by_model[path.model] = significant(distance_m := path.distance_m(loss_db or 0.0), 3)
            for reason in path.range_warnings(distance_m):
                self.outside[path.model, reason] = None
        return Distance(
            offset_hz=offset_hz, required_loss_db=loss_db, separation_m=by_model, limited_by=limit
        )


def _for_point(budget: _LinkBudget, du: DuResult, point: DuPoint) -> Distance:
    level_dbm = None if point.required_du_db is None else du.wanted_dbm - point.required_du_db
    return budget.down_to(level_dbm, point.offset_hz, point.limited_by)


def _for_squelch(budget: _LinkBudget, du: DuResult, by_power: bool) -> Distance | None:
    if not du.squelch:
        return None
    level_dbm = du.squelch.by_power_dbm if by_power else du.squelch.level_dbm
    return budget.down_to(level_dbm, du.squelch.offset_hz or 0.0, du.squelch.limited_by)


def _for_grade(budget: _LinkBudget, merit: MeritResult, limits: MeritLimits, key: str) -> Distance:
    at, needed_db = merit.settings, limits.required_du_db[key]
    limit = merit.required_du_limited_by[key]
    if limits is not merit:
        limit = None if needed_db is None else merit.nearest(needed_db).limited_by
    value, near, far = (
        budget.down_to(None if du_db is None else at.wanted_dbm - du_db, at.offset_hz, limit)
        for du_db in (needed_db, *limits.required_du_range_db[key])
    )
    range_m = {model: (near.separation_m[model], far.separation_m[model]) for model in MODELS}
    known = any(one.required_loss_db is not None for one in (value, near, far))
    return replace(value, grade=key, range_m=dict(range_m.items()) if known else None)
