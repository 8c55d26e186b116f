import json
from unittest.mock import Mock

import numpy as np
import pytest

from burstbench import Comparison, DuSettings, InputError, required_du, to_json
from burstbench.data import packaged_recordings
from burstbench.evaluation.du_search import search
from burstbench.replay.interferer import selection
from tests import peer
from tests.signals import ask, fsk, noise, save, scene

TPMS, FSK_FOB, ASK_FOB = packaged_recordings()


def points(interferer, offsets_hz, receiver="ic-9700", **settings):
    settings = DuSettings(offsets_hz=offsets_hz, **{"seeds": 2} | settings)
    return required_du(interferer, settings, receiver=receiver).points


@pytest.mark.parametrize(("name", "deviation_hz"), [("carrier", 0), ("fm-tone", 3500)])
def test_built_in_interferers_agree_with_gnu_radio(tmp_path, name, deviation_hz):
    peer.need_gnuradio()
    time_s = np.arange(peer.RATE_HZ) / peer.RATE_HZ
    # 7 Hz off, so that the phase between the two carriers takes every value.
    phase = deviation_hz / 400 * np.sin(2 * np.pi * 400 * time_s) + 2 * np.pi * 7 * time_s
    (expected_db,) = peer.gnuradio_du(tmp_path, np.exp(1j * phase), [0])["required_du_db"]
    on, far = points(name, [0, 100e3], seeds=4)
    assert on.required_du_db == pytest.approx(expected_db, abs=0.3)
    assert 0 < on.spread_db < 0.3
    # Far off, 80 dB of ultimate rejection leaves noise, which needs about 7 dB.
    assert (far.limited_by, far.required_du_db) == ("receiver_floor", pytest.approx(-73, abs=1))


def test_the_sweep_agrees_with_gnu_radio(tmp_path):
    peer.need_gnuradio()
    offsets_hz = [-60e3, -40e3, -10e3, 0, 30e3, 40e3]
    ours = [point.required_du_db for point in points(TPMS, offsets_hz)]
    assert ours == pytest.approx(peer.gnuradio_sweep(tmp_path, offsets_hz)["required_du_db"], abs=1)


@pytest.mark.parametrize(("receiver", "most_db"), [("generic-25k", 8), ("generic-12.5k", 12)])
def test_the_etsi_preset_meets_the_standards_co_channel_limits(receiver, most_db):
    settings = DuSettings(offsets_hz=[0], procedure="en-300-086")
    result = required_du("fm-tone", settings, receiver=receiver)
    assert result.wanted_dbm == -107
    assert "not checked" in result.warnings[-1]
    assert 0 <= result.points[0].required_du_db <= most_db


def test_less_margin_needs_more_protection():
    (study,), (tia,) = (points("carrier", [0], procedure=name) for name in ("study", "tia-603"))
    assert tia.required_du_db > study.required_du_db + 1


def test_the_three_references_differ_as_the_spectrum_says():
    # Two equal tones: the total is 3 dB over the strongest 20 kHz, which is the victim's channel.
    (point,) = points(FSK_FOB, [0], align="peak")
    assert point.required_du_db - point.required_du_total_db == pytest.approx(3.05, abs=0.2)
    assert point.required_du_channel_db == pytest.approx(point.required_du_db, abs=0.15)


def test_a_positive_offset_puts_the_interferer_above_the_victim(tmp_path):
    # The stronger tone is the upper one, so at +80 kHz the weaker one is on the channel.
    burst = fsk(0.1, 1e6, 0, -10, 40e3, 1000) + fsk(0.1, 1e6, 40e3, -16, 1e3, 1000)
    path = save(tmp_path, scene(noise(0.4, 1e6, -70), 1e6, (0.1, burst)), 1e6)
    above, below = points(path, [80e3, -80e3], align="peak")
    assert above.required_du_db > below.required_du_db + 15


def test_the_studys_sweep_and_what_a_narrow_recording_cannot_say():
    result = required_du(TPMS, DuSettings(seeds=1))
    offsets_khz = {point.offset_hz / 1e3 for point in result.points}
    assert offsets_khz == {*range(-160, 161, 20), *range(-65, 66, 5)}  # It is 133 kHz wide.
    for point in result.points:
        outside = abs(point.offset_hz) >= 120e3
        assert (point.limited_by == "recording_bandwidth") == outside
        assert (point.required_du_db is None) == outside
    # With its upper edge on 434.02 MHz, its centre is half its width below that.
    above = next(point for point in result.out_of_band if point.channel_hz == 434.04e6)
    assert above.offset_hz == pytest.approx(-20e3 - 133e3 / 2, abs=2e3)


@pytest.mark.parametrize(
    ("level_db", "noise_db", "limit"), [(-10, -35, "recording_noise"), (8, -70, "clipping")]
)
def test_noise_and_clipping_make_a_point_a_bound(tmp_path, level_db, noise_db, limit):
    iq = scene(noise(0.5, 250e3, noise_db), 250e3, (0.1, ask(0.2, 250e3, 20e3, level_db)))
    on, off = points(save(tmp_path, iq, 250e3, "cu8"), [0, 80e3])
    assert (on.limited_by, off.limited_by, off.bound) == (None, limit, "upper")


def test_a_duty_too_low_to_reach_12_db_is_said_so():
    (point,) = points(TPMS, [0], align="peak", timing="0.5%")
    assert (point.required_du_db, point.limited_by) == (None, "duty")


def test_the_seed_decides_the_numbers():
    one, same, other = (points(TPMS, [0, 40e3], seed=seed) for seed in (1, 1, 2))
    assert one == same != other


def test_a_recording_without_bursts(run, tmp_path):
    assert run("du", save(tmp_path, noise(0.3, 250e3), 250e3)).refused("No bursts", "gain")


def test_a_period_shorter_than_the_bursts():
    with pytest.raises(InputError, match="cannot repeat every"):
        points(ASK_FOB, [0], timing="0.5s")


def test_bounds_get_the_twins_value_beside_them_and_nothing_else_changes(run):
    asked = ["du", TPMS, "--offsets", "40k,160k", "--seeds", 1, "--json"]
    with_twin, without = run(*asked).json, run(*asked, "--no-twin").json
    measured, beyond = with_twin["points"]
    assert measured["twin_du_db"] is None and beyond["required_du_db"] is None
    assert beyond["bound_db"] < beyond["twin_du_db"] < measured["required_du_db"] - 20
    assert without["points"] == [
        measured,
        beyond | {"twin_du_db": None, "beyond_checked_span": False},
    ]
    assert beyond["beyond_checked_span"] and not measured["beyond_checked_span"]
    assert (with_twin["twin"]["withheld"], without["twin"]) == (None, None)


def test_a_repeated_receiver_gives_each_ones_own_result_in_one_plot_and_table(run, tmp_path):
    names, asked = ["ic-9700", "ic-9700-ssb"], ["du", "carrier", "--offsets", 0, "--seeds", 1]
    both = run(*asked, "--receiver", names[0], "--receiver", names[1], "--json", "--out", "out")
    for name, result in zip(names, both.json["results"], strict=True):
        alone = run(*asked, "--receiver", name, "--json").json
        assert {key: alone[key] for key in result} == result
    assert [path.name for path in (tmp_path / "out").glob("*.png")] == ["du.png"]
    assert len((tmp_path / "out" / "du.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    "asked", [("du", "--offsets", 0, "--seeds", 1, "--no-twin"), ("merit", "--takes", 1)]
)
def test_a_recording_is_analysed_once_for_all_receivers(run, monkeypatch, asked):
    monkeypatch.setattr(selection, "analyze", analyze := Mock(wraps=selection.analyze))
    both = run(*asked, TPMS, "--receiver", "ic-9700", "--receiver", "ic-9700-cw", "--json")
    assert (len(both.json["results"]), analyze.call_count) == (2, 1)


def test_the_coupling_is_computed_once_for_each_offset(monkeypatch):
    monkeypatch.setattr(search, "coupling", coupling := Mock(wraps=search.coupling))
    assert len(points("carrier", [0, 5e3], "ic-9700-squelch", seeds=1)) == coupling.call_count == 2


def test_a_narrow_filter_does_not_fall_between_the_steps(tmp_path):
    burst = fsk(0.1, 250e3, 0, -10, 32.5e3, 200)
    path = save(tmp_path, scene(noise(0.4, 250e3, -70), 250e3, (0.1, burst)), 250e3)
    result = required_du(path, DuSettings(seeds=1, twin=False), receiver="ic-9700-cw")
    victim_hz = result.interferer.anchor_offset_hz - result.worst_offset_hz
    assert abs(victim_hz) == pytest.approx(32.5e3, abs=400)


def test_numpy_values_serve_as_numbers_and_lists():
    plain = DuSettings(offsets_hz=[0, 10e3], seeds=1, seed=2, band_hz=(433e6, 434e6))
    arrays = DuSettings(
        offsets_hz=np.arange(2) * 10_000,
        seeds=np.int64(1),
        seed=np.int32(2),
        band_hz=np.array([433e6, 434e6]),
    )
    first, second = (json.loads(to_json(required_du("carrier", s))) for s in (plain, arrays))
    assert first == second


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: required_du(np.zeros(9, complex)), "from_samples"),
        (lambda: required_du("carrier", {"seeds": 1}), "DuSettings"),
        (lambda: DuSettings(offsets_hz="0,20k"), "list of numbers"),
        (lambda: DuSettings(seeds=1.5), "whole number"),
        (lambda: Comparison(["du"]), "list of results"),
    ],
)
def test_a_wrong_type_names_the_remedy(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()
