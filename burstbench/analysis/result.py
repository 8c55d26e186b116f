"""The result of `analyze`: Analysis, with its carriers, gaps, artefacts and noise steps."""

from dataclasses import dataclass, field
from typing import Literal

from burstbench.analysis import timing
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.bursts import Burst
from burstbench.analysis.channels import ChannelOccupancy
from burstbench.analysis.corrections import AppliedCorrection
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.tagging import MarkedSpan
from burstbench.capture.course.positions import Position
from burstbench.dsp.analyser import Traces
from burstbench.dsp.detect.overview import Overview
from burstbench.result import Result


@dataclass(frozen=True, slots=True)
class Carrier:
    """A signal that stays on. `kind` is "dc" at 0 Hz; a "carrier" is a spur or a station."""

    offset_hz: float
    frequency_hz: float | None
    power_db: float
    start_s: float
    duration_s: float
    kind: Literal["dc", "carrier"] = "carrier"


@dataclass(frozen=True, slots=True)
class Artefact:
    """Something that the radio or the recorder made, and that is therefore no burst.

    `kind` is "filler" (one value in place of samples), "dc" (the offset at 0 Hz, moving) or "spur"
    (a steady line, lifted by the gain). It came `count` times, first at `start_s`, and for
    `duration_s` in all.
    """

    kind: Literal["filler", "dc", "spur"]
    count: int
    start_s: float
    duration_s: float


@dataclass(frozen=True, slots=True)
class Gap:
    """A time for which the recording has no samples."""

    start_s: float
    duration_s: float


@dataclass(frozen=True, slots=True)
class NoiseStep:
    """A jump of the noise floor, as from an AGC."""

    time_s: float
    change_db: float


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """The emitters, bursts, carriers, noise and duty of one recording.

    Levels are in `level_unit`: "dBFS", where 0 is a full-scale complex sinusoid, or "dBm" at the
    radio's input. A figure that the recording cannot give is None, and `withheld` says why.

    Attributes:
        path, sample_format, sample_rate_hz, center_frequency_hz: the recording, as it was read.
        ppm: the clock error that the frequencies are corrected for. None if it is not known.
        synthetic, setup: what the recording says about how it was made.
        duration_s, recorded_s: its length with and without the gaps.
        level_offset_db: what was added to dBFS to give `level_unit`.
        level_uncertainty_db: the calibration's.
        noise_floor_db, noise_floor_20khz_db: in the whole band, and in 20 kHz.
        duty_cycle: the share of the recorded time in which any burst is on, from 0 to 1.
        worst_hour_duty_cycle: the same in the busiest sliding hour.
        longest_burst_s, shortest_pause_s: over all bursts.
        emitters: the bursts sorted by transmitter. The first is the main one, the device.
        bursts: in order of start. Burst numbers count these from 1.
        transmissions: the trains of frames of each emitter.
        channels: power and duty on a raster of `settings.channel_width_hz`.
        carriers: signals that stay on, which count as background.
        gaps, noise_steps: where samples are missing, and where the floor jumps.
        artefacts: what the radio or the recorder made, which is in no other figure.
        started, position: the first sample's clock time, and where the radio was, if known.
        marks: the parts of the recording that were marked with a device, a point or a note.
        corrections: what each of the user's corrections did to `emitters`, oldest first.
        warnings: what to know before trusting the numbers.
    """

    path: str
    sample_format: str
    sample_rate_hz: float
    center_frequency_hz: float | None
    ppm: float | None
    synthetic: bool
    setup: dict[str, str]
    duration_s: float
    recorded_s: float
    level_unit: str
    level_offset_db: float
    level_uncertainty_db: float | None
    noise_floor_db: float
    noise_floor_20khz_db: float
    duty_cycle: float | None
    worst_hour_duty_cycle: float | None
    longest_burst_s: float | None
    shortest_pause_s: float | None
    bursts: tuple[Burst, ...]
    transmissions: tuple[timing.Transmission, ...]
    channels: tuple[ChannelOccupancy, ...]
    carriers: tuple[Carrier, ...]
    gaps: tuple[Gap, ...]
    noise_steps: tuple[NoiseStep, ...]
    withheld: dict[str, str]
    warnings: tuple[str, ...]
    settings: AnalysisSettings
    overview: Overview | None = field(default=None, repr=False, compare=False)
    emitters: tuple[Emitter, ...] = ()
    artefacts: tuple[Artefact, ...] = ()
    started: str | None = None
    position: Position | None = None
    marks: tuple[MarkedSpan, ...] = ()
    corrections: tuple[AppliedCorrection, ...] = ()
    input_warnings: tuple[str, ...] = field(default=(), repr=False)
    """Those of `warnings` that came from reading the file, and its corrections."""
    duty_warnings: tuple[str, ...] = field(default=(), repr=False)
    """Those that concern the duty alone."""
    traces: dict[tuple[float, float], Traces] | None = field(
        default=None, repr=False, compare=False
    )
    """For a plot: the fine spectra of some bursts, by `Burst.identity`."""


@dataclass(frozen=True)
class Analyses(Result):
    """Several recordings as one table. `skipped` says why others could not be read."""

    recordings: tuple[Analysis, ...]
    skipped: dict[str, str] = field(default_factory=dict)
