"""ITU-R F.1336-5 omni and sector antenna patterns, with downtilt, for 400 MHz to 6 GHz.

They are for typical side lobes. Angles are in degrees, and gains in dBi. A tilt is positive
downwards.
"""

import math

import numpy as np

_K = 0.7  # The recommendation's k, kp, ka and kv for typical antennas.
_K_HORIZONTAL = 0.8


def omni_dbi(
    elevation_deg: np.ndarray, peak_dbi: float, beam_deg: float | None, average: bool
) -> np.ndarray:
    """Omnidirectional gain against elevation: recommends 2.1 (peak side lobes) or 2.2 (average)."""
    x = _in_beams(elevation_deg, beam_deg or 107.6 * 10 ** (-peak_dbi / 10))
    down_db = 15 if average else 12
    meet = math.sqrt(down_db / 12 - math.log10(_K + 1) / 1.2)
    gains = (-12 * x**2, 10 * math.log10(_K + 1) - down_db)
    side_db = 10 * np.log10(x**-1.5 + _K) - down_db
    return np.asarray(peak_dbi + np.select([x < min(meet, 1), x < max(meet, 1)], gains, side_db))


def sector_vertical_beam_deg(peak_dbi: float, beam_deg: float) -> float:
    """A sector's vertical 3 dB beamwidth, from gain and width: recommends 3.3."""
    return 31_000 * 10 ** (-peak_dbi / 10) / beam_deg


def sector_dbi(
    azimuth_deg: np.ndarray,
    elevation_deg: np.ndarray,
    peak_dbi: float,
    beams_deg: tuple[float, float],
    average: bool,
    front_to_back_db: float | None = None,
) -> np.ndarray:
    """A sector antenna's gain.

    Recommends 3.1.1 and 3.1.2. The 3 dB beamwidths are the horizontal and the vertical one.
    `front_to_back_db` departs from them: in azimuth the main lobe then falls to that floor.
    """
    wide_deg, tall_deg = beams_deg
    down_db = 15 if average else 12
    floor_db = 10 * math.log10(1 + 8 * _K) - down_db - 15 * math.log10(180 / tall_deg)

    def horizontal_db(x: np.ndarray) -> np.ndarray:
        skirt_db = -12 * x ** (2 - _K_HORIZONTAL) - 3 * (1 - 0.5**-_K_HORIZONTAL)
        return np.asarray(np.maximum(np.where(x <= 0.5, -12 * x**2, skirt_db), floor_db))

    x = _in_beams(elevation_deg, tall_deg)
    knee = math.sqrt(1.33 - 0.33 * _K if average else 1 - 0.36 * _K)
    vertical_db = np.where(x < knee, -12 * x**2, 10 * np.log10(x**-1.5 + _K) - down_db)
    if 4 * tall_deg < 90:  # From four beamwidths on it falls with log x, to the floor at 90.
        ends_db = 10 * math.log10(4**-1.5 + _K) - down_db, floor_db
        far_db = np.interp(np.log10(x), np.log10([4, 90 / tall_deg]), ends_db)
        vertical_db = np.where(x < 4, vertical_db, far_db)
    if front_to_back_db is not None:
        both_db = vertical_db - 12 * (azimuth_deg / wide_deg) ** 2
        return np.asarray(peak_dbi + np.maximum(both_db, -front_to_back_db))
    across_db = horizontal_db(np.abs(azimuth_deg) / wide_deg)
    behind_db = horizontal_db(np.array(180 / wide_deg))
    return np.asarray(peak_dbi + across_db + (1 - across_db / behind_db) * vertical_db)


def tilted_electrically(elevation_deg: np.ndarray, tilt_deg: float) -> np.ndarray:
    """Recommends 2.5 and 3.5: the beam dips all round, and straight up stays straight up."""
    off_deg = elevation_deg + tilt_deg
    return np.asarray(90 * off_deg / (90 + np.where(off_deg >= 0, tilt_deg, -tilt_deg)))


def tilted_mechanically(
    azimuth_deg: np.ndarray, elevation_deg: np.ndarray, tilt_deg: float
) -> tuple[np.ndarray, np.ndarray]:
    """Recommends 3.4: the azimuth and elevation as an antenna that leans forward sees them."""
    azimuth, elevation, tilt = (
        np.radians(azimuth_deg),
        np.radians(elevation_deg),
        np.radians(tilt_deg),
    )
    ahead, aside = np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)
    up = np.sin(elevation)
    ahead, up = ahead * np.cos(tilt) - up * np.sin(tilt), up * np.cos(tilt) + ahead * np.sin(tilt)
    return np.degrees(np.arctan2(aside, ahead)), np.degrees(np.arcsin(np.clip(up, -1, 1)))


def _in_beams(angle_deg: np.ndarray, beam_deg: float) -> np.ndarray:
    return np.asarray(np.maximum(np.abs(angle_deg), 1e-9) / beam_deg)
