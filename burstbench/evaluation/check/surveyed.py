"""What a survey says about each window of a mask.

Its even steps tile the range, and so do its odd ones. An image or a spur of the radio lies
elsewhere in each tiling, so the device is answerable for the lesser of the two.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.capture.level_scale import calibrated_db, check_same_radio
from burstbench.configs.rule import Unwanted
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.check.context import (
    CALIBRATED_PPM,
    MEASURING_DB,
    UNCALIBRATED,
    UNCALIBRATED_PPM,
    CheckSettings,
)
from burstbench.evaluation.check.mask import Mask, Range, Windows, joined
from burstbench.evaluation.check.reading import NOISY, PART, Reading, read
from burstbench.evaluation.check.sender import Sender
from burstbench.evaluation.check.spurious import SPURS
from burstbench.evaluation.survey.survey_file import Setup, Survey, Take

_DC_HZ = 15e3
_DROOP_DB = 3.0  # Allowed for at the edge of the usable band, and falling as the fourth power.
_GAIN_STEP_ERROR = 2.0
_REFERENCE_HZ = 100e3
_NO_OFF = "There is no pass with the device off here. Run the survey again with --state off."
_AMBIENT = "A signal lies there with the device off too. Measure in a shielded room, or by cable."
_ONE_TUNING = "It was seen at only one tuning. Resume the survey, or record it."
_OVERLOAD = "It falls faster than the gain, so the radio makes it. Add attenuation or a filter."
_OFF_SCALE = "The calibration or the antenna table does not reach this frequency. Extend it."


@dataclass(frozen=True)
class _Tiling:
    """Steps side by side, as windows see them."""

    takes: Sequence[Take]
    setup: Setup
    windows: Windows
    own_hz: Range | None

    def power(
        self, kind: Literal["most", "mean", "floor", "products"], slack_hz: float = 0
    ) -> np.ndarray:
        return self._summed([self._tile(take, kind) for take in self.takes], slack_hz)

    @property
    def whole(self) -> np.ndarray:
        width_hz = self.windows.outside(self.own_hz, lambda low, high: high - low)
        return np.asarray(self._width_hz(self.setup.step_hz) > width_hz - 1)

    @property
    def touched(self) -> np.ndarray:
        return np.asarray(self._width_hz(self.setup.step_hz) > 1)

    def _width_hz(self, half_hz: float) -> np.ndarray:
        tile = np.array([-half_hz, half_hz]), np.array([0, 2 * half_hz])
        return self._summed([tile] * len(self.takes), 0)

    def _tile(self, take: Take, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """Offsets across the step's own part, and the power below each."""
        half_hz, count = self.setup.step_hz, len(take.most)
        bin_hz = self.setup.sample_rate_hz / count
        edges_hz = (np.arange(count + 1) - count // 2 - 0.5) * bin_hz
        power = 10 ** (np.array(take.most if kind == "most" else take.mean) / 100)
        if kind == "most":
            power *= 10 ** (_DROOP_DB / 10 * (edges_hz[1:] / self.setup.usable_hz) ** 4)
        elif kind != "mean":
            share = SPURS * power.sum() * bin_hz / _REFERENCE_HZ
            power[:] = np.median(power) if kind == "floor" else share
        offsets_hz = np.unique(np.clip(edges_hz, -half_hz, half_hz))
        below = np.interp(offsets_hz, edges_hz, np.append(0, np.cumsum(power)))
        return offsets_hz, (below - below[0]) * 10 ** (take.less_gain_db / 10)

    def _summed(
        self, tiles: Sequence[tuple[np.ndarray, np.ndarray]], slack_hz: float
    ) -> np.ndarray:
        if not tiles:
            return np.zeros(len(self.windows))
        starts = np.cumsum([0, *(below[-1] for _, below in tiles)])
        pairs = list(zip(self.takes, tiles, starts, strict=False))
        at_hz = np.concatenate([t.step * self.setup.step_hz + tile[0] for t, tile, _ in pairs])
        running = np.concatenate([start + tile[1] for _, tile, start in pairs])

        def within(lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
            return np.asarray(np.diff(np.interp([lows_hz, highs_hz], at_hz, running), axis=0)[0])

        return self.windows.outside(self.own_hz, within, slack_hz)

    def at_dc(self) -> np.ndarray:
        """Some radios take out what lies at their centre."""
        return np.asarray(self._width_hz(_DC_HZ) > 1)


def survey_reading(
    survey: Survey, mask: Mask, sender: Sender, detection: AnalysisSettings, settings: CheckSettings
) -> Reading | None:
    setup, own_hz = survey.setup, sender.own_hz(mask.limit)
    state = "sending" if isinstance(mask.limit, Unwanted) else "receiving"
    takes = sorted(survey.takes.values(), key=lambda take: take.step)
    tried = [take for take in takes if take.state == state and not take.less_gain_db]
    if not tried:
        return None
    windows = joined([mask.windows(span_hz) for span_hz in _spans_hz(tried, setup.step_hz)])
    windows = windows[np.unique(windows.number, return_index=True)[1]]

    def tilings(of: str, less_gain: bool = False, problem: str = "") -> list[_Tiling]:
        own = [
            t
            for t in takes
            if (t.state, bool(t.less_gain_db), t.problem) == (of, less_gain, problem)
        ]
        return [
            _Tiling([t for t in own if t.step % 2 == odd], setup, windows, own_hz) for odd in (0, 1)
        ]

    ppm = UNCALIBRATED_PPM if setup.ppm is None else CALIBRATED_PPM
    slack_hz = ppm * 1e-6 * sender.carrier_hz
    on, off = tilings(state), tilings("off")
    whole, mean = np.array([t.whole for t in on]), np.array([t.power("mean") for t in on])
    mosts = np.array([t.power("most", -slack_hz) for t in on])
    off_whole = np.array([t.whole for t in off])
    ambient = np.array([t.power("most") for t in off])
    # A tiling clears a window at its own centre only if the other sees nothing more there.
    mosts = np.where([t.at_dc() & whole[1 - at] for at, t in enumerate(on)], np.inf, mosts)
    both_at_dc = np.isinf(mosts).all(axis=0)
    mosts[:, both_at_dc] = np.max([t.power("most", -slack_hz)[both_at_dc] for t in on], axis=0)
    most = np.where(
        whole.any(axis=0), np.where(whole, mosts, np.inf).min(axis=0), mosts.max(axis=0)
    )
    inner = np.array([t.power("mean", slack_hz) - t.power("products") for t in on])
    certain = np.where(off_whole, inner - 1.5 * ambient, 0).min(axis=0)
    excess = mean - np.array([t.power("mean") for t in off])
    level = np.where(whole, excess, np.inf).min(axis=0)
    only_noise = ~(np.where(whole, excess - mean / 3, np.inf).min(axis=0) > 0)
    level = np.where(only_noise | np.isinf(level), np.minimum(most, mean.max(axis=0)), level)
    overload = np.zeros(len(windows), bool)
    for lower in tilings(state, less_gain=True):
        again = (lower.power("mean") - lower.power("floor")) * _GAIN_STEP_ERROR
        overload |= lower.whole & (again < certain)
        clears = lower.whole & ~lower.at_dc()
        most = np.where(clears, np.minimum(most, lower.power("most") * _GAIN_STEP_ERROR), most)
    floor = np.max([t.power("floor") for t in on], axis=0)
    offset_db, uncertainty_db = _scale(
        survey, mask.limit.at, windows.middles_hz, detection, settings
    )
    reading = read(
        windows,
        (certain * ~overload, np.minimum(level, most), most),
        offset_db,
        uncertainty_db,
        [
            (overload, _OVERLOAD),
            (mean.max(axis=0) < 2 * floor, NOISY),
            (~off_whole.all(axis=0), _NO_OFF),
            (only_noise | (ambient.min(axis=0) > np.maximum(most / 4, 4 * floor)), _AMBIENT),
            (~whole.all(axis=0), _ONE_TUNING),
        ],
        file=str(survey.path),
        only_noise=only_noise & (mean.max(axis=0) < 2 * floor),
        no_offset=_OFF_SCALE,
    )
    unseen = ~whole.any(axis=0)
    for problem in dict.fromkeys(take.problem for take in tried if take.problem):
        touched = np.any([t.touched for t in tilings(state, problem=problem)], axis=0)
        reading = reading.unless(unseen & touched, problem)
    # Until it has been heard to stop, what the survey took for the device may be something else.
    never_off = not any(take.state == "off" for take in takes)
    return reading.unless(unseen, PART).unless(never_off, _NO_OFF)


def surveyed_with(survey: Survey, given: AnalysisSettings) -> AnalysisSettings:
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
    detection = surveyed_with(survey, given)
    offset_db, stated_db = np.full(len(at_hz), detection.dbm_offset_db or 0.0), np.zeros(len(at_hz))
    if detection.loaded_calibration:
        offset_db, stated_db = calibrated_db(detection.loaded_calibration, at_hz)
    elif detection.dbm_offset_db is None:
        return UNCALIBRATED, stated_db
    if settings.uncertainty_db is not None:
        stated_db[:] = settings.uncertainty_db
    loss_db = settings.path(detection).loss_db(at, at_hz)
    uncertainty_db = np.hypot(np.nan_to_num(stated_db), MEASURING_DB)
    return (loss_db if isinstance(loss_db, str) else loss_db + offset_db), uncertainty_db


def _spans_hz(takes: Sequence[Take], step_hz: float) -> Iterator[Range]:
    steps = np.array([take.step for take in takes])
    for run in np.split(steps, np.flatnonzero(np.diff(steps) > 2) + 1):
        yield (run[0] - 1) * step_hz, (run[-1] + 1) * step_hz
