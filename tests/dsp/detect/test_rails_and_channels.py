"""The false-alarm rate, clipping on any rail, and transmitters that follow one another."""

import numpy as np
import pytest
from scipy import stats

from burstbench import analyze, open_recording
from burstbench.dsp.detect import cfar
from burstbench.dsp.detect.clipping import clipped_samples
from burstbench.dsp.detect.spectrogram import grid_for, power_rows
from burstbench.dsp.samples import Samples, from_complex
from tests.signals import ask, carrier, fsk, noise, save, scene

RATE_HZ = 250e3


def codes(iq):
    """8 bits, which wrap round."""
    values = np.round(128 * np.asarray(iq, np.complex64).view(np.float32)).astype(int)
    return Samples(values.astype(np.int8).reshape(-1, 2), 0.0, 1 / 128)


def railed(iq, i_rails, q_rails):
    return np.clip(iq.real, *i_rails) + 1j * np.clip(iq.imag, *q_rails)


def bursts_in(folder, iq, rate_hz, kind="cf32"):
    return analyze(open_recording(save(folder, iq, rate_hz, kind))).bursts


def test_the_threshold_has_the_stated_false_alarm_rate():
    """From scipy's gamma distribution, for the mean of 64 periodograms."""
    for factor in (
        cfar.CONTINUE_OVER_BACKGROUND,
        cfar.START_OVER_BACKGROUND / 10 ** (cfar.MARGIN_DB / 10),
    ):
        assert stats.gamma.sf(64 * factor, 64) == pytest.approx(cfar.FALSE_ALARM, rel=0.1)


def test_the_spectrogram_of_noise_passes_a_threshold_as_often_as_stated():
    rows = power_rows(from_complex(noise(1, 2.048e6)), grid_for(2.048e6))
    cells = rows.reshape(-1, cfar.WINDOW_ROWS, rows.shape[1]).mean(axis=1) / rows.mean()
    passed = cells > cfar.cfar_factor(cfar.WINDOW_ROWS, 0.01)
    assert passed.mean() == pytest.approx(0.01, rel=0.2)


@pytest.mark.parametrize(
    ("i_rails", "q_rails", "dc"),
    [
        ((-0.9, 0.9), (-0.9, 0.9), 0),
        ((-0.6, 0.9), (-0.8, 0.7), 0),
        ((-0.7, 0.7), (-0.7, 0.7), 0.2 - 0.1j),
        ((-1, 1), (-1, 1), 0.15 + 0.15j),
    ],
    ids=["soft", "unequal", "shifted", "wrapped"],
)
def test_clipping_is_found_on_any_rail(i_rails, q_rails, dc):
    sent = ask(0.02, RATE_HZ, 31_234, 3)
    clipped = railed(sent, i_rails, q_rails)
    samples = codes(clipped + dc + noise(0.02, RATE_HZ, -51))
    assert clipped_samples(samples) == pytest.approx(np.count_nonzero(clipped != sent), rel=0.1)


@pytest.mark.parametrize("noise_db", [-58, -50, -35])
@pytest.mark.parametrize("dc", [0, 0.2 - 0.1j])
@pytest.mark.parametrize("offset_hz", [0, 20, 31_234, 62_500])
def test_an_unclipped_signal_has_no_rail(offset_hz, dc, noise_db):
    for level_db in (-60, -20, -12, -6):
        for make in (carrier, ask, fsk):
            sent = make(0.02, RATE_HZ, offset_hz, level_db)
            assert clipped_samples(codes(sent + dc + noise(0.02, RATE_HZ, noise_db))) == 0


@pytest.mark.parametrize("level_db", [-8, -7, -4, -3])
def test_noiseless_ask_that_repeats_five_phases_has_no_rail(level_db):
    assert clipped_samples(codes(ask(0.02, RATE_HZ, RATE_HZ / 5, level_db))) == 0


@pytest.mark.parametrize(("length_s", "doubted"), [(2e-4, True), (0.02, False)])
def test_a_pulse_too_short_for_data_may_be_no_device(tmp_path, length_s, doubted):
    iq = scene(noise(0.2, RATE_HZ), RATE_HZ, (0.1, carrier(length_s, RATE_HZ, 40e3, -20)))
    result = analyze(open_recording(save(tmp_path, iq, RATE_HZ)))
    assert [emitter.kind for emitter in result.emitters] == ["signal"]
    assert any("may be noise or clicks" in warning for warning in result.warnings) == doubted


def test_the_products_of_a_shifted_rail_belong_to_their_cause(tmp_path):
    iq = scene(noise(0.15, 1e6, -60), 1e6, (0.05, ask(0.04, 1e6, 97_123, 4)))
    wrapped = codes(railed(iq, (-1, 1), (-1, 1)) + 0.16 + 0.16j).to_complex()
    (burst,) = bursts_in(tmp_path, wrapped, 1e6)
    assert (burst.clipped, burst.duration_s) == (True, pytest.approx(0.04, abs=5e-4))


@pytest.mark.parametrize("pause_s", [2e-4, 5e-4, 1e-3])
@pytest.mark.parametrize("keying", ["ask", "fsk"])
@pytest.mark.parametrize(("rate_hz", "offset_hz"), [(2.4e6, 200e3), (250e3, 40e3)])
def test_transmitters_that_follow_one_another_are_two(
    tmp_path, rate_hz, offset_hz, keying, pause_s
):
    def sent(at_hz):
        if keying == "ask":
            return ask(0.01, rate_hz, at_hz, -15, 5000)
        return fsk(0.01, rate_hz, at_hz, -15, 8e3, 5000)

    both = (0.03, sent(-offset_hz)), (0.04 + pause_s, sent(offset_hz))
    found = bursts_in(tmp_path, scene(noise(0.1, rate_hz, -55), rate_hz, *both), rate_hz)
    assert [b.middle_offset_hz for b in found] == pytest.approx([-offset_hz, offset_hz], abs=3e3)
    assert [b.duration_s for b in found] == pytest.approx([0.01, 0.01], abs=3e-4)


@pytest.mark.parametrize("level_db", [-15, -35, -42])
@pytest.mark.parametrize(("rate_hz", "deviation_hz"), [(2.4e6, 200e3), (250e3, 40e3)])
def test_two_long_symbols_of_fsk_are_one_burst(tmp_path, rate_hz, deviation_hz, level_db):
    frequency_hz = np.repeat([-deviation_hz, deviation_hz], round(0.01 * rate_hz))
    sent = 10 ** (level_db / 20) * np.exp(2j * np.pi * np.cumsum(frequency_hz) / rate_hz)
    (burst,) = bursts_in(tmp_path, scene(noise(0.1, rate_hz, -55), rate_hz, (0.03, sent)), rate_hz)
    assert burst.duration_s == pytest.approx(0.02, abs=3e-4)
