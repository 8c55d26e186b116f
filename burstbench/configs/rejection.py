"""A receiver's adjacent-channel rejection and blocking, and the tests that define them."""

import dataclasses
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered
from burstbench.configs.procedure import Procedure, load_procedure

BLOCKING_OFFSET_HZ = 1e6


@dataclasses.dataclass(frozen=True)
class RejectionTest:
    """The conditions under which a rejection figure holds. docs/own-radio.md tabulates them."""

    words: str
    procedure: str | None = None
    """The preset that gives an FM test's tone and criterion. None is the sensitivity test."""
    margin_db: float | None = None
    """The wanted level over the sensitivity, in place of the procedure's."""
    limit_sinad_db: float | None = None
    """In place of the procedure's."""
    tones_hz: tuple[float, ...] = ()
    """The adjacent interferer's modulation. A blocker has none."""
    tone_of_max: float | None = None
    """Each tone's share of the full deviation. None is the wanted tone's deviation."""
    over_sensitivity: bool = False
    """Whether the figure counts from the sensitivity, and not from the wanted level."""

    def fm_procedure(self) -> Procedure | None:
        if self.procedure is None:
            return None
        changes: dict[str, Any] = {
            "wanted_margin_db": self.margin_db,
            "degraded_sinad_db": self.limit_sinad_db,
        }
        return dataclasses.replace(
            load_procedure(self.procedure), **{k: v for k, v in changes.items() if v is not None}
        )


_TIA = (
    "with the wanted signal 3 dB over the 12 dB SINAD level, an interferer with {} brings SINAD "
    "back to 12 dB. The figure is its level over the sensitivity"
)
_CARRIER = (
    "with the wanted signal {} dB over the sensitivity, an unmodulated carrier brings the receiver "
    "back to its sensitivity criterion. The figure is its level over the wanted signal"
)
TESTS = {
    "tia-603": RejectionTest(
        _TIA.format("a 400 Hz tone"), "tia-603", tones_hz=(400,), over_sensitivity=True
    ),
    "tia-603-d": RejectionTest(
        _TIA.format("tones of 650 and 2200 Hz"),
        "tia-603",
        tones_hz=(650, 2200),
        tone_of_max=0.5,
        over_sensitivity=True,
    ),
    "en-300-086": RejectionTest(
        "with the wanted signal at -107 dBm, an interferer with a 400 Hz tone brings SINAD to "
        "14 dB (CCITT). The figure is its level over the wanted signal",
        "en-300-086",
        tones_hz=(400,),
    ),
    "arrl": RejectionTest(
        "with the wanted signal at the 12 dB SINAD level, an interferer with a 400 Hz tone brings "
        "SINAD to 6 dB. The figure is its level over the wanted signal",
        "tia-603",
        margin_db=0,
        limit_sinad_db=6,
        tones_hz=(400,),
    ),
    "carrier-3db": RejectionTest(_CARRIER.format(3), margin_db=3),
    "carrier-6db": RejectionTest(_CARRIER.format(6), margin_db=6),
}


def _as_pairs(value: Any) -> Any:
    """A figure alone has no offset: it is at the channel spacing."""
    if isinstance(value, str | int | float):
        return [(None, value)]
    if not isinstance(value, list) or not all(isinstance(v, list) and len(v) == 2 for v in value):
        raise ValueError('write one figure, or pairs such as [["12.5 kHz", 60], ["25 kHz", 73]]')
    return value


def _not_a_level(db: float) -> float:
    """Data sheets print a rejection as -70 dB, and blocking in dBm."""
    if db < -10:
        raise ValueError(
            "write how many dB stronger the interferer may be, as a positive number. From a "
            "level in dBm, subtract the test's reference level (docs/own-radio.md)"
        )
    return db


_Offset = Annotated[Hertz, Field(ge=50, le=BLOCKING_OFFSET_HZ)]
_Rejection = Annotated[Decibels, Field(le=130), AfterValidator(_not_a_level)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class RejectionFigures:
    """The keys of a receiver file from which its filter and its floor are solved."""

    rejection_test: Annotated[str, Lowered] = ""
    adjacent_channel_db: Annotated[
        tuple[tuple[_Offset | None, _Rejection], ...],
        Field(max_length=20),
        BeforeValidator(_as_pairs),
    ] = ()
    blocking_db: Annotated[_Rejection, Field(ge=20)] | None = None

    def __post_init__(self) -> None:
        if self.rejection_test not in TESTS:
            raise ValueError(
                "the same radio's rejection differs by over 10 dB from one test to another, so "
                f"set rejection_test to the one that the figures are from: {', '.join(TESTS)}"
            )
        if not self.adjacent_channel_db and self.blocking_db is None:
            raise ValueError("rejection_test needs adjacent_channel_db or blocking_db. Add one")


def is_figure_key(key: str) -> bool:
    """Whether a key of a receiver file is one of RejectionFigures, or a near miss for one."""
    return key.startswith(("rejection", "adjacent", "blocking"))
