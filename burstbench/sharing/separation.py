"""Separation distance by minimum coupling loss, and the RF exposure distance."""

import math
from dataclasses import dataclass, field, replace

from burstbench.configs.study import Model
from burstbench.dsp.free_space import in_far_field
from burstbench.sharing import stations
from burstbench.sharing.antennas import antenna_of
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.exposure import exposure_distance_m
from burstbench.sharing.measured import InterferenceLimit, Mechanism
from burstbench.sharing.review import Influence
from burstbench.units import significant


@dataclass(frozen=True, kw_only=True)
class Separation:
    """The result of a separation or exposure case."""

    name: str
    kind: str
    separation_m: float | None
    """None if no distance would do, or if only `separation_range_m` can be given."""
    separation_range_m: tuple[float | None, float | None] | None = None
    """For a limit from a grade: within that grade's error. None at the far end is open."""
    published_m: float | None
    worked_back: bool = False
    model: Model | None = None
    mechanism: Mechanism | None = None
    required_loss_db: float | None = None
    limit_dbm: float | None = None
    standard_model_m: float | None = None
    """Beside hata-unclamped: what the urban extended Hata model gives."""
    notes: tuple[str, ...]
    swept: dict[str, float] = field(default_factory=dict)
    """This case's value from each list that bears on it."""
    sensitivity: tuple[Influence, ...] = ()
    """The three inputs that move the result most, the strongest first."""


def separation(setting: CaseSetup, limit: InterferenceLimit) -> Separation:
    """The distance at which path loss = EIRP - fixed losses + victim's gain - limit, in dB.

    The antennas point at each other, and no chance loss helps.
    """
    case, (interferer,) = setting.case, setting.interferers.values()
    notes = [*setting.notes, *limit.warnings]
    sent = setting.population(
        interferer, stations.counted_eirp_dbm(interferer.station, limit, notes)
    )
    peak_dbi = antenna_of(setting.victim, setting.folder, case.pattern).peak_dbi

    def distance_m(limit_dbm: float, model: Model = setting.model) -> float:
        return replace(sent.path, model=model).distance_m(sent.eirp_dbm + peak_dbi - limit_dbm)

    standard_m = range_m = None
    if setting.model == "hata-unclamped":
        standard_m = significant(distance_m(limit.dbm, "extended-hata-urban"))
    if limit.range_dbm:
        near_m, far_m = (significant(distance_m(end_dbm), 3) for end_dbm in limit.range_dbm)
        range_m = near_m, far_m
    known, apart_m = math.isfinite(limit.dbm), distance_m(limit.dbm)
    return Separation(
        name=setting.name_for(limit),
        kind=case.kind,
        separation_m=significant(apart_m) if known or range_m == (0, 0) else None,
        separation_range_m=range_m,
        published_m=case.published if limit.mechanism == "in-band" else None,
        worked_back=case.worked_back,
        model=setting.model,
        mechanism=limit.mechanism,
        required_loss_db=round(sent.eirp_dbm + peak_dbi - limit.dbm, 2) if known else None,
        limit_dbm=limit.dbm if known else None,
        standard_model_m=standard_m,
        notes=(*notes, *sent.path.range_warnings(apart_m)),
    )


def exposure(setting: CaseSetup) -> Separation:
    """The distance that people must keep from the interferer's antenna."""
    case, (interferer,), frequency_hz = (
        setting.case,
        setting.interferers.values(),
        setting.frequency_hz,
    )
    eirp_dbm = stations.eirp_within_dbm(interferer.station, None)
    distance_m = exposure_distance_m(eirp_dbm, frequency_hz, case.reflection, case.controlled)
    near = ["in the near field"] * (not in_far_field(frequency_hz, distance_m))
    return Separation(
        name=setting.name,
        kind=case.kind,
        separation_m=significant(distance_m),
        published_m=case.published,
        worked_back=case.worked_back,
        notes=(*setting.notes, *near),
    )
