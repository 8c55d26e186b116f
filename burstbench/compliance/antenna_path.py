"""Converts a received level to EIRP, ERP, port power or field strength; reads antenna tables."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from burstbench.dsp.free_space import free_space_loss_db
from burstbench.errors import InputError
from burstbench.tabular import (
    ANTENNA_GAIN,
    HERTZ,
    Column,
    CsvRow,
    Unit,
    errors_located_at,
    read_rows,
)
from burstbench.units import format_hz, require_between

UNITS = {"eirp": "dBm EIRP", "erp": "dBm ERP", "port": "dBm", "field": "dBµV/m at 3 m"}
FIELD_AT_3_M_DB = 95.23  # dBµV/m for 0 dBm EIRP: E = sqrt(30 P) / d.
OFF_THE_TABLE = "The antenna table does not reach this frequency. Extend it."
_DIPOLE_DBI = 2.15
_POLARISATION_DB = 3.0
_FACTOR_AT_1_MHZ_DB = -29.78  # In 50 ohms, factor + gain = 20 log10(MHz) - 29.78 dB.
_VALUES = ("gain", "factor", "loss")
_AS_MEASURED = ("db", r"typ(ical)?", "measured", "calibrated", "nominal")
_COLUMNS = {
    "frequency": Column(
        ("frequency", "freq", "f", *HERTZ, "frequenz", "周波数"),
        {**HERTZ, "k": HERTZ["khz"], "m": HERTZ["mhz"], "g": HERTZ["ghz"]},
        kind="a frequency",
        remedy="Give it in Hz, kHz, MHz or GHz.",
    ),
    "gain": Column(
        ("gain", "dbi", "dbd", "gewinn", "利得", "絶対利得", "相対利得"),
        ANTENNA_GAIN,
        (
            *_AS_MEASURED,
            "antenna|ant|peak|アンテナ|reali[sz]ed|half.wave|λ/2",
            "over|re|ref|rel|relative|to|an?",
        ),
        kind="a gain",
        remedy="Give it in dBi or dBd. If it is not an antenna's gain, remove the column.",
        doubts="dbic|ダイポール比|(linear|numeric) gain|gain[ (]+(linear|numeric)",
    ),
    "factor": Column(
        ("factor", "af", "アンテナ係数", "アンテナファクタ"),
        dict.fromkeys(
            ("db/m", "db(1/m)", "db (1/m)", "db 1/m", "db1/m", "db m-1", "db(m-1)"), Unit()
        ),
        (*_AS_MEASURED, "antenna"),
        kind="an antenna factor",
        remedy="Give it in dB/m.",
    ),
    "loss": Column(
        ("loss", "cable", "attenuation", "dämpfung", "損失", "減衰量"),
        {"db": Unit()},
        (*_AS_MEASURED, "insertion|total|ケーブル"),
        kind="a loss",
        remedy="Give the whole loss in dB. If this is per length, how long is the cable? "
        "Multiply by its length, and head the column loss (dB).",
        doubts=r"(db ?/ ?\d+ ?|per (\d+ ?)?|(loss|attenuation)[ (\[]+(in )?db ?/ ?)"
        "(k?m|metres?|meters?|ft|foot|feet)",
    ),
}
_OF_A_LEVEL = re.compile(r"db|gain|loss|att|factor|cable|length|pad|amp|lna|corr|s21|利得|損失|長")
_OF_NO_EFFECT = re.compile("uncert|error|toler|return|s11|vswr|不確")
_GAIN_AGAINST_FACTOR_DB = 1.0


@dataclass(frozen=True)
class AntennaTable:
    """By frequency: the measuring antenna's gain, and the loss between it and the instrument."""

    frequencies_hz: tuple[float, ...]
    gains_dbi: tuple[float, ...] | None
    losses_db: tuple[float, ...] | None

    def at(self, values: tuple[float, ...], frequencies_hz: np.ndarray) -> np.ndarray:
        """Interpolates `values` linearly in frequency. NaN more than 1% beyond the table's ends."""
        low_hz, high_hz = 0.99 * self.frequencies_hz[0], 1.01 * self.frequencies_hz[-1]
        inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
        return np.where(inside, np.interp(frequencies_hz, self.frequencies_hz, values), np.nan)


def read_antenna_table(path: Path) -> AntennaTable:
    """A CSV file of frequency, with gain or antenna factor, and loss."""
    found: dict[float, tuple[float | None, ...]] = {}
    for row in read_rows(path, _COLUMNS, optional=_VALUES, one_of=_VALUES):
        with errors_located_at(row.where):
            frequency_hz, *values = _entry(row)
        if found.setdefault(frequency_hz, tuple(values)) != tuple(values):
            raise InputError(f"{row.where}: {format_hz(frequency_hz)} is there twice. Keep one.")
    rising_hz = sorted(found)
    columns = [tuple(v for hz in rising_hz if (v := found[hz][at]) is not None) for at in (0, 1)]
    if not any(columns) or any(0 < len(column) < len(rising_hz) for column in columns):
        raise InputError(
            f"{path} needs a gain, an antenna factor or a loss in every row. Fill in its columns."
        )
    return AntennaTable(tuple(rising_hz), columns[0] or None, columns[1] or None)


def _entry(row: CsvRow) -> tuple[float, float | None, float | None]:
    for heading in map(str.lower, row.unread):
        if _OF_A_LEVEL.search(heading) and not _OF_NO_EFFECT.search(heading):
            raise InputError(
                f"The column {heading!r:.80} is in dB or bears on the level, but is not the gain, "
                "the antenna factor or the loss. Head it as one of those, or remove it."
            )
    text, frequency_hz = row.cells["frequency"], row.number("frequency")
    if not 9e3 <= frequency_hz <= 1e12:
        raise InputError(f"{text!r} is no radio frequency in Hz. Head its column frequency (MHz).")
    gain, factor, loss = (row.number(name) if row.cells[name] else None for name in _VALUES)
    if factor is not None:
        by_factor = 20 * math.log10(frequency_hz / 1e6) + _FACTOR_AT_1_MHZ_DB - factor
        gain = by_factor if gain is None else gain
        if abs(gain - by_factor) > _GAIN_AGAINST_FACTOR_DB:
            raise InputError(
                f"The gain is {gain:.1f} dBi, but the antenna factor gives {by_factor:.1f} dBi. "
                "Keep the column that is right."
            )
    require_between("The antenna gain", gain or 0, -60, 60, "dBi")
    require_between("The loss", loss or 0, 0, 120, "dB")
    return frequency_hz, gain, loss


@dataclass(frozen=True, kw_only=True)
class LevelPath:
    """Through the air if `distance_m` is known, and through a cable if `attenuation_db` is."""

    distance_m: float | None = None
    antenna_gain_dbi: float | None = None
    cable_loss_db: float | None = None
    table: AntennaTable | None = None
    attenuation_db: float | None = None
    device_gain_dbi: float | None = None
    unknown_polarisation: bool = False

    def __post_init__(self) -> None:
        if self.cabled and self.radiated:
            raise InputError("Give either --attenuation for a cable, or --distance for the air.")

    @property
    def cabled(self) -> bool:
        return self.attenuation_db is not None

    @property
    def radiated(self) -> bool:
        has_gain = self.antenna_gain_dbi is not None or bool(self.table and self.table.gains_dbi)
        return has_gain and self.distance_m is not None

    def loss_db(self, at: str, frequencies_hz: np.ndarray) -> np.ndarray | str:
        """The dB to add to dBm at the input to get the level `at`; or a text of what is missing.

        Radiated, by Friis: EIRP = input + 20 log10(4π d f / c) + cable loss - antenna gain. Cabled:
        port power = input + attenuation. NaN where the antenna table does not reach.
        """
        table, loss_db = self.table, np.zeros(len(frequencies_hz))
        if table and table.losses_db:
            loss_db += table.at(table.losses_db, frequencies_hz)
        if self.attenuation_db is not None:
            loss_db += self.attenuation_db
        elif self.radiated and self.distance_m:
            loss_db += free_space_loss_db(1, self.distance_m) + 20 * np.log10(frequencies_hz)
            loss_db += (self.cable_loss_db or 0) + _POLARISATION_DB * self.unknown_polarisation
            if table and table.gains_dbi:
                loss_db -= table.at(table.gains_dbi, frequencies_hz)
            else:
                loss_db -= self.antenna_gain_dbi or 0
        else:
            return (
                "The path is unknown. Give --distance and --antenna-gain; or for a cabled device, "
                "--attenuation."
            )
        step_db = self.converted_db("port" if self.cabled else "eirp", at)
        return step_db if isinstance(step_db, str) else loss_db + step_db

    def converted_db(self, given: str, at: str) -> float | str:
        """The dB to add to one kind of level to get another; or a text of what is missing.

        ERP = EIRP - 2.15 dB; port power = EIRP - the device's gain; dBµV/m at 3 m = EIRP + 95.23
        dB.
        """
        over_eirp_db = {"eirp": 0.0, "erp": -_DIPOLE_DBI, "field": FIELD_AT_3_M_DB}
        if (given == "port") != (at == "port") and self.device_gain_dbi is None:
            return "The limit is on the other side of the device's antenna. Give --device-gain."
        over_eirp_db["port"] = -(self.device_gain_dbi or 0)
        return over_eirp_db[at] - over_eirp_db[given]

    @property
    def words(self) -> str:
        table = self.table
        if self.cabled:
            text = f"through a cable and {self.attenuation_db:g} dB of attenuation"
        elif self.radiated:
            tabled = table and table.gains_dbi
            antenna = "the tabled gain" if tabled else f"{self.antenna_gain_dbi:g} dBi"
            text = f"through {self.distance_m:g} m of free space, to an antenna of {antenna}"
            text += f", with {self.cable_loss_db:g} dB of cable" if self.cable_loss_db else ""
            text += ", 3 dB added for the polarisation" * self.unknown_polarisation
        else:
            return "over a path that is not stated"
        text += ", with the tabled loss" * bool(table and table.losses_db)
        gain_dbi = self.device_gain_dbi
        return text if gain_dbi is None else f"{text}; the device's antenna has {gain_dbi:g} dBi"
