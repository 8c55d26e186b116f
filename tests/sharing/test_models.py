"""Expected values are from theory, the formulas worked by hand, or the published reports."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.configs.study import Station
from burstbench.sharing.antennas import Antenna, f699_dbi, f1336_dbi, read_pattern
from burstbench.sharing.exposure import exposure_distance_m
from burstbench.sharing.monte_carlo import Population, Scene, levels_dbm
from burstbench.sharing.propagation import RadioPath
from burstbench.sharing.stations import active_interferers, eirp_within_dbm

HATA = st.sampled_from(["extended-hata-urban", "extended-hata-suburban", "extended-hata-open"])
LOW = st.sampled_from(["hata-srd-urban", "hata-srd-suburban", "hata-srd-open", "plane-earth"])
FREE = RadioPath("free-space", 433.92e6)


def loss_db(path, distance_m):
    return float(path.loss_db(np.array([float(distance_m)]))[0])


def test_losses_worked_by_hand():
    assert loss_db(FREE, 1000) == pytest.approx(32.45 + 52.75, abs=0.01)
    # Hata's own textbook case, 900 MHz with 30 m and 1.5 m: 126.4 + 35.2 log d. The extended
    # model rounds its constants up by 0.17 dB.
    urban = RadioPath("extended-hata-urban", 900e6, 1.5, 30)
    assert loss_db(urban, 10e3) == pytest.approx(126.4 + 35.2 + 0.17, abs=0.1)
    less_db = [
        loss_db(urban, 10e3) - loss_db(replace(urban, model=f"extended-hata-{kind}"), 10e3)
        for kind in ("suburban", "open")
    ]
    assert less_db == pytest.approx([9.94, 28.51], abs=0.02)


def test_low_antennas_worked_by_hand():
    # At 433.92 MHz, a(1.5 m) is -0.01 dB, so urban Hata-SRD is 69.6 + 69.10 - 20.41 + 0.02
    # + 35.22 log d. Suburbs take 8.23 dB off. Open ground takes 25.85, and so meets free space.
    models = ("hata-srd-urban", "hata-srd-suburban", "hata-srd-open", "plane-earth")
    losses_db = [loss_db(RadioPath(model, 433.92e6, 1.5, 1.5), 100) for model in models]
    assert losses_db == pytest.approx([83.09, 74.85, 65.20, 80 - 7.04], abs=0.02)
    # Each antenna gains 1.1 log f - 0.7 = 2.2 dB a metre.
    assert loss_db(RadioPath(models[0], 433.92e6, 3, 2), 100) == pytest.approx(78.69, abs=0.02)


@pytest.mark.parametrize(("one_m", "other_m"), [(1.5, 1.5), (0.8, 10)])
def test_plane_earth_meets_the_sum_of_two_rays(one_m, other_m):
    path, wavenumber = RadioPath("plane-earth", 433.92e6, one_m, other_m), 2 * math.pi / 0.69089
    breakpoint_m = 2 * wavenumber * one_m * other_m
    at_m = breakpoint_m * np.geomspace(1, 100, 20)
    direct_m, reflected_m = np.hypot(at_m, one_m - other_m), np.hypot(at_m, one_m + other_m)
    rays = [np.exp(-1j * wavenumber * m) / (2 * wavenumber * m) for m in (direct_m, reflected_m)]
    assert path.loss_db(at_m) == pytest.approx(-20 * np.log10(abs(rays[0] - rays[1])), abs=0.4)
    near_m = breakpoint_m * 0.9
    assert loss_db(path, near_m) == loss_db(replace(path, model="free-space"), near_m)
    assert not path.spread_db(at_m).any()


@pytest.mark.parametrize("model", ["extended-hata-urban", "hata-srd-urban"])
def test_a_height_under_1_m_counts_as_1_m(model):
    low, raised = (RadioPath(model, 433.92e6, height_m, 3) for height_m in (0.2, 1))
    assert loss_db(low, 200) == loss_db(raised, 200)
    assert low.range_warnings(30) == ["computed with a height under 1 m raised to 1 m"]
    assert raised.range_warnings(30) == []


@pytest.mark.parametrize(
    ("model", "inside", "outside", "words"),
    [
        ("hata-srd-open", (1.5, 300), (1.5, 301), "300 m"),
        ("hata-srd-open", (3, 100), (3.1, 100), "3 m"),
        ("extended-hata-open", (30, 100), (29, 100), "30 m mast"),
        ("plane-earth", (1.5, 10e3), (1.5, 10.2e3), "horizon"),  # Twice 4.12 sqrt(1.5) km.
        ("plane-earth", (0.7, 100), (0.68, 100), "wavelength"),
    ],
)
def test_each_range_ends_where_its_source_says(model, inside, outside, words):
    none, (warning,) = (
        RadioPath(model, 433.92e6, 1.5, height_m).range_warnings(distance_m)
        for height_m, distance_m in (inside, outside)
    )
    assert not none and words in warning


@given(HATA | LOW, st.floats(30e6, 3e9), st.floats(0.05, 200), st.floats(0.05, 200))
def test_each_model_is_continuous_reciprocal_rising_and_never_under_free_space(
    model, hz, one_m, other_m
):
    path = RadioPath(model, hz, one_m, other_m)
    breakpoint_m = 4 * math.pi * one_m * other_m * hz / 299_792_458
    for edge_m in (breakpoint_m,) if model == "plane-earth" else (40, 100, 20e3):
        assert loss_db(path, edge_m * 0.99999) == pytest.approx(
            loss_db(path, edge_m * 1.00001), abs=0.01
        )
    distances_m = np.geomspace(1, 1e5, 300)
    losses_db = path.loss_db(distances_m)
    assert (np.diff(losses_db) > 0).all()
    assert (losses_db > replace(path, model="free-space").loss_db(distances_m) - 0.06).all()
    assert RadioPath(model, hz, other_m, one_m).loss_db(distances_m) == pytest.approx(losses_db)
    assert path.distance_m(losses_db[200]) == pytest.approx(distances_m[200], rel=1e-4)


@pytest.mark.parametrize(("edge_hz", "step_db"), [(150e6, 0.01), (2000e6, 0.01), (1500e6, 1.3)])
def test_the_frequency_ranges_join(edge_hz, step_db):
    # At 1500 MHz the published model itself steps by 1.2 dB.
    below, above = (RadioPath("extended-hata-urban", edge_hz + hz, 1.5, 30) for hz in (-1, 1))
    assert loss_db(below, 5e3) == pytest.approx(loss_db(above, 5e3), abs=step_db)


def test_it_warns_outside_a_models_range():
    path = RadioPath("extended-hata-urban", 433.92e6, 1.5, 30)
    assert path.range_warnings(5e3) == []
    assert "100 km" in path.range_warnings(200e3)[0]
    assert "30-3000 MHz" in replace(path, frequency_hz=5e9).range_warnings(5e3)[0]
    assert (
        "horizon" in replace(path, model="free-space").range_warnings(28e3)[0]
    )  # 5.0 km + 22.6 km


@pytest.mark.parametrize(
    ("pattern", "peak_dbi"), [(f699_dbi, 30), (f699_dbi, 22), (f1336_dbi, 18), (f1336_dbi, 12)]
)
def test_patterns_peak_on_boresight_fall_and_have_no_step(pattern, peak_dbi):
    gains = pattern(np.linspace(0, 180, 180_001), peak_dbi)
    assert gains[0] == pytest.approx(peak_dbi)
    assert np.diff(gains).min() > -0.02 and np.diff(gains).max() < 0.02


def test_beamwidths():
    # The report gives its 18 dBi Yagi 24 degrees, and sqrt(27000 / 63.1) is 20.7.
    assert f1336_dbi(np.array([20.69 / 2, 180]), 18) == pytest.approx([15, -8], abs=0.01)
    # 30 dBi is 13.03 wavelengths across, so the beam is 69.3 / 13.03 degrees wide.
    assert f699_dbi(np.array([5.317 / 2, 180]), 30) == pytest.approx([27, -7.575], abs=0.01)


PATTERN = "angle,gain\n0,12.5\n90,-2.5\n180,-8\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PATTERN, "utf-8"),
        (
            "My Yagi\r\n\r\nGain (dBi);Azimuth "
            "[°]\r\n12,5;0\r\n-2,5;90\r\n−8;180\r\n-2,5;270\r\n12,5;360\r\n",
            "utf-16",
        ),
        ("角度\t利得\n-180\t-8\n-90\t-2.5\n0\t12.5\n90\t-2.5\n", "cp932"),
    ],
)
def test_pattern_files_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_pattern(path)(np.array([0, -45, 135, 180])) == pytest.approx([12.5, 5, -5.25, -8])
    assert read_pattern(path, 20)(np.array([90])) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "words"),
    [("angle,gain\n0,12\n1.57,0\n3.14,-8", "degrees"),
     ("angle,gain\n0,0\n90,-9\n180,-20", "relative"),
     ("angle,gain\n0,12,5\n", "semicolons"), ("0,12\n90,0\n180,-8", "header")],
)  # fmt: skip
def test_ambiguous_pattern_files_are_refused(tmp_path, text, words):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_pattern(path)


@given(st.integers(0, len(PATTERN)), st.binary(max_size=4), st.integers(0, 9))
def test_damaged_pattern_files_give_gains_or_a_message(tmp_path, at, junk, dropped):
    (path := tmp_path / "a.csv").write_bytes(
        PATTERN.encode()[:at] + junk + PATTERN.encode()[at + dropped :]
    )
    with contextlib.suppress(InputError):
        assert np.isfinite(read_pattern(path)(np.arange(-180.0, 180))).all()


def test_exposure_meets_the_reports_distances():
    found = [
        exposure_distance_m(36, 920e6, kind, False) for kind in ("none", "ground", "structures")
    ]
    assert found == pytest.approx([0.227, 0.364, 0.726], abs=5e-4)
    assert exposure_distance_m(36, 920e6, "none", True) == pytest.approx(0.227 / 5**0.5, abs=5e-4)


def test_traffic_meets_the_reports_figures():
    sensors = Station(density_per_km2=22.28, bursts_per_hour=56.25, burst_s=0.03)
    assert active_interferers(sensors).radius_m == pytest.approx(5500, abs=50)
    readers = Station(density_per_km2=17.133, duty="0.667%", margin_sigmas=2.33884, radius_m=500)
    assert active_interferers(readers).simultaneous_per_km2 == pytest.approx(0.902, abs=1e-3)
    assert active_interferers(readers).count == pytest.approx(0.902 * math.pi / 4, abs=1e-3)


def test_reference_bandwidths():
    unwanted = Station(eirp_dbm=-36, eirp_per_hz=100e3)
    assert eirp_within_dbm(unwanted, 20e3) == pytest.approx(-43, abs=0.02)  # As in the report.
    assert eirp_within_dbm(unwanted, 1e6) == pytest.approx(-26)
    assert eirp_within_dbm(replace(unwanted, emission_width_hz=200e3), 1e6) == pytest.approx(
        -33, abs=0.02
    )
    assert eirp_within_dbm(replace(unwanted, emission_width_hz=10e3), 20e3) == -36


def share_over(limit_dbm, *populations, **scene):
    scene = {
        "antenna": Antenna(lambda angle, _: np.zeros_like(angle), 0),
        "protection_radius_m": 10,
    } | scene
    return np.mean(levels_dbm(Scene(populations=populations, **scene), 200_000, 1) > limit_dbm)


ONE = Population(eirp_dbm=0, count=1, radius_m=1000, path=FREE)


def test_monte_carlo_meets_geometry():
    within = (300**2 - 10**2) / (1000**2 - 10**2)
    limit_dbm = -loss_db(FREE, 300)
    assert share_over(limit_dbm, ONE) == pytest.approx(within, abs=0.002)
    assert share_over(limit_dbm, ONE, protection_radius_m=301) == 0
    assert share_over(limit_dbm, replace(ONE, count=0.25)) == pytest.approx(within / 4, abs=0.001)
    assert share_over(limit_dbm, replace(ONE, chance_losses=[(90, 0.75)])) == pytest.approx(
        within / 4, abs=0.001
    )
    sector = Antenna(lambda angle, _: np.where(np.abs(angle) < 45, 0.0, -90), 0)
    assert share_over(limit_dbm, ONE, antenna=sector) == pytest.approx(within / 4, abs=0.001)
    both = share_over(limit_dbm, replace(ONE, antenna=sector), antenna=sector)
    assert both == pytest.approx(within / 16, abs=0.0005)  # Each points its own way.


def test_powers_add_and_shadowing_is_log_normal():
    ring, at_dbm = {"protection_radius_m": 999.99}, -loss_db(FREE, 1000)
    both = (ONE, replace(ONE, count=3))
    assert (share_over(at_dbm + 6.01, *both, **ring), share_over(at_dbm + 6.03, *both, **ring)) == (
        1,
        0,
    )
    assert share_over(at_dbm + 8, ONE, shadowing_db=8, **ring) == pytest.approx(0.1587, abs=0.003)
