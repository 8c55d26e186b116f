"""The change that one step gives, by algebra or from short runs with common random numbers."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from burstbench.configs.study import Study, varied
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.monte_carlo import NO_INTERFERENCE_DBM, population_mw, summed_dbm
from burstbench.sharing.probability import Probability, prepared
from burstbench.sharing.run_case import CaseResult, run_case
from burstbench.sharing.separation import Separation
from burstbench.sharing.steps import ALL_LEVELS, LEVEL, SENDERS, STEP_DB, Step

_SHORT_TRIALS = 3000
_MANY_HITS = 300
_ONLY_COUNTED = ("_dbm", "emission_width_hz")  # These change the EIRP, and no draw.
_SHORT_SHARE, _SHORT_BURSTS = 1 / 24, 3e4
_LONGEST_SHARE = 1 / 8  # Of a contact in which few transmissions are heard.
_STEADY = 0.4  # A short run whose 95% interval is wider than this share says so.

Change = Callable[[int, Step], tuple[float | None, float | None]]
"""For the result at this position: the step's change, and its 95% chance where that matters."""


def changes_for(results: list[CaseResult], study: Study, folder: Path) -> Change:
    """`study` holds only the case that gave these results."""

    def setup(own: Study, step: Step | None) -> CaseSetup:
        own = varied(own, step.path, step.stepped) if step else own
        return CaseSetup(own, own.cases[0], folder)

    if isinstance(results[0], Contact):
        return _contact(results[0], study, setup)
    if isinstance(results[0], Probability):
        return _monte_carlo([r for r in results if isinstance(r, Probability)], study, setup)

    def change(at: int, step: Step) -> tuple[float | None, None]:
        before, after = results[at], run_case(setup(study, step))[at]
        assert isinstance(before, Separation) and isinstance(after, Separation)
        if before.separation_m is None or after.separation_m is None:
            return None, None
        return after.separation_m - before.separation_m, None

    return change


def on_curve(result: Probability) -> bool:
    """Whether the probability is far enough from 0 and 1 to show what an input does."""
    shares = result.curve[1]
    return bool(len(shares) and 5 * shares[-1] <= result.probability <= 0.99)


Setup = Callable[[Study, Step | None], CaseSetup]


def _contact(result: Contact, study: Study, setup: Setup) -> Change:
    """The ratio of two short runs on the result's channel, applied to the full run's figure."""
    per_s = sum(one.all_per_s * len(one.frames) for one in result.traffic.values())
    short_s = max(result.simulated_s * _SHORT_SHARE, _SHORT_BURSTS / max(per_s, 1), 3600)
    for_hits_s = 3600 * _MANY_HITS / (result.hits_per_hour or math.inf)
    short_s = max(short_s, min(for_hits_s, result.simulated_s * _LONGEST_SHARE))
    case = replace(
        study.cases[0], duration_s=min(short_s, result.simulated_s), compare_wanted_at=None
    )
    if result.receiver:
        case = replace(case, channel_hz=result.channel_hz, channels_hz=(result.channel_hz,))
    short, full_s = replace(study, cases=(case,)), result.speech_lost_s_per_hour or 0.0

    @cache
    def run(step: Step | None, half: tuple[str, bool] | None = None) -> Contact:
        setting = setup(short, step)
        setting.half = half
        (found,) = run_case(setting)
        assert isinstance(found, Contact)
        return found

    def change(_: int, step: Step) -> tuple[float | None, float | None]:
        before, name = run(None), str(step.path[1]) if len(step.path) > 1 else ""
        if not (before_s := before.speech_lost_s_per_hour):
            return None, None
        # A disc that follows from the density holds the same draws at half of it.
        if step.effect == (SENDERS, name) and not _grows(study, name, step):
            runs, chance_s = [run(None, (name, half)) for half in (False, True)], None
        else:
            runs, chance_s = [run(step)], None
            if not _paired(before, runs[0], step):
                ends = [one.speech_lost_s_per_hour_95 or (0, 0) for one in (before, runs[0])]
                chance_s = math.hypot(*((high - low) / 2 for low, high in ends)) * full_s / before_s
        after_s = sum(one.speech_lost_s_per_hour or 0 for one in runs) / len(runs)
        change_s = min(full_s * after_s / before_s, 3600) - full_s
        low, high = before.speech_lost_s_per_hour_95 or (0, 0)
        if chance_s is None and (doubt := (high - low) / before_s) > _STEADY:
            chance_s = abs(change_s) * doubt / (1 + doubt)
        return change_s, chance_s

    return change


def _grows(study: Study, name: str, step: Step) -> bool:
    return step.path[-1] == "density_per_km2" and study.stations[name].radius_m is None


def _paired(before: Contact, after: Contact, step: Step) -> bool:
    """Whether the two runs drew the same transmissions."""
    rates = [
        [(one.devices, one.transmissions_per_hour, one.span_s) for one in run.traffic.values()]
        for run in (before, after)
    ]
    return step.path[-1] != "devices_per_vehicle" and np.allclose(rates[0], rates[1], 1e-9, 0)


def _monte_carlo(results: list[Probability], study: Study, setup: Setup) -> Change:
    trials, names = min(study.trials, _SHORT_TRIALS), list(dict.fromkeys(study.cases[0].interferer))
    scene, limits, _, counted_dbm = prepared(setup(study, None))
    drawn_mw = np.array([population_mw(scene, at, trials, study.seed) for at in range(len(names))])
    gains = 10 ** (np.array(counted_dbm) / 10)

    @cache
    def pairs_dbm(step: Step) -> tuple[np.ndarray, np.ndarray]:
        """The levels before and after, for each limit. Only what the step touches is redrawn."""
        own = names.index(step.path[1]) if step.path[1:] and step.path[1] in names else None
        if own is not None and step.effect == (LEVEL, names[own]):
            lower = np.where(np.arange(len(names)) == own, 10 ** (-STEP_DB / 10), 1)
            return summed_dbm(gains @ drawn_mw), summed_dbm(gains * lower @ drawn_mw)
        new, new_limits, _, new_dbm = prepared(setup(study, step))
        before_mw, after_mw = np.tile(drawn_mw, 2), np.tile(drawn_mw, 2)
        alone = own is not None and names[own] != study.cases[0].victim
        touched = [own or 0] if alone else range(len(names))
        for at in () if str(step.path[-1]).endswith(_ONLY_COUNTED) else touched:
            first_mw = population_mw(new, at, trials, study.seed)
            after_mw[at], old = np.tile(first_mw, 2), scene.populations[at]
            halved = math.isclose(2 * new.populations[at].count, old.count)
            same_ground = new.populations[at].radius_m == old.radius_m
            thinned = step.effect == (SENDERS, names[at]) or step.path[-1] == "count"
            if thinned and halved and same_ground and (old.devices or old.count > 1):
                # Two halves make the whole, so each shares its draws with it.
                second_mw = population_mw(new, at, trials, study.seed, again=True)
                after_mw[at, trials:] = second_mw
                before_mw[at] = np.tile(first_mw + second_mw, 2)
        moved_db = [[b.dbm - a.dbm] for a, b in zip(limits, new_limits, strict=True)]
        after_dbm = summed_dbm(10 ** ((np.array(new_dbm) - moved_db) / 10) @ after_mw)
        return summed_dbm(gains @ before_mw), after_dbm

    def change(at: int, step: Step) -> tuple[float | None, None]:
        if step.effect == ALL_LEVELS:
            return _worth(results[at], -STEP_DB), None
        before, after = (np.sort(levels[at]) for levels in pairs_dbm(step))
        return _between(results[at], before, after, study.criterion), None

    return change


def _between(
    result: Probability, before_dbm: np.ndarray, after_dbm: np.ndarray, criterion: float
) -> float | None:
    """The change from two short runs' sorted levels.

    Where few trials cross the limit, it comes from the dB by which the levels move. That is a mean
    over many quantiles, and so far steadier than the count.
    """
    share = max(result.probability, 0.01) if on_curve(result) else criterion
    reach = min(share, 1 - share) / 2
    first, last = (int((1 - share + by) * len(before_dbm)) for by in (-reach, reach))
    near = np.array([before_dbm[first : last + 1], after_dbm[first : last + 1]])
    silent = near.min() < NO_INTERFERENCE_DBM + 1
    if on_curve(result) and (silent or result.probability * _SHORT_TRIALS >= _MANY_HITS):
        before, after = (np.mean(one > result.limit_dbm) for one in (before_dbm, after_dbm))
        if not before:
            return None
        return min(float(after / before) * result.probability, 1) - result.probability
    return None if silent else _worth(result, float(np.diff(near, axis=0).mean()))


def _worth(result: Probability, shift_db: float) -> float | None:
    """What a shift of all levels does, by the full run's distribution."""
    if abs(shift_db) < 0.005:
        return None
    if not on_curve(result):
        return shift_db
    levels_dbm, shares = result.curve
    limits_dbm = result.limit_dbm - np.array([0, shift_db])
    now, then = np.exp(np.interp(limits_dbm, levels_dbm, np.log(shares), right=-np.inf))
    return float(then - now)
