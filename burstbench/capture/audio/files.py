"""Audio files."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from burstbench.errors import InputError
from burstbench.files import unreadable

SILENT_RMS = 10 ** (-70 / 20)
_MIN_RATE_HZ = 8000
_PIECE_FRAMES = 2**19


@dataclass(frozen=True)
class AudioFile:
    name: str
    rate_hz: int
    frames: int
    channels: int
    file: Any

    def pieces(self, count: int) -> Iterator[np.ndarray]:
        """The whole file in `count` equal pieces, each of shape (frames, channels)."""
        edges = np.linspace(0, self.frames, count + 1).astype(int)
        for start, stop in zip(edges[:-1], edges[1:], strict=True):
            yield self.read(int(start), int(stop))

    def loudest_channel(self) -> int:
        if self.channels == 1:
            return 0
        pieces = self.pieces(self.frames // _PIECE_FRAMES + 1)
        return int(np.argmax(sum(piece.var(axis=0) for piece in pieces)))

    def read(self, start: int, stop: int) -> np.ndarray:
        self.file.seek(start)
        audio = self.file.read(stop - start, always_2d=True)
        if len(audio) < stop - start:
            raise InputError(f"{self.name} ends before its header says it does. Export it again.")
        if not np.isfinite(audio).all():
            raise InputError(f"{self.name} holds NaN or infinite samples. Export it again.")
        return np.asarray(audio)


@contextmanager
def open_audio(path: Path) -> Iterator[AudioFile]:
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
                yield AudioFile(str(path), file.samplerate, file.frames, file.channels, file)
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a readable audio file ({error.error_string.rstrip('.')}). "
            "Use WAV, FLAC or Ogg."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None


def wav_bytes(audio: np.ndarray, rate_hz: int) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(audio, -1, 1), rate_hz, "PCM_16", format="WAV")
    return buffer.getvalue()
