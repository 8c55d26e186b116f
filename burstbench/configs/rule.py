"""The rule file: limits on power, bandwidth, emissions and timing. See docs/rule-files.md."""

import os
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered, Seconds, load

Where = Annotated[Literal["eirp", "erp", "port", "field"], Lowered]
Width = Annotated[Literal["99%", "-20db"], Lowered]
_Hz = Annotated[Hertz, Field(gt=0, le=1e12)]
_Time = Annotated[Seconds, Field(gt=0, le=1e6)]
_Level = Annotated[Decibels, Field(ge=-200, le=200)]
_Positive = Annotated[float, Field(gt=0, le=1e9)]
FieldCurve = Annotated[tuple[tuple[_Hz, _Positive], ...], Field(min_length=1)]


def _one_of(limit: object, *keys: str) -> None:
    values = [getattr(limit, key) for key in keys]
    if sum(value is not None and value is not False for value in values) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")


def _rising(*edges_hz: float) -> None:
    if any(low >= high for low, high in zip(edges_hz, edges_hz[1:], strict=False)):
        raise ValueError("frequencies must rise")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class AnyLimit:
    """The keys that every kind of limit has."""

    name: str | None = None
    mode: Annotated[str | None, Lowered] = None
    """It only applies in this mode."""
    above_hz: Hertz = 0.0
    """It only applies to a device with a burst on a channel that reaches above this."""
    below_hz: _Hz | None = None
    """It only applies to a device with a burst below this."""
    clause: str = ""
    """Where the source states it."""


@dataclass(frozen=True, config=STRICT, kw_only=True)
class BandLimit(AnyLimit):
    """The emission's 99% or -20 dB bandwidth must lie inside a band."""

    kind: Literal["band"]
    band_hz: tuple[_Hz, _Hz] | None = None
    """None is the burst's own channel."""
    width: Width = "99%"

    def __post_init__(self) -> None:
        _rising(*self.band_hz or ())


@dataclass(frozen=True, config=STRICT, kw_only=True)
class HighestChannel(AnyLimit):
    """The centre of the highest channel that the device may use."""

    kind: Literal["highest_channel"]
    max_hz: _Hz


@dataclass(frozen=True, config=STRICT, kw_only=True)
class BandwidthLimit(AnyLimit):
    """The widest that the 99% or -20 dB bandwidth may be."""

    kind: Literal["bandwidth"]
    max_hz: _Hz | None = None
    max_percent: _Positive | None = None
    """Of the carrier. With neither, the limit is the channel's width."""
    width: Width = "99%"

    def __post_init__(self) -> None:
        if self.max_hz and self.max_percent:
            _one_of(self, "max_hz", "max_percent")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class FrequencyError(AnyLimit):
    """The carrier's frequency tolerance, in ppm."""

    kind: Literal["frequency_error"]
    max_ppm: _Positive
    nominal_hz: _Hz | None = None
    """None is the channel's centre."""
    waiver: str | None = None
    """Why a device on one channel may be let off."""


@dataclass(frozen=True, config=STRICT, kw_only=True)
class LevelLimit(AnyLimit):
    """A limit on EIRP, ERP, conducted power or field strength, and how the level is averaged."""

    at: Where = "eirp"
    max_uv_per_m: FieldCurve | None = None
    """At 3 m, linear between these frequencies."""
    extra_db: _Level = 0.0
    averaging: Annotated[Literal["burst", "100ms", "peak"], Lowered] = "burst"
    """The quantity: the mean in the burst, the mean over 100 ms, or the peak envelope."""
    or_peak: bool = False
    """The rule may mean the peak envelope instead, so a verdict must hold for both."""

    def __post_init__(self) -> None:
        if self.or_peak and (self.averaging != "burst" or isinstance(self, ReceiverEmissions)):
            raise ValueError('or_peak is for a transmitter\'s limit with averaging = "burst"')
        _rising(*(point[0] for point in self.max_uv_per_m or ()))
        if (self.at == "field") != bool(self.max_uv_per_m):
            raise ValueError('max_uv_per_m and at = "field" go together')


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PowerLimit(LevelLimit):
    """A limit on the fundamental's power, power density or field strength."""

    kind: Literal["power"]
    max_dbm: _Level | None = None
    per_hz: _Hz | None = None
    """For a limit on the density: the power in the strongest band of this width."""
    wider_than_hz: _Hz | None = None
    """A burst whose 99% bandwidth is no more than this is spared."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_of(self, "max_dbm", "max_uv_per_m")
        if self.averaging != "burst" and (self.per_hz or self.wider_than_hz):
            raise ValueError('per_hz and wider_than_hz need averaging = "burst"')


@dataclass(frozen=True, config=STRICT, kw_only=True)
class AdjacentChannel(AnyLimit):
    """A limit on the power that leaks into the adjacent channel."""

    kind: Literal["adjacent_channel"]
    max_dbm: _Level
    at: Annotated[Literal["eirp", "erp", "port"], Lowered] = "port"


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Step:
    """A part of a mask, from the step before it."""

    to_hz: _Hz = 1e12
    max_dbm: _Level | None = None
    per_hz: Annotated[Hertz, Field(ge=1e3, le=1e8)]
    general_uv_per_m: _Positive | None = None
    """A field strength that any device may reach here, and the limit in a restricted band."""


@dataclass(frozen=True, config=STRICT, kw_only=True)
class MaskLimit(LevelLimit):
    """An emission mask: limits in steps of frequency, each with its reference bandwidth."""

    from_hz: Annotated[Hertz, Field(ge=0)] = 0.0
    mask: Annotated[tuple[Step, ...], Field(min_length=1, max_length=100)]
    search_from_hz: _Hz | None = None
    search_to_hz: _Hz | None = None
    search_to_harmonic: Annotated[int, Field(ge=2, le=20)] | None = None
    """These three give the range that must be tested for a pass, where the mask has no end."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _rising(self.from_hz, *(step.to_hz for step in self.mask))
        _rising(self.search_from_hz or self.from_hz, self.search_to_hz or self.mask[-1].to_hz)
        if any((step.max_dbm is None) == (self.max_uv_per_m is None) for step in self.mask):
            raise ValueError("give either max_dbm in each step of the mask, or max_uv_per_m")
        if self.at != "field" and any(step.general_uv_per_m for step in self.mask):
            raise ValueError('general_uv_per_m needs at = "field"')


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ReceiverEmissions(MaskLimit):
    """A mask for the device's emissions while it receives, in its own band too."""

    kind: Literal["receiver"]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class UnwantedEmissions(MaskLimit):
    """A mask for the transmitter's unwanted (out-of-band and spurious) emissions."""

    kind: Literal["unwanted"]
    restricted_hz: Annotated[tuple[tuple[_Hz, _Hz], ...], Field(max_length=200)] = ()
    """Bands in which only the general limit holds, for the carrier too."""
    outside_hz: tuple[_Hz, _Hz] | None = None
    outside_band: bool = False
    """It holds outside the band limit of the chosen mode."""
    outside_percent: _Positive | None = None
    beyond_channel_hz: Annotated[Hertz, Field(ge=0)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_of(self, "outside_hz", "outside_band", "outside_percent", "beyond_channel_hz")
        _rising(*self.outside_hz or ())
        _rising(*(edge_hz for band_hz in self.restricted_hz for edge_hz in band_hz))
        if self.restricted_hz and not all(step.general_uv_per_m for step in self.mask):
            raise ValueError("restricted_hz needs general_uv_per_m in each step of the mask")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class TimingLimit(AnyLimit):
    """The longest transmission, and the shortest pause after it."""

    kind: Literal["timing"]
    max_on_s: _Time
    min_pause_s: Annotated[Seconds, Field(ge=1e-3, le=1e6)] | None = None
    pause_times_on: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    no_pause_after_s: Annotated[Seconds, Field(ge=0)] = 0.0
    """A transmission that is no longer than this needs no pause."""
    no_pause_hourly_s: _Time | None = None
    """That holds only for a device that sends no more than this in an hour."""
    retries: bool = True
    """A gap shorter than the pause is allowed, and the transmission's time runs on across it."""


@dataclass(frozen=True, config=STRICT, kw_only=True)
class HourlyLimit(AnyLimit):
    """A duty cycle limit: the most time on the air in an hour."""

    kind: Literal["hourly"]
    max_s: _Time
    per: Annotated[Literal["device", "channel"], Lowered] = "device"


@dataclass(frozen=True, config=STRICT, kw_only=True)
class NotPeriodic(AnyLimit):
    """The device may not send at regular intervals."""

    kind: Literal["not_periodic"]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class CarrierSense(AnyLimit):
    """Listen before talk: the threshold, and the time for which the device must listen."""

    kind: Literal["carrier_sense"]
    threshold_dbm: _Level
    sense_s: _Time


Limit = (
    BandLimit
    | HighestChannel
    | BandwidthLimit
    | FrequencyError
    | PowerLimit
    | AdjacentChannel
    | UnwantedEmissions
    | ReceiverEmissions
    | TimingLimit
    | HourlyLimit
    | NotPeriodic
    | CarrierSense
)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Channels:
    """The channel plan."""

    width_hz: Annotated[Hertz, Field(ge=5e3, le=2e7)]
    runs_hz: Annotated[tuple[tuple[_Hz, _Hz], ...], Field(min_length=1, max_length=1000)]
    """The first and last centre of each run of adjacent channels."""
    most_bonded: Annotated[int, Field(ge=1, le=100)] = 1

    def __post_init__(self) -> None:
        if any(last < first for first, last in self.runs_hz):
            raise ValueError("each of runs_hz must have its lower centre first")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Rule:
    """One regulation for a transmitter: its limits, channel plan and source."""

    name: str
    source: str = ""
    source_date: Annotated[str, BeforeValidator(str)] = ""
    own_text_read: bool | None = None
    """False if the limits are from a summary of the rule. None if that is not stated."""
    unverified: tuple[str, ...] = ()
    """What was not checked against the text that sets it."""
    modes: Annotated[dict[str, str], Field(default_factory=dict)]
    """Kinds of device, with the default first."""
    not_checked: tuple[str, ...] = ()
    channels: Channels | None = None
    limits: Annotated[
        tuple[Annotated[Limit, Field(discriminator="kind")], ...],
        Field(min_length=1, max_length=200),
    ]

    def __post_init__(self) -> None:
        for limit in self.limits:
            if limit.mode is not None and limit.mode not in self.modes:
                raise ValueError(f"the mode {limit.mode!r} is not listed under [modes]")
            if self.channels is None and _needs_channels(limit):
                raise ValueError(
                    f"this {limit.kind} limit needs a figure of its own, or [channels]"
                )
        for mode in self.modes or [None]:
            limits_in_mode(self, mode)


def limits_in_mode(rule: Rule, mode: str | None) -> list[Limit]:
    """The limits that hold in this mode, with its band in place of `outside_band`."""
    limits = [limit for limit in rule.limits if limit.mode in (None, mode)]
    bands_hz = [x.band_hz for x in limits if isinstance(x, BandLimit) and x.band_hz]
    for at, limit in enumerate(limits):
        if isinstance(limit, UnwantedEmissions) and limit.outside_band:
            if len(bands_hz) != 1:
                raise ValueError("outside_band needs one band limit with band_hz in each mode")
            limits[at] = replace(limit, outside_band=False, outside_hz=bands_hz[0])
    return limits


def _needs_channels(limit: Limit) -> bool:
    match limit:
        case BandLimit(band_hz=None) | FrequencyError(nominal_hz=None) | HourlyLimit(per="channel"):
            return True
        case BandwidthLimit(max_hz=None, max_percent=None) | AdjacentChannel() | CarrierSense():
            return True
        case HighestChannel():
            return True
        case UnwantedEmissions():
            return limit.beyond_channel_hz is not None
    return False


def load_rule(rule: "Rule | str | os.PathLike[str]") -> Rule:
    """A preset by name, or a TOML file."""
    return rule if isinstance(rule, Rule) else load(Rule, rule, "rules")
