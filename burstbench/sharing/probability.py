"""Probability of interference by Monte Carlo, and the improvement that is required."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from burstbench.configs.study import Model
from burstbench.errors import InputError
from burstbench.sharing import stations
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.measured import InterferenceLimit, Mechanism
from burstbench.sharing.monte_carlo import NO_INTERFERENCE_DBM, levels_dbm
from burstbench.sharing.review import Influence

_MAX_DRAWS = 2e9
_CURVE_SHARES = np.concatenate([np.linspace(0.999, 0.1, 60), np.geomspace(0.1, 1e-4, 61)[1:]])


@dataclass(frozen=True, kw_only=True)
class Probability:
    """The share of trials over the victim's limit, with its 95% Wilson interval."""

    name: str
    kind: str
    probability: float
    interval_95: tuple[float, float]
    probability_range: tuple[float, float] | None = None
    """For a limit from a grade: within that grade's error."""
    required_improvement_db: float | None
    """To bring the probability down to the criterion. Negative is margin."""
    published_probability: float | None
    published_improvement_db: float | None
    difference_db: float | None = None
    """The required improvement less the published one."""
    worked_back: bool = False
    model: Model
    mechanism: Mechanism = "in-band"
    limit_dbm: float
    populations: dict[str, stations.ActiveInterferers]
    notes: tuple[str, ...]
    swept: dict[str, float] = field(default_factory=dict)
    """This case's value from each list that bears on it."""
    sensitivity: tuple[Influence, ...] = ()
    """The three inputs that move the result most, the strongest first."""
    curve: tuple[np.ndarray, np.ndarray] = field(repr=False, compare=False)
    """Levels, and the share of trials above each."""


def probabilities(setting: CaseSetup) -> list[Probability]:
    """Runs a Monte Carlo case: one result for each of the victim's limits."""
    study, limits, notes = setting.study, setting.limits(), setting.notes
    crowds = {
        name: stations.active_interferers(interferer.station)
        for name, interferer in setting.interferers.items()
    }
    if study.trials * sum(math.ceil(crowd.count) for crowd in crowds.values()) > _MAX_DRAWS:
        raise InputError(f"Trials times interferers is over {_MAX_DRAWS:g}. Lower --trials.")
    if min(crowd.radius_m for crowd in crowds.values()) <= setting.victim.protection_radius_m:
        raise InputError("The interferers' radius must be more than protection_radius_m.")
    interferers = setting.interferers.values()
    counted_dbm = [
        [stations.counted_eirp_dbm(interferer.station, limit, notes) for interferer in interferers]
        for limit in limits
    ]
    populations = [
        replace(setting.population(interferer, 0.0), count=crowd.count, radius_m=crowd.radius_m)
        for interferer, crowd in zip(interferers, crowds.values(), strict=True)
    ]
    notes += [text for one in populations for text in one.path.range_warnings(one.radius_m)]
    scene = setting.scene(populations, notes)
    rows = np.sort(levels_dbm(scene, study.trials, study.seed, np.array(counted_dbm)))
    return [_against(setting, *pair, crowds) for pair in zip(limits, rows, strict=True)]


def _against(
    setting: CaseSetup,
    limit: InterferenceLimit,
    levels: np.ndarray,
    crowds: dict[str, stations.ActiveInterferers],
) -> Probability:
    """`levels` are sorted."""
    from scipy.stats import binomtest

    study, case = setting.study, setting.case

    def hits(limit_dbm: float) -> int:
        return int(np.count_nonzero(levels > limit_dbm))

    at_criterion_dbm = float(levels[round((1 - study.criterion) * (len(levels) - 1))])
    heard = at_criterion_dbm > NO_INTERFERENCE_DBM + 1
    improvement_db = round(at_criterion_dbm - limit.dbm, 2) if heard else None
    in_band = limit.mechanism == "in-band"
    published = case.published if in_band else None
    published_db = case.published_improvement_db if in_band else case.published_blocking_db
    shares = _CURVE_SHARES[study.trials * _CURVE_SHARES >= 10]
    low, high = binomtest(hits(limit.dbm), study.trials).proportion_ci(method="wilson")
    ends = [hits(end_dbm) / study.trials for end_dbm in limit.range_dbm or ()]
    return Probability(
        name=setting.name_for(limit),
        kind=case.kind,
        probability=hits(limit.dbm) / study.trials,
        interval_95=(round(float(low), 7), round(float(high), 7)),
        probability_range=(ends[0], ends[1]) if ends else None,
        required_improvement_db=improvement_db,
        published_probability=None if published is None else round(published / 100, 9),
        published_improvement_db=published_db,
        difference_db=(
            None
            if improvement_db is None or published_db is None
            else round(improvement_db - published_db, 2)
        ),
        worked_back=case.worked_back,
        model=setting.model,
        mechanism=limit.mechanism,
        limit_dbm=limit.dbm,
        populations=crowds,
        notes=tuple(dict.fromkeys([*setting.notes, *limit.warnings])),
        curve=(levels[((1 - shares) * (len(levels) - 1)).astype(int)], shares),
    )
