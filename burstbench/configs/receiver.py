"""The keys of every receiver file: sensitivity and selectivity. Each Mode adds its own."""

from typing import Protocol

DEFAULT_RECEIVER = "ic-9700"


class AnyReceiver(Protocol):
    """A receiver of any mode. docs/formats.md explains each key."""

    @property
    def name(self) -> str: ...

    @property
    def mode(self) -> str: ...

    @property
    def sensitivity_dbm(self) -> float: ...

    @property
    def channel_spacing_hz(self) -> float: ...

    @property
    def bandwidth_6db_hz(self) -> float: ...

    @property
    def bandwidth_60db_hz(self) -> float: ...

    @property
    def ultimate_rejection_db(self) -> float: ...


def check_skirts(receiver: AnyReceiver) -> None:
    """Refuses an IF filter whose shape factor, the 60 dB over the 6 dB width, is under 1.05."""
    if receiver.bandwidth_60db_hz < 1.05 * receiver.bandwidth_6db_hz:
        raise ValueError("bandwidth_60db_hz must be at least 5% wider than bandwidth_6db_hz")
