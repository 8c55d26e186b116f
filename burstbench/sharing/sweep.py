"""Expands a study's lists into single cases, and refuses a sweep that is too much work."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.configs.lists import KeyPath, dotted, with_value
from burstbench.configs.study import MOST_SWEPT_CASES, Study, Sweep, varied
from burstbench.errors import InputError
from burstbench.sharing.bearing import bears_on
from burstbench.sharing.case_setup import CaseSetup, case_name
from burstbench.sharing.contact.simulation import Simulation
from burstbench.sharing.contact.traffic import CONTACT_S
from burstbench.sharing.probability import prepared
from burstbench.units import format_hz

_MOST_CONTACT_CASES = 100
_MOST_WORK = {"monte-carlo": 1e9, "contact": 2e8}
_WORK_IS = {
    "monte-carlo": "draws (trials times interferers). Lower trials",
    "contact": "bursts. Lower duration_s",
}
_LEAST_BURSTS = 200  # A quiet contact still takes about as long as one with this many.


@dataclass(frozen=True, kw_only=True)
class SingleCase:
    """One case with one value from each of its lists, as a study that holds nothing else."""

    study: Study
    number: int
    """Of the case in the file, from 0."""
    values: dict[str, float]
    name: str
    """Without the swept values."""
    label: str
    """The swept values that the case's own name does not show."""

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            values = "".join(f", {key} = {value:.10g}" for key, value in self.values.items())
            raise InputError(
                f"{self.study.name}, case {self.number + 1}{values}: {error}"
            ) from None


def single_cases(study: Study, folder: Path) -> list[SingleCase]:
    """Each case, once for every combination of the lists that bear on it."""
    lists = [
        [sweep for sweep in study.sweeps if bears_on(study, number, sweep.path)]
        for number in range(len(study.cases))
    ]
    counts = [math.prod(len(sweep.values) for sweep in own) if own else 0 for own in lists]
    contacts = sum(n for n, case in zip(counts, study.cases, strict=True) if case.kind == "contact")
    for count, most, noun in (
        (sum(counts), MOST_SWEPT_CASES, "cases"),
        (contacts, _MOST_CONTACT_CASES, "contact cases"),
    ):
        if count > most:
            raise InputError(
                f"{study.name}: its lists give {count:,} {noun}, and the limit is {most}. Every "
                "combination is run, so shorten the lists or split the study."
            )
    singles = [one for number, own in enumerate(lists) for one in _combined(study, number, own)]
    _check_work([single for single in singles if single.values], folder)
    return singles


def short_key(key: str) -> str:
    """A dotted key for a reader who knows the case: fob.height_m, or wanted_dbm."""
    first, _, rest = key.partition(".")
    return {"stations": rest, "cases": rest.partition(".")[2]}.get(first, key)


def value_text(key: str, value: float) -> str:
    if key.endswith("_hz") and round(value, -2) == value:
        return format_hz(value)
    return f"{value:.10g}"


def _combined(study: Study, number: int, lists: list[Sweep]) -> Iterator[SingleCase]:
    case = study.cases[number]
    first = replace(study, cases=(case,), sweeps=())
    own = {str(s.path[2]): s for s in lists if s.path[0] == "cases" and len(s.path) == 3}
    # A case without a name is named after some of its figures already.
    named = {
        key: None
        for key, sweep in own.items()
        if not case.name
        and case_name(with_value(case, (key,), sweep.values[-1])) != case_name(case)
    }
    shown = {dotted(own[key].path) for key in named}
    name = case.name or case_name(replace(case, **named))  # type: ignore[arg-type]
    for chosen in itertools.product(*(sweep.values for sweep in lists)):
        single, values = first, {}
        for sweep, value in zip(lists, chosen, strict=True):
            single = varied(single, _in_single(sweep.path), value, study.name)
            values[dotted(sweep.path)] = value
        label = "".join(
            f", {short_key(key)}={value_text(key, value)}"
            for key, value in values.items()
            if key not in shown
        )
        yield SingleCase(study=single, number=number, values=values, name=name, label=label)


def _in_single(path: KeyPath) -> KeyPath:
    return ("cases", 0, *path[2:]) if path[0] == "cases" else path


def _check_work(singles: list[SingleCase], folder: Path) -> None:
    """Setting each case up also finds most values that it cannot take, before any has run."""
    totals = dict.fromkeys(_MOST_WORK, 0.0)
    for single in singles:
        if (case := single.study.cases[0]).kind not in totals:
            continue
        with single.named_in_errors():
            totals[case.kind] += _work(CaseSetup(single.study, case, folder))
        if totals[case.kind] > _MOST_WORK[case.kind]:
            raise InputError(
                f"{single.study.name}: the swept cases together need over "
                f"{_MOST_WORK[case.kind]:,.0f} {_WORK_IS[case.kind]}, or shorten the lists."
            )


def _work(setting: CaseSetup) -> float:
    if setting.case.kind == "contact":
        run = Simulation(setting)
        traffic = [source.traffic for source in run.sources.values()]
        bursts = CONTACT_S * sum(one.all_per_s * len(one.frames) for one in traffic)
        return run.contacts * max(bursts, _LEAST_BURSTS)
    crowds = prepared(setting)[0].populations
    return setting.study.trials * sum(math.ceil(crowd.count) for crowd in crowds)
