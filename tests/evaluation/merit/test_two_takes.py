import numpy as np
import pytest
import soundfile
import soxr

from burstbench import InputError, MeritSettings, merit_of_audio
from burstbench.configs.mapping import load_mapping
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.merit import interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import no_progress
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver
from burstbench.replay.speech import load_speech
from tests.signals import tone_in_noise


@pytest.mark.parametrize(
    "path", [*packaged_recordings(), "fm-tone"], ids=["tpms", "fsk", "ask", "steady"]
)
def test_two_recordings_of_speech_get_the_grade_that_the_link_gives(tmp_path, path):
    link, levels_db = model_link(load_receiver()), [9, 3] if path == "fm-tone" else [9, 3, -13]
    interference, _ = interference_for(as_interferer(path, 3500), link.mode, MeritSettings())
    takes, other = (Takes(link, interference, load_speech(), -109.78, 4, seed) for seed in (0, 1))
    reference = np.concatenate([other.speech_audio(take, None) for take in range(4)])
    soundfile.write(tmp_path / "a.wav", 0.3 * reference, 8000)
    for du_db, reading in zip(levels_db, takes.read(levels_db, no_progress)[1], strict=True):
        audio = np.concatenate([takes.speech_audio(take, du_db) for take in range(4)])
        # Later, quieter, upside down, and on a clock 60 ppm off.
        audio = soxr.resample(np.pad(-0.1 * audio, (5000, 0)), 8000, 48_003)
        soundfile.write(tmp_path / "b.wav", audio, 48_000)
        result = merit_of_audio(tmp_path / "a.wav", tmp_path / "b.wav")
        assert (len(result.points), result.delay_s) == (4, pytest.approx(0.625, abs=0.01))
        assert result.merit == pytest.approx(grade(reading.damage, load_mapping()), abs=0.3), du_db


def test_two_different_recordings_are_refused(run, tmp_path):
    soundfile.write(tmp_path / "a.wav", load_speech()[0].audio, 8000)
    soundfile.write(tmp_path / "b.wav", tone_in_noise(3, 8000, duration_s=8), 8000)
    assert run("merit", "--reference", "a.wav", "--degraded", "b.wav").refused("cannot be found")
    assert run("merit", "--reference", "b.wav", "--degraded", "b.wav").refused("not speech")


@pytest.mark.parametrize(("one", "other"), [(0, 1), (0, 2), (1, 3), (2, 0), (3, 1)])
def test_other_words_in_a_like_rhythm_are_refused(run, one, other):
    first, second = packaged_speech()[one], packaged_speech()[other]
    assert run("merit", "--reference", first, "--degraded", second).refused("cannot be found")


def takes_with_hiss(sample=0):
    """Two takes of a link whose SINAD is over 30 dB."""
    audio, rng = load_speech()[sample].audio, np.random.default_rng(sample)
    return [audio + rng.standard_normal(len(audio)) * audio.std() / 50 for _ in "ab"]


@pytest.mark.parametrize("sample", range(4))
@pytest.mark.parametrize("dropped", [160, 1024])
def test_samples_that_a_sound_card_drops_are_named_and_are_no_lost_speech(sample, dropped):
    clean, other = takes_with_hiss(sample)
    cut = np.delete(other, slice(at := 20_000 + 5000 * sample, at + dropped))
    result = merit_of_audio(clean, cut, sample_rate_hz=8000)
    assert result.merit > 4 and result.points[0].speech_lost_ms <= 20
    assert any("out of step in 1 place" in warning for warning in result.warnings)


def test_a_drop_out_and_a_burst_of_noise_are_timed():
    clean, heard = takes_with_hiss()
    loudest = int(np.convolve(clean**2, np.ones(800), "valid").argmax())
    heard[loudest : loudest + 800] = 0
    elsewhere = (loudest + 24_000) % 56_000
    heard[elsewhere : elsewhere + 1600] = np.random.default_rng(0).normal(0, 3 * clean.std(), 1600)
    (point,) = merit_of_audio((clean, 8000), (heard, 8000)).points
    assert point.speech_lost_ms == pytest.approx(100 + 200, abs=30)


def test_arrays_give_what_their_files_give(tmp_path):
    clean, heard = takes_with_hiss()
    heard[9000:11_000] = 0
    for name, audio in (("a", clean), ("b", heard)):
        soundfile.write(tmp_path / f"{name}.wav", audio, 8000, "FLOAT")
    from_files = merit_of_audio(tmp_path / "a.wav", tmp_path / "b.wav")
    assert merit_of_audio(clean, heard, sample_rate_hz=np.int32(8000)).points == from_files.points
    assert from_files.merit < 4.5 and from_files.plot()
    with pytest.raises(InputError, match="reference array needs its rate"):
        merit_of_audio(clean, heard)
