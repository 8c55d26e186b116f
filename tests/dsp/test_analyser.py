"""The analyser's traces against theory: tones, white noise and a gated carrier."""

import numpy as np
import pytest

from burstbench.dsp.analyser import traces
from burstbench.dsp.levels import to_db

RATE_HZ, COUNT = 250e3, 200_000
TONE = (0.1 * np.exp(2j * np.pi * 12_345 / RATE_HZ * np.arange(COUNT))).astype(np.complex64)


def of(iq, rbw_hz, spans=((0, COUNT),), bursts=False, **more):
    return traces(lambda start, stop: iq[start:stop], spans, RATE_HZ, rbw_hz, bursts, **more)


@pytest.mark.parametrize("rbw_hz", [100, 1e3, 30e3])
def test_a_tone_reads_its_power_and_noise_its_density_times_the_rbw(rbw_hz):
    tone = of(TONE, rbw_hz)
    assert -20.25 < to_db(tone.mean.max()) < -19.99
    assert tone.offsets_hz[tone.mean.argmax()] == pytest.approx(12_345, abs=rbw_hz / 7)
    assert tone.spectrum.total == pytest.approx(0.01, rel=0.002)
    noise = np.random.default_rng(1).standard_normal(2 * COUNT, np.float32).view(np.complex64)
    assert of(noise, rbw_hz).mean.mean() == pytest.approx(2 * rbw_hz / RATE_HZ, rel=0.01)


def test_a_tone_that_is_on_a_quarter_of_the_time_has_a_mean_6_db_under_its_max_hold():
    found = of(TONE * (abs(np.arange(COUNT) - COUNT / 2) < COUNT / 8), 1e3)
    assert to_db(found.max_hold.max() / found.mean.max()) == pytest.approx(6.02, abs=0.05)


@pytest.mark.parametrize("most_samples", [2**19, 2**15])
def test_the_mean_of_bursts_is_their_in_burst_power_even_from_a_part_of_them(most_samples):
    spans = [(start, start + 2000) for start in range(1000, COUNT - 3000, 5000)]
    iq = np.zeros_like(TONE)
    for start, stop in spans:
        iq[start:stop] = TONE[start:stop]
    found = of(iq, 300, spans, True, most_samples=most_samples)
    assert found.spectrum.total == pytest.approx(0.01, rel=0.002)
    assert (found.share < 1) == (most_samples == 2**15)
