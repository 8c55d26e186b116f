"""CTCSS: its time to open, the speech that it costs, and what keys an idle repeater."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import DuSettings, required_du
from burstbench.dsp import ctcss
from burstbench.dsp.audio.sinad import read_tone
from burstbench.evaluation.du.speech_lost import speech_lost
from burstbench.evaluation.du.squelch import squelch_opening
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver, mode_of
from burstbench.replay.speech import load_speech
from tests.signals import carrier, noise, save, scene

RATE_HZ, AT_HZ = 250e3, 30e3
TIME_S = np.arange(10 * 8000) / 8000  # Holds whole cycles of each standard tone.


def decoded(sent_hz, on, open_s=0.175):
    swing_hz = 500 * np.cos(2 * np.pi * sent_hz * TIME_S) * on
    return ctcss.is_open(swing_hz, 8000, 88.5, 500, open_s)


def keyed(folder, duration_s, tone_hz=0.0):
    burst = carrier(duration_s, RATE_HZ, AT_HZ, -10)
    if tone_hz:
        turns = tone_hz * np.arange(len(burst)) / RATE_HZ
        burst = burst * np.exp(1j * 500 / tone_hz * np.sin(2 * np.pi * turns))
    iq = scene(noise(duration_s + 0.6, RATE_HZ, -80), RATE_HZ, (0.2, burst))
    return as_interferer(save(folder, iq, RATE_HZ), 0)


@pytest.mark.parametrize("open_s", [0.15, 0.3])
def test_the_decoder_opens_and_closes_after_its_stated_time(open_s):
    opened = np.flatnonzero(decoded(88.5, (TIME_S > 1) & (TIME_S < 2), open_s)) / 1000
    assert [opened[0] - 1, opened[-1] - 2] == pytest.approx([open_s, open_s], abs=0.015)


@pytest.mark.parametrize(("sent_hz", "opens"), [(85.4, False), (88.5, True), (91.5, False)])
def test_the_neighbouring_standard_tones_do_not_open_it(sent_hz, opens):
    assert set(decoded(sent_hz, True)) == {opens}


@pytest.mark.parametrize("tone_hz", [67, 254.1])
def test_speech_keeps_it_open_and_the_tone_stays_out_of_the_audio(tone_hz):
    mode = mode_of(replace(load_receiver("repeater"), ctcss_hz=tone_hz, squelch_sinad_db=None))
    speech, tone = mode.speech(load_speech()[0].audio), mode.tone(1.0)
    assert np.all(mode.receive(speech.iq, speech).reshape(-1, 8).any(axis=1))
    assert read_tone(mode.receive(tone.iq, tone), 8000).sinad_db > 50


@pytest.mark.parametrize(("burst_s", "more_ms"), [(0.05, 0), (0.5, 175)])
def test_only_a_burst_longer_than_the_time_to_close_costs_the_time_to_open(
    tmp_path, burst_s, more_ms
):
    burst = keyed(tmp_path, burst_s)
    (point,) = speech_lost(model_link("repeater"), burst, AT_HZ, -105, [-50]).points
    assert point.speech_lost_ms == pytest.approx(1000 * burst_s + more_ms, abs=20)


@pytest.mark.parametrize("sent_hz", [0, 88.5])
def test_only_a_device_that_sends_the_tone_keys_an_idle_repeater(tmp_path, sent_hz):
    link = model_link("repeater")
    opening = squelch_opening(link, keyed(tmp_path, 0.6, sent_hz), [SweepOffset(0, AT_HZ)])
    assert (opening.ctcss_hz, opening.by_power_dbm) == (88.5, None)
    if sent_hz:
        # The noise squelch is set to 6 dB SINAD, a little under the sensitivity's 12 dB.
        assert -5 < opening.level_dbm - link.sensitivity_dbm < 0
        assert opening.open_ms == pytest.approx(600 - 175, abs=40)
    else:
        assert opening.level_dbm is None
        assert "88.5 Hz CTCSS" in opening.note


def test_the_tone_leaves_the_required_du_as_it_is():
    settings = DuSettings(offsets_hz=[0], seeds=1)
    with_tone, without = (
        required_du("fm-tone", settings, receiver=name) for name in ("repeater", "generic-25k")
    )
    assert with_tone.worst_du_db == pytest.approx(without.worst_du_db, abs=0.5)
    assert with_tone.squelch.level_dbm is None
