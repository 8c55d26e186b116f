"""Expected values are those the signals were built with."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import analyze, open_recording
from burstbench.capture.source import Block, SourceInfo
from burstbench.dsp.samples import from_complex
from tests import signals
from tests.signals import ask, carrier, db, fm_station, fsk, noise, save, scene

WIDE, NARROW = 2.4e6, 250e3


def test_weak_narrow_bursts_are_found_in_a_wide_recording(tmp_path):
    rng = np.random.default_rng(1)
    truth = [(0.1 + 0.05 * n, rng.uniform(-1e6, 1e6)) for n in range(60)]
    bursts = [(at, fsk(0.01, WIDE, hz, -44, 3e3, 4800, seed=n)) for n, (at, hz) in enumerate(truth)]
    found = analyze(save(tmp_path, scene(noise(3.2, WIDE), WIDE, *bursts), WIDE, "cu8")).bursts
    hits = sum(
        any(abs(b.start_s - at) < 3e-3 and abs(b.peak_offset_hz - hz) < 10e3 for b in found)
        for at, hz in truth
    )
    assert hits >= 0.95 * len(truth)
    assert len(found) <= len(truth)
    assert np.mean([burst.power_20khz_db for burst in found]) == pytest.approx(-44, abs=0.3)


@pytest.mark.parametrize("rate_hz", [48e3, NARROW, 1.024e6, WIDE, 20e6])
def test_noise_holds_no_bursts_and_reads_its_own_level(tmp_path, rate_hz):
    result = analyze(save(tmp_path, noise(6e6 / rate_hz, rate_hz), rate_hz))
    assert (result.bursts, result.carriers, result.duty_cycle) == ((), (), 0)
    assert result.noise_floor_20khz_db == pytest.approx(-50, abs=0.3)
    assert result.noise_floor_db == pytest.approx(-50 + db(rate_hz / 20e3), abs=0.2)


@pytest.mark.parametrize("second_db", [-20, -30, -38])
@pytest.mark.parametrize("second_s", [0.2, 0.21, 0.23])
def test_emitters_that_overlap_in_time_are_two_bursts(tmp_path, second_db, second_s):
    one, other = fsk(0.05, WIDE, -400e3, -20), fsk(0.03, WIDE, 250e3, second_db, 5e3, 4800, seed=3)
    iq = scene(noise(0.5, WIDE, -60), WIDE, (0.2, one), (second_s, other))
    result = analyze(save(tmp_path, iq, WIDE))
    low, high = sorted(result.bursts, key=lambda burst: burst.peak_offset_hz)
    assert (low.power_db, high.power_db) == pytest.approx((-20, second_db), abs=0.2)
    assert (low.duration_s, high.duration_s) == pytest.approx((0.05, 0.03), abs=2e-4)
    assert result.duty_cycle == pytest.approx((max(0.25, second_s + 0.03) - 0.2) / 0.5, abs=1e-3)


@pytest.mark.parametrize("rate_hz", [NARROW, WIDE])
@pytest.mark.parametrize("level_db", [-38, -20, -3, 4, 12])
@pytest.mark.parametrize("kind", ["tpms", "slow-fsk", "ask"])
def test_tones_sidelobes_and_clipping_products_are_one_burst(tmp_path, rate_hz, level_db, kind):
    burst = {
        "tpms": fsk(0.01, rate_hz, 21e3, level_db),
        "slow-fsk": fsk(0.1, rate_hz, 21e3, level_db, 45e3, 1000),
        "ask": ask(0.1, rate_hz, 61e3, level_db, ramp_s=0),
    }[kind]
    iq = scene(noise(0.4, rate_hz, -55), rate_hz, (0.2, burst))
    (found,) = analyze(save(tmp_path, iq, rate_hz, "cu8")).bursts
    assert found.modulation == ("ask" if kind == "ask" else "fsk")
    assert found.clipped == (level_db > 0)
    assert found.duration_s == pytest.approx(len(burst) / rate_hz, abs=2e-4)


def test_dc_spurs_and_a_station_are_carriers(tmp_path):
    rate_hz, duration_s = 1.024e6, 4
    steady = carrier(duration_s, rate_hz, 200e3, -35) + fm_station(duration_s, rate_hz, -300e3, -15)
    iq = scene(noise(duration_s, rate_hz) + steady + 0.03, rate_hz, (3, fsk(0.01, rate_hz, 0, -25)))
    result = analyze(save(tmp_path, iq, rate_hz))
    (burst,) = result.bursts
    assert burst.power_db == pytest.approx(-25, abs=0.2)
    assert [c.offset_hz for c in result.carriers] == pytest.approx([-300e3, 0, 200e3], abs=1500)
    assert [c.power_db for c in result.carriers] == pytest.approx([-15, -30.5, -35], abs=0.3)


def test_a_station_that_comes_and_goes_is_a_carrier_and_hides_no_burst(tmp_path):
    bursts = [(at, fsk(0.01, NARROW, 40e3, -25, 10e3)) for at in (1, 5, 14, 18)]
    iq = scene(noise(20, NARROW), NARROW, (2, fm_station(14, NARROW, -60e3, -20)), *bursts)
    result = analyze(save(tmp_path, iq, NARROW))
    assert [burst.start_s for burst in result.bursts] == pytest.approx([1, 5, 14, 18], abs=2e-4)
    (station,) = result.carriers
    assert (station.start_s, station.duration_s) == pytest.approx((2, 14), abs=0.5)


@pytest.mark.parametrize("change_db", [-15, -7, 7, 15])
def test_a_step_in_the_floor_is_followed_and_blamed_on_agc(tmp_path, change_db):
    floor = np.concatenate([noise(3, NARROW), noise(3, NARROW, -50 + change_db, seed=1)])
    after_db = -38 + change_db
    bursts = (
        (2, fsk(0.02, NARROW, 0, -38, 3e3, 4800)),
        (4, fsk(0.02, NARROW, 0, after_db, 3e3, 4800)),
    )
    result = analyze(save(tmp_path, scene(floor, NARROW, *bursts), NARROW))
    assert [burst.power_db for burst in result.bursts] == pytest.approx([-38, after_db], abs=0.3)
    (step,) = result.noise_steps
    assert (step.time_s, step.change_db) == pytest.approx((3, change_db), abs=0.5)
    assert any("AGC" in warning for warning in result.warnings)


def test_a_drifting_floor_is_followed_without_a_warning(tmp_path):
    floor = noise(12, NARROW, -60) * signals.amplitude(np.linspace(0, 12, round(12 * NARROW)))
    bursts = [(at, fsk(0.02, NARROW, 0, -50 + at, 3e3, 4800)) for at in (2, 6, 11)]
    result = analyze(save(tmp_path, scene(floor, NARROW, *bursts), NARROW))
    assert [burst.power_db for burst in result.bursts] == pytest.approx([-48, -44, -39], abs=0.4)
    assert result.noise_steps == ()


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    bursts = [(0, ask(0.2, NARROW, 50e3, -20)), (1.49, fsk(0.3, NARROW, 0, -10))]
    bursts += [(2 + n / 9, fsk(0.01, NARROW, 0, -44 + 3 * n, seed=n)) for n in range(8)]
    iq = scene(noise(3, NARROW), NARROW, *bursts)
    recording = open_recording(save(tmp_path_factory.mktemp("busy"), iq, NARROW, "cu8"))
    return recording, analyze(recording)


@settings(max_examples=12)
@given(block_bytes=st.integers(301, 3_000_000))
def test_the_block_size_has_no_effect(busy, block_bytes):
    recording, expected = busy
    assert len(expected.bursts) >= 8
    assert analyze(replace(recording, block_bytes=block_bytes)) == expected


@pytest.mark.parametrize("snr_in", ["the recording", "the burst's own band"])
@pytest.mark.parametrize("rate_hz", [NARROW, 1.024e6, WIDE])
@pytest.mark.parametrize("kind", ["tpms", "narrow-fsk", "ask"])
def test_measures_at_20_db_snr(tmp_path, rate_hz, kind, snr_in):
    make = {
        "tpms": lambda seed: fsk(0.0103, rate_hz, 5e3, -20, 30e3, seed=seed),
        "narrow-fsk": lambda seed: fsk(0.05, rate_hz, -31e3, -20, 5e3, 4800, seed),
        "ask": lambda seed: ask(0.1, rate_hz, 44e3, -17, seed=seed),
    }[kind]
    truth = [(0.1 + 0.1371 * n, make(n)) for n in range(5)]
    own_hz = max(signals.occupied_bandwidth_hz(truth[0][1], rate_hz), 20e3)
    width_hz = rate_hz if snr_in == "the recording" else own_hz
    iq = scene(noise(0.9, rate_hz, -40 - db(width_hz / 20e3)), rate_hz, *truth)
    result = analyze(save(tmp_path, iq, rate_hz))
    found, errors = result.bursts, []
    for burst, (start_s, samples) in zip(found, truth, strict=True):
        assert burst.power_db == pytest.approx(db(np.mean(np.abs(samples) ** 2)), abs=0.2)
        assert burst.start_s == pytest.approx(start_s, abs=1e-4)
        assert burst.stop_s == pytest.approx(start_s + len(samples) / rate_hz, abs=1e-4)
        expected_hz = signals.occupied_bandwidth_hz(samples, rate_hz)
        if burst.occupied_bandwidth_hz:
            errors.append(burst.occupied_bandwidth_hz / expected_hz - 1)
        if kind == "ask":
            assert (burst.on_power_db, burst.peak_power_db) == pytest.approx((-17, -17), abs=0.3)
        else:
            assert burst.fsk_deviation_hz == pytest.approx(
                30e3 if kind == "tpms" else 5e3, rel=0.07
            )
    if snr_in == "the recording":
        assert len(errors) >= 4
    if errors:
        assert np.sqrt(np.mean(np.square(errors))) <= 0.03
    # In a burst's own band the outer 0.5% lies under the noise, so it takes the five pooled.
    (emitter,) = result.emitters
    slack_hz = max(0.03 * expected_hz, 2.5 * emitter.occupied_bandwidth_uncertainty_hz)
    assert emitter.occupied_bandwidth_hz == pytest.approx(expected_hz, abs=slack_hz)


def test_a_bandwidth_that_the_snr_cannot_support_is_withheld(tmp_path):
    iq = scene(noise(0.4, WIDE), WIDE, (0.2, fsk(0.01, WIDE, 0, -40)))
    (burst,) = analyze(save(tmp_path, iq, WIDE)).bursts
    assert burst.occupied_bandwidth_hz is None
    assert "no bandwidth: the SNR is too low" in burst.notes


def test_each_fsk_tone_puts_half_the_power_in_its_channel(tmp_path):
    iq = scene(noise(0.5, NARROW, -70), NARROW, (0.2, fsk(0.1, NARROW, 0, -10, 40e3, 1000)))
    result = analyze(save(tmp_path, iq, NARROW))
    assert result.bursts[0].power_20khz_db == pytest.approx(-13.01, abs=0.15)
    used = {c.offset_hz: (c.power_db, c.duty_cycle) for c in result.channels if c.bursts}
    assert used.keys() == {-40e3, 40e3}
    assert used[40e3][0] == pytest.approx(-13.01, abs=0.15)
    assert used[40e3][1] == pytest.approx(0.2, abs=1e-3)


@pytest.mark.parametrize(("gap_s", "count"), [(0.004, 1), (0.006, 2)])
def test_a_gap_under_5_ms_does_not_end_a_burst(tmp_path, gap_s, count):
    frame = fsk(0.02, NARROW, 0, -20)
    iq = scene(noise(0.5, NARROW), NARROW, (0.2, frame), (0.22 + gap_s, frame))
    assert len(analyze(save(tmp_path, iq, NARROW)).bursts) == count


def test_dead_samples_at_the_start_are_not_the_noise_floor(tmp_path):
    iq = scene(noise(0.5, NARROW), NARROW, (0.1, fsk(0.02, NARROW, 0, -30)))
    iq[:5000] = 0
    (burst,) = analyze(save(tmp_path, iq, NARROW)).bursts
    assert burst.power_db == pytest.approx(-30, abs=0.2)


def test_a_recording_without_any_noise(tmp_path):
    iq = scene(np.zeros(100_000), NARROW, (0.1, fsk(0.02, NARROW, 0, -6)))
    (burst,) = analyze(save(tmp_path, iq, NARROW)).bursts
    assert (burst.start_s, burst.duration_s) == pytest.approx((0.1, 0.02), abs=1e-4)
    assert burst.power_db == pytest.approx(-6, abs=0.05)


class Endless:
    """Two seconds of noise, then a signal that never stops."""

    info = SourceInfo("endless", WIDE, None, "cf32")

    def blocks(self, warn):
        quiet = noise(0.1, WIDE)
        for n in range(160):
            iq = quiet + carrier(0.1, WIDE, 100e3, -10) if n >= 20 else quiet
            yield Block(n * len(quiet), from_complex(iq), None)


def test_memory_is_bounded_when_the_signal_never_stops(busy):
    tracemalloc.start()
    result = analyze(Endless())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(result.bursts), len(result.carriers)) == (0, 1)
    assert peak_bytes < 100e6  # The samples are 307 MB.


@pytest.mark.parametrize(("rate_hz", "apart_hz"), [(NARROW, 150e3), (WIDE, 100e3)])
def test_emitters_that_start_and_stop_together_are_two_bursts(tmp_path, rate_hz, apart_hz):
    sent = [(0.2, fsk(0.03, rate_hz, n * apart_hz - 60e3, -20, 3e3, 2400, n)) for n in (0, 1)]
    found = analyze(save(tmp_path, scene(noise(0.4, rate_hz, -60), rate_hz, *sent), rate_hz)).bursts
    assert [burst.power_db for burst in found] == pytest.approx([-20, -20], abs=0.2)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("baud", "deviation_hz"), [(1000, 35e3), (500, 50e3), (200, 130e3)])
def test_slow_fsk_with_long_runs_of_one_tone_is_one_burst(tmp_path, seed, baud, deviation_hz):
    rate_hz = 1.024e6
    bits = np.random.default_rng(seed).choice([-1, 1], baud // 10)
    frequency_hz = deviation_hz * np.repeat(bits, round(rate_hz / baud))
    sent = 0.03 * np.exp(2j * np.pi * np.cumsum(frequency_hz) / rate_hz)
    iq = scene(noise(0.4, rate_hz, -60), rate_hz, (0.2, sent))
    (burst,) = analyze(save(tmp_path, iq, rate_hz)).bursts
    assert burst.duration_s == pytest.approx(0.1, abs=2e-4)


@pytest.mark.parametrize("offset_hz", [-124e3, 121e3, 122e3, 124e3])
def test_a_burst_at_the_edge_of_the_band_keeps_its_length(tmp_path, offset_hz):
    iq = scene(noise(1, NARROW, -60), NARROW, (0.5, carrier(0.05, NARROW, offset_hz, -35)))
    (burst,) = analyze(save(tmp_path, iq, NARROW)).bursts
    assert burst.duration_s == pytest.approx(0.05, abs=3e-4)


def test_a_signal_on_the_centre_from_the_start_is_no_dc_offset(tmp_path):
    early = fsk(2, NARROW, 0, -10, 3e3, 19_200) + fsk(2, NARROW, 0, -7)
    iq = scene(noise(5, NARROW, -60), NARROW, (0, early), (4, fsk(0.02, NARROW, 0, -30, 3e3)))
    (burst,) = analyze(save(tmp_path, iq, NARROW)).bursts
    assert (burst.start_s, burst.power_db) == pytest.approx((4, -30), abs=0.2)
