"""Data for the live display: waterfall, channel powers, rolling duty cycle and recent bursts."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from burstbench.analysis.burst_levels import BurstReader
from burstbench.analysis.bursts import Burst
from burstbench.analysis.timing import merged, total_s
from burstbench.capture.live.drop_log import DropLog
from burstbench.capture.source import Block, SourceInfo
from burstbench.dsp.detect.clipping import hard_clipped_samples
from burstbench.dsp.detect.spectrogram import power_rows
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.dsp.spectrum import Spectrum

KEPT_BURSTS = 5000
DUTY_WINDOW_S = 60.0
LINE_S = 0.1
_KEPT_LINES = 100
_KEPT_MESSAGES = 200
_CLIPPED_SAMPLES = 20
_CLIP_SHOWN_S = 5.0


@dataclass(frozen=True)
class LiveChannel:
    """The power in one channel, in dBFS or dBm."""

    offset_hz: float
    frequency_hz: float | None
    now_db: float
    """The mean over the last 100 ms, noise included."""
    burst_db: float | None
    """The highest in-burst mean since the last mark."""


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The live figures at one moment."""

    elapsed_s: float
    burst_count: int
    bursts: tuple[Burst, ...]
    """The newest, ending with number `burst_count`."""
    bursts_since_mark: int
    duty_cycle: float
    """Over the last DUTY_WINDOW_S."""
    clipping: bool
    clipped_s: float
    drops: int
    dropped_s: float
    channels: tuple[LiveChannel, ...]
    message_count: int
    messages: tuple[str, ...]
    warnings: tuple[str, ...]
    """The messages that bear on the whole capture."""
    sinad_db: float | None


class LiveState:
    """Bounded in size, and written by one thread while others read it."""

    def __init__(self, info: SourceInfo, reader: BurstReader, band_hz: tuple[float, float]) -> None:
        """`band_hz` is what the waterfall and the channels cover, as offsets."""
        self.info, self.reader, self.log = info, reader, DropLog()
        self.sinad_db: float | None = None
        self.prompt = ""
        """The keys that mark, or what is being typed."""
        self.on_time_s = self.clipped_s = 0.0
        self._lock = threading.Lock()
        self._bursts: deque[Burst] = deque(maxlen=KEPT_BURSTS)
        self._messages: deque[str] = deque(maxlen=_KEPT_MESSAGES)
        self._warnings: deque[str] = deque(maxlen=_KEPT_MESSAGES)
        self._lines: deque[list[int]] = deque(maxlen=_KEPT_LINES)
        self._burst_count = self._message_count = self._line_count = 0
        self._on_until_s = self._marked_s = 0.0
        self._held_db: dict[int, float] = {}
        self._bursts_since_mark = 0
        self._clipped_at_s = self._clip_told_s = -np.inf
        offsets_hz = reader.grid.offsets_hz()
        self._shown = (offsets_hz >= band_hz[0]) & (offsets_hz <= band_hz[1])
        self.band_hz = tuple(
            offsets_hz[self._shown][[0, -1]] + np.array([-0.5, 0.5]) * reader.grid.bin_hz
        )
        self._rows: list[np.ndarray] = []
        self._mean: np.ndarray | None = None

    @property
    def counts(self) -> tuple[int, int]:
        """Of bursts and messages: a cheap way to see whether there is news."""
        return self._burst_count, self._message_count

    def tell(self, message: str) -> None:
        """Add a message for the user."""
        with self._lock:
            self._messages.append(message)
            self._message_count += 1

    def warn(self, message: str) -> None:
        """Add a message that later ones must not displace."""
        with self._lock:
            self._warnings.append(message)
        self.tell(message)

    def add_block(self, block: Block) -> None:
        """Note drops and clipping, and add to the waterfall."""
        rate_hz, now_s = self.info.sample_rate_hz, time.monotonic()
        if drop := self.log.see(block):
            about = "about " if drop.estimated else ""
            self.tell(
                f"Samples lost at {drop.global_index / rate_hz:.2f} s: {about}"
                f"{drop.count / rate_hz * 1e3:.0f} ms. Close other programs, or lower --rate."
            )
        if hard_clipped_samples(block.samples) >= _CLIPPED_SAMPLES:
            self.clipped_s += len(block.samples) / rate_hz
            self._clipped_at_s = now_s
            if now_s - self._clip_told_s > _CLIP_SHOWN_S:
                self._clip_told_s = now_s
                self.tell(f"Clipping at {block.index / rate_hz:.1f} s. Lower --gain, or move away.")
        self._add_rows(block)

    def add_burst(self, burst: Burst) -> None:
        self.on_time_s += max(burst.stop_s - max(burst.start_s, self._on_until_s), 0)
        self._on_until_s = max(self._on_until_s, burst.stop_s)
        levels_db = self.reader.channels.take_highest_db()
        with self._lock:
            self._bursts.append(burst)
            self._burst_count += 1
            if burst.start_s >= self._marked_s:  # The search runs behind the marks.
                self._bursts_since_mark += 1
                for number, level_db in levels_db.items():
                    self._held_db[number] = max(level_db, self._held_db.get(number, level_db))

    def restart_hold(self, marked_s: float) -> None:
        """Hold the peaks of only those bursts that start from `marked_s`."""
        with self._lock:
            self._marked_s, self._held_db, self._bursts_since_mark = marked_s, {}, 0

    def snapshot(self, most_bursts: int = 20) -> Snapshot:
        with self._lock:
            bursts, burst_count = list(self._bursts), self._burst_count
            messages, message_count = tuple(self._messages), self._message_count
            since_mark, held_db = self._bursts_since_mark, dict(self._held_db)
            warnings = tuple(self._warnings)
        rate_hz = self.info.sample_rate_hz
        return Snapshot(
            elapsed_s=self.log.stop / rate_hz,
            burst_count=burst_count,
            bursts=tuple(bursts[-most_bursts:]),
            bursts_since_mark=since_mark,
            duty_cycle=self._rolling_duty(bursts),
            clipping=time.monotonic() - self._clipped_at_s < _CLIP_SHOWN_S,
            clipped_s=self.clipped_s,
            drops=self.log.count,
            dropped_s=self.log.samples / rate_hz,
            channels=self._channels(held_db),
            message_count=message_count,
            messages=messages,
            warnings=warnings,
            sinad_db=self.sinad_db,
        )

    def numbered_bursts(self) -> list[tuple[int, Burst]]:
        """The bursts still held, numbered from 1 at the start of the capture."""
        with self._lock:
            return list(enumerate(self._bursts, self._burst_count - len(self._bursts) + 1))

    def lines_since(self, count: int) -> tuple[int, list[list[int]]]:
        """The waterfall's count of lines, and the new ones: peak dB per 20 kHz in each bin."""
        with self._lock:
            new = min(max(self._line_count - count, 0), len(self._lines))
            return self._line_count, list(self._lines)[len(self._lines) - new :]

    def _add_rows(self, block: Block) -> None:
        grid = self.reader.grid
        whole = len(block.samples) // grid.row_samples * grid.row_samples
        self._rows.append(power_rows(block.samples[:whole], grid))
        if (self._line_count + 1) * LINE_S > block.stop / grid.sample_rate_hz:
            return
        rows, self._rows = np.concatenate(self._rows), []
        if len(rows):
            self._mean = rows.mean(axis=0)
            peak = rows.max(axis=0)[self._shown] * (REFERENCE_BANDWIDTH_HZ / grid.bin_hz)
            line = 10 * np.log10(peak + 1e-20) + self.reader.scale.offset_db
            with self._lock:
                self._lines.append(line.round().astype(int).tolist())
                self._line_count = int(block.stop / grid.sample_rate_hz / LINE_S)

    def _rolling_duty(self, bursts: list[Burst]) -> float:
        """On-time / time received, over the last DUTY_WINDOW_S. Overlaps count once."""
        rate_hz = self.info.sample_rate_hz
        stop_s = self.log.stop / rate_hz
        start_s = max(stop_s - DUTY_WINDOW_S, 0)
        on = merged((max(b.start_s, start_s), b.stop_s) for b in bursts if b.stop_s > start_s)
        lost_s = sum(
            min(drop.count / rate_hz, max((drop.global_index + drop.count) / rate_hz - start_s, 0))
            for drop in self.log.drops[-1000:]
        )
        return total_s(on) / max(stop_s - start_s - lost_s, 1e-9)

    def _channels(self, held_db: dict[int, float]) -> tuple[LiveChannel, ...]:
        if self._mean is None:
            return ()
        meter, scale, center_hz = (
            self.reader.channels,
            self.reader.scale,
            self.info.center_frequency_hz,
        )
        numbers, edges_hz = meter.raster(center_hz)
        now = np.diff(Spectrum(self._mean, self.reader.grid.bin_hz).below(edges_hz)).tolist()
        offsets_hz = ((edges_hz[1:] + edges_hz[:-1]) / 2).tolist()
        half_hz = self.reader.settings.channel_width_hz / 2
        return tuple(
            LiveChannel(
                offset_hz,
                center_hz and center_hz + offset_hz,
                scale.level_db(power),
                held_db.get(number),
            )
            for number, offset_hz, power in zip(numbers.tolist(), offsets_hz, now, strict=True)
            if self.band_hz[0] + half_hz <= offset_hz <= self.band_hz[1] - half_hz
        )
