"""The wanted signal as IQ, with the sample rates and the test tone's frequency."""

from dataclasses import dataclass

import numpy as np

RATE_HZ = 48_000
"""Of a voice channel's IQ."""
AUDIO_RATE_HZ = 8_000
TONE_HZ = 1000.0


@dataclass(frozen=True, eq=False)
class Wanted:
    """The desired signal, the D of D/U."""

    iq: np.ndarray
    """Periodic, and of unit power, centred on the victim's channel."""
    message: np.ndarray
    """What it carries, in its Mode's own terms."""
    rate_hz: int = RATE_HZ
    tone_hz: float | None = None
    """Of the audio, if that is a test tone."""

    @property
    def duration_s(self) -> float:
        return len(self.iq) / self.rate_hz


def frequency_shifted(iq: np.ndarray, by_hz: float, rate_hz: int) -> np.ndarray:
    """`iq` times exp(j 2 pi `by_hz` t)."""
    turn = np.exp(2j * np.pi * by_hz / rate_hz * np.arange(len(iq)))
    return np.asarray(iq * turn, np.complex64)
