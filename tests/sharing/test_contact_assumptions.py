"""Expected values are from decibel sums, the normal and binomial laws, and the packaged D/U."""

import json
from dataclasses import replace
from statistics import NormalDist

import pytest

from burstbench import study
from burstbench.configs.study import Case, Station, Study
from burstbench.report.views import study_answer, study_contact
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.contact import contact
from burstbench.sharing.contact.read_response import read_response
from burstbench.sharing.saved_result import PACKAGED, SavedResult

FOB = {"harm_from": "ask-fob", "eirp_dbm": -14, "distance_m": 1500, "bursts_per_hour": 100}
MIX = [
    {"name": "parked", "share": "70%", "bursts_per_hour": 0},
    {"name": "starting off", "share": "10%", "period_s": 10},
    {"name": "driving", "share": "20%", "bursts_per_hour": 60},
]


def study_of(device, victim=None, **case):
    stations = {"device": Station(**device), "radio": Station(**victim or {})}
    one = Case(**{"kind": "contact"} | case, interferer="device", victim="radio")
    return Study(name="own", frequency_hz=433.92e6, stations=stations, cases=(one,))


def simulated(*arguments, **case):
    own = study_of(*arguments, **{"duration_s": "2h"} | case)
    return contact(CaseSetup(own, own.cases[0], PACKAGED), lambda *_: None)


def edited(folder, change):
    document = json.loads((PACKAGED / "ask-fob.json").read_text())
    for point in [*document["du"]["points"], document["du"]["on_peak"]]:
        point.update(change(point))
    (path := folder / "saved.json").write_text(json.dumps(document))
    return path


def test_a_level_at_the_antenna_gains_what_the_interference_gains():
    radio, level = {"gain_dbi": 12, "feeder_loss_db": 2}, {"channels_hz": "433.92M"}
    found = simulated(
        FOB, radio, wanted_dbm=-100, wanted_at="Antenna", compare_wanted_at="receiver", **level
    )
    assert (found.stated_wanted_dbm, found.wanted_dbm) == (-100, -90)
    raised, plain = (simulated(FOB, radio, wanted_dbm=dbm, **level) for dbm in (-90, -100))
    assert found.channels == raised.channels and plain.wanted_at == "receiver"
    assert found.other_reading.speech_lost_s_per_hour == plain.speech_lost_s_per_hour
    assert plain.speech_lost_s_per_hour > found.speech_lost_s_per_hour
    first = study_contact.answer([found], 0.03, []).sentences[0]
    assert "-100 dBm at the antenna" in first and "With that level at the receiver" in first


def test_a_spread_population_is_heard_by_the_normal_law(tmp_path):
    # The D/U falls by 1 dB a kHz. U + D/U is 10 dB over the wanted level, so 10 kHz are heard.
    path = edited(tmp_path, lambda point: {"required_du_db": -abs(point["offset_hz"]) / 1e3})
    response = read_response(SavedResult(path))
    device = FOB | {"harm_from": str(path), "distance_m": 1000, "devices": 100, "burst_s": 1e-3}
    device |= {"eirp_dbm": 35.2 + response.total_over_20khz_db - response.needs[0].du_db}
    device |= {"frequency_spread_hz": "8k", "bursts_per_hour": 30}
    found = simulated(device, wanted_dbm=-60, channels_hz=["433.92M", "433.935M"], duration_s="8h")
    for channel in found.channels:
        law = NormalDist(channel.offset_hz, 8e3)
        on_air = 100 * 30 * 1e-3 / 3600
        assert channel.probability / on_air == pytest.approx(
            law.cdf(1e4) - law.cdf(-1e4), abs=0.015
        )


def test_a_mixed_population_sends_at_its_mean_rate_and_a_vehicle_keeps_one_pattern():
    device = {"eirp_dbm": 0, "distance_m": 100, "burst_s": 0.01, "repetition": MIX}
    device |= {"devices_per_vehicle": 4}
    for devices in (4, 6):
        found = simulated(device | {"devices": devices}, limit_dbm=-90, duration_s="200h")
        assert found.hits_per_hour == pytest.approx(devices * (36 + 12), rel=0.07)
    # One car is starting off, and so heard in every stretch, in just half the contacts.
    halves = [MIX[0] | {"share": 0.5}, MIX[1] | {"share": 0.5, "period_s": 2}]
    car = simulated(device | {"devices": 4, "repetition": halves}, limit_dbm=-90, duration_s="30h")
    assert car.share_hit == pytest.approx(0.5, abs=0.05)


def test_monte_carlo_takes_a_mix_by_its_mean_and_leaves_a_close_call_open():
    device = {"eirp_dbm": 0, "density_per_km2": 75, "burst_s": 1, "repetition": MIX}
    own = study_of(device, {"limit_dbm": -70}, kind="monte-carlo")
    result = study(own, trials=1000)
    (case,) = result.cases
    assert case.populations["device"].simultaneous_per_km2 == pytest.approx(75 * 48 / 3600)
    close = replace(case, probability=0.032, interval_95=(0.025, 0.04))
    answer = study_answer.answer(replace(result, cases=(close,)))
    assert answer.figures[0].value == "3.2% (2.5-4%)"
    assert "in 0 of 1 case, with 1 too close to call" in answer.sentences[0]


@pytest.mark.parametrize(
    ("ends", "caution", "words"),
    [
        ((0.01, 0.2), None, "It cannot be told whether moving"),
        ((0.031, 0.2), None, "Moving is not enough"),
        ((0.031, 0.2), "at most: clipping in the recording", "It cannot be told whether moving"),
    ],
)
def test_advice_never_rests_on_a_difference_inside_the_error(ends, caution, words):
    found = simulated(FOB | {"distance_m": 1}, channels_hz=["433.92M", "433.96M"])
    assert found.clear_beyond_range_hz == (None, None)
    far = replace(found.channels[1], share_spoiled=0.032, share_spoiled_range=ends, caution=caution)
    answer = study_contact.answer([replace(found, channels=(found.channels[0], far))], 0.03, [])
    assert answer.sentences[-1].startswith(words)
    assert all(figure.value.endswith(")") for figure in answer.figures)


def test_the_twin_stands_for_a_bound_on_one_side_as_for_a_gap_on_the_other(tmp_path):
    def change(point):
        if abs(point["offset_hz"]) < 40e3:
            return {}
        if point["offset_hz"] < 0:
            return {"required_du_db": None, "limited_by": "recording_bandwidth", "twin_du_db": -40}
        return {"required_du_db": -5, "limited_by": "recording_noise", "twin_du_db": -40}

    device = FOB | {"harm_from": str(edited(tmp_path, change)), "distance_m": 100}
    found = simulated(device, channels_hz=["433.86M", "433.98M"])
    below, above = found.channels
    assert below.hits_per_hour == above.hits_per_hour
    # U is -79 dBm, so a D/U of -40 dB is kept, and the bound of -5 dB would not be.
    assert below.probability == above.probability == 0
    assert below.caution == above.caution and "twin" in below.caution
    assert any("twin is used, on both sides" in note for note in found.notes)


@pytest.mark.parametrize(
    ("station", "case", "words"),
    [
        ('repetition = [{ share = "60%", period_s = 9 }]', "", "add up to 60%"),
        ("repetition = [{ share = 1 }]", "", "either period_s or bursts_per_hour"),
        ("repetition = [{ share = 1, bursts_per_hour = 0 }]", "", "ever transmits"),
        ("repetition = [{ share = 1, period_s = 0.5 }]", "", "cannot recur"),
        ("period_s = 9", ', compare_wanted_at = "receiver"', "at the receiver already"),
        ("period_s = 9", ', wanted_at = "antenna", limit_dbm = -120', "no effect"),
    ],
)
def test_mistakes_are_named(run, tmp_path, station, case, words):
    (tmp_path / "own.toml").write_text(
        f"""frequency_hz = "433.92M"
        cases = [{{ kind = "contact", interferer = "fob", victim = "radio"{case} }}]
        stations.radio = {{}}
        [stations.fob]
        harm_from = "ask-fob"
        eirp_dbm = 0
        distance_m = 9
        {station}"""
    )
    assert run("study", "own.toml").refused(words)
