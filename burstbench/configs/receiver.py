"""The keys of every receiver file: its noise and its selectivity. Each Mode adds its own."""

from typing import Annotated, Protocol

from pydantic import Field

from burstbench.configs.loader import Decibels

DEFAULT_RECEIVER = "ic-9700"
WARNING_MARK = "Warning:"
"""What follows this in a receiver's `source` is a warning of every result that uses it."""
NoiseFigure = Annotated[Decibels, Field(ge=0, le=60)]


class AnyReceiver(Protocol):
    """A receiver of any mode. docs/formats.md explains each key."""

    @property
    def name(self) -> str: ...

    @property
    def mode(self) -> str: ...

    @property
    def sensitivity_dbm(self) -> float | None:
        """As the file states it. `Link.sensitivity_dbm` is known for a noise figure too."""

    @property
    def noise_figure_db(self) -> float | None: ...

    @property
    def channel_spacing_hz(self) -> float: ...

    @property
    def bandwidth_6db_hz(self) -> float: ...

    @property
    def bandwidth_60db_hz(self) -> float: ...

    @property
    def ultimate_rejection_db(self) -> float: ...


def check_noise(receiver: AnyReceiver) -> None:
    """Refuses a receiver whose noise is given in both ways, or in neither."""
    if receiver.sensitivity_dbm is None and receiver.noise_figure_db is None:
        raise ValueError("sensitivity_dbm is missing. Add it, or noise_figure_db in its place")
    if receiver.sensitivity_dbm is not None and receiver.noise_figure_db is not None:
        raise ValueError(
            "sensitivity_dbm and noise_figure_db each set the receiver's noise. Keep one of them"
        )


def check_skirts(receiver: AnyReceiver) -> None:
    """Refuses an IF filter whose shape factor, the 60 dB over the 6 dB width, is under 1.05."""
    if receiver.bandwidth_60db_hz < 1.05 * receiver.bandwidth_6db_hz:
        raise ValueError("bandwidth_60db_hz must be at least 5% wider than bandwidth_6db_hz")
