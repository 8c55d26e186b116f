"""Converts dBFS to dBm: applies a calibration, and checks that it fits the radio and gain."""

import math
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Literal

import numpy as np

from burstbench.capture.source import SourceInfo, Warn, describe_gains
from burstbench.configs.calibration import Calibration
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.units import format_hz

_GAIN_TOLERANCE_DB = 0.05
_FREQUENCY_TOLERANCE = 0.02
_WIDEST_STEP = 2.05  # A carrier and its second harmonic are still neighbours.
_RETUNE_TOLERANCE_DB = 0.2
_FACTORY_NAME = "RTL-SDR 00000001"


@dataclass(frozen=True)
class LevelScale:
    """The unit of reported levels, and its offset from dBFS."""

    unit: Literal["dBFS", "dBm"] = "dBFS"
    offset_db: float = 0.0
    uncertainty_db: float | None = None

    def level_db(self, power: float) -> float:
        """10 log10(power) + offset_db, in `unit`. `power` is linear, and 1 at full scale."""
        return round(to_db(power) + self.offset_db, 2)


def level_scale(
    info: SourceInfo, calibration: Calibration | None, dbm_offset_db: float | None, warn: Warn
) -> LevelScale:
    """dBm by the calibration, else by `dbm_offset_db`, else by the file's own; otherwise dBFS."""
    if _is_rtl_sdr(info.device) and info.sample_format == "cu8" and not info.route:
        warn(
            "This seems to be recorded through pyrtlsdr by a burstbench that left the tuner's IF "
            "gain automatic, so its levels are unreliable. Record it again."
        )
    if calibration:
        _check_fits(calibration, info, warn)
        offset_db, uncertainty_db = _at(calibration, info.center_frequency_hz)
        return LevelScale("dBm", offset_db, uncertainty_db)
    if (dbm_offset_db or 0) > 20:
        warn(f"This puts full scale at {dbm_offset_db:+g} dBm. Check the sign of --dbm-offset.")
    offset_db_given = info.dbm_offset_db if dbm_offset_db is None else dbm_offset_db
    return LevelScale() if offset_db_given is None else LevelScale("dBm", offset_db_given)


def calibrated_db(
    calibration: Calibration, frequencies_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The dBFS-to-dBm offset and its uncertainty, in dB, at each frequency; NaN if uncalibrated.

    A point holds within 2% of its frequency. Between two points up to an octave apart the offset is
    interpolated linearly, and up to half of their difference is added to the uncertainty as a root
    sum of squares.
    """
    at_hz, offsets_db, stated_db = np.array([astuple(point) for point in calibration.curve]).T
    above = np.searchsorted(at_hz, frequencies_hz)
    low, high = np.maximum(above - 1, 0), np.minimum(above, len(at_hz) - 1)
    nearest = np.where(frequencies_hz - at_hz[low] < at_hz[high] - frequencies_hz, low, high)
    away_hz = np.abs(frequencies_hz - at_hz[nearest])
    bridged = (low < high) & (at_hz[high] <= _WIDEST_STEP * at_hz[low])
    slope = np.abs(offsets_db[high] - offsets_db[low]) / np.maximum(at_hz[high] - at_hz[low], 1)
    offset_db = np.where(bridged, np.interp(frequencies_hz, at_hz, offsets_db), offsets_db[nearest])
    between_db = np.hypot(np.interp(frequencies_hz, at_hz, stated_db), slope * away_hz)
    known = bridged | (away_hz <= _FREQUENCY_TOLERANCE * at_hz[nearest])
    uncertainty_db = np.where(bridged, between_db, stated_db[nearest])
    return np.where(known, offset_db, np.nan), np.where(known, uncertainty_db, np.nan)


def check_frequency(
    calibration: Calibration | None, frequency_hz: float | None, first_hz: float | None = None
) -> None:
    """Refuse a tuning that is uncalibrated, or whose offset is over 0.2 dB from the first's.

    `first_hz` is the recording's first tuning, whose offset all of its levels have.
    """
    if not calibration or frequency_hz is None:
        return
    offset_db = _at(calibration, frequency_hz)[0]
    if first_hz and abs(offset_db - _at(calibration, first_hz)[0]) > _RETUNE_TOLERANCE_DB:
        raise InputError(
            f"The recording is retuned from {format_hz(first_hz)} to {format_hz(frequency_hz)}, "
            "where the calibration differs. Record each frequency in a file of its own."
        )


def _at(calibration: Calibration, frequency_hz: float | None) -> tuple[float, float]:
    if not frequency_hz and calibration.points:
        raise InputError("This calibration depends on the frequency. Give --freq.")
    frequency_hz = frequency_hz or calibration.frequency_hz
    (offset_db,), (uncertainty_db,) = calibrated_db(calibration, np.array([frequency_hz]))
    if math.isnan(offset_db):
        nearest = min(calibration.curve, key=lambda point: abs(point.frequency_hz - frequency_hz))
        raise InputError(
            f"The calibration was made at {format_hz(nearest.frequency_hz)}, more than "
            f"{_FREQUENCY_TOLERANCE:.0%} from the recording's {format_hz(frequency_hz)}. "
            "Calibrate at that frequency, with calibrate --add."
        )
    return round(float(offset_db), 3), round(float(uncertainty_db), 2)


def same_radio(one: SourceInfo, other: SourceInfo) -> bool:
    """Whether two recordings share the radio, the driver route and the gain."""
    names = _identity(one.device or ""), _identity(other.device or "")
    return (names[0], one.route) == (names[1], other.route) and _same_gains(
        one.gains_db, other.gains_db
    )


def check_same_radio(calibration: Calibration, info: SourceInfo) -> None:
    """Refuse a calibration for another radio, driver route or gain than `info` states."""
    if info.device and _identity(info.device) != _identity(calibration.device):
        raise InputError(
            f"The calibration is for {calibration.device!r}, but {info.name} was recorded with "
            f"{info.device!r}. Calibrate that device."
        )
    if info.route and calibration.route and info.route != calibration.route:
        raise InputError(
            f"The calibration was made through {calibration.route}, but {info.name} was recorded "
            f"through {info.route}, which may set the gain differently. Calibrate through that."
        )
    calibrated = calibration.gains_db
    if info.gains_db and not _same_gains(calibrated, info.gains_db):
        raise InputError(
            f"The calibration was made at gain {describe_gains(calibrated)}, but {info.name} was "
            f"recorded at {describe_gains(info.gains_db)}. Calibrate at that gain."
        )


def _check_fits(calibration: Calibration, info: SourceInfo, warn: Warn) -> None:
    if info.dbm_offset_db is not None:
        raise InputError(f"{info.name} holds absolute levels already. Leave out the calibration.")
    check_same_radio(calibration, info)
    if (
        calibration.sample_rate_hz
        and not 0.99 < info.sample_rate_hz / calibration.sample_rate_hz < 1.01
    ):
        warn(
            f"The calibration was made at {format_hz(calibration.sample_rate_hz, 'S/s')}. A "
            "radio's gain can differ at another rate: calibrate at the rate you record at."
        )
    stated = {"device": info.device, "gain": info.gains_db, "frequency": info.center_frequency_hz}
    if unknown := [key for key, value in stated.items() if not value]:
        warn(
            f"The recording does not state its {' or '.join(unknown)}, so the calibration could "
            f"not be checked. Levels hold only for {calibration.device!r} at gain "
            f"{describe_gains(calibration.gains_db)} near {format_hz(calibration.frequency_hz)}."
        )
    elif _is_rtl_sdr(info.device) and bool(info.route) != bool(calibration.route):
        warn(
            f"The {'calibration' if info.route else 'recording'} does not state its driver, and "
            "an RTL-SDR's levels differ between drivers. Calibrate and record through the same one."
        )
    if _identity(calibration.device) == _identity(_FACTORY_NAME):
        warn(
            "Most RTL-SDRs have the serial 00000001, so the calibration may be another dongle's. "
            "Give each its own with rtl_eeprom -s."
        )


def _is_rtl_sdr(device: str | None) -> bool:
    """By the name that burstbench gives to one on USB."""
    return bool(re.fullmatch(r"RTL-SDR \S*\d\S*", device or ""))


def _identity(device: str) -> list[str]:
    """An rtl_tcp server's port says nothing about its radio."""
    return re.sub(r"^(rtl_tcp\s.*):\d+$", r"\1", device.strip().casefold()).split()


def _same_gains(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    one, other = ({key.upper(): value for key, value in gains.items()} for gains in (one, other))
    if len(one) == len(other) == 1 and "" in (*one, *other):  # One knob needs no name.
        one, other = ({"": sum(gains.values())} for gains in (one, other))
    return one.keys() == other.keys() and all(
        math.isclose(one[key], other[key], abs_tol=_GAIN_TOLERANCE_DB) for key in one
    )
