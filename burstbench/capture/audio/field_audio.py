"""Records and reads a receiver's audio as WAV, with a timeline that aligns it to the IQ.

The two clocks drift apart, and correcting the audio would put clicks into it. So the audio
stays as it came, and NAME.timeline.json gives the IQ's time whenever they are 10 ms apart.
"""

import json
import math
import wave
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from burstbench.capture.audio.files import open_audio
from burstbench.capture.audio.sound_card import SOUND_RATE_HZ
from burstbench.errors import InputError
from burstbench.files import read_text, refuse_to_overwrite, unwritable, write_atomically
from burstbench.units import require_between

_MAX_DRIFT_S = 0.01
_MOST_FRAMES = 2**31 - 2**20  # A WAV file ends at 4 GB: twelve hours.


@dataclass(frozen=True, eq=False)
class TimedAudio:
    """A block of mono audio, 1 at full scale, with its start time."""

    audio: np.ndarray
    rate_hz: float
    start_s: float
    """On the IQ's timeline."""
    after_gap: bool


@dataclass(frozen=True)
class _SyncPoint:
    frame: int
    time_s: float
    after_gap: bool


@dataclass(frozen=True)
class _TimelineFile:
    version: int
    marks: list[_SyncPoint]


def timeline_path(wav: Path) -> Path:
    """NAME.timeline.json for NAME.wav."""
    return wav.with_suffix(".timeline.json")


class AudioRecorder:
    """Writes a 16-bit WAV file and its timeline, from the first audio on.

    The header is brought up to date with every write.
    """

    def __init__(self, path: Path) -> None:
        refuse_to_overwrite(path, timeline_path(path))
        self.path = path
        self._marks: list[_SyncPoint] = []
        self._file: wave.Wave_write | None = None

    def add(self, piece: TimedAudio) -> None:
        """Append audio at SOUND_RATE_HZ. A gap, or 10 ms of drift, adds a timeline entry."""
        try:
            if self._file is None:
                self._raw = self.path.open("xb", buffering=0)
                self._file = wave.open(self._raw, "wb")  # noqa: SIM115
                self._file.setparams((1, 2, SOUND_RATE_HZ, 0, "NONE", ""))
            frame, marks = self._file.getnframes(), self._marks
            if frame > _MOST_FRAMES:
                raise InputError(f"{self.path} is as long as a WAV file can be. Start another.")
            reckoned_s = (
                marks[-1].time_s + (frame - marks[-1].frame) / SOUND_RATE_HZ if marks else math.inf
            )
            if piece.after_gap or abs(piece.start_s - reckoned_s) > _MAX_DRIFT_S:
                marks.append(_SyncPoint(frame, round(piece.start_s, 4), piece.after_gap))
                timeline = {"version": 1, "marks": [vars(mark) for mark in marks]}
                write_atomically(timeline_path(self.path), json.dumps(timeline) + "\n")
            codes = np.clip(np.round(piece.audio * 32_768), -32_768, 32_767)
            self._file.writeframes(codes.astype(np.int16).tobytes())
        except OSError as error:
            raise unwritable(self.path, error) from None

    def close(self) -> None:
        if self._file:
            with self._raw, suppress(OSError):
                self._file.close()


def read_timed_audio(path: Path, channel: int | None = None) -> Iterator[TimedAudio]:
    """Audio in blocks of up to 1 s. A file without a timeline is taken to start with the IQ.

    `channel` counts from 1. None takes the loudest.
    """
    marks = _read_marks(timeline_path(path)) if timeline_path(path).exists() else []
    with open_audio(path) as file:
        column = file.loudest_channel() if channel is None else channel - 1
        require_between("The channel", column + 1, 1, file.channels)
        marks = [mark for mark in marks if mark.frame < file.frames] or [_SyncPoint(0, 0.0, False)]
        for mark, following in pairwise([*marks, _SyncPoint(file.frames, 0.0, False)]):
            for start in range(mark.frame, following.frame, file.rate_hz):
                audio = file.read(start, min(start + file.rate_hz, following.frame))[:, column]
                start_s = mark.time_s + (start - mark.frame) / file.rate_hz
                yield TimedAudio(
                    audio, file.rate_hz, start_s, mark.after_gap and start == mark.frame
                )


def _read_marks(path: Path) -> list[_SyncPoint]:
    try:
        timeline = TypeAdapter(_TimelineFile).validate_json(read_text(path, 2**25))
    except ValidationError:
        timeline = _TimelineFile(1, [])
    if timeline.version != 1:
        raise InputError(f"{path} was made by a newer burstbench. Upgrade burstbench.")
    frames = [mark.frame for mark in timeline.marks]
    sane = all(math.isfinite(mark.time_s) and abs(mark.time_s) < 1e8 for mark in timeline.marks)
    if not (frames and sane and frames[0] >= 0 and frames == sorted(frames)):
        raise InputError(f"{path} is damaged. Copy it again, or remove it to do without.")
    return timeline.marks
