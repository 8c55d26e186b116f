"""`listen fit`: a merit mapping fitted to a panel's ratings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.errors import InputError
from burstbench.evaluation.listening.plan import load_plan
from burstbench.evaluation.listening.results import MIN_LISTENERS, listening_results
from burstbench.evaluation.merit.fit import Rated, fit_mapping, rms
from burstbench.evaluation.merit.grade import Damage, grade
from burstbench.units import counted

MIN_CONDITIONS = 8
_MIN_SPAN = 1.0


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """The new mapping, and the RMS errors in grades of two baselines."""

    mapping: MeritMapping
    packaged_error: float
    constant_error: float
    """Of always answering the mean of the other conditions."""
    warnings: tuple[str, ...]


def refit(folders: Sequence[Path], name: str, keep_flagged: bool = False) -> FitResult:
    """Fits a mapping to the mean grades of these tests.

    The error is cross-validated by leaving out one condition at a time.
    """
    damages: list[Damage] = []
    left_out = 0
    grades, warnings, panel = [], list[str](), set[str]()
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        result = listening_results(folder, keep_flagged=keep_flagged)
        warnings += result.warnings
        left_out += sum(one.flagged and not keep_flagged for one in result.listeners)
        panel |= {one.name for one in result.listeners if keep_flagged or not one.flagged}
        for condition, heard in zip(load_plan(folder).conditions, result.conditions, strict=True):
            enough = heard.merit and heard.merit.listeners >= MIN_LISTENERS
            if heard.kind == "test" and condition.damage and heard.merit and enough:
                damages.append(condition.damage)
                grades.append(heard.merit.mean)
    if len(grades) < MIN_CONDITIONS:
        raise InputError(
            f"Too few ratings: a fit needs {MIN_CONDITIONS} conditions that {MIN_LISTENERS} "
            f"listeners have graded, and there are {len(grades)}. Add listeners, or another test."
            + f" {left_out} misjudged the hidden control clips, and count only with "
            "--keep-flagged." * bool(left_out)
        )
    if max(grades) - min(grades) < _MIN_SPAN:
        raise InputError(
            f"The mean grades span only {max(grades) - min(grades):.1f}, too little to fit. Add a "
            "test with a wider range of D/U."
        )
    source = f"Fitted to the grades of {counted(len(panel), 'listener')}"
    rated = [Rated(d, g, at) for at, (d, g) in enumerate(zip(damages, grades, strict=True))]
    mapping, _ = fit_mapping(rated, name, source)
    default = load_mapping()
    packaged = rms([grade(d, default) - g for d, g in zip(damages, grades, strict=True)])
    constant = float(np.std(grades)) * len(grades) / (len(grades) - 1)
    if (mapping.cross_validated_error or 0) > min(packaged, constant):
        warnings.append("On conditions left out, the new mapping is no improvement.")
    return FitResult(
        mapping=mapping,
        packaged_error=round(packaged, 2),
        constant_error=round(constant, 2),
        warnings=tuple(warnings),
    )
