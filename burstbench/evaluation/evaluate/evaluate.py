"""`evaluate`: bursts, required D/U, merit and distances of each recording."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.digest import sha256_of
from burstbench.capture.marked_parts import split_by_marks
from burstbench.capture.recordings import PathLike, as_source, find_recordings
from burstbench.capture.source import IqSource
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.device import Device, names_device
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.configs.rule import Rule, load_rule
from burstbench.errors import InputError, WrongType, require_kind
from burstbench.evaluation.comparison import Comparison
from burstbench.evaluation.du.du import DuSettings
from burstbench.evaluation.evaluate.device_table import HarmSettings, read_device_table, row_for
from burstbench.evaluation.evaluate.distances import DistanceSettings
from burstbench.evaluation.evaluate.path_loss_fit import PathLossFit, fit_path_loss
from burstbench.evaluation.evaluate.per_input import (
    Evaluated,
    EvaluationInput,
    EvaluationPlan,
    SkippedInput,
    evaluate_one,
    skipped,
)
from burstbench.evaluation.evaluate.ranking import Ranking, rank
from burstbench.evaluation.evaluate.summary import SummaryRow, summarise
from burstbench.evaluation.merit.merit import MeritSettings
from burstbench.evaluation.receivers import load_receivers
from burstbench.progress import Progress, no_progress, with_stage_suffix
from burstbench.replay.modes.table import ReceiverLike
from burstbench.replay.speech import load_speech
from burstbench.result import Result
from burstbench.text import listed, short_names
from burstbench.units import require_between

MAX_RECORDINGS = 2000
_SETTINGS = {
    "detection": AnalysisSettings,
    "du_settings": DuSettings,
    "merit_settings": MeritSettings,
    "check_settings": CheckSettings,
    "distance_settings": DistanceSettings,
    "harm_settings": HarmSettings,
}

Given = IqSource | Device | PathLike


@dataclass(frozen=True)
class Evaluation(Result):
    """The harm that each device does, and from how far.

    Attributes:
        recordings: one for each recording, marked stretch of one, or device file. Each has its
            `path`, `analysis` (an Analysis), `du` (a DuResult), `merit` (a MeritResult), `check`
            (with a rule), `speech` (what it costs by the transmission, by the hour and at given
            distances) and `distances` (in metres, where the EIRP is known). With several
            receivers these are for the first, and `other_receivers` has the rest.
        skipped: the `path` and `reason` of those that could not be evaluated.
        victims: in the demo, one device against every packaged receiver.
        summary: a row for each device, point and receiver, which `to_frame()` gives too.
        path_loss: level against distance, for each device that was measured at several.
        ranking: the `devices` by the speech that they cost, and the `worst` if one stands apart.
        warnings: about the inputs together. Each recording has its own.
    """

    recordings: tuple[Evaluated, ...]
    skipped: tuple[SkippedInput, ...] = ()
    victims: Comparison | None = None
    warnings: tuple[str, ...] = ()
    summary: tuple[SummaryRow, ...] = field(init=False)
    path_loss: tuple[PathLossFit, ...] = field(init=False)
    ranking: Ranking = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", summarise(self.recordings, self.skipped))
        object.__setattr__(self, "path_loss", fit_path_loss(self.recordings))
        object.__setattr__(self, "ranking", rank(self.summary))


def evaluate(
    recordings: Given | Sequence[Given],
    *,
    receiver: ReceiverLike | Sequence[ReceiverLike] = DEFAULT_RECEIVER,
    bursts: Sequence[int] | None = None,
    emitter: int | None = None,
    detection: AnalysisSettings | None = None,
    du_settings: DuSettings | None = None,
    merit_settings: MeritSettings | None = None,
    rule: Rule | PathLike | None = None,
    check_settings: CheckSettings | None = None,
    distance_settings: DistanceSettings | None = None,
    harm_settings: HarmSettings | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """The main job: `analyze`, `required_du` and `merit` on each input's main emitter.

    `recordings` are recordings, folders of them, or device files. A recording with marks counts
    once for each device and point. One that cannot be evaluated goes into `skipped`, and it is
    an InputError only if all do. `emitter` or `bursts`, numbered as by `analyze`, choose what is
    replayed. `receiver` may be a list. A `rule` adds a check against it. Separation distances are
    given wherever the EIRP is known: from `distance_settings`, a calibrated recording at a known
    distance, or the device file. `harm_settings` say how often the devices send, and at which
    distances to give the merit. `write_report` turns the result into HTML, JSON and CSV.
    """
    plan = plan_for(
        receiver,
        bursts,
        rule,
        emitter=emitter,
        detection=detection,
        du_settings=du_settings,
        merit_settings=merit_settings,
        check_settings=check_settings,
        distance_settings=distance_settings,
        harm_settings=harm_settings,
    )
    inputs, warnings = with_device_table(inputs_for(recordings, plan), plan)
    return replace(evaluate_in_turn(inputs, plan, progress), warnings=warnings)


def plan_for(
    receiver: ReceiverLike | Sequence[ReceiverLike] = (),
    bursts: Sequence[int] | None = None,
    rule: Rule | PathLike | None = None,
    emitter: int | None = None,
    **settings: Any,
) -> EvaluationPlan:
    """The checked settings for every input.

    Whatever is wrong with the settings shows before the long steps begin.
    """
    for name, kind in _SETTINGS.items():
        require_kind(name, settings.setdefault(name, None), kind)
    plan = EvaluationPlan(
        receivers=load_receivers(receiver),
        bursts=None if bursts is None else tuple(bursts) or None,
        rule=None if rule is None else load_rule(rule),
        emitter=emitter,
        **settings,
    )
    load_speech(plan.merit_settings.speech if plan.merit_settings else ())
    if plan.check_settings:
        _ = plan.check_settings.table  # Read once, and kept.
    return plan


def inputs_for(
    recordings: Given | Sequence[Given],
    plan: EvaluationPlan,
    opened: Callable[[Any], Any] = lambda x: x,
) -> list[EvaluationInput | SkippedInput]:
    """One input for each recording, marked stretch or device file. Folders are searched.

    `opened` applies the command line's overrides to a path.
    """
    several = isinstance(recordings, Sequence) and not isinstance(recordings, str)
    found: list[Any] = []
    for given in cast(Sequence[Any], recordings if several else [recordings]):
        is_folder = isinstance(given, str | os.PathLike) and os.path.isdir(given)
        found += find_recordings([given]) if is_folder else [given]
    require_between("The number of recordings", len(found), 1, MAX_RECORDINGS)
    if plan.bursts and len(found) > 1:
        raise InputError("Burst numbers belong to one recording. Give one, or leave out --bursts.")
    inputs: list[EvaluationInput | SkippedInput] = []
    for given in found:
        try:
            inputs += _inputs(opened(given), whole=bool(plan.bursts))
        except WrongType:
            raise
        except InputError as error:
            inputs.append(SkippedInput(path=str(given), reason=str(error)))
    require_between("The number of marked parts", len(inputs), 1, MAX_RECORDINGS)
    return inputs


def with_device_table(
    inputs: Sequence[EvaluationInput | SkippedInput], plan: EvaluationPlan
) -> tuple[list[EvaluationInput | SkippedInput], tuple[str, ...]]:
    """Each input with its row of the plan's table of devices, and warnings where none matches."""
    if not (path := plan.harm_settings and plan.harm_settings.devices):
        return list(inputs), ()
    table = read_device_table(path)
    marked = [
        one.notes.get("dut") if isinstance(one, EvaluationInput) else one.device for one in inputs
    ]
    rows = [row_for(table, one.path, name) for one, name in zip(inputs, marked, strict=True)]
    names = short_names([one.path for one in inputs])
    unlisted = [
        mark or name
        for one, mark, name, row in zip(inputs, marked, names, rows, strict=True)
        if row is None and isinstance(one, EvaluationInput)
    ]
    if not any(rows) and unlisted:
        raise InputError(
            f"No row of {path} names an input. Name each by its file or its marked device, such "
            f"as {unlisted[0]}."
        )
    unused = [name for name in table if name not in rows]
    warnings = [f"{path} has no row for {listed(unlisted)}."] * bool(unlisted)
    warnings += [f"In {path}, no input is called {listed(unused)}."] * bool(unused)
    return [
        replace(one, stated=table[row]) if row and isinstance(one, EvaluationInput) else one
        for one, row in zip(inputs, rows, strict=True)
    ], tuple(warnings)


def _inputs(given: Any, whole: bool) -> list[EvaluationInput]:
    if isinstance(given, Device):
        return [EvaluationInput(given.name, given, {}, {})]
    if names_device(given):
        return [EvaluationInput(os.fspath(given), os.fspath(given), sha256_of(given), {})]
    source = as_source(given)
    hashes = sha256_of(source.info.name)
    parts = [source] if whole else split_by_marks(source)
    return [EvaluationInput(part.info.name, part, hashes, part.info.notes) for part in parts]


def evaluate_in_turn(
    inputs: Sequence[EvaluationInput | SkippedInput], plan: EvaluationPlan, progress: Progress
) -> Evaluation:
    """Evaluates the inputs one after another. One that fails is listed as skipped."""

    def outcome(number: int, one: EvaluationInput) -> Evaluated | SkippedInput:
        own = with_stage_suffix(progress, f", {number} of {len(inputs)}" * (len(inputs) > 1))
        try:
            return evaluate_one(one, plan, own)
        except InputError as error:
            return skipped(one, str(error))

    return evaluation_of(
        one if isinstance(one, SkippedInput) else outcome(number, one)
        for number, one in enumerate(inputs, 1)
    )


def evaluation_of(outcomes: Iterable[Evaluated | SkippedInput]) -> Evaluation:
    """The Evaluation of these outcomes. It is an InputError if all were skipped."""
    every = list(outcomes)
    done = tuple(one for one in every if isinstance(one, Evaluated))
    failed = tuple(one for one in every if isinstance(one, SkippedInput))
    if not done:
        lead = f"None of the {len(failed)} inputs could be evaluated. The first: "
        raise InputError(lead * (len(failed) > 1) + failed[0].reason)
    return Evaluation(done, failed)
