"""The sync preamble of a bench take: a chirp for the audio delay, a pilot for tuning error."""

import numpy as np
from scipy import fft, signal

from burstbench.configs.bench import BASE_RATE_HZ
from burstbench.replay.modes.mode import BenchMode
from burstbench.replay.wanted import AUDIO_RATE_HZ, TONE_HZ, frequency_shifted

_CHIRP_S, _CHIRP_HZ = 0.15, (500, 2500)
_CHIRP_MATCH = 0.45
_PILOT_OVER_NOISE = 30.0


def _chirp(rate_hz: int) -> np.ndarray:
    """A linear audio chirp, as an analytic signal."""
    time_s = np.arange(round(_CHIRP_S * rate_hz)) / rate_hz
    low_hz, high_hz = _CHIRP_HZ
    return np.exp(2j * np.pi * time_s * (low_hz + (high_hz - low_hz) * time_s / _CHIRP_S / 2))


class SyncPreamble:
    """A steady carrier, then an audio chirp, both through the Mode's modulator.

    Where a tuning error shifts the audio, the carrier is a pilot tone that measures the error.
    """

    def __init__(self, mode: BenchMode) -> None:
        self.has_pilot = mode.tuning_shifts_audio
        self._carrier_s = 0.5 if self.has_pilot else 0.1
        lead = np.full(round(self._carrier_s * BASE_RATE_HZ), float(self.has_pilot))
        audio = [frequency_shifted(lead, TONE_HZ, BASE_RATE_HZ), _chirp(BASE_RATE_HZ)]
        self.iq = mode.modulate(np.concatenate(audio), BASE_RATE_HZ)
        self.duration_s = len(self.iq) / BASE_RATE_HZ

    def delay_s(self, audio: np.ndarray) -> float | None:
        """The peak of the normalised cross-correlation with the chirp (a matched filter).

        None for a signal too weak to be heard.
        """
        # Differences undo the de-emphasis, and the envelope makes the phase of no account.
        audio, chirp = np.diff(audio.astype(float)), _chirp(AUDIO_RATE_HZ)
        match = np.abs(signal.correlate(audio, chirp, "valid")) ** 2
        energy = np.convolve(audio**2, np.ones(len(chirp)), "valid")
        likeness = match / ((energy + 1e-3 * energy.max() + 1e-30) * len(chirp) / 2)
        if likeness.max() <= _CHIRP_MATCH**2:
            return None
        return max(float(likeness.argmax()) / AUDIO_RATE_HZ - self._carrier_s, 0.0)

    def tuning_error_hz(self, audio: np.ndarray, delay_s: float) -> float:
        """The pilot's frequency less TONE_HZ, from the peak of a Hann-windowed, zero-padded FFT.

        0 if no pilot stands out. The error also moves the chirp, by up to 0.1 s.
        """
        start, stop = (round((delay_s + s) * AUDIO_RATE_HZ) for s in (0.1, self._carrier_s - 0.1))
        size = 32 * AUDIO_RATE_HZ
        power = np.abs(fft.rfft(audio[start:stop] * np.hanning(stop - start), size)) ** 2
        frequency_hz = fft.rfftfreq(size, 1 / AUDIO_RATE_HZ)
        heard = (frequency_hz > 200) & (frequency_hz < 3000)
        if power[heard].max() < _PILOT_OVER_NOISE * np.median(power[heard]):
            return 0.0
        return float(frequency_hz[heard][power[heard].argmax()] - TONE_HZ)
