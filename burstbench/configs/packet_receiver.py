"""The packet receiver file: sensitivity and blocking of a car's key-fob or TPMS receiver."""

# mypy: disable-error-code="misc"

import os
from dataclasses import fields
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.device import Listed, Number, baud_as_hertz
from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered, Share, load, preset_names
from burstbench.configs.receiver import NoiseFigure, check_noise, check_skirts
from burstbench.errors import InputError

DEFAULT_PACKET_RECEIVER = "ata5811"
_PRESETS = "packet_receivers"
_FEW = Field(min_length=1, max_length=64)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PacketReceiver:
    """An FSK and ASK receiver as its data sheet describes it. docs/blocking.md explains each key.

    At `sensitivity_dbm` the data sheet's test signal has the bit error rate `sensitivity_ber`. A
    carrier at each of `blocking_offsets_hz` may be `blocking_db` stronger than a wanted signal
    that is `blocking_margin_db` over sensitivity. `assumed` lists the keys that no source gives.
    """

    name: str
    source: str = ""
    assumed: Annotated[tuple[str, ...], Listed] = ()
    mode: Annotated[Literal["packet"], Lowered] = "packet"
    sensitivity_dbm: Annotated[Decibels, Field(ge=-135, le=-60)] | None = None
    sensitivity_symbol_rate_hz: Annotated[
        Hertz, Field(ge=500, le=250e3), BeforeValidator(baud_as_hertz)
    ]
    sensitivity_deviation_hz: Annotated[Hertz, Field(ge=500, le=250e3)] | None = None
    """None is OOK, whose level is that of the carrier while it is on."""
    sensitivity_ber: Annotated[Share, Field(ge=1e-5, le=0.1)] = 1e-3
    bandwidth_6db_hz: Annotated[Hertz, Field(ge=10e3, le=1e6)]
    bandwidth_60db_hz: Annotated[Hertz, Field(ge=12e3, le=3e6)]
    blocking_offsets_hz: Annotated[tuple[Annotated[Hertz, Field(le=1e9)], ...], _FEW, Listed]
    blocking_db: Annotated[tuple[Annotated[Decibels, Field(ge=6, le=130)], ...], _FEW, Listed]
    blocking_margin_db: Annotated[Decibels, Field(ge=1, le=60)] = 3.0
    overload_dbm: Annotated[Decibels, Field(ge=-80, le=30)] = -30.0
    data_filter_of_rate: Annotated[float, Field(ge=0.5, le=2), Number] = 0.75
    slicer_symbols: Annotated[float, Field(ge=4, le=1000), Number] = 32.0

    # What holds unless it is a DetailedPacketReceiver: no known image, and a linear front end.
    noise_figure_db: ClassVar[float | None] = None
    intermediate_frequency_hz: ClassVar[float | None] = None
    image_rejection_db: ClassVar[float | None] = None
    image_side: ClassVar[Literal["above", "below"] | None] = None
    blocking_slope: ClassVar[float] = 1.0
    blocker_limit_dbm: ClassVar[float | None] = None

    @property
    def known_sensitivity_dbm(self) -> float:
        """`block` turns a noise figure into a sensitivity before anything else."""
        assert self.sensitivity_dbm is not None
        return self.sensitivity_dbm

    def __post_init__(self) -> None:
        check_noise(self)
        check_skirts(self)
        if len(self.blocking_db) != len(self.blocking_offsets_hz):
            raise ValueError("blocking_db needs one value for each of blocking_offsets_hz")
        offsets_hz = (self.bandwidth_6db_hz / 2, *self.blocking_offsets_hz)
        if any(far <= near for near, far in pairwise(offsets_hz)):
            raise ValueError(
                "blocking_offsets_hz must rise, and start beyond half of bandwidth_6db_hz. Check "
                "their order and their unit. They hold for both sides"
            )
        if unknown := set(self.assumed) - {field.name for field in fields(DetailedPacketReceiver)}:
            raise ValueError(f"assumed lists {min(unknown)!r}, which is not a key. Correct it")
        self._check_image()

    def _check_image(self) -> None:
        if_hz = self.intermediate_frequency_hz
        if not if_hz and (self.image_rejection_db is not None or self.image_side):
            raise ValueError(
                "image_rejection_db and image_side need intermediate_frequency_hz, above 0, to "
                "place the image. Add it"
            )
        if if_hz and 2 * if_hz < self.bandwidth_6db_hz / 2:
            raise ValueError(
                "intermediate_frequency_hz puts the image inside the channel. Check its unit, or "
                "give 0 for direct conversion"
            )
        if self.blocker_limit_dbm is not None and self.sensitivity_dbm is not None:
            stood_dbm = self.sensitivity_dbm + self.blocking_margin_db + max(self.blocking_db)
            if self.blocker_limit_dbm < stood_dbm - 0.05:
                raise ValueError(
                    f"blocker_limit_dbm is under the {stood_dbm:g} dBm that blocking_db says the "
                    "receiver stands. Raise it, or leave it out"
                )

    @property
    def image_offsets_hz(self) -> tuple[float, ...]:
        """Where the image may lie. Empty if there is none, or the IF is not known."""
        if not (if_hz := self.intermediate_frequency_hz):
            return ()
        sides = {"above": (1,), "below": (-1,), None: (-1, 1)}[self.image_side]
        return tuple(2 * if_hz * side for side in sides)

    @property
    def channel_spacing_hz(self) -> float:
        return self.bandwidth_6db_hz

    @property
    def ultimate_rejection_db(self) -> float:
        return self.blocking_db[-1]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class DetailedPacketReceiver(PacketReceiver):
    """A PacketReceiver with a noise figure, an image response or a limit on strong blockers.

    It is a class of its own because programs unpack a PacketReceiver as a tuple of its fields.
    """

    noise_figure_db: NoiseFigure | None = None
    intermediate_frequency_hz: Annotated[Hertz, Field(ge=0, le=25e6)] | None = None
    """The image lies twice as far from the channel. 0 is direct conversion, and None unknown."""
    image_rejection_db: Annotated[Decibels, Field(ge=0, le=130)] | None = None
    image_side: Annotated[Literal["above", "below"], Lowered] | None = None
    """None is unknown, and the image is then put on both sides."""
    blocking_slope: Annotated[float, Field(ge=1, le=3), Number] = 1.0
    """The dB of wanted signal that each dB of blocker costs, beyond the data sheet's levels."""
    blocker_limit_dbm: Annotated[Decibels, Field(ge=-80, le=30)] | None = None
    """A blocker over this takes every frame that it meets, unless the frame is the stronger."""


PacketReceiverLike = PacketReceiver | str | os.PathLike[str]


def load_packet_receiver(given: PacketReceiverLike = DEFAULT_PACKET_RECEIVER) -> PacketReceiver:
    """A preset by name, or a TOML file."""
    if isinstance(given, PacketReceiver):
        return given
    if hasattr(given, "bandwidth_6db_hz") or str(given).lower() in preset_names("receivers"):
        raise _not_for_packets(str(getattr(given, "name", given)))
    return load(_packets_only, given, _PRESETS)


def _packets_only(keys: dict[str, Any], file: str) -> type[PacketReceiver]:
    mode = keys.get("mode", "packet" if "blocking_db" in keys else "fm")
    if str(mode).strip().lower() != "packet":
        raise _not_for_packets(file)
    plain = keys.keys() <= {field.name for field in fields(PacketReceiver)}
    return PacketReceiver if plain else DetailedPacketReceiver


def _not_for_packets(name: str) -> InputError:
    return InputError(
        f"{name} is not a packet receiver, so it cannot hear a key fob or a sensor. Choose "
        f'{", ".join(preset_names(_PRESETS))}, or a file with mode = "packet". For harm to a '
        "voice receiver, use du."
    )
