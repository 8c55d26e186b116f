"""One case of a study, with its overrides applied and its files read."""

import math
from dataclasses import replace
from pathlib import Path

from burstbench.configs.study import Case, Station, Study
from burstbench.errors import InputError
from burstbench.sharing import stations
from burstbench.sharing.antennas import antenna_of, pattern_warnings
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
        loss_db = stations.certain_loss_db(station) + self.victim.feeder_loss_db
        return Population(
            eirp_dbm=counted_eirp_dbm - loss_db,
            chance_losses=stations.chance_losses(station),
            path=RadioPath(self.model, self.frequency_hz, station.height_m, self.victim.height_m),
            antenna=interferer.antenna,
        )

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
        if case.loss_db is not None:
            station = replace(station, loss_db=case.loss_db, chance_losses=())
        if case.count is not None:
            density = None if station.radius_m else station.density_per_km2
            station = replace(station, count=case.count, density_per_km2=density)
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
