"""What every receiver file says. Each mode adds its own figures, in replay/modes."""

from typing import Protocol

DEFAULT_RECEIVER = "ic-9700"


class AnyReceiver(Protocol):
    """docs/formats.md explains each figure."""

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
    if receiver.bandwidth_60db_hz < 1.05 * receiver.bandwidth_6db_hz:
        raise ValueError("bandwidth_60db_hz must be at least 5% wider than bandwidth_6db_hz")
