"""Short-time SINAD and drop-outs, estimated from a clean and a degraded take of the same speech."""

import numpy as np
from scipy import fft, ndimage, signal

from burstbench.dsp import fm
from burstbench.dsp.audio.tone_frames import FRAME, RATE_HZ
from burstbench.dsp.smoothing import whole_frames

DIP_DB = 6.0
"""Short-time SINAD this far under its usual value is a dip."""
_EMPHASIS_S = 750e-6
_MISMATCH = 0.04  # Two takes of loud speech differ by this much even when nothing is wrong.
# Once clicks set in, an FM receiver also loses the tone, so SINAD falls faster than noise rises.
# Read from the modelled receiver: tone over noise, and the SINAD that goes with it.
_OVER_NOISE_DB, _SINAD_DB = (5.0, 9.0, 13.0, 18.0, 100.0), (0.5, 3.0, 10.0, 18.0, 100.0)
# Steady noise reads too loud, since the limiter leaves the speech weaker than assumed. A burst
# reads too weak, since magnitudes show only half the noise that falls on speech.
_UNDER_USUAL_DB, _BIAS_DB = (2.0, 7.0), (2.5, -3.0)
_BINS_HZ = fft.rfftfreq(FRAME, 1 / RATE_HZ)
_VOICE = (_BINS_HZ >= 250) & (_BINS_HZ <= 3200)
_VOICE_HZ = _BINS_HZ[_VOICE]
_MOMENT = FRAME // 4 + 1
_ALTERED = 10.0
_SILENCED = 10 ** (-12 / 10)
_SPEECH_UNDER_LOUD = 10 ** (-30 / 10)


def compare_speech(
    clean: np.ndarray, heard: np.ndarray, tone_over_speech: float, biased: bool = False
) -> tuple[np.ndarray, float]:
    """The SINAD in dB that a tone would have had in each 20 ms, and the amplitude gain of `heard`.

    Short-time FFT magnitudes are compared, so the two need not agree in phase. `tone_over_speech`
    is the test tone's power over that of the active speech, both after pre-emphasis. Mappings of
    the summed form were fitted to the `biased` estimate.
    """
    sent, got = _magnitudes(clean), _magnitudes(heard)
    gains = _band_gains(sent, got)
    expected = sent * gains
    power = (expected**2).sum(axis=1)
    active = power > np.quantile(power, 0.98) / 300
    emphasised = (expected * fm.emphasis_gain(_VOICE_HZ, _EMPHASIS_S)) ** 2
    speech = emphasised.sum(axis=1)
    tone = tone_over_speech * speech[speech > np.quantile(speech, 0.98) / 300].mean()

    pauses = power <= np.quantile(power, 0.15)
    floor = float(np.median((got[pauses] ** 2).sum(axis=1)))
    error = ((got - expected) ** 2).sum(axis=1) - _MISMATCH * power
    over_noise_db = 10 * np.log10(tone / np.maximum(error, floor + 1e-10 * tone + 1e-30) + 1e-30)
    if not biased:
        under_usual_db = np.median(over_noise_db) - over_noise_db
        over_noise_db += np.interp(under_usual_db, _UNDER_USUAL_DB, _BIAS_DB)
    gain = (power[active].sum() / (sent[active] ** 2).sum()) ** 0.5
    return np.interp(over_noise_db, _OVER_NOISE_DB, _SINAD_DB), max(float(gain), 1e-9)


def find_dropouts(clean: np.ndarray, heard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In which samples the speech is gone from `heard`, and in which that would show.

    A drop-out cannot be seen in a pause, or where the noise is as loud as the speech.
    """
    frequency_hz = fft.rfftfreq(len(clean), 1 / RATE_HZ)
    band = fm.audio_gain(frequency_hz, 300, 3000)
    colour = np.interp(frequency_hz, _VOICE_HZ, _band_gains(_magnitudes(clean), _magnitudes(heard)))
    expected, got = (
        ndimage.uniform_filter1d(fm.filter_real(audio, gain, len(audio)) ** 2, _MOMENT)
        for audio, gain in ((clean, band * colour), (heard, band))
    )
    noise = np.median(got[expected <= np.quantile(expected, 0.15)])
    shows = expected > max(_SPEECH_UNDER_LOUD * np.quantile(expected, 0.98), 2 * noise / _SILENCED)
    # Only a window wholly inside a drop-out is silent, so each is widened by the window again.
    gone = ndimage.maximum_filter1d(shows & (got < _SILENCED * expected), _MOMENT)
    return gone & shows, shows


def altered_frames(clean: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """Which frames differ far more than these two takes usually do."""
    sent, got = _magnitudes(clean), _magnitudes(heard)
    expected = sent * _band_gains(sent, got)
    power, error = (expected**2).sum(axis=1), ((got - expected) ** 2).sum(axis=1)
    loud = power >= np.quantile(power, 0.7)
    usual = np.median(error) + power * np.median(error[loud] / (power[loud] + 1e-30))
    return np.asarray(error > _ALTERED * usual + 1e-6 * power.mean())


def spectral_correlation(clean: np.ndarray, heard: np.ndarray) -> float:
    """Correlation of the takes' log-spectral slopes, up to 1.

    It tells whether the words are the same, which the envelope alone does not.
    """
    one, other = (
        signal.spectrogram(audio, RATE_HZ, "hann", 256, 128)[2][10:96] + 1e-20
        for audio in (clean, heard)
    )
    spoken = one.sum(axis=0) >= np.median(one.sum(axis=0))
    slopes = (np.diff(np.log(power[:, spoken]), axis=0) for power in (one, other))
    one, other = ((slope - slope.mean(axis=1, keepdims=True)).ravel() for slope in slopes)
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-30))


def _magnitudes(audio: np.ndarray) -> np.ndarray:
    window = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME)
    return np.asarray(np.abs(fft.rfft(whole_frames(audio, FRAME) * window))[:, _VOICE])


def _band_gains(sent: np.ndarray, got: np.ndarray) -> np.ndarray:
    """Each band's gain, from the moments when the speech is strong in it."""
    loud = sent >= np.quantile(sent, 0.85, axis=0)
    return np.asarray(np.nanmedian(np.where(loud, got / (sent + 1e-12), np.nan), axis=0))
