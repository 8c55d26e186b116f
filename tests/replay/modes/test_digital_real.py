"""D-STAR and DMR against off-air calls and dsdcc. `pytest -s` prints the figures.

The calls are f4exb/dsdcc's samples: a discriminator's output, as 16 bits at 48 kHz.
"""

import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import signal

from burstbench.dsp import fm
from burstbench.dsp.fec import golay24
from burstbench.replay.modes.digital import SYMBOL_RATE_HZ, soft_bits
from burstbench.replay.modes.table import mode_of
from tests import needs

RATE_HZ = 48_000
CALLS = {"d-star": "d-star.s16", "dmr": "dmr-repeater.s16"}


def off_air_bits(mode):
    """A row for each frame that the model receives in lock."""
    path = needs.real_recordings().parent / "digital" / CALLS[mode.receiver.mode]
    if not path.exists():
        pytest.skip(f"needs digital/{path.name} beside BURSTBENCH_RECORDINGS")
    audio = signal.resample_poly(np.fromfile(path, "<i2").astype(float), mode.rate_hz, RATE_HZ)
    # The recording has no scale, so it gets the RMS deviation of random symbols.
    rms_hz = mode.deviation_hz * {1: 1, 3: 5**0.5}[mode.framing.outer_level]
    frequency_hz = (audio - audio.mean()) * rms_hz / audio.std()
    # The model takes a signal as periodic. Silence keeps it from locking on the call's end.
    frame = mode.framing.period * mode.rate_hz // SYMBOL_RATE_HZ
    frequency_hz = np.pad(frequency_hz, (0, 70 * frame - len(audio) % frame))
    frames = mode.receive(np.exp(2j * np.pi * np.cumsum(frequency_hz) / mode.rate_hz), None)
    frames = frames[: len(audio) // frame]
    return (soft_bits(frames[frames.any(axis=1)], mode.framing.outer_level) > 0).astype(np.uint8)


def is_golay(words):
    return (golay24(words[:, :12])[:, : words.shape[1]] == words).all(axis=1)


def unscrambled(second, first):
    """AMBE masks the second word with a sequence that the first word's data seeds."""
    state, mask = 16 * (first[:, :12] @ (1 << np.arange(11, -1, -1))), []
    for _ in range(second.shape[1]):
        state = (173 * state + 13849) % 65536
        mask.append(state >> 15)
    return second ^ np.array(mask, np.uint8).T


def through_dsdcc(folder, mode, wanted):
    """Its log, and its status lines."""
    program = needs.program("dsdccx", "dsdcc")
    frequency_hz = signal.resample_poly(
        fm.discriminate(wanted.iq, mode.rate_hz), RATE_HZ, mode.rate_hz
    )
    np.clip(5 * frequency_hz, -32767, 32767).astype("<i2").tofile(folder / "in")
    only = {"d-star": "-fd", "dmr": "-fr"}[mode.receiver.mode]
    command = [program, only, "-T", "3", "-i", "in", "-o", "out", "-M", "status"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=60)
    return ran.stderr.decode("latin-1"), (folder / "status").read_text("latin-1")


@pytest.mark.parametrize(("name", "voice_frames"), [("ic-9700-dv", 1005), ("dmr", 996)])
def test_a_real_call_gives_golay_code_words(name, voice_frames):
    # dsdcc counts 1005 frames of D-STAR, and the DMR call fills its 19.92 s. By chance, one frame
    # in 2^23 or fewer would have two code words.
    mode = mode_of(name)
    first, second = mode.golay_words(mode.voice_frames(off_air_bits(mode)))
    clean = np.sum(is_golay(first) & is_golay(unscrambled(second, first)))
    print(name, f"{clean} of {voice_frames} voice frames have no error in either word")
    assert 0.95 * voice_frames < clean <= voice_frames


def test_dsdcc_follows_our_d_star_call_to_its_end(tmp_path):
    mode = mode_of("ic-9700-dv")
    log, _ = through_dsdcc(tmp_path, mode, mode.test_signal(5.04))
    assert log.count("good sync found") == 1
    assert log.count("MBE:") >= 252 - 1  # The first frame ends in the sync word.


def test_dsdcc_finds_every_superframe_of_our_dmr_call(tmp_path):
    mode = mode_of("dmr")
    log, status = through_dsdcc(tmp_path, mode, mode.test_signal(14 * 0.36))
    assert log.count("+DMRv") == 14
    assert "Sta: MS" in status


@pytest.mark.parametrize(
    ("name", "text"), [("ic-9700-dv", "YANNICK ST RAPHAEL"), ("dmr", "02222223>G00019535")]
)
def test_dsdcc_reads_a_real_call_that_we_received_and_sent_again(name, text, tmp_path):
    # The text is what dsdcc reads in the recording itself: D-STAR's message, and DMR's addresses.
    mode = mode_of(name)

    @dataclass(frozen=True)
    class Unbroken(type(mode)):  # A repeater sends both time slots, and numbers them in between.
        framing = replace(mode.framing, length=mode.framing.period)

    whole = Unbroken(mode.receiver)
    _, status = through_dsdcc(tmp_path, whole, whole.sent(off_air_bits(whole)))
    assert text in status
