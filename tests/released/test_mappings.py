"""Mappings of both forms. For `mic-433`, the expected grades are those that a18f0c9 printed."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from burstbench import MeritSettings, merit, merit_of_audio
from burstbench.configs.mapping import load_mapping
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.evaluation.listening.results import listening_results
from burstbench.evaluation.merit.grade import Damage, Dips, grade

HERE = Path(__file__).parent


def test_a_mapping_of_lost_time_opens():
    mapping = load_mapping(HERE / "v2" / "mapping-lost-time.toml")
    clean = Dips.of(np.array([33.0]))
    two_seconds = Damage(0, Dips.of(np.array([0.0, 33, 33, 33])), clean)
    assert grade(two_seconds, mapping) == pytest.approx(5 - 2 * 2**0.5)
    assert grade(Damage(1, clean, clean), mapping) == pytest.approx(5 - 0.9)


def test_mic_433_grades_a_recording_as_it_did():
    speech = packaged_speech()[0]
    settings = MeritSettings(du_db=[9, 3, -13], takes=2, speech=speech, mapping="mic-433")
    result = merit(packaged_recordings()[2], settings)
    assert [point.merit for point in result.points] == pytest.approx([4.32, 3.03, 2.68], abs=0.011)
    assert result.required_du_db == pytest.approx({"4": 5.9, "3": 2.9}, abs=0.11)


def test_mic_433_grades_two_takes_as_it_did():
    audio, rng = soundfile.read(packaged_speech()[0])[0], np.random.default_rng(0)
    clean, heard = (audio + rng.standard_normal(len(audio)) * audio.std() / 30 for _ in "ab")
    heard[8000:9600], heard[24_000:24_800] = 0, rng.standard_normal(800) * audio.std()
    result = merit_of_audio(clean, heard, "mic-433", sample_rate_hz=8000)
    assert result.merit == pytest.approx(2.81, abs=0.011)


def test_a_stored_listening_test_keeps_its_estimates_by_mic_433():
    conditions = listening_results(HERE / "v1" / "panel", "mic-433").conditions[:-1]
    assert [one.estimate for one in conditions] == [
        5,
        4.94,
        4.42,
        4.06,
        3.64,
        3.33,
        2.63,
        1.35,
        1.28,
    ]
