"""Expected values are numpy's own arctangent and FFT."""

import numpy as np
import pytest

from burstbench.dsp import fm


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_discriminator_gives_the_angle_between_samples(scale):
    iq = scale * np.random.default_rng(0).standard_normal(20_000).view(complex)
    iq[:5] = scale * np.array([1, 1j, -1, -1j, 1 + 1j])
    expected = np.angle(iq * np.roll(iq, 1).conj())
    assert fm.discriminate(iq, 2 * np.pi) == pytest.approx(expected, abs=1e-6)
    assert not fm.discriminate(np.zeros(9, complex), 1).any()


@pytest.mark.parametrize("count", [4800, 4806])
def test_filtering_down_keeps_the_lowest_bins(count):
    signal = np.random.default_rng(1).standard_normal(count, np.float32)
    gain = np.linspace(1, 0, count // 12 + 1)
    expected = np.fft.irfft(np.fft.rfft(signal)[: len(gain)] * gain, count // 6) / 6
    assert fm.filter_real(signal, gain, count // 6) == pytest.approx(expected, abs=1e-6)
