"""One opened recording: its samples, the scan that finds its bursts, and the latest analysis."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from burstbench.analysis.analysis import prepare
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.bursts import Burst
from burstbench.analysis.result import Analysis
from burstbench.analysis.timing import Interval, merged
from burstbench.capture.formats.layout import Recording
from burstbench.capture.ppm import true_hz
from burstbench.capture.random_access import RandomAccess
from burstbench.capture.scan import scan
from burstbench.capture.source import Block
from burstbench.compliance.check import applicable_limits
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.configs.rule import Rule, load_rule
from burstbench.dsp.detect.overview import Overview, overview_grid
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress
from burstbench.viewer.burst_index import BurstIndex

_HELD_CELLS = 2**23


class _Stopped(Exception):
    pass


class Session:
    """Bad input that shows at the start is an InputError here. `scan` then finds the bursts.

    Attributes:
        recording, settings: as they were given. `info` has the frequency corrected for ppm.
        flags: the words on the command line that gave those two, such as ("--rate", "250k").
        receiver, out: the first victim, as a preset or a file, and the folder for reports.
        scale: the level unit, and its offset from dBFS.
        start_s, stop_s: the recording's ends, on the clock of the bursts.
        progress: the share that has been scanned, from 0 to 1.
        analysis: None until the scan is done.
        error: why the scan ended early, if it did.
        rule, check_settings: for the mask over the spectrum, if `set_rule` gave one.
        revision: rises whenever `analysis` changes.
    """

    def __init__(
        self,
        recording: Recording,
        settings: AnalysisSettings | None = None,
        flags: Sequence[str] = (),
        progress: Progress = no_progress,
        *,
        receiver: str = DEFAULT_RECEIVER,
        out: Path | None = None,
    ) -> None:
        self.recording, self.flags = recording, tuple(flags)
        self.receiver, self.out = receiver, out
        self.settings = settings or AnalysisSettings()
        self._source, self.builder = prepare(recording, self.settings)
        self.info, self.scale = self._source.info, self.builder.scale
        next(recording.blocks(self.builder.warn_of_input))  # Refuses most that is not IQ.
        self.samples = RandomAccess(recording, progress)
        held = [(stretch.start, stretch.stop) for stretch in self.samples.stretches]
        held += self.info.watched or ()
        start, stop = min(a for a, _ in held), max(b for _, b in held)
        rate_hz = self.info.sample_rate_hz
        self.start_s, self.stop_s = start / rate_hz, stop / rate_hz
        self.peaks = Overview(rate_hz, _HELD_CELLS // overview_grid(rate_hz).bins, (start, stop))
        self.burst_index = BurstIndex(rate_hz, self.samples.read)
        self.scanned_s = self.start_s
        self.analysis: Analysis | None = None
        self.error: str | None = None
        self.revision = 0
        self.rule: Rule | None = None
        self.check_settings = CheckSettings()
        self._regrouping, self._turn = threading.RLock(), threading.Condition()
        self._waiting = 0

    @property
    def progress(self) -> float:
        return (self.scanned_s - self.start_s) / (self.stop_s - self.start_s)

    @property
    def bursts(self) -> Sequence[Burst]:
        """The analysis's, or else those found so far, which have no emitter yet."""
        return self.analysis.bursts if self.analysis else tuple(self.builder.bursts)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.analysis.warnings if self.analysis else tuple(self.builder.warnings)

    def set_rule(self, rule: Rule | str, settings: CheckSettings) -> None:
        self.rule, self.check_settings = load_rule(rule), settings
        applicable_limits(self.rule, settings)  # Refuses a mode that the rule lacks.

    def read(self, start_s: float, stop_s: float) -> np.ndarray:
        """Complex samples, 1 at full scale, with zeros in the `gaps` and beyond the ends."""
        iq = self.read_with_nan(self.index(start_s), self.index(stop_s))
        iq[np.isnan(iq)] = 0
        return iq

    def read_with_nan(self, start: int, stop: int) -> np.ndarray:
        """By sample index, and with NaN where nothing was recorded."""
        iq = self.samples.read(start, stop)
        for first_s, last_s in self.builder.filler:
            iq[max(self.index(first_s) - start, 0) : max(self.index(last_s) - start, 0)] = np.nan
        return iq

    def index(self, time_s: float) -> int:
        return round(time_s * self.info.sample_rate_hz)

    def gaps(self, start_s: float, stop_s: float) -> list[Interval]:
        """The parts of this time for which the file has no samples, or only filler."""
        start, stop, rate_hz = self.index(start_s), self.index(stop_s), self.info.sample_rate_hz
        edges = [start, *(e for s in self.samples.within(start, stop) for e in (s.start, s.stop))]
        missing = zip(edges[::2], [*edges[1::2], stop], strict=True)
        found = [(a / rate_hz, b / rate_hz) for a, b in missing if a < b] + self.builder.filler
        return merged(
            (max(a, start_s), min(b, stop_s)) for a, b in found if a < stop_s and b > start_s
        )

    def tunings(self, start_s: float, stop_s: float) -> list[tuple[float, float | None]]:
        """Each centre frequency in this time, with the time from which it holds."""
        found: list[tuple[float, float | None]] = []
        ppm = (self.info.ppm or 0) - (self.recording.info.ppm or 0)
        start = self.index(start_s)
        for stretch in self.samples.within(start, max(self.index(stop_s), start + 1)):
            tuned_hz = stretch.center_frequency_hz
            tuned_hz = true_hz(tuned_hz, ppm) if tuned_hz and ppm else tuned_hz
            if not found or found[-1][1] != tuned_hz:
                found.append((max(stretch.start / self.info.sample_rate_hz, start_s), tuned_hz))
        return found

    def scan(self, stop: threading.Event | None = None) -> None:
        """Finds the bursts, unless `stop` is set first. A fault in the file goes into `error`."""
        builder = self.builder

        def on_block(block: Block) -> None:
            with self._turn:
                self._turn.wait_for(lambda: not self._waiting, timeout=1)
            if stop and stop.is_set():
                raise _Stopped
            # A file that is still being written may have grown since it was opened.
            room = max(self.index(self.stop_s) - block.index, 0)
            self.peaks.add(block.index, block.samples[:room])
            self.scanned_s = block.stop / self.info.sample_rate_hz

        warn, gap_s = builder.warn_of_input, self.settings.min_gap_s
        try:
            with suppress(_Stopped):
                for event in scan(
                    self._source, warn, gap_s, on_block, on_filler=builder.add_filler
                ):
                    builder.add(event)
                    self.burst_index.add(event)
                self.peaks.finish()
                self.scanned_s = self.stop_s
                self.regroup()
        except InputError as error:
            self.error = str(error)

    def regroup(self) -> None:
        """Builds the analysis from the finished scan again, with the corrections as they are."""
        with self._regrouping:
            self.analysis = self.builder.result(None)
            self.revision += 1

    @contextmanager
    def ahead_of_scan(self) -> Iterator[None]:
        """Holds the scan back, so that what the user waits for has the processor."""
        with self._turn:
            self._waiting += 1
        try:
            yield
        finally:
            with self._turn:
                self._waiting -= 1
                self._turn.notify_all()

    def close(self) -> None:
        self.samples.close()
        self.burst_index.close()
