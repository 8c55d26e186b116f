"""The IQ source interface: blocks of samples, and metadata, from a file, a pipe or a radio."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from burstbench.capture.course.log import CourseLog
from burstbench.capture.course.marks import Mark
from burstbench.configs.calibration import Calibration
from burstbench.dsp.samples import Samples

MIN_RATE_HZ = 40e3
MAX_RATE_HZ = 200e6
IMAGE_SHARE = 10 ** (-25 / 10)  # The most of a signal that an SDR mirrors about its centre.
USABLE_SHARE = 0.9  # Beyond this share of its rate, an SDR's filter rolls off and aliases.
CORRECTIONS_ENDING = ".corrections.json"

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Block:
    """Contiguous IQ samples at one centre frequency."""

    index: int
    """Of the first sample, counting dropped ones too: a jump is a gap."""
    samples: Samples
    center_frequency_hz: float | None
    index_estimated: bool = False
    """The gap before this block was measured by the clock, and not counted."""
    filler_before: int = 0
    """How many samples just before it the file holds as NaN."""

    @property
    def stop(self) -> int:
        return self.index + len(self.samples)

    def follows(self, last: "Block | None") -> bool:
        """With no gap and no retune between them."""
        here = self.index, self.center_frequency_hz
        return last is not None and (last.stop, last.center_frequency_hz) == here

    def part(self, start: int, stop: int) -> "Block":
        """The samples from `start` to `stop`, which count as `index` does."""
        samples = self.samples[start - self.index : stop - self.index]
        return replace(self, index=start, samples=samples)


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """A recording's metadata on how it was made: radio, gain, calibration, path and notes."""

    triggered: bool = False
    """Saved because a burst arrived, so that its share of the time means nothing."""
    synthetic: bool = False
    dbm_offset_db: float | None = None
    """For files whose samples are volts."""
    device: str | None = None
    route: str | None = None
    """The driver that reached the radio: soapy, pyrtlsdr or rtl_tcp."""
    gains_db: Mapping[str, float] = field(default_factory=dict)
    ppm: float | None = None
    """The clock error that the centre frequency is already corrected for."""
    calibration: Calibration | None = None
    path: Mapping[str, float] = field(default_factory=dict)
    """Any of distance_m, antenna_gain_dbi and cable_loss_db."""
    notes: Mapping[str, str] = field(default_factory=dict)
    watched: tuple[tuple[int, int], ...] | None = None
    """If only bursts were stored: the stretches of sample indices that were searched for them."""
    course: CourseLog = CourseLog()

    @property
    def unmarked(self) -> Mark:
        """What holds before the first mark. Positions outrank a distance that was stored."""
        distance_m = None if self.course.locates_transmitter else self.path.get("distance_m")
        return Mark(0.0, self.notes.get("dut"), self.notes.get("point"), distance_m)

    @property
    def setup(self) -> dict[str, str]:
        """Radio, gain, notes and path as text for display."""
        setup = {"device": self.device, "route": self.route}
        setup |= {"gain": describe_gains(self.gains_db), **self.notes}
        setup |= {key: f"{value:g}" for key, value in self.path.items()}
        return {key: value for key, value in setup.items() if value}


@dataclass(frozen=True)
class SourceInfo(Provenance):
    """An IQ source's name, sample rate, first centre frequency and provenance."""

    name: str
    sample_rate_hz: float
    center_frequency_hz: float | None
    sample_format: str
    sample_count: int | None = None
    corrections_path: Path | None = field(default=None, repr=False, compare=False)
    """Where the user's corrections are, or would be, kept. None for what is no file."""


def describe_gains(gains_db: Mapping[str, float]) -> str:
    """As in "LNA 16 dB, VGA 20 dB"."""
    return ", ".join(f"{name} {gain:g} dB".strip() for name, gain in gains_db.items())


class IqSource(Protocol):
    """Anything that yields IQ: a file, a pipe, an array or a radio."""

    @property
    def info(self) -> SourceInfo: ...

    def blocks(self, warn: Warn) -> Iterator[Block]: ...
