"""What a check knows besides the bursts: how levels and frequencies relate to the rule's."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.configs.rule import Channels, LevelLimit, Rule
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.analysis.detection import BurstReader
from burstbench.units import require_between

UNCALIBRATED_PPM = 50.0
_CALIBRATED_PPM = 1.0
_MEASURING_DB = 0.2
_DIPOLE_DBI = 2.15
_FIELD_AT_3_M_DB = 95.23  # dBµV/m for 0 dBm EIRP: E = sqrt(30 P) / d.
_POLARISATION_DB = 3.0
UNITS = {"eirp": "dBm EIRP", "erp": "dBm ERP", "port": "dBm", "field": "dBµV/m at 3 m"}


@dataclass(frozen=True, kw_only=True)
class CheckSettings:
    mode: str | None = None
    """None takes the rule's first."""
    bonded: int = 1
    attenuation_db: float | None = None
    """For a cabled device: from its antenna port to the radio."""
    device_gain_dbi: float | None = None
    uncertainty_db: float | None = None
    """Of the levels, in place of the calibration's."""
    unknown_polarisation: bool = False
    blocker_dbm: float | None = None
    """For the carrier-sense test: the blocking carrier's level at the device's antenna port."""

    def __post_init__(self) -> None:
        require_between("The number of bonded channels", self.bonded, 1, 100)
        require_between("The attenuation", self.attenuation_db or 0, 0, 200, "dB")
        require_between("The device's antenna gain", self.device_gain_dbi or 0, -60, 60, "dBi")
        require_between("The uncertainty", self.uncertainty_db or 0, 0, 30, "dB")
        require_between("The blocker's level", self.blocker_dbm or 0, -150, 30, "dBm")


@dataclass(frozen=True)
class Context:
    rule: Rule
    settings: CheckSettings
    reader: BurstReader
    clock_known: bool

    def __post_init__(self) -> None:
        most = self.rule.channels.most_bonded if self.rule.channels else 1
        if self.settings.bonded > most:
            raise InputError(f"This rule bonds at most {most} channel(s). Lower --bonded.")
        if self.settings.attenuation_db is not None and self.reader.gives_eirp:
            raise InputError("Give either --attenuation for a cable, or --distance for the air.")

    @property
    def ppm(self) -> float:
        return _CALIBRATED_PPM if self.clock_known else UNCALIBRATED_PPM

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
        return math.hypot(self.stated_uncertainty_db or 0, _MEASURING_DB)

    @property
    def level_doubt(self) -> str:
        return (
            f"The margin is inside the uncertainty of ±{self.uncertainty_db:.1f} dB. Calibrate "
            "more closely, or use a lab."
        )

    def offset_db(self, at: str, frequency_hz: float | None) -> float | str:
        """What to add to dBFS to get the rule's kind of level; or what is missing for that."""
        settings, scale = self.settings, self.reader.scale
        if scale.unit != "dBm":
            return "Levels are not calibrated. Give --calibration or --dbm-offset."
        cabled = settings.attenuation_db is not None
        path_db = (
            settings.attenuation_db if cabled else self.reader.eirp_less_level_db(frequency_hz)
        )
        if path_db is None:
            return "Give --distance and --antenna-gain; or for a cabled device, --attenuation."
        if not cabled and settings.unknown_polarisation:
            path_db += _POLARISATION_DB
        if cabled != (at == "port"):
            if settings.device_gain_dbi is None:
                return "The limit is on the other side of the device's antenna. Give --device-gain."
            path_db += settings.device_gain_dbi if cabled else -settings.device_gain_dbi
        return (
            scale.offset_db + path_db + {"erp": -_DIPOLE_DBI, "field": _FIELD_AT_3_M_DB}.get(at, 0)
        )

    def channel_hz(self, frequency_hz: float) -> tuple[float, float]:
        """The edges of the nearest channel, or run of bonded channels."""
        channels = self.rule.channels
        assert channels is not None
        half_hz = self.settings.bonded * channels.width_hz / 2
        centers_hz = [
            _nearest(run, channels, self.settings.bonded, frequency_hz) for run in channels.runs_hz
        ]
        center_hz = min(
            filter(None, centers_hz), key=lambda hz: abs(hz - frequency_hz), default=None
        )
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
    if max_dbm is not None:
        return max_dbm + limit.extra_db
    if frequency_hz is None or limit.max_uv_per_m is None:
        return None
    curve_hz, curve = zip(*limit.max_uv_per_m, strict=True)
    return 2 * to_db(float(np.interp(frequency_hz, curve_hz, curve))) + limit.extra_db
