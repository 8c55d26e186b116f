"""Levels in an emission mask's windows from a spectrum analyser's trace, with RBW correction."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy.ndimage import percentile_filter

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.formats.traces.trace import Trace
from burstbench.capture.formats.traces.trace_file import is_trace_file, read_trace_file
from burstbench.compliance.antenna_path import OFF_THE_TABLE, LevelPath
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence import trace_levels, trace_validity
from burstbench.compliance.evidence.description import (
    CANNOT_PASS,
    NO_UNCERTAINTY,
    NOT_USED,
    CheckInput,
    InputDescription,
)
from burstbench.compliance.evidence.reading import (
    NOISY,
    PARTLY_SEEN,
    MaskReading,
    reading_from_powers,
)
from burstbench.compliance.mask import BandPower, Mask, Range
from burstbench.compliance.settings import MEASUREMENT_UNCERTAINTY_DB, CheckSettings
from burstbench.configs.rule import UnwantedEmissions
from burstbench.dsp.levels import from_db
from burstbench.units import format_hz

_MIN_POINTS = 20
_FLOOR_POINTS = 201
_CLEAR_OF_FLOOR = from_db(7)
_NOISE_BANDWIDTH = 1.13  # Of the resolution bandwidth, at most.
_NOISE_CREST = from_db(10)
_SKIRT_RBWS = 3
_MOST_DUTY_CREDIT_DB = 20.0
_SPARSE = (
    "The trace's points are further apart than its resolution bandwidth. Save more points, or use "
    "the peak detector; if the file only fails to say that it did, give --trace-peaks."
)
_NO_CARRIER = "The trace does not show the carrier, so the device may not have sent. Take it again."
_SKIRT = "The analyser's filter lets in the carrier here. Use a recording, or a narrower RBW."
_OTHER_RBW = "The resolution bandwidth is not the rule's, or the limit steps here. Use the rule's."
_PEAKS = "The trace shows peaks, and the limit is for the in-burst mean. Use survey or a recording."
_ASSUMED = "Each trace ran long enough to catch the device at work, and shows only the device."


@dataclass(frozen=True, eq=False)
class TraceEvidence:
    """A spectrum analyser's trace as an `EvidenceFile`."""

    trace: Trace
    detection: AnalysisSettings
    settings: CheckSettings
    sending: bool
    """False if the device was only receiving, for the limits on receiver emissions."""
    unused: tuple[str, ...] = ()
    """Why other traces of its file are left out."""
    folder_pattern: ClassVar[str | None] = None

    @property
    def carrier_hz(self) -> None:
        return None

    @staticmethod
    def recognises(path: Path) -> bool:
        return is_trace_file(path)

    @classmethod
    def load(
        cls, path: Path, detection: AnalysisSettings, settings: CheckSettings, sending: bool = True
    ) -> list["TraceEvidence"]:
        file = read_trace_file(path, settings.rbw_hz, settings.trace_at)
        return [cls(trace, detection, settings, sending, file.unused) for trace in file.traces]

    def reading(self, mask: Mask, dut: DeviceUnderTest) -> MaskReading | None:
        if isinstance(mask.limit, UnwantedEmissions) != self.sending:
            return None
        return _reading(self.trace, mask, dut, self.settings.path(self.detection), self.settings)

    def describe(self) -> InputDescription:
        trace, settings = self.trace, self.settings
        exact = settings.uncertainty_db is None and settings.trace_uncertainty_db is None
        path = settings.path(self.detection)
        which = f"{trace.name}: " * bool(trace.name)
        if lacking := trace_levels.lacks_levels(trace, settings):
            notes = [f"{which}{NOT_USED} {lacking}"]
        elif faults := " ".join(trace_validity.faults(trace, settings.trace_peaks)):
            notes = [f"{which}{CANNOT_PASS} {faults}"]
        else:
            notes = [*filter(None, [trace_validity.assumed(trace.settings)])]
        notes += filter(None, [trace_levels.applied_offset(trace, path, settings).words])
        return InputDescription(
            listed=CheckInput(
                path=trace.path,
                role="trace" if self.sending else "receiver trace",
                setup=which + _setup_text(trace, path, settings),
                analyser=_analyser(trace),
            ),
            warnings=[*notes, *self.unused, *trace.warnings, *[NO_UNCERTAINTY] * exact],
            assumption=_ASSUMED,
            uses_dbm_offset=False,
        )


def _reading(
    trace: Trace, mask: Mask, dut: DeviceUnderTest, path: LevelPath, settings: CheckSettings
) -> MaskReading:
    """The power in each window, from points that were measured at the analyser's RBW.

    A discrete line reads its full power at any RBW, while noise adds up across the window. So the
    upper bound is the larger of the highest point and the integral of power / RBW.
    """
    at_hz, power, rbw_hz = trace.frequencies_hz, 10 ** (trace.levels_db / 10), trace.rbw_hz
    sending, exempt_hz = isinstance(mask.limit, UnwantedEmissions), dut.exempt_band_hz(mask.limit)
    peaks = trace_validity.has_peak_detector(trace.settings, settings.trace_peaks)
    gaps_hz = np.diff(at_hz)
    swept = _swept(gaps_hz, rbw_hz, peaks)
    # Each point stands for half of each swept gap beside it, and for its own filter at an end.
    halves_hz = np.where(swept, gaps_hz, np.minimum(rbw_hz, gaps_hz)) / 2
    from_hz = at_hz - np.append(rbw_hz / 2, halves_hz)
    to_hz = at_hz + np.append(halves_hz, rbw_hz / 2)
    widths_hz, seen_hz = to_hz - from_hz, (float(from_hz[0]), float(to_hz[-1]))
    windows = mask.windows(seen_hz)

    def highest(values: np.ndarray, lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
        def within(low_hz: np.ndarray, high_hz: np.ndarray) -> np.ndarray:
            first, stop = np.searchsorted(highs_hz, low_hz), np.searchsorted(lows_hz, high_hz)
            tops = np.maximum.reduceat(np.append(values, 0), np.column_stack([first, stop]).ravel())
            return np.where(stop > first, tops[::2], 0)

        return windows.outside(exempt_hz, within) if len(windows) else np.zeros(0)

    def summed(values: np.ndarray) -> np.ndarray:
        return windows.outside(exempt_hz, _integral(from_hz, to_hz, values / rbw_hz))

    floor = percentile_filter(power, 30, _FLOOR_POINTS, mode="reflect") * (
        len(power) >= _MIN_POINTS
    )
    clear = np.where(power > _CLEAR_OF_FLOOR * floor, power - floor, 0)
    skirt = _near(at_hz, exempt_hz, _SKIRT_RBWS * rbw_hz + widths_hz)
    own = clear * ~skirt / 10 ** (_leeway_db(mask, at_hz, rbw_hz + widths_hz / 2, rbw_hz) / 10)
    share = np.minimum((windows.highs_hz - windows.lows_hz) / rbw_hz, 1)
    spread = summed(own * (widths_hz <= 1.01 * rbw_hz)) / _NOISE_BANDWIDTH
    certain = np.maximum(
        highest(own, at_hz, at_hz) * share, spread / (_NOISE_CREST if peaks else 1)
    )
    # Between two points, a Gaussian filter is 3 dB times the square of their distance in RBWs down.
    missed = 1 if peaks else 10 ** (0.3 * np.minimum(widths_hz / rbw_hz, 1) ** 2)
    top = highest(power, from_hz, to_hz)
    most = np.maximum(highest(power * missed, from_hz, to_hz), summed(power))
    stated_db = settings.trace_uncertainty_db
    stated_db = settings.uncertainty_db if stated_db is None else stated_db
    only_noise = highest(clear, from_hz, to_hz) == 0
    reading = reading_from_powers(
        windows,
        (certain / from_db(dut.crest_db * sending), np.maximum(top, spread), most),
        trace_levels.offset_db(trace, mask.limit.at, windows.middles_hz, path, settings),
        math.hypot(stated_db or 0, MEASUREMENT_UNCERTAINTY_DB),
        [
            (only_noise, NOISY),
            (highest(power * skirt, from_hz, to_hz) >= top, _SKIRT),
            ((most > 1.5 * certain) & (most > 1.1 * top) | (top > 1.5 * certain), _OTHER_RBW),
            (sending and dut.crest_db > 1, _PEAKS),
        ],
        file=trace.path,
        only_noise=only_noise,
        no_offset=OFF_THE_TABLE,
    )
    reading = _either_way(reading, trace_levels.applied_offset(trace, path, settings))
    unseen_hz = windows.outside(exempt_hz, _integral(at_hz[:-1], at_hz[1:], 1.0 * ~swept))
    reading = reading.incomplete_where(~windows.covered_by(seen_hz, exempt_hz), PARTLY_SEEN)
    reading = reading.incomplete_where(unseen_hz > 1, _SPARSE)
    for fault in trace_validity.faults(trace, settings.trace_peaks):
        reading = reading.incomplete_where(True, fault)
    if not sending:
        return reading
    near_carrier = _near(at_hz, (dut.carrier_hz,) * 2, 100e3 + rbw_hz + widths_hz)
    spans_carrier = (from_hz <= dut.carrier_hz) & (to_hz >= dut.carrier_hz)
    return reading.incomplete_where(
        bool(spans_carrier.any() and not clear[near_carrier].any()), _NO_CARRIER
    )


def _leeway_db(mask: Mask, at_hz: np.ndarray, reach_hz: np.ndarray, rbw_hz: float) -> np.ndarray:
    """How much more than the limit at each point is allowed somewhere within its reach.

    A line beside a step in the mask may lie on either side, so it must break both limits to fail.
    """
    if not mask.segments:
        return np.zeros(len(at_hz))
    here_db, most_db = np.zeros(len(at_hz)), np.full(len(at_hz), -np.inf)
    quasi_peak, averaged = np.zeros(len(at_hz), bool), np.zeros(len(at_hz), bool)
    for part in mask.segments:
        allowed_db = part.limit_db + 10 * math.log10(max(rbw_hz / part.per_hz, 1))
        inside = (at_hz >= part.low_hz) & (at_hz < part.high_hz)
        reached = (at_hz + reach_hz > part.low_hz) & (at_hz - reach_hz < part.high_hz)
        here_db[inside] = allowed_db
        most_db[reached] = np.maximum(most_db[reached], allowed_db)
        if part.restricted and part.high_hz <= 1e9:
            quasi_peak |= inside
        else:
            averaged |= reached
    # Outside the mask there is no limit at all.
    most_db[at_hz - reach_hz < mask.segments[0].low_hz] = np.inf
    most_db[at_hz + reach_hz > mask.segments[-1].high_hz] = np.inf
    return np.asarray(most_db - here_db + _MOST_DUTY_CREDIT_DB * (quasi_peak & averaged))


def _either_way(reading: MaskReading, offset: trace_levels.AppliedOffset) -> MaskReading:
    """Bounds that hold whether or not the stated path includes the analyser's offset."""
    if not offset.doubtful_db:
        return reading
    lower_db = reading.lower_db - max(offset.doubtful_db, 0)
    upper_db = reading.upper_db - min(offset.doubtful_db, 0)
    limit_db = reading.windows.limit_db
    hangs = (reading.lower_db > limit_db) | (reading.upper_db <= limit_db) & (upper_db > limit_db)
    doubt = np.where(hangs, np.array(offset.words, object), reading.doubt)
    return replace(reading, lower_db=lower_db, upper_db=upper_db, doubt=doubt)


def _analyser(trace: Trace) -> dict[str, str]:
    stated = trace.settings
    found = {
        "trace": trace.name,
        "model": stated.instrument,
        "RBW": format_hz(trace.rbw_hz),
        "VBW": None if stated.vbw_hz is None else format_hz(stated.vbw_hz),
        "detector": stated.detector,
        "trace type": stated.trace_type,
        "maths": stated.trace_math,
        "averaging": stated.averaging,
        "offset": None if stated.level_offset_db is None else f"{stated.level_offset_db:zg} dB",
        "corrections": ", ".join(stated.corrections or ()),
    }
    return {name: text for name, text in found.items() if text}


def _setup_text(trace: Trace, path: LevelPath, settings: CheckSettings) -> str:
    at_hz = trace.frequencies_hz
    how = f"taken {path.words}"
    if settings.trace_at or trace.is_field:
        how = f"already corrected to {'field strength' if trace.is_field else settings.trace_at}"
    if not trace.settings.calibrated and settings.trace_offset_db is not None:
        how += f", with 0 dB taken as {settings.trace_offset_db:g} dBm"
    return (
        f"{len(at_hz):,} points from {format_hz(at_hz[0])} to {format_hz(at_hz[-1])}, at a "
        f"resolution bandwidth of {format_hz(trace.rbw_hz)}, {how}."
    )


def _swept(gaps_hz: np.ndarray, rbw_hz: float, peaks: bool) -> np.ndarray:
    """Whether the analyser saw all of each gap. One wider than its neighbours was cut out."""
    if len(gaps_hz) < _MIN_POINTS or not peaks:
        return np.asarray(gaps_hz <= 1.01 * rbw_hz)
    usual_hz = percentile_filter(gaps_hz, 50, 9, mode="reflect")
    return np.asarray(gaps_hz <= np.maximum(1.5 * usual_hz, 1.01 * rbw_hz))


def _integral(from_hz: np.ndarray, to_hz: np.ndarray, density: np.ndarray) -> BandPower:
    """The integral of a piecewise constant density, as a function of its two limits."""
    running = np.append(0, np.cumsum(density * (to_hz - from_hz)))
    edges_hz = np.append(np.column_stack([from_hz, to_hz]).ravel(), np.inf)
    totals = np.repeat(running, 2)[1:]
    return lambda low, high: np.interp(high, edges_hz, totals) - np.interp(low, edges_hz, totals)


def _near(at_hz: np.ndarray, band_hz: Range | None, reach_hz: np.ndarray) -> np.ndarray:
    if band_hz is None:
        return np.zeros(len(at_hz), bool)
    return np.asarray((at_hz > band_hz[0] - reach_hz) & (at_hz < band_hz[1] + reach_hz))
