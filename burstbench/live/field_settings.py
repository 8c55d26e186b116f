"""The audio settings of `monitor`. In a module of their own, so that a plain one starts quickly."""

from dataclasses import dataclass

from burstbench.configs.mapping import DEFAULT_MAPPING
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.errors import InputError
from burstbench.units import require_between


@dataclass(frozen=True, kw_only=True)
class FieldSettings:
    """The audio to meter: a real receiver's (`audio_in`), or the model's, tuned to `listen_hz`."""

    audio_in: str | None = None
    """A sound device or, for a recording, a WAV file."""
    channel: int | None = None
    listen_hz: float | None = None
    play: bool = False
    audio_offset_s: float = 0.0
    """The IQ's time at the start of a WAV file that has no timeline."""
    receiver: str = DEFAULT_RECEIVER
    mapping: str = DEFAULT_MAPPING

    def __post_init__(self) -> None:
        if self.audio_in is not None and self.listen_hz is not None:
            raise InputError("Give either --audio-in or --listen, not both.")
        if self.play and self.listen_hz is None:
            raise InputError("--play plays what --listen hears. Give --listen FREQ too.")
        require_between("The channel", 1 if self.channel is None else self.channel, 1, 64)

    @property
    def wanted(self) -> bool:
        """Whether any audio was asked for."""
        return self.audio_in is not None or self.listen_hz is not None
