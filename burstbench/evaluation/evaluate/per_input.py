"""Evaluates one recording or device file: analysis, rule check, D/U, merit and distances."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from burstbench.analysis.analysis import analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.result import Analysis
from burstbench.analysis.selection import choose, replayable
from burstbench.capture.source import IqSource
from burstbench.compliance.check import check_analysed
from burstbench.compliance.result import CheckResult
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.device import Device
from burstbench.configs.receiver import AnyReceiver
from burstbench.configs.rule import Rule
from burstbench.errors import InputError
from burstbench.evaluation.du.du import DuResult, DuSettings, required_du
from burstbench.evaluation.evaluate.antenna_correction import antenna_correction
from burstbench.evaluation.evaluate.device_table import HarmSettings, StatedFigures
from burstbench.evaluation.evaluate.distances import (
    Distances,
    DistanceSettings,
    Radiated,
    distances,
    radiated_by_device,
    radiated_in_recording,
)
from burstbench.evaluation.evaluate.speech_harm import SpeechHarm, repetition_of, speech_harm
from burstbench.evaluation.merit.merit import MeritResult, MeritSettings, merit
from burstbench.evaluation.noise_ranking import NoiseReversal, noise_reversals
from burstbench.progress import Progress
from burstbench.replay.interferer.built import SyntheticInterferer, from_named
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.selection import interferer_from


@dataclass(frozen=True, kw_only=True)
class EvaluationPlan:
    """What is asked of every input."""

    receivers: tuple[AnyReceiver, ...]
    bursts: Sequence[int] | None
    emitter: int | None
    detection: AnalysisSettings | None
    du_settings: DuSettings | None
    merit_settings: MeritSettings | None
    rule: Rule | None
    check_settings: CheckSettings | None
    distance_settings: DistanceSettings | None
    harm_settings: HarmSettings | None


@dataclass(frozen=True)
class EvaluationInput:
    """A recording, a marked stretch of one, or a device file."""

    path: str
    given: IqSource | Device | str
    sha256: Mapping[str, str]
    notes: Mapping[str, str]
    stated: StatedFigures = StatedFigures()
    """Its own figures, in place of the plan's."""


@dataclass(frozen=True, kw_only=True)
class Harm:
    """One device's required D/U, merit, distances and speech lost, for one receiver."""

    du: DuResult
    merit: MeritResult
    distances: Distances | None
    speech: SpeechHarm


@dataclass(frozen=True, kw_only=True)
class Evaluated:
    """The results for one input. `du` to `speech` are for the first receiver."""

    path: str
    analysis: Analysis | None
    """None for a device file, which is in `device`."""
    du: DuResult
    merit: MeritResult
    check: CheckResult | None = None
    distances: Distances | None = None
    other_receivers: tuple[Harm, ...] = ()
    device: Device | None = None
    sha256: Mapping[str, str] = field(default_factory=dict)
    page: str | None = None
    """Its own report, relative to a batch's folder."""
    speech: SpeechHarm
    hangs_on_noise_figure: tuple[NoiseReversal, ...] = field(init=False)
    """The pairs of receivers whose order could change if they had the same noise figure."""

    def __post_init__(self) -> None:
        by_level = noise_reversals([harm.du for harm in self.harms])
        by_merit = noise_reversals([harm.merit for harm in self.harms])
        object.__setattr__(self, "hangs_on_noise_figure", by_level + by_merit)

    @property
    def harms(self) -> tuple[Harm, ...]:
        first = Harm(du=self.du, merit=self.merit, distances=self.distances, speech=self.speech)
        return first, *self.other_receivers

    @property
    def emitter(self) -> Emitter | None:
        """The one replayed; of bursts chosen from several, that of the first."""
        if not self.analysis:
            return None
        first = self.analysis.bursts[self.du.interferer.bursts[0] - 1]
        return self.analysis.emitters[first.emitter - 1]

    @property
    def notes(self) -> Mapping[str, str]:
        return self.analysis.setup if self.analysis else {}


@dataclass(frozen=True, kw_only=True)
class SkippedInput:
    """An input that could not be evaluated, and why."""

    path: str
    reason: str
    device: str | None = None
    point: str | None = None


def skipped(one: EvaluationInput, reason: str) -> SkippedInput:
    return SkippedInput(
        path=one.path, reason=reason, device=one.notes.get("dut"), point=one.notes.get("point")
    )


def evaluate_one(one: EvaluationInput, plan: EvaluationPlan, progress: Progress) -> Evaluated:
    """Analyses one input once, and measures its harm to each of the plan's receivers."""
    plan = _with_stated(plan, one.stated)
    analysis = device = checked = None
    interferer: Interferer
    if isinstance(one.given, Device | str | os.PathLike):
        if plan.rule or plan.bursts or plan.emitter:
            raise InputError(
                f"{one.path} is a device file, which has no bursts to choose or to check against a "
                "rule. Leave out --rule, --bursts and --emitter, or give a recording."
            )
        interferer = from_named(one.given)
        device = interferer.device
        radiated = radiated_by_device(device, plan.distance_settings)
    else:
        source = replayable(one.given)
        table = plan.check_settings.table if plan.check_settings else None
        given = plan.detection or AnalysisSettings()
        tabled = antenna_correction(source.info, given, table, needed=plan.rule is None)
        analysis = analyze(source, tabled.detection, for_plot=True, progress=progress)
        analysis = replace(analysis, warnings=(*analysis.warnings, *tabled.warnings))
        interferer = interferer_from(source, analysis, plan.bursts, emitter=plan.emitter)
        # The EIRP is the highest that was seen, in whichever transmission.
        own = choose(analysis, plan.bursts, plan.emitter).burst_numbers
        radiated = radiated_in_recording(analysis, own, plan.distance_settings)
        if plan.rule:
            settings = plan.check_settings or CheckSettings()
            checked = check_analysed(
                source,
                replace(analysis, settings=tabled.for_check(analysis.settings)),
                plan.rule,
                settings,
                plan.bursts,
                progress,
                emitter=plan.emitter,
            )
    first, *others = (_harm(interferer, each, plan, radiated, progress) for each in plan.receivers)
    return Evaluated(
        path=one.path,
        analysis=analysis,
        du=first.du,
        merit=first.merit,
        check=checked,
        distances=first.distances,
        speech=first.speech,
        other_receivers=tuple(others),
        device=device,
        sha256=one.sha256,
    )


def _with_stated(plan: EvaluationPlan, stated: StatedFigures) -> EvaluationPlan:
    own = {key: value for key, value in vars(stated).items() if value is not None}
    if (eirp_dbm := own.pop("eirp_dbm", None)) is not None:
        apart = replace(plan.distance_settings or DistanceSettings(), eirp_dbm=eirp_dbm)
        plan = replace(plan, distance_settings=apart)
    return replace(plan, harm_settings=replace(plan.harm_settings or HarmSettings(), **own))


def _harm(
    interferer: Interferer,
    receiver: AnyReceiver,
    plan: EvaluationPlan,
    radiated: Radiated | None,
    progress: Progress,
) -> Harm:
    asked, period_s = plan.harm_settings or HarmSettings(), interferer.sending.period_s
    repetition = repetition_of(
        interferer.frames, period_s, not isinstance(interferer, SyntheticInterferer), asked
    )
    du = required_du(interferer, plan.du_settings, receiver=receiver, progress=progress)
    graded = merit(interferer, plan.merit_settings, receiver=receiver, progress=progress)
    settings = plan.distance_settings or DistanceSettings()
    apart = distances(radiated, du, graded, settings) if radiated else None
    speech = speech_harm(graded, interferer.frames, repetition, apart, asked)
    return Harm(du=du, merit=graded, distances=apart, speech=speech)
