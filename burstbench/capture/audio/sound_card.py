"""Sound card input and output, through sounddevice (PortAudio)."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstbench.capture.radios.drivers import import_sounddevice
from burstbench.capture.radios.drop_detection import STALL_S, MinimumLateness
from burstbench.errors import InputError
from burstbench.units import require_between

SOUND_RATE_HZ = 48_000
_BLOCK = 960
_KEPT_BLOCKS = 3000
_PLAYED_AHEAD = 25


@dataclass(frozen=True, eq=False)
class SoundBlock:
    """A block of mono audio from the sound card, 1 at full scale."""

    audio: np.ndarray
    start_s: float
    """On time.monotonic()'s scale."""
    after_gap: bool


class SoundInput:
    """Queues one input channel as timestamped blocks, and flags overruns as gaps."""

    def __init__(self, channel: int) -> None:
        self.name = ""
        self._channel = channel
        self._blocks: deque[SoundBlock] = deque()
        self._count, self._lost = 0, False
        self._zero = MinimumLateness()
        self._heard_s = time.monotonic()

    def read(self) -> list[SoundBlock]:
        """All that has come since the last call."""
        blocks = [self._blocks.popleft() for _ in range(len(self._blocks))]
        if not blocks and time.monotonic() - self._heard_s > STALL_S:
            raise InputError(f"The sound input {self.name} has stopped. Check its cable.")
        return blocks

    def take(self, data: np.ndarray, frames: int, times: Any, status: Any) -> None:
        """PortAudio's callback. An overflow is only a flag here."""
        self._heard_s = time.monotonic()
        if len(self._blocks) >= _KEPT_BLOCKS:
            self._lost = True
            return
        gap, self._lost = self._lost or bool(status.input_overflow), False
        if gap:
            self._zero = MinimumLateness()
        first_s, self._count = self._count / SOUND_RATE_HZ, self._count + frames
        zero_s = self._zero.see(self._heard_s - self._count / SOUND_RATE_HZ, frames / SOUND_RATE_HZ)
        # A sound server that resamples turns clipping into overshoot.
        self._blocks.append(
            SoundBlock(np.clip(data[:, self._channel - 1], -1, 1), zero_s + first_s, gap)
        )


@contextmanager
def sound_input(device: str | int | None, channel: int = 1) -> Iterator[SoundInput]:
    """Open a sound input. `device` is a number or part of a name, as `doctor` lists them.

    None is the default device. `channel` counts from 1.
    """
    require_between("The channel", channel, 1, 64)
    sound = SoundInput(channel)
    with _stream("input", device, channel, sound.take) as sound.name:
        yield sound


@contextmanager
def sound_output(device: str | int | None) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that plays audio at SOUND_RATE_HZ, and drops it rather than wait."""
    blocks: deque[np.ndarray] = deque(maxlen=_PLAYED_AHEAD)
    rest, playing = np.zeros(0, np.float32), False

    def fill(data: np.ndarray, frames: int, times: Any, status: Any) -> None:
        nonlocal playing
        playing = len(blocks) > (0 if playing else _PLAYED_AHEAD // 3)
        data[:, 0] = blocks.popleft() if playing else 0

    def play(audio: np.ndarray) -> None:
        nonlocal rest
        rest = np.concatenate([rest, np.clip(audio, -1, 1)])
        whole = len(rest) // _BLOCK * _BLOCK
        blocks.extend(rest[:whole].reshape(-1, _BLOCK))
        rest = rest[whole:]

    with _stream("output", device, 1, fill):
        yield play


@contextmanager
def _stream(
    kind: str, device: str | int | None, channels: int, callback: Callable[..., None]
) -> Iterator[str]:
    sounddevice = import_sounddevice()
    device = int(device) if isinstance(device, str) and device.isdecimal() else device
    opener = sounddevice.InputStream if kind == "input" else sounddevice.OutputStream
    try:
        name = sounddevice.query_devices(device, kind)["name"]
        stream = opener(SOUND_RATE_HZ, _BLOCK, device, channels, "float32", 0.2, callback=callback)
        stream.start()
    except (sounddevice.PortAudioError, ValueError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot open the sound {kind} {'' if device is None else device} at 48 kHz ({cause}). "
            "burstbench doctor lists the devices."
        ) from None
    try:
        yield name
    finally:
        stream.close()
