"""Squelch opening: the interferer's level that opens a receiver with no wanted signal."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from burstbench.errors import InputError
from burstbench.evaluation.du.isolated_transmissions import spaced_out
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import couplings_at
from burstbench.replay.coupling import Coupling, LimitedBy
from burstbench.replay.interferer.interferer import Interferer, built_in
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import Cycle, cycle_for
from burstbench.replay.link import Link
from burstbench.replay.modes.mode import Mode, voice_of
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

_TAKES = 3
_STEADY_S = 0.48
_STEADY_CTCSS_S = 1.92  # Long enough to tell one standard tone from the next.
_MAX_PLACES = 10
# Over the receiver's sensitivity, for the part of the interferer that passes its filter.
_STEPS_DB = (-3, 3, 10, 20, 40)
_HARMLESS_DB = -21
_TOLERANCE_DB = 0.2
_CLEARLY_DB = 10.0
_MARGINAL = (
    "its keying mostly passes for noise, so this level depends on the squelch's design; another "
    "radio may open as soon as its power allows"
)


@dataclass(frozen=True, kw_only=True)
class SquelchOpening:
    """The level at which the interferer opens the squelch.

    Levels are at the receiver's input, for the interferer's strongest 20 kHz.
    """

    level_dbm: float | None
    """The least that opens it on most tries, at the worst offset. If None, `note` says why."""
    offset_hz: float | None = None
    open_ms: float | None = None
    """For how long one transmission opens it, 10 dB above that. None if it is steady."""
    by_power_dbm: float | None = None
    """The level that puts as much into the channel as a carrier that opens it. A squelch that
    goes by signal strength opens here, whatever the modulation."""
    limited_by: LimitedBy | None = None
    """With this the level belongs to the recording or the receiver, more than to the device."""
    note: str | None = None
    ctcss_hz: float | None = None
    """The tone that the receiver needs as well. No carrier opens it, so `by_power_dbm` is None."""


def squelch_opening(
    link: Link,
    interferer: Interferer,
    places: Sequence[SweepOffset],
    seed: int = 0,
    couplings: Mapping[SweepOffset, Coupling] | None = None,
) -> SquelchOpening | None:
    """The lowest level in dBm that opens the squelch, by stepping up and then bisecting.

    Only the offsets at which most of the interferer passes are tried. None without a squelch.
    """
    mode = link.mode
    if not mode.squelched:
        return None
    couplings = couplings or couplings_at(interferer, mode, places)
    recorded = [place for place in dict.fromkeys(places) if couplings[place].recorded]
    if not recorded:
        note = "every offset is outside the recording"
        return SquelchOpening(
            level_dbm=None, limited_by="recording_bandwidth", note=note, ctcss_hz=mode.ctcss_hz
        )
    recorded.sort(key=lambda place: -couplings[place].total_db)
    spaced = None if interferer.steady else spaced_out(interferer, mode.recovery_s)
    cycle = spaced.cycle if spaced else _steady_cycle(interferer, mode)

    strongest = couplings[recorded[0]]
    if mode.ctcss_hz:
        by_power_dbm, why = None, f"the device sends no lasting {mode.ctcss_hz:g} Hz CTCSS tone"
    else:
        by_power_dbm = round(_carrier_dbm(link, seed) - strongest.total_db, 1)
        why = "the device is too brief, or its keying too much like noise"
    best = SquelchOpening(
        level_dbm=None,
        by_power_dbm=by_power_dbm,
        limited_by=strongest.limit(),
        note=f"it stays shut: {why}",
        ctcss_hz=mode.ctcss_hz,
    )
    for place in recorded[:_MAX_PLACES]:
        idle = _IdleReceiver(link, Interference(interferer, place.victim_hz, cycle), seed)
        under_dbm = math.inf if best.level_dbm is None else best.level_dbm - _TOLERANCE_DB
        level_dbm = _opening_dbm(idle.opens, link, couplings[place].total_db, under_dbm)
        if level_dbm is not None:
            open_ms = idle.open_ms(level_dbm + _CLEARLY_DB)
            marginal = by_power_dbm is not None and level_dbm > by_power_dbm + _CLEARLY_DB
            best = replace(
                best,
                level_dbm=round(level_dbm, 1),
                offset_hz=place.offset_hz,
                open_ms=round(open_ms / spaced.count, 1) if spaced else None,
                limited_by=couplings[place].limit(),
                note=_MARGINAL if marginal else None,
            )
    return best


class _IdleReceiver:
    """The receiver with nothing but the interferer."""

    def __init__(self, link: Link, interference: Interference, seed: int) -> None:
        nothing = _no_wanted_signal(link.mode, interference.cycle.period_s)
        self._trial = cache(lambda take: link.prepare(nothing, interference, seed + take))
        self._unit_dbm = link.sensitivity_dbm

    def opens(self, level_dbm: float) -> bool:
        """On two takes of three."""
        first, second = (self._open_ms(take, level_dbm) > 0 for take in range(2))
        return first if first == second else self._open_ms(2, level_dbm) > 0

    def open_ms(self, level_dbm: float) -> float:
        return float(np.mean([self._open_ms(take, level_dbm) for take in range(_TAKES)]))

    def _open_ms(self, take: int, level_dbm: float) -> float:
        audio = self._trial(take)(self._unit_dbm, self._unit_dbm - level_dbm)
        return 1000 * int(np.count_nonzero(audio)) / AUDIO_RATE_HZ


def _opening_dbm(
    opens: Callable[[float], bool], link: Link, passed_db: float, under_dbm: float = math.inf
) -> float | None:
    """Upwards in steps, since a stronger signal's keying can shut the squelch again."""
    at_sensitivity_dbm = link.sensitivity_dbm - passed_db
    shut_dbm = at_sensitivity_dbm + _HARMLESS_DB
    for step_db in _STEPS_DB:
        open_dbm = min(at_sensitivity_dbm + step_db, under_dbm)
        if open_dbm <= shut_dbm:
            return None
        if opens(open_dbm):
            while open_dbm - shut_dbm > _TOLERANCE_DB:
                middle_dbm = (shut_dbm + open_dbm) / 2
                if opens(middle_dbm):
                    open_dbm = middle_dbm
                else:
                    shut_dbm = middle_dbm
            return (shut_dbm + open_dbm) / 2
        shut_dbm = open_dbm
    return None


def _carrier_dbm(link: Link, seed: int) -> float:
    carrier = built_in("carrier", 0)
    idle = _IdleReceiver(link, Interference(carrier, 0.0, _steady_cycle(carrier, link.mode)), seed)
    level_dbm = _opening_dbm(idle.opens, link, 0.0)
    if level_dbm is None or level_dbm < link.sensitivity_dbm + _HARMLESS_DB + 1:
        raise InputError(
            f"The squelch of {link.receiver.name} does not tell a carrier from noise. Raise "
            "squelch_sinad_db or squelch_time_constant_s."
        )
    return level_dbm


def _steady_cycle(interferer: Interferer, mode: Mode) -> Cycle:
    period_s = _STEADY_CTCSS_S if mode.ctcss_hz else _STEADY_S
    return replace(cycle_for(interferer, "gapless"), period_s=period_s)


@lru_cache(maxsize=2)
def _no_wanted_signal(mode: Mode, duration_s: float) -> Wanted:
    tone = voice_of(mode).tone(duration_s)
    return replace(tone, iq=np.zeros_like(tone.iq))
