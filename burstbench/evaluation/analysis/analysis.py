"""`analyze`: the bursts, carriers, noise and duty of a recording."""

from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.recordings import PathLike, as_source
from burstbench.capture.scan import scan
from burstbench.capture.source import Block, Source
from burstbench.dsp.detect.overview import Overview
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.analysis.result import (
    Analyses,
    Analysis,
    Carrier,
    Gap,
)
from burstbench.evaluation.analysis.tally import Tally
from burstbench.progress import Progress, no_progress

__all__ = ["Analyses", "Analysis", "Carrier", "Gap", "analyze"]


def analyze(
    recording: Source | PathLike,
    settings: AnalysisSettings | None = None,
    *,
    for_plot: bool = False,
    progress: Progress = no_progress,
) -> Analysis:
    """Find and measure a recording's bursts, and sort them into emitters.

    `recording` is a path, or what `open_recording` or `from_samples` returns. It is read once, in
    bounded memory. A burst is where 8 ms of some 10 kHz stands 4 dB over the background there.
    `for_plot` also keeps a spectrogram, which takes longer.

    >>> from burstbench.data import packaged_recordings
    >>> device = analyze(packaged_recordings()[0]).emitters[0]
    >>> device.modulation, len(device.burst_numbers)
    ('fsk', 3)
    """
    source, settings = as_source(recording), settings or AnalysisSettings()
    source, warnings = with_true_frequency(source, settings.ppm, settings.loaded_calibration)
    tally = Tally(source.info, settings)
    tally.warnings.update(dict.fromkeys(warnings))
    overview = Overview(source.info.sample_rate_hz) if for_plot else None
    done = 0

    def on_block(block: Block) -> None:
        nonlocal done
        done += len(block.samples)
        progress("Finding bursts", done, source.info.sample_count)
        if overview:
            overview.add(block.index, block.samples)

    def on_filler(start: int, stop: int) -> None:
        tally.add_filler(start, stop)
        if overview:
            overview.start_at(start)

    events = scan(source, tally.warn_of_input, settings.min_gap_s, on_block, on_filler=on_filler)
    for event in events:
        tally.add(event)
    progress("Finding bursts", done, done)
    return tally.result(overview)
