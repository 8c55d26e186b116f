"""Retunes the radio for each step of a survey, and confirms that the device still sends."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace

from burstbench.capture.radios.radio import Radio, Tuning
from burstbench.compliance.survey.measurements import is_heard, measure_step
from burstbench.compliance.survey.survey_file import Survey, SurveyRepetition, SurveyStep
from burstbench.errors import InputError

RadioOpener = Callable[[Tuning], AbstractContextManager[Radio]]
NOT_SENT = "The device may not have sent during this step. Resume the survey."
CANNOT_TUNE = "The radio cannot tune there. Use a spectrum analyser's trace."
WIDEST_WINDOW_HZ = 1e6
_RTL_TCP_HZ = (24e6, 1766e6)  # The server does not say when its tuner fails to lock.
_LESS_GAIN_DB = {"LNA": 8.0, "TUNER": 10.0}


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

    def at_less_gain(self, plan: Sequence[SurveyStep], warnings: list[str]) -> list[SurveyStep]:
        """Extra steps at reduced gain around each harmonic, to test for overload of the radio.

        Harmonics that the radio itself makes of the carrier stay put when it is retuned.
        """
        step_hz, carrier_hz = self.file.setup.step_hz, self.repetition.carrier_hz
        at_harmonics = [
            blank
            for blank in plan
            if blank.state == "sending"
            and (order := round(blank.step * step_hz / carrier_hz)) > 1
            and abs(blank.step * step_hz - order * carrier_hz)
            <= step_hz + _reach_hz(order * carrier_hz)
        ]
        if at_harmonics and not self._less_gain():
            warnings.append(
                "The gain cannot be lowered, so harmonics that the radio itself makes will be "
                "taken for the device's. Raise --gain, and add attenuation."
            )
        return [replace(t, less_gain_db=1.0) for t in at_harmonics if self._less_gain()]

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
        gains_db = self._less_gain() if blank.less_gain_db else setup.gains_db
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
            less_db = sum(setup.gains_db.values()) - sum(radio.info.gains_db.values())
            mistuned = abs((radio.info.center_frequency_hz or 0) - center_hz) > 5e3
            if mistuned or (less_db > 1) != bool(blank.less_gain_db):
                return blank
            less_db = round(less_db, 2) if blank.less_gain_db else 0
            return measure_step(radio, self.repetition, replace(blank, less_gain_db=less_db))

    def _heard(self, wait_s: float) -> bool:
        with self.open_radio(self.tuning) as radio:
            return is_heard(radio, self.repetition, wait_s)

    def _less_gain(self) -> dict[str, float]:
        """Of the first stage, which is where a strong carrier does its harm. Empty if too low."""
        gains_db = self.file.setup.gains_db
        name = next((n for n in gains_db if n.upper() in _LESS_GAIN_DB), next(iter(gains_db), ""))
        lower_db = gains_db.get(name, 0) - _LESS_GAIN_DB.get(name.upper(), 10)
        return gains_db | {name: lower_db} if lower_db >= 0 else {}


def _reach_hz(harmonic_hz: float) -> float:
    """A little more than the usual reference bandwidth there."""
    return 1.2 * WIDEST_WINDOW_HZ if harmonic_hz > 1e9 else 300e3
