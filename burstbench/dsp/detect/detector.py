"""The streaming burst detector, for one unbroken run of samples.

Samples become a spectrogram (spectrogram.py), in which transmitters are detected (tracker.py).
Each detection is then channelised and measured (extraction.py).
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np

from burstbench.dsp.detect.background import Background
from burstbench.dsp.detect.extraction import Extraction
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.spans import MARGIN_ROWS
from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.detect.tracker import OnActivity, Tracker
from burstbench.dsp.detect.warm_up import warm_up
from burstbench.dsp.samples import History, SampleRun, Samples
from burstbench.threads import started

DEFAULT_MIN_GAP_S = 5e-3
WARM_UP_S = 1.5
_BATCH_SAMPLES = 2**20
_BATCHES_AHEAD = 2


class Detector:
    """Feed it samples and iterate over what comes back; indices count from its first sample.

    `origin` is that sample's index in the whole recording, which the background goes by. A
    `background` from before a gap spares the warm-up. With an executor, the spectrogram and the
    measuring run on its threads, and results come a few blocks later.
    """

    def __init__(
        self,
        grid: Grid,
        history: History,
        min_gap_s: float = DEFAULT_MIN_GAP_S,
        origin: int = 0,
        background: Background | None = None,
        executor: Executor | None = None,
        on_activity: OnActivity | None = None,
    ) -> None:
        self.grid, self.background = grid, background
        self._history, self._origin, self._on_activity = history, origin, on_activity
        self._min_gap_s, self._gap_rows = min_gap_s, grid.rows(max(min_gap_s, DEFAULT_MIN_GAP_S))
        self._executor, self._lead = executor, _BATCHES_AHEAD if executor else 0
        self._tracker: Tracker | None = None
        self._transformed = 0
        self._ahead: deque[Future[np.ndarray]] = deque()
        self._measuring: deque[tuple[int, Extraction]] = deque()

    def feed(self, samples: Samples) -> Iterator[BurstMeasurement]:
        """Takes the next samples, and yields the bursts that are complete."""
        self._history.append(samples)
        if self.background or len(self._history) >= self._warm_up_samples:
            yield from self._advance(last=False)

    def finish(self) -> Iterator[BurstMeasurement]:
        """Yields the remaining bursts, at the end of the run."""
        if len(self._history) >= self.grid.row_samples:
            yield from self._advance(last=True)

    @property
    def run(self) -> SampleRun:
        """The samples so far. Those of a burst are there while it is being yielded."""
        dc = self.background.dc if self.background else 0
        return SampleRun(self._history.read, len(self._history), dc)

    @property
    def _warm_up_samples(self) -> int:
        return self.grid.rows(WARM_UP_S) * self.grid.row_samples

    def _new_tracker(self, last: bool) -> Tracker:
        history, sure = self._history, True
        if not self.background:
            length = min(len(history), self._warm_up_samples)
            level, dc, sure = warm_up(history.read, length, self.grid, whole=last)
            self.background = Background(self.grid, level, self._origin, dc)
        given = history, self._origin, self._gap_rows, self._on_activity
        return Tracker(self.background, sure, *given)

    def _advance(self, last: bool) -> Iterator[BurstMeasurement]:
        self._tracker = tracker = self._tracker or self._new_tracker(last)
        run, size = self.run, self.grid.row_samples
        available = run.length if last else run.length // size * size
        while self._transformed < available:
            stop = min(available, self._transformed + max(_BATCH_SAMPLES // size, 1) * size)
            job = partial(power_rows, run.stored(self._transformed, stop), self.grid, run.dc)
            self._transformed = stop
            self._ahead.append(started(job, self._executor))
            if len(self._ahead) > self._lead:
                yield from self._measured(tracker, self._ahead.popleft().result(), last=False)
        if last:
            rows = [np.empty((0, self.grid.bins), np.float32), *(r.result() for r in self._ahead)]
            yield from self._measured(tracker, np.concatenate(rows), last=True)

    def _measured(
        self, tracker: Tracker, rows: np.ndarray, last: bool
    ) -> Iterator[BurstMeasurement]:
        """Starts on the groups that these rows complete, and yields the bursts of earlier ones."""
        oldest_row, groups = tracker.oldest_row, tracker.take(rows, last)
        settings = self.grid, self._min_gap_s, self._gap_rows, self._executor
        self._measuring.append((oldest_row, Extraction(groups, self.run, *settings)))
        while len(self._measuring) > (0 if last else self._lead):
            yield from self._measuring.popleft()[1].bursts()
        oldest_row = self._measuring[0][0] if self._measuring else tracker.oldest_row
        self._history.forget_before((oldest_row - 2 * MARGIN_ROWS) * self.grid.row_samples)
