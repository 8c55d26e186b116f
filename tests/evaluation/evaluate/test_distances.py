import math
from dataclasses import replace

import pytest

import burstbench
from burstbench import DistanceSettings, DuSettings, MeritSettings, path_loss_db
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.evaluation.evaluate.distances import Radiated, distances, du_at_db
from burstbench.report.output import view_of
from burstbench.units import format_metres

QUICK = {
    "du_settings": DuSettings(offsets_hz=[0], align="peak", seeds=1),
    "merit_settings": MeritSettings(takes=1, speech=packaged_speech()[:1]),
}


@pytest.fixture(scope="module")
def result():
    settings = DistanceSettings(eirp_dbm=-9)
    receivers = ["ic-9700", "ic-9700-squelch"]
    return burstbench.evaluate(
        packaged_recordings()[2], receiver=receivers, distance_settings=settings, **QUICK
    )


@pytest.mark.filterwarnings("ignore:.*30 m mast")
def test_each_station_gets_the_free_space_distance_of_friis(result):
    (item,) = result.recordings
    stations = item.distances.stations
    assert [s.name for s in stations[1:]] == ["handheld", "mobile", "Yagi", "repeater"]
    for station in stations:
        loss_db = item.distances.eirp_20khz_dbm + station.gain_dbi - item.du.harmful_dbm
        friis_m = 10 ** (loss_db / 20) * 299_792_458 / 433.92e6 / (4 * math.pi)
        assert station.worst.separation_m["free-space"] == pytest.approx(friis_m, rel=0.02)
        over_ground_db = path_loss_db(
            433.92e6,
            station.worst.separation_m["extended-hata-open"],
            "extended-hata-open",
            interferer_height_m=1.5,
            victim_height_m=station.height_m,
        )
        assert over_ground_db == pytest.approx(loss_db, abs=0.2)


def test_line_of_sight_is_plane_earth_in_every_output(result):
    (item,) = result.recordings
    loss_db = item.distances.eirp_20khz_dbm - item.du.harmful_dbm
    expected_m = 1.5 * 10 ** (loss_db / 40)  # 40 log d - 20 log(1.5 * 1.5)
    row, view = result.summary[0], view_of(result)
    assert row.line_of_sight_distance_m == pytest.approx(expected_m, rel=0.01)
    assert row.distance_m == item.distances.stations[0].worst.separation_m["extended-hata-open"]
    in_csv = next(one for one in view.csv["distances"] if one["criterion"] == "du")
    assert in_csv["plane-earth_m"] == row.line_of_sight_distance_m
    said = f"({format_metres(row.line_of_sight_distance_m)} in line of sight)"
    assert any(said in figure.label for figure in view.answer.figures)
    assert "Some hata-srd distances are beyond Hata-SRD's 300 m." in item.distances.model_notes


def test_a_named_model_gives_the_distances_and_the_du_at_a_distance(result):
    (item,) = result.recordings
    radiated = Radiated(-9, 433.92e6)
    apart = distances(radiated, item.du, item.merit, DistanceSettings(model="Plane-Earth"))
    assert du_at_db(apart, 100) == pytest.approx(-109.78 - apart.eirp_20khz_dbm + 72.96, abs=0.01)
    (row,) = burstbench.Evaluation((replace(item, distances=apart, other_receivers=()),)).summary
    assert row.distance_model == "plane-earth"
    assert row.distance_m == result.summary[0].line_of_sight_distance_m
    apart = distances(radiated, item.du, item.merit, DistanceSettings(model="hata-srd-urban"))
    assert "Some hata-srd distances are beyond Hata-SRD's 300 m." in apart.warnings
    with pytest.raises(burstbench.InputError, match="Use free-space"):
        DistanceSettings(model="hata")


def test_the_answer_says_whose_distance_it_is(result):
    answer = view_of(result).answer
    assert "0 dBi antenna at 1.5 m" in answer.assumptions[-1]
    assert [row[0] for row in answer.tables[0].rows] == [row.receiver for row in result.summary]


def test_a_distance_from_a_grade_carries_its_range(result):
    grades = [g for s in result.recordings[0].distances.stations for g in s.grades]
    known = [grade for grade in grades if grade.required_loss_db is not None]
    assert known
    for grade in known:
        near_m, far_m = grade.range_m["free-space"]
        assert (near_m or 0) < grade.separation_m["free-space"] < (far_m or math.inf)


def test_only_a_squelched_receiver_has_a_distance_for_its_squelch(result):
    plain, squelched = result.recordings[0].harms
    assert plain.distances.stations[0].squelch is None
    loss_db = squelched.distances.stations[0].squelch_by_power.required_loss_db
    level_dbm = squelched.du.squelch.by_power_dbm
    assert loss_db == pytest.approx(squelched.distances.eirp_20khz_dbm - level_dbm, abs=0.06)


def test_a_device_file_brings_its_own_eirp_and_is_never_checked_against_a_rule():
    (row,) = burstbench.evaluate("tpms", **QUICK).summary
    assert (row.eirp_dbm, row.eirp_measured, row.distance_m > 0) == (-9, False, True)
    with pytest.raises(burstbench.InputError, match="device file"):
        burstbench.evaluate("tpms", rule="jp-433", **QUICK)


def test_the_low_antenna_models_come_last_in_the_csv(result):
    columns = list(dict.fromkeys(key for row in view_of(result).csv["distances"] for key in row))
    late = [key for key in columns if key.startswith(("hata-srd", "plane-earth"))]
    assert "plane-earth_m" in late
    assert columns[-len(late) :] == late
