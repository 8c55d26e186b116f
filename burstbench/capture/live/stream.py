"""A radio as an IQ source, with one thread each for reading, recording and burst detection."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from burstbench.capture.live.recorder import Recorder
from burstbench.capture.radios.drop_detection import MinimumLateness
from burstbench.capture.radios.radio import BLOCK_S, Radio
from burstbench.capture.source import Block, SourceInfo, Warn
from burstbench.errors import InputError

_QUEUE_S = 10.0
_QUEUE_BYTES = 2**27


@dataclass(frozen=True)
class StopReason:
    """Why a capture stopped."""

    why: str
    failed: bool = False


class LiveCapture:
    """The radio's thread never waits: what a full queue cannot take becomes a gap.

    A continuous `recorder` gets every block straight from the radio, however far the search
    falls behind. One for bursts only gets what is handed to `keep`.
    """

    def __init__(self, radio: Radio, info: SourceInfo, duration_s: float | None = None) -> None:
        self.info = info
        self.ending: StopReason | None = None
        self.start_s: float | None = None
        """time.monotonic() at sample 0."""
        self.recorder: Recorder | None = None
        self._radio = radio
        self._last = None if duration_s is None else round(duration_s * info.sample_rate_hz)
        bytes_per_s = info.sample_rate_hz * radio.sample_type.bytes_per_sample
        self._room = round(min(_QUEUE_S, _QUEUE_BYTES / bytes_per_s) / BLOCK_S)
        self._to_search: queue.Queue[Block | None] = queue.Queue()
        self._to_disk: queue.Queue[tuple[Block, bool] | None] = queue.Queue(self._room)
        self._crash: BaseException | None = None
        self._reader, self._writer = self._thread(self._read), self._thread(self._write)

    def __enter__(self) -> Self:
        self._writer.start()
        self._reader.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop("an error" if error[0] else "stopped")
        self._reader.join()
        self._to_disk.put(None)
        self._writer.join()
        if self._crash:
            raise self._crash

    def stop(self, why: str, failed: bool = False) -> None:
        """Safe in a signal handler. The first reason stands, unless a failure follows it."""
        if not self.ending or (failed and not self.ending.failed):
            self.ending = StopReason(why, failed)

    def blocks(self, warn: Warn) -> Iterator[Block]:
        """The blocks for the detector, until the capture stops."""
        for warning in self._radio.warnings:
            warn(warning)
        told = False
        for block in iter(self._to_search.get, None):
            if not told and (wrong_rate := self._wrong_rate):
                told = True
                warn(wrong_rate)
            yield block
        self._to_search.put(None)  # For any later reader.

    def keep(self, block: Block, kept: bool) -> None:
        """Hand a block to a bursts-only recorder, which stores it if `kept`."""
        self._to_disk.put((block, kept))

    @property
    def _wrong_rate(self) -> str | None:
        return self._radio.meter.warning if self._radio.meter else None

    def _thread(self, work: Callable[[], None]) -> threading.Thread:
        return threading.Thread(target=work, daemon=True)

    def _guarded(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except InputError as error:
            self.stop(str(error), failed=True)
        except BaseException as error:
            self._crash = error
            self.stop("an error", failed=True)
        else:
            return True
        return False

    def _read(self) -> None:
        self._guarded(self._pass_blocks)
        self._to_search.put(None)

    def _pass_blocks(self) -> None:
        earliest = MinimumLateness()
        for block in self._radio.blocks():
            if block and self._last is not None and block.stop >= self._last:
                self.stop("the duration was reached")
                block = block.part(block.index, self._last) if block.index < self._last else None
            if block:
                rate_hz = self.info.sample_rate_hz
                lateness_s = time.monotonic() - block.stop / rate_hz
                self.start_s = earliest.see(lateness_s, len(block.samples) / rate_hz)
                if self.recorder and not self.recorder.bursts_only:
                    with suppress(queue.Full):
                        self._to_disk.put_nowait((block, True))
                if self._to_search.qsize() < self._room:
                    self._to_search.put(block)
            if self.ending:
                return
        self.stop("the file ended")

    def _write(self) -> None:
        recorder, items = self.recorder, iter(self._to_disk.get, None)
        if recorder:

            def write_all() -> None:
                for block, kept in items:
                    recorder.warnings[:] = filter(None, [self._wrong_rate])
                    recorder.add(block, kept)

            self._guarded(write_all)
        for _ in items:  # After a failure, so that no one waits on a full queue.
            pass
        if recorder:
            self._guarded(lambda: recorder.close(self.ending.why if self.ending else "stopped"))
