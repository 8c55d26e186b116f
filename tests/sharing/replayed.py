"""Stretches of a simulated contact, replayed in full through the modelled receiver."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from burstbench.configs.device import load_device
from burstbench.configs.mapping import load_mapping
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import no_progress
from burstbench.replay.interferer.built import from_device
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import Cycle
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.speech import load_speech
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.simulation import Simulation
from burstbench.sharing.contact.statistics import grades_of
from burstbench.sharing.contact.timeline import Timeline
from burstbench.sharing.contact.traffic import STRETCHES_IN_CONTACT


@dataclass(frozen=True)
class Compared:
    transmissions: int
    simulated: float
    replayed: float
    simulated_lost_s: float
    replayed_lost_s: float


@dataclass(frozen=True)
class _Crowded(ModelLink):
    """Carries several kinds of device at once, each scaled so that D/U is 0 dB."""

    kinds: tuple = ()

    def parts(self, wanted, interference, seed):
        parts = super().parts(wanted, None, seed)
        if interference is None:
            return parts
        placed = [replace(kind, delay_s=interference.delay_s) for kind in self.kinds]
        each = [ModelLink.parts(self, wanted, one, seed).unwanted for one in placed]
        return replace(parts, unwanted=sum(each))


def compared(study, case, offset_hz, quantiles, devices, receiver="ic-9700", folder=Path()):
    """The stretches at these quantiles of the grade, among those that something is heard in.

    `devices` names the device preset that each interferer's result was made from.
    """
    run = Simulation(CaseSetup(study, case, folder))
    sources, (wanted_dbm, kinds) = list(run.sources.values()), next(run.batches())
    gains_db = [one.need(offset_hz).du_db - one.worst_du_db for one in sources]
    stretches = Timeline(kinds, len(wanted_dbm)).on_channel(gains_db)
    grades = grades_of(stretches, run.first.grading, wanted_dbm)
    # A replay is periodic, so no transmission may run over the stretch's ends.
    whole = stretches.audible_s > 0
    for kind, source, gain_db in zip(kinds, sources, gains_db, strict=True):
        first, last = ((kind.sent.start_s + s) // 8 for s in (0, source.traffic.span_s))
        cut = (first != last) & (kind.sent.level_db + gain_db > -15)
        for end in (first[cut], last[cut]):
            within = np.clip(end, 0, STRETCHES_IN_CONTACT - 1).astype(int)
            whole[kind.sent.contact[cut] * STRETCHES_IN_CONTACT + within] = False
    ranked = np.flatnonzero(whole)[np.argsort(grades[whole])]
    model = model_link(receiver)
    for number in ranked[np.unique((np.array(quantiles) * (len(ranked) - 1)).astype(int))]:
        contact, within = divmod(number, STRETCHES_IN_CONTACT)
        level_dbm, crowd, count = float(wanted_dbm[contact]), [], 0
        for kind, source, device in zip(kinds, sources, devices, strict=True):
            own = kind.sent.only(
                (kind.sent.contact == contact) & (kind.sent.start_s // 8 == within)
            )
            u_dbm = own.level_db - source.worst_du_db + run.bearable_dbm(wanted_dbm)[contact]
            if len(u_dbm):
                built = _built(device, source.station.burst_s)
                crowd.append(_laid_out(built, own.start_s % 8, u_dbm - level_dbm, offset_hz))
                count += len(u_dbm)
        link = _Crowded(model.mode, model.noise_dbm_per_hz, kinds=tuple(crowd))
        takes = Takes(link, crowd[0], load_speech(()), level_dbm, 4, 0, in_full=True)
        _, (reading,) = takes.read([0.0], no_progress)
        replayed = grade(reading.damage, load_mapping())
        yield Compared(count, grades[number], replayed, stretches.lost_s[number], reading.lost_s)


@cache
def _built(name, burst_s):
    device = load_device(name)
    if burst_s:
        device = replace(device, frame_s=(burst_s,), frames=None, gap_s=None)
    return from_device(device, reach_hz=200e3)


def _laid_out(built, starts_s, over_wanted_db, offset_hz):
    pieces = [
        replace(
            piece,
            start_s=(start_s + piece.start_s) % 8,
            spectrum=piece.spectrum * np.float32(10 ** (db / 20)),
            energy=piece.energy * 10 ** (db / 10),
        )
        for start_s, db in zip(starts_s, over_wanted_db, strict=True)
        for piece in built.pieces
    ]
    cycle = Cycle(tuple(piece.start_s for piece in pieces), 8.0, 1.0, continuous=False)
    return Interference(replace(built, pieces=tuple(pieces)), -offset_hz, cycle)
