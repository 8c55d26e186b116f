"""Antenna gain and cable loss from a table, at the recording's frequency, for its EIRP."""

import math
from dataclasses import dataclass, replace

import numpy as np

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.source import SourceInfo
from burstbench.compliance.antenna_path import OFF_THE_TABLE, AntennaTable
from burstbench.errors import InputError


@dataclass(frozen=True)
class AntennaCorrection:
    """Analysis settings with the antenna table's gain and loss put in."""

    detection: AnalysisSettings
    loss_db: float = 0.0
    """The table's part of the cable loss in `detection`."""
    warnings: tuple[str, ...] = ()

    def for_check(self, used: AnalysisSettings) -> AnalysisSettings:
        """A check adds the table's loss itself, at each frequency."""
        if not self.loss_db:
            return used
        return replace(used, cable_loss_db=round((used.cable_loss_db or 0) - self.loss_db, 6))


def antenna_correction(
    info: SourceInfo, given: AnalysisSettings, table: AntennaTable | None, needed: bool
) -> AntennaCorrection:
    """Reads the table at the recording's centre frequency, into the analysis settings.

    Unless it is `needed`, the table is left to the check where there can be no EIRP.
    """
    gain_dbi, cable_db = (
        info.path.get(key) if getattr(given, key) is None else getattr(given, key)
        for key in ("antenna_gain_dbi", "cable_loss_db")
    )
    placed = given.distance_m or info.path.get("distance_m") or info.course.locates_transmitter
    scales = given.calibration, given.dbm_offset_db, info.calibration, info.dbm_offset_db
    possible = placed and any(scale is not None for scale in scales)
    if table is None or not (needed or given.distance_m or possible):
        return AntennaCorrection(given)
    if gain_dbi is None and not (table.gains_dbi or needed):
        return AntennaCorrection(given)
    if not info.center_frequency_hz:
        raise InputError(f"The antenna table needs the frequency of {info.name}. Give --freq.")
    tabled_dbi, loss_db = (
        round(float(table.at(column, np.array([info.center_frequency_hz]))[0]), 2) if column else 0
        for column in (table.gains_dbi, table.losses_db)
    )
    if math.isnan(tabled_dbi + loss_db):
        raise InputError(f"{info.name}: {OFF_THE_TABLE}")
    warnings = []
    if table.gains_dbi:
        if gain_dbi not in (None, tabled_dbi):
            warnings.append(
                f"The antenna table's {tabled_dbi:g} dBi is used in place of {gain_dbi:g} dBi."
            )
        gain_dbi = tabled_dbi
    if loss_db:
        cable_db = (cable_db or 0) + loss_db
    detection = replace(given, antenna_gain_dbi=gain_dbi, cable_loss_db=cable_db)
    return AntennaCorrection(detection, loss_db, tuple(warnings))
