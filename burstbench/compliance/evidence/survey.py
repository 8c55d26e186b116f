"""Levels in an emission mask's windows from a survey, less ambient signals and the SDR's spurs."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.level_scale import calibrated_db, check_same_radio
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.description import (
    NO_UNCERTAINTY,
    CheckInput,
    InputDescription,
    describe_clock,
    describe_levels,
    describe_radio,
)
from burstbench.compliance.evidence.reading import (
    NOISY,
    PARTLY_SEEN,
    MaskReading,
    reading_from_powers,
)
from burstbench.compliance.evidence.survey_spectrum import StitchedSpectra
from burstbench.compliance.mask import Mask, join_windows
from burstbench.compliance.settings import (
    CALIBRATED_PPM,
    MEASUREMENT_UNCERTAINTY_DB,
    UNCALIBRATED,
    UNCALIBRATED_PPM,
    CheckSettings,
)
from burstbench.compliance.survey.survey_file import NO_GAIN_STEP, SUFFIX, Survey, spans_hz
from burstbench.configs.rule import UnwantedEmissions
from burstbench.units import counted, format_seconds

_AMBIENT_SWING = 1.5
_GAIN_STEP_ERROR = 2.0  # The step is measured on the carrier, and used at its harmonics.
_UNSTEADY = "It differs between tunings or moments, so it may be the radio's own. Record it."
_NO_OFF = "There is no pass with the device off here. Run the survey again with --state off."
_AMBIENT = "A signal lies there with the device off too. Measure in a shielded room, or by cable."
_ONE_TUNING = "It was seen at only one tuning. Resume the survey, or record it."
_OVERLOAD = (
    "It falls by more than the gain was lowered, so the radio itself makes it. Add attenuation "
    "or a filter."
)
_ASSUMED = "The device kept its repetition through the whole survey, and listened when asked."
_OFF_SCALE = "The calibration or the antenna table does not reach this frequency. Extend it."


@dataclass(frozen=True, eq=False)
class SurveyEvidence:
    """A survey as an `EvidenceFile`."""

    survey: Survey
    detection: AnalysisSettings
    settings: CheckSettings
    folder_pattern: ClassVar[str | None] = f"*{SUFFIX}"

    @staticmethod
    def recognises(path: Path) -> bool:
        return path.suffix.lower() == SUFFIX

    @classmethod
    def load(
        cls, path: Path, detection: AnalysisSettings, settings: CheckSettings
    ) -> list["SurveyEvidence"]:
        return [cls(Survey.read(path), detection, settings)]

    @property
    def carrier_hz(self) -> float | None:
        return self.survey.rhythm.carrier_hz if self.survey.rhythm else None

    def reading(self, mask: Mask, dut: DeviceUnderTest) -> MaskReading | None:
        return _reading(self.survey, mask, dut, self.detection, self.settings)

    def describe(self) -> InputDescription:
        survey, settings = self.survey, self.settings
        setup, detection = survey.setup, _with_stored_setup(survey, self.detection)
        good = [take for take in survey.takes.values() if not take.problem]
        passes = ", ".join(
            f"{counted(sum(take.state == state for take in good), 'step')} with the device {state}"
            for state in dict.fromkeys(take.state for take in good)
        )
        dwell = f", {format_seconds(survey.rhythm.dwell_s)} each" if survey.rhythm and good else ""
        exact = settings.uncertainty_db is None and detection.dbm_offset_db is not None
        return InputDescription(
            listed=CheckInput(
                path=str(survey.path),
                role="survey",
                setup=(
                    f"{passes or 'No steps'}{dwell}, {describe_radio(setup.info(''))}, "
                    f"{settings.path(detection).words}. "
                    f"{describe_levels(detection, settings.uncertainty_db)} "
                    f"{describe_clock(setup.ppm)}"
                ),
                date=setup.started[:10],
                notes=setup.notes,
            ),
            warnings=[NO_UNCERTAINTY] * exact,
            assumption=_ASSUMED,
            uses_dbm_offset=True,
        )


def _reading(
    survey: Survey,
    mask: Mask,
    dut: DeviceUnderTest,
    detection: AnalysisSettings,
    settings: CheckSettings,
) -> MaskReading | None:
    """Bounds each window's level from the two stitched spectra, of the even and the odd steps.

    Either can pass a window. To fail, both must show more than with the device off.
    """
    setup, exempt_hz = survey.setup, dut.exempt_band_hz(mask.limit)
    state = "sending" if isinstance(mask.limit, UnwantedEmissions) else "receiving"
    takes = sorted(survey.takes.values(), key=lambda take: take.step)
    tried = [take for take in takes if take.state == state and not take.less_gain_db]
    if not tried:
        return None
    seen_hz = spans_hz([take.step for take in tried], setup.step_hz)
    windows = join_windows([mask.windows(span_hz) for span_hz in seen_hz])
    windows = windows[np.unique(windows.number, return_index=True)[1]]

    def tilings(of: str, less_gain: bool = False, problem: str = "") -> StitchedSpectra:
        wanted = of, less_gain, problem
        own = [
            take for take in takes if (take.state, bool(take.less_gain_db), take.problem) == wanted
        ]
        return StitchedSpectra(own, setup, windows, exempt_hz)

    # What the radio's clock may have moved over the edge of the device's own band.
    slack_hz = (UNCALIBRATED_PPM if setup.ppm is None else CALIBRATED_PPM) * 1e-6 * dut.carrier_hz
    on, off, lower = tilings(state), tilings("off"), tilings(state, less_gain=True)
    whole, off_whole, lower_whole = on.whole, off.whole, lower.whole
    unseen = ~whole.any(axis=0)

    def clearer(power: np.ndarray) -> np.ndarray:
        least = np.where(whole, power, np.inf).min(axis=0)
        return np.asarray(np.where(unseen, power.max(axis=0), least))

    mean, ambient = on.power("mean"), off.power("most")
    most, received = clearer(on.power("most", -slack_hz)), clearer(mean)
    excess = clearer(mean - off.power("mean"))
    inner = on.power("mean", slack_hz) - on.power("products")
    certain = np.where(off_whole, inner - _AMBIENT_SWING * ambient, 0).min(axis=0)
    again = (lower.power("mean") - lower.power("floor")) * _GAIN_STEP_ERROR
    overload = (lower_whole & (again < certain)).any(axis=0)
    reduced = [take for take in takes if take.state == state and take.less_gain_db]
    failed = {
        problem: tilings(state, True, problem).touched & ~lower_whole.any(axis=0)
        for problem in sorted({take.problem for take in reduced} - {""})
    }
    for which in failed.values():
        overload |= which & (certain > 0)
    # A step that was not measured can cast doubt on a failure, but cannot lower the upper bound.
    measured = replace(lower, takes=[take for take in lower.takes if take.trusted])
    measured_whole = measured.whole
    at_less_gain = np.where(measured_whole, measured.power("most") * _GAIN_STEP_ERROR, np.inf)
    most = np.minimum(most, at_less_gain.min(axis=0))
    only_noise = received < 2 * on.power("floor").max(axis=0)
    reading = reading_from_powers(
        windows,
        (
            certain * ~overload,
            np.minimum(np.where(excess > received / 3, excess, received), most),
            most,
        ),
        *_scale(survey, mask.limit.at, windows.middles_hz, detection, settings),
        [
            *((which & overload, problem) for problem, which in failed.items()),
            (overload & ~measured_whole.any(axis=0), NO_GAIN_STEP),
            (overload, _OVERLOAD),
            (only_noise, NOISY),
            (~whole.all(axis=0), _ONE_TUNING),
            (~off_whole.all(axis=0), _NO_OFF),
            (ambient.min(axis=0) > received / 4, _AMBIENT),
            (most > 2 * np.maximum(certain, 0), _UNSTEADY),
        ],
        file=str(survey.path),
        only_noise=only_noise,
        no_offset=_OFF_SCALE,
    )
    for problem in dict.fromkeys(take.problem for take in tried if take.problem):
        spoilt = unseen & tilings(state, problem=problem).touched
        reading = replace(reading, doubt=np.where(spoilt, np.array(problem, object), reading.doubt))
        reading = reading.incomplete_where(spoilt, problem)
    # A carrier that does not follow the gain may be compressing the radio.
    reading = reading.incomplete_where(failed.get(NO_GAIN_STEP, False), NO_GAIN_STEP)
    # Until it has been heard to stop, what the survey took for the device may be something else.
    never_off = not any(take.state == "off" for take in takes)
    return reading.incomplete_where(unseen, PARTLY_SEEN).incomplete_where(never_off, _NO_OFF)


def _with_stored_setup(survey: Survey, given: AnalysisSettings) -> AnalysisSettings:
    """The levels and path that were given, completed by those stored in the survey."""
    setup = survey.setup
    own = given.loaded_calibration or (
        None if given.dbm_offset_db is not None else setup.calibration
    )
    if own:
        check_same_radio(own, setup.info(str(survey.path)))
    path = {
        key: setup.path.get(key) if getattr(given, key) is None else getattr(given, key)
        for key in ("distance_m", "antenna_gain_dbi", "cable_loss_db")
    }
    return AnalysisSettings(calibration=own, dbm_offset_db=given.dbm_offset_db, **path)  # type: ignore[arg-type]


def _scale(
    survey: Survey, at: str, at_hz: np.ndarray, given: AnalysisSettings, settings: CheckSettings
) -> tuple[np.ndarray | str, np.ndarray]:
    detection = _with_stored_setup(survey, given)
    offset_db, stated_db = np.full(len(at_hz), detection.dbm_offset_db or 0.0), np.zeros(len(at_hz))
    if detection.loaded_calibration:
        offset_db, stated_db = calibrated_db(detection.loaded_calibration, at_hz)
    elif detection.dbm_offset_db is None:
        return UNCALIBRATED, stated_db
    if settings.uncertainty_db is not None:
        stated_db[:] = settings.uncertainty_db
    loss_db = settings.path(detection).loss_db(at, at_hz)
    uncertainty_db = np.hypot(np.nan_to_num(stated_db), MEASUREMENT_UNCERTAINTY_DB)
    return (loss_db if isinstance(loss_db, str) else loss_db + offset_db), uncertainty_db
