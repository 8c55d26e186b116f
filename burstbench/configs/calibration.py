"""The calibration file: one SDR's offset from dBFS to dBm, by frequency, and its clock error."""

import os
from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered, load


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Point:
    """At this frequency, dBm at the radio's input = dBFS + `offset_db`."""

    frequency_hz: Annotated[Hertz, Field(ge=1e5, le=1e12)]
    offset_db: Annotated[Decibels, Field(ge=-200, le=100)]
    uncertainty_db: Annotated[Decibels, Field(ge=0, le=30)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Calibration:
    """dBm at the radio's input = dBFS + `offset_db`, for this device, driver route and gain."""

    device: Annotated[str, Field(min_length=1)]
    gain_db: dict[Annotated[str, AfterValidator(str.upper)], Decibels] | Decibels
    frequency_hz: Annotated[Hertz, Field(ge=1e5, le=1e12)]
    offset_db: Annotated[Decibels, Field(ge=-200, le=100)]
    uncertainty_db: Annotated[Decibels, Field(ge=0, le=30)]
    ppm: Annotated[float, Field(ge=-500, le=500)] | None = None
    """How fast the radio's clock runs: the sign is that of rtl_sdr -p."""
    sample_rate_hz: Annotated[Hertz, Field(gt=0)] | None = None
    notes: str = ""
    route: Annotated[Literal["soapy", "pyrtlsdr", "rtl_tcp"] | None, Lowered] = None
    """The driver that the radio was reached through. Each sets the gain in its own way."""
    points: Annotated[tuple[Point, ...], Field(max_length=5000)] = ()
    """At further frequencies."""

    def __post_init__(self) -> None:
        if len({point.frequency_hz for point in self.curve}) < len(self.curve):
            raise ValueError("a frequency is calibrated twice; keep one")

    @property
    def gains_db(self) -> dict[str, float]:
        """By element. A lone figure has the name ""."""
        return self.gain_db if isinstance(self.gain_db, dict) else {"": self.gain_db}

    @property
    def curve(self) -> list[Point]:
        """Every calibrated frequency, rising."""
        first = Point(
            frequency_hz=self.frequency_hz,
            offset_db=self.offset_db,
            uncertainty_db=self.uncertainty_db,
        )
        return sorted((first, *self.points), key=lambda point: point.frequency_hz)


def load_calibration(calibration: "Calibration | str | os.PathLike[str]") -> Calibration:
    """A calibration from its TOML file, or as it is given."""
    return calibration if isinstance(calibration, Calibration) else load(Calibration, calibration)
