"""Reads any stretch of a recording at once, without going through what lies before it."""

import io
import tarfile
import tempfile
import threading
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np

from burstbench.capture.formats.layout import (
    BLOCK_BYTES,
    Recording,
    read_errors_reported,
    read_what_is_there,
)
from burstbench.capture.source import Block
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress


@dataclass(frozen=True)
class Stretch:
    """Samples `start` to `stop`, which lie side by side in the file at one tuning."""

    start: int
    stop: int
    byte_offset: int
    center_frequency_hz: float | None


class RandomAccess:
    """For several threads. A compressed file is first unpacked into a temporary one."""

    def __init__(self, recording: Recording, progress: Progress = no_progress) -> None:
        self._name, self._kind = recording.info.name, recording.sample_type
        self._lock, self._open = threading.Lock(), ExitStack()
        with read_errors_reported(self._name):
            self._file = self._open.enter_context(recording.layout.open())
            if not _seeks_at_once(self._file):
                self._file = self._unpacked(recording.layout.size_bytes, progress)
            size = self._file.seek(0, io.SEEK_END)
        self.stretches: list[Stretch] = []
        for capture in recording.layout.captures:
            there = size - capture.byte_offset
            held = there if capture.byte_count is None else min(capture.byte_count, there)
            if (count := held // self._kind.bytes_per_sample) > 0:
                start, tuned_hz = capture.index, capture.center_frequency_hz
                self.stretches.append(Stretch(start, start + count, capture.byte_offset, tuned_hz))
        self._stops = [stretch.stop for stretch in self.stretches]

    def close(self) -> None:
        with self._lock:
            self._open.close()

    def within(self, start: int, stop: int) -> Iterator[Stretch]:
        """The stretches that hold any of these samples."""
        for at in range(bisect_right(self._stops, start), len(self._stops)):
            if self.stretches[at].start >= stop:
                return
            yield self.stretches[at]

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        """What the file holds of these samples, as it is stored, and one block a stretch."""
        size = self._kind.bytes_per_sample
        for stretch in self.within(start, stop):
            first, last = max(start, stretch.start), min(stop, stretch.stop)
            with self._lock, read_errors_reported(self._name):
                self._file.seek(stretch.byte_offset + (first - stretch.start) * size)
                data = self._file.read((last - first) * size)
            if len(data) < (last - first) * size:
                raise InputError(f"{self._name} has become shorter. Open it again.")
            yield Block(first, self._kind.decode(data), stretch.center_frequency_hz)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Complex samples, with NaN where there are none."""
        iq = np.full(max(stop - start, 0), np.nan, np.complex64)
        for block in self.blocks(start, stop):
            iq[block.index - start : block.stop - start] = block.samples.to_complex()
        return iq

    def _unpacked(self, size_bytes: int | None, progress: Progress) -> IO[bytes]:
        copy = self._open.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        ended: list[str] = []  # The scan gives that warning.
        while not ended and (data := read_what_is_there(self._file, BLOCK_BYTES, ended.append)):
            try:
                copy.write(data)
            except OSError as error:
                raise InputError(
                    f"Cannot unpack {self._name} into {tempfile.gettempdir()}: {error.strerror}. "
                    "Make room there, or unpack it elsewhere and open that file."
                ) from None
            progress("Unpacking", copy.tell(), size_bytes)
        return copy


def _seeks_at_once(file: object) -> bool:
    """A plain file does, and a member of an uncompressed tar."""
    if isinstance(file, tarfile.ExFileObject):
        file = getattr(file.raw, "fileobj", None)
    return type(file) is io.BufferedReader
