"""SSB voice (upper sideband): the transmitter's sideband filter and ALC, and the receiver."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic
from pydantic import Field
from scipy import fft

from burstbench.configs.loader import STRICT, Hertz, Lowered
from burstbench.dsp.audio.speech_level import active_rms
from burstbench.dsp.audio.speech_lost import tone_kept_db
from burstbench.replay.modes.linear import LinearMode, LinearReceiver
from burstbench.replay.modes.mode import BenchMode
from burstbench.replay.wanted import AUDIO_RATE_HZ, TONE_HZ, Wanted, frequency_shifted

_PEAK_OVER_MEAN = 2.5  # In amplitude: 8 dB, at which the ALC touches only the loudest peaks.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class SsbReceiver(LinearReceiver):
    """The keys of a receiver file with mode = "ssb"."""

    mode: Annotated[Literal["ssb"], Lowered] = "ssb"
    channel_spacing_hz: Annotated[Hertz, Field(ge=1e3, le=50e3)] = 3e3
    bandwidth_6db_hz: Annotated[Hertz, Field(ge=1500, le=3200)]
    audio_center_hz: Annotated[Hertz, Field(ge=1000, le=1700)] = 1500.0


@dataclass(frozen=True)
class Ssb(LinearMode, BenchMode):
    """The wanted level is the test tone's power, and the mean power of active speech."""

    receiver: SsbReceiver
    receiver_type = SsbReceiver
    tuning_shifts_audio = True
    takes_generator = False

    @property
    def tone_hz(self) -> float:
        return TONE_HZ

    @property
    def dial_offset_hz(self) -> float:
        """The dial shows the suppressed carrier, and the channel lies above that."""
        return self.receiver.audio_center_hz

    def modulate(self, analytic: np.ndarray, rate_hz: int) -> np.ndarray:
        return frequency_shifted(analytic, -self.receiver.audio_center_hz, rate_hz)

    def speech(self, audio: np.ndarray) -> Wanted:
        """A sideband filter like the receiver's, on both sides of a peak limiter."""
        audio_hz = fft.fftfreq(len(audio), 1 / AUDIO_RATE_HZ)
        sideband = self.selectivity(audio_hz - self.receiver.audio_center_hz) * (audio_hz > 0)
        analytic = _at_unit_power(fft.ifft(fft.fft(audio) * sideband))
        limited = analytic / np.maximum(np.abs(analytic) / _PEAK_OVER_MEAN, 1)
        return self.sent(_at_unit_power(fft.ifft(fft.fft(limited) * (sideband > 0.03))))

    def ideal_audio(self, wanted: Wanted) -> np.ndarray:
        return wanted.message

    def short_time_db(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> np.ndarray:
        return tone_kept_db(output, clean, TONE_HZ)


def _at_unit_power(analytic: np.ndarray) -> np.ndarray:
    return np.asarray(analytic / (2**0.5 * active_rms(analytic.real, AUDIO_RATE_HZ)))
