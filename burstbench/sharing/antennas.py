"""Antenna patterns, in dBi against degrees: ITU-R F.699, F.1336, omni, or a CSV file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from burstbench.configs.study import Station
from burstbench.errors import InputError
from burstbench.sharing import f1336
from burstbench.tabular import ANTENNA_GAIN, Column, Unit, errors_located_at, read_rows
from burstbench.units import require_between

Pattern = Callable[[np.ndarray], np.ndarray]
"""Takes angles from -180 to 180."""
Gain = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes the azimuth from the boresight, and the elevation above the horizon."""

_ROUND, _SHAPED = ("f.699", "f.1336"), ("f.1336-omni", "f.1336-sector")
_GAINS_DBI = {"f.699": (8, 70), "f.1336": (6, 30), "f.1336-omni": (0, 20), "f.1336-sector": (3, 30)}
_ONLY_FOR = {
    "tilt_deg": (*_ROUND, *_SHAPED),
    "tilt_type": _SHAPED[1:],
    "beamwidth_deg": _SHAPED[1:],
    "vertical_beamwidth_deg": _SHAPED,
    "side_lobes": _SHAPED,
    "front_to_back_db": ("f.1336", "f.1336-sector"),
}
_COLUMNS = {
    "angle": Column(
        ("angle", "azimuth", "az", "deg", "degrees", "phi", "theta", "角度", "方位角"),
        dict.fromkeys(("deg", "degree", "degrees", "°", "度"), Unit()),
        kind="an angle",
        remedy="Give it in degrees.",
    ),
    "gain": Column(
        ("gain", "dbi", "dbd", "db", "利得"),
        ANTENNA_GAIN,
        ("antenna",),
        kind="a gain",
        remedy="Give it in dBi or dBd; or in dB, with gain_dbi for its peak.",
    ),
}
_WIDEST_STEP_DEG = 90


@dataclass(frozen=True)
class Antenna:
    """A gain pattern and its peak, in dBi."""

    gain_dbi: Gain
    peak_dbi: float
    uses_elevation: bool = False
    pointing_deg: float | None = None
    """An interferer's boresight, as a bearing from the victim's. None is at random."""

    def victim_azimuth_deg(self, bearing_deg: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """How far off its boresight an interferer at this bearing from the victim sees it."""
        if self.pointing_deg is None:
            return rng.uniform(-180, 180, bearing_deg.shape)
        # The way back is the bearing plus 180 degrees, here wrapped to -180 to 180.
        return np.asarray((bearing_deg - self.pointing_deg) % 360 - 180)

    def towards_dbi(
        self, azimuth_deg: np.ndarray, distance_m: np.ndarray, rise_m: float
    ) -> np.ndarray:
        """Towards something this far along the ground, and this much higher."""
        if not self.uses_elevation:
            return self.gain_dbi(azimuth_deg, np.zeros(()))
        return self.gain_dbi(azimuth_deg, np.degrees(np.arctan2(rise_m, distance_m)))


def f699_dbi(angle_deg: np.ndarray, peak_dbi: float) -> np.ndarray:
    """ITU-R F.699 for 100 MHz to 1 GHz. `size` is the diameter in wavelengths."""
    size, angle = 10 ** ((peak_dbi - 7.7) / 20), np.maximum(np.abs(angle_deg), 1e-9)
    first_lobe_dbi = 2 + 15 * math.log10(size)
    edges = (20 / size * (peak_dbi - first_lobe_dbi) ** 0.5, 100 / size, 144.5 * size**-0.2)
    gains = (
        peak_dbi - 0.0025 * (size * angle) ** 2,
        first_lobe_dbi,
        52 - 10 * math.log10(size) - 25 * np.log10(angle),
    )
    return np.select([angle < edge for edge in edges], gains, -2 - 5 * math.log10(size))


def f1336_dbi(
    angle_deg: np.ndarray, peak_dbi: float, front_to_back_db: float | None = None
) -> np.ndarray:
    """ITU-R F.1336, section 4.1: low-gain antennas with a round beam.

    `front_to_back_db` replaces its side lobes: the main lobe falls to that floor.
    """
    angle = np.maximum(np.abs(angle_deg), 1e-9)
    beam = (27_000 * 10 ** (-peak_dbi / 10)) ** 0.5
    if front_to_back_db is not None:
        return np.asarray(peak_dbi - np.minimum(12 * (angle / beam) ** 2, front_to_back_db))
    edges = (1.08 * beam, 1.9 * beam, 1.9 * beam * 10 ** ((peak_dbi - 6) / 32))
    gains = (
        peak_dbi - 12 * (angle / beam) ** 2,
        peak_dbi - 14,
        peak_dbi - 14 - 32 * np.log10(angle / edges[1]),
    )
    return np.select([angle < edge for edge in edges], gains, -8.0)


def antenna_of(station: Station, folder: Path, pattern: str | None = None) -> Antenna:
    """A station's antenna, from its named pattern or pattern file.

    `pattern` replaces the station's. A pattern file is looked for in `folder`.
    """
    name = pattern or station.pattern
    kind, peak_dbi, tilt_deg = name.lower(), station.gain_dbi or 0.0, station.tilt_deg
    for key, kinds in _ONLY_FOR.items():
        if getattr(station, key) is not None and kind not in kinds and not pattern:
            raise InputError(f"{key} is for the patterns {', '.join(kinds)}. Choose one of them.")
    if kind in _GAINS_DBI:
        require_between(f"gain_dbi for {name}", peak_dbi, *_GAINS_DBI[kind], "dBi")
    average = station.side_lobes == "average"

    def all_round(azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
        seen_deg = f1336.tilted_electrically(elevation_deg, tilt_deg or 0)
        return f1336.omni_dbi(seen_deg, peak_dbi, station.vertical_beamwidth_deg, average)

    def round_beam(azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
        if tilt_deg is not None:
            across, up = np.radians(f1336.tilted_mechanically(azimuth_deg, elevation_deg, tilt_deg))
            azimuth_deg = np.degrees(np.arccos(np.cos(across) * np.cos(up)))
        if kind == "f.699":
            return f699_dbi(azimuth_deg, peak_dbi)
        return f1336_dbi(azimuth_deg, peak_dbi, station.front_to_back_db)

    if kind == "omni":
        return Antenna(lambda azimuth_deg, _: np.full_like(azimuth_deg, peak_dbi), peak_dbi)
    if kind == "f.1336-sector":
        return Antenna(_sector(station, peak_dbi, average), peak_dbi, uses_elevation=True)
    if kind == "f.1336-omni":
        return Antenna(all_round, peak_dbi, uses_elevation=True)
    if kind in _ROUND:
        return Antenna(round_beam, peak_dbi, uses_elevation=tilt_deg is not None)
    if not (folder / name).exists():
        raise InputError(
            f"The pattern {name!r} is neither a file, nor omni, {', '.join(_GAINS_DBI)}."
        )
    table = read_pattern(folder / name, station.gain_dbi)
    top_dbi = float(table(np.linspace(-180, 180, 3601)).max())
    return Antenna(lambda azimuth_deg, _: table(azimuth_deg), top_dbi)


def interferer_antenna(station: Station, folder: Path) -> Antenna:
    """A station's antenna, with the pointing that it has as an interferer."""
    return replace(antenna_of(station, folder), pointing_deg=station.pointing_deg)


def _sector(station: Station, peak_dbi: float, average: bool) -> Gain:
    if (wide_deg := station.beamwidth_deg) is None:
        raise InputError("f.1336-sector needs beamwidth_deg, its horizontal 3 dB width. Add it.")
    tall_deg = station.vertical_beamwidth_deg or f1336.sector_vertical_beam_deg(peak_dbi, wide_deg)
    if not 0.5 <= tall_deg <= 120:
        raise InputError(
            f"{peak_dbi:g} dBi over {wide_deg:g} degrees would make the beam {tall_deg:.3g} "
            "degrees high. Check gain_dbi and beamwidth_deg, or give vertical_beamwidth_deg."
        )

    def gain_dbi(azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
        if station.tilt_type == "mechanical":
            seen = f1336.tilted_mechanically(azimuth_deg, elevation_deg, station.tilt_deg or 0)
        else:
            seen = azimuth_deg, f1336.tilted_electrically(elevation_deg, station.tilt_deg or 0)
        beams_deg = wide_deg, tall_deg
        return f1336.sector_dbi(*seen, peak_dbi, beams_deg, average, station.front_to_back_db)

    return gain_dbi


def pattern_warnings(name: str, frequency_hz: float) -> list[str]:
    """A warning if the frequency is outside the pattern's stated range."""
    low_hz, high_hz, text = {
        "f.699": (100e6, 1e9, "this form of F.699 is for 100 MHz to 1 GHz"),
        "f.1336": (1e9, 3e9, "F.1336's round-beam pattern is stated for 1 to 3 GHz"),
        "f.1336-omni": (400e6, 3e9, "this form of F.1336's omni pattern is for 400 MHz to 3 GHz"),
        "f.1336-sector": (400e6, 6e9, "F.1336's sector pattern is for 400 MHz to 6 GHz"),
    }.get(name.lower(), (0, math.inf, ""))
    return [] if low_hz <= frequency_hz <= high_hz else [text]


def read_pattern(path: Path, peak_dbi: float | None = None) -> Pattern:
    """Gain in dBi against azimuth, interpolated linearly from a CSV file.

    0 to 180 degrees is mirrored. With `peak_dbi`, the file gives only the shape.
    """
    gains: dict[float, float] = {}
    for row in read_rows(path, _COLUMNS):
        with errors_located_at(row.where):
            angle = require_between("The angle", row.number("angle"), -180, 360)
            gain = require_between("The gain", row.number("gain"), -200, 100, "dBi")
        if abs(gains.setdefault(angle % 360, gain) - gain) > 0.5:
            raise InputError(f"{row.where}: {angle:g} degrees has another gain already. Keep one.")
    if all(angle <= 180 for angle in gains):
        gains |= {(360 - angle) % 360: gain for angle, gain in gains.items()}
    angles = sorted(gains)
    if not angles or np.diff([*angles, angles[0] + 360]).max() > _WIDEST_STEP_DEG:
        raise InputError(
            f"{path} leaves over {_WIDEST_STEP_DEG} degrees without a gain. Cover 0 to 180 or the "
            "whole circle, in degrees."
        )
    values = np.array([gains[angle] for angle in angles])
    if peak_dbi is None and values.max() == 0:
        raise InputError(f"{path} peaks at 0 dB, so it seems to be relative. Give gain_dbi too.")
    values += 0 if peak_dbi is None else peak_dbi - values.max()
    return lambda angle_deg: np.interp(angle_deg, angles, values, period=360)
