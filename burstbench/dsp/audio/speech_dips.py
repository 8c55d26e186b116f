"""The short-time SINAD that a tone would have had, from two takes of the same speech."""

import numpy as np
from scipy import fft

from burstbench.dsp import fm
from burstbench.dsp.audio.tone_frames import FRAME, RATE_HZ
from burstbench.dsp.smoothing import whole_frames

_EMPHASIS_S = 750e-6
_MISMATCH = 0.04  # Two takes of loud speech differ by this much even when nothing is wrong.
# Once clicks set in, an FM receiver also loses the tone, so SINAD falls faster than noise rises.
# Read from the modelled receiver: tone over noise, and the SINAD that goes with it.
_OVER_NOISE_DB, _SINAD_DB = (5.0, 9.0, 13.0, 18.0, 100.0), (0.5, 3.0, 10.0, 18.0, 100.0)


def compare_speech(
    clean: np.ndarray, heard: np.ndarray, tone_over_speech: float
) -> tuple[np.ndarray, float]:
    """SINAD in each 20 ms, and how much louder `heard` is.

    Magnitudes are compared, so the two need not agree in phase. `tone_over_speech` is the test
    tone's power over that of the active speech, both after pre-emphasis.
    """
    frequency_hz = fft.rfftfreq(FRAME, 1 / RATE_HZ)
    voice = (frequency_hz >= 250) & (frequency_hz <= 3200)
    window = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME)
    sent, got = (
        np.abs(fft.rfft(whole_frames(audio, FRAME) * window))[:, voice] for audio in (clean, heard)
    )
    # Each band's gain, from the moments when the speech is strong in it.
    loud = sent >= np.quantile(sent, 0.85, axis=0)
    gains = np.nanmedian(np.where(loud, got / (sent + 1e-12), np.nan), axis=0)
    expected = sent * gains
    power = (expected**2).sum(axis=1)
    active = power > np.quantile(power, 0.98) / 300
    emphasised = (expected * fm.emphasis_gain(frequency_hz[voice], _EMPHASIS_S)) ** 2
    speech = emphasised.sum(axis=1)
    tone = tone_over_speech * speech[speech > np.quantile(speech, 0.98) / 300].mean()

    pauses = power <= np.quantile(power, 0.15)
    floor = float(np.median((got[pauses] ** 2).sum(axis=1)))
    error = ((got - expected) ** 2).sum(axis=1) - _MISMATCH * power
    over_noise_db = 10 * np.log10(tone / np.maximum(error, floor + 1e-10 * tone + 1e-30) + 1e-30)
    gain = (power[active].sum() / (sent[active] ** 2).sum()) ** 0.5
    return np.interp(over_noise_db, _OVER_NOISE_DB, _SINAD_DB), max(float(gain), 1e-9)
