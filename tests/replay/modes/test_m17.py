"""Against the M17 specification (M17-Project/M17_spec), which has no vector for a whole frame."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import DuSettings, InputError, required_du
from burstbench.dsp.fec import bits_of, convolutional_encode, golay24, viterbi
from burstbench.replay.model import model_link
from burstbench.replay.modes import codec2
from burstbench.replay.modes import m17_frames as m17
from burstbench.replay.modes.digital import levels_of
from burstbench.replay.modes.table import mode_of
from burstbench.replay.speech import load_speech


def number(bits):
    return int("".join(map(str, bits)), 2)


@pytest.mark.parametrize(
    ("message", "crc"),
    [(b"", 0xFFFF), (b"A", 0x206E), (b"123456789", 0x772B), (bytes(range(256)), 0x1C31)],
)
def test_crc_test_vectors(message, crc):
    assert m17.crc(message) == crc


def test_worked_values_of_the_specification():
    assert m17.address("AB1CD") == (0x9FDD51).to_bytes(6)
    assert m17.address(".........") == (0xEE6B27FFFFFF).to_bytes(6)
    assert len(m17.link_setup()) == 30 and m17.crc(m17.link_setup()) == 0
    assert levels_of(bits_of(0xB4, 8), 3).tolist() == [-1, -3, 3, 1]
    assert mode_of("m17").framing.syncs == ((-3, -3, -3, -3, 3, 3, -3, 3),)
    randomizer = np.packbits(m17.RANDOMIZER)
    assert randomizer[[0, 1, 22, 23, 45]].tolist() == [0xD6, 0xB5, 0xF8, 0x6E, 0xC3]
    table = {1: 137, 2: 90, 47: 367, 93: 229, 185: 321, 277: 45, 366: 278, 367: 47}
    assert m17.INTERLEAVED[list(table)].tolist() == list(table.values())


def test_golay_has_the_specifications_generator_matrix():
    checks = [0xC75, 0x63B, 0xF68, 0x7B4, 0x3DA, 0xD99, 0x6CD, 0x367, 0xDC6, 0xA97, 0x93E, 0x8EB]
    words = [number(word) for word in golay24(np.eye(12, dtype=np.uint8))]
    assert words == [1 << 23 - row | check for row, check in enumerate(checks)]
    assert number(golay24(bits_of(0xD78, 12))) == 0xD7880F  # From libm17's unit tests.


def test_a_frame_is_what_the_specifications_steps_give_bit_by_bit():
    payloads = np.random.default_rng(0).integers(0, 2, (9, 128), np.uint8)
    data = [0] * 4 + bits_of(8, 16).tolist() + payloads[8].tolist() + [0] * 4
    coded = []
    for n in range(4, len(data)):  # G1 = 1 + D^3 + D^4, and G2 = 1 + D + D^2 + D^4.
        coded.append(data[n] ^ data[n - 3] ^ data[n - 4])
        coded.append(data[n] ^ data[n - 1] ^ data[n - 2] ^ data[n - 4])
    punctured = [bit for bit, kept in zip(coded, ([1] * 11 + [0]) * 25, strict=False) if kept]
    chunk = bits_of(int.from_bytes(m17.link_setup()[10:15]) << 8 | 2 << 5, 48)  # LICH_CNT = 2.
    combined = golay24(chunk.reshape(4, 12)).ravel().tolist() + punctured
    assert (len(coded), len(punctured), len(combined)) == (296, 272, 368)
    interleaved = np.zeros(368, np.uint8)
    for x, bit in enumerate(combined):
        interleaved[(45 * x + 92 * x**2) % 368] = bit
    expected = [*bits_of(0xFF5D, 16), *(interleaved ^ m17.RANDOMIZER)]
    assert m17.stream_frames(payloads)[8].tolist() == expected


@given(st.integers(0, 2**32), st.sets(st.integers(0, 383), max_size=2))
def test_any_two_wrong_bits_are_corrected(seed, wrong):
    # The code's free distance is 7, and 6 after puncturing.
    payloads = np.random.default_rng(seed).integers(0, 2, (2, 128), np.uint8)
    soft = 2.0 * m17.stream_frames(payloads) - 1
    soft[:, list(wrong)] *= -1
    assert np.array_equal(m17.payloads_of(soft), payloads)


def test_viterbi_finds_what_a_search_of_every_word_finds():
    words = np.array([bits_of(value, 8) for value in range(256)])
    soft = np.random.default_rng(1).standard_normal((50, 24))
    best = (soft @ (2.0 * convolutional_encode(words, m17.TAPS) - 1).T).argmax(axis=1)
    assert np.array_equal(viterbi(soft, m17.TAPS), words[best])


@pytest.fixture(scope="module")
def call():
    pytest.importorskip("pycodec2", reason="needs the m17 extra")
    audio = load_speech()[0].audio
    return audio, mode_of("m17").speech(audio)


def test_the_bits_are_pycodec2s_own(call):
    import pycodec2

    samples = np.round(call[0][:8000] / np.abs(call[0]).max() * 9000).astype(np.int16)
    theirs = pycodec2.Codec2(3200)
    expected = b"".join(theirs.encode(frame) for frame in samples.reshape(-1, 160))
    assert np.packbits(codec2.encode(samples / 32768)).tobytes() == expected


def test_speech_comes_through_in_step_and_the_same_each_time(call):
    audio, wanted = call
    heard = model_link("m17").prepare(wanted, None, 0)(-100, None)
    assert np.array_equal(heard, mode_of("m17").ideal_audio(mode_of("m17").speech(audio)))
    sent, got = (np.std(np.reshape(part, (-1, 40)), axis=1) for part in (audio, heard))
    likeness = [np.corrcoef(np.roll(sent, lag), got)[0, 1] for lag in range(-6, 7)]
    assert np.argmax(likeness) == 6 and max(likeness) > 0.85


def test_a_spoilt_frame_changes_only_the_speech_around_it(call):
    mode, wanted = mode_of("m17"), call[1]
    clean = mode.ideal_audio(wanted).reshape(-1, 320)
    loudest, iq = int(clean.std(axis=1).argmax()), wanted.iq.copy()
    iq.reshape(len(clean), -1)[loudest, 200:800] = 1
    change = np.std(mode.receive(iq, wanted).reshape(-1, 320) - clean, axis=1)
    assert np.flatnonzero(change).tolist() == [loudest - 1, loudest, loudest + 1]
    assert change[loudest] > 0.5 * clean[loudest].std()


def test_without_pycodec2_du_works_and_speech_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycodec2", None)
    result = required_du("carrier", DuSettings(offsets_hz=[0], seeds=1), receiver="m17")
    assert 0 < result.points[0].required_du_db < 9
    assert "pip install pycodec2" in mode_of("m17").why_no_merit()
    with pytest.raises(InputError, match="pip install pycodec2"):
        mode_of("m17").speech(load_speech()[0].audio)
