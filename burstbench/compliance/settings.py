"""`CheckSettings`, a recording's level and frequency uncertainty, and channel edges."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from burstbench.analysis.burst_levels import AnalysisSettings, BurstReader
from burstbench.compliance.antenna_path import (
    OFF_THE_TABLE,
    UNITS,
    AntennaTable,
    LevelPath,
    read_antenna_table,
)
from burstbench.configs.rule import Channels, LevelLimit, Rule
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError, WrongType
from burstbench.units import require_between

UNCALIBRATED_PPM = 50.0
CALIBRATED_PPM = 1.0
MEASUREMENT_UNCERTAINTY_DB = 0.2
UNCALIBRATED = "Levels are not calibrated. Give --calibration or --dbm-offset."


@dataclass(frozen=True, kw_only=True)
class CheckSettings:
    """How the device was measured, and what the report says about it.

    Attributes:
        mode: the kind of device, where the rule has several. None takes the rule's first.
        bonded: how many adjacent channels the device uses at once.
        attenuation_db: for a cabled device, from its antenna port to the instrument.
        device_gain_dbi: of its own antenna, for a limit on the other side of that.
        uncertainty_db: of the levels, in place of the calibration's.
        unknown_polarisation: adds 3 dB to radiated levels.
        blocker_dbm: for the carrier-sense test, the blocker's level at the device's port.
        antenna_table: a CSV file of the measuring antenna's gain and the loss, by frequency.
        no_receiver: the device only sends, so that receiver limits do not apply.
        rbw_hz: the resolution bandwidth of analyser traces that do not state theirs.
        trace_peaks: vouches that each point of a trace holds the peak around it, taken while
            the device was at work, where the file does not show that.
        trace_at: "eirp", "erp" or "port", for traces that are already corrected to that level.
        trace_uncertainty_db: of the traces' levels. None takes `uncertainty_db`.
        trace_offset_db: the dBm that reads 0 dB in a sweep by rtl_power or hackrf_sweep.
        carrier_hz: the device's frequency, for a check without a recording.
        dut, site, operator: for the report's header, in place of what the recordings say.
    """

    mode: str | None = None
    bonded: int = 1
    attenuation_db: float | None = None
    device_gain_dbi: float | None = None
    uncertainty_db: float | None = None
    unknown_polarisation: bool = False
    blocker_dbm: float | None = None
    antenna_table: str | os.PathLike[str] | None = None
    no_receiver: bool = False
    rbw_hz: float | None = None
    trace_peaks: bool = False
    trace_at: str | None = None
    trace_uncertainty_db: float | None = None
    trace_offset_db: float | None = None
    carrier_hz: float | None = None
    dut: str | None = None
    site: str | None = None
    operator: str | None = None

    def __post_init__(self) -> None:
        require_between("The number of bonded channels", self.bonded, 1, 100)
        require_between("The attenuation", self.attenuation_db or 0, 0, 200, "dB")
        require_between("The device's antenna gain", self.device_gain_dbi or 0, -60, 60, "dBi")
        require_between("The uncertainty", self.uncertainty_db or 0, 0, 30, "dB")
        require_between("The blocker's level", self.blocker_dbm or 0, -150, 30, "dBm")
        require_between("The traces' uncertainty", self.trace_uncertainty_db or 0, 0, 30, "dB")
        require_between("The traces' offset", self.trace_offset_db or 0, -200, 100, "dB")
        if self.carrier_hz is not None:
            require_between("The device's frequency", self.carrier_hz, 1e6, 1e10, "Hz")
        if self.rbw_hz is not None:
            require_between("The resolution bandwidth", self.rbw_hz, 10, 1e8, "Hz")
        if self.trace_at not in (None, "eirp", "erp", "port"):
            raise InputError(f"trace_at is {self.trace_at!r}. Give eirp, erp or port.")
        if not isinstance(self.mode, str | None):
            raise WrongType(f"The mode is {self.mode!r:.40}. Give its name as text.")
        if not isinstance(self.antenna_table, str | os.PathLike | None):
            raise WrongType("antenna_table is no path. Give that of a CSV file.")

    @cached_property
    def table(self) -> AntennaTable | None:
        return read_antenna_table(Path(self.antenna_table)) if self.antenna_table else None

    def path(self, detection: AnalysisSettings) -> LevelPath:
        """The path from the device to the instrument, by air or by cable."""
        return LevelPath(
            distance_m=detection.distance_m,
            antenna_gain_dbi=detection.antenna_gain_dbi,
            cable_loss_db=detection.cable_loss_db,
            table=self.table,
            attenuation_db=self.attenuation_db,
            device_gain_dbi=self.device_gain_dbi,
            unknown_polarisation=self.unknown_polarisation,
        )


@dataclass(frozen=True)
class RecordingContext:
    """One recording's level scale, clock error and path, with the rule to check it against."""

    rule: Rule
    settings: CheckSettings
    reader: BurstReader
    clock_known: bool
    path: LevelPath
    file: str

    @property
    def ppm(self) -> float:
        """The uncertainty of its frequencies."""
        return CALIBRATED_PPM if self.clock_known else UNCALIBRATED_PPM

    @property
    def clock_doubt(self) -> str:
        if self.clock_known:
            return "The margin is inside the uncertainty. Record a stronger signal."
        return (
            f"The radio's clock may be {UNCALIBRATED_PPM:g} ppm off. Calibrate it, or give --ppm."
        )

    @property
    def stated_uncertainty_db(self) -> float | None:
        given_db = self.settings.uncertainty_db
        return self.reader.scale.uncertainty_db if given_db is None else given_db

    @property
    def uncertainty_db(self) -> float:
        """The root sum of squares of the stated uncertainty and the measurement's own."""
        return math.hypot(self.stated_uncertainty_db or 0, MEASUREMENT_UNCERTAINTY_DB)

    def offsets_db(self, at: str, frequencies_hz: np.ndarray) -> np.ndarray | str:
        """What to add to dBFS to get the rule's kind of level; or what is missing for that."""
        if self.reader.scale.unit != "dBm":
            return UNCALIBRATED
        loss_db = self.path.loss_db(at, frequencies_hz)
        return loss_db if isinstance(loss_db, str) else loss_db + self.reader.scale.offset_db

    def offset_db(self, at: str, frequency_hz: float | None) -> float | str:
        """As `offsets_db`, at one frequency."""
        offsets_db = self.offsets_db(at, np.array([frequency_hz or math.nan]))
        if isinstance(offsets_db, str):
            return offsets_db
        unknown = (
            OFF_THE_TABLE if frequency_hz else f"{UNITS[at]} needs the frequency. Give --freq."
        )
        return unknown if math.isnan(offsets_db[0]) else float(offsets_db[0])

    def channel_hz(self, frequency_hz: float) -> tuple[float, float]:
        return channel_hz(self.rule, self.settings.bonded, frequency_hz)


def channel_hz(rule: Rule, bonded: int, frequency_hz: float) -> tuple[float, float]:
    """The edges of the nearest channel, or run of bonded channels."""
    channels = rule.channels
    assert channels is not None
    half_hz = bonded * channels.width_hz / 2
    centers_hz = [_nearest(run, channels, bonded, frequency_hz) for run in channels.runs_hz]
    center_hz = min(filter(None, centers_hz), key=lambda hz: abs(hz - frequency_hz), default=None)
    if center_hz is None:
        raise InputError("This rule has no run of that many channels. Lower --bonded.")
    return center_hz - half_hz, center_hz + half_hz


def _nearest(
    run_hz: tuple[float, float], channels: Channels, bonded: int, frequency_hz: float
) -> float | None:
    first_hz = run_hz[0] + (bonded - 1) * channels.width_hz / 2
    last = round((run_hz[1] - run_hz[0]) / channels.width_hz) - (bonded - 1)
    step = min(max(round((frequency_hz - first_hz) / channels.width_hz), 0), last)
    return first_hz + step * channels.width_hz if last >= 0 else None


def level_limit_db(
    limit: LevelLimit, max_dbm: float | None, frequency_hz: float | None
) -> float | None:
    """The limit in dBm, or else in dBµV/m, interpolated linearly in µV/m at this frequency."""
    if max_dbm is not None:
        return max_dbm + limit.extra_db
    if frequency_hz is None or limit.max_uv_per_m is None:
        return None
    curve_hz, curve = zip(*limit.max_uv_per_m, strict=True)
    return 2 * to_db(float(np.interp(frequency_hz, curve_hz, curve))) + limit.extra_db
