"""What one transmission does: speech lost, and an idle squelch opened."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import DuSettings, required_du
from burstbench.dsp.audio.sinad import read_tone
from burstbench.evaluation.du.isolated_transmissions import spaced_out
from burstbench.evaluation.du.speech_lost import speech_lost
from burstbench.evaluation.du.squelch import squelch_opening
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver
from tests.signals import carrier, noise, save, scene

RATE_HZ, AT_HZ = 250e3, 30e3


def keyed(folder, duration_s, starts_s, bursts=None):
    burst = carrier(duration_s, RATE_HZ, AT_HZ, -10)
    iq = scene(noise(starts_s[-1] + 0.5, RATE_HZ, -80), RATE_HZ, *((s, burst) for s in starts_s))
    return as_interferer(save(folder, iq, RATE_HZ), 0, bursts)


@pytest.fixture(scope="module")
def blip(tmp_path_factory):
    return keyed(tmp_path_factory.mktemp("blip"), 0.01, [0.2])


@pytest.fixture(scope="module")
def presses(tmp_path_factory):
    """Two transmissions, each of two 100 ms bursts, all chosen by number."""
    return keyed(tmp_path_factory.mktemp("presses"), 0.1, [0.2, 0.5, 2.2, 2.5], [1, 2, 3, 4])


def lost(name, interferer, du_db):
    link = model_link(name)
    return speech_lost(link, interferer, AT_HZ, link.sensitivity_dbm + 6, [du_db]).points[0]


def test_a_10_ms_burst_50_db_over_ssb_mutes_it_until_the_agc_recovers(blip):
    # 16 + 50 dB over the noise is 40 dB over the knee. After the hang the gain comes back by
    # 8.69 dB in each decay time, and the tone is usable again 12 dB short of full.
    expected_ms = 10 + 250 + 250 * (40 - 12) / 8.69
    assert lost("ic-9700-ssb", blip, -50).speech_lost_ms == pytest.approx(expected_ms, rel=0.08)


def test_the_same_burst_costs_fm_little_more_than_its_length(blip):
    point = lost("ic-9700", blip, -50)
    assert 10 <= point.speech_lost_ms <= 16 and point.voice_frames_lost is None


def test_cw_recovers_at_its_own_agcs_pace(blip):
    # Its filter stretches the burst, and leaves the AGC the same 40 dB to give back.
    expected_ms = 10 + 100 + 100 * (40 - 12) / 8.69
    assert lost("ic-9700-cw", blip, -50).speech_lost_ms == pytest.approx(expected_ms, rel=0.1)


@pytest.mark.parametrize(("name", "frame_ms"), [("ic-9700-dv", 20), ("dmr", 20), ("m17", 40)])
def test_a_burst_costs_a_digital_mode_more_than_its_length(name, frame_ms, blip):
    # It can at most take every frame that it touches: on average its length and one frame more.
    point = lost(name, blip, -30)
    assert 11 < point.speech_lost_ms <= 10 + frame_ms
    assert point.voice_frames_lost == pytest.approx(point.speech_lost_ms / frame_ms, abs=0.01)


@pytest.mark.parametrize(
    "name", ["ic-9700", "ic-9700-ssb", "ic-9700-cw", "ic-9700-dv", "dmr", "m17"]
)
def test_a_weak_burst_takes_nothing(name, blip):
    assert lost(name, blip, 40).speech_lost_ms <= 2


def test_the_loss_is_for_one_transmission_of_several(presses):
    assert spaced_out(presses, 3.0).cycle.starts_s == pytest.approx([0, 0.3, 3.4, 3.7], abs=1e-3)
    result = speech_lost(model_link(), presses, AT_HZ, -110, [-20])
    assert (result.events, result.event_ms) == (2, pytest.approx(200, abs=1))
    assert result.points[0].speech_lost_ms == pytest.approx(200, abs=10)


def test_a_steady_interferer_has_no_transmissions():
    assert speech_lost(model_link(), as_interferer("carrier", 0), 0, -110) is None


def squelched(sinad_db, **more):
    return model_link(replace(load_receiver(), squelch_sinad_db=sinad_db, **more))


@pytest.mark.parametrize("sinad_db", [6, 12, 18])
def test_the_squelch_opens_at_the_level_that_gives_its_sinad(sinad_db):
    link, plain = squelched(sinad_db), model_link()
    assert link.noise_dbm_per_hz == plain.noise_dbm_per_hz
    level_dbm = plain.working_point(
        replace(plain.mode.data_sheet(), reference=sinad_db, limit=0), 1
    )
    tone = link.mode.tone(2)
    under, over = (
        link.prepare(tone, None, 2)(level_dbm.reference_dbm + step_db, None) for step_db in (-4, 1)
    )
    assert not under.any()
    assert np.mean(over != 0) > 0.99 and read_tone(over, 8000).sinad_db > sinad_db


def test_a_long_burst_opens_an_idle_receiver_as_a_carrier_does(presses):
    link = model_link("ic-9700-squelch")
    places = [SweepOffset(offset_hz, AT_HZ - offset_hz) for offset_hz in (-20e3, 0, 7.5e3)]
    opening = squelch_opening(link, presses, places)
    # 6 dB SINAD takes 2.4 dB less than the data sheet's -122 dBm, and a bare carrier quiets more.
    assert -127 < opening.level_dbm < -124 and opening.offset_hz == 0
    assert opening.level_dbm == pytest.approx(opening.by_power_dbm, abs=1)
    # It opens within the service manuals' 30 ms, and closes as soon.
    assert opening.open_ms == pytest.approx(200, abs=2 * 30)
    on_the_skirt = squelch_opening(link, presses, places[2:])
    assert on_the_skirt.by_power_dbm == pytest.approx(opening.by_power_dbm + 6, abs=0.2)


def test_a_burst_too_brief_for_the_squelch_gives_no_level_and_says_why(blip):
    opening = squelch_opening(
        squelched(12, squelch_time_constant_s=0.05), blip, [SweepOffset(0, AT_HZ)]
    )
    assert opening.level_dbm is None and "too brief" in opening.note
    assert opening.by_power_dbm == pytest.approx(-122.5, abs=1.5)


def test_without_a_squelch_or_a_recorded_channel_there_is_no_level(blip):
    assert squelch_opening(model_link(), blip, [SweepOffset(0, AT_HZ)]) is None
    outside = squelch_opening(model_link("ic-9700-squelch"), blip, [SweepOffset(0, 1e6)])
    assert (outside.level_dbm, outside.limited_by) == (None, "recording_bandwidth")


def test_a_loose_squelch_leaves_co_channel_du_as_it_is():
    settings = DuSettings(offsets_hz=[0], seeds=1)
    with_it, without = (
        required_du("carrier", settings, receiver=name).points[0].required_du_db
        for name in ("ic-9700-squelch", "ic-9700")
    )
    assert with_it == pytest.approx(without, abs=0.2)
