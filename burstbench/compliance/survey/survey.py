"""`survey`: plans and runs one sweep, with the device sending, off or receiving."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from burstbench.capture.level_scale import calibrated_db, check_same_radio, same_radio
from burstbench.capture.passband import usable_share
from burstbench.capture.radios.drop_detection import SETTLE_S
from burstbench.capture.radios.radio import Radio, Tuning
from burstbench.capture.source import Warn, describe_gains
from burstbench.compliance.survey.measurements import is_heard, learn_repetition
from burstbench.compliance.survey.stepping import (
    CANNOT_TUNE,
    WIDEST_WINDOW_HZ,
    RadioOpener,
    SurveyStepper,
)
from burstbench.compliance.survey.survey_file import (
    State,
    Survey,
    SurveyRepetition,
    SurveySetup,
    SurveyStep,
    spans_hz,
)
from burstbench.configs.calibration import Calibration
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress
from burstbench.result import Result
from burstbench.units import counted, format_hz, format_seconds, require_between

Range = tuple[float, float]
_STEP_SHARE = 0.9
_MOST_STEPS = 50_000


@dataclass(frozen=True, kw_only=True)
class SurveySettings:
    """What one pass covers, and the calibration and path that a new survey file stores."""

    ranges_hz: Sequence[Range]
    """With the device off, the steps of the earlier passes are taken as well as these."""
    state: State = "sending"
    listen_s: float = 10.0
    """How long the device is watched to learn its repetition, and waited for if it stops."""
    dwell_s: float = 0.0
    """The least time on each step."""
    calibration: Calibration | None = None
    path: Mapping[str, float] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_between("The time to listen", self.listen_s, 0.2, 3600, "s")
        require_between("The dwell", self.dwell_s, 0, 600, "s")
        for low_hz, high_hz in self.ranges_hz:
            require_between("The start of a range", low_hz, 9e3, 1e11, "Hz")
            require_between("The end of a range", high_hz, low_hz + 1, 1e11, "Hz")


@dataclass(frozen=True)
class SkippedRange:
    """A frequency range that the pass could not measure."""

    low_hz: float
    high_hz: float
    why: str


@dataclass(frozen=True, kw_only=True)
class SurveyResult(Result):
    """One pass. `steps` are all that its ranges need, and `taken` those now in the file."""

    path: str
    state: State
    ranges_hz: tuple[Range, ...]
    steps: int
    taken: int
    resumed: int
    """Of those taken, how many the file held already."""
    skipped: tuple[SkippedRange, ...]
    passes: tuple[State, ...]
    """Those that the file has."""
    rhythm: SurveyRepetition
    setup: SurveySetup
    warnings: tuple[str, ...]


def survey(
    path: Path,
    open_radio: RadioOpener,
    tuning: Tuning,
    settings: SurveySettings,
    progress: Progress = no_progress,
    tell: Warn = lambda text: None,
) -> SurveyResult:
    """Adds to the file the steps that it lacks. `tuning` is for the device's own frequency."""
    earlier = Survey.read(path) if path.exists() else None
    if not (earlier and earlier.rhythm) and settings.state != "sending":
        raise InputError(f"{path} has no pass with the device sending. Make that one first.")
    tuning = _as_before(tuning, earlier) if earlier else tuning
    with open_radio(tuning) as radio:
        if radio.info.synthetic or not radio.info.device:
            raise InputError("A survey needs a radio that can be tuned. Give one as --device.")
        warnings = list(radio.warnings)
        file = _checked(earlier, radio) if earlier else Survey(path, _setup(radio, settings))
        stored = file.setup.calibration, file.setup.path
        if (settings.calibration or stored[0], settings.path or stored[1]) != stored:
            warnings.append(
                "The survey keeps its first calibration and path. To use others, give them to "
                "burstbench check."
            )
        plan, ranges_hz = _plan(file, settings)
        repetition = _begin(radio, file, tuning.frequency_hz or 0, settings, tell)
    stepper = SurveyStepper(file, open_radio, tuning, repetition, settings.listen_s)
    plan = [*stepper.at_less_gain(plan), *plan]
    left = [t for t in plan if (old := file.takes.get(t.key)) is None or not old.trusted]
    if any(blank.less_gain_db for blank in left):
        stepper.learn_gain_step(radio.gain_spans_db, warnings)
    each_s = (repetition.dwell_s + SETTLE_S) * (2 if settings.state == "sending" else 1)
    tell(f"{counted(len(left), 'step')} to go, for up to {math.ceil(len(left) * each_s / 60)} min.")
    for done, blank in enumerate(left, 1):
        stepper.step(blank)
        progress(f"Surveying, device {settings.state}", done, len(left))
    takes = [file.takes[blank.key] for blank in plan]
    return SurveyResult(
        path=str(path),
        state=settings.state,
        ranges_hz=ranges_hz,
        steps=len(plan),
        taken=sum(not take.problem for take in takes),
        resumed=len(plan) - len(left),
        skipped=tuple(_skipped(takes, file.setup.step_hz)),
        passes=tuple(dict.fromkeys(take.state for take in file.takes.values())),
        rhythm=repetition,
        setup=file.setup,
        warnings=(*warnings, *_uncalibrated(file.setup, takes)),
    )


def _as_before(tuning: Tuning, earlier: Survey) -> Tuning:
    setup = earlier.setup
    return replace(
        tuning,
        frequency_hz=earlier.rhythm.carrier_hz if earlier.rhythm else tuning.frequency_hz,
        gains_db=tuning.gains_db or setup.gains_db,
        sample_rate_hz=tuning.sample_rate_hz or setup.sample_rate_hz,
        ppm=setup.ppm,
    )


def _usable_hz(radio: Radio) -> float:
    """How far from its centre the radio's filter reaches."""
    known_hz = usable_share(radio.info) * radio.info.sample_rate_hz
    return min(known_hz, radio.filter_hz or known_hz) / 2


def _setup(radio: Radio, settings: SurveySettings) -> SurveySetup:
    info, usable_hz = radio.info, _usable_hz(radio)
    if _STEP_SHARE * usable_hz < 1e4:
        raise InputError(f"The radio passes only {format_hz(2 * usable_hz)}. Raise --rate.")
    if settings.calibration:
        check_same_radio(settings.calibration, info)
    return SurveySetup(
        device=info.device or "",
        route=info.route,
        gains_db=dict(info.gains_db),
        sample_rate_hz=info.sample_rate_hz,
        usable_hz=usable_hz,
        step_hz=_STEP_SHARE * usable_hz // 1e4 * 1e4,
        ppm=info.ppm,
        calibration=settings.calibration,
        path=dict(settings.path),
        notes=dict(settings.notes),
        started=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
    )


def _checked(earlier: Survey, radio: Radio) -> Survey:
    setup, info = earlier.setup, radio.info
    if not same_radio(setup.info(""), info) or setup.sample_rate_hz != info.sample_rate_hz:
        raise InputError(
            f"{earlier.path} was begun with {setup.device} through {setup.route}, at "
            f"{describe_gains(setup.gains_db)} and {format_hz(setup.sample_rate_hz, 'S/s')}. Go on "
            "with those, or start a new file."
        )
    if setup.step_hz > _usable_hz(radio):
        raise InputError(
            f"The steps of {earlier.path} are wider than the radio's filter. Start a new file."
        )
    return earlier


def _begin(
    radio: Radio, file: Survey, near_hz: float, settings: SurveySettings, tell: Warn
) -> SurveyRepetition:
    """Makes sure that the device is doing what this pass is for."""
    if settings.state != "sending":
        assert file.rhythm
        if is_heard(radio, file.rhythm, 2 * file.rhythm.dwell_s):
            raise InputError(
                f"Something still sends on {format_hz(near_hz)}. Stop the device's transmitter; "
                "if that is done, what the survey heard was not the device."
            )
        return replace(file.rhythm, dwell_s=max(file.rhythm.dwell_s, settings.dwell_s))
    tell(f"Listening for {format_seconds(settings.listen_s)} to learn how the device sends.")
    repetition = learn_repetition(radio, near_hz, settings.listen_s)
    repetition = replace(repetition, dwell_s=max(repetition.dwell_s, settings.dwell_s))
    file.add(repetition)
    return repetition


def _plan(file: Survey, settings: SurveySettings) -> tuple[list[SurveyStep], tuple[Range, ...]]:
    """The steps, and the ranges that they are for.

    Two steps see each frequency, and each window that touches a range is seen whole.
    """
    setup, ranges_hz = file.setup, tuple(settings.ranges_hz)
    spans = [
        range(
            max(int((low_hz - WIDEST_WINDOW_HZ) // setup.step_hz), 1),
            math.ceil((high_hz + WIDEST_WINDOW_HZ) / setup.step_hz) + 1,
        )
        for low_hz, high_hz in settings.ranges_hz
    ]
    if sum(map(len, spans)) > _MOST_STEPS:
        raise InputError(f"That takes over {_MOST_STEPS:,} steps. Raise --rate, or narrow --range.")
    steps = {step for span in spans for step in span}
    earlier = {take.step for take in file.takes.values() if take.state != "off"}
    if settings.state == "off" and not earlier <= steps:
        steps |= earlier
        ranges_hz = tuple(spans_hz(sorted(steps), setup.step_hz))
    if not steps:
        raise InputError(f"{file.path} has no steps to repeat. Resume its first pass.")
    blanks = [SurveyStep(state=settings.state, step=n, problem=CANNOT_TUNE) for n in sorted(steps)]
    return blanks, ranges_hz


def _skipped(takes: Sequence[SurveyStep], step_hz: float) -> Iterator[SkippedRange]:
    numbered = enumerate(take for take in takes if take.problem)
    for (_, why), run in groupby(numbered, lambda one: (one[1].step - one[0], one[1].problem)):
        steps = [take.step for _, take in run]
        yield SkippedRange((steps[0] - 1) * step_hz, (steps[-1] + 1) * step_hz, why)


def _uncalibrated(setup: SurveySetup, takes: Sequence[SurveyStep]) -> Iterator[str]:
    at_hz = np.array([take.step * setup.step_hz for take in takes if not take.problem])
    if not setup.calibration:
        yield "The survey holds no calibration. Give check a --calibration."
    elif count := int(np.isnan(calibrated_db(setup.calibration, at_hz)[0]).sum()):
        yield (
            f"The calibration does not reach {counted(count, 'step')}, which check will call "
            "untested. Extend it with calibrate --add, and give it to check as --calibration."
        )
