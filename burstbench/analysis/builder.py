"""Builds an Analysis from the detector's output: bursts, carriers, gaps, noise floor and duty."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from burstbench.analysis import timing
from burstbench.analysis.bandwidth import SpectrumPools
from burstbench.analysis.burst_levels import AnalysisSettings, BurstReader
from burstbench.analysis.bursts import Burst, absolute_hz
from burstbench.analysis.corrections import IGNORED, apply_corrections, correction_warnings
from burstbench.analysis.corrections_file import Correction, has_corrections, read_corrections
from burstbench.analysis.emitter_grouping import group_bursts
from burstbench.analysis.emitters import describe_emitters
from burstbench.analysis.fine_spectrum import BurstTraces
from burstbench.analysis.grouping_doubts import doubt_warnings, with_doubts
from burstbench.analysis.main_emitter import emitter_numbers
from burstbench.analysis.result import Analysis, Artefact, Carrier, Gap, NoiseStep
from burstbench.analysis.warnings import (
    FEW_STEPS,
    analysis_warnings,
    short_duty_warnings,
    wide_rise_warnings,
)
from burstbench.capture.level_scale import check_frequency
from burstbench.capture.scan import Detection, Event, RunEnded, TuningEnded
from burstbench.capture.source import SourceInfo
from burstbench.dsp.detect.background import SteadySignal
from burstbench.dsp.detect.overview import Overview
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db
from burstbench.errors import InputError
from burstbench.units import format_seconds

_DC_WITHIN_HZ = 300.0


class AnalysisBuilder:
    """Collects the events of one scan. `result` then gives the Analysis."""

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
        self.wide_rises: list[NoiseStep] = []
        self.filler: list[timing.Interval] = []
        self.artefacts: dict[str, Artefact] = {}
        self.pools = SpectrumPools(self.grid)
        self.traces: BurstTraces | None = None
        self.floors: Counter[tuple[float, float]] = Counter()
        for start, stop in info.watched or ():
            self._add_run(RunEnded(start, stop, info.center_frequency_hz))
        self._corrections()  # A damaged file shows before the scan, and not after it.

    def _corrections(self) -> tuple[Correction, ...]:
        return read_corrections(self.info) if self.settings.corrections else ()

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def warn_of_input(self, message: str) -> None:
        """A warning that came from reading the file."""
        self.warnings[message] = self.input_warnings[message] = None

    def add(self, event: Event) -> None:
        if isinstance(event, Detection):
            span = event.measured.span
            if kind := event.measured.artefact:
                self._add_artefact(kind, event.origin + span.start, event.origin + span.stop)
            elif burst := self.reader.read(event):
                self.bursts.append(burst)
                self.pools.add(burst.identity, event.measured, event.center_frequency_hz)
                if self.traces:
                    self.traces.add(burst, event)
                if span.rounding > 1e-4 * event.measured.power:
                    self.warn(FEW_STEPS)
        elif isinstance(event, RunEnded):
            check_frequency(
                self.settings.loaded_calibration,
                event.center_frequency_hz,
                self.info.center_frequency_hz,
            )
            self.tunings[event.center_frequency_hz] = None
            if self.info.watched is None:
                self._add_run(event)
        else:
            self._add_background(event)

    def add_filler(self, start: int, stop: int) -> None:
        """Notes samples start..stop as one repeated value, which counts as a gap."""
        self.filler.append((start / self.info.sample_rate_hz, stop / self.info.sample_rate_hz))
        self._add_artefact("filler", start, stop)

    def _add_artefact(self, kind: Literal["filler", "dc", "spur"], start: int, stop: int) -> None:
        rate_hz = self.info.sample_rate_hz
        known = self.artefacts.get(kind, Artefact(kind, 0, round(start / rate_hz, 6), 0.0))
        total_s = round(known.duration_s + (stop - start) / rate_hz, 6)
        self.artefacts[kind] = replace(known, count=known.count + 1, duration_s=total_s)

    def _add_run(self, run: RunEnded) -> None:
        rate_hz = self.info.sample_rate_hz
        self.recorded.append((run.start / rate_hz, run.stop / rate_hz))
        self.channels.add_run(run)

    def _add_background(self, tuning: TuningEnded) -> None:
        self.channels.add_background(tuning)
        floor, rate_hz = tuning.background.floor, self.info.sample_rate_hz
        self.floors += floor.readings
        self.steps += [
            NoiseStep(round(step.at / rate_hz, 1), round(step.change_db, 1)) for step in floor.steps
        ]
        self.wide_rises += [
            NoiseStep(round(rise.start / rate_hz, 2), round(rise.change_db, 1))
            for rise in floor.wide_rises
        ]
        # The steady offset and its wander are one line. One that came and went is a signal.
        longest = max((carrier.stop - carrier.start for carrier in tuning.carriers), default=0)
        lasting = [
            c
            for c in tuning.carriers
            if abs(c.offset_hz) < _DC_WITHIN_HZ and c.stop - c.start >= 0.9 * longest
        ]
        self.carriers += [self._carrier(tuning, c) for c in tuning.carriers if c not in lasting]
        if lasting:
            start, stop = min(c.start for c in lasting), max(c.stop for c in lasting)
            line = SteadySignal(0.0, sum(c.power for c in lasting), start, stop)
            self.carriers.append(replace(self._carrier(tuning, line), kind="dc"))

    def _carrier(self, tuning: TuningEnded, signal: SteadySignal) -> Carrier:
        rate_hz = self.info.sample_rate_hz
        return Carrier(
            offset_hz := round(float(signal.offset_hz), -2) + 0.0,
            absolute_hz(tuning.center_frequency_hz, offset_hz),
            self.scale.level_db(signal.power),
            round(signal.start / rate_hz, 3),
            round((signal.stop - signal.start) / rate_hz, 3),
        )

    def result(self, overview: Overview | None) -> Analysis:
        """Groups the bursts into emitters and transmissions. Call it after the scan.

        Each call applies the corrections as their file then has them.
        """
        info, recorded = self.info, self.recorded
        if not self.floors:
            raise InputError(
                f"{info.name} holds no unbroken {format_seconds(self.grid.row_s)} of samples, "
                "too little to analyse. Record for longer."
            )
        self.bursts.sort(key=lambda burst: (burst.start_s, burst.peak_offset_hz))
        whole = math.isinf(info.course.until_s)
        span_s = (0.0, math.inf) if whole else (recorded[0][0], recorded[-1][1])
        grouping = group_bursts(self.bursts)
        applied = apply_corrections(grouping, self.bursts, self._corrections(), span_s)
        bursts, transmissions = timing.group_transmissions(
            self.bursts,
            emitter_numbers(self.bursts, grouping),
            recorded,
            self.settings.transmission_gap_s,
            self.settings.min_gap_s,
        )
        self.bursts = list(bursts)  # One copy: a long recording has very many.
        on = timing.merged((burst.start_s, burst.stop_s) for burst in bursts)
        recorded_s = timing.total_s(recorded)
        first_s = min([recorded[0][0], *(start_s for start_s, _ in self.filler[:1])])
        last_s = max([recorded[-1][1], *(stop_s for _, stop_s in self.filler[-1:])])
        gaps = [
            Gap(round(a[1], 6), round(b[0] - a[1], 6))
            for a, b in pairwise([(first_s, first_s), *recorded, (last_s, last_s)])
            if b[0] > a[1]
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
        emitters = describe_emitters(bursts, recorded, not info.triggered, self.pools)
        emitters = with_doubts(emitters, grouping)
        said = [*correction_warnings(applied, emitters)]
        said += [IGNORED] * (not self.settings.corrections and has_corrections(info))
        result = Analysis(
            path=info.name,
            sample_format=info.sample_format,
            sample_rate_hz=info.sample_rate_hz,
            center_frequency_hz=info.center_frequency_hz,
            ppm=info.ppm,
            synthetic=info.synthetic,
            setup=info.setup,
            duration_s=round(last_s - first_s, 6),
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
            warnings=(*said, *self.warnings),
            settings=self.settings,
            overview=overview,
            emitters=emitters,
            traces=self.traces.by_identity if self.traces else None,
            artefacts=tuple(self.artefacts.values()),
            started=info.course.clock(first_s),
            position=info.course.position,
            marks=self.reader.tagger.spans(recorded),
            corrections=applied,
            input_warnings=(*said, *self.input_warnings),
            duty_warnings=short_duty_warnings(info.triggered, bool(bursts), recorded_s),
        )
        more = [*analysis_warnings(result, info, self.reader.faint, len(self.tunings))]
        more += wide_rise_warnings(self.wide_rises, self.steps)
        more += doubt_warnings(emitters, bursts, info.sample_rate_hz)
        return replace(result, warnings=(*result.warnings, *more, *result.duty_warnings))


def _median(counts: list[tuple[tuple[float, float], int]]) -> tuple[float, float]:
    left = sum(count for _, count in counts) / 2
    return next(reading for reading, count in counts if (left := left - count) <= 0)
