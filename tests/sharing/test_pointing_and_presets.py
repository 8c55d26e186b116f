"""Fixed pointing, and the presets' adjacent-channel, reverse and worked-back rows."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

from burstbench import InputError, study
from burstbench.configs.study import Station, load_study
from burstbench.report.output import view_of
from burstbench.sharing.antennas import antenna_of, interferer_antenna
from burstbench.units import format_metres


@pytest.mark.parametrize(
    ("pointing_deg", "off_deg"), [(0, [180, 90, 0]), (180, [0, 90, 180]), (-90, [90, 0, 90])]
)
def test_where_a_pointed_interferer_sees_the_victim(pointing_deg, off_deg):
    # By geometry, for interferers in front of the victim, at its side and behind it.
    antenna = interferer_antenna(Station(power_dbm=0, pointing_deg=pointing_deg), Path())
    seen_deg = antenna.victim_azimuth_deg(np.array([0.0, 90, 180]), np.random.default_rng(0))
    assert np.abs(seen_deg) == pytest.approx(off_deg)


def test_a_front_to_back_ratio_is_the_floor_of_the_main_lobe():
    # 12 (angle / beamwidth)^2 is 3 dB at half the beamwidth, and 12 dB at the whole.
    for keys, beam_deg in (
        ({"pattern": "f.1336"}, math.sqrt(2700)),
        ({"pattern": "f.1336-sector", "beamwidth_deg": 65}, 65),
    ):
        antenna = antenna_of(Station(gain_dbi=10, front_to_back_db=30, **keys), Path())
        gains = antenna.gain_dbi(np.array([0, 0.5, -1, 2.5]) * beam_deg, np.zeros(()))
        assert gains == pytest.approx([10, 7, -2, -20])


def beams(tmp_path, interferer):
    beam = 'pattern = "f.1336", gain_dbi = 18, front_to_back_db = 60'
    path = tmp_path / "study.toml"
    path.write_text(
        'frequency_hz = "1 GHz"\ntrials = 40000\n'
        'cases = [{ kind = "monte-carlo", interferer = "a", victim = "b" }]\n[stations]\n'
        f"a = {{ {beam}, radius_m = 1001, {interferer} }}\n"
        f"b = {{ {beam}, protection_radius_m = 999, limit_dbm = {36 - 92.45 - 6} }}\n"
    )
    return study(path, sensitivity=False).cases[0].probability


def test_monte_carlo_with_fixed_pointing(tmp_path):
    # Friis gives 92.45 dB. Facing beams lose 3 dB each within half their width of 20.7 degrees.
    facing = beams(tmp_path, 'power_dbm = 0, pointing_deg = "180°"')
    assert facing == pytest.approx(20.7 / 360, rel=0.06)
    assert beams(tmp_path, "power_dbm = 0, pointing_deg = 0") == 0
    with pytest.raises(InputError, match="pointing_deg is for an interferer with power_dbm"):
        beams(tmp_path, "eirp_dbm = 18, pointing_deg = 0")


def test_the_adjacent_channel_tables():
    # Tables 4-8, 4-10 and 4-12 of the report: counts in 20,000 trials, printed to one digit.
    preset = load_study("mic-433")
    all_round = {"dish": "dish-all-round", "yagi": "yagi-all-round-20m"}
    cases = tuple(
        replace(case, victim=all_round.get(case.victim, case.victim))
        for case in preset.cases
        if "adjacent" in (case.name or "")
    )
    assert len(cases) == 70
    for case in study(replace(preset, cases=cases), sensitivity=False).cases:
        hits = case.published_probability * 20_000
        rounding = 10 ** math.floor(math.log10(case.published_probability) + 1e-9) * 10_000
        low, high = poisson.interval(0.95, case.probability * 20_000)
        assert low - rounding <= hits <= high + rounding, case.name


def test_amateur_stations_to_the_devices_receivers():
    preset = load_study("mic-433")
    cases = study(replace(preset, cases=preset.cases[158:168]), sensitivity=False).cases
    # Friis, for 50 W into 5 dBi, 12 dB of loss and -116 dBm. The report says 10 km or more.
    friis_m = 299.79 / 433.92 / (4 * math.pi) * 10 ** ((47 + 5 - 12 + 116) / 20)
    assert cases[1].name == "mobile-50w to tpms-receiver"
    assert cases[1].separation_m == pytest.approx(friis_m, rel=0.002)
    assert min(case.separation_m for case in cases) > 10e3
    assert format_metres(218_880_000) == "218,900 km"


def test_the_920_mhz_rows_that_were_fitted_are_labelled():
    cases = load_study("mic-920").cases
    assert [case.worked_back for case in cases] == [False] * 37 + [True] * 21
    assert all(len(case.interferer) == 1 for case in cases if case.worked_back)


def test_a_distance_past_the_horizon_reads_as_that(tmp_path):
    path = tmp_path / "far.toml"
    path.write_text(
        'frequency_hz = "433.92 MHz"\ncases = [{ interferer = "a", victim = "b" }]\n'
        "[stations]\na = { height_m = 9, eirp_dbm = [-40, 60] }\n"
        "b = { height_m = 1, limit_dbm = -110 }\n"
    )
    result = study(path)
    near, far = result.cases
    assert near.horizon_passed_m is None
    assert far.horizon_passed_m == pytest.approx(4120 * (3 + 1), rel=0.005)  # 4.12 sqrt(h) km each
    answer = view_of(result).answer
    assert answer.figures[0].value == "past the horizon"
    assert answer.sentences == ["That radio horizon is at 16.5 km."]
    assert [row[-1] for row in answer.tables[0].rows] == [
        format_metres(near.separation_m),
        "past the 16.5 km horizon",
    ]


def test_a_sweep_over_several_models_names_them(tmp_path):
    path = tmp_path / "two.toml"
    path.write_text(
        'frequency_hz = "433.92 MHz"\ncases = [{ interferer = "a", victim = "b" },'
        '{ interferer = "a", victim = "b", model = "plane-earth" }]\n'
        "[stations]\na = { height_m = 1, eirp_dbm = [-40, -30] }\n"
        "b = { height_m = 1, limit_dbm = -110 }\n"
    )
    rows = view_of(study(path)).answer.tables[0].rows
    assert [row[0] for row in rows[::2]] == ["1: a to b by free-space", "2: a to b by plane-earth"]
