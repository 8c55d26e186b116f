"""Sums overlapping bursts' power over time, into speech lost in each 8 s stretch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.replay.speech import SAMPLE_S
from burstbench.sharing.contact.response import HarmCurve
from burstbench.sharing.contact.traffic import CONTACT_S, STRETCHES_IN_CONTACT, DrawnTransmissions

_STEP_DB, _REACH_DB = 0.05, 100.0
_STEPS = round(2 * _REACH_DB / _STEP_DB)

Gain = float | np.ndarray
"""In dB: one for a whole kind of device, or one for each tuning of a spread population."""


@dataclass(frozen=True, eq=False)
class DeviceActivity:
    """The drawn transmissions of one kind of device, with its frames and its harm curve."""

    sent: DrawnTransmissions
    """Levels are in dB over the criterion on this kind's worst channel."""
    frames: Sequence[tuple[float, float]]
    curve: HarmCurve


@dataclass(frozen=True, eq=False)
class StretchTotals:
    """The totals on one channel. Each array has a value for each 8 s stretch."""

    hits: np.ndarray
    audible_s: np.ndarray
    over_s: np.ndarray
    """With the summed interference over the criterion."""
    lost_s: np.ndarray
    harm: np.ndarray


class Timeline:
    """The contacts end to end, cut into segments in which no burst starts or stops.

    A channel only changes the bursts' levels, so the cutting is done once for all.
    """

    def __init__(self, kinds: Sequence[DeviceActivity], contacts: int) -> None:
        self._kinds, self._count = kinds, contacts * STRETCHES_IN_CONTACT
        bursts = [_bursts(kind) for kind in kinds]
        edges_s = [np.arange(self._count + 1.0) * SAMPLE_S, *(b[e] for b in bursts for e in (0, 1))]
        times_s, where = np.unique(np.concatenate(edges_s), return_inverse=True)
        places = np.split(where, np.cumsum([len(edges) for edges in edges_s])[:-1])[1:]
        self._edges = len(times_s)
        self._spans = [
            # The cap keeps a running sum's rounding far under anything that is heard.
            (on, off, 10 ** (np.minimum(burst[2], _REACH_DB) / 10))
            for on, off, burst in zip(places[::2], places[1::2], bursts, strict=True)
        ]
        power = np.zeros((len(kinds), len(times_s)))
        for row, (on, off, each) in zip(power, self._spans, strict=True):
            row[:] = _while_on(on, off, each, len(row)) * (_while_on(on, off, None, len(row)) > 0)
        self._busy = busy = np.flatnonzero((power > 0).any(axis=0))
        self._power = np.maximum(power[:, busy], 0).astype(np.float32)
        self._steps = _step_of(self._power)
        self._length_s = (times_s[busy + 1] - times_s[busy]).astype(np.float32)
        self._stretch = (times_s[busy] // SAMPLE_S).astype(int)
        self._firsts = np.flatnonzero(np.diff(self._stretch, prepend=-1))
        self._joined = np.diff(busy, prepend=-2) == 1
        self._mixed = np.flatnonzero((self._power > 0).sum(axis=0) > 1)
        self._onsets = [
            (np.searchsorted(busy, on), burst[2], burst[3])
            for on, burst in zip(places[::2], bursts, strict=True)
        ]
        self._rates = [_rates(kind.curve) for kind in kinds]
        self._begun = [_begun(kind.sent) for kind in kinds]

    def on_channel(self, gains_db: Sequence[Gain]) -> StretchTotals:
        """`gains_db`, none over 0, moves each kind from its worst channel to this one."""
        power, steps = np.empty_like(self._power), []
        for at, gain_db in enumerate(gains_db):
            if isinstance(gain_db, np.ndarray):
                (on, off, each), tuning = self._spans[at], self._onsets[at][2]
                tuned = _while_on(on, off, each * (10 ** (gain_db / 10))[tuning], self._edges)
                power[at] = np.maximum(tuned[self._busy], 0) * (self._power[at] > 0)
                steps.append(_step_of(power[at]))
            else:
                power[at] = np.float32(10 ** (gain_db / 10)) * self._power[at]
                steps.append(self._steps[at] + round(gain_db / _STEP_DB))
        audible_db = np.array([kind.curve.audible_db for kind in self._kinds], np.float32)
        audible, total = 10 ** (-audible_db / 10) @ power > 1, power.sum(axis=0)
        lost_s, harm = (self._summed(rate) for rate in self._on_air(power, steps, total))
        begun = [
            (at_s, _moved(level_db, tuning, gain_db))
            for (at_s, level_db, tuning), gain_db in zip(self._begun, gains_db, strict=True)
        ]
        later_s, later_harm = self._recovery_cost(begun)
        return StretchTotals(
            hits=self._hits(begun, gains_db, audible),
            audible_s=self._summed(audible),
            over_s=self._summed(total > 1),
            lost_s=np.minimum(lost_s + later_s, SAMPLE_S),
            harm=harm + later_harm,
        )

    def _summed(self, per_s: np.ndarray) -> np.ndarray:
        sums = np.zeros(self._count)
        if len(self._firsts):
            sums[self._stretch[self._firsts]] = np.add.reduceat(
                per_s * self._length_s, self._firsts
            )
        return sums

    def _on_air(
        self, power: np.ndarray, steps: Sequence[np.ndarray], total: np.ndarray
    ) -> np.ndarray:
        """Time lost and harm in each second of each segment.

        Where kinds overlap, their curves are read at the summed level and weighted by their share
        of it, but the result is no better than for any one of them alone.
        """
        alone = np.zeros((2, len(total)), np.float32)
        together, mixed = np.zeros((2, len(self._mixed)), np.float32), self._mixed
        summed = np.maximum(total[mixed], np.float32(1e-30))
        summed_steps = _step_of(summed)
        for at, rates in enumerate(self._rates):
            np.maximum(alone, rates.take(steps[at], axis=1, mode="clip"), out=alone)
            share = power[at, mixed] / summed
            together += share * rates.take(summed_steps, axis=1, mode="clip")
        alone[:, mixed] = np.maximum(alone[:, mixed], together)
        return alone

    def _recovery_cost(self, begun: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """Time lost and harm beyond the time on the air, as while an AGC recovers.

        It counts only as far as an earlier transmission had not silenced that time already.
        """
        rows = []
        for kind, (at_s, level_db) in zip(self._kinds, begun, strict=True):
            curve = kind.curve
            longer = curve.levels_db[np.flatnonzero(curve.lost_s > curve.on_s)[:1] - 1]
            strong = level_db > longer.min(initial=np.inf)
            lost_s, harm = curve.at(level_db[strong])
            beyond = 1 - curve.on_s / np.maximum(lost_s, curve.on_s)
            rows.append([at_s[strong], at_s[strong] + lost_s, beyond * lost_s, beyond * harm])
        every = np.concatenate(rows, axis=1)
        every = every[:, every[2] > 0]
        start_s, stop_s, *costs = every[:, np.argsort(every[0], kind="stable")]
        silent_s = np.maximum.accumulate(np.append(0, stop_s))[:-1]
        fresh = np.clip((stop_s - silent_s) / (stop_s - start_s), 0, 1)
        stretch = (start_s // SAMPLE_S).astype(int)
        return np.array([np.bincount(stretch, fresh * cost, self._count) for cost in costs])

    def _hits(
        self,
        begun: Sequence[tuple[np.ndarray, np.ndarray]],
        gains_db: Sequence[Gain],
        audible: np.ndarray,
    ) -> np.ndarray:
        """Each audible transmission is one, and so is each spell that only a sum makes audible."""
        spells = np.flatnonzero(audible & ~(np.roll(audible, 1) & self._joined))
        explained, hits = np.zeros(len(audible) + 1, bool), np.zeros(self._count)
        for kind, (at_s, level_db), (onset, burst_db, tuning), gain_db in zip(
            self._kinds, begun, self._onsets, gains_db, strict=True
        ):
            db = kind.curve.audible_db
            hits += np.bincount((at_s[level_db > db] // SAMPLE_S).astype(int), None, self._count)
            explained[onset[_moved(burst_db, tuning, gain_db) > db]] = True
        if len(spells):
            summed = spells[~np.logical_or.reduceat(explained, spells)]
            hits += np.bincount(self._stretch[summed], None, self._count)
        return hits


def _moved(level_db: np.ndarray, tuning: np.ndarray, gain_db: Gain) -> np.ndarray:
    return np.asarray(level_db + (gain_db[tuning] if isinstance(gain_db, np.ndarray) else gain_db))


def _tunings(sent: DrawnTransmissions) -> np.ndarray:
    return np.zeros(len(sent.contact), np.int8) if sent.tuning is None else sent.tuning


def _bursts(kind: DeviceActivity) -> tuple[np.ndarray, ...]:
    """Starts, stops, levels and tunings, cut off at each contact's ends."""
    sent, (offsets_s, lengths_s) = kind.sent, np.transpose(kind.frames)
    start_s = sent.start_s[:, None] + offsets_s
    start_s, stop_s = (np.clip(s, 0, CONTACT_S) for s in (start_s, start_s + lengths_s))
    kept, origin_s = stop_s > start_s, CONTACT_S * sent.contact[:, None]
    own = (np.broadcast_to(v[:, None], kept.shape)[kept] for v in (sent.level_db, _tunings(sent)))
    return (origin_s + start_s)[kept], (origin_s + stop_s)[kept], *own


def _begun(sent: DrawnTransmissions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, levels and tunings of the transmissions that start within a contact, in order."""
    own = sent.only(sent.start_s >= 0)
    order = np.argsort(at_s := CONTACT_S * own.contact + own.start_s)
    return at_s[order], own.level_db[order], _tunings(own)[order]


def _while_on(on: np.ndarray, off: np.ndarray, each: np.ndarray | None, count: int) -> np.ndarray:
    return np.cumsum(np.bincount(on, each, count) - np.bincount(off, each, count))


def _step_of(power: np.ndarray) -> np.ndarray:
    level_db = 10 * np.log10(np.maximum(power, np.float32(1e-30)))
    return np.asarray(np.floor((level_db + _REACH_DB) / _STEP_DB), int)


def _rates(curve: HarmCurve) -> np.ndarray:
    """Time lost and harm for each second on the air, in the middle of each step of level."""
    costs = curve.at((np.arange(_STEPS) + 0.5) * _STEP_DB - _REACH_DB)
    rates: np.ndarray = (costs / np.maximum(costs[0], curve.on_s)).astype(np.float32)
    rates[:, 0] = 0
    return rates
