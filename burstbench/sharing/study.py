"""`study`: separation distances, the probability of interference, and simulated contacts."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.capture.recordings import PathLike
from burstbench.configs.study import MOST_TRIALS, Study, load_study
from burstbench.progress import Progress, no_progress
from burstbench.result import Result
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.review import SweepPoint
from burstbench.sharing.run_case import CaseResult as CaseResult
from burstbench.sharing.run_case import main_figure, run_case
from burstbench.sharing.sensitivity import with_sensitivity
from burstbench.sharing.sweep import single_cases
from burstbench.units import require_between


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

    A list in the file gives a case for each value, which the case names in `swept`; `sweep` is the
    table of them. A case's `sensitivity` has the three inputs that move it most.
    Every case has `link_budgets`, one for each interferer, with `lines` from EIRP to margin.
    """

    name: str
    cases: tuple[CaseResult, ...]
    study: Study
    inputs: tuple[str, ...] = ()
    sweep: tuple[SweepPoint, ...] = ()


def study(
    name_or_file: Study | PathLike,
    *,
    trials: int | None = None,
    seed: int | None = None,
    sensitivity: bool = True,
    progress: Progress = no_progress,
) -> StudyResult:
    """How far interferers must stay from a victim, and how often they harm it.

    `name_or_file` is a preset, such as "mic-433", or a TOML file (see docs/studies.md). Files that
    a study names are looked for beside it. `trials`, for each Monte Carlo case, and `seed` replace
    the study's own. `sensitivity=False` saves the time of ranking each case's inputs.

    >>> round(study("mic-920", trials=100).cases[1].separation_m, -1)
    770.0
    """
    loaded = load_study(name_or_file)
    folder = Path() if isinstance(name_or_file, Study) else Path(name_or_file).parent
    if trials is not None:
        loaded = replace(loaded, trials=int(require_between("--trials", trials, 100, MOST_TRIALS)))
    if seed is not None:
        loaded = replace(loaded, seed=int(require_between("The seed", seed, 0, 2**62)))
    given: dict[object, int | None] = {("trials",): trials, ("seed",): seed}
    loaded = replace(loaded, sweeps=tuple(s for s in loaded.sweeps if given.get(s.path) is None))
    singles = single_cases(loaded, folder)
    cases: list[CaseResult] = []
    sweep = []
    for done, single in enumerate(singles, 1):
        with single.named_in_errors():
            setting = CaseSetup(single.study, single.study.cases[0], folder)
            setting.name += single.label
            results = run_case(setting, progress)
            if sensitivity:
                results = with_sensitivity(results, single.study, single.number, folder)
        cases += [replace(result, swept=single.values) for result in results]
        sweep += [
            SweepPoint(
                case=single.number + 1,
                name=result.name.replace(setting.name, single.name, 1),
                values=single.values,
                figure=main_figure(result),
                result=getattr(result, main_figure(result)),
            )
            for result in results
            if single.values
        ]
        progress("Study", done, len(singles))
    return StudyResult(
        name=loaded.name,
        cases=tuple(cases),
        study=loaded,
        inputs=_inputs(name_or_file, loaded, folder),
        sweep=tuple(sweep),
    )


def _inputs(name_or_file: Study | PathLike, loaded: Study, folder: Path) -> tuple[str, ...]:
    names = [case.pattern for case in loaded.cases]
    for station in loaded.stations.values():
        names += [station.eirp_from, station.limit_from, station.harm_from, station.pattern]
    paths = [folder / name for name in names if name]
    own = [] if isinstance(name_or_file, Study) else [Path(name_or_file)]
    return tuple(dict.fromkeys(str(path) for path in (*own, *paths) if os.path.isfile(path)))
