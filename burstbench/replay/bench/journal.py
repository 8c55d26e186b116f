"""The bench journal: each take's audio on disk, so that an interrupted run can resume.

The procedures are deterministic given the audio, so a run that is started again walks through
the same takes, finds them here, and goes on from where it stopped.
"""

import dataclasses
import hashlib
import io
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from burstbench.files import write_atomically

_ENDING = ".take1.npy"  # 1 is the format's version.
_ROUNDING_STEPS = 2000  # Of a float's last bit: under 1e-10 dB.
BENCH_CHANGED = (
    "The bench has changed since the interrupted run. Put it back, or start again with --fresh."
)
# Class names are part of a key too: Bench, Sender, Cycle and the receivers keep theirs.
# The fields that stored keys were first made of, in their order then. Never change these.
_FIRST_FIELDS = {
    "Bench": "cabled attenuation_db safe_input_dbm receiver frequency_hz device sample_rate_hz ppm "
    "output_dbm generator_dbm audio_device audio_channel settle_s",
    "Receiver": "name source sensitivity_dbm sensitivity_sinad_db sensitivity_deviation_hz "
    "max_deviation_hz channel_spacing_hz bandwidth_6db_hz bandwidth_60db_hz "
    "ultimate_rejection_db deemphasis_s audio_low_hz audio_high_hz",
    "Cycle": "starts_s period_s duty continuous",
}


def digest(*parts: object) -> str:
    """A take's key, from the SHA-256 of all that decides its audio.

    Arrays count by their content. A field that a dataclass gains counts only once it is set.
    """
    total = hashlib.sha256()
    for part in parts:
        total.update(part.tobytes() if isinstance(part, np.ndarray) else _text(part).encode())
    return total.hexdigest()[:32]


def _text(part: object) -> str:
    if not dataclasses.is_dataclass(part):
        return repr(part)
    kind = type(part).__name__
    names = _FIRST_FIELDS.get(kind, "").split()
    names += sorted(
        field.name
        for field in dataclasses.fields(part)
        if field.name not in names and getattr(part, field.name) != field.default
    )
    return f"{kind}({', '.join(f'{name}={_text(getattr(part, name))}' for name in names)})"


class Journal:
    """A folder of takes. A take is the audio recorded for one signal at one level and D/U."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._met: set[str] = set()
        self._earlier = {path.name.removesuffix(_ENDING) for path in folder.glob("*" + _ENDING)}
        self._stored_dbm: dict[float, float] = {}
        self._measured = False
        self.reused = 0
        """How many takes came from an earlier run."""

    def key_at(self, trial: str, wanted_dbm: float, du_db: float | None) -> str:
        """The key of a trial at these levels, or that of a stored take within rounding of them.

        A search repeats its levels only to within rounding, after an upgrade of any library.
        """
        stored_dbm = self._stored_dbm.get(wanted_dbm, wanted_dbm)
        if self._earlier - self._met:
            for near in _around(stored_dbm if du_db is None else du_db):
                levels = (near, None) if du_db is None else (stored_dbm, near)
                if (key := digest(trial, levels)) in self._earlier:
                    self._stored_dbm.setdefault(wanted_dbm, levels[0])
                    return key
        return digest(trial, (stored_dbm, du_db))

    @property
    def passed_over(self) -> bool:
        """Whether takes were measured though an earlier run left others, which did not fit."""
        return self._measured and bool(self._earlier - self._met)

    def holds(self, key: str) -> bool:
        """Whether an earlier run left this take."""
        return key in self._earlier

    def take(self, key: str, measure: Callable[[], np.ndarray]) -> np.ndarray:
        """The stored audio for this key, or else that from `measure`, which is then stored."""
        path, first = self.folder / (key + _ENDING), key not in self._met
        self._met.add(key)
        with suppress(OSError, ValueError, EOFError):
            audio: np.ndarray = np.load(path)
            self.reused += first
            return audio
        audio, buffer = measure().astype(np.float32), io.BytesIO()
        self._measured = True
        np.save(buffer, audio)
        write_atomically(path, buffer.getvalue())
        return audio

    def clear(self) -> None:
        self._earlier.clear()
        with suppress(OSError):
            for path in (*self.folder.glob("*" + _ENDING), self.folder / "points.csv"):
                path.unlink(missing_ok=True)
            self.folder.rmdir()


def _around(level_db: float) -> Iterator[float]:
    yield level_db
    lower_db = higher_db = level_db
    for _ in range(_ROUNDING_STEPS):
        yield (lower_db := math.nextafter(lower_db, -math.inf))
        yield (higher_db := math.nextafter(higher_db, math.inf))


def journal_folder(bench_file: Path) -> Path:
    return bench_file.parent / f"{bench_file.stem}.journal"
