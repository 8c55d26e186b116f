"""Sets up a contact simulation, and draws its contacts in batches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.study import WANTED_KEYS, Station, WantedAt
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.sharing import stations
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.read_response import read_response
from burstbench.sharing.contact.response import (
    HarmCurve,
    RequiredDu,
    VictimResponse,
    interference_share_db,
    worst_du_db,
)
from burstbench.sharing.contact.spread import spread_cautions, spread_du_db
from burstbench.sharing.contact.timeline import DeviceActivity, Gain
from burstbench.sharing.contact.traffic import CONTACT_S, Traffic, draw, traffic_of
from burstbench.sharing.monte_carlo import Population
from burstbench.sharing.saved_result import SavedResult

_DAY_S = 86_400.0
_BATCH_BURSTS, _MAX_BURSTS, _MAX_IN_CONTACT = 2e5, 2e8, 3e6
_NEGLIGIBLE_DB = -30.0  # Under the criterion, if no more than one is on the air at a time.


@dataclass(frozen=True, kw_only=True)
class DeviceGroup:
    """One kind of device: its station, traffic, propagation, and the victim's response to it."""

    station: Station
    traffic: Traffic
    population: Population
    response: VictimResponse | None
    """None for a plain limit."""

    def need(self, offset_hz: float) -> RequiredDu | None:
        return self.response.need(offset_hz) if self.response else RequiredDu(0.0)

    def on_channel(self, offset_hz: float) -> tuple[Gain, list[str]] | None:
        """The gain from the worst channel to this one, and its doubts. None if not measured."""
        if (need := self.need(offset_hz)) is None:
            return None
        if self.response and (spread_hz := self.traffic.frequency_spread_hz):
            own = self.response.needs, offset_hz, spread_hz
            return spread_du_db(*own) - self.worst_du_db, spread_cautions(*own)
        return need.du_db - self.worst_du_db, [need.caution] if need.caution else []

    @property
    def worst_du_db(self) -> float:
        return worst_du_db(self.response.needs) if self.response else 0.0

    @property
    def curve(self) -> HarmCurve:
        return self.response.curve if self.response else HarmCurve.threshold()


class Simulation:
    """A contact case's devices and victim, checked and ready to draw from."""

    def __init__(self, setting: CaseSetup, wanted_at: WantedAt | None = None) -> None:
        """`wanted_at` replaces the case's own."""
        case, self._seed, self.notes = setting.case, setting.study.seed, setting.notes
        responses, self._half = _responses(setting), setting.half
        self.first = next(iter(responses.values())) if _measured(setting, responses) else None
        limit = None if self.first else setting.limits()[0]
        self.limit_dbm = limit.dbm if limit else None
        self.spread_db = case.wanted_spread_db or 0.0
        self.sources: dict[str, DeviceGroup] = {}
        for name, interferer in setting.interferers.items():
            response = responses.get(name)
            if limit:
                eirp_dbm = stations.counted_eirp_dbm(interferer.station, limit, self.notes)
                self.notes += limit.warnings
            else:
                over_db = responses[name].total_over_20khz_db
                eirp_dbm = stations.strongest_20khz_dbm(interferer.station, over_db, self.notes)
                self.notes += responses[name].warnings
            station = setting.study.stations[name]  # As typed, without a recording's duty.
            repetition = (response.frames, response.period_s) if response else ((), None)
            self.sources[name] = DeviceGroup(
                station=station,
                traffic=traffic_of(station, *repetition),
                population=setting.population(interferer, eirp_dbm),
                response=None if limit else response,
            )
        self.scene = setting.scene([], self.notes)
        self.wanted_at: WantedAt | None = None
        self.stated_dbm = self.wanted_dbm = case.wanted_dbm
        if self.first:
            self.wanted_at = wanted_at or case.wanted_at or setting.study.wanted_at
            self.stated_dbm = self.wanted_dbm = case.wanted_dbm or self.first.wanted_dbm
            if self.wanted_at == "antenna":  # The wanted station lies in the main beam.
                gain_db = self.scene.antenna.peak_dbi - setting.victim.feeder_loss_db
                self.wanted_dbm = round(self.stated_dbm + gain_db, 6)
        self.contacts = math.ceil((case.duration_s or _DAY_S) / CONTACT_S)
        traffic = [source.traffic for source in self.sources.values()]
        if any((one.radius_m or math.inf) <= self.scene.protection_radius_m for one in traffic):
            raise InputError("The interferers' radius must be more than protection_radius_m.")
        bursts = sum(t.all_per_s * (CONTACT_S + t.span_s) * len(t.frames) for t in traffic)
        if bursts > _MAX_IN_CONTACT or bursts * self.contacts > _MAX_BURSTS:
            raise InputError(
                f"This traffic sends {bursts / CONTACT_S:.3g} bursts a second. The limits are "
                f"{_MAX_IN_CONTACT / CONTACT_S:g} a second and {_MAX_BURSTS:g} in all. Shorten "
                "duration_s, or give a smaller radius_m or fewer devices."
            )
        self._batch = int(np.clip(_BATCH_BURSTS / max(bursts, 1), 1, 1000))
        self.faint_db = _NEGLIGIBLE_DB - to_db(max(sum(t.all_per_s * t.on_s for t in traffic), 1))

    def bearable_dbm(self, wanted_dbm: np.ndarray) -> np.ndarray:
        """The interference at which the victim is at its criterion, if it needs a D/U of 0 dB."""
        if self.first is None:
            return np.full_like(wanted_dbm, self.limit_dbm)
        return np.asarray(wanted_dbm + interference_share_db(wanted_dbm, self.first.reference_dbm))

    def batches(self) -> Iterator[tuple[np.ndarray, list[DeviceActivity]]]:
        """Some contacts' wanted levels, and the transmissions in them that could matter."""
        for first in range(0, self.contacts, self._batch):
            rng = np.random.default_rng([self._seed, first])
            count = min(self._batch, self.contacts - first)
            wanted_dbm = (self.wanted_dbm or 0) + self.spread_db * rng.standard_normal(count)
            bearable_dbm, bearings_deg = self.bearable_dbm(wanted_dbm), rng.uniform(0, 360, count)
            kinds = []
            for name, one in self.sources.items():
                sent = draw(one.traffic, one.station, self.scene, one.population, bearings_deg, rng)
                if self._half and self._half[0] == name:
                    toss = np.random.default_rng([self._seed, first, 1]).random(len(sent.contact))
                    sent = sent.only((toss < 0.5) == self._half[1])
                level_db = sent.level_db + one.worst_du_db - bearable_dbm[sent.contact]
                sent = replace(sent, level_db=level_db).only(level_db > self.faint_db)
                kinds.append(DeviceActivity(sent, one.traffic.frames, one.curve))
            yield wanted_dbm, kinds


def _responses(setting: CaseSetup) -> dict[str, VictimResponse]:
    """By interferer: from its own harm_from, or else from the result that the victim names."""
    victim, folder, found = setting.victim, setting.folder, {}
    one_limit = victim.limit_for or victim.offset_hz is not None or setting.case.limit_dbm
    for name in setting.interferers:
        if (own := setting.study.stations[name]).harm_from:
            found[name] = read_response(
                SavedResult.named_by(own, folder, own.harm_from, victim.receiver)
            )
        elif victim.limit_from and not one_limit:
            found[name] = read_response(SavedResult.named_by(victim, folder, victim.limit_from))
    return found


def _measured(setting: CaseSetup, responses: dict[str, VictimResponse]) -> bool:
    """Whether the victim is the measured receiver, and not a plain limit. Refuses a mixture."""
    case, victim = setting.case, setting.victim
    if case.limit_dbm is not None or not responses:
        if case.limit_dbm is None and victim.limit_dbm is None and victim.limit_from is None:
            raise InputError(
                "A contact needs harm_from for each interferer: the report.json that `burstbench "
                "evaluate FILE --out DIR` writes. Or give the victim a plain limit_dbm."
            )
        for key in (*WANTED_KEYS, "channel_hz", "channels_hz"):
            if getattr(case, key) is not None:
                raise InputError(
                    f"With a plain limit, {key} would have no effect. Remove it, or use harm_from "
                    "in place of the limit."
                )
        return False
    if missing := [name for name in setting.interferers if name not in responses]:
        raise InputError(f"{missing[0]} has no harm_from, while the others have. Add it.")
    if len({(r.receiver, r.grading and r.grading.exponent) for r in responses.values()}) > 1:
        raise InputError(
            "The interferers' results are for different receivers or merit mappings. Evaluate "
            "them all with the same."
        )
    if victim.limit_dbm is not None:
        setting.notes.append("the victim's limit_dbm is not used: the measured D/U replaces it")
    return True
