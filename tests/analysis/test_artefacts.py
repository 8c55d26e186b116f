"""What recorders and radios add is named, and is no burst. Truth is as built."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from burstbench import analyze, from_samples, open_recording
from burstbench.capture.formats.sample_types import sample_type
from burstbench.capture.sample_buffer import SpillingSampleBuffer
from burstbench.dsp.detect.detector import Detector
from burstbench.dsp.detect.spectrogram import grid_for
from tests.signals import amplitude, ask, carrier, db, fsk, noise, save, scene

RATE_HZ = 250e3
FRAME = fsk(0.02, RATE_HZ, 50e3, -15, 15e3)


def analysed(iq, rate_hz=RATE_HZ):
    return analyze(from_samples(iq, rate_hz, 433.92e6))


def sensor(background):
    return scene(background, RATE_HZ, *((at, FRAME) for at in (0.2, 0.5, 0.8)))


def starts_s(result):
    return [round(burst.start_s, 3) for burst in result.bursts]


def kinds(result):
    return [artefact.kind for artefact in result.artefacts]


@pytest.mark.parametrize("kind", ["cu8", "cs16", "cf32"])
@pytest.mark.parametrize("span_s", [(0, 0.06), (0.3, 0.45), (0.6, 0.602), (0.9, 1)])
def test_zero_bytes_are_a_gap(tmp_path, kind, span_s):
    path = save(tmp_path, sensor(noise(1, RATE_HZ, -40)), RATE_HZ, kind)
    data = np.fromfile(path, np.uint8).reshape(round(RATE_HZ), -1)
    data[round(span_s[0] * RATE_HZ) : round(span_s[1] * RATE_HZ)] = 0
    data.tofile(path)
    result, lost_s = analyze(path), span_s[1] - span_s[0]
    assert (starts_s(result), kinds(result), result.noise_steps) == (
        [0.2, 0.5, 0.8],
        ["filler"],
        (),
    )
    (gap,) = result.gaps
    assert (gap.start_s, gap.duration_s) == pytest.approx((span_s[0], lost_s), abs=1e-5)
    assert (result.duration_s, result.recorded_s) == pytest.approx((1, 1 - lost_s))


@pytest.fixture(scope="module")
def with_drop_outs(tmp_path_factory):
    iq = sensor(noise(1, RATE_HZ, -45) + carrier(1, RATE_HZ, -70e3, -30))
    iq[:3000] = iq[126_000:140_000] = iq[160_000:160_100] = 0
    recording = open_recording(save(tmp_path_factory.mktemp("drops"), iq, RATE_HZ, "cs8"))
    return recording, analyze(recording)


@settings(max_examples=8)
@given(block_bytes=st.integers(900, 300_000))
def test_filler_is_found_whatever_the_block_size(with_drop_outs, block_bytes):
    recording, expected = with_drop_outs
    assert [gap.duration_s for gap in expected.gaps] == pytest.approx([0.012, 0.056], abs=2e-5)
    assert [burst.truncated for burst in expected.bursts] == [False, True, False]
    assert analyze(replace(recording, block_bytes=block_bytes)) == expected


@pytest.mark.parametrize("kind", ["cs8", "cf32"])
@pytest.mark.parametrize("burst", [FRAME, ask(0.05, RATE_HZ, 30e3, -12, 1000)], ids=["fsk", "ask"])
@pytest.mark.parametrize("noise_db", [-300, -45], ids=["computed", "exported"])
def test_the_silence_of_a_generators_waveform_is_no_gap(tmp_path, kind, burst, noise_db):
    burst = burst + noise(len(burst) / RATE_HZ, RATE_HZ, noise_db)
    iq = scene(np.zeros(125_000), RATE_HZ, (0.1, burst), (0.3, burst))
    result = analyze(save(tmp_path, iq, RATE_HZ, kind))
    assert (starts_s(result), result.gaps) == ([0.1, 0.3], ())


@pytest.mark.parametrize("decay_s", [0.005, 0.03])
def test_the_dc_tail_of_a_burst_is_no_burst(decay_s):
    tail = 0.01 * np.exp(-np.arange(25_000) / (decay_s * RATE_HZ))
    on_centre = fsk(0.02, RATE_HZ, 0, -15, 20e3)
    parts = [part for at in (0.2, 0.6) for part in ((at, on_centre), (at + 0.02, tail))]
    result = analysed(scene(noise(1, RATE_HZ, -70), RATE_HZ, *parts))
    assert (starts_s(result), kinds(result)) == ([0.2, 0.6], ["dc"])
    assert result.duty_cycle == pytest.approx(0.04, abs=5e-4)


@pytest.mark.parametrize(("seed", "size"), [(1, 0.01), (2, 0.02), (3, 0.05)])
def test_a_wandering_dc_offset_is_named_and_is_no_burst(seed, size):
    wander = signal.lfilter([1], [1, -0.9999], noise(3, RATE_HZ, 0, seed))
    result = analysed(sensor(noise(3, RATE_HZ, -48) + size * (1 + wander / wander.std())))
    assert (starts_s(result), kinds(result)) == ([0.2, 0.5, 0.8], ["dc"])
    assert [(c.kind, c.offset_hz) for c in result.carriers] == [("dc", 0)]


@pytest.mark.parametrize("level_db", [-42, -20])
@pytest.mark.parametrize("keyed", [False, True])
def test_a_transmitter_exactly_on_the_centre_is_no_dc(level_db, keyed):
    sent = ask(0.05, RATE_HZ, 0, level_db, 1000) if keyed else carrier(0.05, RATE_HZ, 0, level_db)
    result = analysed(scene(noise(0.5, RATE_HZ, -55) + 0.02, RATE_HZ, (0.2, sent)))
    assert (starts_s(result), kinds(result)) == ([0.2], [])


@pytest.mark.parametrize("drop_db", [8, 14])
def test_a_spur_under_a_moving_agc_is_no_burst(drop_db):
    # The gain falls in stairs once the fob starts, and takes the spur and the noise with it.
    stairs_db = np.floor(np.clip((np.arange(375_000) / RATE_HZ - 0.25) / 0.4, 0, 1) * 4) / 4
    radio = (noise(1.5, RATE_HZ, -40) + carrier(1.5, RATE_HZ, -20e3, -25)) * amplitude(
        -drop_db * stairs_db
    )
    frames = [(0.25 + 0.046 * n, ask(0.035, RATE_HZ, 80e3, -8, seed=n)) for n in range(26)]
    result = analysed(scene(radio, RATE_HZ, *frames))
    assert starts_s(result) == [round(at, 3) for at, _ in frames]
    assert any("AGC" in warning for warning in result.warnings)


@pytest.mark.parametrize(("rise_db", "length_s"), [(20, 0.35), (20, 0.8), (7, 0.8)])
def test_a_long_wide_noise_like_burst_is_not_dropped_silently(rise_db, length_s):
    wide = (1.7, noise(length_s, RATE_HZ, -50 + rise_db, seed=5))
    result = analysed(scene(noise(3.2, RATE_HZ), RATE_HZ, wide))
    assert any("noise-like transmitter" in warning for warning in result.warnings)


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 2.048e6])
@pytest.mark.parametrize("silence_s", [(0, 0), (5e-4, 5e-4), (0, 2e-3), (4e-3, 3e-4)])
@pytest.mark.parametrize("keying", ["fsk", "ask"])
def test_a_frame_that_fills_its_file_is_a_burst(rate_hz, silence_s, keying):
    sent = fsk(0.016, rate_hz, 8e3, -12, 25e3) if keying == "fsk" else ask(0.03, rate_hz, 8e3, -9)
    length_s = len(sent) / rate_hz
    iq = scene(noise(length_s + sum(silence_s), rate_hz), rate_hz, (silence_s[0], sent))
    (burst,) = analysed(iq, rate_hz).bursts
    assert (burst.start_s, burst.duration_s) == pytest.approx((silence_s[0], length_s), abs=2e-4)
    assert burst.power_db == pytest.approx(db(np.mean(np.abs(sent) ** 2)), abs=0.2)
    assert burst.modulation == keying


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16", "cf32"])
@pytest.mark.parametrize("rate_hz", [RATE_HZ, 2.048e6])
def test_the_detector_survives_blank_samples(name, rate_hz):
    grid, kind = grid_for(rate_hz), sample_type(name)
    detector = Detector(grid, SpillingSampleBuffer())
    blank = kind.decode(bytes(16 * grid.row_samples * kind.bytes_per_sample))
    with np.errstate(all="raise", under="ignore"):
        assert [*detector.feed(blank), *detector.finish()] == []


def test_an_unkeyed_signal_that_fills_a_short_file_is_a_carrier():
    result = analysed(noise(0.05, RATE_HZ) + carrier(0.05, RATE_HZ, 30e3, -10))
    assert (result.bursts, [c.offset_hz for c in result.carriers]) == (
        (),
        [pytest.approx(30e3, abs=500)],
    )


@pytest.mark.parametrize(("bits", "scale"), [(12, 2**-15), (14, 2**-15), (12, 1e-4), (8, 2**-9)])
@pytest.mark.parametrize(("over_db", "clipped"), [(-3, False), (1.5, True), (10, True)])
def test_clipping_at_a_converters_own_rails(bits, scale, over_db, clipped):
    iq = scene(noise(0.3, RATE_HZ, -48), RATE_HZ, (0.1, fsk(0.02, RATE_HZ, 17e3, over_db)))
    rail = 2 ** (bits - 1)
    codes = np.clip(np.round(iq.view(np.float32) * rail), -rail, rail - 1)
    (burst,) = analysed((codes * np.float32(scale)).view(np.complex64)).bursts
    assert burst.clipped == clipped


@pytest.mark.parametrize(("deviation_hz", "warned"), [(30e3, False), (128e3, True)])
def test_a_signal_that_runs_past_the_recording_is_warned_of(deviation_hz, warned):
    wide = scene(np.zeros(300_000), 1e6, (0.1, fsk(0.02, 1e6, 0, -10, deviation_hz)))
    result = analysed(signal.resample_poly(wide, 1, 4) + noise(0.3, RATE_HZ))
    assert result.emitters[0].beyond_passband == warned
    assert any("higher sample rate" in warning for warning in result.warnings) == warned
