"""Morse code, tested with the key held down."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic
from pydantic import Field

from burstbench.configs.loader import STRICT, Hertz, Lowered
from burstbench.dsp.audio.speech_lost import USABLE_SINAD_DB, tone_kept_db
from burstbench.replay.modes.linear import Linear, LinearReceiver
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

_FRAME = 80  # 10 ms. In less, anything that passes so narrow a filter looks like the tone.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class CwReceiver(LinearReceiver):
    mode: Annotated[Literal["cw"], Lowered] = "cw"
    channel_spacing_hz: Annotated[Hertz, Field(ge=100, le=50e3)] = 500.0
    audio_center_hz: Annotated[Hertz, Field(ge=300, le=1800)] = 600.0


@dataclass(frozen=True)
class Cw(Linear):
    receiver: CwReceiver
    receiver_type = CwReceiver

    @property
    def tone_hz(self) -> float:
        return self.receiver.audio_center_hz

    def why_no_merit(self) -> str:
        return "it carries Morse code, and merit grades speech"

    def probe(self, duration_s: float) -> Wanted:
        return self.tone(duration_s)

    def lost_s(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> float:
        lost, anyway = (
            np.count_nonzero(tone_kept_db(take, clean, self.tone_hz, _FRAME) < USABLE_SINAD_DB)
            for take in (output, clean)
        )
        return max(int(lost - anyway), 0) * _FRAME / AUDIO_RATE_HZ
