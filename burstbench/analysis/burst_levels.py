"""Analysis settings, and each detected burst's calibrated level and EIRP, from a file or live."""

from dataclasses import dataclass, replace
from typing import Any

from burstbench.analysis.bursts import Burst, describe_burst, snr_20khz_db
from burstbench.analysis.channels import ChannelAccumulator
from burstbench.analysis.tagging import BurstTagger
from burstbench.capture.level_scale import level_scale
from burstbench.capture.passband import usable_share
from burstbench.capture.recordings import PathLike
from burstbench.capture.scan import Detection
from burstbench.capture.source import SourceInfo, Warn
from burstbench.configs.calibration import Calibration, load_calibration
from burstbench.dsp.detect.detector import DEFAULT_MIN_GAP_S
from burstbench.dsp.detect.spectrogram import grid_for
from burstbench.dsp.free_space import free_space_loss_db
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.errors import InputError, WrongType
from burstbench.units import format_hz, require_between


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings:
    """How bursts are found, and what turns their levels into dBm and EIRP.

    Attributes:
        channel_width_hz: of the raster on which power and duty are listed.
        min_gap_s: a shorter gap does not end a burst.
        transmission_gap_s: a shorter gap does not end a transmission.
        min_snr_db: in 20 kHz. Fainter signals break into fragments, so they are only counted.
        calibration: a file from `burstbench calibrate`. Levels are then in dBm.
        dbm_offset_db: instead of one, the input level in dBm that reads 0 dBFS.
        ppm: how fast the radio's clock runs, if the recording was not corrected for it.
        distance_m, antenna_gain_dbi, cable_loss_db: the path from the device to the radio. With
            levels in dBm, the first two give each burst's EIRP.
        corrections: whether to apply those that `burstbench view` saved beside the recording.
    """

    channel_width_hz: float = REFERENCE_BANDWIDTH_HZ
    min_gap_s: float = DEFAULT_MIN_GAP_S
    transmission_gap_s: float = 0.5
    min_snr_db: float = 3.0
    calibration: Calibration | PathLike | None = None
    dbm_offset_db: float | None = None
    ppm: float | None = None
    distance_m: float | None = None
    antenna_gain_dbi: float | None = None
    cable_loss_db: float | None = None
    corrections: bool = True

    @property
    def loaded_calibration(self) -> Calibration | None:
        return None if self.calibration is None else load_calibration(self.calibration)

    def __post_init__(self) -> None:
        object.__setattr__(self, "calibration", self.loaded_calibration)
        require_between("The channel width", self.channel_width_hz, 1e3, 20e6, "Hz")
        require_between("The gap that ends a burst", self.min_gap_s, 5e-4, 0.2, "s")
        require_between("The gap that ends a transmission", self.transmission_gap_s, 0, 3600, "s")
        require_between("The least SNR", self.min_snr_db, -10, 100, "dB")
        require_between("The dBm offset", self.dbm_offset_db or 0, -200, 100, "dB")
        require_between("The antenna gain", self.antenna_gain_dbi or 0, -60, 60, "dBi")
        require_between("The cable loss", self.cable_loss_db or 0, 0, 120, "dB")
        if not isinstance(self.corrections, bool):
            raise WrongType("corrections is True or False. Their file is found by its name.")
        if self.calibration and self.dbm_offset_db is not None:
            raise InputError("Give either --calibration or --dbm-offset, not both.")
        if self.distance_m is not None:
            require_between("The distance", self.distance_m, 0.01, 1e5, "m")
        require_between("The frequency error", self.ppm or 0, -500, 500, "ppm")


class BurstReader:
    """Turns detections into Bursts, with calibrated levels, channels, distance and EIRP.

    `settings` are those given, completed by what was stored with the recording.
    """

    def __init__(self, info: SourceInfo, given: AnalysisSettings, warn: Warn) -> None:
        self.settings = settings = _completed(given, info)
        self.grid = grid_for(info.sample_rate_hz)
        self.scale = level_scale(info, settings.loaded_calibration, settings.dbm_offset_db, warn)
        self.channels = ChannelAccumulator(self.grid, settings.channel_width_hz, self.scale)
        self.tagger = BurstTagger(info, given.distance_m, warn)
        self.faint = 0
        self._usable_share = usable_share(info)
        if settings.channel_width_hz > info.sample_rate_hz:
            raise InputError(
                f"Channels of {format_hz(settings.channel_width_hz)} are wider than {info.name}. "
                "Choose a smaller --channel-width."
            )
        if any(getattr(given, key) is not None for key in _PATH_KEYS):
            self._require_eirp(info)

    def read(self, found: Detection) -> Burst | None:
        """The Burst, or None for a trace too faint to list or one that the radio made."""
        if found.measured.artefact:
            return None
        if snr_20khz_db(found.measured) < self.settings.min_snr_db:
            self.faint += 1
            return None
        channels = self.channels.add_burst(found)
        burst = describe_burst(
            found, self.grid, self.scale, self.settings.min_gap_s, channels, self._usable_share
        )
        burst = self.tagger.place(burst)
        gain_dbi, frequency_hz = self.settings.antenna_gain_dbi, burst.peak_frequency_hz
        if gain_dbi is None or not (self.scale.unit == "dBm" and frequency_hz and burst.distance_m):
            return burst
        gain_db = gain_dbi - (self.settings.cable_loss_db or 0)
        loss_db = free_space_loss_db(frequency_hz, burst.distance_m) - gain_db
        return replace(burst, eirp_dbm=round(burst.power_db + loss_db, 2))

    def _require_eirp(self, info: SourceInfo) -> None:
        placed = self.settings.distance_m or self.tagger.gives_distances
        if self.settings.antenna_gain_dbi is None or not placed:
            raise InputError("EIRP needs both --distance and --antenna-gain. Give the missing one.")
        if self.scale.unit != "dBm":
            raise InputError("EIRP needs levels in dBm. Give --calibration or --dbm-offset.")
        if not info.center_frequency_hz:
            raise InputError(f"EIRP needs the frequency of {info.name}. Give --freq.")


_PATH_KEYS = ("distance_m", "antenna_gain_dbi", "cable_loss_db")


def _completed(given: AnalysisSettings, info: SourceInfo) -> AnalysisSettings:
    stored: dict[str, Any] = {
        key: info.path.get(key) for key in _PATH_KEYS if getattr(given, key) is None
    }
    if given.calibration is None and given.dbm_offset_db is None:
        stored["calibration"] = info.calibration
    return replace(given, **stored)
