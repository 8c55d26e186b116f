"""Retunes the radio for each step of a survey, and confirms that the device still sends."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace

from burstbench.capture.radios.radio import Radio, Tuning
from burstbench.compliance.survey.gain_step import Gains, GainStep, measure_gain_step
from burstbench.compliance.survey.measurements import carrier_level_dbfs, is_heard, measure_step
from burstbench.compliance.survey.survey_file import (
    NO_GAIN_STEP,
    Survey,
    SurveyRepetition,
    SurveyStep,
)
from burstbench.errors import InputError

RadioOpener = Callable[[Tuning], AbstractContextManager[Radio]]
NOT_SENT = "The device may not have sent during this step. Resume the survey."
CANNOT_TUNE = "The radio cannot tune there. Use a spectrum analyser's trace."
WIDEST_WINDOW_HZ = 1e6
_RTL_TCP_HZ = (24e6, 1766e6)  # The server does not say when its tuner fails to lock.


@dataclass
class SurveyStepper:
    """Measures steps and adds them to the survey file. `tuning` is on the device's carrier."""

    file: Survey
    open_radio: RadioOpener
    tuning: Tuning
    repetition: SurveyRepetition
    wait_s: float
    """How long a device that has stopped is waited for."""
    _radio_answers: bool = False
    _gain_step: GainStep | None = None
    _lower_in_force: Gains | None = None

    def at_less_gain(self, plan: Sequence[SurveyStep]) -> list[SurveyStep]:
        """Extra steps at reduced gain around each harmonic, to test for overload of the radio.

        Harmonics that the radio itself makes of the carrier stay put when it is retuned.
        """
        step_hz, carrier_hz = self.file.setup.step_hz, self.repetition.carrier_hz
        return [
            replace(blank, less_gain_db=1.0)  # Until it is measured.
            for blank in plan
            if blank.state == "sending"
            and (order := round(blank.step * step_hz / carrier_hz)) > 1
            and abs(blank.step * step_hz - order * carrier_hz)
            <= step_hz + _reach_hz(order * carrier_hz)
        ]

    def learn_gain_step(
        self, spans: Mapping[str, tuple[float, float]], warnings: list[str]
    ) -> None:
        """Must come before the steps at reduced gain, which otherwise test nothing."""
        usual = self.file.setup.gains_db
        self._gain_step = measure_gain_step(usual, spans, self._carrier_dbfs, warnings)

    def step(self, blank: SurveyStep) -> None:
        """Measures and stores one step. It does not count if the device is not heard afterwards."""
        take = self._measure(blank)
        if take.problem or blank.state != "sending" or self._heard(self.repetition.dwell_s):
            self.file.add(take)
            return
        self.file.add(replace(take, most=(), mean=(), problem=NOT_SENT))
        if not self._heard(self.wait_s):
            raise InputError(
                "The device has stopped sending, or grown weaker. Start it again, and run the "
                f"same command: it goes on from here. What was done is in {self.file.path}."
            )

    def _measure(self, blank: SurveyStep) -> SurveyStep:
        setup = self.file.setup
        center_hz = blank.step * setup.step_hz
        if setup.route == "rtl_tcp" and not _RTL_TCP_HZ[0] <= center_hz <= _RTL_TCP_HZ[1]:
            return blank
        gains_db: Gains = setup.gains_db
        in_force = gains_db
        if blank.less_gain_db:
            if not self._gain_step:
                return replace(blank, problem=NO_GAIN_STEP)
            gains_db, in_force = self._gain_step.gains, self._lower_in_force or {}
            blank = replace(blank, less_gain_db=self._gain_step.step_db, gain_measured=True)
        with ExitStack() as stack:
            try:
                here = replace(
                    self.tuning, frequency_hz=center_hz, lo_offset_hz=0, gains_db=gains_db
                )
                radio = stack.enter_context(self.open_radio(here))
            except InputError:
                if not self._radio_answers:  # Or else it was unplugged, and this says so.
                    self._radio_answers = bool(stack.enter_context(self.open_radio(self.tuning)))
                return blank
            self._radio_answers = False
            mistuned = abs((radio.info.center_frequency_hz or 0) - center_hz) > 5e3
            if mistuned or not _same_settings(radio.info.gains_db, in_force):
                return blank
            return measure_step(radio, self.repetition, blank)

    def _carrier_dbfs(self, gains_db: Gains) -> float | None:
        with self.open_radio(replace(self.tuning, gains_db=gains_db)) as radio:
            if gains_db != self.file.setup.gains_db:  # A tuner takes the nearest step that it has.
                self._lower_in_force = radio.info.gains_db
            return carrier_level_dbfs(radio, self.repetition)

    def _heard(self, wait_s: float) -> bool:
        with self.open_radio(self.tuning) as radio:
            return is_heard(radio, self.repetition, wait_s)


def _same_settings(one: Gains, other: Gains) -> bool:
    return one.keys() == other.keys() and all(abs(one[name] - other[name]) < 0.5 for name in one)


def _reach_hz(harmonic_hz: float) -> float:
    """A little more than the usual reference bandwidth there."""
    return 1.2 * WIDEST_WINDOW_HZ if harmonic_hz > 1e9 else 300e3
