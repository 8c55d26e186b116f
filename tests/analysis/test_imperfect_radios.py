"""What an SDR and its surroundings add must not pass for the transmitter. Truth is as built."""

import numpy as np
import pytest
from scipy import signal

from burstbench import DuSettings, analyze, required_du
from tests.signals import (
    amplitude,
    ask,
    carrier,
    fsk,
    noise,
    occupied_bandwidth_hz,
    save,
    scene,
)

RATE_HZ = 250e3
FOB = ask(0.05, RATE_HZ, 40e3, -20)
NARROW = fsk(0.05, RATE_HZ, 10e3, -36, 5e3, 4800)


def right_or_withheld(burst, samples):
    true_hz = occupied_bandwidth_hz(samples, RATE_HZ)
    return burst.occupied_bandwidth_hz in (None, pytest.approx(true_hz, rel=0.06))


@pytest.mark.parametrize("beside_hz", [8e3, 15e3, 25e3])
@pytest.mark.parametrize("noise_db", [-60, -80])
def test_a_spur_beside_a_burst_is_not_its_bandwidth(tmp_path, beside_hz, noise_db):
    background = noise(1, RATE_HZ, noise_db) + carrier(1, RATE_HZ, 40e3 + beside_hz, -35)
    (burst,) = analyze(save(tmp_path, scene(background, RATE_HZ, (0.5, FOB)), RATE_HZ)).bursts
    assert right_or_withheld(burst, FOB)
    assert burst.peak_offset_hz == pytest.approx(40e3, abs=200)


def test_the_image_is_not_its_bandwidth(tmp_path):
    iq = scene(noise(1, RATE_HZ, -70), RATE_HZ, (0.5, FOB + amplitude(-22) * FOB.conj()))
    (burst,) = analyze(save(tmp_path, iq, RATE_HZ)).bursts
    assert burst.occupied_bandwidth_hz and right_or_withheld(burst, FOB)


@pytest.mark.parametrize(
    ("steady", "beside", "limit"),
    [
        (carrier(0.3, RATE_HZ, -40e3, -45), (0, 0 * FOB), "recording_noise"),
        (0, (0.1, amplitude(-30) * FOB.conj()), "recording_noise"),
        (0, (0.1, amplitude(-40) * FOB.conj()), "image"),
        (0, (0.11, carrier(0.02, RATE_HZ, -40e3, -38)), "recording_noise"),
    ],
    ids=["spur", "image", "faint image", "another emitter"],
)
def test_du_is_a_bound_where_something_else_lies(tmp_path, steady, beside, limit):
    iq = scene(noise(0.3, RATE_HZ, -90) + steady, RATE_HZ, (0.1, FOB), beside)
    settings = DuSettings(offsets_hz=[0, 80e3], seeds=1)
    on, there = required_du(save(tmp_path, iq, RATE_HZ), settings).points
    assert (on.limited_by, there.limited_by, there.bound) == (None, limit, "upper")


@pytest.mark.parametrize(("passed_hz", "outside_db"), [(40e3, -85), (55e3, -85), (50e3, -66)])
def test_noise_behind_a_narrow_filter(tmp_path, passed_hz, outside_db):
    hump = signal.lfilter(signal.firwin(63, passed_hz, fs=RATE_HZ), 1, noise(2, RATE_HZ, -64))
    iq = scene(hump + noise(2, RATE_HZ, outside_db - 4, seed=4), RATE_HZ, (0.5, NARROW))
    (burst,) = analyze(save(tmp_path, iq, RATE_HZ)).bursts
    assert right_or_withheld(burst, NARROW)
    assert burst.power_db == pytest.approx(-36, abs=0.2)


@pytest.mark.parametrize("step_db", [-6, 3, 6])
def test_noise_that_changes_during_a_burst(tmp_path, step_db):
    floor = noise(3, RATE_HZ, -60) * np.repeat([1, 1, amplitude(step_db)], 250_000)
    (burst,) = analyze(save(tmp_path, scene(floor, RATE_HZ, (1.98, NARROW)), RATE_HZ)).bursts
    assert right_or_withheld(burst, NARROW)
    assert burst.power_db == pytest.approx(-36, abs=0.3)


@pytest.mark.parametrize("kind", ["cs8", "cu8"])
@pytest.mark.parametrize("noise_db", [-62, -70])
def test_noise_under_one_step_of_the_converter(tmp_path, kind, noise_db):
    sent = fsk(0.05, RATE_HZ, 30e3, -30, 20e3, 10_000)
    iq = scene(noise(1, RATE_HZ, noise_db), RATE_HZ, (0.5, sent))
    result = analyze(save(tmp_path, iq, RATE_HZ, kind))
    assert result.bursts[0].occupied_bandwidth_hz is None
    assert any("more gain" in warning for warning in result.warnings)
