"""The procedure file for required D/U: test tone, SINAD criterion, wanted level and offsets."""

import os
from typing import Annotated, Any

from pydantic import Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered, load
from burstbench.dsp.audio.weighting import Weighting

DEFAULT_PROCEDURE = "study"
_Share = Annotated[float, Field(gt=0, le=1)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Procedure:
    """A way of measuring required D/U. docs/formats.md explains each key."""

    name: str
    source: str = ""
    verified: bool = True
    weighting: Annotated[Weighting, Lowered] = "flat"
    tone_hz: Annotated[Hertz, Field(ge=400, le=2000)] = 1000.0
    deviation_of_max: _Share | None = None
    deviation_of_spacing: _Share | None = None
    reference_sinad_db: Annotated[Decibels, Field(ge=6, le=30)] = 12.0
    wanted_margin_db: Annotated[Decibels, Field(ge=0, le=60)] | None = None
    degraded_sinad_db: Annotated[Decibels, Field(ge=6, le=30)] = 12.0
    span_hz: Annotated[Hertz, Field(ge=0, le=1e6)] = 160e3
    step_hz: Annotated[Hertz, Field(ge=5e3, le=1e6)] = 20e3
    fine_step_hz: Annotated[Hertz, Field(ge=1e3, le=1e6)] | None = None
    band_hz: tuple[Hertz, Hertz] | None = None
    wanted_dbm: Annotated[Decibels, Field(ge=-150, le=-20)] | None = None

    def __post_init__(self) -> None:
        if (self.deviation_of_max is None) == (self.deviation_of_spacing is None):
            raise ValueError("give either deviation_of_max or deviation_of_spacing")
        if (self.wanted_margin_db is None) == (self.wanted_dbm is None):
            raise ValueError("give either wanted_margin_db or wanted_dbm")
        if self.band_hz and not 1e3 <= self.band_hz[1] - self.band_hz[0] <= 20e6:
            raise ValueError(
                'band_hz must be 1 kHz to 20 MHz wide, lower edge first: ["433.82M", "434.02M"]'
            )

    def deviation_hz(self, receiver: Any) -> float:
        """Of the test tone, for an FM receiver."""
        if self.deviation_of_spacing:
            return float(self.deviation_of_spacing * receiver.channel_spacing_hz)
        return float((self.deviation_of_max or 0) * receiver.max_deviation_hz)


def load_procedure(
    procedure: "Procedure | str | os.PathLike[str]" = DEFAULT_PROCEDURE,
) -> Procedure:
    """A preset by name, or a TOML file."""
    return (
        procedure if isinstance(procedure, Procedure) else load(Procedure, procedure, "procedures")
    )
