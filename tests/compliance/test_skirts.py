"""The truth is one FFT of the signal at 4 MS/s, before an SDR's filter cuts it to 250 kS/s."""

import numpy as np
import pytest
from scipy import signal

from burstbench import analyze, check
from tests.signals import chips, noise, occupied_bandwidth_hz, save, scene


def recorded(folder, deviation_hz, chip_hz, offset_hz, step_deg):
    keyed = 2 * chips(0.2, 4e6, chip_hz, seed=1) - 1
    cycles = np.cumsum(offset_hz + deviation_hz * keyed) / 4e6 + step_deg / 720 * keyed
    burst = 0.4 * np.exp(2j * np.pi * cycles)
    iq = scene(noise(0.6, 250e3, -55), 250e3, (0.2, signal.resample_poly(burst, 1, 16)))
    return save(folder, iq, 250e3), occupied_bandwidth_hz(burst, 4e6)


@pytest.mark.parametrize("keying", [(44.5e3, 4e3, -20e3, 100), (39.6e3, 19.2e3, 0, 40)])
def test_skirts_past_the_recording_are_flagged_and_cannot_pass_for_less(tmp_path, keying):
    path, true_hz = recorded(tmp_path, *keying)
    result = analyze(path)
    (emitter,) = result.emitters
    assert emitter.occupied_bandwidth_hz < 0.95 * true_hz
    assert emitter.skirts_cut and any("skirts" in warning for warning in result.warnings)
    (item,) = (i for i in check(path, "jp-433").items if "bandwidth" in i.name)
    assert item.between[0] < true_hz < 1.03 * item.between[1]


def test_a_skirt_that_has_died_away_leaves_no_such_doubt(tmp_path):
    path, true_hz = recorded(tmp_path, 39.6e3, 2e3, 0, 0)
    (emitter,) = analyze(path).emitters
    assert not emitter.skirts_cut
    assert emitter.occupied_bandwidth_hz == pytest.approx(true_hz, rel=0.03)
