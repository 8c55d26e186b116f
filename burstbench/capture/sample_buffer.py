"""The burst detector's sample buffer, which spills to disk to bound its memory."""

import tempfile
from collections import deque
from dataclasses import dataclass
from typing import IO

import numpy as np

from burstbench.dsp.samples import Samples, join
from burstbench.errors import InputError

MEMORY_BYTES = 24 * 2**20


@dataclass
class _Piece:
    start: int
    stop: int
    samples: Samples
    """Empty once the piece is on disk, where it only tells the type."""
    file: IO[bytes] | None = None
    position: int = 0


class SpillingSampleBuffer:
    """Keeps the newest samples in memory. A long signal's older ones go to temporary files."""

    def __init__(self) -> None:
        self._on_disk: deque[_Piece] = deque()
        self._in_memory: deque[_Piece] = deque()
        self._bytes = 0
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, samples: Samples) -> None:
        self._in_memory.append(_Piece(self._length, self._length + len(samples), samples))
        self._length += len(samples)
        self._bytes += samples.pairs.nbytes
        while self._bytes > MEMORY_BYTES and len(self._in_memory) > 1:
            try:
                self._spill(self._in_memory.popleft())
            except OSError as error:
                raise InputError(
                    f"A long signal needs room in {tempfile.gettempdir()}: {error.strerror}. Free "
                    "some, or set TMPDIR."
                ) from None

    def read(self, start: int, stop: int) -> Samples:
        """Samples `start` to `stop`, counted from the first ever appended."""
        parts = []
        for pieces in (self._in_memory, self._on_disk):
            for piece in reversed(pieces):
                if piece.start < stop:
                    parts.append(_part(piece, max(start, piece.start), min(stop, piece.stop)))
                if piece.start <= start:
                    return join(parts[::-1])
        raise IndexError(f"sample {start} is no longer held")

    def forget_before(self, index: int) -> None:
        """Free the pieces that end at or before sample `index`."""
        while self._on_disk and self._on_disk[0].stop <= index:
            file = self._on_disk.popleft().file
            if file and not (self._on_disk and self._on_disk[0].file is file):
                file.close()
        while self._in_memory and self._in_memory[0].stop <= index:
            self._bytes -= self._in_memory.popleft().samples.pairs.nbytes

    def close(self) -> None:
        self.forget_before(self._length)

    def _spill(self, piece: _Piece) -> None:
        # Several files, so that the disk is freed as the history moves on.
        last = self._on_disk[-1] if self._on_disk else None
        reuse = last.file if last and last.position < 4 * MEMORY_BYTES else None
        piece.file = reuse or tempfile.TemporaryFile()  # noqa: SIM115
        piece.position = piece.file.seek(0, 2)
        pairs = np.ascontiguousarray(piece.samples.pairs)
        piece.file.write(pairs.data)
        self._bytes -= pairs.nbytes
        piece.samples = Samples(pairs[:0].copy(), piece.samples.zero, piece.samples.scale)
        self._on_disk.append(piece)


def _part(piece: _Piece, start: int, stop: int) -> Samples:
    if piece.file is None:
        return piece.samples[start - piece.start : stop - piece.start]
    dtype = piece.samples.pairs.dtype
    piece.file.seek(piece.position + (start - piece.start) * 2 * dtype.itemsize)
    data = piece.file.read((stop - start) * 2 * dtype.itemsize)
    pairs = np.frombuffer(data, dtype).reshape(-1, 2)
    return Samples(pairs, piece.samples.zero, piece.samples.scale)
