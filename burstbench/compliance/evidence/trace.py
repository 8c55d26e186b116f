"""Levels in an emission mask's windows from a spectrum analyser's trace, with RBW correction."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy.ndimage import percentile_filter

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.formats.traces.trace_file import Trace, is_trace_file, read_traces
from burstbench.compliance.antenna_path import OFF_THE_TABLE, LevelPath
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.description import NO_UNCERTAINTY, CheckInput, InputDescription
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
_SPARSE = (
    "The trace's points are further apart than its resolution bandwidth. Save more points, or use "
    "the peak detector; if the file only fails to say that it did, give --trace-peaks."
)
_NOT_HELD = (
    "The trace was not taken in max hold, so it may have missed the bursts. If the device sent "
    "without a break, give --trace-peaks."
)
_NO_CARRIER = "The trace does not show the carrier, so the device may not have sent. Take it again."
_SKIRT = "The analyser's filter lets in the carrier here. Use a recording, or a narrower RBW."
_OTHER_RBW = "The resolution bandwidth is not the rule's, or the limit steps here. Use the rule's."
_PEAKS = "The trace shows peaks, and the limit is for the in-burst mean. Use survey or a recording."
_ASSUMED = (
    "Each trace was held at its peaks over enough sweeps to catch the device at work, and all that "
    "it shows is the device's."
)


@dataclass(frozen=True, eq=False)
class TraceEvidence:
    """A spectrum analyser's trace as an `EvidenceFile`."""

    trace: Trace
    detection: AnalysisSettings
    settings: CheckSettings
    sending: bool
    """False if the device was only receiving, for the limits on receiver emissions."""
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
        traces = read_traces(path, settings.rbw_hz, settings.trace_at)
        return [cls(trace, detection, settings, sending) for trace in traces]

    def reading(self, mask: Mask, dut: DeviceUnderTest) -> MaskReading | None:
        if isinstance(mask.limit, UnwantedEmissions) != self.sending:
            return None
        return _reading(self.trace, mask, dut, self.settings.path(self.detection), self.settings)

    def describe(self) -> InputDescription:
        trace, settings = self.trace, self.settings
        exact = settings.uncertainty_db is None and settings.trace_uncertainty_db is None
        return InputDescription(
            listed=CheckInput(
                path=trace.path,
                role="trace" if self.sending else "receiver trace",
                setup=_setup_text(trace, settings.path(self.detection), settings),
            ),
            warnings=[*trace.warnings, *[NO_UNCERTAINTY] * exact],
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
    peaks = settings.trace_peaks if trace.peak_detector is None else trace.peak_detector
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
    steps_hz = np.array([segment.high_hz for segment in mask.segments])
    reach_hz = rbw_hz + widths_hz / 2
    at_step = np.searchsorted(steps_hz, at_hz - reach_hz) < np.searchsorted(
        steps_hz, at_hz + reach_hz
    )
    own = clear * ~(skirt | at_step)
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
        _offset_db(trace, mask.limit.at, windows.middles_hz, path, settings),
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
    unseen_hz = windows.outside(exempt_hz, _integral(at_hz[:-1], at_hz[1:], 1.0 * ~swept))
    reading = reading.incomplete_where(~windows.covered_by(seen_hz, exempt_hz), PARTLY_SEEN)
    reading = reading.incomplete_where(unseen_hz > 1, _SPARSE)
    if not sending:
        return reading
    near_carrier = _near(at_hz, (dut.carrier_hz,) * 2, 100e3 + rbw_hz + widths_hz)
    spans_carrier = (from_hz <= dut.carrier_hz) & (to_hz >= dut.carrier_hz)
    reading = reading.incomplete_where(
        bool(spans_carrier.any() and not clear[near_carrier].any()), _NO_CARRIER
    )
    return reading.incomplete_where(trace.held is False and not settings.trace_peaks, _NOT_HELD)


def _setup_text(trace: Trace, path: LevelPath, settings: CheckSettings) -> str:
    at_hz = trace.frequencies_hz
    detector = {True: "peak detector", False: "not the peak detector", None: "detector not stated"}
    mode = {True: "max hold", False: "not max hold", None: "trace mode not stated"}
    how = f"taken {path.words}"
    if settings.trace_at or trace.is_field:
        how = f"already corrected to {'field strength' if trace.is_field else settings.trace_at}"
    return (
        f"{len(at_hz):,} points from {format_hz(at_hz[0])} to {format_hz(at_hz[-1])}, at a "
        f"resolution bandwidth of {format_hz(trace.rbw_hz)} ({detector[trace.peak_detector]}, "
        f"{mode[trace.held]}), {how}."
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


def _offset_db(
    trace: Trace, at: str, frequencies_hz: np.ndarray, path: LevelPath, settings: CheckSettings
) -> np.ndarray | str:
    if not (trace.is_field or settings.trace_at):
        return path.loss_db(at, frequencies_hz)
    if trace.is_field and path.distance_m is None:
        return "The trace is a field strength. Give the --distance at which it was taken."
    offset_db = path.converted_db("field" if trace.is_field else settings.trace_at or "", at)
    if isinstance(offset_db, str):
        return offset_db
    if trace.is_field and path.distance_m:
        offset_db += 20 * math.log10(path.distance_m / 3) + 3 * path.unknown_polarisation
    return np.full(len(frequencies_hz), offset_db)
