"""An FM or SSB amateur station with speech, as the interferer of a blocking test."""

import numpy as np
from scipy import fft

from burstbench.data import packaged_speech
from burstbench.dsp.spectrum import Spectrum
from burstbench.replay.interferer.interferer import STEADY_DRIFT_HZ, Interferer, piece_of
from burstbench.replay.modes.mode import voice_of
from burstbench.replay.modes.table import mode_of
from burstbench.replay.speech import load_speech
from burstbench.replay.wanted import AUDIO_RATE_HZ

VOICE_STATIONS = {"fm": "generic-25k", "ssb": "ic-9700-ssb"}
"""By name, the receiver whose matching transmitter speaks."""
_SPOKEN_S = 2
_ONSET = 0.1  # Of the loudest sample.


def voice_interferer(name: str) -> tuple[Interferer, float]:
    """Looped speech of unit mean power while active, and its peak envelope power."""
    audio = load_speech(packaged_speech()[:1])[0].audio
    onset = int(np.argmax(np.abs(audio) > _ONSET * np.abs(audio).max()))
    sent = voice_of(mode_of(VOICE_STATIONS[name])).speech(
        audio[onset:][: _SPOKEN_S * AUDIO_RATE_HZ]
    )
    time_s = np.arange(len(sent.iq)) / sent.rate_hz
    iq = (sent.iq * np.exp(2j * np.pi * STEADY_DRIFT_HZ * time_s)).astype(np.complex64)
    piece = piece_of(iq, 0.0, _SPOKEN_S, sent.rate_hz)
    power = fft.fftshift(np.abs(piece.spectrum) ** 2)
    spectrum = Spectrum(power / power.sum(), 1 / _SPOKEN_S).rebinned(sent.rate_hz // 100)
    everywhere = (-np.inf, np.inf)
    made = Interferer(
        name, (piece,), sent.rate_hz, 0.0, spectrum, spectrum, everywhere, _SPOKEN_S, steady=True
    )
    return made, float(np.max(np.abs(iq)) ** 2)
