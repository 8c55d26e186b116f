"""One-at-a-time sensitivity: the three inputs that move a case's result most."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from burstbench.configs.lists import dotted, with_value
from burstbench.configs.study import Study
from burstbench.errors import InputError
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.monte_carlo import NO_INTERFERENCE_DBM
from burstbench.sharing.probability import Probability
from burstbench.sharing.review import Influence
from burstbench.sharing.run_case import CaseResult, main_figure, run_case
from burstbench.sharing.steps import ALL_LEVELS, STEP_DB, Step, steps_of

_NAMED = 3
_SHORT_TRIALS = 4000
_SHORT_SHARE, _SHORT_BURSTS = 1 / 24, 3e4
_LEAST_HITS = 50

Run = Callable[[Step | None], CaseResult]
"""The short run with this step, or with none."""


def with_sensitivity(
    results: Sequence[CaseResult], study: Study, number: int, folder: Path
) -> list[CaseResult]:
    """`study` holds only the case of these results, which is at position `number` in its file."""
    short = _shortened(study, results[0])
    runs: dict[object, Sequence[CaseResult]] = {None: results} if short is study else {}

    def ranked(at: int, result: CaseResult) -> CaseResult:
        def run(step: Step | None) -> CaseResult:
            if (key := step and step.path) not in runs:
                varied = with_value(short, step.path, step.stepped) if step else short
                runs[key] = run_case(CaseSetup(varied, varied.cases[0], folder))
            return runs[key][at]

        steps = steps_of(study, getattr(result, "mechanism", None))
        return replace(result, sensitivity=_strongest(result, steps, run, study.criterion, number))

    return [ranked(at, result) for at, result in enumerate(results)]


def _shortened(study: Study, result: CaseResult) -> Study:
    """With fewer trials, or for a shorter time on the result's own channel. The seed stays."""
    if isinstance(result, Probability) and study.trials > _SHORT_TRIALS:
        return replace(study, trials=_SHORT_TRIALS)
    if not isinstance(result, Contact):
        return study
    per_s = sum(one.all_per_s * len(one.frames) for one in result.traffic.values())
    short_s = max(result.simulated_s * _SHORT_SHARE, _SHORT_BURSTS / max(per_s, 1), 3600)
    case = replace(
        study.cases[0], duration_s=min(short_s, result.simulated_s), compare_wanted_at=None
    )
    if result.receiver:
        case = replace(case, channel_hz=result.channel_hz, channels_hz=(result.channel_hz,))
    return replace(study, cases=(case,))


def _strongest(
    result: CaseResult, steps: list[Step], run: Run, criterion: float, number: int
) -> tuple[Influence, ...]:
    figure = main_figure(result)
    if isinstance(result, Probability) and not _on_curve(result):
        figure = "required_improvement_db"
    if getattr(result, figure) is None:
        return ()
    alike: dict[Hashable, list[Step]] = {}
    for step in steps:
        alike.setdefault(step.effect, []).append(step)
    changes = []
    for group in alike.values():
        try:
            change = _change(result, figure, group[0], run, criterion)
        except InputError:  # The step leaves the range that the input or the case allows.
            continue
        if change:
            changes.append((float(f"{change:.3g}"), group))
    changes.sort(key=lambda pair: -abs(pair[0]))
    del changes[_NAMED:]
    for change, group in list(changes):  # Where few inputs differ, equal ones are named apart.
        while len(changes) < _NAMED and len(group) > 1:
            changes.append((change, [group.pop(1)]))

    def key(step: Step) -> str:
        return dotted(("cases", number, *step.path[2:]) if step.path[0] == "cases" else step.path)

    return tuple(
        Influence(
            input=key(step),
            step=step.text,
            value=step.value,
            stepped_value=float(f"{step.stepped:.12g}"),
            figure=figure,
            change=change,
            same_as=tuple(f"{key(other)} {other.text}" for other in others),
        )
        for change, (step, *others) in sorted(changes, key=lambda pair: -abs(pair[0]))
    )


def _change(
    result: CaseResult, figure: str, step: Step, run: Run, criterion: float
) -> float | None:
    if isinstance(result, Probability):
        return _monte_carlo_change(result, figure, step, run, criterion)
    return _in_proportion(*(getattr(one, figure) for one in (result, run(None), run(step))))


def _in_proportion(full: float, before: float, after: float | None) -> float | None:
    """The short runs' ratio cancels most of the chance that they share."""
    if after is None:
        return None
    return full * (after / before - 1) if before else after if not full else None


def _on_curve(result: Probability) -> bool:
    """Whether the probability is far enough from 0 and 1 to show what an input does."""
    shares = result.curve[1]
    return bool(len(shares) and 5 * shares[-1] <= result.probability <= 0.99)


def _monte_carlo_change(
    result: Probability, figure: str, step: Step, run: Run, criterion: float
) -> float | None:
    """The short runs give the dB by which the levels move, and the full run what that is worth.

    That shift is a mean over many quantiles, and so far steadier than a count of the few trials
    that cross the limit.
    """
    by_probability = figure == "probability"
    shift_db = -STEP_DB
    if step.effect != ALL_LEVELS:
        before, after = run(None), run(step)
        assert isinstance(before, Probability) and isinstance(after, Probability)
        shares = before.curve[1]
        share = max(result.probability, 0.01) if by_probability else criterion
        near = np.abs(np.log(shares / (1 - shares) * (1 - share) / share)) < 0.7
        pair_dbm = np.array([before.curve[0][near], after.curve[0][near]])
        many = by_probability and result.probability * _SHORT_TRIALS >= 8 * _LEAST_HITS
        if many or not near.any() or pair_dbm.min() < NO_INTERFERENCE_DBM + 1:
            if not by_probability:
                ends = before.required_improvement_db, after.required_improvement_db
                return None if ends[0] is None or ends[1] is None else ends[1] - ends[0]
            change = _in_proportion(result.probability, before.probability, after.probability)
            return change and min(change, 1 - result.probability)
        shift_db = float(np.diff(pair_dbm, axis=0).mean()) - (after.limit_dbm - before.limit_dbm)
    if abs(shift_db) < 0.005:
        return None
    if not by_probability:
        return shift_db
    levels_dbm, shares = result.curve
    limits_dbm = result.limit_dbm - np.array([0, shift_db])
    now, then = np.exp(np.interp(limits_dbm, levels_dbm, np.log(shares), right=-np.inf))
    return float(then - now)
