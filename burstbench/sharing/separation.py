"""Separation distance by minimum coupling loss, and the RF exposure distance."""

import math
from dataclasses import dataclass, field, replace

from burstbench.configs.study import Model
from burstbench.dsp.free_space import in_far_field
from burstbench.dsp.levels import to_db
from burstbench.sharing import stations
from burstbench.sharing.antennas import antenna_of
from burstbench.sharing.budget import BudgetSum, LinkBudget
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.exposure import REFLECTION, exposure_distance_m, limit_mw_per_cm2
from burstbench.sharing.measured import InterferenceLimit, Mechanism
from burstbench.sharing.propagation import NEAREST_M, RadioPath
from burstbench.sharing.review import Influence
from burstbench.units import significant

_BASIS = (
    "A separation's budget is taken at that separation, where the margin is 0 dB. It has the "
    "antennas' peak gains, the median path loss, and only the losses that are fixed or averaged."
)
_EXPOSURE_BASIS = (
    "An exposure's budget is taken at the distance to keep, in the main beam, with no losses and "
    "with the device sending all the time. 1 mW/cm² is 40 dBm/m²."
)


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
    link_budgets: tuple[LinkBudget, ...] = ()
    horizon_passed_m: float | None = None
    """The radio horizon, if `separation_m` is past it and so is only the formula's figure."""


def separation(setting: CaseSetup, limit: InterferenceLimit) -> Separation:
    """The distance at which path loss = EIRP - fixed losses + victim's gain - limit, in dB.

    The antennas point at each other, and no chance loss helps.
    """
    case, ((name, interferer),) = setting.case, setting.interferers.items()
    notes = [*setting.notes, *limit.warnings]
    counted_dbm = stations.counted_eirp_dbm(interferer.station, limit, notes)
    sent = setting.population(interferer, counted_dbm)
    peak_dbi = antenna_of(setting.victim, setting.folder, case.pattern).peak_dbi
    budget = setting.budget(name, limit, counted_dbm, peak_dbi)
    level_dbm = budget.value

    def distance_m(limit_dbm: float, model: Model = setting.model) -> float:
        return replace(sent.path, model=model).distance_m(level_dbm - limit_dbm)

    standard_m = range_m = None
    if setting.model == "hata-unclamped":
        standard_m = significant(distance_m(limit.dbm, "extended-hata-urban"))
    if limit.range_dbm:
        near_m, far_m = (significant(distance_m(end_dbm), 3) for end_dbm in limit.range_dbm)
        range_m = near_m, far_m
    known, apart_m = math.isfinite(limit.dbm), distance_m(limit.dbm)
    horizon_m = sent.path.horizon_passed_m(apart_m) if known else None
    return Separation(
        name=setting.name_for(limit),
        kind=case.kind,
        separation_m=significant(apart_m) if known or range_m == (0, 0) else None,
        separation_range_m=range_m,
        published_m=case.published if limit.mechanism == "in-band" else None,
        worked_back=case.worked_back,
        model=setting.model,
        mechanism=limit.mechanism,
        required_loss_db=round(level_dbm - limit.dbm, 2) if known else None,
        limit_dbm=limit.dbm if known else None,
        standard_model_m=standard_m,
        notes=(*notes, *sent.path.range_warnings(apart_m)),
        link_budgets=(_closed(budget, limit, sent.path, apart_m),),
        horizon_passed_m=horizon_m and significant(horizon_m, 3),
    )


def _closed(
    budget: BudgetSum, limit: InterferenceLimit, path: RadioPath, apart_m: float
) -> LinkBudget:
    if math.isinf(limit.dbm):
        return budget.without_margin("Where a case has no limit, its budget ends before it.")
    budget.subtract(limit.item, limit.dbm, "dBm")
    budget.total("Required path loss", "dB")
    if math.isinf(apart_m):
        return budget.without_margin("Where no distance will do, a budget ends without a margin.")
    budget.subtract_path_loss(path, apart_m or NEAREST_M)
    if apart_m:
        return budget.with_margin(_BASIS, apart_m)
    basis = f"Where no separation is needed, a budget is taken at {NEAREST_M:g} m along the ground."
    return budget.with_margin(basis, NEAREST_M)


def exposure(setting: CaseSetup) -> Separation:
    """The distance that people must keep from the interferer's antenna."""
    case, frequency_hz = setting.case, setting.frequency_hz
    ((name, interferer),) = setting.interferers.items()
    budget = setting.eirp_budget(name)
    budget.bandwidth_hz = None
    whole_dbm = stations.eirp_within_dbm(interferer.station, None)
    budget.add("Bandwidth conversion", whole_dbm - budget.value)
    distance_m = exposure_distance_m(whole_dbm, frequency_hz, case.reflection, case.controlled)
    budget.add("Reflection", to_db(REFLECTION[case.reflection]))
    budget.subtract("Area of the sphere", to_db(4 * math.pi * distance_m**2), "dB(m²)")
    budget.total("Power density", "dBm/m²")
    limit_mw_per_m2 = 1e4 * limit_mw_per_cm2(frequency_hz, case.controlled)
    budget.subtract("Exposure limit", to_db(limit_mw_per_m2), "dBm/m²")
    near = ["in the near field"] * (not in_far_field(frequency_hz, distance_m))
    return Separation(
        name=setting.name,
        kind=case.kind,
        separation_m=significant(distance_m),
        published_m=case.published,
        worked_back=case.worked_back,
        notes=(*setting.notes, *near),
        link_budgets=(budget.with_margin(_EXPOSURE_BASIS, distance_m),),
    )
