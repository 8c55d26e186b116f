"""Detects dropped samples (overflows) in a radio's stream, and sizes them by the computer's clock.

No driver says how much an overflow cost, and some do not report one at all. Samples that come
late are held back for a moment: if they catch up, nothing was lost, and otherwise the lateness
that remains is the gap.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.rate_meter import RateMeter
from burstbench.capture.source import Block, SourceInfo
from burstbench.errors import InputError

SETTLE_S = 0.25
STALL_S = 3.0
_LATE_S = 0.05
_HOLD_S = 0.4
_DRIFT = 3e-4  # More than any two crystals differ by.


class MinimumLateness:
    """Running minimum of lateness (arrival time - sample time), when no buffer held a backlog.

    It may rise by 300 ppm of the time that passes, to follow clock drift.
    """

    def __init__(self) -> None:
        self.value_s: float | None = None

    def see(self, lateness_s: float, duration_s: float) -> float:
        """Take the lateness of a block that lasts `duration_s`. Returns the new minimum."""
        crept_s = math.inf if self.value_s is None else self.value_s + _DRIFT * duration_s
        self.value_s = min(crept_s, lateness_s)
        return self.value_s


class Overflow:
    """The driver's report that an unknown number of samples was lost."""


@dataclass(frozen=True)
class Lost:
    """A loss of known size."""

    size_bytes: int


Read = bytes | Overflow | Lost | None
"""Samples, the driver's word that some were lost, a loss of known size, or nothing yet."""


def timed_blocks(
    reads: Iterator[Read],
    kind: SampleType,
    info: SourceInfo,
    now: Callable[[], float] = time.monotonic,
    meter: RateMeter | None = None,
) -> Iterator[Block | None]:
    """Driver reads as blocks whose indices count lost samples too; None between reads.

    Ends with an InputError if the radio falls silent.
    """
    detector = _GapDetector(kind, info, meter or RateMeter(info.sample_rate_hz))
    heard_s, first_s, unanswered = now(), None, 0
    try:
        for read in reads:
            time_s = now()
            # Counted too, since a process that was itself frozen has asked only once.
            unanswered = 0 if isinstance(read, bytes) else unanswered + 1
            if not unanswered:
                heard_s, first_s = time_s, time_s if first_s is None else first_s
            elif time_s - heard_s > STALL_S and unanswered > 10:
                raise InputError(
                    f"{info.name} has sent nothing for {STALL_S:g} s. Check its cable or "
                    "connection."
                )
            # The first samples are from before the settings took effect.
            if first_s is not None and time_s - first_s >= SETTLE_S:
                yield from detector.add(read, time_s)
            yield None
    except InputError:
        yield from detector.release()
        raise


@dataclass(frozen=True)
class _PendingRead:
    data: bytes | Lost
    time_s: float
    lateness_s: float


class _GapDetector:
    def __init__(self, kind: SampleType, info: SourceInfo, meter: RateMeter) -> None:
        self._kind, self._info, self._meter = kind, info, meter
        self._index = 0
        self._received = 0
        self._usual = MinimumLateness()
        self._pending: list[_PendingRead] = []
        self._overflowed = False

    def add(self, read: Read, time_s: float) -> Iterator[Block]:
        if isinstance(read, Overflow):
            if self._overflowed:
                yield from self.release()
            else:  # What is held came before the loss.
                yield from self._emit(0)
            self._overflowed = self._usual.value_s is not None
        elif read:
            count = self._count(read)
            self._meter.add(count, time_s)
            self._received += count
            lateness_s = time_s - self._received / self._info.sample_rate_hz
            usual_s = self._usual.see(lateness_s, count / self._info.sample_rate_hz)
            self._pending.append(_PendingRead(read, time_s, lateness_s))
            if lateness_s - usual_s < _LATE_S and not self._overflowed:
                yield from self._emit(0)
        if self._pending and time_s - self._pending[0].time_s > _HOLD_S:
            yield from self._emit(0) if self._catching_up() else self.release()

    def release(self) -> Iterator[Block]:
        if self._pending and self._usual.value_s is not None:
            missing_s = min(read.lateness_s for read in self._pending) - self._usual.value_s
            self._overflowed = False
            yield from self._emit(max(round(missing_s * self._info.sample_rate_hz), 1))

    def _count(self, data: bytes | Lost) -> int:
        size = data.size_bytes if isinstance(data, Lost) else len(data)
        return size // self._kind.bytes_per_sample

    def _catching_up(self) -> bool:
        halfway_s = self._pending[0].time_s + _HOLD_S / 2
        early = min(read.lateness_s for read in self._pending if read.time_s <= halfway_s)
        return not self._overflowed and self._pending[-1].lateness_s < early - _LATE_S / 2

    def _emit(self, missing: int) -> Iterator[Block]:
        self._index += missing
        self._received += missing
        pending, self._pending = self._pending, []
        estimated = missing > 0
        for piece in pending:
            if isinstance(piece.data, Lost):
                self._index += self._count(piece.data)
                continue
            samples = self._kind.decode(piece.data)
            block = Block(self._index, samples, self._info.center_frequency_hz, estimated)
            self._index, estimated = block.stop, False
            yield block
