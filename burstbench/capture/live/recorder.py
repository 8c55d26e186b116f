"""Records live IQ as SigMF, in files that stay readable after a crash."""

import json
import os
import re
import threading
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from burstbench.capture.course.log import CourseLog
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.formats.sigmf_course import course_keys, mark_annotations
from burstbench.capture.formats.sigmf_extension import MOST_CAPTURES, RECORDING, Extension
from burstbench.capture.formats.sigmf_file import DATA, META
from burstbench.capture.formats.sigmf_writer import capture_entry, write_metadata
from burstbench.capture.live.drop_log import DropLog
from burstbench.capture.source import Block, SourceInfo
from burstbench.errors import InputError
from burstbench.files import refuse_to_overwrite, unwritable
from burstbench.version import __version__

_FLUSH_S = 0.25
_SYNC_S = 2.0
_IDLE_S_PER_CAPTURE = 2e-4


def recording_stem(path: Path) -> Path:
    """The name without its SigMF ending. A folder gets a name made of the time."""
    by_time = f"capture-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    if path.is_dir():
        return path / by_time
    return path.with_name(re.sub(r"(?i)\.sigmf(-meta|-data)?$", "", path.name) or by_time)


class Recorder:
    """The metadata always go to disk before the samples they describe.

    The other way round, a crash would leave samples that seem to belong to the capture before.
    """

    def __init__(self, stem: Path, info: SourceInfo, kind: SampleType, bursts_only: bool) -> None:
        self.meta_path, self._data_path = Path(f"{stem}{META}"), Path(f"{stem}{DATA}")
        refuse_to_overwrite(self.meta_path, self._data_path)
        self._info, self._kind, self.bursts_only = info, kind.storable, bursts_only
        self.log = DropLog()
        self.warnings: list[str] = []
        """Stored, and given again whenever the recording is opened."""
        self.stored = 0
        """Samples on disk."""
        self.started = datetime.now(UTC)
        self._course = self._written = info.course
        self._lock = threading.Lock()  # Marks and fixes come from other threads.
        self._places: list[tuple[int, int]] = []
        self._accepted = 0
        self._waiting: list[bytes] = []
        self._captures: list[str] = []
        self._last: Block | None = None
        self._changed = False
        self._flushed_s = self._synced_s = self._written_s = time.monotonic()
        try:
            stem.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._data_path.open("xb", buffering=0)
        except OSError as error:
            raise unwritable(self._data_path, error) from None

    def add(self, block: Block, keep: bool) -> None:
        """Every block passes through here in order, kept or not."""
        with self._lock:
            self._add(block, keep)

    def note(self, course: CourseLog, at_once: bool) -> None:
        """The log as it now stands. `at_once` puts it on disk before this returns."""
        with self._lock:
            self._course = course
            self._changed |= at_once
            if at_once and self._captures and not self._file.closed:
                self._write_metadata(RECORDING)

    def _add(self, block: Block, keep: bool) -> None:
        if self.log.stop == 0:
            self.started = datetime.now(UTC) - self._after(block.stop)
        # While nothing is stored, only the time watched moves. A long list is costly to write.
        entries = len(self._captures) + len(self._course.fixes)
        idle = time.monotonic() - self._written_s > max(_FLUSH_S, entries * _IDLE_S_PER_CAPTURE)
        due = (keep or idle) if self.bursts_only else idle and self._course is not self._written
        self._changed |= bool(self.log.see(block)) or due
        if keep:
            self._store(block)
        if time.monotonic() - self._flushed_s > _FLUSH_S:
            self._flush()

    def close(self, why: str) -> None:
        """Flush, and store `why` the recording ended. Without samples, no files are left."""
        with self._lock:
            self._close(why)

    def _close(self, why: str) -> None:
        try:
            with suppress(InputError):
                self._flush()
            if self.stored:
                self._write_metadata(why)
                with suppress(OSError):
                    os.fsync(self._file.fileno())
        finally:
            self._file.close()
            if not self.stored:
                self._data_path.unlink(missing_ok=True)
                self.meta_path.unlink(missing_ok=True)

    def _after(self, samples: int) -> timedelta:
        return timedelta(seconds=samples / self._info.sample_rate_hz)

    def _store(self, block: Block) -> None:
        center_hz = block.center_frequency_hz
        if not block.follows(self._last):
            if len(self._captures) >= MOST_CAPTURES:
                raise InputError(
                    f"A recording holds at most {MOST_CAPTURES:,} pieces. Start another."
                )
            when = self.started + self._after(block.index)
            entry = capture_entry(self._accepted, center_hz, block.index, when)
            self._captures.append(json.dumps(entry))
            self._places.append((block.index, self._accepted))
            self._changed = True
        self._waiting.append(self._kind.encode(block.samples))
        self._accepted, self._last = self._accepted + len(block.samples), block

    def _flush(self) -> None:
        self._flushed_s = time.monotonic()
        waiting, self._waiting = self._waiting, []
        if self._changed and self._captures:
            self._write_metadata(RECORDING)
        size = self._kind.bytes_per_sample
        try:
            for piece in waiting:
                data = memoryview(piece)
                while data:
                    data = data[self._file.write(data) :]
            if self._flushed_s - self._synced_s > _SYNC_S:
                self._synced_s = self._flushed_s
                os.fsync(self._file.fileno())
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._file.tell() // size * size)
            raise unwritable(self._data_path, error) from None
        finally:
            self.stored = self._file.tell() // size

    def _write_metadata(self, why: str) -> None:
        info, rate_hz = self._info, self._info.sample_rate_hz
        course = replace(self._course, started=self.started.astimezone(), zoned=True)
        stated = Extension(
            synthetic=info.synthetic,
            device=info.device,
            route=info.route,
            gains_db=dict(info.gains_db),
            ppm=info.ppm,
            calibration=info.calibration,
            path=dict(info.path),
            notes=dict(info.notes),
            drops=tuple(self.log.drops),
            bursts_only=self.bursts_only,
            watched_samples=self.log.stop if self.bursts_only else None,
            stored_samples=self._accepted if self.bursts_only else None,
            ended=why,
            warnings=tuple(self.warnings),
        )
        fields: dict[str, Any] = {
            "core:recorder": f"burstbench {__version__}",
            "core:hw": info.device or info.name,
            "core:description": "; ".join(f"{key}: {text}" for key, text in info.setup.items()),
            **({"core:author": info.notes["operator"]} if "operator" in info.notes else {}),
            **stated.as_keys(),
            **course_keys(course, rate_hz),
        }
        write_metadata(
            self.meta_path,
            self._kind,
            rate_hz,
            fields=fields,
            captures=self._captures,
            annotations=mark_annotations(course.marks, rate_hz, self._places, self._accepted),
        )
        self._changed, self._written, self._written_s = False, self._course, time.monotonic()
