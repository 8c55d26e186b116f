"""Recording, which streams an IQ file in blocks, and Layout, which locates its samples."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from burstbench.capture.formats.guess_type import likelier_type
from burstbench.capture.formats.not_iq import IqCheck
from burstbench.capture.formats.real_samples import MAY_BE_REAL, look_real
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.source import Block, Provenance, SourceInfo, Warn
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import runs
from burstbench.errors import InputError
from burstbench.files import unreadable

BLOCK_BYTES = 2**21
_LARGEST_FLOAT = 1e12
_FEWEST_NANS = 16  # Scattered ones are a sign of damage, and not of a dropout.
_TESTED_FOR_REAL = 2**23
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Capture:
    """A capture segment, as in SigMF: samples that are contiguous in the file and in time."""

    byte_offset: int = 0
    byte_count: int | None = None
    """None runs to the end of the file."""
    index: int = 0
    center_frequency_hz: float | None = None
    sample_start: int = 0
    """The first sample's place among those in the file."""


@dataclass(frozen=True)
class Layout:
    """What a format's reader returns: where the samples lie, and what the metadata state."""

    open: Opener
    sample_type: SampleType | None
    sample_rate_hz: float | None
    captures: tuple[Capture, ...] = (Capture(),)
    size_bytes: int | None = None
    warnings: tuple[str, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    path: Path | None = None
    """Of the samples, if they lie on disk as they are."""
    sigmf: Mapping[str, Any] = field(default_factory=dict)
    type_is_sure: bool = False
    """Nothing in the data is then taken for a sign of another sample type."""


@contextmanager
def read_errors_reported(name: str) -> Iterator[None]:
    """Turn the ways in which a file or an archive fails into one message."""
    try:
        yield
    except (*_DAMAGE, NotImplementedError, OverflowError) as error:
        raise _damaged(name, error) from None
    except OSError as error:
        raise (unreadable(name, error) if error.errno else _damaged(name, error)) from None


def _damaged(name: str, error: Exception) -> InputError:
    cause = str(error).partition("\n")[0].rstrip(":") or "it ends early"
    return InputError(f"{name} is damaged or not what its name says ({cause}). Copy it again.")


@dataclass(frozen=True)
class Recording:
    """An IQ file, pipe or array as an IQ source."""

    info: SourceInfo
    layout: Layout
    sample_type: SampleType
    block_bytes: int = BLOCK_BYTES

    def blocks(self, warn: Warn) -> Iterator[Block]:
        """Decode the samples block by block, and check that they are IQ of the stated type."""
        for warning in self.layout.warnings:
            warn(warning)
        total, is_iq = 0, IqCheck(self.info.name)
        with read_errors_reported(self.info.name), self.layout.open() as file:
            for capture in self.layout.captures:
                if capture.byte_offset or total:
                    file.seek(capture.byte_offset)
                index = stop = capture.index
                for data in self._chunks(file, capture.byte_count, warn):
                    sure = total or self.layout.type_is_sure
                    likely = None if sure else likelier_type(data, self.sample_type)
                    chunk = self.sample_type.decode(data)
                    for first, last in self._valid_runs(chunk, index, likely):
                        samples = chunk[first:last]
                        if doubt := self._doubt(samples, likely, total):
                            is_iq.passed = True  # Misread, good samples may look dead.
                            warn(doubt)
                        is_iq.see(samples)
                        start = index + first
                        tuned_hz = capture.center_frequency_hz
                        yield Block(start, samples, tuned_hz, filler_before=start - stop)
                        stop, total = index + last, total + len(samples)
                    index += len(chunk)
                if index > stop:
                    warn(f"The last {index - stop} samples are NaN, and were left out.")
        if not total and self.info.watched:
            raise InputError(f"No bursts were heard in this part of {self.info.name}.")
        if not total:
            raise InputError(f"{self.info.name} is empty: it holds no samples. Record it again.")
        is_iq.finish()

    def _chunks(self, file: IO[bytes], count: int | None, warn: Warn) -> Iterator[bytes]:
        size = self.sample_type.bytes_per_sample
        data, ended = b"", False
        while not ended:
            wanted = self.block_bytes if count is None else min(self.block_bytes, count)
            more = read_what_is_there(file, wanted, warn)
            count = None if count is None else count - len(more)
            data, ended = data + more, len(more) < wanted or count == 0
            if whole := len(data) // size * size:
                yield data[:whole]
                data = data[whole:]
        if count:
            warn("The samples end before the metadata say they do; those that exist were read.")
        if data:
            warn("The last sample is incomplete and was left out.")

    def _doubt(self, samples: Samples, likely: SampleType | None, so_far: int) -> str | None:
        """A warning if the samples seem to be misread."""
        # One constant channel is a dead one, though it also looks like wider samples.
        if likely and (samples.pairs != samples.pairs[0]).any(axis=0).all():
            return (
                f"The data do not look like {self.sample_type.name}, but like {likely.name}. "
                f"If so, every number is wrong: use --format {likely.name}."
            )
        # cu8 is an RTL-SDR's IQ, whose noise can pass for real samples when it is overloaded.
        raw = self.layout.sample_type is None and self.sample_type.name != "cu8"
        return MAY_BE_REAL if raw and so_far < _TESTED_FOR_REAL and look_real(samples) else None

    def _valid_runs(
        self, samples: Samples, index: int, likely: SampleType | None
    ) -> list[tuple[int, int]]:
        """Starts and stops between runs of NaN. Any other impossible sample is an InputError."""
        pairs = samples.pairs
        if self.sample_type.kind != "f" or (
            pairs.min() > -_LARGEST_FLOAT and pairs.max() < _LARGEST_FLOAT
        ):
            return [(0, len(samples))]
        with np.errstate(invalid="ignore"):
            valid = (np.abs(pairs) < _LARGEST_FLOAT).all(axis=1)
        explained = valid.copy()
        for start, stop in zip(*runs(np.isnan(pairs).any(axis=1)), strict=True):
            # A run at an end of the block may go on past it.
            explained[start:stop] = stop - start >= _FEWEST_NANS or start == 0 or stop == len(pairs)
        if explained.all() and not likely:
            return [(int(start), int(stop)) for start, stop in zip(*runs(valid), strict=True)]
        first = index + int(np.argmin(valid if likely else explained))
        remedy = (
            f"The data look like {likely.name}: use --format {likely.name}."
            if likely
            else "Check --format, or export the recording again."
        )
        raise InputError(
            f"{self.info.name} holds NaN, infinite or absurdly large samples, the first at "
            f"{first / self.info.sample_rate_hz:.4f} s (sample {first}). {remedy}"
        )


def read_what_is_there(file: IO[bytes], count: int, warn: Warn) -> bytes:
    """A compressed file that was cut off raises on read(), and would lose its last block."""
    read = getattr(file, "read1", file.read)
    parts = []
    try:
        while count and (part := read(count)):
            parts.append(part)
            count -= len(part)
    except EOFError:
        warn("The compressed file ends early; the samples before that were read.")
    return b"".join(parts)
