"""Limits from saved results."""

import json
import shutil
from pathlib import Path

import pytest

from burstbench import (
    DistanceSettings,
    DuSettings,
    InputError,
    MeritSettings,
    evaluate,
    study,
    to_json,
)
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
    return study(folder / "own.toml", sensitivity=False).cases[0]


@pytest.fixture(scope="module")
def sensor():
    """The JSON of `evaluate --eirp -9 --victim-gain 8 --victim-height 10`."""
    result = evaluate(
        packaged_recordings()[0],
        du_settings=DuSettings(offsets_hz=[0, 40e3, -40e3], seeds=1),
        merit_settings=MeritSettings(takes=1),
        distance_settings=DistanceSettings(eirp_dbm=-9, victim_gain_dbi=8, victim_height_m=10),
    )
    return to_json(result)


def test_a_wide_devices_distance_is_that_of_evaluate_however_its_power_is_given(sensor, tmp_path):
    (tmp_path / "saved.json").write_text(sensor)
    (own,) = json.loads(sensor)["recordings"]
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


def test_a_grade_that_cannot_be_told_takes_the_cautious_end_of_its_range(sensor, tmp_path):
    (tmp_path / "saved.json").write_text(sensor)
    (own,) = json.loads(sensor)["recordings"]
    assert own["merit"]["required_du_verdict"] == {"4": "cannot_tell", "3": "holds"}
    four, three = (f'limit_from = "saved.json", limit_for = "grade-{n}"' for n in (4, 3))
    doubtful = one_case(tmp_path, "eirp_dbm = -9", four)
    at_worst_dbm = -109.78 - own["merit"]["required_du_range_db"]["4"][1]
    u_dbm = -9 - own["du"]["interferer"]["total_over_20khz_db"]
    far_m = one_case(tmp_path, f"eirp_dbm = {u_dbm}", f"limit_dbm = {at_worst_dbm}").separation_m
    assert doubtful.separation_m == pytest.approx(far_m, rel=0.01)
    assert doubtful.separation_range_m == pytest.approx((0, far_m), rel=0.01)
    assert one_case(tmp_path, "eirp_dbm = -9", three).separation_m == 0
    crowd = one_case(tmp_path, "eirp_dbm = -9, radius_m = 500", four, "monte-carlo")
    typed = f"eirp_dbm = {u_dbm}, radius_m = 500", f"limit_dbm = {at_worst_dbm}", "monte-carlo"
    assert crowd.probability == pytest.approx(one_case(tmp_path, *typed).probability, abs=0.001)
    assert crowd.probability_range == (0, crowd.probability) != (0, 0)
    for case in (doubtful, crowd):
        assert any("cautious end" in note for note in case.notes)
    with pytest.raises(InputError, match='Use kind = "contact"'):
        one_case(tmp_path, "eirp_dbm = -9, radius_m = 500", three, "monte-carlo")


def test_a_range_with_no_cautious_end_gives_no_figure(tmp_path):
    merit = json.loads((V1 / "merit.json").read_text()) | {
        "required_du_db": {"4": None},
        "required_du_range_db": {"4": [None, None]},
        "required_du_verdict": {"4": "cannot_tell"},
    }
    (tmp_path / "merit.json").write_text(json.dumps(merit))
    keys = "eirp_dbm = -9, radius_m = 500", 'limit_from = "merit.json", limit_for = "grade-4"'
    case = one_case(tmp_path, *keys)
    assert (case.separation_m, case.separation_range_m) == (None, (0, None))
    with pytest.raises(InputError, match="no limit to exceed"):
        one_case(tmp_path, *keys, "monte-carlo")


@pytest.mark.parametrize("kind", ["separation", "monte-carlo"])
def test_a_note_says_when_only_a_share_of_the_eirp_counts(tmp_path, kind):
    def notes(over_db, keys=""):
        du = json.loads((V1 / "du.json").read_text())
        du["interferer"]["total_over_20khz_db"] = over_db
        (tmp_path / "du.json").write_text(json.dumps(du))
        device = f"eirp_dbm = -9, radius_m = 500{keys}"
        case = one_case(tmp_path, device, 'limit_from = "du.json"', kind)
        return [note for note in case.notes if "of eirp_dbm" in note]

    (note,) = notes(6.02)  # A quarter.
    assert "25% of eirp_dbm counts (6 dB less)" in note and 'eirp_per_hz = "20k"' in note
    assert notes(6.02, ', eirp_per_hz = "20k"') == notes(0.01) == []


def test_a_contact_takes_its_bursts_and_their_cost_from_a_recordings_result(sensor, tmp_path):
    (tmp_path / "saved.json").write_text(sensor)
    device = "eirp_dbm = -9, distance_m = 10, period_s = 60"
    case = one_case(tmp_path, device, 'limit_from = "saved.json"', "contact")
    # The recording was made with three frames of 10.3 ms, starting at 47, 163 and 319 ms.
    starts_s, lengths_s = zip(*case.traffic["device"].frames, strict=True)
    assert starts_s == pytest.approx((0, 0.116, 0.272), abs=0.001)
    assert lengths_s == pytest.approx([0.0103] * 3, abs=0.001)
    assert case.hits_per_hour == 60
    assert 60 * 0.031 < case.speech_lost_s_per_hour < 60 * 0.05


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


def test_a_limit_from_block_counts_the_whole_emission(tmp_path):
    points = [{"offset_hz": 1e6, "required_ci_db": -50, "limited_by": None}]
    saved = {"schema": 1, "wanted_dbm": -90, "worst_offset_hz": 1e6, "points": points}
    (tmp_path / "block.json").write_text(json.dumps(saved))
    amateur = 'eirp_dbm = 37, unwanted_dbm = -30, unwanted_per_hz = "100k"'
    assert one_case(tmp_path, amateur, 'limit_from = "block.json"').required_loss_db == 37 + 8 + 40
