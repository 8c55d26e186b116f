from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench.configs.study import Station
from burstbench.sharing.antennas import antenna_of

AZIMUTHS = np.array([0, 20, 50, 100, 180, 10, 40, -70, 0.0])
ELEVATIONS = np.array([0, -3, -10, -30, 5, -60, -85, 20, -18.0])
FROM_PYCRAF = {  # pycraf 2.1.0's sectoral patterns: 16 dBi, 65 by 12 degrees, tilted by 6.
    ("peak", "electrical"): [13.36, 14.24, 8.4, -3.87, -5.45, 2.93, 1.07, -0.7, 6.05],
    ("peak", "mechanical"): [13.0, 14.32, 7.41, -3.57, -5.45, 3.0, 2.47, -0.81, 6.3],
    ("average", "electrical"): [13.36, 14.24, 8.34, -5.89, -8.45, -2.46, -7.76, -3.1, 3.05],
    ("average", "mechanical"): [13.0, 14.31, 7.3, -5.67, -8.45, -1.53, -6.84, -3.17, 4.0],
}


def antenna(pattern, gain_dbi, **keys):
    return antenna_of(Station(pattern=pattern, gain_dbi=gain_dbi, **keys), Path())


@pytest.mark.parametrize(("side_lobes", "tilt_type"), FROM_PYCRAF)
def test_the_sector_pattern_is_pycrafs(side_lobes, tilt_type):
    beams = {"beamwidth_deg": 65, "vertical_beamwidth_deg": 12, "tilt_deg": "6°"}
    sector = antenna("f.1336-sector", 16, side_lobes=side_lobes, tilt_type=tilt_type, **beams)
    gains = sector.gain_dbi(AZIMUTHS, ELEVATIONS)
    # Past four beamwidths, pycraf's peak pattern leaves kv out of the slope C, and so misses the
    # floor G180 at 90 degrees. There, only its average pattern is a reference.
    sound = (np.abs(ELEVATIONS) < 48) | (side_lobes == "average")
    expected = np.array(FROM_PYCRAF[side_lobes, tilt_type])
    assert gains[sound] == pytest.approx(expected[sound], abs=0.011)
    straight_down, behind = sector.gain_dbi(np.array([0, 180.0]), np.array([-90, 0.0]))
    assert straight_down == pytest.approx(behind, abs=0.01 if tilt_type == "electrical" else 1)


def test_the_omni_pattern_worked_by_hand():
    # 10 dBi is 10.76 degrees high. Four of those down, 10 log(4^-1.5 + 0.7) is -0.835.
    down = np.array([0, -5.38, -43.04])
    for side_lobes, far_dbi in (("peak", -2.835), ("average", -5.835)):
        gains = antenna("f.1336-omni", 10, side_lobes=side_lobes).gain_dbi(down * 0, down)
        assert gains == pytest.approx([10, 7, far_dbi], abs=0.01)


@given(st.floats(3, 20), st.floats(-20, 20), st.sampled_from(["omni", "sector"]))
def test_the_beam_peaks_at_its_tilt_and_falls_without_a_step(gain_dbi, tilt_deg, kind):
    width = {"beamwidth_deg": 150} if kind == "sector" else {}
    gain = antenna(f"f.1336-{kind}", gain_dbi, tilt_deg=tilt_deg, **width).gain_dbi
    for end_deg in (-90, 90):
        gains = gain(np.zeros(20_000), np.linspace(-tilt_deg, end_deg, 20_000))
        assert gains[0] == pytest.approx(gain_dbi)
        assert np.diff(gains).min() > -0.2 and np.diff(gains).max() < 0.2


def test_a_mast_looks_down_on_the_ground():
    # 40 m up and 400 m away is 5.71 degrees.
    for pattern in ("f.1336-omni", "f.1336"):
        tilted = antenna(pattern, 17, tilt_deg=5.71)
        assert tilted.towards_dbi(np.zeros(1), np.array([400.0]), -40) == pytest.approx(17)
        assert tilted.towards_dbi(np.zeros(1), np.array([400.0]), 40) < 14.5
