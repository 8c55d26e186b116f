"""The compiled spectrum and down-converter, against numpy's plain definitions."""

import numpy as np
import pytest

from burstbench.dsp.baseband import baseband_blocks
from burstbench.dsp.spectrum import Spectrum


def white(count):
    return np.random.default_rng(count).standard_normal(2 * count, np.float32).view(np.complex64)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_flat_band_has_the_figures_of_a_rectangle(dtype):
    power = np.zeros(1001, dtype)
    power[300:400] = 0.5  # From -20,050 to -10,050 Hz.
    spectrum = Spectrum(power, 100.0)
    assert spectrum.below(np.array([-1e6, -15_025, 1e6])) == pytest.approx([0, 25.125, 50])
    assert spectrum.between(-np.inf, -19_050) == pytest.approx(5)
    assert spectrum.occupied_band_hz() == pytest.approx((-20_000, -10_100))
    assert spectrum.strongest(11e3) == pytest.approx((50, -15_050))
    assert spectrum.centroid_hz() == pytest.approx(-15_050)
    assert spectrum.rebinned(50).total == pytest.approx(50)


@pytest.mark.parametrize("units", range(1, 40, 3))
@pytest.mark.parametrize("passed", [slice(1, 9), slice(0, 9), slice(24, 32)])
def test_a_band_at_the_recordings_edge_is_cut_out_whole(units, passed):
    """A tone inside the band keeps its amplitude, and one outside it goes."""
    response, middle = np.zeros(32), (passed.start + passed.stop) // 2 - 16
    response[passed] = 1

    def read(start, stop):
        turns = 2j * np.pi * np.arange(start, stop) / 32
        return 0.5 * np.exp(turns * (middle + 1)) + np.exp(turns)

    iq = np.concatenate(list(baseband_blocks(read, 0, 128 * units, 32, middle, response, 2, 128)))
    assert iq == pytest.approx(0.5 * np.exp(2j * np.pi * np.arange(64 * units) / 16), abs=1e-4)
