"""`analyze`: the bursts, carriers, noise and duty of a recording."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from burstbench.capture.level_scale import check_frequency
from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.recordings import PathLike, as_source
from burstbench.capture.scan import Event, Found, RunEnded, TuningEnded, scan
from burstbench.capture.source import Block, Source, SourceInfo
from burstbench.dsp.detect.overview import Overview
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db
from burstbench.errors import InputError
from burstbench.evaluation.analysis import timing
from burstbench.evaluation.analysis.bursts import Burst, absolute_hz
from burstbench.evaluation.analysis.cautions import FEW_STEPS, cautions, duty_cautions
from burstbench.evaluation.analysis.detection import AnalysisSettings, BurstReader
from burstbench.evaluation.analysis.emitters import describe_emitters, number_by_emitter
from burstbench.evaluation.analysis.result import Analyses, Analysis, Carrier, Gap, NoiseStep
from burstbench.progress import Progress, no_progress
from burstbench.units import format_seconds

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

    >>> device = analyze("fob_433.92M_250k.cu8").emitters[0]  # doctest: +SKIP
    >>> device.center_frequency_hz, device.power_20khz_db, device.duty_cycle  # doctest: +SKIP
    """
    source, settings = as_source(recording), settings or AnalysisSettings()
    source, warnings = with_true_frequency(source, settings.ppm, settings.loaded_calibration)
    tally = _Tally(source.info, settings)
    tally.warnings.update(dict.fromkeys(warnings))
    overview = Overview(source.info.sample_rate_hz) if for_plot else None
    done = 0

    def on_block(block: Block) -> None:
        nonlocal done
        done += len(block.samples)
        progress("Finding bursts", done, source.info.sample_count)
        if overview:
            overview.add(block.index, block.samples)

    for event in scan(source, tally.warn_of_input, settings.min_gap_s, on_block):
        tally.add(event)
    progress("Finding bursts", done, done)
    return tally.result(overview)


class _Tally:
    """Turns the scan's events into an Analysis."""

    def __init__(self, info: SourceInfo, settings: AnalysisSettings) -> None:
        self.warnings: dict[str, None] = {}
        self.input_warnings: dict[str, None] = {}
        self.reader = reader = BurstReader(info, settings, self.warn)
        self.info, self.settings = info, reader.settings
        self.grid, self.scale, self.channels = reader.grid, reader.scale, reader.channels
        self.bursts: list[Burst] = []
        self.recorded: list[timing.Interval] = []
        self.tunings: dict[float | None, None] = {}
        self.carriers: list[Carrier] = []
        self.steps: list[NoiseStep] = []
        self.floors: Counter[tuple[float, float]] = Counter()

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def warn_of_input(self, message: str) -> None:
        self.warnings[message] = self.input_warnings[message] = None

    def add(self, event: Event) -> None:
        rate_hz = self.info.sample_rate_hz
        if isinstance(event, Found):
            if burst := self.reader.read(event):
                self.bursts.append(burst)
                if event.measured.rounding > 1e-4 * event.measured.power:
                    self.warn(FEW_STEPS)
        elif isinstance(event, RunEnded):
            check_frequency(self.settings.loaded_calibration, event.center_frequency_hz)
            self.tunings[event.center_frequency_hz] = None
            if self.info.watched is None:
                self._add_run(event)
        else:
            self._add_background(event, rate_hz)

    def _add_run(self, run: RunEnded) -> None:
        rate_hz = self.info.sample_rate_hz
        self.recorded.append((run.start / rate_hz, run.stop / rate_hz))
        self.channels.add_run(run)

    def _add_background(self, tuning: TuningEnded, rate_hz: float) -> None:
        self.channels.add_background(tuning)
        self.floors += tuning.background.floor_readings
        self.steps += [
            NoiseStep(round(step.at / rate_hz, 1), round(step.change_db, 1))
            for step in tuning.background.steps
        ]
        self.carriers += [
            Carrier(
                offset_hz := round(float(carrier.offset_hz), -2) + 0.0,
                absolute_hz(tuning.center_frequency_hz, offset_hz),
                self.scale.level_db(carrier.power),
                round(carrier.start / rate_hz, 3),
                round((carrier.stop - carrier.start) / rate_hz, 3),
            )
            for carrier in tuning.carriers
        ]

    def result(self, overview: Overview | None) -> Analysis:
        info, recorded = self.info, self.recorded
        for start, stop in info.watched or ():
            self._add_run(RunEnded(start, stop, info.center_frequency_hz))
        if not self.floors:
            raise InputError(
                f"{info.name} holds no unbroken {format_seconds(self.grid.row_s)} of samples, "
                "too little to analyse. Record for longer."
            )
        self.bursts.sort(key=lambda burst: (burst.start_s, burst.peak_offset_hz))
        bursts, transmissions = timing.group_transmissions(
            number_by_emitter(self.bursts), recorded, self.settings.transmission_gap_s
        )
        on = timing.merged((burst.start_s, burst.stop_s) for burst in bursts)
        recorded_s = timing.total_s(recorded)
        gaps = [
            Gap(round(a[1], 6), round(b[0] - a[1], 6)) for a, b in pairwise(recorded) if b[0] > a[1]
        ]
        snippet = "a triggered snippet shows only the moments around a burst"
        figures = {
            "duty_cycle": (None if info.triggered else timing.total_s(on) / recorded_s, snippet),
            "worst_hour_duty_cycle": (
                None if info.triggered else timing.worst_hour_duty(on, recorded),
                "no whole hour was recorded",
            ),
            "longest_burst_s": (max((b.duration_s for b in bursts), default=None), "no bursts"),
            "shortest_pause_s": (
                timing.shortest_pause_s(on, recorded),
                "no whole pause was recorded",
            ),
        }
        value = {key: figure and round(figure, 8) for key, (figure, _) in figures.items()}
        floor_db, floor_per_hz_db = _median(sorted(self.floors.items()))
        floor_20khz_db = self.scale.level_db(from_db(floor_per_hz_db) * REFERENCE_BANDWIDTH_HZ)
        result = Analysis(
            path=info.name,
            sample_format=info.sample_format,
            sample_rate_hz=info.sample_rate_hz,
            center_frequency_hz=info.center_frequency_hz,
            ppm=info.ppm,
            synthetic=info.synthetic,
            setup=info.setup,
            duration_s=round(recorded[-1][1] - recorded[0][0], 6),
            recorded_s=round(recorded_s, 6),
            level_unit=self.scale.unit,
            level_offset_db=self.scale.offset_db,
            level_uncertainty_db=self.scale.uncertainty_db,
            noise_floor_db=self.scale.level_db(from_db(floor_db)),
            noise_floor_20khz_db=floor_20khz_db,
            duty_cycle=value["duty_cycle"],
            worst_hour_duty_cycle=value["worst_hour_duty_cycle"],
            longest_burst_s=value["longest_burst_s"],
            shortest_pause_s=value["shortest_pause_s"],
            bursts=bursts,
            transmissions=transmissions,
            channels=self.channels.channels(bursts, info.center_frequency_hz, not info.triggered),
            carriers=tuple(sorted(self.carriers, key=lambda c: (c.start_s, c.offset_hz))),
            gaps=tuple(gaps),
            noise_steps=tuple(self.steps),
            withheld={key: why for key, (figure, why) in figures.items() if figure is None},
            warnings=tuple(self.warnings),
            settings=self.settings,
            overview=overview,
            emitters=describe_emitters(bursts, recorded, not info.triggered),
            started=info.course.clock(recorded[0][0]),
            position=info.course.position,
            marks=self.reader.placer.spans(recorded),
            input_warnings=tuple(self.input_warnings),
            duty_warnings=duty_cautions(info.triggered, bool(bursts), recorded_s),
        )
        more = cautions(result, info, self.reader.faint, len(self.tunings))
        return replace(result, warnings=(*result.warnings, *more, *result.duty_warnings))


def _median(counts: list[tuple[tuple[float, float], int]]) -> tuple[float, float]:
    left = sum(count for _, count in counts) / 2
    return next(reading for reading, count in counts if (left := left - count) <= 0)
