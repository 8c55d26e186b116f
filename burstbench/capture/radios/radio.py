"""The Radio interface, and its tuning: frequency, LO offset, sample rate and gains."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from burstbench.capture.formats.layout import Recording
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.ppm import nominal_hz
from burstbench.capture.radios.drop_detection import Read, timed_blocks
from burstbench.capture.radios.rate_meter import RateMeter
from burstbench.capture.recordings import open_recording
from burstbench.capture.source import MAX_RATE_HZ, MIN_RATE_HZ, Block, SourceInfo
from burstbench.errors import InputError
from burstbench.units import format_hz, require_between

DEFAULT_FREQUENCY_HZ = 433.92e6
BLOCK_S = 0.02
WAIT_S = 0.1
_LO_OFFSET_HZ = 400e3
_MEASURED_HALF_HZ = 180e3


class RadioFault(InputError):
    """The radio is there and the settings are sound, but it does not work."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The settings asked of a radio. None takes the radio's default."""

    frequency_hz: float | None = None
    """The middle of the band to measure. The radio is tuned `lo_offset_hz` from it."""
    sample_rate_hz: float | None = None
    gains_db: Mapping[str, float] = field(default_factory=dict)
    lo_offset_hz: float | None = None
    ppm: float | None = None
    sample_format: str | None = None
    """Only for a file that plays the radio's part."""

    def __post_init__(self) -> None:
        if self.frequency_hz is not None:
            require_between("The frequency", self.frequency_hz, 1e5, 1e11, "Hz")
        if self.sample_rate_hz is not None:
            require_between("The sample rate", self.sample_rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, "S/s")
        require_between("The frequency error", self.ppm or 0, -500, 500, "ppm")

    def center_hz(self, rate_hz: float, warnings: list[str]) -> float:
        """The LO frequency. Offset tuning keeps the DC spike and image out of the measured band."""
        offset_hz = self.lo_offset_hz
        if offset_hz is None:
            offset_hz = -min(_LO_OFFSET_HZ, rate_hz / 4 // 20e3 * 20e3)
            if -offset_hz < _MEASURED_HALF_HZ:
                offset_hz = 0.0
                warnings.append(
                    f"{format_hz(rate_hz, 'S/s')} leaves no room to tune off-centre, so the DC "
                    "spike is in the measured band. Use --rate 1024k or more."
                )
        require_between("The LO offset", offset_hz, -0.45 * rate_hz, 0.45 * rate_hz, "Hz")
        return (self.frequency_hz or DEFAULT_FREQUENCY_HZ) + offset_hz

    def open_file(self, path: str, device: str | None = None) -> Recording:
        """A recording, for which these settings override what it says itself."""
        if self.lo_offset_hz is not None:
            raise InputError("A file cannot be tuned. Leave out --lo-offset.")
        return open_recording(
            path,
            sample_rate_hz=self.sample_rate_hz,
            center_frequency_hz=self.frequency_hz,
            sample_format=self.sample_format,
            device=device,
            gains_db=self.gains_db,
        )

    def request_hz(self, center_hz: float) -> int:
        """The frequency to ask the driver for, corrected for `ppm`."""
        return nominal_hz(center_hz, self.ppm or 0)


@dataclass(frozen=True)
class Radio:
    """An open receiver, ready to stream."""

    info: SourceInfo
    """The settings in force."""
    sample_type: SampleType
    blocks: Callable[[], Iterator[Block | None]]
    """Starts the stream. None comes at least every WAIT_S while there are no samples."""
    warnings: tuple[str, ...] = ()
    meter: RateMeter | None = None
    """Counts the samples of a real radio as they come."""
    gain_spans_db: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest figure that a self-test gives each gain element."""
    filter_hz: float | None = None
    """The whole width of its filter, if the driver tells."""


@dataclass(frozen=True)
class Gains:
    """For each gain element: the gain set, and the (lowest, highest) that a self-test tries."""

    in_force_db: Mapping[str, float]
    spans_db: Mapping[str, tuple[float, float]]


def streaming_radio(
    device: str,
    route: str,
    kind: SampleType,
    rate_hz: float,
    center_hz: float,
    gains: Gains,
    tuning: Tuning,
    reads: Callable[[], Iterator[Read]],
    warnings: list[str],
) -> Radio:
    """A Radio from a driver's `reads`, with drop detection and a sample-rate meter."""
    if tuning.sample_format:
        raise InputError(f"{device} has its own sample type. Leave out --format.")
    info = SourceInfo(
        device,
        rate_hz,
        center_hz,
        kind.name,
        device=device,
        route=route,
        gains_db=gains.in_force_db,
        ppm=tuning.ppm,
    )
    meter = RateMeter(rate_hz)

    def blocks() -> Iterator[Block | None]:
        return timed_blocks(reads(), kind, info, meter=meter)

    return Radio(info, kind, blocks, tuple(warnings), meter, gains.spans_db)


def named_gains(
    asked: Mapping[str, float], defaults: Mapping[str, float], device: str
) -> dict[str, float]:
    """Every element gets a figure, so that none is left as another program set it."""
    by_upper = {name.upper(): name for name in defaults}
    if "" in asked and (len(defaults) == 1 or "TUNER" in by_upper):
        asked = {"TUNER" if "TUNER" in by_upper else next(iter(defaults)): asked[""]}
    if unknown := [name for name in asked if name.upper() not in by_upper]:
        example = ",".join(f"{name}={gain:g}" for name, gain in defaults.items())
        # An overall gain is spread by the driver, which may switch the amplifier on.
        cause = f"no gain called {unknown[0]}" if unknown[0] else "several gains"
        raise InputError(f"{device} has {cause}. Set them by name, as in --gain {example}.")
    return dict(defaults) | {by_upper[name.upper()]: gain for name, gain in asked.items()}
