"""Runs the burst detector over an IQ source, restarting it after each gap and retune."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass

from burstbench.capture.filler import without_filler
from burstbench.capture.sample_buffer import SpillingSampleBuffer
from burstbench.capture.source import Block, IqSource, Warn
from burstbench.dsp.detect.background import Background, SteadySignal
from burstbench.dsp.detect.detector import DEFAULT_MIN_GAP_S, Detector
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.spectrogram import Grid, grid_for
from burstbench.dsp.detect.tracker import OnActivity
from burstbench.dsp.samples import SampleRun
from burstbench.threads import cores

_MOST_THREADS = 3


@dataclass(frozen=True)
class Detection:
    """A detected burst. Its span, and `run`, count samples from `origin`.

    The samples can be read until the next event.
    """

    measured: BurstMeasurement
    origin: int
    center_frequency_hz: float | None
    run: SampleRun


@dataclass(frozen=True)
class RunEnded:
    """The end of a run of contiguous samples, from index `start` to `stop`."""

    start: int
    stop: int
    center_frequency_hz: float | None


@dataclass(frozen=True)
class TuningEnded:
    """The end of all runs at one centre frequency, with their noise floor and steady carriers."""

    center_frequency_hz: float | None
    background: Background
    carriers: list[SteadySignal]


Event = Detection | RunEnded | TuningEnded


def scan(
    source: IqSource,
    warn: Warn,
    min_gap_s: float = DEFAULT_MIN_GAP_S,
    on_block: Callable[[Block], None] = lambda block: None,
    *,
    live: bool = False,
    on_activity: OnActivity | None = None,
    on_filler: Callable[[int, int], None] = lambda start, stop: None,
) -> Iterator[Event]:
    """Yield each burst, and the end of each run and tuning, as the source is read.

    `live` gives each burst as soon as it can, where otherwise threads would work ahead. Filler
    becomes a gap, except `live`: a driver reports its own drops, and nothing may wait.
    """
    grid = grid_for(source.info.sample_rate_hz)
    run: _Run | None = None
    blocks = source.blocks(warn)
    if not live:
        blocks = without_filler(blocks, grid.sample_rate_hz, on_filler)
    threads = 0 if live else min(cores() - 1, _MOST_THREADS)  # One core is left for Python.
    with ThreadPoolExecutor(threads) if threads else nullcontext() as executor:
        try:
            for block in blocks:
                on_block(block)
                background = None
                retuned = bool(run and block.center_frequency_hz != run.center_frequency_hz)
                if run and (retuned or block.index != run.stop):
                    yield from run.finish(end_tuning=retuned)
                    background, run = None if retuned else run.detector.background, None
                run = run or _Run(block, grid, min_gap_s, background, executor, on_activity)
                yield from run.found(run.detector.feed(block.samples))
            if run:
                yield from run.finish(end_tuning=True)
        finally:
            if run:
                run.history.close()


class _Run:
    def __init__(
        self,
        first: Block,
        grid: Grid,
        min_gap_s: float,
        background: Background | None,
        executor: Executor | None,
        on_activity: OnActivity | None,
    ) -> None:
        self.start = first.index
        self.center_frequency_hz = first.center_frequency_hz
        self.history = SpillingSampleBuffer()
        self.detector = Detector(
            grid, self.history, min_gap_s, first.index, background, executor, on_activity
        )

    @property
    def stop(self) -> int:
        return self.start + len(self.history)

    def found(self, bursts: Iterator[BurstMeasurement]) -> Iterator[Detection]:
        for measured in bursts:
            yield Detection(measured, self.start, self.center_frequency_hz, self.detector.run)

    def finish(self, end_tuning: bool) -> Iterator[Event]:
        yield from self.found(self.detector.finish())
        self.history.close()
        yield RunEnded(self.start, self.stop, self.center_frequency_hz)
        if end_tuning and (background := self.detector.background):
            yield TuningEnded(self.center_frequency_hz, background, background.finish(self.stop))
