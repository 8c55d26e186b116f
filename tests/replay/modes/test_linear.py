"""SSB and CW against linear theory. `pytest -s` prints the figures."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import DuSettings, required_du
from burstbench.data import packaged_recordings
from burstbench.dsp.agc import apply_agc
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver, mode_of
from burstbench.replay.speech import load_speech
from tests.signals import db

# From 16 dB S/N down to 10, interference that passes the filter adds to the noise.
IN_BAND_DB = -db(10**-1.0 - 10**-1.6)


@pytest.mark.parametrize(
    ("name", "width_hz", "offsets_hz"),
    [("ic-9700-ssb", 2400, [0, -500, 700]), ("ic-9700-cw", 500, [0, 100])],
)
def test_du_of_a_carrier_is_within_0_3_db_of_linear_theory(name, width_hz, offsets_hz):
    # The last is on the filter's -6 dB point: the built-in carrier is 7 Hz high.
    settings = DuSettings(offsets_hz=[*offsets_hz, width_hz / 2 - 7])
    result = required_du("carrier", settings, receiver=name)
    ours = [point.required_du_db for point in result.points]
    print(name, ours, f"theory {IN_BAND_DB:.2f}")
    assert ours == pytest.approx([*(IN_BAND_DB for _ in offsets_hz), IN_BAND_DB - 6], abs=0.3)
    # 10 dB over kTBF, with the preset's noise figure and its filter's noise bandwidth.
    noise_hz = np.sum(mode_of(name).selectivity(np.arange(-4e3, 4e3)) ** 2)
    assert result.reference_dbm == pytest.approx(-174 + 5.1 + db(noise_hz) + 10, abs=0.2)
    assert result.criterion.limit == "10 dB S/N"


@pytest.mark.parametrize("recording", packaged_recordings(), ids=lambda path: path.stem)
def test_du_of_a_device_into_ssb_is_within_0_3_db_of_linear_theory(recording):
    # The share that passes comes from the interferer's spectrum, and not from a replay.
    interferer, mode = as_interferer(recording, 0), mode_of("ic-9700-ssb")
    victim_hz = interferer.signal.strongest(2400)[1]
    edges_hz = np.arange(-2000, 2001, 20)
    powers = np.diff(interferer.replayed.below(victim_hz + edges_hz))
    share = powers @ mode.selectivity(edges_hz[1:] - 10) ** 2 / interferer.power_20khz
    settings = DuSettings(offsets_hz=[interferer.anchor_hz("center") - victim_hz])
    ours = required_du(interferer, settings, receiver=mode.receiver).points[0].required_du_db
    print(recording.stem, ours, f"theory {IN_BAND_DB + db(share):.2f}")
    assert ours == pytest.approx(IN_BAND_DB + db(share), abs=0.3)


def test_the_ssb_noise_figure_follows_from_the_data_sheet():
    stated = replace(load_receiver("ic-9700-ssb"), noise_figure_db=None, sensitivity_dbm=-126.2)
    link = model_link(stated)
    bandwidth_hz = np.sum(link.mode.selectivity(np.arange(-4000, 4000)) ** 2)
    assert link.noise_dbm_per_hz == pytest.approx(-126.2 - 10 - db(bandwidth_hz), abs=0.15)


def test_the_agc_attacks_hangs_and_decays_at_its_time_constants():
    iq = np.ones(24_000, np.complex64)
    iq[4000:4400] = 100
    gain_db = 2 * db(np.abs(apply_agc(iq, 8000, 1.0, 2e-3, 0.25, 0.1) / iq))
    assert gain_db[3999] == pytest.approx(0, abs=0.01)
    assert gain_db[4015] == pytest.approx(-2 * db(100 * (1 - 1 / np.e)), abs=0.1)
    assert gain_db[[4400, 6399, 7200, 8000]] == pytest.approx([-40, -40, -31.3, -22.6], abs=0.1)
    assert gain_db[12_000] == pytest.approx(0, abs=0.01)


def test_ssb_speech_is_one_sideband_at_the_wanted_level_and_comes_back():
    link, audio = model_link("ic-9700-ssb"), load_speech()[0].audio
    wanted = link.mode.speech(audio)
    power = np.abs(np.fft.fft(wanted.iq)) ** 2
    assert db(power[np.fft.fftfreq(len(power), 1 / 8000) < -1500].sum() / power.sum()) < -60
    active = np.mean(np.abs(wanted.iq.reshape(-1, 160)) ** 2, axis=1)
    assert db(active[active > 0.01].mean()) == pytest.approx(0, abs=0.5)
    without_agc = model_link(replace(link.receiver, agc_knee_db=200))
    heard = without_agc.prepare(wanted, None, 0)(-100, None)
    assert np.corrcoef(heard, link.mode.ideal_audio(wanted))[0, 1] > 0.95
