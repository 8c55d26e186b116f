import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import moving_mean


@given(st.integers(4, 11), st.integers(1, 9), st.sampled_from(["u1", "i1", "u2", "i2", "f4"]))
def test_the_compiled_fft_equals_numpys(bits, rows, dtype):
    grid = Grid(1e6, 2**bits)
    pairs = np.random.default_rng(bits).integers(0, 127, (rows * grid.row_samples, 2))
    samples = Samples(pairs.astype(dtype), 60.5, 1 / 128)
    window = np.sin(np.pi * (np.arange(grid.bins) + 0.5) / grid.bins) ** 2
    frames = samples.to_complex().reshape(rows, -1, grid.bins) * window
    power = np.mean(np.abs(np.fft.fftshift(np.fft.fft(frames), -1)) ** 2, axis=1)
    expected = power / (np.sum(window**2) * grid.bins)
    assert power_rows(samples, grid) == pytest.approx(expected, rel=1e-3)


@given(st.integers(1, 60), st.integers(1, 60))
def test_the_moving_mean_equals_the_plain_definition(count, length):
    values, length = np.random.default_rng(count).random(count), min(length, count)
    expected = [
        values[max(i - length // 2, 0) : i + length - length // 2].mean() for i in range(count)
    ]
    assert moving_mean(values, length) == pytest.approx(expected)
