"""`analyze`: the bursts, carriers, noise and duty of a recording."""

import os
from collections.abc import Callable, Iterable
from typing import overload

from burstbench.analysis.builder import AnalysisBuilder
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.fine_spectrum import BurstTraces
from burstbench.analysis.result import Analyses, Analysis, Carrier, Gap
from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.recordings import PathLike, as_source, find_recordings
from burstbench.capture.scan import scan
from burstbench.capture.source import Block, IqSource
from burstbench.dsp.detect.overview import Overview
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress

__all__ = ["Analyses", "Analysis", "Carrier", "Gap", "analyze", "analyze_all"]
MOST_PLOTTED = 12
_PLOT_COLUMNS = 2048


@overload
def analyze(
    recording: IqSource,
    settings: AnalysisSettings | None = None,
    *,
    for_plot: bool = False,
    progress: Progress = no_progress,
) -> Analysis: ...
@overload
def analyze(
    recording: PathLike,
    settings: AnalysisSettings | None = None,
    *,
    for_plot: bool = False,
    progress: Progress = no_progress,
) -> Analysis | Analyses: ...
def analyze(
    recording: IqSource | PathLike,
    settings: AnalysisSettings | None = None,
    *,
    for_plot: bool = False,
    progress: Progress = no_progress,
) -> Analysis | Analyses:
    """Find and measure a recording's bursts, and sort them into emitters.

    `recording` is a path, or what `open_recording` or `from_samples` returns. It is read once, in
    bounded memory. A burst is where 8 ms of some 10 kHz stands 4 dB over the background there.
    `for_plot` also keeps a spectrogram and some fine spectra, which takes longer.

    For a folder, the result's `recordings` holds an Analysis of each IQ file in it, and `skipped`
    says by path why others could not be read. It is an InputError only if none can.

    >>> from burstbench.data import packaged_recordings
    >>> device = analyze(packaged_recordings()[0]).emitters[0]
    >>> device.modulation, len(device.burst_numbers)
    ('fsk', 3)
    """
    if isinstance(recording, str | os.PathLike) and os.path.isdir(recording):
        return analyze_all([recording], settings, for_plot=for_plot, progress=progress)
    source, builder = prepare(as_source(recording), settings or AnalysisSettings())
    overview = Overview(source.info.sample_rate_hz, _PLOT_COLUMNS) if for_plot else None
    builder.traces = BurstTraces(source.info.sample_rate_hz) if for_plot else None
    done = 0

    def on_block(block: Block) -> None:
        nonlocal done
        done += len(block.samples)
        progress("Finding bursts", done, source.info.sample_count)
        if overview:
            overview.add(block.index, block.samples)

    def on_filler(start: int, stop: int) -> None:
        builder.add_filler(start, stop)
        if overview:
            overview.start_at(start)

    min_gap_s = builder.settings.min_gap_s
    for event in scan(source, builder.warn_of_input, min_gap_s, on_block, on_filler=on_filler):
        builder.add(event)
    progress("Finding bursts", done, done)
    return builder.result(overview)


def prepare(source: IqSource, settings: AnalysisSettings) -> tuple[IqSource, AnalysisBuilder]:
    """The source at its true frequency, and the builder that takes the events of its scan."""
    source, warnings = with_true_frequency(source, settings.ppm, settings.loaded_calibration)
    builder = AnalysisBuilder(source.info, settings)
    builder.warnings.update(dict.fromkeys(warnings))
    return source, builder


def analyze_all(
    given: Iterable[PathLike],
    settings: AnalysisSettings | None = None,
    *,
    for_plot: bool = False,
    progress: Progress = no_progress,
    opened: Callable[[str], IqSource] = as_source,
) -> Analyses:
    """Files and folders. Only the first MOST_PLOTTED keep a spectrogram, which bounds memory."""
    paths, skipped = find_recordings(given), {}
    analyses: list[Analysis] = []
    for path in paths:
        plotted = for_plot and len(analyses) < MOST_PLOTTED
        try:
            analyses.append(analyze(opened(path), settings, for_plot=plotted, progress=progress))
        except InputError as error:
            skipped[path] = str(error)
    if not analyses:
        raise InputError(skipped[paths[0]])
    return Analyses(tuple(analyses), skipped)
