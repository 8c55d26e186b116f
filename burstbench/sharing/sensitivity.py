"""One-at-a-time sensitivity: the three inputs that move a case's result most."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from burstbench.configs.lists import dotted
from burstbench.configs.study import Study
from burstbench.errors import InputError
from burstbench.sharing.probability import Probability
from burstbench.sharing.review import Influence
from burstbench.sharing.run_case import CaseResult, main_figure
from burstbench.sharing.short_runs import Change, changes_for, on_curve
from burstbench.sharing.steps import Step, steps_of
from burstbench.units import significant

_NAMED = 3
_LEAST_TRIALS = 1000  # With fewer, the ranking would be chance.


def with_sensitivity(
    results: Sequence[CaseResult], study: Study, number: int, folder: Path
) -> list[CaseResult]:
    """`study` holds only the case of these results, which is at position `number` in its file."""
    if isinstance(results[0], Probability) and study.trials < _LEAST_TRIALS:
        return list(results)
    change = changes_for(list(results), study, folder)
    return [
        replace(result, sensitivity=_strongest(result, at, study, change, number))
        for at, result in enumerate(results)
    ]


def _strongest(
    result: CaseResult, at: int, study: Study, change_of: Change, number: int
) -> tuple[Influence, ...]:
    figure = main_figure(result)
    if isinstance(result, Probability) and not on_curve(result):
        figure = "required_improvement_db"
    if getattr(result, figure) is None:
        return ()
    alike: dict[Hashable, list[Step]] = {}
    for step in steps_of(study, getattr(result, "mechanism", None)):
        alike.setdefault(step.effect, []).append(step)
    found = []
    for group in alike.values():
        try:
            change, chance = change_of(at, group[0])
        except InputError:  # The step leaves the range that the input or the case allows.
            continue
        if change and abs(change) > (chance or 0):
            found.append((float(f"{change:.3g}"), chance and significant(chance, 2), group))
    # No input gets its place by chance.
    found = sorted(found, key=lambda one: (one[1] or 0) - abs(one[0]))[:_NAMED]
    for change, chance, group in list(found):  # Where few inputs differ, equal ones stand apart.
        while len(found) < _NAMED and len(group) > 1:
            found.append((change, chance, [group.pop(1)]))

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
            chance_95=chance,
            same_as=tuple(f"{key(other)} {other.text}" for other in others),
        )
        for change, chance, (step, *others) in sorted(found, key=lambda one: -abs(one[0]))
    )
