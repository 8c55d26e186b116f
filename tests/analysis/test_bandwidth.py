"""An emitter's 99% bandwidth, against one long FFT of its noiseless bursts."""

import numpy as np
import pytest

from burstbench import analyze, from_samples
from tests.signals import ask, fsk, noise, occupied_bandwidth_hz, save, scene

RATE_HZ = 250e3


def sent_in_noise(frames, rate_hz=RATE_HZ):
    starts_s = 0.3 + 0.11 * np.arange(len(frames))
    background = noise(starts_s[-1] + 0.2, rate_hz)
    true_hz = occupied_bandwidth_hz(np.concatenate([np.pad(f, 50) for f in frames]), rate_hz)
    return scene(background, rate_hz, *zip(starts_s, frames, strict=True)), true_hz


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 1.024e6])
@pytest.mark.parametrize("chip_hz", [1000, 2000, 4000])
def test_abrupt_ook_at_30_db_snr_has_a_bandwidth(rate_hz, chip_hz):
    frames = [ask(0.08, rate_hz, -25e3, -17, chip_hz, seed, ramp_s=0) for seed in range(3)]
    iq, true_hz = sent_in_noise(frames, rate_hz)
    (emitter,) = analyze(from_samples(iq, rate_hz)).emitters
    assert emitter.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.08)


def test_pooling_gives_a_bandwidth_that_no_burst_has():
    iq, true_hz = sent_in_noise([fsk(0.01, RATE_HZ, 0, -32, 30e3, seed=n) for n in range(12)])
    result = analyze(from_samples(iq, RATE_HZ))
    assert {burst.occupied_bandwidth_hz for burst in result.bursts} == {None}
    (emitter,) = result.emitters
    assert emitter.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.05)


def test_sensors_of_one_make_a_few_khz_apart_do_not_widen_it():
    frames = [fsk(0.02, RATE_HZ, 6e3 * (n % 2), -33, 3e3, 4800, n) for n in range(12)]
    iq, _ = sent_in_noise(frames)
    (emitter,) = analyze(from_samples(iq, RATE_HZ)).emitters
    true_hz = occupied_bandwidth_hz(frames[0], RATE_HZ)
    assert emitter.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.08)


@pytest.mark.parametrize("seed", range(4))
def test_without_a_value_the_bounds_hold_the_truth_and_a_note_says_why(seed):
    iq, true_hz = sent_in_noise([fsk(0.01, RATE_HZ, 0, -38, 30e3, seed=seed)])
    (emitter,) = analyze(from_samples(iq, RATE_HZ)).emitters
    least_hz, most_hz = emitter.occupied_bandwidth_bounds_hz
    assert true_hz / 2 < least_hz < true_hz < (most_hz or np.inf)
    assert (emitter.occupied_bandwidth_hz, emitter.notes) == (
        None,
        ("no bandwidth: the SNR is too low",),
    )


def test_clipping_products_are_not_the_bandwidth(tmp_path):
    iq, true_hz = sent_in_noise([fsk(0.03, RATE_HZ, 28e3, 4, 4e3, 4800, n) for n in range(3)])
    (emitter,) = analyze(save(tmp_path, iq, RATE_HZ, "cu8")).emitters
    assert emitter.occupied_bandwidth_clipped
    assert emitter.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.15)


def test_a_faint_neighbour_is_no_part_of_a_strong_bursts_bandwidth():
    frame = ask(0.04, RATE_HZ, -25e3, -3, 1000, ramp_s=1e-4)
    iq, true_hz = sent_in_noise([frame])
    iq = scene(iq, RATE_HZ, (0.28, fsk(0.08, RATE_HZ, 80e3, -37, 3e3, 2000)))
    strong = max(analyze(from_samples(iq, RATE_HZ)).bursts, key=lambda burst: burst.power_db)
    assert strong.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.05)


def test_skirts_that_no_filter_has_cut_are_not_extrapolated():
    frames = [ask(0.08, RATE_HZ, -25e3, -7, 4000, seed, ramp_s=0) for seed in range(3)]
    iq, true_hz = sent_in_noise(frames)
    device = analyze(from_samples(iq, RATE_HZ)).emitters[0]
    assert device.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.03)
    assert not device.skirts_cut
