"""Probability of interference by Monte Carlo, and the improvement that is required."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from burstbench.configs.study import Model, Station
from burstbench.errors import InputError
from burstbench.sharing import stations
from burstbench.sharing.budget import LinkBudget
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.read_response import read_response
from burstbench.sharing.measured import InterferenceLimit, Mechanism
from burstbench.sharing.monte_carlo import (
    NO_INTERFERENCE_DBM,
    Population,
    Scene,
    holding_m,
    levels_dbm,
    nearest_sender_m,
)
from burstbench.sharing.review import Influence
from burstbench.sharing.saved_result import SavedResult

_MAX_DRAWS = 2e9
_OFTEN_TOGETHER = 0.05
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
    link_budgets: tuple[LinkBudget, ...] = ()
    curve: tuple[np.ndarray, np.ndarray] = field(repr=False, compare=False)
    """Levels, and the share of trials above each."""


def probabilities(setting: CaseSetup) -> list[Probability]:
    """Runs a Monte Carlo case: one result for each of the victim's limits."""
    study, (scene, limits, crowds, counted_dbm) = setting.study, prepared(setting)
    rows = np.sort(levels_dbm(scene, study.trials, study.seed, np.array(counted_dbm)))
    return [
        _against(setting, scene, limit, levels, crowds, counted)
        for limit, levels, counted in zip(limits, rows, counted_dbm, strict=True)
    ]


def prepared(
    setting: CaseSetup,
) -> tuple[
    Scene, list[InterferenceLimit], dict[str, stations.ActiveInterferers], list[list[float]]
]:
    """A case ready to draw. The last item has, for each limit, each population's counted EIRP."""
    study, limits, notes = setting.study, setting.limits(), setting.notes
    crowds = {
        name: stations.active_interferers(_with_timing(setting, interferer.station))
        for name, interferer in setting.interferers.items()
    }
    if study.trials * sum(math.ceil(crowd.count) for crowd in crowds.values()) > _MAX_DRAWS:
        raise InputError(f"Trials times interferers is over {_MAX_DRAWS:g}. Lower --trials.")
    if any(
        (one.radius_m or math.inf) <= setting.victim.protection_radius_m for one in crowds.values()
    ):
        raise InputError("The interferers' radius must be more than protection_radius_m.")
    interferers = setting.interferers.values()
    counted_dbm = [
        [stations.counted_eirp_dbm(interferer.station, limit, notes) for interferer in interferers]
        for limit in limits
    ]
    populations = [
        _placed(setting, interferer, crowd)
        for interferer, crowd in zip(interferers, crowds.values(), strict=True)
    ]
    antenna_notes: list[str] = []
    scene = setting.scene(populations, antenna_notes)
    for one in populations:
        notes += one.path.range_warnings(holding_m(scene, one, 1.0) if one.place else one.radius_m)
    notes += antenna_notes
    return scene, limits, crowds, counted_dbm


def _with_timing(setting: CaseSetup, station: Station) -> Station:
    """As in a contact, `harm_from` gives the time on the air and the period of counted devices."""
    counted = station.devices or station.distance_m
    if not (counted and station.harm_from) or station.duty or station.count:
        return station
    measured = read_response(
        SavedResult.named_by(station, setting.folder, station.harm_from, setting.victim.receiver)
    )
    if measured.period_s and not (
        station.bursts_per_hour or station.period_s or station.repetition
    ):
        station = replace(station, period_s=measured.period_s)
        setting.notes.append(f"the period of {measured.period_s:g} s is the result's")
    on_s = sum(length_s for _, length_s in measured.frames)
    return replace(station, burst_s=station.burst_s or on_s or None)


def _placed(
    setting: CaseSetup, interferer: stations.InterferingStation, crowd: stations.ActiveInterferers
) -> Population:
    station, notes = interferer.station, setting.notes
    place = stations.monte_carlo_place(station)
    if not place and station.place not in (None, "area"):
        notes.append(f"without distance_m there is no {station.place}, so the disc is used")
    if crowd.devices:
        notes += ["margin_sigmas is not used with devices"] * bool(station.margin_sigmas)
        if (station.devices_per_vehicle - 1) * crowd.count / crowd.devices > _OFTEN_TOGETHER:
            notes.append(
                "a vehicle's devices often send at once, but Monte Carlo gives each a place of "
                "its own: use a contact"
            )
    return replace(
        setting.population(interferer, 0.0),
        count=crowd.count,
        devices=math.inf if crowd.devices and station.devices_per_hour else crowd.devices,
        radius_m=crowd.radius_m or math.inf,
        place=place,
    )


def _budgets(
    setting: CaseSetup,
    scene: Scene,
    limit: InterferenceLimit,
    counted_dbm: list[float],
    at_criterion_dbm: float | None,
) -> Iterator[LinkBudget]:
    """For each kind of interferer: one of them at its nearest, and what the trials add to that."""
    criterion = setting.study.criterion
    share = f"{100 * criterion:g}%"
    for name, population, eirp_dbm in zip(
        setting.interferers, scene.populations, counted_dbm, strict=True
    ):
        budget = setting.budget(name, limit, eirp_dbm, scene.antenna.peak_dbi)
        budget.subtract(limit.item, limit.dbm, "dBm")
        budget.total("Required path loss", "dB")
        if at_criterion_dbm is None:
            yield budget.without_margin(
                f"Where no interferer sends in as many as {share} of the trials, a Monte Carlo "
                "budget ends without a margin."
            )
            continue
        distance_m = nearest_sender_m(scene, population, criterion)
        budget.subtract_path_loss(population.path, distance_m)
        one_db = budget.total("One interferer over the limit", "dB")
        budget.add("Effect of the trials", at_criterion_dbm - limit.dbm - one_db)
        budget.total("Required improvement", "dB")
        yield budget.with_margin(
            "A Monte Carlo budget is taken at the distance within which such an interferer is "
            f"sending in {share} of the trials, or at the farthest if they send more seldom. It "
            "has the antennas' peak gains, the median path loss, and the losses that are fixed "
            f"or averaged. The effect of the trials is the level exceeded in {share} of them, "
            "minus that one interferer's level. It includes shadowing, chance losses, pointing "
            "and all the other interferers.",
            distance_m,
        )


def _against(
    setting: CaseSetup,
    scene: Scene,
    limit: InterferenceLimit,
    levels: np.ndarray,
    crowds: dict[str, stations.ActiveInterferers],
    counted_dbm: list[float],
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
        link_budgets=tuple(
            _budgets(setting, scene, limit, counted_dbm, at_criterion_dbm if heard else None)
        ),
        curve=(levels[((1 - shares) * (len(levels) - 1)).astype(int)], shares),
    )
