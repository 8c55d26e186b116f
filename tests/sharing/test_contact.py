"""Expected values are from Poisson statistics, geometry, the Monte Carlo and full replays."""

import contextlib
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, study, to_json
from burstbench.cli.output import Output
from burstbench.configs.study import Case, Station, Study, load_study
from burstbench.sharing.contact.response import HarmCurve
from burstbench.sharing.contact.timeline import DeviceActivity, Timeline
from burstbench.sharing.contact.traffic import DrawnTransmissions
from burstbench.sharing.saved_result import PACKAGED
from tests.conftest import Ran
from tests.sharing.replayed import compared

AT_1_KM_DBM = -85.2  # From 0 dBm in free space.


def contact(device, victim=None, seed=0, **case):
    stations = {"device": Station(**{"eirp_dbm": 0} | device), "radio": Station(**victim or {})}
    one = Case(kind="contact", interferer="device", victim="radio", **case)
    own = Study(name="own", frequency_hz=433.92e6, stations=stations, cases=(one,))
    return study(own, seed=seed, sensitivity=False).cases[0]


def test_a_single_source_follows_the_poisson_formula():
    device = {"distance_m": 100, "bursts_per_hour": 360, "burst_s": 0.5}
    found = contact(device, limit_dbm=AT_1_KM_DBM, duration_s="480h")
    assert found.hits_per_hour == pytest.approx(360, rel=0.01)
    assert found.probability == pytest.approx(1 - math.exp(-0.1 * 0.5), rel=0.01)
    assert found.speech_lost_s_per_hour == pytest.approx(3600 * found.probability, rel=0.001)
    assert found.share_hit == pytest.approx(1 - math.exp(-0.1 * 8.5), rel=0.01)
    assert (found.share_under_grade_4, found.no_grade) == (None, "a plain limit has no merit curve")


def test_a_single_measured_source_spoils_the_stretches_that_the_poisson_formula_gives():
    # One near sensor leaves grade 4, and two take it away: 2 ** 0.51 * 0.75 is over 1.
    device = {"harm_from": "tpms", "distance_m": 100, "bursts_per_hour": 450}
    found = contact(device, channels_hz="433.88M", duration_s="240h")
    # A transmission that straddles two stretches gives each a part, and so the bounds.
    least, most = (1 - math.exp(-mean) * (1 + mean) for mean in (7.73 / 8, 8.27 / 8))
    assert least < found.share_under_grade_4 < most
    assert found.hits_per_hour == pytest.approx(450, rel=0.015)
    low, high = found.share_under_grade_4_range
    assert low < 0.1 and high == pytest.approx(1 - math.exp(-1), abs=0.02)


@pytest.mark.parametrize("period_s", [7, 64, 900])
def test_a_device_that_keeps_time_sends_at_its_period(period_s):
    device = {"distance_m": 100, "period_s": period_s, "burst_s": 0.5}
    found = contact(device, limit_dbm=AT_1_KM_DBM, duration_s="480h")
    assert found.hits_per_hour == pytest.approx(3600 / period_s, rel=0.05)
    assert found.share_hit == pytest.approx(min(8.5 / period_s, 1), rel=0.05)


def test_overlapping_bursts_add_up():
    # Each is 2 dB under the limit, so it takes two at once: 1 - exp(-m) (1 + m) of the time.
    device = {"distance_m": 1000, "devices": 50, "bursts_per_hour": 36, "burst_s": 1}
    found = contact(device, limit_dbm=AT_1_KM_DBM + 2)
    assert found.probability == pytest.approx(1 - 1.5 * math.exp(-0.5), rel=0.04)
    # A spell begins whenever one starts while just one other is on.
    assert found.hits_per_hour == pytest.approx(1800 * 0.5 * math.exp(-0.5), rel=0.04)


def test_the_intervals_hold_the_truth_19_times_in_20_though_harm_comes_in_clumps():
    device = {"density_per_km2": 10, "radius_m": 1000, "bursts_per_hour": 300, "burst_s": 0.01}
    truth = 10 * math.pi * 0.1**2 * 300  # Those within 100 m.
    runs = [
        contact(device, limit_dbm=AT_1_KM_DBM + 20, duration_s="2h", seed=n) for n in range(100)
    ]
    held = [low < truth < high for low, high in (run.hits_per_hour_95 for run in runs)]
    assert 90 <= sum(held) < 100


@pytest.mark.parametrize(
    ("place", "share"),
    [
        ({"place": "road", "devices": 100}, 0.4),  # 800 m of it lie within 500 m.
        ({"place": "road", "devices_per_hour": 3000, "speed_km_h": 60}, 0.4),
        # A segment of that circle, 111,824 square metres.
        ({"place": "Car Park", "devices": 100, "devices_per_vehicle": 4}, 0.111824 / 4),
    ],
)
def test_roads_and_car_parks_meet_geometry(place, share):
    device = {"distance_m": 300, "length_m": 2000, "period_s": 60, "burst_s": 0.001} | place
    found = contact(device, limit_dbm=AT_1_KM_DBM + 6.02, duration_s="96h")
    assert found.hits_per_hour == pytest.approx(6000 * share, rel=0.06)


def test_a_beam_hears_what_it_points_at():
    device = {"distance_m": 1000, "period_s": 60, "burst_s": 0.1}
    yagi = {"pattern": "f.1336", "gain_dbi": 18, "limit_dbm": AT_1_KM_DBM + 15}
    ahead, aside, anyhow = (contact(device | {"azimuth_deg": deg}, yagi) for deg in (0, 90, None))
    assert (ahead.hits_per_hour, aside.hits_per_hour) == (60, 0)
    assert anyhow.hits_per_hour == pytest.approx(60 * 20.7 / 360, rel=0.4)


def test_with_a_fixed_wanted_level_it_agrees_with_monte_carlo():
    preset = load_study("mic-433")
    sensors = replace(preset.stations["tpms"], eirp_per_hz=20e3)
    victim = replace(preset.stations["collinear"], limit_per_hz=20e3)
    measured = replace(victim, limit_dbm=None, limit_per_hz=None, limit_from="tpms")
    stations = {"tpms": sensors, "plain": victim, "measured": measured}
    wanted_dbm = json.loads((PACKAGED / "tpms.json").read_text())["du"]["wanted_dbm"]
    cases = [
        Case(kind=kind, interferer="tpms", victim=name, **keys)
        for name, level in (("plain", {}), ("measured", {"wanted_dbm": wanted_dbm}))
        for kind, keys in (("monte-carlo", {}), ("contact", {"duration_s": "4h"} | level))
    ]
    results = study(replace(preset, stations=stations, cases=tuple(cases)), sensitivity=False).cases
    for trials, timed in (results[:2], results[2:]):
        # Monte Carlo has just one sender in the disc, and a contact a Poisson number of them.
        assert trials.probability > 0.02
        assert timed.probability == pytest.approx(1 - math.exp(-trials.probability), rel=0.05)


def test_a_spread_of_wanted_levels_is_log_normal():
    device = {"harm_from": "ask-fob", "distance_m": 1000, "period_s": 10, "eirp_dbm": 20}
    # U is -65.2 dBm. The fob needs 6.5 dB at 6 dB over sensitivity, and 1.26 less far above it.
    found = contact(
        device, wanted_dbm=-50, wanted_spread_db=10, channels_hz="433.92M", duration_s="240h"
    )
    assert found.probability / 0.078 == pytest.approx(0.1587, abs=0.012)
    weak = contact(device | {"eirp_dbm": -100}, wanted_dbm=-122, wanted_spread_db=3)
    assert weak.hits_per_hour == 0 and weak.hits_per_hour_95[1] == pytest.approx(3.689 / 24, 0.001)
    assert weak.share_under_grade_3 == pytest.approx(weak.share_under_without_devices["3"], 0.001)
    assert weak.share_under_grade_3 > 0.5 and any("sensitivity" in note for note in weak.notes)


def test_time_lost_after_a_burst_is_not_counted_twice():
    # 10 ms mutes the receiver for 1 s, as an AGC does. The second burst comes half way through.
    curve = HarmCurve(np.array([-1.0, 0]), np.array([0, 1.0]), np.array([0, 2.0]), 0.01)
    sent = DrawnTransmissions(np.zeros(3, int), np.array([1, 1.5, 9]), np.full(3, 30.0))
    stretches = Timeline([DeviceActivity(sent, [(0, 0.01)], curve)], 1).on_channel([0])
    assert stretches.lost_s[:3] == pytest.approx([1.5, 1, 0], abs=0.01)
    assert stretches.harm[:3] == pytest.approx([3, 2, 0], abs=0.02)


@pytest.mark.parametrize(
    ("name", "number", "offset_hz"),
    [("traffic-jam", 2, 40e3), ("traffic-jam", 3, 0), ("tokyo", 3, 0)],
)
def test_stretches_replayed_in_full_get_the_simulated_grade(name, number, offset_hz):
    """This also shows that the packaged results are those of today's receiver and mapping."""
    preset = load_study(name)
    case = preset.cases[number]
    devices = [preset.stations[own].harm_from for own in case.interferer]
    pairs = list(compared(preset, case, offset_hz, (0.3, 0.8), devices))
    assert len(pairs) == 2
    for pair in pairs:
        assert 1 < pair.replayed < 4.9
        assert pair.simulated == pytest.approx(pair.replayed, abs=0.3)
        # At capture, a fob's loss rises by 0.36 s between two points of the curve, 2 dB apart.
        assert pair.simulated_lost_s == pytest.approx(pair.replayed_lost_s, rel=0.2, abs=0.08)


@pytest.mark.parametrize("name", ["tokyo", "traffic-jam"])
def test_the_examples_need_no_file_and_harm_falls_with_distance_in_frequency(name, capsys):
    preset = load_study(name)
    cases = tuple(replace(case, duration_s=3600) for case in preset.cases)
    result = study(replace(preset, cases=cases), sensitivity=False)
    Output(False).show(result)
    assert "Worst cases" in Ran(0, *capsys.readouterr()).screen
    swept = [case for case in result.cases if case.receiver]
    assert len(swept) >= 4
    for case in swept:
        edge = case.channels[0]
        assert (edge.channel_hz, edge.offset_hz) == (433.76e6, 160e3)
        assert edge.speech_lost_s_per_hour < case.speech_lost_s_per_hour / 2


OWN = """frequency_hz = "433.92 MHz"
cases = [{ kind = "contact", interferer = "fob", victim = "<b>radio", duration_s = "1h" }]
[stations."<b>radio"]
gain_dbi = 0
[stations.fob]
harm_from = "ask-fob"
eirp_dbm = -14
distance_m = 1500
bursts_per_hour = 100
"""


def test_the_report_says_how_far_to_move(run, tmp_path):
    text = OWN.replace('"1h"', '"1h", channels_hz = ["433.92M", "433.93M", "433.95M", "435M"]')
    (tmp_path / "own.toml").write_text(text)
    ran = run("study", "own.toml", "--out", "out")
    assert "30 kHz or more from the devices' frequency" in ran.screen
    (case,) = json.loads((tmp_path / "out" / "report.json").read_text())["cases"]
    assert case["channel_hz"] == 433.92e6 and case["share_under_grade_3"] > 0.1
    *_, between, outside = case["channels"]
    assert "the worse of them" in between["caution"]
    assert (outside["hits_per_hour"], outside["caution"][:7]) == (None, "outside")
    assert {"channels-1.png", "channels.csv", "contacts.csv"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }
    assert "<b>radio" not in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('harm_from = "ask-fob"', "", "burstbench evaluate FILE --out DIR"),
        ('"ask-fob"', '"fob"', "ask-fob, fsk-fob, tpms"),
        ('"ask-fob"', '"own.toml"', "not the JSON of burstbench evaluate"),
        ("bursts_per_hour = 100", "", "how often"),
        ("bursts_per_hour = 100", 'period_s = "0.5 s"', "cannot recur"),
        ("distance_m = 1500", "", "density_per_km2"),
        ("distance_m = 1500", 'distance_m = 9\nplace = "road"', "needs length_m"),
        ("distance_m = 1500", "distance_m = 9\nspeed_km_h = 50", "no meaning for a spot"),
        ("distance_m = 1500", "density_per_km2 = 1e6\nradius_m = 9000", "The limits are"),
        ('"1h"', '"1h", channel_hz = "145M"', "from 433.76 MHz to 434.08 MHz"),
        ('"1h"', '"1h", limit_dbm = -127, wanted_dbm = -90', "no effect"),
        ('kind = "contact", ', "", 'duration_s needs kind = "contact"'),
    ],
)
def test_mistakes_are_named(run, tmp_path, old, new, words):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    assert run("study", "own.toml").refused(words)


def leaves(node, path=()):
    if isinstance(node, dict | list) and node:
        for key in node if isinstance(node, dict) else {0, len(node) - 1}:
            yield from leaves(node[key], (*path, key))
    yield path


SAVED = (PACKAGED / "ask-fob.json").read_text()
PATHS = [path for path in leaves(json.loads(SAVED)) if path]


@given(st.sampled_from(PATHS), st.sampled_from([None, 0, -1, 1e300, math.nan, "x", [], {}]))
def test_a_damaged_result_gives_figures_or_a_message(tmp_path, path, junk):
    node = document = json.loads(SAVED)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = junk
    (tmp_path / "saved.json").write_text(json.dumps(document))
    (tmp_path / "own.toml").write_text(OWN.replace("ask-fob", "saved.json"))
    with contextlib.suppress(InputError):
        assert json.loads(to_json(study(tmp_path / "own.toml")))["cases"][0]["hits_per_hour"] >= 0
