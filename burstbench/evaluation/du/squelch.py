"""The level at which a device opens a squelched receiver that has no wanted signal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from burstbench.dsp.levels import from_db
from burstbench.evaluation.du.events import events_of
from burstbench.replay.coupling import LimitedBy, coupling
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.link import Link
from burstbench.replay.modes.mode import voice_of
from burstbench.replay.wanted import AUDIO_RATE_HZ

_TAKES = 5
_STEADY_S = 1.0
# Over the receiver's sensitivity, for the part of the interferer that passes its filter.
_STEPS_DB = (-12, -6, -3, 0, 3, 6, 10, 15, 20, 30, 45, 60)
_TOLERANCE_DB = 0.2
_CLEARLY_DB = 10.0


@dataclass(frozen=True, kw_only=True)
class Opening:
    level_dbm: float | None
    """At the receiver's input, in the strongest 20 kHz: the least that opens it on half the tries.
    Where it is None, `note` says why."""
    open_ms: float | None = None
    """For how long one event opens it, 10 dB above that. None for a steady interferer."""
    limited_by: LimitedBy | None = None
    """With this the level belongs to the recording, and the device itself may need more."""
    note: str | None = None


def squelch_opening(
    link: Link, interferer: Interferer, victim_hz: float, seed: int = 0
) -> Opening | None:
    """None for a receiver without a squelch."""
    if not link.mode.squelched:
        return None
    coupled = coupling(interferer, link.mode, victim_hz)
    if not coupled.recorded:
        note = "the channel is outside the recording"
        return Opening(level_dbm=None, limited_by="recording_bandwidth", note=note)
    events = None if interferer.steady else events_of(interferer, link.mode.recovery_s)
    cycle = events.cycle if events else cycle_for(interferer, "gapless")
    tone = voice_of(link.mode).tone(cycle.period_s if events else _STEADY_S)
    nothing, unit_dbm = replace(tone, iq=np.zeros_like(tone.iq)), link.sensitivity_dbm
    interference = Interference(interferer, victim_hz, cycle)
    trials = [link.prepare(nothing, interference, seed + take) for take in range(_TAKES)]

    def open_s(level_dbm: float) -> float:
        counts = [np.count_nonzero(trial(unit_dbm, unit_dbm - level_dbm)) for trial in trials]
        return float(np.median(counts)) / AUDIO_RATE_HZ

    # Upwards in steps, since a stronger signal's modulation can shut the squelch again.
    levels_dbm = [unit_dbm - coupled.total_db + step_db for step_db in _STEPS_DB]
    first = next((i for i, level_dbm in enumerate(levels_dbm) if open_s(level_dbm)), None)
    if first == 0:
        return Opening(level_dbm=None, note="noise alone opens it; raise squelch_sinad_db")
    if first is None:
        # Noise that was recorded under the bursts keeps a squelch shut as well as any other.
        noisy = coupled.noise * from_db(_CLEARLY_DB) > coupled.signal
        return Opening(
            level_dbm=None,
            limited_by="recording_noise" if noisy else None,
            note="the recording's own noise keeps it shut, so the device may yet open it"
            if noisy
            else f"it stays shut up to {math.floor(levels_dbm[-1])} dBm, because here the device "
            "is too brief or too much like noise",
        )
    shut_dbm, open_dbm = levels_dbm[first - 1 : first + 1]
    while open_dbm - shut_dbm > _TOLERANCE_DB:
        middle_dbm = (shut_dbm + open_dbm) / 2
        shut_dbm, open_dbm = (
            (shut_dbm, middle_dbm) if open_s(middle_dbm) else (middle_dbm, open_dbm)
        )
    return Opening(
        level_dbm=round((shut_dbm + open_dbm) / 2, 1),
        open_ms=events and round(1000 * open_s(open_dbm + _CLEARLY_DB) / events.count, 1),
        limited_by=coupled.limit(),
    )
