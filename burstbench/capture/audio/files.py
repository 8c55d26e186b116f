"""Reads audio from a file (WAV, FLAC, Ogg) or an array, and encodes WAV."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from burstbench.errors import InputError, WrongType
from burstbench.files import unreadable
from burstbench.units import require_between

AudioLike = str | os.PathLike[str] | np.ndarray | Sequence[Any]

SILENT_RMS = 10 ** (-70 / 20)
_MIN_RATE_HZ = 8000
_PIECE_FRAMES = 2**19


@dataclass(frozen=True)
class AudioFile:
    """Open audio, read on demand. `frames` is the number of samples in each channel."""

    name: str
    rate_hz: int
    frames: int
    channels: int
    fetch: Callable[[int, int], np.ndarray]

    def pieces(self, count: int) -> Iterator[np.ndarray]:
        """The whole file in `count` equal pieces, each of shape (frames, channels)."""
        edges = np.linspace(0, self.frames, count + 1).astype(int)
        for start, stop in zip(edges[:-1], edges[1:], strict=True):
            yield self.read(int(start), int(stop))

    def loudest_channel(self) -> int:
        """The index, from 0, of the channel with the most AC power."""
        if self.channels == 1:
            return 0
        pieces = self.pieces(self.frames // _PIECE_FRAMES + 1)
        return int(np.argmax(sum(piece.var(axis=0) for piece in pieces)))

    def read(self, start: int, stop: int) -> np.ndarray:
        """Shape (frames, channels), 1 at full scale. Missing or non-finite samples are an error."""
        audio = self.fetch(start, stop)
        if len(audio) < stop - start:
            raise InputError(f"{self.name} ends before its header says it does. Export it again.")
        if not np.isfinite(audio).all():
            raise InputError(f"{self.name} holds NaN or infinite samples. Export it again.")
        return np.asarray(audio)


@contextmanager
def open_audio(
    audio: AudioLike, sample_rate_hz: float | None = None, name: str = "the audio array"
) -> Iterator[AudioFile]:
    """A file, or an array of shape (frames,) or (frames, channels) that messages call `name`.

    An array needs `sample_rate_hz`, or comes as the pair that soundfile or scipy reads. A file has
    its own rate. Floats are 1 at full scale, and integers fill their type.
    """
    if isinstance(audio, str | os.PathLike):
        with _open_file(Path(audio)) as file:
            yield file
    else:
        yield _from_array(audio, sample_rate_hz, name)


def _from_array(given: Any, rate_hz: Any, name: str) -> AudioFile:
    if isinstance(given, tuple) and sorted(isinstance(x, Real) for x in given) == [False, True]:
        given, rate_hz = given[::-1] if isinstance(given[0], Real) else given
    try:
        audio = np.asarray(given)
    except ValueError:
        audio = np.asarray(None)
    if audio.dtype.kind == "c":
        raise WrongType(f"{name} is complex, but audio is real. For IQ, use from_samples().")
    if audio.dtype.kind not in "fiu" or audio.ndim not in (1, 2):
        raise WrongType(
            f"Audio is a file's path or an array of samples, and not this {type(given).__name__}. "
            "Give one of those."
        )
    if not isinstance(rate_hz, Real):
        raise WrongType(f"{name} needs its rate as a number. Give sample_rate_hz, such as 48000.")
    require_between(f"The sample rate of {name}", float(rate_hz), _MIN_RATE_HZ, 1e7, "Hz")
    if not audio.size:
        raise InputError(f"{name} is empty. Give some samples.")
    frames = audio.reshape(len(audio), -1)
    frames = frames.T if frames.shape[0] < frames.shape[1] else frames
    zero, full_scale = 0.0, 1.0
    if audio.dtype.kind != "f":
        # Python's own integers have no width. They are most often 16-bit samples.
        full_scale = 2.0 ** (15 if audio.itemsize == 8 else 8 * audio.itemsize - 1)
        zero = full_scale if audio.dtype.kind == "u" else 0.0

    def fetch(start: int, stop: int) -> np.ndarray:
        return np.asarray((frames[start:stop].astype(float) - zero) / full_scale)

    return AudioFile(name, round(float(rate_hz)), len(frames), frames.shape[1], fetch)


@contextmanager
def _open_file(path: Path) -> Iterator[AudioFile]:
    try:
        with path.open("rb") as raw:
            if not raw.peek(1):
                raise InputError(f"{path} is empty. Record it again.")
            # By descriptor: soundfile would take a name ending in .raw for a format.
            os.lseek(raw.fileno(), 0, os.SEEK_SET)
            with soundfile.SoundFile(raw.fileno(), closefd=False) as file:
                if file.frames == 0:
                    raise InputError(
                        f"{path} holds no audio, or its header was never finished. "
                        "Mend it with: sox --ignore-length IN.wav OUT.wav"
                    )
                if file.samplerate < _MIN_RATE_HZ:
                    raise InputError(
                        f"{path} is sampled at {file.samplerate} Hz, too slowly for the voice "
                        f"band. Use {_MIN_RATE_HZ} Hz or more."
                    )

                def fetch(start: int, stop: int) -> np.ndarray:
                    file.seek(start)
                    return np.asarray(file.read(stop - start, always_2d=True))

                yield AudioFile(str(path), file.samplerate, file.frames, file.channels, fetch)
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a readable audio file ({error.error_string.rstrip('.')}). "
            "Use WAV, FLAC or Ogg."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None


def wav_bytes(audio: np.ndarray, rate_hz: int) -> bytes:
    """A 16-bit PCM WAV file, clipped at ±1."""
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(audio, -1, 1), rate_hz, "PCM_16", format="WAV")
    return buffer.getvalue()
