"""Limits from saved results."""

import json
import shutil
from pathlib import Path

import pytest

from burstbench import InputError, study
from burstbench.data import packaged_recordings

V1 = Path(__file__).parents[1] / "released" / "v1"


def one_case(folder, device, victim, kind="separation"):
    (folder / "own.toml").write_text(
        f"""frequency_hz = "433.92 MHz"
        model = "extended-hata-suburban"
        trials = 5000
        cases = [{{ kind = "{kind}", interferer = "device", victim = "radio" }}]
        stations.device = {{ height_m = 1.5, {device} }}
        stations.radio = {{ height_m = 10, gain_dbi = 8, {victim} }}"""
    )
    return study(folder / "own.toml").cases[0]


def test_a_wide_devices_distance_is_that_of_evaluate_however_its_power_is_given(run, tmp_path):
    flags = "--eirp -9 --victim-gain 8 --victim-height 10 --offsets 0,40k --seeds 1 --takes 1"
    result = run("evaluate", packaged_recordings()[0], *flags.split(), "--json").json
    (tmp_path / "saved.json").write_text(json.dumps(result))
    (own,) = result["recordings"]
    # Two tones 80 kHz apart: under half of the power is in any 20 kHz.
    assert (over_db := own["du"]["interferer"]["total_over_20khz_db"]) > 3
    expected_m = own["distances"]["points"][1]["separation_m"]["extended-hata-suburban"]
    for device in (
        "eirp_dbm = -9",
        'eirp_dbm = -9, emission_width_hz = "150k"',
        'eirp_dbm = -9, eirp_per_hz = "1M"',
        f'eirp_dbm = {-9 - over_db}, eirp_per_hz = "20k"',
    ):
        case = one_case(tmp_path, device, 'limit_from = "saved.json", offset_hz = "40k"')
        assert case.separation_m == pytest.approx(expected_m, rel=0.01), device


def test_a_limit_from_a_grade_carries_its_range(tmp_path):
    shutil.copy(V1 / "merit.json", tmp_path)  # Grade 4 at 6.5 dB, or from 3.8 to 10.2.
    keys = "eirp_dbm = -9, radius_m = 5000", 'limit_from = "merit.json", limit_for = "grade-4"'
    case = one_case(tmp_path, *keys)
    # Hata's slope under a 30 m mast is 35.2 dB a decade.
    expected_m = [case.separation_m * 10 ** (db / 35.2) for db in (3.8 - 6.5, 10.2 - 6.5)]
    assert case.separation_range_m == pytest.approx(expected_m, rel=0.01)
    crowd = one_case(tmp_path, *keys, "monte-carlo")
    assert crowd.probability_range[0] < crowd.probability < crowd.probability_range[1]


def test_one_of_several_receivers_must_be_chosen(tmp_path):
    du = json.loads((V1 / "du.json").read_text())
    other = du | {"wanted_dbm": -100, "receiver": {"name": "Deaf"}}
    (tmp_path / "two.json").write_text(json.dumps({"schema": 1, "results": [du, other]}))
    with pytest.raises(InputError, match="receiver = 1 for Icom IC-9700, 2 for Deaf"):
        one_case(tmp_path, "eirp_dbm = 0", 'limit_from = "two.json"')
    assert one_case(
        tmp_path, "eirp_dbm = 0", 'limit_from = "two.json", receiver = 2'
    ).limit_dbm == (-104.3)
