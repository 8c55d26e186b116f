"""What the wanted station sends."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from burstbench.configs.receiver import Receiver
from burstbench.dsp import fm
from burstbench.dsp.audio.speech_level import active_rms

RATE_HZ = 48_000
AUDIO_RATE_HZ = 8_000
TONE_HZ = 1000.0
TONE_OF_MAX = 0.7  # The test tone's share of the full deviation, as in the study.
# With active speech 10 dB under the limit, the limiter touches only the loudest peaks.
SPEECH_RMS_OF_MAX = 0.3


@dataclass(frozen=True, eq=False)
class Wanted:
    deviation_hz: np.ndarray
    """The instantaneous frequency at RATE_HZ."""
    tone_hz: float | None = None

    @cached_property
    def iq(self) -> np.ndarray:
        return fm.modulate(self.deviation_hz, RATE_HZ)


@lru_cache(maxsize=2)
def tone(frequency_hz: float, deviation_hz: float, duration_s: float) -> Wanted:
    """The frequency is nudged to fit whole cycles."""
    count = round(duration_s * AUDIO_RATE_HZ) * (RATE_HZ // AUDIO_RATE_HZ)
    cycles = round(frequency_hz * count / RATE_HZ)
    return Wanted(
        deviation_hz * np.cos(2 * np.pi * cycles * np.arange(count) / count), frequency_hz
    )


def tone_deviation_hz(receiver: Receiver) -> float:
    return TONE_OF_MAX * receiver.max_deviation_hz


def speech(audio: np.ndarray, receiver: Receiver) -> Wanted:
    """Speech at AUDIO_RATE_HZ through a matching transmitter: filter, pre-emphasis, limiter."""
    count = len(audio) * (RATE_HZ // AUDIO_RATE_HZ)
    frequency_hz = np.fft.rfftfreq(len(audio), 1 / AUDIO_RATE_HZ)
    voice_band = fm.audio_gain(frequency_hz, receiver.audio_low_hz, receiver.audio_high_hz)
    signal = fm.filter_real(
        audio, voice_band * fm.emphasis_gain(frequency_hz, receiver.deemphasis_s), count
    )
    signal *= SPEECH_RMS_OF_MAX / active_rms(signal, RATE_HZ)
    # The splatter filter after the limiter overshoots a little, so limit once more.
    splatter = 1.0 * (frequency_hz <= receiver.audio_high_hz * 1.1)
    signal = np.clip(fm.filter_real(np.clip(signal, -1, 1), splatter, count), -1, 1)
    return Wanted(signal * receiver.max_deviation_hz)


def audio_gain(receiver: Receiver, frequency_hz: np.ndarray) -> np.ndarray:
    """From deviation to audio: a 1 kHz tone at full deviation gets amplitude 1."""
    gain = fm.audio_gain(frequency_hz, receiver.audio_low_hz, receiver.audio_high_hz)
    gain /= fm.emphasis_gain(frequency_hz, receiver.deemphasis_s) * receiver.max_deviation_hz
    return gain.astype(np.float32)


def ideal_audio(wanted: Wanted, receiver: Receiver) -> np.ndarray:
    """As received without any noise, on a scale where the test tone has amplitude 1."""
    count = len(wanted.deviation_hz) * AUDIO_RATE_HZ // RATE_HZ
    gain = audio_gain(receiver, np.fft.rfftfreq(count, 1 / AUDIO_RATE_HZ))
    return fm.filter_real(wanted.deviation_hz, gain / TONE_OF_MAX, count)
