"""The measuring commands answer in 200 words, with the doubts beside the figures."""

import shutil

import numpy as np
import pytest
import soundfile

import burstbench
from burstbench.data import packaged_speech
from tests import signals

RATE_HZ = 250e3
QUICK = ("--takes", 1, "--speech", packaged_speech()[0])


def recording(folder, starts_s, duration_s, level_db=-20, stem="fob"):
    """Bursts of 20 ms."""
    burst = signals.fsk(0.02, RATE_HZ, 10e3, level_db, deviation_hz=20e3)
    noise = signals.noise(duration_s, RATE_HZ, -45)
    iq = signals.scene(noise, RATE_HZ, *((start_s, burst) for start_s in starts_s))
    return signals.save(folder, iq, RATE_HZ, "cu8", stem)


def words(ran):
    """Progress, which a slow machine prints more of, is no part of the answer."""
    lines = (ran.out + ran.err).splitlines()
    return sum(len(line.split()) for line in lines if not line.endswith("%"))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("analyze",), "on the air in one transmission"),
        (("du", "--offsets", "0,20k", "--seeds", 1, "--no-twin"), "not the harm to speech"),
        (("du", "--offsets", 0, "--no-twin", "--receiver", "ic-9700", "--receiver", "dmr"), "DMR"),
        (("merit", "--du", "20,3,-13", *QUICK), "of speech lost by one transmission"),
        (("twin",), "by the twin's own check"),
        (("block", "--offsets", 0, "--frames", 20), "required C/I"),
        (("export", "--out", "fob.wv"), "RMS level"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_clipped_recording_gets_its_answer_and_remedy(run, tmp_path, arguments, said):
    path = recording(tmp_path, [0.2, 0.25], 0.6, level_db=1)
    ran = run(arguments[0], path, *arguments[1:])
    assert said in ran.out and "Record with less gain." in ran.out, ran.err
    assert words(ran) <= 200


def test_audio_gets_its_answer(run, tmp_path):
    soundfile.write("tone.wav", 0.1 * signals.tone_in_noise(20), 48_000)
    speech, rate_hz = soundfile.read(packaged_speech()[0])
    hiss = np.random.default_rng(0).normal(0, 0.003, len(speech))
    soundfile.write("heard.wav", speech + hiss, rate_hz)
    pair = run("merit", "--reference", packaged_speech()[0], "--degraded", "heard.wav")
    for ran, said in ((run("sinad", "tone.wav"), "SINAD over 2 s"), (pair, "merit, of 5")):
        assert said in ran.out and words(ran) <= 200


def test_a_poor_link_is_not_blamed_on_the_device(run):
    # 122 dB under a milliwatt is within a few dB of this receiver's 12 dB SINAD.
    ran = run("merit", "tpms", "--wanted", -122, *QUICK)
    assert "merit with no interferer" in ran.out.splitlines()[0]
    assert "not to blame" in ran.out and "--wanted" in ran.out and "held" not in ran.out
    assert "by one transmission" in ran.out and words(ran) <= 200


def test_duty_is_shown_only_with_a_repetition(run, tmp_path):
    once = run("analyze", recording(tmp_path, [0.2, 0.25], 0.6))
    assert "duty" not in once.out + once.err and "40 ms" in once.out.replace(".0", "")
    # 3 bursts of 20 ms in 30 s are 0.2%.
    often = run("analyze", recording(tmp_path, [1, 12, 23], 30, stem="sensor"))
    (line,) = [line for line in often.out.splitlines() if "duty over 30 s" in line]
    assert float(line.split("%")[0]) == pytest.approx(0.2, rel=0.02)


def test_analyze_takes_a_folder_in_python_as_on_the_command_line(run, tmp_path):
    first = recording(tmp_path, [0.2], 0.4, level_db=1)
    for number in range(25):
        shutil.copy(first, tmp_path / f"{number}-{first.name}")
    (tmp_path / "no-rate.cu8").write_bytes(first.read_bytes())
    result = burstbench.analyze(tmp_path)
    assert (len(result.recordings), len(result.skipped)) == (26, 1)
    assert burstbench.to_json(result) == run("analyze", tmp_path, "--json").out
    ran = run("analyze", tmp_path)
    assert "no-rate.cu8 is unknown" in ran.out and "clipped" in ran.out and words(ran) <= 200
