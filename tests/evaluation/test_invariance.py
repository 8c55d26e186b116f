"""The answer is the device's, however it was recorded. Expected: that of the plain recording."""

import numpy as np
import pytest
from scipy import signal

from burstbench import DuSettings, MeritSettings, from_samples, merit, required_du
from burstbench.data import packaged_speech
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from tests.signals import CENTER_HZ, amplitude, ask, fsk, noise, scene

RATE_HZ, NOISE_DB = 250e3, -60
DEVICES = {
    "sensor": [(s, fsk(0.01, RATE_HZ, 0, -20, seed=n)) for n, s in enumerate((0.05, 0.16, 0.31))],
    "fob": [(0.05, ask(0.25, RATE_HZ, 20e3, -20))],
}


def answer(iq, rate_hz):
    """Merit where the bursts begin to tell and where they take all, and the required D/U."""
    interferer, link = as_interferer(from_samples(iq, rate_hz, CENTER_HZ), 0), model_link()
    graded = merit(
        interferer, MeritSettings(du_db=[0, -30], speech=packaged_speech()[:1], takes=2), link=link
    )
    du = required_du(interferer, DuSettings(offsets_hz=[0], align="peak", twin=False), link=link)
    return [point.merit for point in graded.points], du.points[0].required_du_db


def recorded_otherwise(iq, rng):
    """Repeated, padded with noise, scaled, shifted in frequency and resampled, all by chance."""
    pauses_s = rng.uniform(0.6, 2, rng.integers(3, 6))
    pauses = [noise(s, RATE_HZ, NOISE_DB, seed) for seed, s in enumerate(pauses_s, 1)]
    iq = np.concatenate([part for pause in pauses for part in (iq, pause)][1:])
    turns = rng.uniform(-30e3, 30e3) / RATE_HZ * np.arange(len(iq))
    iq = iq * amplitude(rng.uniform(-20, 10)) * np.exp(2j * np.pi * turns)
    up = int(rng.integers(5, 9))
    return signal.resample_poly(iq.astype(np.complex64), up, 4), RATE_HZ * up / 4


@pytest.mark.parametrize(("device", "seed"), [("sensor", 1), ("fob", 2)])
def test_how_a_device_was_recorded_moves_neither_merit_nor_required_du(device, seed):
    plain = scene(noise(0.4, RATE_HZ, NOISE_DB), RATE_HZ, *DEVICES[device])
    grades, du_db = answer(plain, RATE_HZ)
    other_grades, other_db = answer(*recorded_otherwise(plain, np.random.default_rng(seed)))
    assert grades[1] < grades[0] and grades[1] < 4.5
    assert other_grades == pytest.approx(grades, abs=0.15)
    assert other_db == pytest.approx(du_db, abs=0.5)
