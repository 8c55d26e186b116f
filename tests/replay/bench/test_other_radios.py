"""An SSB radio under test, and a transmitter that is not a HackRF."""

import sys
from contextlib import nullcontext

import numpy as np
import pytest
import soxr
from scipy import fft

from burstbench import DuSettings, open_bench, required_du
from burstbench.capture.audio.sound_card import SoundBlock
from burstbench.replay.bench import link, loop, wiring
from burstbench.replay.modes.table import mode_of
from tests.replay.bench.test_bench import BENCH, FULL_SCALE_DBM, sent
from tests.signals import amplitude


class SsbCable:
    """The modelled SSB receiver, 0.31 s away and off tune, in place of the SDR and sound card."""

    name = "a model"

    def __init__(self, error_hz):
        self.error_hz, self.waiting = error_hz, []
        self.rng, self.radio = np.random.default_rng(0), mode_of("ic-9700-ssb")

    def send(self, jobs):
        ((_, (codes,), gain_db),) = jobs
        pairs = soxr.resample(codes.view(np.float32).reshape(-1, 2), 960_000, 8000)
        iq = np.pad(pairs @ (1, 1j), (2480, 8000)) / 127 * amplitude(FULL_SCALE_DBM + gain_db + 169)
        self.error_hz += 3  # It drifts.
        iq *= np.exp(2j * np.pi * self.error_hz * np.arange(len(iq)) / 8000)
        iq += self.rng.standard_normal(2 * len(iq)).view(complex) * 4000**0.5
        iq = fft.ifft(fft.fft(iq) * self.radio.selectivity(fft.fftfreq(len(iq), 1 / 8000)))
        audio = self.radio.receive(iq.astype(np.complex64), None, 0)
        self.waiting = [
            SoundBlock(soxr.resample(0.1 * audio / audio.std(), 8000, 48_000), 0, False)
        ]
        return True

    def read(self):
        heard, self.waiting = self.waiting, []
        return heard


def test_an_ssb_radio_that_is_off_tune_gives_the_models_du(tmp_path, monkeypatch):
    cable, tuned_hz = SsbCable(error_hz=800), []
    opened = nullcontext(cable)
    monkeypatch.setattr(link, "sound_input", lambda *_: opened)
    monkeypatch.setattr(wiring, "open_transmitter", lambda *a: tuned_hz.append(a[2]) or opened)
    monkeypatch.setattr(loop, "dac_buffers", lambda codes, *_, **__: iter([codes]))
    monkeypatch.setattr(loop, "send", cable.send)
    (path := tmp_path / "bench.toml").write_text(BENCH + 'receiver = "ic-9700-ssb"')
    settings = DuSettings(offsets_hz=[0])
    with open_bench(path) as bench:
        result = required_du("fm-tone", settings, link=bench)
        assert bench._loop.delay_s == pytest.approx(0.31, abs=0.002)
        assert bench._loop.retuned_hz == pytest.approx(-cable.error_hz, abs=2)
    modelled = required_du("fm-tone", settings, receiver="ic-9700-ssb")
    assert result.worst_du_db == pytest.approx(modelled.worst_du_db, abs=1)
    assert tuned_hz == [433.92e6 + 1500 - 480e3]


SEND = """
import sys, numpy as np
from burstbench.capture.radios.transmitter import BUFFER_SAMPLES, open_transmitter, send
from burstbench.configs.bench import Sender
from burstbench.errors import InputError
def attempt(rate_hz, **gains_db):
    sender = Sender(device="driver=standin", attenuation_db=50, output_dbm=-50, gains_db=gains_db)
    try:
        with open_transmitter(sender, rate_hz, 433e6) as one:
            print(send([(one, [np.full((BUFFER_SAMPLES, 2), (127, -32), np.int8)], 7)]))
    except InputError as error:
        print(error)
attempt(2.88e6, pad=(-50, -10))
attempt(2.88e6, pad=(-50, 10), iamp=0)
attempt(9.6e6, pad=(-50, -10), iamp=1)
attempt(2.88e6, pad=(-50, -10), iamp=1)
"""


def test_any_soapysdr_transmitter_sends_once_all_its_gains_are_named(rig, other_soapy_radio):
    rig.environment |= other_soapy_radio | {"STANDIN_TX": str(rig.folder / "cable")}
    out, err = rig.spawn(sys.executable, "-c", SEND).communicate(timeout=60)
    unnamed, beyond, rate, done = out.splitlines()
    assert "PAD, IAMP" in unnamed and "PAD in gains_db" in beyond and "2.88 MS/s" in rate
    assert done == "True", err
    assert (sent(rig, "Pad")[-3:], set(sent(rig, "IAMP"))) == ([-50, -43, -50], {1})
    assert sent(rig, "streaming") == [1, 0]
    iq = np.fromfile(rig.folder / "cable", np.complex64)
    assert iq[iq != 0] == pytest.approx(np.full(131_072, 1 - 32j / 127))
