"""The merit mapping: fitted coefficients from lost speech and PESQ loss to merit, 5 to 1."""

import os
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, load

DEFAULT_MAPPING = "tcd-voip"
TIME_EXPONENT_RANGE = (0.125, 1.0)
MOST_WEIGHT = 20.0
BEST, WORST = 5.0, 1.0

Weight = Annotated[float, Field(ge=0, le=MOST_WEIGHT)]
Harm = TypeVar("Harm", float, np.ndarray)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class MeritMapping:
    """docs/merit.md gives the formula.

    Losing T seconds of 8 costs `loss_at_1s` * T ** `time_exponent` grades, and losing a point of
    PESQ costs `pesq_weight`. The larger of the two counts. A mapping with `dip_weight_per_db` and
    `dip_exponent` in place of the first two is of the summed form, which adds its two losses.
    """

    name: str
    source: str = ""
    pesq_weight: Weight
    loss_at_1s: Weight | None = None
    time_exponent: (
        Annotated[float, Field(ge=TIME_EXPONENT_RANGE[0], le=TIME_EXPONENT_RANGE[1])] | None
    ) = None
    dip_weight_per_db: Weight | None = None
    dip_exponent: Annotated[float, Field(ge=1, le=8)] | None = None
    conditions: Annotated[int, Field(ge=0)] | None = None
    rms_error: Annotated[float, Field(ge=0)] | None = None
    cross_validated_error: Annotated[float, Field(ge=0)] | None = None
    """The RMS error on ratings that were left out of the fit. Every range comes from this."""

    def __post_init__(self) -> None:
        figures = (self.loss_at_1s, self.time_exponent, self.dip_weight_per_db, self.dip_exponent)
        given = [figure is not None for figure in figures]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError(
                "Give loss_at_1s and time_exponent, or else dip_weight_per_db and dip_exponent"
            )

    @property
    def summed(self) -> bool:
        return self.dip_exponent is not None

    @property
    def harm_exponent(self) -> float:
        """n like transmissions cost n ** this times as much merit as one."""
        return self.time_exponent or 1 / (self.dip_exponent or 1)


def load_mapping(
    mapping: "MeritMapping | str | os.PathLike[str]" = DEFAULT_MAPPING,
) -> MeritMapping:
    """A preset by name, or a TOML file."""
    return mapping if isinstance(mapping, MeritMapping) else load(MeritMapping, mapping, "mappings")


def steady_noise_merit(sinad_db: float) -> float:
    """Merit in steady noise: linear through 1, 2 and 5 at 6, 12 and 30 dB SINAD.

    Assumed, not fitted: 12 dB SINAD is the edge of usable speech, and listeners gave 5 to a link
    with a little over 30 dB.
    """
    return float(np.interp(sinad_db, (6.0, 12.0, 30.0), (WORST, 2.0, BEST)))


def harm_of(merit: Harm, harm_exponent: float) -> Harm:
    """(5 - merit) ** (1 / harm_exponent): a scale on which the transmissions in 8 s add up."""
    harm: Harm = np.maximum(BEST - merit, 0.0) ** (1 / harm_exponent)
    return harm


def merit_with_harm(clean_merit: float | Harm, harm: Harm, harm_exponent: float) -> Harm:
    """The merit of 8 s on a link of `clean_merit`, with transmissions whose harms sum to `harm`."""
    total = harm_of(np.asarray(clean_merit), harm_exponent) + harm
    merit: Harm = np.maximum(BEST - total**harm_exponent, WORST)
    return merit
