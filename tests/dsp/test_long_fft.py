"""The four-step FFT, against numpy's plain one in double precision."""

import numpy as np
import pytest
from burstbench.dsp.long_fft import long_fft


@pytest.mark.parametrize("size", [1000, 2**13, 2**13 + 32, 36864, 64 * 131, 2**16, 2**17])
def test_it_is_the_fft_at_any_size(size):
    iq = np.random.default_rng(size).standard_normal(2 * size).view(complex)
    expected = np.fft.fft(iq)
    spectrum = long_fft(iq)
    assert spectrum.dtype == np.complex64
    assert spectrum.flags.c_contiguous
    np.testing.assert_allclose(spectrum, expected, atol=1e-5 * size**0.5)
