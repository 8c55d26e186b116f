"""From measured D/U to how far away the device must be."""

from dataclasses import dataclass

from burstbench.configs.study import Model
from burstbench.errors import InputError
from burstbench.evaluation.analysis.analysis import Analysis
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.replay.coupling import LimitedBy
from burstbench.sharing.propagation import RadioPath
from burstbench.units import require_between, significant

MODELS: tuple[Model, ...] = (
    "free-space",
    "extended-hata-open",
    "extended-hata-suburban",
    "extended-hata-urban",
)


@dataclass(frozen=True, kw_only=True)
class DistanceSettings:
    eirp_dbm: float | None = None
    """The in-burst mean of the whole emission. None takes what the recording measured."""
    extra_loss_db: float = 0.0
    victim_gain_dbi: float = 0.0
    device_height_m: float = 1.5
    victim_height_m: float = 1.5

    def __post_init__(self) -> None:
        require_between("The EIRP", self.eirp_dbm or 0, -100, 80, "dBm")
        require_between("The extra loss", self.extra_loss_db, 0, 200, "dB")
        require_between("The victim's gain", self.victim_gain_dbi, -60, 70, "dBi")
        require_between("The device's height", self.device_height_m, 0.05, 1e4, "m")
        require_between("The victim's height", self.victim_height_m, 0.05, 1e4, "m")


@dataclass(frozen=True, kw_only=True)
class Distance:
    """For an offset of the D/U sweep, or for a grade."""

    offset_hz: float
    grade: str | None = None
    required_loss_db: float | None
    separation_m: dict[str, float | None]
    """By model. With `limited_by` it is an upper bound."""
    limited_by: LimitedBy | None


@dataclass(frozen=True, kw_only=True)
class Distances:
    eirp_dbm: float
    eirp_20khz_dbm: float
    points: tuple[Distance, ...]
    grades: tuple[Distance, ...]
    warnings: tuple[str, ...]
    settings: DistanceSettings


def require_eirp(analysis: Analysis, settings: DistanceSettings) -> None:
    if not analysis.center_frequency_hz:
        raise InputError(f"Distances need the frequency of {analysis.path}. Give --freq.")
    if settings.eirp_dbm is None and analysis.bursts[0].eirp_dbm is None:
        raise InputError(
            "A measured EIRP needs a calibration, --distance and --antenna-gain. Give them, or a "
            "figure for --eirp."
        )


def distances(
    analysis: Analysis, du: DuResult, merit: MeritResult, settings: DistanceSettings
) -> Distances:
    warnings: dict[str, None] = {}
    eirp_dbm = settings.eirp_dbm
    if eirp_dbm is None:
        top = max((analysis.bursts[n - 1] for n in du.interferer.bursts), key=lambda b: b.power_db)
        eirp_dbm = top.eirp_dbm or 0.0
        if top.clipped:
            warnings[
                "The burst that gave the EIRP was clipped, so the distances are too short."
            ] = None
    per_20khz_dbm = eirp_dbm - du.interferer.total_over_20khz_db
    heights_m = settings.device_height_m, settings.victim_height_m
    paths = [RadioPath(model, analysis.center_frequency_hz or 0, *heights_m) for model in MODELS]

    def distance(
        offset_hz: float,
        wanted_dbm: float,
        du_db: float | None,
        limit: LimitedBy | None,
        grade: str | None,
    ) -> Distance:
        loss_db = None
        by_model: dict[str, float | None] = dict.fromkeys(MODELS)
        if du_db is not None:
            arriving_dbm = per_20khz_dbm - settings.extra_loss_db + settings.victim_gain_dbi
            loss_db = round(arriving_dbm - (wanted_dbm - du_db), 1)
            for path in paths:
                by_model[path.model] = significant(distance_m := path.distance_m(loss_db), 3)
                for caution in path.cautions(distance_m):
                    warnings[f"Some {path.model} distances are {caution}."] = None
        return Distance(
            offset_hz=offset_hz,
            grade=grade,
            required_loss_db=loss_db,
            separation_m=by_model,
            limited_by=limit,
        )

    points = tuple(
        distance(p.offset_hz, du.wanted_dbm, p.required_du_db, p.limited_by, None)
        for p in du.points
    )
    at = merit.settings
    grades = tuple(
        distance(at.offset_hz, at.wanted_dbm, du_db, merit.required_du_limited_by[key], key)
        for key, du_db in merit.required_du_db.items()
    )
    return Distances(
        eirp_dbm=eirp_dbm,
        eirp_20khz_dbm=round(per_20khz_dbm, 2),
        points=points,
        grades=grades,
        warnings=tuple(warnings),
        settings=settings,
    )
