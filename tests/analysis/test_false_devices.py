"""What is not a device must not be listed as one. The truth is how each scene was built."""

import numpy as np
import pytest

from benchmarks.judge.scenes import scenes
from benchmarks.judge.truth import RIGHT, judge
from burstbench import analyze, from_samples
from tests.signals import ask, carrier, fsk, noise, save, scene

RATE_HZ = 250e3


def analysed(*parts, length_s=0.4, seed=0):
    iq = scene(noise(length_s, RATE_HZ, seed=seed), RATE_HZ, *parts)
    return analyze(from_samples(iq, RATE_HZ))


def test_that_noise_holds_no_bursts_is_said_once(run, tmp_path):
    ran = run("analyze", save(tmp_path, noise(0.4, RATE_HZ), RATE_HZ))
    assert (ran.out + ran.err).count("No bursts were found") == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("apart_s", [1e-3, 4e-3])
def test_two_clicks_in_one_burst_are_clicks(apart_s, seed):
    clicks = [(0.2 + n * apart_s, noise(8e-5, RATE_HZ, -24, 10 * seed + n)) for n in (1, 2)]
    assert [emitter.kind for emitter in analysed(*clicks, seed=seed).emitters] == ["clicks"]


@pytest.mark.parametrize("seed", range(3))
def test_a_train_of_clicks_is_clicks(seed):
    clicks = [(0.2 + 2e-3 * n, noise(6e-5, RATE_HZ, -22, 50 * seed + n)) for n in range(1, 20)]
    assert [emitter.kind for emitter in analysed(*clicks, seed=seed).emitters] == ["clicks"]


@pytest.mark.parametrize(
    ("make", "keyed"), [(fsk, (-24, 132e3, 194e3)), (fsk, (-23, 196e3, 236e3)), (ask, (-20, 130e3))]
)
def test_the_lobes_of_very_fast_keying_are_one_device(make, keyed):
    extra = {"ramp_s": 1e-6} if make is ask else {}
    sent = [(0.1 * n, make(0.004, 2.048e6, 35e3, *keyed, seed=n, **extra)) for n in (1, 2, 3)]
    result = analyze(from_samples(scene(noise(0.4, 2.048e6), 2.048e6, *sent), 2.048e6))
    assert [(e.kind, len(e.burst_numbers)) for e in result.emitters] == [("signal", 3)]


def test_short_pulses_beside_another_emitter_are_no_clicks():
    pulses = [(0.1 + 0.02 * n, carrier(3e-4, RATE_HZ, -90e3, -15)) for n in range(5)]
    result = analysed((0.08, ask(0.15, RATE_HZ, 60e3, -20)), *pulses)
    assert [(e.kind, len(e.burst_numbers)) for e in result.emitters] == [
        ("signal", 1),
        ("signal", 5),
    ]


def test_a_weak_preamble_that_fills_its_file_is_no_pair_of_spurs():
    sent = carrier(0.1, RATE_HZ, 40e3, -28) * (np.arange(25_000) // 125 % 2)
    assert [burst.modulation for burst in analysed((0, sent), length_s=0.1).bursts] == ["ask"]


@pytest.mark.parametrize("under_db", [16, 22, 28])
@pytest.mark.parametrize("length_s", [0.0251, 0.03])
def test_an_oscillator_that_runs_on_is_the_devices_leakage(under_db, length_s):
    frames = [(0.05 + 0.06 * n, ask(length_s, RATE_HZ, 40e3, -6, 5000, n, 4e-5)) for n in range(4)]
    leak = carrier(0.18 + length_s, RATE_HZ, 40e3, -6 - under_db)
    (device,) = analysed(*frames, (0.05, leak)).emitters
    assert (device.frames, device.frame_s) == (4, pytest.approx(length_s, abs=1e-3))


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param("no-device", 8, id="two spurs beat"),
        pytest.param("no-device", 11, id="spurs beat among clicks"),
        pytest.param("clicks", 33, id="a click widens one frame"),
        pytest.param("leakage", 20, id="a frame ends in a stub"),
        pytest.param("clipped", 39, id="noise starts a product's track early"),
        pytest.param("image", 1004, id="noise starts an image's track early"),
    ],
)
def test_a_scene_has_only_its_own_device(kind, seed):
    (case,) = (case for case in scenes(range(seed, seed + 1)) if case.name == f"{kind}-{seed}")
    assert judge(case) == (RIGHT, "")
