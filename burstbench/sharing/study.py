"""`study`: separation distances, the probability of interference, and simulated contacts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.capture.recordings import PathLike
from burstbench.configs.study import MOST_TRIALS, Study, load_study
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress
from burstbench.result import Result
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.contact import Contact, contact
from burstbench.sharing.probability import Probability, probabilities
from burstbench.sharing.separation import Separation, exposure, separation
from burstbench.units import require_between

CaseResult = Separation | Probability | Contact


@dataclass(frozen=True, kw_only=True)
class StudyResult(Result):
    """A study's answers, in `cases`, in the order of its file.

    `study` is that file as it was read, and `inputs` are the files that it rests on.

    Each case has `name`, `kind` and `notes`. A victim with an in-band and a blocking limit gives
    two, told apart by `mechanism`.

    - A separation or exposure case has `separation_m`, the distance in metres beyond which the
      limit is kept, and `required_loss_db`, the path loss that this takes.
    - A Monte Carlo case has `probability`, the share of trials (0 to 1) in which the limit is
      exceeded, its `interval_95`, and `required_improvement_db`: by how much the interference must
      fall for that share to meet the study's criterion.
    - A contact case has `hits_per_hour`, `speech_lost_s_per_hour`, and `share_under_grade_4` and
      `share_under_grade_3`, the shares of 8 s stretches. Each has its 95% interval, as in
      `hits_per_hour_95`. They are for `channel_hz`, and `channels` has the same for every channel.
    """

    name: str
    cases: tuple[CaseResult, ...]
    study: Study
    inputs: tuple[str, ...] = ()


def study(
    name_or_file: Study | PathLike,
    *,
    trials: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> StudyResult:
    """How far interferers must stay from a victim, and how often they harm it.

    `name_or_file` is a preset, such as "mic-433", or a TOML file (see docs/studies.md). Files that
    a study names are looked for beside it. `trials`, for each Monte Carlo case, and `seed` replace
    the study's own.

    >>> round(study("mic-920", trials=100).cases[1].separation_m, -1)
    770.0
    """
    loaded = load_study(name_or_file)
    folder = Path() if isinstance(name_or_file, Study) else Path(name_or_file).parent
    if trials is not None:
        loaded = replace(loaded, trials=int(require_between("--trials", trials, 100, MOST_TRIALS)))
    if seed is not None:
        loaded = replace(loaded, seed=int(require_between("The seed", seed, 0, 2**62)))
    cases: list[CaseResult] = []
    for number, case in enumerate(loaded.cases, 1):
        try:
            cases += _results(CaseSetup(loaded, case, folder), progress)
        except InputError as error:
            raise InputError(f"{loaded.name}, case {number}: {error}") from None
        progress("Study", number, len(loaded.cases))
    inputs = _inputs(name_or_file, loaded, folder)
    return StudyResult(name=loaded.name, cases=tuple(cases), study=loaded, inputs=inputs)


def _results(setting: CaseSetup, progress: Progress) -> Sequence[CaseResult]:
    if setting.case.kind == "contact":
        return [contact(setting, progress)]
    if setting.case.kind == "exposure":
        return [exposure(setting)]
    if setting.case.kind == "monte-carlo":
        return probabilities(setting)
    return [separation(setting, limit) for limit in setting.limits()]


def _inputs(name_or_file: Study | PathLike, loaded: Study, folder: Path) -> tuple[str, ...]:
    names = [case.pattern for case in loaded.cases]
    for station in loaded.stations.values():
        names += [station.eirp_from, station.limit_from, station.harm_from, station.pattern]
    paths = [folder / name for name in names if name]
    own = [] if isinstance(name_or_file, Study) else [Path(name_or_file)]
    return tuple(dict.fromkeys(str(path) for path in (*own, *paths) if os.path.isfile(path)))
