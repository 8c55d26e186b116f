"""CW (Morse code) receiver, tested with the key held down."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic
from pydantic import Field

from burstbench.configs.loader import STRICT, Hertz, Lowered
from burstbench.dsp.audio.speech_lost import USABLE_SINAD_DB
from burstbench.dsp.levels import from_db
from burstbench.dsp.smoothing import whole_frames
from burstbench.replay.modes.linear import LinearMode, LinearReceiver
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

_FRAME = 80  # 10 ms, which holds enough of the filter's noise for its power to be steady.
_MUTED = 0.25  # 12 dB down, as for speech.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class CwReceiver(LinearReceiver):
    """The keys of a receiver file with mode = "cw"."""

    mode: Annotated[Literal["cw"], Lowered] = "cw"
    channel_spacing_hz: Annotated[Hertz, Field(ge=100, le=50e3)] = 500.0
    audio_center_hz: Annotated[Hertz, Field(ge=300, le=1800)] = 600.0


@dataclass(frozen=True)
class Cw(LinearMode):
    """A steady carrier in the centre of a narrow filter, heard as a tone."""

    receiver: CwReceiver
    receiver_type = CwReceiver

    @property
    def tone_hz(self) -> float:
        return self.receiver.audio_center_hz

    def why_no_merit(self) -> str:
        return "it carries Morse code, and merit is for speech"

    def probe(self, duration_s: float) -> Wanted:
        return self.tone(duration_s)

    def lost_s(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> float:
        """The time in 10 ms frames in which the tone is noisy or 12 dB down, beyond `clean`'s.

        The sent tone is fitted by least squares: through so narrow a filter, all sounds like a
        tone.
        """
        tone = whole_frames(probe.message, _FRAME)
        energy = np.sum(tone**2, axis=1)
        usual = clean @ probe.message / energy.sum()

        def frames_lost(audio: np.ndarray) -> int:
            frames = whole_frames(audio, _FRAME)
            gain = np.sum(frames * tone, axis=1) / energy
            rest = np.sum((frames - gain[:, None] * tone) ** 2, axis=1)
            noisy = rest * from_db(USABLE_SINAD_DB) > np.sum(frames**2, axis=1)
            return int(np.count_nonzero(noisy | (gain < _MUTED * usual)))

        return max(frames_lost(output) - frames_lost(clean), 0) * _FRAME / AUDIO_RATE_HZ
