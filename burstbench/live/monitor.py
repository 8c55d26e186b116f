"""`record` and `monitor`: live burst detection on a radio's samples, with optional recording."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from burstbench.analysis.analysis import Gap
from burstbench.analysis.burst_levels import AnalysisSettings, BurstReader
from burstbench.analysis.bursts import Burst
from burstbench.analysis.tagging import MarkedSpan
from burstbench.capture.course.gpsd import Gpsd, follow_gpsd
from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.positions import Fix, Position
from burstbench.capture.formats.sigmf_extension import between_drops
from burstbench.capture.live.burst_gate import BurstGate
from burstbench.capture.live.recorder import Recorder
from burstbench.capture.live.stream import LiveCapture
from burstbench.capture.radios.radio import Radio
from burstbench.capture.scan import Detection, scan
from burstbench.capture.source import Block
from burstbench.capture.warm_up import warm_up_compiler
from burstbench.errors import InputError
from burstbench.live.logbook import Logbook
from burstbench.live.state import KEPT_BURSTS, LiveState
from burstbench.result import Result
from burstbench.units import counted, format_seconds, require_between

if TYPE_CHECKING:
    from burstbench.evaluation.field.field import FieldResult

RADIO_CLIPPED = "The radio clipped, so some levels read too low. Lower --gain."


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """The settings of `record` and `monitor`. `margin_s` is kept on each side of a burst."""

    duration_s: float | None = None
    bursts_only: bool = False
    margin_s: float = 0.02
    span_hz: float = 480e3
    """Of the live channels and the waterfall."""
    notes: Mapping[str, str] = field(default_factory=dict)
    path: Mapping[str, float] = field(default_factory=dict)
    position: Position | Gpsd | None = None
    """Of the measuring antenna."""
    transmitter: Position | None = None

    def __post_init__(self) -> None:
        if self.duration_s is not None:
            require_between("The duration", self.duration_s, 0.01, 1e7, "s")
        require_between("The margin", self.margin_s, 0.01, 2, "s")
        require_between("The span", self.span_hz, 40e3, 200e6, "Hz")
        AnalysisSettings(**self.path)  # type: ignore[arg-type]
        if self.transmitter and not self.position:
            raise InputError("A distance needs both ends. Give --position beside --transmitter.")
        if self.transmitter and "distance_m" in self.path:
            raise InputError("Give either --distance or --transmitter, not both.")


@dataclass(frozen=True, kw_only=True)
class WatchResult(Result):
    """What `record` or `monitor` saw. `device` is the radio; levels are in `level_unit`."""

    device: str
    recording: str | None
    sample_rate_hz: float
    center_frequency_hz: float | None
    setup: dict[str, str]
    level_unit: str
    duration_s: float
    stored_s: float
    duty_cycle: float | None
    burst_count: int
    bursts: tuple[Burst, ...]
    """At most the last 5000."""
    clipped_s: float
    gaps: tuple[Gap, ...]
    ended: str
    failed: bool
    warnings: tuple[str, ...]
    field_audio: "FieldResult | None" = None
    started: str | None = None
    position: Position | None = None
    marks: tuple[MarkedSpan, ...] = ()


class Monitor:
    """One run of `record` or `monitor`.

    `state` may be read, and `capture` stopped, from other threads while `run` works.
    """

    def __init__(
        self,
        radio: Radio,
        frequency_hz: float | None,
        settings: MonitorSettings,
        detection: AnalysisSettings,
    ) -> None:
        self._settings = settings
        self._warnings: dict[str, None] = {}
        info = replace(
            radio.info,
            calibration=detection.loaded_calibration or radio.info.calibration,
            notes={**radio.info.notes, **settings.notes},
            path={**radio.info.path, **settings.path},
            course=CourseLog(
                fixes=(Fix(0.0, at),) if isinstance(at := settings.position, Position) else (),
                transmitter=settings.transmitter,
            ),
        )
        early: list[str] = []
        self._reader = BurstReader(info, detection, early.append)
        band_center_hz = 0.0
        if frequency_hz and info.center_frequency_hz:
            band_center_hz = frequency_hz - info.center_frequency_hz
        band_center_hz = band_center_hz if abs(band_center_hz) < info.sample_rate_hz / 2 else 0.0
        half_hz = settings.span_hz / 2
        self.state = LiveState(
            info, self._reader, (band_center_hz - half_hz, band_center_hz + half_hz)
        )
        for warning in early:
            self._warn(warning)
        warm_up_compiler()
        self._radio, self._searched_all = radio, True
        self.block_hook: Callable[[Block], None] = lambda block: None
        """Gets each block too. After an error it gets no more."""
        self.capture = LiveCapture(radio, info, settings.duration_s)
        self.logbook = Logbook(self.capture, self.state, self._warn)

    def record_to(self, stem: Path | None) -> None:
        """Record as SigMF, if `stem` is given. Call it last, so a mistake leaves no empty files."""
        if stem:
            info, kind = self.capture.info, self._radio.sample_type
            self.capture.recorder = Recorder(stem, info, kind, self._settings.bursts_only)

    def run(self) -> WatchResult:
        """Capture and detect until the duration is reached, or the capture is stopped or fails."""
        reader, settings, gate = self._reader, self._settings, None
        min_gap_s = reader.settings.min_gap_s
        if self.capture.recorder and settings.bursts_only:
            gate = BurstGate(reader.grid, settings.margin_s, min_gap_s, self.capture.keep)

        def on_block(block: Block) -> None:
            if gate:
                gate.add(block)
            self.logbook.follow_clock()
            self.state.add_block(block)
            try:
                self.block_hook(block)
            except Exception as error:
                self.block_hook = lambda block: None
                self._survive(error, "The audio")

        gpsd = settings.position if isinstance(settings.position, Gpsd) else None
        located = follow_gpsd(gpsd, self.logbook.see_gps) if gpsd else nullcontext()
        with self.capture as source, located:
            on_activity = gate.on_activity if gate else None
            events = scan(
                source, self._warn, min_gap_s, on_block, live=True, on_activity=on_activity
            )
            try:
                for event in events:
                    if isinstance(event, Detection) and (burst := reader.read(event)):
                        self.state.add_burst(burst)
            except Exception as error:
                self._searched_all = False
                self._survive(error, "The live search")
                if gate:
                    gate.open()
                for block in source.blocks(self._warn):
                    on_block(block)
            if gate:
                gate.finish()
        return self._result()

    def _survive(self, error: Exception, part: str) -> None:
        """A recording cannot be repeated, so it outlives a fault in what runs beside it."""
        if self.capture.recorder:
            self._warn(f"{part} has stopped, but the IQ recording goes on. {error}")
        elif isinstance(error, InputError):
            self.capture.stop(str(error), failed=True)
        else:
            raise error

    def _warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings[message] = None
            self.state.warn(message)

    def _result(self) -> WatchResult:
        state, recorder, info, ending = (
            self.state,
            self.capture.recorder,
            self.capture.info,
            self.capture.ending,
        )
        assert ending is not None
        rate_hz, last = info.sample_rate_hz, state.snapshot(KEPT_BURSTS)
        log = recorder.log if recorder else state.log
        warnings = list(self._warnings)
        if last.clipped_s:
            warnings.append(RADIO_CLIPPED)
        if log.count:
            estimated = any(drop.estimated for drop in log.drops)
            warnings.append(
                f"{format_seconds(log.samples / rate_hz)} lost in {counted(log.count, 'gap')}"
                + (", as estimated from the clock." if estimated else ".")
            )
        if state.log.samples > log.samples:
            warnings.append("The live search fell behind and missed some of what was recorded.")
        searched_s = (last.elapsed_s - last.dropped_s) * self._searched_all
        duration_s = round(max(log.stop, state.log.stop) / rate_hz, 6)
        recorded = [(a / rate_hz, b / rate_hz) for a, b in between_drops(log.drops, log.stop)]
        return WatchResult(
            device=info.name,
            recording=str(recorder.meta_path) if recorder and recorder.stored else None,
            sample_rate_hz=rate_hz,
            center_frequency_hz=info.center_frequency_hz,
            setup=info.setup,
            level_unit=self._reader.scale.unit,
            duration_s=duration_s,
            stored_s=round(recorder.stored / rate_hz, 6) if recorder else 0.0,
            duty_cycle=round(state.on_time_s / searched_s, 8) if searched_s else None,
            burst_count=last.burst_count,
            bursts=last.bursts,
            clipped_s=round(last.clipped_s, 3),
            gaps=tuple(
                Gap(round(drop.global_index / rate_hz, 6), round(drop.count / rate_hz, 6))
                for drop in log.drops
            ),
            ended=ending.why,
            failed=ending.failed,
            warnings=tuple(warnings),
            started=self.logbook.log.clock(0),
            position=self.logbook.log.position,
            marks=self._reader.tagger.spans(recorded) if recorded else (),
        )
