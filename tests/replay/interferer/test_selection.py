"""Which transmission stands for a device. Truth is as built."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from burstbench import AnalysisSettings, analyze, from_samples, to_json
from burstbench.analysis.result import Gap
from burstbench.configs.device import load_device
from burstbench.evaluation.merit.merit import MeritSettings, interference_for
from burstbench.evaluation.merit.repetition import transmissions_in_sample
from burstbench.replay.export import ExportSettings, export
from burstbench.replay.interferer.selection import (
    CUT_OFF,
    SPLIT,
    WEAK,
    as_interferer,
    describe,
    interferer_from,
)
from burstbench.replay.model import model_link
from burstbench.sharing.contact.read_response import read_response
from burstbench.sharing.saved_result import PACKAGED, SavedResult
from tests.signals import CENTER_HZ, fsk, noise, scene

RATE_HZ = 48e3


def frame(start_s, length_s=0.02, level_db=-25):
    return start_s, fsk(length_s, RATE_HZ, 5e3, level_db, deviation_hz=4e3, chip_hz=2e3)


def report(start_s, frames=3, step_s=0.1, level_db=-25):
    return [frame(start_s + n * step_s, level_db=level_db) for n in range(frames)]


def recording(duration_s, *frames):
    iq = scene(noise(duration_s + 1, RATE_HZ, -55), RATE_HZ, *frames)
    return from_samples(iq[: round(duration_s * RATE_HZ)], RATE_HZ, CENTER_HZ)


def replayed(duration_s, *frames):
    return describe(as_interferer(recording(duration_s, *frames), 0), "center", 1)


def warned(interferer, ending):
    return any(text.endswith(ending) for text in interferer.warnings)


def test_the_median_press_is_replayed_and_the_spread_given():
    found = replayed(8, frame(1, 0.6, -15), frame(3.5, 0.2), frame(6, 0.1))
    assert (found.transmission, found.transmissions, found.bursts) == (2, 3, (2,))
    assert found.transmission_s == found.on_time_s == pytest.approx(0.2, abs=1e-3)
    assert found.transmission_range_s == pytest.approx((0.1, 0.6), abs=1e-3)
    assert not found.cut_off


def test_of_equal_ones_the_cleanest_is_replayed():
    source = recording(7, *report(1, level_db=-30), *report(3, level_db=-20), *report(5))
    analysis = analyze(source)
    found = describe(interferer_from(source, analysis), "center", 1)
    assert (found.transmission, found.transmission_range_s) == (2, None)
    clipped = tuple(replace(b, clipped=b.transmission == 2) for b in analysis.bursts)
    assert interferer_from(source, replace(analysis, bursts=clipped)).sending.number == 3


def test_those_that_lost_frames_to_the_files_edges_are_passed_over():
    found = replayed(4, *report(0.03, 2, level_db=-15), *report(2), *report(3.85, 2, level_db=-15))
    assert (found.bursts, found.cut_off, found.transmission_range_s) == ((3, 4, 5), False, None)


def test_one_beside_a_gap_is_passed_over():
    source = recording(5, *report(1, level_db=-15), *report(3))
    analysis = replace(analyze(source), gaps=(Gap(1.25, 0.5),))
    assert interferer_from(source, analysis).sending.number == 2


@pytest.mark.parametrize("frames", [report(0.03), [frame(0.8, 0.5)]], ids=["near", "truncated"])
def test_with_no_whole_one_the_answer_is_flagged(frames):
    interferer = as_interferer(recording(1, *frames), 0)
    assert interferer.sending.cut_off and warned(interferer, CUT_OFF)


def test_a_faded_frame_still_counts():
    faded = recording(
        2, frame(0.6, level_db=-32), frame(0.7, level_db=-47), frame(0.8, level_db=-32)
    )
    interferer = as_interferer(faded, 0)
    assert interferer.burst_numbers == (1, 2, 3) and warned(interferer, WEAK)


def test_of_a_long_press_8_s_are_replayed_and_all_is_counted():
    interferer = as_interferer(recording(14, *report(1, 30, 0.4)), 0)
    found = describe(interferer, "center", 1)
    assert (len(found.bursts), len(interferer.frames)) == (20, 30)
    assert (found.on_time_s, found.transmission_s) == pytest.approx((0.4, 0.6), rel=0.02)


def test_frames_far_apart_are_flagged_until_the_gap_joins_them():
    source = recording(5, *report(1.5, step_s=0.8))
    split = as_interferer(source, 0)
    assert len(split.pieces) == 1 and warned(split, SPLIT)
    joined = as_interferer(source, 0, settings=AnalysisSettings(transmission_gap_s=1))
    assert len(joined.frames) == 3 and not warned(joined, SPLIT)
    assert transmissions_in_sample(joined)["held"] == pytest.approx(8 / 2.4, abs=0.1)


@pytest.mark.parametrize(
    ("starts_s", "period_s"), [((1, 11, 33), 16), ((1, 3, 5), None), ((1, 33), None)]
)
def test_a_period_takes_three_transmissions_over_30_s(starts_s, period_s):
    found = replayed(35, *map(frame, starts_s))
    assert found.period_s == pytest.approx(period_s, abs=0.01)


def test_chosen_bursts_and_the_recorded_timing_replay_what_they_are_told(tmp_path):
    source, mode = recording(6, *(frame(s, 0.1) for s in (1, 3, 4.8))), model_link().mode
    chosen = describe(as_interferer(source, 0, [1, 3]), "center", 1)
    assert (chosen.bursts, chosen.transmission) == ((1, 3), None)
    assert (chosen.on_time_s, chosen.transmission_s) == pytest.approx((0.2, 0.1), abs=2e-3)

    one = as_interferer(source, 0)
    once = interference_for(one, mode, MeritSettings())[0].cycle
    assert (once.starts_s, once.period_s) == ((0,), 8)
    cycle = interference_for(one, mode, MeritSettings(timing="Recorded"))[0].cycle
    assert (*cycle.starts_s, cycle.period_s) == pytest.approx((0, 2, 3.8, 6), abs=1e-3)
    settings = ExportSettings(timing="recorded", sample_rate_hz=250e3)
    export(one, tmp_path / "all.cs8", settings, mode)
    on = np.fromfile(tmp_path / "all.cs8", np.int8).reshape(-1, 2).any(axis=1)
    assert on.sum() / 250e3 == pytest.approx(0.3, rel=0.05)


def test_a_device_file_is_one_transmission_whatever_its_period():
    often, mode = as_interferer(replace(load_device("tpms"), period_s=2), 0), model_link().mode
    assert (len(often.pieces), describe(often, "center", 1).period_s) == (3, 2)
    for timing, sent in ((None, 3), ("recorded", 12)):
        cycle = interference_for(often, mode, MeritSettings(timing=timing))[0].cycle
        assert len(cycle.starts_within(8)) == sent


def test_a_device_files_frames_go_on_past_the_8_s_replayed():
    long = as_interferer(replace(load_device("fsk-fob"), frames=40, gap_s=(0.29,)), 0)
    assert (len(long.pieces), len(long.frames)) == (16, 40)
    assert describe(long, "center", 1).transmission_s == pytest.approx(40 * 0.21)


def read_by_a_study(folder, source, *unknown_keys):
    """A packaged result, with this recording's analysis and replay in place of its device."""
    analysis, document = analyze(source), json.loads((PACKAGED / "tpms.json").read_text())
    found = asdict(describe(interferer_from(source, analysis), "center", 1))
    kept = {key: found[key] for key in ("bursts", "transmission", "period_s")}
    stored = document["du"]["interferer"] | kept
    document["du"]["interferer"] = {k: v for k, v in stored.items() if k not in unknown_keys}
    document |= {"device": None, "analysis": json.loads(to_json(analysis))["recordings"][0]}
    (folder / "saved.json").write_text(json.dumps(document))
    return read_response(SavedResult(folder / "saved.json"))


def test_a_contact_study_gets_the_whole_press_and_the_same_period(tmp_path):
    long = read_by_a_study(tmp_path, recording(14, *report(1, 30, 0.4)))
    assert (len(long.frames), long.period_s) == (30, None)
    sensor = read_by_a_study(tmp_path, recording(35, *map(frame, (1, 11, 33))))
    assert sensor.period_s == pytest.approx(16, abs=0.01)


def test_a_testers_presses_give_a_study_no_period_unless_an_earlier_release_stored_them(tmp_path):
    presses = recording(6, *map(frame, (1, 3, 5)))
    assert read_by_a_study(tmp_path, presses).period_s is None
    earlier = read_by_a_study(tmp_path, presses, "transmission", "period_s")
    assert earlier.period_s == pytest.approx(2, abs=0.01)
    assert any("too short" in text for text in earlier.warnings)
