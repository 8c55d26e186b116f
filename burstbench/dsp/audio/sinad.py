"""SINAD = (S + N + D) / (N + D), with the tone taken out by a least-squares fit."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from burstbench.dsp.audio.weighting import Passband, Weighting, passband_gain, weighting_gain
from burstbench.dsp.levels import to_db
from burstbench.dsp.smoothing import whole_frames

MIN_DURATION_S = 0.2
SHORT_TIME_S = 0.02
TONE_RANGE_HZ = (250.0, 3500.0)
# Fitting every 100 ms acts as a notch 10 Hz wide. It follows a drifting clock, and takes
# under 0.03 dB of voice-band noise with it.
_NOTCH_S = 0.1
_FILTER_EDGE_S = 0.025
_NEAR_NOMINAL = 0.02
_NEGLIGIBLE = 2e-4  # 0.001 dB.


@dataclass(frozen=True, eq=False)
class ToneReading:
    """A test tone's frequency, and the audio's power with and without it."""

    audio: np.ndarray
    """Weighted, and without the ends at which the filter had not settled."""
    start_s: float
    rate_hz: float
    tone_hz: float
    total_power: float
    residual_power: float

    @property
    def sinad_db(self) -> float:
        return to_db(self.total_power) - to_db(self.residual_power)

    def short_time_db(self) -> np.ndarray:
        """SINAD in consecutive frames of SHORT_TIME_S. A silent frame reads 0 dB."""
        frames = whole_frames(self.audio, round(SHORT_TIME_S * self.rate_hz))
        _, total, residual = fit_tone(frames, self.tone_hz / self.rate_hz)
        return np.asarray(10 * np.log10((total + 1e-30) / (residual + 1e-30)))


def read_tone(
    audio: np.ndarray,
    rate_hz: float,
    weighting: Weighting = "flat",
    nominal_hz: float | None = None,
    band_hz: Passband | None = None,
) -> ToneReading:
    """The tone is the strongest line within 2% of `nominal_hz`, or else in the voice band.

    >>> time_s = np.arange(48000) / 48000
    >>> audio = np.sin(2000 * np.pi * time_s) + 0.1 * np.sin(4000 * np.pi * time_s)
    >>> round(read_tone(audio, 48000).sinad_db, 2)  # 10 log10(1.01 / 0.01)
    20.04
    """
    audio = audio - np.mean(audio, dtype=np.float64)
    spectrum = fft.rfft(audio)
    if band_hz:
        spectrum *= passband_gain(band_hz, len(audio), rate_hz)
    low_hz, high_hz = TONE_RANGE_HZ
    if nominal_hz:
        low_hz, high_hz = nominal_hz * (1 - _NEAR_NOMINAL), nominal_hz * (1 + _NEAR_NOMINAL)
    bin_hz = rate_hz / len(audio)
    low = int(low_hz / bin_hz)
    tone_hz = (low + int(np.abs(spectrum[low : int(high_hz / bin_hz) + 2]).argmax())) * bin_hz

    edge = 0
    if weighting != "flat" or band_hz:
        edge = round(_FILTER_EDGE_S * rate_hz)
        gain = weighting_gain(weighting, len(audio), rate_hz)
        audio = fft.irfft(spectrum * gain, len(audio))[edge:-edge]

    size = len(audio) // max(2, round(len(audio) / rate_hz / _NOTCH_S))
    frames = whole_frames(audio, size)
    phasors, total, residual = fit_tone(frames, tone_hz / rate_hz)
    for _ in range(2):
        # How far the phase turns from frame to frame, beyond what tone_hz accounts for.
        expected = np.exp(2j * np.pi * tone_hz * size / rate_hz)
        turn = float(np.angle(np.sum(phasors[1:] * phasors[:-1].conj()) / expected))
        tone_hz += turn * rate_hz / (2 * np.pi * size)
        if turn**2 / 12 * total.sum() < _NEGLIGIBLE * residual.sum():
            break  # That is the power that so slow a turn left in the residual.
        phasors, total, residual = fit_tone(frames, tone_hz / rate_hz)
    return ToneReading(
        audio, edge / rate_hz, rate_hz, tone_hz, float(total.mean()), float(residual.mean())
    )


def fit_tone(
    frames: np.ndarray, cycles_per_sample: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least-squares sine fit: each frame's phasor, its power, and its power without the tone."""
    size = frames.shape[1]
    phase = 2 * np.pi * cycles_per_sample * np.arange(size)
    basis = np.stack([np.cos(phase), np.sin(phase)])
    along = basis @ frames.T
    weights = np.linalg.solve(basis @ basis.T, along)
    total = np.einsum("fn,fn->f", frames, frames) / size
    residual = np.maximum(total - (weights * along).sum(axis=0) / size, 1e-14 * total)
    return weights[0] - 1j * weights[1], total, residual
