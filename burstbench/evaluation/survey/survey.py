"""`survey`: one pass of a radio across a range, with the device sending, off or receiving."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from burstbench.capture.level_scale import calibrated_db, check_same_radio, same_radio
from burstbench.capture.passband import usable_share
from burstbench.capture.radios.clock import SETTLE_S
from burstbench.capture.radios.radio import Radio, Tuning
from burstbench.capture.source import SourceInfo, Warn, describe_gains
from burstbench.configs.calibration import Calibration
from burstbench.errors import InputError
from burstbench.evaluation.survey.listening import is_heard, learn_rhythm, take_step
from burstbench.evaluation.survey.survey_file import Rhythm, Setup, State, Survey, Take
from burstbench.progress import Progress, no_progress
from burstbench.result import Result
from burstbench.units import counted, format_hz, format_seconds, require_between

Range = tuple[float, float]
Open = Callable[[Tuning], AbstractContextManager[Radio]]
NOT_SENT = "The device may not have sent during this step. Resume the survey."
CANNOT_TUNE = "The radio cannot tune there. Use a spectrum analyser's trace."
_STEP_SHARE = 0.9
_WIDEST_WINDOW_HZ = 1e6
_MOST_STEPS = 50_000
_RTL_TCP_HZ = (24e6, 1766e6)  # The server does not say when its tuner fails to lock.
_LESS_GAIN_DB = {"LNA": 8.0, "TUNER": 10.0}


@dataclass(frozen=True, kw_only=True)
class SurveySettings:
    ranges_hz: Sequence[Range]
    state: State = "sending"
    listen_s: float = 10.0
    """How long the device is watched to learn its rhythm, and waited for if it stops."""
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
class Skipped:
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
    skipped: tuple[Skipped, ...]
    passes: tuple[State, ...]
    """Those that the file has."""
    rhythm: Rhythm
    setup: Setup
    warnings: tuple[str, ...]


def survey(
    path: Path,
    open_radio: Open,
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
        file = (
            _checked(earlier, radio.info) if earlier else Survey(path, _setup(radio.info, settings))
        )
        plan = _plan(file.setup, settings)
        rhythm = _begin(radio, file, tuning.frequency_hz or 0, settings, tell)
    walk = _Walk(file, open_radio, tuning, rhythm, settings)
    plan += walk.at_less_gain(plan, warnings)
    left = [t for t in plan if (old := file.takes.get(t.key)) is None or old.problem]
    each_s = (rhythm.dwell_s + SETTLE_S) * (2 if settings.state == "sending" else 1)
    tell(f"{counted(len(left), 'step')} to go, for up to {math.ceil(len(left) * each_s / 60)} min.")
    for done, blank in enumerate(left, 1):
        walk.step(blank)
        progress(f"Surveying, device {settings.state}", done, len(left))
    takes = [file.takes[blank.key] for blank in plan]
    return SurveyResult(
        path=str(path),
        state=settings.state,
        ranges_hz=tuple(settings.ranges_hz),
        steps=len(plan),
        taken=sum(not take.problem for take in takes),
        resumed=len(plan) - len(left),
        skipped=tuple(_skipped(takes, file.setup.step_hz)),
        passes=tuple(dict.fromkeys(take.state for take in file.takes.values())),
        rhythm=rhythm,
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


def _setup(info: SourceInfo, settings: SurveySettings) -> Setup:
    if settings.calibration:
        check_same_radio(settings.calibration, info)
    usable_hz = usable_share(info) * info.sample_rate_hz / 2
    return Setup(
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


def _checked(earlier: Survey, info: SourceInfo) -> Survey:
    setup = earlier.setup
    if not same_radio(setup.info(""), info) or setup.sample_rate_hz != info.sample_rate_hz:
        raise InputError(
            f"{earlier.path} was begun with {setup.device} at {describe_gains(setup.gains_db)} and "
            f"{format_hz(setup.sample_rate_hz, 'S/s')}. Go on with those, or start a new file."
        )
    return earlier


def _begin(
    radio: Radio, file: Survey, near_hz: float, settings: SurveySettings, tell: Warn
) -> Rhythm:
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
    rhythm = learn_rhythm(radio, near_hz, settings.listen_s)
    rhythm = replace(rhythm, dwell_s=max(rhythm.dwell_s, settings.dwell_s))
    file.add(rhythm)
    return rhythm


def _plan(setup: Setup, settings: SurveySettings) -> list[Take]:
    """Two steps see each frequency, and each window that touches a range is seen whole."""
    spans = [
        range(
            max(int((low_hz - _WIDEST_WINDOW_HZ) // setup.step_hz), 1),
            math.ceil((high_hz + _WIDEST_WINDOW_HZ) / setup.step_hz) + 1,
        )
        for low_hz, high_hz in settings.ranges_hz
    ]
    if sum(map(len, spans)) > _MOST_STEPS:
        raise InputError(f"That takes over {_MOST_STEPS:,} steps. Raise --rate, or narrow --range.")
    steps = sorted({step for span in spans for step in span})
    return [Take(state=settings.state, step=step, problem=CANNOT_TUNE) for step in steps]


@dataclass
class _Walk:
    file: Survey
    open_radio: Open
    tuning: Tuning
    rhythm: Rhythm
    settings: SurveySettings
    radio_answers: bool = False

    def at_less_gain(self, plan: Sequence[Take], warnings: list[str]) -> list[Take]:
        """Harmonics that the radio makes of the carrier stay put when it is retuned."""
        step_hz, carrier_hz = self.file.setup.step_hz, self.rhythm.carrier_hz
        at_harmonics = [
            blank
            for blank in plan
            if blank.state == "sending"
            and (order := round(blank.step * step_hz / carrier_hz)) > 1
            and abs(blank.step * step_hz - order * carrier_hz) <= step_hz
        ]
        if at_harmonics and not self._less_gain():
            warnings.append(
                "The gain cannot be lowered, so harmonics that the radio itself makes will be "
                "taken for the device's. Raise --gain, and add attenuation."
            )
        return [replace(t, less_gain_db=1.0) for t in at_harmonics if self._less_gain()]

    def step(self, blank: Take) -> None:
        take = self._taken(blank)
        if take.problem or blank.state != "sending" or self._heard(self.rhythm.dwell_s):
            self.file.add(take)
            return
        self.file.add(replace(take, most=(), mean=(), problem=NOT_SENT))
        if not self._heard(self.settings.listen_s):
            raise InputError(
                "The device has stopped sending, or grown weaker. Start it again, and run the "
                f"same command: it goes on from here. What was done is in {self.file.path}."
            )

    def _taken(self, blank: Take) -> Take:
        setup = self.file.setup
        center_hz = blank.step * setup.step_hz
        if setup.route == "rtl_tcp" and not _RTL_TCP_HZ[0] <= center_hz <= _RTL_TCP_HZ[1]:
            return blank
        gains_db = self._less_gain() if blank.less_gain_db else setup.gains_db
        with ExitStack() as stack:
            try:
                here = replace(
                    self.tuning, frequency_hz=center_hz, lo_offset_hz=0, gains_db=gains_db
                )
                radio = stack.enter_context(self.open_radio(here))
            except InputError:
                if not self.radio_answers:  # Or else it was unplugged, and this says so.
                    self.radio_answers = bool(stack.enter_context(self.open_radio(self.tuning)))
                return blank
            self.radio_answers = False
            less_db = sum(setup.gains_db.values()) - sum(radio.info.gains_db.values())
            mistuned = abs((radio.info.center_frequency_hz or 0) - center_hz) > 5e3
            if mistuned or (less_db > 1) != bool(blank.less_gain_db):
                return blank
            less_db = round(less_db, 2) if blank.less_gain_db else 0
            return take_step(radio, self.rhythm, replace(blank, less_gain_db=less_db))

    def _heard(self, wait_s: float) -> bool:
        with self.open_radio(self.tuning) as radio:
            return is_heard(radio, self.rhythm, wait_s)

    def _less_gain(self) -> dict[str, float]:
        """Of the first stage, which is where a strong carrier does its harm. Empty if too low."""
        gains_db = self.file.setup.gains_db
        name = next((n for n in gains_db if n.upper() in _LESS_GAIN_DB), next(iter(gains_db), ""))
        lower_db = gains_db.get(name, 0) - _LESS_GAIN_DB.get(name.upper(), 10)
        return gains_db | {name: lower_db} if lower_db >= 0 else {}


def _skipped(takes: Sequence[Take], step_hz: float) -> Iterator[Skipped]:
    numbered = enumerate(take for take in takes if take.problem)
    for (_, why), run in groupby(numbered, lambda one: (one[1].step - one[0], one[1].problem)):
        steps = [take.step for _, take in run]
        yield Skipped((steps[0] - 1) * step_hz, (steps[-1] + 1) * step_hz, why)


def _uncalibrated(setup: Setup, takes: Sequence[Take]) -> Iterator[str]:
    at_hz = np.array([take.step * setup.step_hz for take in takes if not take.problem])
    if not setup.calibration:
        yield "The survey holds no calibration. Give check a --calibration."
    elif count := int(np.isnan(calibrated_db(setup.calibration, at_hz)[0]).sum()):
        yield (
            f"The calibration does not reach {counted(count, 'step')}, which check will call "
            "untested. Extend it with calibrate --add, and give it to check as --calibration."
        )
