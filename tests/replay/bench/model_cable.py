"""The modelled FM receiver where the cable would be, for what takes minutes in real time."""

from contextlib import nullcontext

import numpy as np
from scipy import fft

from burstbench.replay.bench import link, wiring
from burstbench.replay.modes.fm import tone
from burstbench.replay.modes.table import mode_of
from tests.replay.bench.test_bench import FULL_SCALE_DBM, NOISE_DBM_PER_HZ
from tests.signals import amplitude


def narrowed(codes, count):
    """The lowest `count` bins of the DFT, by decimation in time, where full scale is 1."""
    phases = fft.fft(codes.reshape(count, -1).T)
    turn = np.exp(-2j * np.pi * fft.fftfreq(count) / len(phases)).astype(phases.dtype)
    spectrum = np.zeros_like(turn)
    for phase in phases[::-1]:
        spectrum *= turn
        spectrum += phase
    return fft.ifft(spectrum) / (127 * len(phases))


class Loop:
    name, repeats, retuned_hz, generator_dbm, error_db = "a model", 0, 0, -400, 0
    # The second transmitter's truth. Its floor is per Hz, under its full scale.
    second_dbm, slope, floor_db = -85, 1, -400

    def __init__(self, *devices):
        self.rng, self.radio = np.random.default_rng(0), mode_of()

    def take(self, codes, chirp_codes, gain_db, second=None):
        count, density = len(codes) // 20, 1
        iq = narrowed(codes, count)
        iq = iq * amplitude(FULL_SCALE_DBM + self.error_db + gain_db - NOISE_DBM_PER_HZ)
        if second:
            full_scale_db = self.second_dbm + self.slope * second[1] - NOISE_DBM_PER_HZ
            iq += narrowed(second[0], count) * amplitude(full_scale_db)
            density += amplitude(full_scale_db + self.floor_db) ** 2
        iq += tone(1000, 3500, count / 48e3).iq * amplitude(self.generator_dbm - NOISE_DBM_PER_HZ)
        iq += self.rng.standard_normal(2 * count).view(complex) * (24e3 * density) ** 0.5
        iq = fft.ifft(fft.fft(iq) * self.radio.selectivity(fft.fftfreq(count, 1 / 48e3)))
        return self.radio.receive(iq)


def plug_in(monkeypatch):
    monkeypatch.setattr(link, "sound_input", lambda *_: nullcontext())
    monkeypatch.setattr(wiring, "open_transmitter", lambda *_: nullcontext())
    monkeypatch.setattr(link, "Loop", Loop)
