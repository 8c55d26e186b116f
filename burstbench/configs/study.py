"""The study file: stations, and cases of interferer against victim. See docs/study-files.md."""

import os
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.lists import KeyPath, dotted, value_at, with_value, without_lists
from burstbench.configs.loader import (
    STRICT,
    Decibels,
    Hertz,
    Lowered,
    Metres,
    Seconds,
    Share,
    load,
    validated,
)
from burstbench.errors import InputError
from burstbench.units import parse_degrees

Model = Literal[
    "free-space",
    "extended-hata-urban",
    "extended-hata-suburban",
    "extended-hata-open",
    "hata-unclamped",
    "hata-srd-urban",
    "hata-srd-suburban",
    "hata-srd-open",
    "plane-earth",
]
Reflection = Literal["none", "ground", "structures"]
WantedAt = Literal["receiver", "antenna"]
MOST_TRIALS = 10_000_000
MOST_SWEPT_CASES = 500

_Level = Annotated[Decibels, Field(ge=-250, le=150)]
_Loss = Annotated[Decibels, Field(ge=0, le=200)]
_Width = Annotated[Hertz, Field(ge=1, le=1e10)]
_Frequency = Annotated[Hertz, Field(ge=1e6, le=1e11)]
_Distance = Annotated[Metres, Field(gt=0, le=1e7)]
_Count = Annotated[float, Field(gt=0, le=10_000)]
_Name = Annotated[str, Lowered]
_Degrees = Annotated[
    float, BeforeValidator(lambda value: parse_degrees(value) if isinstance(value, str) else value)
]
_Hyphened = BeforeValidator(
    lambda value: (
        "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value
    )
)
WANTED_KEYS = ("wanted_dbm", "wanted_spread_db", "wanted_at", "compare_wanted_at")
_CONTACT_KEYS = (*WANTED_KEYS, "channel_hz", "channels_hz", "duration_s")


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ChanceLoss:
    """An extra path loss that applies with this probability."""

    loss_db: _Loss
    probability: Annotated[Share, Field(ge=0, le=1)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class RepetitionShare:
    """How often a share of a population transmits, such as the cars that are parked."""

    name: str = ""
    share: Annotated[Share, Field(ge=0, le=1)]
    period_s: Annotated[Seconds, Field(ge=1e-3, le=1e7)] | None = None
    bursts_per_hour: Annotated[float, Field(ge=0, le=1e9)] | None = None

    def __post_init__(self) -> None:
        if (self.period_s is None) == (self.bursts_per_hour is None):
            raise ValueError("give either period_s or bursts_per_hour, which is 0 for silence")

    @property
    def per_hour(self) -> float:
        return 3600 / self.period_s if self.period_s else self.bursts_per_hour or 0.0


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Station:
    """An interferer's EIRP and deployment, or a victim's antenna and interference limit.

    With both sets of figures, it can be the interferer in one case and the victim in another.
    """

    height_m: Annotated[Metres, Field(ge=0.05, le=1e5)] | None = None

    eirp_dbm: _Level | None = None
    eirp_from: str | None = None
    eirp_per_hz: _Width | None = None
    emission_width_hz: _Width | None = None
    loss_db: _Loss = 0.0
    chance_losses: Annotated[tuple[ChanceLoss, ...], Field(max_length=20)] = ()
    average_losses: Annotated[Literal["no", "power", "db"], Lowered] = "no"
    count: _Count | None = None
    radius_m: _Distance | None = None
    density_per_km2: Annotated[float, Field(gt=0, le=1e9)] | None = None
    duty: Annotated[Share, Field(gt=0, le=1)] | None = None
    bursts_per_hour: Annotated[float, Field(gt=0, le=1e9)] | None = None
    burst_s: Annotated[Seconds, Field(gt=0, le=3600)] | None = None
    margin_sigmas: Annotated[float, Field(ge=0, le=10)] = 0.0

    limit_dbm: _Level | None = None
    limit_from: str | None = None
    limit_for: Annotated[Literal["sinad", "grade-4", "grade-3"], Lowered] | None = None
    offset_hz: Hertz | None = None
    limit_per_hz: _Width | None = None
    gain_dbi: Annotated[Decibels, Field(ge=-60, le=70)] | None = None
    feeder_loss_db: _Loss = 0.0
    pattern: str = "omni"
    protection_radius_m: _Distance = 1.0
    blocking_dbm: _Level | None = None

    recording: Annotated[int, Field(ge=1)] | None = None
    receiver: Annotated[int, Field(ge=1)] | None = None

    power_dbm: _Level | None = None
    unwanted_dbm: _Level | None = None
    unwanted_per_hz: _Width | None = None

    beamwidth_deg: Annotated[_Degrees, Field(ge=5, le=180)] | None = None
    vertical_beamwidth_deg: Annotated[_Degrees, Field(ge=0.5, le=120)] | None = None
    tilt_deg: Annotated[_Degrees, Field(gt=-90, lt=90)] | None = None
    tilt_type: Annotated[Literal["electrical", "mechanical"], Lowered] | None = None
    side_lobes: Annotated[Literal["peak", "average"], Lowered] | None = None
    front_to_back_db: Annotated[Decibels, Field(ge=3, le=80)] | None = None
    pointing_deg: Annotated[_Degrees, Field(ge=-360, le=360)] | None = None

    harm_from: str | None = None
    period_s: Annotated[Seconds, Field(ge=1e-3, le=1e7)] | None = None
    place: Annotated[Literal["area", "spot", "road", "car-park"], _Hyphened] | None = None
    distance_m: _Distance | None = None
    length_m: _Distance | None = None
    azimuth_deg: Annotated[_Degrees, Field(ge=-360, le=360)] | None = None
    devices: Annotated[int, Field(ge=1, le=10**9)] | None = None
    devices_per_vehicle: Annotated[int, Field(ge=1, le=100)] = 1
    devices_per_hour: Annotated[float, Field(gt=0, le=1e7)] | None = None
    speed_km_h: Annotated[float, Field(ge=0, le=600)] | None = None
    frequency_spread_hz: Annotated[Hertz, Field(ge=0, le=1e6)] | None = None
    repetition: Annotated[tuple[RepetitionShare, ...], Field(max_length=20)] | None = None

    @property
    def mixed_per_hour(self) -> float:
        """A device's mean transmissions an hour, over the patterns of `repetition`."""
        mix = self.repetition or ()
        return sum(one.share * one.per_hour for one in mix) / (sum(one.share for one in mix) or 1)

    def __post_init__(self) -> None:
        if self.repetition is not None:
            if abs((total := sum(one.share for one in self.repetition)) - 1) > 0.0101:
                raise ValueError(f"the shares of repetition add up to {total:.0%}, not 100%")
            if self.mixed_per_hour < 1e-9:
                raise ValueError("no device in repetition ever transmits")
        pairs = (
            ("eirp_dbm", "eirp_from"),
            ("eirp_dbm", "power_dbm"),
            ("power_dbm", "eirp_from"),
            ("eirp_per_hz", "eirp_from"),
            ("emission_width_hz", "eirp_from"),
            ("limit_dbm", "limit_from"),
            ("limit_per_hz", "limit_from"),
            ("duty", "bursts_per_hour"),
            ("duty", "period_s"),
            ("bursts_per_hour", "period_s"),
            ("devices", "devices_per_hour"),
            ("repetition", "duty"),
            ("repetition", "bursts_per_hour"),
            ("repetition", "period_s"),
        )
        for one, other in pairs:
            if None not in (getattr(self, one), getattr(self, other)):
                raise ValueError(f"give either {one} or {other}, not both")
        if self.pointing_deg is not None and self.power_dbm is None:
            raise ValueError(
                "pointing_deg is for an interferer with power_dbm, in place of an EIRP. Bearings "
                "are measured from the victim's boresight, so a victim needs none"
            )
        if (self.unwanted_dbm is None) != (self.unwanted_per_hz is None):
            raise ValueError("unwanted_dbm and unwanted_per_hz go together")
        if self.limit_from is None and (self.limit_for or self.offset_hz is not None):
            raise ValueError("limit_for and offset_hz need limit_from")
        if None not in (self.count, self.radius_m, self.density_per_km2):
            raise ValueError("give two of count, radius_m and density_per_km2, not all three")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Case:
    """One separation, Monte Carlo, exposure or contact calculation.

    A figure given here replaces the station's, or the study's.
    """

    kind: Literal["separation", "monte-carlo", "exposure", "contact"] = "separation"
    name: str | None = None
    interferer: Annotated[tuple[_Name, ...], BeforeValidator(_as_list), Field(min_length=1)]
    victim: _Name | None = None
    frequency_hz: _Frequency | None = None
    model: Annotated[Model, Lowered] | None = None
    eirp_dbm: _Level | None = None
    loss_db: _Loss | None = None
    limit_dbm: _Level | None = None
    count: _Count | None = None
    pattern: str | None = None
    reflection: Annotated[Reflection, Lowered] = "none"
    controlled: bool = False
    published: Annotated[float, Field(ge=-1e9, le=1e9)] | None = None
    """In metres; for Monte Carlo, in per cent."""
    published_improvement_db: _Level | None = None
    note: str | None = None
    published_blocking_db: _Level | None = None
    worked_back: bool = False
    """An input was chosen to give the published figure, so meeting it shows nothing."""
    wanted_dbm: Annotated[Decibels, Field(ge=-150, le=-20)] | None = None
    wanted_spread_db: Annotated[Decibels, Field(ge=0, le=30)] | None = None
    channel_hz: _Frequency | None = None
    channels_hz: (
        Annotated[tuple[_Frequency, ...], BeforeValidator(_as_list), Field(max_length=200)] | None
    ) = None
    duration_s: Annotated[Seconds, Field(ge=3600, le=100 * 86_400)] | None = None
    wanted_at: Annotated[WantedAt, Lowered] | None = None
    compare_wanted_at: Annotated[WantedAt, Lowered] | None = None

    def __post_init__(self) -> None:
        if (self.victim is None) != (self.kind == "exposure"):
            raise ValueError("an exposure case has no victim, and any other needs one")
        if len(self.interferer) > 1 and self.kind not in ("monte-carlo", "contact"):
            raise ValueError('several interferers need kind = "monte-carlo" or "contact"')
        if self.kind == "contact" and self.count is not None:
            raise ValueError("count is for Monte Carlo. For a contact, give the interferer devices")
        for key in _CONTACT_KEYS * (self.kind != "contact"):
            if getattr(self, key) is not None:
                raise ValueError(f'{key} needs kind = "contact"')


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Sweep:
    """A list that the file gives in place of a number. The study itself holds its first value."""

    path: KeyPath
    values: tuple[int | float, ...]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Study:
    """A sharing study, as its file describes it."""

    name: str
    source: str = ""
    notes: tuple[str, ...] = ()
    frequency_hz: _Frequency
    model: Annotated[Model, Lowered] = "free-space"
    monte_carlo_model: Annotated[Model, Lowered] | None = None
    trials: Annotated[int, Field(ge=100, le=MOST_TRIALS)] = 200_000
    seed: Annotated[int, Field(ge=0, le=2**62)] = 0
    criterion: Annotated[Share, Field(gt=0, lt=1)] = 0.03
    shadowing_db: Annotated[Decibels, Field(ge=0, le=40)] | None = None
    below_roofs: bool = False
    same_draws: bool = False
    wanted_at: Annotated[WantedAt, Lowered] = "receiver"
    stations: dict[str, Station]
    cases: Annotated[tuple[Case, ...], Field(min_length=1, max_length=1000)]
    sweeps: tuple[Sweep, ...] = ()

    def __post_init__(self) -> None:
        for number, case in enumerate(self.cases, 1):
            for name in filter(None, (*case.interferer, case.victim)):
                if name not in self.stations:
                    known = ", ".join(self.stations)
                    raise ValueError(f"case {number} names {name!r}, but the stations are {known}")


def load_study(study: "Study | str | os.PathLike[str]") -> Study:
    """A preset by name, or a TOML file."""
    return study if isinstance(study, Study) else load(Study, study, "studies", _with_sweeps)


def varied(study: Study, path: KeyPath, value: Any, where: str = "") -> Study:
    """The study with one number replaced. Beside a new share, the others make up the rest."""
    if path[-1] != "share":
        return with_value(study, path, value, where)
    mix = with_value(value_at(study, path[:-2]), path[-2:], value, where)
    own = mix[path[-2]]
    scale = (1 - own.share) / (sum(one.share for one in mix if one is not own) or 1)
    mix = tuple(
        one if one is own else replace(one, share=round(one.share * scale, 12)) for one in mix
    )
    return with_value(study, path[:-2], mix, where)


def _with_sweeps(kind: type[Study], fields: dict[str, Any], name: str) -> Study:
    if "sweeps" in fields:
        raise InputError(f"{name}: unknown key 'sweeps'. Write a list in place of the number.")
    lists: dict[KeyPath, list[Any]] = {}
    fields = without_lists(kind, fields, lists)
    for path, values in lists.items():
        if str(path[-1]).startswith("published"):
            raise InputError(
                f"{name}: {dotted(path)} is no input, so it cannot be swept. Write one case for "
                "each published figure."
            )
        if path[-1] == "share" and sum(p[:-2] == path[:-2] and p[-1] == "share" for p in lists) > 1:
            raise InputError(
                f"{name}: {dotted(path[:-2])} has several lists of shares. Keep one, and the "
                "other shares will make up the rest."
            )
        if not values:
            raise InputError(f"{name}: {dotted(path)} is an empty list. Give it a value.")
    if (count := sum(map(len, lists.values()))) > 4 * MOST_SWEPT_CASES:
        raise InputError(
            f"{name}: its lists hold {count:,} values, and may give at most {MOST_SWEPT_CASES} "
            "cases. Shorten them."
        )
    study, sweeps = validated(kind, fields, name), []
    for path, values in lists.items():
        table, where = value_at(study, path[:-1]), f"{name}, in the list {dotted(path)}"
        read = [value_at(with_value(table, path[-1:], v, where), path[-1:]) for v in values]
        sweeps.append(Sweep(path=path, values=tuple(dict.fromkeys(read))))
    return replace(study, sweeps=tuple(sweeps))
