"""`evaluate`: bursts, required D/U and merit of each recording."""

from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.capture.recordings import PathLike
from burstbench.capture.source import Source
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.configs.rule import Rule, load_rule
from burstbench.errors import InputError
from burstbench.evaluation.analysis.analysis import Analysis, analyze
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.check.check import CheckResult, check_analysed
from burstbench.evaluation.check.context import CheckSettings
from burstbench.evaluation.du.du import DuResult, DuSettings, required_du
from burstbench.evaluation.evaluate.distances import (
    Distances,
    DistanceSettings,
    distances,
    require_eirp,
)
from burstbench.evaluation.merit.merit import MeritResult, MeritSettings, merit
from burstbench.evaluation.selection import interferer_from, replayable, require_bursts
from burstbench.progress import Progress, no_progress, staged
from burstbench.replay.modes.table import ReceiverLike, load_receiver
from burstbench.replay.speech import load_speech
from burstbench.result import Result
from burstbench.units import require_between

MAX_RECORDINGS = 50


@dataclass(frozen=True, kw_only=True)
class Evaluated:
    path: str
    analysis: Analysis
    du: DuResult
    merit: MeritResult
    check: CheckResult | None = None
    distances: Distances | None = None


@dataclass(frozen=True)
class Evaluation(Result):
    recordings: tuple[Evaluated, ...]


def evaluate(
    recordings: Source | PathLike | Sequence[Source | PathLike],
    *,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    du_settings: DuSettings | None = None,
    merit_settings: MeritSettings | None = None,
    rule: Rule | PathLike | None = None,
    check_settings: CheckSettings | None = None,
    distance_settings: DistanceSettings | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """The main job. `write_report` turns the result into HTML, JSON and CSV.

    A `rule` adds a check against it, and `distance_settings` add separation distances.
    """
    several = isinstance(recordings, Sequence) and not isinstance(recordings, str)
    given: Sequence[Source | PathLike] = recordings if several else [recordings]  # type: ignore[assignment,list-item]
    require_between("The number of recordings", len(given), 1, MAX_RECORDINGS)
    if bursts and len(given) > 1:
        raise InputError("Burst numbers belong to one recording. Give one, or leave out --bursts.")
    # Whatever is wrong with the input shows before the long steps begin.
    receiver, rule = load_receiver(receiver), None if rule is None else load_rule(rule)
    load_speech(merit_settings.speech if merit_settings else ())
    sources = [replayable(recording) for recording in given]
    analyses = [
        require_bursts(analyze(source, detection, for_plot=True, progress=progress))
        for source in sources
    ]
    if distance_settings:
        for analysis in analyses:
            require_eirp(analysis, distance_settings)
    results = []
    for number, (source, analysis) in enumerate(zip(sources, analyses, strict=True), 1):
        own = staged(progress, f", {number} of {len(sources)}" * (len(sources) > 1))
        settings = check_settings or CheckSettings()
        checked = check_analysed(source, analysis, rule, settings, bursts, own) if rule else None
        interferer = interferer_from(source, analysis, bursts)
        du = required_du(interferer, du_settings, receiver=receiver, progress=own)
        graded = merit(interferer, merit_settings, receiver=receiver, progress=own)
        apart = distances(analysis, du, graded, distance_settings) if distance_settings else None
        results.append(
            Evaluated(
                path=analysis.path,
                analysis=analysis,
                du=du,
                merit=graded,
                check=checked,
                distances=apart,
            )
        )
    return Evaluation(tuple(results))
