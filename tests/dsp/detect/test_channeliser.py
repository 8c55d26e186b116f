"""The filter bank and a burst's spectrum, against numpy's FFT and what was sent."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import analyze, from_samples
from burstbench.dsp.cumulative import CumulativeSpectrum
from burstbench.dsp.detect import extraction
from burstbench.dsp.detect.burst_spectrum import burst_spectrum, whole_spectrum
from burstbench.dsp.detect.channeliser import BLOCK_SAMPLES, Channeliser
from burstbench.dsp.detect.spectrogram import Grid, grid_for
from burstbench.dsp.samples import SampleRun, from_complex
from burstbench.dsp.stft import add_periodogram, fft_tables
from burstbench.threads import CORES_VARIABLE
from tests.signals import ask, carrier, db, fsk, noise, scene

RATE_HZ = 2.4e6
GRID = grid_for(RATE_HZ)


def source_of(iq, grid=GRID):
    samples = from_complex(iq)
    return Channeliser(SampleRun(lambda start, stop: samples[start:stop], len(iq)), grid)


@pytest.mark.parametrize("bits", range(4, 15))
def test_a_long_periodogram_equals_numpys(bits):
    iq, power = noise(2**bits / RATE_HZ, RATE_HZ, 0), np.zeros(2**bits)
    add_periodogram(iq, 0.5, fft_tables(2**14), power)
    expected = np.abs(np.fft.fftshift(np.fft.fft(iq.astype(complex)))) ** 2 / 2
    assert power == pytest.approx(expected, abs=1e-5 * expected.mean())


@settings(deadline=None, max_examples=40)
@given(st.integers(4, 9), st.integers(-3000, 9000), st.integers(1, 9000))
def test_the_whole_band_gives_the_samples_back_and_zeros_around_them(bits, start, length):
    iq, grid = noise(0.004, RATE_HZ, -20), Grid(RATE_HZ, 2**bits)
    cut, rate_hz, center_hz = source_of(iq, grid).band(start, start + length, 0, grid.bins - 1)
    assert rate_hz == RATE_HZ
    turned = cut * np.exp(2j * np.pi * center_hz / rate_hz * np.arange(start, start + length))
    assert turned == pytest.approx(np.pad(iq, 9000)[start + 9000 :][:length], abs=1e-5)


@pytest.mark.parametrize("low", [0, 60, 125, 249])
def test_a_channel_keeps_a_tone_inside_it_and_rejects_one_50_khz_outside(low):
    inside_hz = GRID.offset_hz(low + 3) + 1234
    length_s = 1.2 * BLOCK_SAMPLES / RATE_HZ
    iq = carrier(length_s, RATE_HZ, inside_hz, -40) + carrier(
        length_s, RATE_HZ, inside_hz + 85e3, 0
    )
    cut, rate_hz, center_hz = source_of(iq).band(4096, len(iq) - 4096, low, low + 6)
    time_s = 4096 / RATE_HZ + np.arange(len(cut)) / rate_hz
    assert rate_hz == 150e3
    error = cut - 0.01 * np.exp(2j * np.pi * (inside_hz - center_hz) * time_s)
    assert db(np.mean(np.abs(error) ** 2)) < -75


@pytest.mark.parametrize("length_s", [0.001, 0.01, 0.1, 0.3])
@pytest.mark.parametrize("offset_hz", [-1.1e6, 0, 433e3])
def test_a_bursts_spectrum_has_the_power_and_skirts_of_one_long_fft(length_s, offset_hz):
    sent = ask(length_s, RATE_HZ, offset_hz, -10, 5000, ramp_s=0)
    iq, middle = np.pad(sent, 8192), round(offset_hz / GRID.bin_hz) + GRID.bins // 2
    source, stop = source_of(iq), 8192 + len(sent)
    power = np.abs(np.fft.fftshift(np.fft.fft(iq))) ** 2 / (len(iq) * len(sent))
    edges_hz = (np.arange(len(iq) + 1) - len(iq) // 2 - 0.5) * RATE_HZ / len(iq)
    expected = CumulativeSpectrum(edges_hz, np.append(0, np.cumsum(power)))
    borders_hz = np.sort(offset_hz + np.array([-9, -3, -1, -0.1, 0.1, 1, 3, 9]) * 1e5)
    borders_hz = borders_hz[np.abs(borders_hz) < RATE_HZ / 2 - 5e3]
    for spectrum in (
        burst_spectrum(source, 8192, stop, middle - 2, middle + 2)[0],
        whole_spectrum(source, 8192, stop),
    ):
        assert spectrum.total == pytest.approx(expected.total, rel=1e-3)
        bands = (np.diff(one.below(borders_hz)) for one in (spectrum, expected))
        assert next(bands) == pytest.approx(next(bands), rel=0.04)


@pytest.mark.parametrize("offset_hz", [-120e3, 120e3])
def test_pulses_at_the_edge_of_the_band_keep_their_level(offset_hz):
    iq = scene(noise(0.2, 250e3), 250e3, (0.1, ask(0.04, 250e3, offset_hz, -20)))
    (burst,) = analyze(from_samples(iq, 250e3)).bursts
    assert burst.on_power_db == pytest.approx(-20, abs=0.4)


@pytest.mark.parametrize("offset_hz", [1e3, 20e3, 46e3])
def test_a_noiseless_carrier_is_no_fsk(offset_hz):
    pulse = np.pad(carrier(6.25e-4, 96e3, offset_hz, -20), 20_000)
    (burst,) = analyze(from_samples(pulse, 96e3)).bursts
    assert (burst.modulation, burst.middle_offset_hz) == (
        "other",
        pytest.approx(offset_hz, abs=500),
    )


def test_noise_shows_in_each_part_of_a_spectrum_by_the_stated_factor():
    source, total = source_of(noise(0.5, RATE_HZ)), np.zeros(2)
    for start in range(4096, 4096 * 251, 4096):
        spectrum, factors = burst_spectrum(source, start + 64, start + 1088, 126, 130)
        total += [
            spectrum.between(-1e5, 1e5) / factors[128],
            spectrum.between(4e5, 6e5) / factors[180],
        ]
    assert total / 250 == pytest.approx(10 * 1e-5, rel=0.03)


def test_bursts_measure_the_same_on_threads_in_one_and_streamed(monkeypatch):
    sent = [
        (0.02 + 0.04 * n, (fsk if n % 2 else ask)(0.015, RATE_HZ, 1e5 * n - 9e5, -20 - n, seed=n))
        for n in range(18)
    ]
    source = from_samples(scene(noise(1.8, RATE_HZ), RATE_HZ, *sent), RATE_HZ)

    def figures(cores):
        monkeypatch.setenv(CORES_VARIABLE, cores)
        return [
            (b.start_s, b.duration_s, b.power_20khz_db, b.middle_offset_hz, b.modulation)
            for b in analyze(source).bursts
        ]

    threaded, alone = figures("4"), figures("1")
    monkeypatch.setattr(extraction, "_MOST_HELD", 0)
    assert len(threaded) == len(sent) and threaded == alone == figures("2")
