import numpy as np
import pytest

from burstbench.dsp.audio.sinad import read_tone
from burstbench.replay.interferer.render import Interference, render
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.modes.fm import tone
from burstbench.replay.modes.table import load_receiver, mode_of
from burstbench.replay.speech import load_speech
from tests import peer
from tests.signals import carrier, db, noise, save, scene


def sinad_db(receiver, level_dbm, seed=5):
    wanted = tone(1000, receiver.sensitivity_deviation_hz, 8)
    trial = model_link(receiver).prepare(wanted, None, seed)
    return read_tone(trial(level_dbm, None), 8000).sinad_db


@pytest.mark.parametrize("name", ["ic-9700", "generic-25k", "generic-12.5k"])
def test_each_receiver_meets_its_data_sheet(name):
    receiver, level_dbm = load_receiver(name), model_link(name).sensitivity_dbm
    # One draw of the noise scatters by 0.2 dB, as does the draw that the model was solved on.
    read_db = [sinad_db(receiver, level_dbm, seed) for seed in range(5, 11)]
    assert np.mean(read_db) == pytest.approx(12, abs=0.4)
    edges_hz = np.array([receiver.bandwidth_6db_hz, receiver.bandwidth_60db_hz]) / 2
    assert 2 * db(mode_of(receiver).selectivity(edges_hz)) == pytest.approx([-6, -60], abs=0.01)


def test_sinad_against_level_agrees_with_gnu_radio():
    peer.need_gnuradio()
    steps_db = (-3, 3, 6, 12)
    ours = [sinad_db(load_receiver(), -122 + step) for step in steps_db]
    assert ours == pytest.approx(peer.gnuradio_fm("sinad", *steps_db), abs=1)


def test_well_above_threshold_sinad_follows_fm_theory():
    # The discriminator's noise density is f^2 N0 / C per side. De-emphasis weights it.
    link, hz = model_link(load_receiver()), np.arange(300, 3000)
    weight = (1 + (2 * np.pi * 750e-6 * 1000) ** 2) / (1 + (2 * np.pi * 750e-6 * hz) ** 2)
    expected_db = db(3500**2 / 2 / np.sum(hz**2 * weight)) + (-108 - link.noise_dbm_per_hz)
    assert sinad_db(link.receiver, -108) == pytest.approx(expected_db, abs=0.5)


def test_speech_stays_within_the_deviation_limit_and_comes_back():
    receiver, audio = load_receiver(), load_speech()[2].audio
    wanted = mode_of(receiver).speech(audio)
    assert 4500 < np.abs(wanted.message).max() <= 5000
    heard = np.abs(np.fft.rfft(model_link(receiver).prepare(wanted, None, 0)(-60, None)))
    sent = np.abs(np.fft.rfft(audio))
    gains_db = [
        db(np.sum(heard[a:b] ** 2) / np.sum(sent[a:b] ** 2))
        for a, b in ((4000, 8000), (12_000, 19_000))
    ]
    assert gains_db[0] == pytest.approx(gains_db[1], abs=1.5)  # De-emphasis undoes pre-emphasis.


@pytest.fixture(scope="module", params=[250e3, 2.4e6])
def keyed_carrier(request, tmp_path_factory):
    """50 ms at +30 kHz, twice, 60 dB over the noise in 20 kHz."""
    rate_hz = request.param
    burst = carrier(0.05, rate_hz, 30e3, -10) * np.hanning(round(0.05 * rate_hz)) ** 0.2
    iq = scene(noise(1, rate_hz, -70), rate_hz, (0.2, burst), (0.5, burst))
    return as_interferer(save(tmp_path_factory.mktemp("keyed"), iq, rate_hz), 0)


def rendered(interferer, victim_hz, timing):
    interference = Interference(interferer, victim_hz, cycle_for(interferer, timing), 0.01)
    return render(interference, 48_000, 96_000, np.ones_like, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("timing", "duty"), [("gapless", 1), ("recorded", 0.1), ("0.5s", 0.2), ("25%", 0.25)]
)
def test_replay_has_unit_power_while_on_and_lands_where_it_should(keyed_carrier, timing, duty):
    iq = rendered(keyed_carrier, 25e3, timing)
    assert db(np.mean(np.abs(iq) ** 2)) == pytest.approx(db(duty), abs=0.1)
    assert np.fft.fftfreq(96_000, 1 / 48_000)[np.abs(np.fft.fft(iq)).argmax()] == pytest.approx(
        5e3, abs=20
    )


def test_the_noise_between_bursts_is_not_replayed(keyed_carrier):
    assert not rendered(keyed_carrier, 30e3, "recorded")[4800:12_000].any()


@pytest.mark.parametrize("victim_hz", [30e3 - 48e3, 30e3 + 48e3, 30e3 - 250e3])
def test_nothing_aliases_onto_the_victim(keyed_carrier, victim_hz):
    assert db(np.mean(np.abs(rendered(keyed_carrier, victim_hz, "gapless")) ** 2) + 1e-30) < -50
