"""Speech samples of 8 s, from the package or from users' files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from burstbench.capture.audio.files import SILENT_RMS, AudioFile, open_audio
from burstbench.capture.recordings import PathLike
from burstbench.data import packaged_speech
from burstbench.dsp import fm
from burstbench.dsp.audio.speech_level import active_frames, active_rms
from burstbench.errors import InputError
from burstbench.replay.wanted import AUDIO_RATE_HZ

SAMPLE_S = 8  # As in P.501, and well short of the length at which the PESQ code fails.
MAX_SAMPLES = 12
_SHORTEST_S = 0.5
_LEAST_ACTIVITY = 0.1


@dataclass(frozen=True, eq=False)
class SpeechSample:
    """8 s of mono speech at AUDIO_RATE_HZ."""

    name: str
    audio: np.ndarray


def load_speech(paths: Sequence[PathLike] = ()) -> list[SpeechSample]:
    """Short files are repeated to fill 8 s; from long ones, samples are taken evenly."""
    if not paths:
        return [
            SpeechSample(f"{path.stem} (synthetic)", load_speech([path])[0].audio)
            for path in packaged_speech()
        ]
    if len(paths) > MAX_SAMPLES:
        raise InputError(f"{len(paths)} speech files were given; choose at most {MAX_SAMPLES}.")
    samples = []
    for path in paths:
        with open_audio(Path(path)) as file:
            samples += _samples_of(file, MAX_SAMPLES // len(paths))
    return samples


def _samples_of(file: AudioFile, most: int) -> list[SpeechSample]:
    if file.frames < _SHORTEST_S * file.rate_hz:
        raise InputError(
            f"{file.name} is under {_SHORTEST_S:g} s long. Give at least one spoken sentence."
        )
    size = min(SAMPLE_S * file.rate_hz, file.frames)
    count = math.ceil(file.frames / size - 0.25)
    starts = np.linspace(0, file.frames - size, count).astype(int).tolist()
    spoken = [start for start in starts if _holds_speech(_mono(file, start, size), file.rate_hz)]
    if not spoken:
        raise InputError(
            f"{file.name} is silent, or nearly so. Give a recording of speech with --speech."
        )
    chosen = np.linspace(0, len(spoken) - 1, min(most, len(spoken))).round().astype(int)
    return [
        SpeechSample(
            f"{file.name} from {spoken[i] / file.rate_hz:.1f} s",
            _to_sample(_mono(file, spoken[i], size), file.rate_hz),
        )
        for i in chosen
    ]


def _mono(file: AudioFile, start: int, size: int) -> np.ndarray:
    audio = file.read(start, start + size)
    return np.asarray(audio[:, audio.var(axis=0).argmax()])


def _holds_speech(audio: np.ndarray, rate_hz: int) -> bool:
    return (
        active_rms(audio, rate_hz) > SILENT_RMS
        and active_frames(audio, rate_hz)[1].mean() > _LEAST_ACTIVITY
    )


def _to_sample(audio: np.ndarray, rate_hz: int) -> np.ndarray:
    audio = np.resize(audio - audio.mean(), SAMPLE_S * rate_hz)
    count = SAMPLE_S * AUDIO_RATE_HZ
    return fm.filter_real(audio, np.ones(count // 2 + 1), count)
