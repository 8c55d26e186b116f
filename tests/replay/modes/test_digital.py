"""D-STAR, DMR and M17 against GNU Radio, theory and P25. `pytest -s` prints the figures."""

import json
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import fft, signal, stats

import tests
from burstbench import DuSettings, required_du
from burstbench.configs.procedure import load_procedure
from burstbench.dsp.solve import falling_crossing
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.modes.digital import levels_of, soft_bits
from burstbench.replay.modes.table import mode_of
from tests import peer
from tests.signals import db

PRESETS = ["ic-9700-dv", "dmr", "m17"]
CN0_DB_HZ = np.arange(43.0, 52.0, 2)
RATES = [0.03, 0.01, 0.003]


def ber(mode, wanted, output):
    return np.mean((soft_bits(output, mode.framing.outer_level) > 0) != wanted.message)


def ber_curve(mode, levels=CN0_DB_HZ):
    wanted = mode.test_signal(12)
    trial = ModelLink(mode, 0.0).prepare(wanted, None, 3)
    return np.array([ber(mode, wanted, trial(cn0_db_hz, None)) for cn0_db_hz in levels])


def needed_db_hz(curve):
    assert curve[0] > RATES[0] and 0 < curve[-1] < RATES[-1]
    return np.interp(-np.log(RATES), -np.log(curve), CN0_DB_HZ)


def filtered(mode, iq):
    return fft.ifft(fft.fft(iq) * mode.selectivity(fft.fftfreq(len(iq), 1 / mode.rate_hz)))


def through_gnuradio(folder, mode, symbols, levels=()):
    peer.need_gnuradio()
    symbols.astype(np.float32).tofile(sent := folder / "symbols.f32")
    script = Path(tests.__file__).with_name("gnuradio_fsk.py")
    command = [peer.SYSTEM_PYTHON, "-I", script, mode.receiver.mode, sent, folder / "iq", *levels]
    ran = subprocess.run(list(map(str, command)), capture_output=True, check=True, timeout=300)
    return np.fromfile(folder / "iq", np.complex64), json.loads(ran.stdout.splitlines()[-1])


@pytest.mark.parametrize("name", PRESETS)
def test_ber_against_carrier_to_noise_is_within_1_db_of_gnu_radio(name, tmp_path):
    mode = mode_of(name)
    outer = mode.framing.outer_level
    symbols = np.random.default_rng(1).choice(np.arange(-outer, outer + 1, 2), 40_000)
    theirs = needed_db_hz(np.array(through_gnuradio(tmp_path, mode, symbols, CN0_DB_HZ)[1]))
    ours = needed_db_hz(ber_curve(mode))
    print(name, "C/N0 for BER", RATES, ours.round(1), "less GNU Radio's", (ours - theirs).round(1))
    assert ours == pytest.approx(theirs, abs=1)


@pytest.mark.parametrize("name", PRESETS)
def test_ber_is_never_better_than_theory(name):
    # No receiver beats coherent detection at the minimum distance, Q(sqrt(d² Eb/N0)) for the
    # symbols that have such a neighbour. In CPFSK d² = 2 log2(M) (1 - sinc(2h)), with h = 2 x the
    # inner deviation / 4800 (Anderson, Aulin and Sundberg, Digital Phase Modulation).
    mode, levels = mode_of(name), np.arange(38.0, 52.0, 3)
    bits = 1 if mode.framing.outer_level == 1 else 2
    distance = 2 * bits * (1 - np.sinc(4 * mode.deviation_hz / 4800))
    bound = stats.norm.sf(np.sqrt(distance * 10 ** (levels / 10) / (4800 * bits))) / bits
    assert np.all(ber_curve(mode, levels) > bound)


@pytest.mark.parametrize("name", PRESETS)
def test_it_finds_the_clock_and_frames_of_gnu_radios_modulator(name, tmp_path):
    # Late by the modulator's filter and 0.37 symbol more, and on a clock 100 ppm slow.
    mode = mode_of(name)
    wanted, framing = mode.test_signal(2.52), mode.framing
    symbols = np.ones((len(wanted.message), framing.period))
    symbols[:, 1::2] = -1
    symbols[:, : framing.length] = levels_of(wanted.message, framing.outer_level)
    iq, _ = through_gnuradio(tmp_path, mode, np.tile(symbols.ravel(), 2))
    times = np.arange(len(wanted.iq)) * 48_000 / mode.rate_hz * (1 - 1e-4) - 3.7 + len(iq) // 2
    smooth = signal.resample_poly(iq, 8, 1)
    output = mode.receive(filtered(mode, smooth[np.round(8 * times).astype(int)]), wanted)
    lost = mode.voice_frames_lost(wanted, output)
    # The clock's error makes a jump where the signal wraps round, so the ends are left out.
    assert not lost[len(lost) // 4 : -4].any()


@pytest.mark.parametrize("name", PRESETS)
def test_each_meets_its_data_sheet_on_noise_that_it_was_not_solved_on(name):
    link = model_link(name)
    test = link.mode.data_sheet()
    assert link.working_point(
        link.mode.criterion(load_procedure()), 7
    ).reference_dbm == pytest.approx(link.sensitivity_dbm, abs=0.4)
    words = {"ic-9700-dv": "1% BER", "dmr": "5% BER", "m17": "10% of frames lost"}
    assert test.words(test.limit) == words[name]


def test_d_star_has_the_data_sheets_50_db_at_12_5_khz():
    assert 2 * db(mode_of("ic-9700-dv").selectivity(np.array(12.5e3))) == pytest.approx(
        -50, abs=0.1
    )


@pytest.mark.parametrize("name", ["dmr", "m17"])
def test_co_channel_du_of_4fsk_is_near_p25s_9_db(name):
    # P25 allows 9 dB at most. Here: a like signal, 5% BER, and the wanted 3 dB over that BER.
    mode = mode_of(name)

    @dataclass(frozen=True)
    class Unbroken(type(mode)):
        framing = replace(mode.framing, length=mode.framing.period)

    wanted, other = mode.test_signal(6), Unbroken(mode.receiver)
    bits = np.random.default_rng(2).integers(0, 2, (len(wanted.message), 2 * other.framing.period))
    unwanted = filtered(mode, np.roll(other.sent(bits).iq, 1002)).astype(np.complex64)
    parts = replace(ModelLink(mode, 0.0).parts(wanted, None, 4), unwanted=unwanted)

    def margin(cn0_db_hz, du_db=None):
        return 0.05 - ber(mode, wanted, mode.receive(parts.mix(cn0_db_hz, du_db), wanted))

    level_db_hz = falling_crossing(margin, 46, 30, 60) + 3
    du_db = falling_crossing(lambda du_db: margin(level_db_hz, du_db), 9, -10, 30)
    print(name, f"co-channel D/U {du_db:.1f} dB")
    assert du_db == pytest.approx(9, abs=1.5)


@pytest.mark.parametrize(("name", "words"), [("ic-9700-dv", (24, 24)), ("dmr", (24, 23))])
def test_voice_frames_lost_follow_the_binomial_law_for_scattered_errors(name, words):
    mode = mode_of(name)
    wanted = mode.test_signal(60)
    bits = wanted.message ^ (np.random.default_rng(0).random(wanted.message.shape) < 0.08)
    output = levels_of(bits, mode.framing.outer_level).astype(np.float32)
    expected = 1 - np.prod(stats.binom.cdf(3, words, 0.08))
    assert mode.voice_frames_lost(wanted, output).mean() == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(
    ("name", "wrong", "lost"),
    [  # Places in the first Golay word, and among the bare bits, by g4klx/MMDVMHost's AMBEFEC.
        # D-STAR sends each byte backwards, so its places 0, 66, 1 and 67 are 7, 69, 6 and 68 here.
        ("ic-9700-dv", [7, 69, 6], False),
        ("ic-9700-dv", [7, 69, 6, 68], True),
        ("ic-9700-dv", [3, 65, 2, 64], False),
        ("dmr", [0, 68, 1, 21], True),
        ("dmr", [0, 68, 1, 25], False),
        ("dmr", [46, 70, 3, 71], False),
    ],
)
def test_a_voice_frame_is_lost_by_four_errors_in_one_golay_word(name, wrong, lost):
    mode = mode_of(name)
    wanted = mode.test_signal(0.06)
    bits = wanted.message.copy()
    bits[0, wrong] ^= 1
    output = levels_of(bits, mode.framing.outer_level).astype(np.float32)
    assert mode.voice_frames_lost(wanted, output).sum() == lost


@pytest.mark.parametrize(("name", "wait_s"), [("ic-9700-dv", 0.42), ("dmr", 0.36), ("m17", 0.04)])
def test_after_losing_lock_it_waits_for_the_next_sync_word(name, wait_s):
    mode = mode_of(name)
    wanted = mode.test_signal(7.56)
    iq = filtered(mode, wanted.iq)
    start, stop = (round(s * mode.rate_hz) for s in (0.5, 5.04 + 0.03))  # Past a sync word.
    iq[start:stop] = np.exp(2j * np.pi * 3000 * np.arange(stop - start) / mode.rate_hz)
    lost = np.flatnonzero(mode.voice_frames_lost(wanted, mode.receive(iq, wanted)))
    assert (lost[-1] + 1) * mode.voice_frame_s == pytest.approx(5.04 + wait_s, abs=1e-6)


def test_d_star_holds_lock_for_150_frames_without_a_sync_word():
    # As g4klx/MMDVM does. The last sync word is in frame 21, and the next in frame 210.
    mode = mode_of("ic-9700-dv")
    bits = mode.test_signal(6.3).message.copy()
    bits[22:210, 72:] = 0
    wanted = mode.sent(bits)
    locked = mode.receive(filtered(mode, wanted.iq), wanted).any(axis=1)
    assert np.flatnonzero(~locked).tolist() == list(range(21 + 150, 210))


@pytest.mark.parametrize("name", PRESETS)
def test_any_input_gives_one_row_for_each_frame(name):
    mode, rng = mode_of(name), np.random.default_rng(5)
    for duration_s in (0.01, 0.13, 1.3):
        wanted = mode.test_signal(duration_s)
        noise = rng.standard_normal(2 * len(wanted.iq)).view(complex)
        for iq in (0 * noise, filtered(mode, noise), 1e9 * noise):
            output = mode.receive(iq, wanted)
            assert output.shape == (len(wanted.message), mode.framing.length)
            assert mode.voice_frames_lost(wanted, output).all()


def test_dmr_is_on_the_air_in_every_other_slot():
    power = np.abs(mode_of("dmr").test_signal(0.6).iq.reshape(10, -1)) ** 2
    assert np.mean(power > 0.99) == pytest.approx(27.5 / 60, abs=0.015)
    assert np.mean(power > 0) <= 30 / 60


@pytest.mark.parametrize("name", PRESETS)
def test_far_from_the_channel_the_ultimate_rejection_decides(name):
    # The leak is noise, so it may be three times the receiver's own, 6 dB over sensitivity.
    link = model_link(name)
    result = required_du("carrier", DuSettings(offsets_hz=[40e3]), link=link)
    gain = link.mode.selectivity(np.arange(-20e3, 20e3))
    allowed_dbm = link.noise_dbm_per_hz + db(3 * np.sum(gain**2))
    expected_db = result.wanted_dbm - allowed_dbm - link.receiver.ultimate_rejection_db
    assert result.points[0].required_du_db == pytest.approx(expected_db, abs=0.5)
    assert result.clean_sinad_db is None
