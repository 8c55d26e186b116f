"""One case of a study, with its overrides applied and its files read."""

import math
from dataclasses import replace
from pathlib import Path

from burstbench.configs.study import Case, Station, Study
from burstbench.errors import InputError
from burstbench.sharing import stations
from burstbench.sharing.antennas import antenna_of, pattern_warnings
from burstbench.sharing.budget import BudgetSum
from burstbench.sharing.measured import InterferenceLimit
from burstbench.sharing.monte_carlo import Population, Scene
from burstbench.sharing.propagation import RadioPath
from burstbench.sharing.stations import InterferingStation


class CaseSetup:
    """A case's victim, interferers, frequency and path-loss model, and notes on them."""

    def __init__(self, study: Study, case: Case, folder: Path) -> None:
        self.study, self.case, self.folder = study, case, folder
        self.notes = [case.note] if case.note else []
        self.frequency_hz = case.frequency_hz or study.frequency_hz
        crowded = case.kind not in ("separation", "exposure")
        self.model = case.model or (study.monte_carlo_model if crowded else None) or study.model
        self.interferers = {
            name: stations.interfering_station(
                self._overridden(study.stations[name]), case.eirp_dbm, folder, self.notes, case.kind
            )
            for name in case.interferer
        }
        self.half: tuple[str, bool] | None = None
        """For a contact: an interferer of which only one random half sends, and which half."""
        self.name = case.name or case_name(case)

    @property
    def victim(self) -> Station:
        assert self.case.victim is not None
        return self.study.stations[self.case.victim]

    def limits(self) -> list[InterferenceLimit]:
        limits = stations.limits_of(self.victim, self.case.limit_dbm, self.folder)
        if math.isinf(limits[0].dbm) and self.case.kind != "separation":
            raise InputError(
                f'There is no limit to exceed ({limits[0].warnings[0]}). Use kind = "contact" '
                "without limit_for, which adds up transmissions."
            )
        from_result = self.victim.limit_from and self.case.limit_dbm is None
        if from_result and self.study.wanted_at == "antenna":
            self.notes.append(
                "wanted_at is for contacts: this limit has its wanted level at the receiver"
            )
        if any(20 < limit.dbm < math.inf for limit in limits):
            self.notes.append("the limit is over 20 dBm: check its sign")
        if self.case.published_blocking_db is not None and self.victim.blocking_dbm is None:
            raise InputError("published_blocking_db needs the victim's blocking_dbm. Add it.")
        return limits

    def name_for(self, limit: InterferenceLimit) -> str:
        return self.name + ", blocking" * (limit.mechanism == "blocking")

    def population(self, interferer: InterferingStation, counted_eirp_dbm: float) -> Population:
        station = interferer.station
        if self.model != "free-space" and None in (station.height_m, self.victim.height_m):
            raise InputError(f"The model {self.model} needs height_m of both stations.")
        return Population(
            eirp_dbm=counted_eirp_dbm - self.certain_loss_db(station),
            chance_losses=stations.chance_losses(station),
            path=RadioPath(self.model, self.frequency_hz, station.height_m, self.victim.height_m),
            antenna=interferer.antenna,
        )

    def eirp_budget(self, name: str, unwanted: bool = False) -> BudgetSum:
        """An interferer's link budget as far as its EIRP, or that of its `unwanted` emission."""
        typed, interferer = self.study.stations[name], self.interferers[name]
        station, antenna = interferer.station, interferer.antenna
        if unwanted:
            item, eirp_dbm, width_hz = "Unwanted EIRP", station.unwanted_dbm, typed.unwanted_per_hz
            source, power_dbm = "Unwanted emission", typed.unwanted_dbm
        else:
            item, eirp_dbm = "EIRP", station.eirp_dbm
            widths_hz = filter(None, (station.eirp_per_hz, station.emission_width_hz))
            width_hz = min(widths_hz, default=None)
            source = "Transmitter power"
            power_dbm = typed.power_dbm if self.case.eirp_dbm is None else None
        assert eirp_dbm is not None
        if antenna is None or power_dbm is None:
            return BudgetSum(name, item, eirp_dbm, width_hz)
        budget = BudgetSum(name, source, power_dbm, width_hz)
        budget.subtract("Interferer's feeder loss", station.feeder_loss_db)
        budget.add("Interferer's peak gain", antenna.peak_dbi, "dBi")
        budget.total(item, "dBm")
        return budget

    def budget(
        self, name: str, limit: InterferenceLimit, counted_eirp_dbm: float, peak_dbi: float
    ) -> BudgetSum:
        """An interferer's link budget as far as the receiver's input, without the path loss."""
        station = self.interferers[name].station
        budget = self.eirp_budget(name, stations.counts_unwanted(station, limit))
        budget.bandwidth_hz = limit.per_hz
        budget.add("Bandwidth conversion", counted_eirp_dbm - budget.value)
        for item, loss_db in stations.certain_losses_db(station):
            budget.subtract(item, loss_db)
        budget.add("Victim's peak gain", peak_dbi, "dBi")
        budget.subtract("Victim's feeder loss", self.victim.feeder_loss_db)
        budget.total("Level before path loss", "dBm")
        return budget

    def certain_loss_db(self, station: Station) -> float:
        """All that is lost on the way from this interferer, but for path loss and chance."""
        own_db = sum(loss_db for _, loss_db in stations.certain_losses_db(station))
        return own_db + self.victim.feeder_loss_db

    def scene(self, populations: list[Population], notes: list[str]) -> Scene:
        victim, study = self.victim, self.study
        antenna = antenna_of(victim, self.folder, self.case.pattern)
        notes += pattern_warnings(self.case.pattern or victim.pattern, self.frequency_hz)
        for interferer in self.interferers.values():
            if interferer.antenna:
                notes += pattern_warnings(interferer.station.pattern, self.frequency_hz)
            if None in (interferer.station.height_m, victim.height_m) and any(
                one.uses_elevation for one in (antenna, interferer.antenna) if one
            ):
                raise InputError("A pattern with elevation needs height_m of both stations.")
        return Scene(
            populations=populations,
            antenna=antenna,
            protection_radius_m=victim.protection_radius_m,
            shadowing_db=study.shadowing_db,
            below_roofs=study.below_roofs,
            same_draws=study.same_draws,
        )

    def _overridden(self, station: Station) -> Station:
        case = self.case
        if station.repetition:  # Only a contact tells the patterns apart.
            station = replace(station, repetition=None, bursts_per_hour=station.mixed_per_hour)
        if case.loss_db is not None:
            station = replace(station, loss_db=case.loss_db, chance_losses=())
        if case.count is not None:
            density = None if station.radius_m else station.density_per_km2
            station = replace(station, count=case.count, density_per_km2=density)
            station = replace(station, devices=None, devices_per_hour=None)
        return station


def case_name(case: Case) -> str:
    other = (
        f" to {case.victim}" if case.victim else f", exposure with reflection: {case.reflection}"
    )
    forms = {
        "{:g} dBm": case.eirp_dbm,
        "count {:g}": case.count,
        "{}": case.pattern,
        "limit {:g} dBm": case.limit_dbm,
        "wanted {:g} dBm": case.wanted_dbm,
        "spread {:g} dB": case.wanted_spread_db,
    }
    given = [form.format(value) for form, value in forms.items() if value is not None]
    return ", ".join([" and ".join(case.interferer) + other, *given])
