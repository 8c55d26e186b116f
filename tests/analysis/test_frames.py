"""Frames of synthetic devices, whose timing and levels are known by construction."""

from dataclasses import replace

import numpy as np
import pytest

import burstbench
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.frames import number_frames
from tests.signals import ask, carrier, db, fsk, noise, save, scene

RATE_HZ = 250e3


def recording(folder, parts):
    total_s = max(start_s + len(iq) / RATE_HZ for start_s, iq in parts) + 0.2
    return save(folder, scene(noise(total_s, RATE_HZ, -55), RATE_HZ, *parts), RATE_HZ)


def long_spaces():
    """Three frames of 16 pulse-width symbols of 8 ms, 2 or 6 ms on, ending in a short one."""
    bits = [0, 0, 0, 0, 1, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0, 0]
    return [
        (0.2 + 0.15 * frame + 0.008 * at, carrier(0.006 if bit else 0.002, RATE_HZ, 40e3, -15))
        for frame in range(3)
        for at, bit in enumerate(bits)
    ]


def leaky(under_db):
    frames = [(0.2 + 0.07 * n, ask(0.04, RATE_HZ, 40e3, -10, seed=n)) for n in range(4)]
    leak = carrier(0.03, RATE_HZ, 40e3, -10 - under_db)
    return frames + [(0.24 + 0.07 * n, leak) for n in range(3)]


def test_long_spaces_do_not_break_a_frame(tmp_path):
    result = burstbench.analyze(recording(tmp_path, long_spaces()))
    (device,) = result.emitters
    assert [burst.frame for burst in result.bursts] == [1] * 10 + [2] * 10 + [3] * 10
    assert (device.frames, result.transmissions[0].frames, device.modulation) == (3, 3, "ask")
    assert (device.frame_s, device.frame_period_s) == pytest.approx((0.122, 0.15), abs=2e-4)
    assert device.on_time_s == pytest.approx(3 * (0.122 - 9 * 0.006), abs=2e-3)


@pytest.mark.parametrize("under_db", [14, 15, 16, 19])
def test_a_leaking_oscillator_is_no_frame_but_is_on_the_air(tmp_path, under_db):
    device = burstbench.analyze(recording(tmp_path, leaky(under_db))).emitters[0]
    assert device.frames == 4
    assert (device.frame_s, device.frame_period_s) == pytest.approx((0.04, 0.07), abs=3e-4)
    assert device.power_db == pytest.approx(-10 + db(0.5), abs=0.5)
    assert device.on_time_s == pytest.approx(0.25, abs=2e-3)


@pytest.mark.parametrize(
    ("one", "period_s"),
    [
        (ask(0.03, RATE_HZ, 40e3, -15), 0.037),
        (fsk(0.005, RATE_HZ, 40e3, -15, 20e3), 0.012),
        (carrier(0.01, RATE_HZ, 40e3, -15), 0.05),
    ],
    ids=["ask", "fsk", "beeps"],
)
def test_even_repeats_stay_frames_of_their_own(tmp_path, one, period_s):
    parts = [(0.2 + period_s * n, one) for n in range(6)]
    result = burstbench.analyze(recording(tmp_path, parts))
    assert [burst.frame for burst in result.bursts] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(("under_db", "flagged"), [(8, True), (11, True), (16, False), (60, False)])
def test_leakage_that_joins_frames_is_flagged(tmp_path, under_db, flagged):
    result = burstbench.analyze(recording(tmp_path, leaky(under_db)))
    assert result.emitters[0].frames == (1 if flagged else 4)
    assert ("may be several frames" in str(result.warnings)) == flagged


def test_pulses_between_long_frames_join_none(tmp_path):
    frames = [(0.2 + 0.14 * n, ask(0.1, RATE_HZ, 40e3, -15)) for n in range(3)]
    pulse = carrier(5e-4, RATE_HZ, 40e3, -15)
    pulses = [(0.31 + 0.14 * n + 0.01 * k, pulse) for n in range(2) for k in range(3)]
    result = burstbench.analyze(recording(tmp_path, frames + pulses))
    assert [burst.frame for burst in result.bursts] == [1, *[None] * 3, 2, *[None] * 3, 3]


def test_repeats_in_groups_are_flagged_and_the_named_flag_parts_them(tmp_path):
    word = ask(0.02, RATE_HZ, 40e3, -15)
    path = recording(
        tmp_path, [(0.2 + 0.28 * n + 0.026 * k, word) for n in range(3) for k in range(4)]
    )
    assert "may be 12 frames: give a --transmission-gap" in str(burstbench.analyze(path).warnings)
    parted = burstbench.analyze(path, AnalysisSettings(transmission_gap_s=0.1))
    assert parted.emitters[0].frames == 12
    assert "frames" not in str(parted.warnings)


def test_a_burst_inside_a_longer_one_does_not_end_the_frame(tmp_path):
    (one,) = burstbench.analyze(recording(tmp_path, [(0.2, ask(0.04, RATE_HZ, 40e3, -15))])).bursts
    times_s = [(0, 0.04), (0.005, 0.005), (0.039, 0.04)]
    bursts = [replace(one, start_s=start_s, duration_s=length_s) for start_s, length_s in times_s]
    assert [frame for frame, _ in number_frames(bursts, [1, 1, 1], 5e-3)] == [1, 1, 1]


def test_words_that_come_in_like_groups_are_one_frame(tmp_path):
    word = ask(0.02, RATE_HZ, 40e3, -15)
    parts = [(0.2 + 0.12 * n + 0.026 * k, word) for n in range(3) for k in range(2)]
    (device,) = burstbench.analyze(recording(tmp_path, parts)).emitters
    assert (device.frames, device.frame_s) == (3, pytest.approx(0.046, abs=2e-4))


@pytest.mark.parametrize(
    ("parts", "frames", "frame_s"), [(long_spaces(), 3, 0.122), (leaky(15), 4, 0.04)]
)
def test_a_twin_has_the_devices_frames(tmp_path, parts, frames, frame_s):
    twin = burstbench.fit_twin(recording(tmp_path, parts)).check.device
    assert twin.frames == frames
    assert np.array(twin.frame_s) == pytest.approx(frame_s, abs=5e-4)
