"""Harm by the hour and at a distance. Expected values are from counting, and from a study."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import burstbench
from burstbench import DistanceSettings, DuSettings, HarmSettings, MeritSettings, path_loss_db
from burstbench.configs.study import Case, Station, Study
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.evaluation.evaluate.ranking import rank
from burstbench.evaluation.evaluate.summary import SummaryRow
from burstbench.report.output import view_of
from burstbench.sharing.contact.hourly import hourly_harm
from burstbench.sharing.contact.response import HarmCurve
from burstbench.sharing.contact.traffic import Traffic
from tests.report.test_batch import QUICK as QUICK_FLAGS
from tests.report.test_batch import recording
from tests.signals import fsk, noise, save, scene

TPMS, FSK_FOB, ASK_FOB = packaged_recordings()
QUICK = {
    "du_settings": DuSettings(offsets_hz=[0], align="peak", seeds=1, twin=False),
    "merit_settings": MeritSettings(takes=3, speech=packaged_speech()[:1]),
}


def hour(every_s, count, on_s=0.5):
    """Each transmission silences its own length, and alone takes a stretch to merit 3.5."""
    traffic = Traffic(
        place="spot",
        devices=count,
        radius_m=None,
        transmissions_per_hour=3600 / every_s,
        regular=True,
        frames=((0.0, on_s),),
    )
    curve = HarmCurve(np.array([-1.0, 0.0]), np.array([0, on_s]), np.array([0, 1.5**2]), on_s)
    return hourly_harm(traffic, curve, [10.0], 5.0, 0.5, 0)[0]


@pytest.mark.parametrize(("every_s", "count"), [(2, 1), (5, 4), (60, 4), (900, 1), (86_400, 2)])
def test_independent_devices_silence_the_time_in_which_any_is_on(every_s, count):
    share = 1 - (1 - 0.5 / every_s) ** count
    assert hour(every_s, count).speech_lost_s_per_hour == pytest.approx(3600 * share, rel=0.01)


def test_the_shares_of_stretches_are_binomial():
    found, p = hour(60, 4, on_s=0.01), 8 / 60
    none, one = (1 - p) ** 4, 4 * p * (1 - p) ** 3
    assert found.share_under_grade_4 == pytest.approx(1 - none, abs=0.01)
    assert found.share_under_grade_3 == pytest.approx(1 - none - one, abs=0.01)  # 1.5 √2 is over 2.


@pytest.fixture(scope="module")
def sensor():
    asked = HarmSettings(every_s=60, count=4, at_m=[8, 250, 3000])
    apart = DistanceSettings(eirp_dbm=-9)
    return burstbench.evaluate(TPMS, distance_settings=apart, harm_settings=asked, **QUICK)


def test_the_hour_agrees_with_a_contact_study_of_the_same_devices(sensor, tmp_path):
    (tmp_path / "sensor.json").write_text(burstbench.to_json(sensor))
    wheels = {"eirp_dbm": -9, "distance_m": 8, "devices": 4, "period_s": 60}
    stations = {"car": Station(harm_from=str(tmp_path / "sensor.json"), **wheels), "v": Station()}
    case = Case(kind="contact", interferer="car", victim="v", duration_s="100h")
    own = Study(name="own", frequency_hz=433.92e6, stations=stations, cases=(case,))
    studied, (row,) = burstbench.study(own).cases[0], sensor.summary
    assert row.at[0].speech_lost_s_per_hour == pytest.approx(
        studied.speech_lost_s_per_hour, rel=0.02
    )
    assert row.at[0].share_under_grade_4 == pytest.approx(studied.share_under_grade_4, abs=0.015)
    assert row.speech_lost_s_per_hour == pytest.approx(0.24 * row.speech_lost_ms, rel=0.01)


@pytest.mark.filterwarnings("ignore:.*30 m mast")
def test_the_merit_at_a_distance_is_that_of_a_replay_at_its_link_budget(sensor):
    near, middle, far = sensor.summary[0].at
    heights = {"interferer_height_m": 1.5, "victim_height_m": 1.5}
    loss_db = path_loss_db(433.92e6, 250, "extended-hata-open", **heights)
    du_db = -109.78 - (sensor.recordings[0].distances.eirp_20khz_dbm - loss_db)
    (point,) = burstbench.merit(TPMS, replace(QUICK["merit_settings"], du_db=[du_db])).points
    assert (middle.du_db, middle.grade) == pytest.approx((du_db, point.merit), abs=0.06)
    assert near.grade < middle.grade < far.grade == 5
    assert near.speech_lost_s_per_hour > middle.speech_lost_s_per_hour > 0
    assert far.speech_lost_s_per_hour == 0


def test_a_sensor_is_compared_with_the_studys_sensors_and_leads_with_harm(sensor):
    answer = view_of(sensor).answer
    assert "speech lost" in answer.figures[0].label and "D/U" in answer.figures[-1].label
    assert "tyre sensors" in answer.sentences[-1] and "fob" not in " ".join(answer.sentences)


def test_the_first_a4_page_holds_the_whole_answer(sensor, page, tmp_path):
    page.goto(burstbench.write_report(sensor, tmp_path).as_uri())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1016})  # A4 inside its margins.
    box = page.locator("#answer").bounding_box()
    assert box["y"] + box["height"] < 1016 and page.locator("#answer img").count() == 1


def test_a_devices_own_period_counts_and_three_quick_presses_do_not(tmp_path):
    (row,) = burstbench.evaluate("tpms", **QUICK).summary
    assert row.speech_lost_s_per_hour == pytest.approx(0.06 * row.speech_lost_ms, rel=0.01)
    press = fsk(0.2, 100e3, 0, -10, deviation_hz=15e3, chip_hz=4000)
    for length_s, every_s, per_hour in ((7, 2, None), (37, 12, 300)):
        iq = scene(noise(length_s, 100e3), 100e3, *((1 + n * every_s, press) for n in range(3)))
        (row,) = burstbench.evaluate(save(tmp_path, iq, 100e3), **QUICK).summary
        expected = per_hour and pytest.approx(per_hour * row.speech_lost_ms / 1e3, rel=0.01)
        assert (row.speech_lost_s_per_hour, row.kind) == (expected, "fob")


def test_transmissions_replayed_without_gaps_give_no_hour(run):
    ran = run("evaluate", TPMS, *QUICK_FLAGS, "--every", "60s", "--merit-timing", "gapless")
    assert re.search(r"not known +speech lost an hour\n *Warning: .*--merit-timing", ran.out)


def test_a_cut_off_transmission_is_not_cleared_and_each_receiver_is_on_the_screen(run, tmp_path):
    iq = scene(noise(0.3, 250e3, -65), 250e3, (0, fsk(0.02, 250e3, 0, -10)))
    asked = ["--eirp", "-9", "--every", "1min", "--at", "8m,100m"]
    asked += ["--receiver", "ic-9700", "--receiver", "generic-25k"]
    ran = run("evaluate", save(tmp_path, iq, 250e3), *QUICK_FLAGS, *asked)
    assert "The part that was recorded" in ran.out and "One transmission" not in ran.out
    assert "per transmission on the Icom IC-9700" in ran.out
    assert re.search(r"≥ \d+ ms +lost on the Generic", ran.out)


def test_a_poor_link_is_not_blamed_on_the_device(run):
    ran = run("evaluate", TPMS, *QUICK_FLAGS, "--wanted", "-121", "--eirp", "-9")
    assert "poor with no interferer" in ran.out and "for merit 3" not in ran.out
    assert re.match(r".*merit with no interferer\n.*beyond what the poor link loses", ran.out)


def test_a_clipped_recording_is_answered_in_200_words_with_the_warning_beside(run, tmp_path):
    iq = scene(noise(0.3, 250e3, -45), 250e3, (0.02, fsk(0.2, 250e3, 0, 8)))
    asked = ["--eirp", "-9", "--every", "1min", "--at", "8m,100m", "--rule", "jp-433"]
    ran = run("evaluate", save(tmp_path, iq, 250e3, "cu8"), *QUICK_FLAGS, *asked)
    assert re.search(r"required D/U.*\n *Warning: 1 of 1 burst clipped.*less gain", ran.out)
    assert "merit at 8 m, 100 m" in ran.screen


def test_a_table_gives_each_device_its_own_figures(run, tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTBENCH_CORES", "1")
    recording(tmp_path, "P1", "Sensor A", 3)
    recording(tmp_path, "P2", "Sensor A", 10, level_db=-15)  # 5.5 dB over free space from P1.
    recording(tmp_path, "P3", "Sensor B", 3)
    text = "Device;EIRP (dBW);Every (min);Count\nsensor a;;0,5;4\nP3;-39;10;\nSpare;;1;\n"
    (tmp_path / "devices.csv").write_text(text, encoding="utf-16")
    path = ["--dbm-offset", "-30", "--antenna-gain", "0"]
    ran = run("evaluate", ".", *QUICK_FLAGS, *path, "--devices", "devices.csv", "--at", "8m")
    result = json.loads((tmp_path / "result" / "report.json").read_text())
    a, _, b = result["summary"]
    assert (a["every_s"], a["count"], b["every_s"], b["given_eirp_dbm"]) == (30, 4, 600, -9)
    assert a["eirp_spread_db"] == pytest.approx(20 * np.log10(10 / 3) - 5, abs=0.1)
    assert result["ranking"]["worst"] == "Sensor A" and "an hour, Sensor A is the worst" in ran.out
    assert "EIRP differs by 5.5 dB" in ran.out and "Spare" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("device,eirp (mW)\ntpms,1", "'mw'"),
        ("device,eirp (peak)\ntpms,1", "'peak'"),
        ("device,every,erp\ntpms,60,-9", "'erp'"),
        ("device,every\ntpms,1:30", "not a time"),
        ("device,every\ntpms,60\nTPMS,30", "no other row"),
        ("device,count\ntpms,1.5", "whole number"),
        ("device,kind\ntpms,doorbell", "sensor or fob"),
        ("device,every\nother,60", "such as tpms"),
        ("device,every\ntpms,0.1", "cannot recur"),
    ],
)
def test_a_doubtful_table_is_a_question(run, tmp_path, text, word):
    (tmp_path / "devices.csv").write_text(text)
    assert run("evaluate", "tpms", "--devices", "devices.csv").refused(word)


def test_a_worst_device_is_named_only_if_it_stands_apart():
    def ranking(*lost_ms, **more):
        rows = [
            SummaryRow(input=n, device=n, speech_lost_ms=ms)
            for n, ms in zip("abc", lost_ms, strict=True)
        ]
        found = rank([*rows[:2], replace(rows[2], **more)])
        return "".join(found.devices), found.worst, found.mildest

    assert ranking(44, 780, 210) == ("bca", "b", "a")
    assert ranking(44, 45, 43) == ("bac", None, None)
    longer = {"transmission_s": 0.2, "transmission_range_s": (0.1, 0.9)}
    assert ranking(44, 780, 210, **longer) == ("bca", None, "a")
    assert ranking(210, 780, 44, cut_off=True) == ("bac", "b", None)
