"""The bench file: one or two SDRs, attenuators, the radio under test and a sound card."""

import dataclasses
import os
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, Decibels, Hertz, Seconds, load
from burstbench.configs.receiver import DEFAULT_RECEIVER

BASE_RATE_HZ = 960_000
LEAST_ATTENUATION_DB = 30
_Gain = Annotated[Decibels, Field(ge=-150, le=150)]
GainTable = dict[Annotated[str, AfterValidator(str.upper)], _Gain | tuple[_Gain, _Gain]]
_HACKRF_GAINS_DB: GainTable = {"VGA": (0.0, 47.0), "AMP": 0.0}
_HACKRF_OUTPUT_DBM = -45.0


@dataclasses.dataclass(frozen=True)
class GainPlan:
    """The bench steps one element in whole dB, and holds all the others."""

    element: str
    lowest_db: float
    steps: int
    held_db: dict[str, float]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Sender:
    """A transmitter, and its path to the radio. docs/bench.md explains each figure."""

    attenuation_db: Annotated[Decibels, Field(le=200)] | None = None
    device: str = "hackrf"
    ppm: Annotated[float, Field(ge=-500, le=500)] = 0.0
    output_dbm: Annotated[Decibels, Field(ge=-100, le=10)] | None = None
    gains_db: GainTable | None = None

    def __post_init__(self) -> None:
        if (self.attenuation_db or 0) < LEAST_ATTENUATION_DB:
            raise ValueError(_NOT_CABLED)
        if "hackrf" not in self.device.lower() and (not self.gains_db or self.output_dbm is None):
            raise ValueError(
                f"the bench knows the levels of a HackRF only. For {self.device!r}, give gains_db "
                "with all its gain elements, such as { PAD = [0, 52], IAMP = 0 }, and output_dbm "
                "as measured at the lowest of them"
            )
        plan = self.plan
        if "hackrf" in self.device.lower() and (plan.element == "AMP" or plan.held_db.get("AMP")):
            raise ValueError("a HackRF's amplifier is never switched on: write AMP = 0")

    @property
    def plan(self) -> GainPlan:
        gains_db = self.gains_db or _HACKRF_GAINS_DB
        spans = [(name, *span) for name, span in gains_db.items() if isinstance(span, tuple)]
        if len(spans) != 1 or spans[0][2] < spans[0][1]:
            raise ValueError(
                "in gains_db, one element must have a range, lowest first, and each other a "
                "figure, such as { PAD = [0, 52], IAMP = 0 }"
            )
        ((element, lowest_db, highest_db),) = spans
        held_db = {name: gain for name, gain in gains_db.items() if not isinstance(gain, tuple)}
        return GainPlan(element, lowest_db, int(highest_db - lowest_db), held_db)

    @property
    def full_scale_dbm(self) -> float:
        """At the radio's input, at the lowest gain."""
        nominal_dbm = _HACKRF_OUTPUT_DBM + self.plan.lowest_db
        output_dbm = nominal_dbm if self.output_dbm is None else self.output_dbm
        return output_dbm - (self.attenuation_db or 0)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Bench(Sender):
    """A cabled bench, as its file describes it.

    Its own transmitter sends the wanted signal, and the interferer too if there is no other.
    """

    cabled: bool = False
    safe_input_dbm: Annotated[Decibels, Field(ge=-120, le=20)]
    receiver: str = DEFAULT_RECEIVER
    frequency_hz: Annotated[Hertz, Field(ge=2e6, le=6e9)] = 433.92e6
    sample_rate_hz: Annotated[Hertz, Field(ge=3 * BASE_RATE_HZ, le=20e6)] = 10 * BASE_RATE_HZ
    generator_dbm: Annotated[Decibels, Field(ge=-140, le=-20)] | None = None
    audio_device: str | int | None = None
    audio_channel: Annotated[int, Field(ge=1, le=64)] = 1
    settle_s: Annotated[Seconds, Field(ge=0.05, le=2)] = 0.3
    interferer: Sender | None = None

    def __post_init__(self) -> None:
        if not self.cabled:
            raise ValueError(_NOT_CABLED)
        super().__post_init__()
        if self.sample_rate_hz % BASE_RATE_HZ:
            raise ValueError('sample_rate_hz must be a multiple of 960 kHz, such as "9.6M"')
        if self.generator_dbm is not None and self.output_dbm is None:
            raise ValueError(
                "with an outside generator D/U rests on output_dbm: measure and add it"
            )
        if self.generator_dbm is not None and self.interferer:
            raise ValueError(
                "with an outside generator the one SDR sends the interferer. Leave out "
                "[interferer], or generator_dbm"
            )
        if self.interferer and self.interferer.device == self.device:
            raise ValueError(
                'both transmitters are one device. Name each, as in device = "hackrf:SERIAL"'
            )


_NOT_CABLED = (
    "nothing is transmitted unless the file has cabled = true, and each transmitter an "
    f"attenuation_db of {LEAST_ATTENUATION_DB} or more. Connect the SDR to the radio through an "
    "attenuator, never to an antenna"
)


def load_bench(path: str | os.PathLike[str]) -> Bench:
    """Reads a bench file. A receiver file that it names is looked for in the same folder."""
    bench = load(Bench, path)
    local = Path(path).parent / bench.receiver
    return dataclasses.replace(bench, receiver=str(local)) if local.is_file() else bench
