"""How much of a test tone a receiver lost, whether to noise or by falling quiet."""

import numpy as np

from burstbench.dsp.audio.sinad import fit_tone
from burstbench.dsp.audio.tone_frames import FRAME, RATE_HZ
from burstbench.dsp.smoothing import whole_frames

USABLE_SINAD_DB = 12.0
_FINE_FRAME = 16  # 2 ms, so that a 10 ms burst is not counted as 30.


def tone_kept_db(
    audio: np.ndarray, clean: np.ndarray, tone_hz: float, frame: int = FRAME
) -> np.ndarray:
    """SINAD in each frame, with what the tone has lost of its level in `clean` as distortion.

    Plain SINAD does not see a gain control that turns the tone and the noise down together.
    """
    usual = np.median(np.abs(fit_tone(whole_frames(clean, frame), tone_hz / RATE_HZ)[0]))
    phasors, total, residual = fit_tone(whole_frames(audio, frame), tone_hz / RATE_HZ)
    missing = np.maximum(usual - np.abs(phasors), 0) ** 2 / 2
    whole = np.maximum(total, usual**2 / 2)
    return np.maximum(10 * np.log10((whole + 1e-30) / (residual + missing + 1e-30)), 0.0)


def tone_lost_s(audio: np.ndarray, clean: np.ndarray, tone_hz: float) -> float:
    """How much longer the tone is under 12 dB SINAD in `audio` than in `clean`."""
    lost, anyway = (
        np.count_nonzero(tone_kept_db(take, clean, tone_hz, _FINE_FRAME) < USABLE_SINAD_DB)
        for take in (audio, clean)
    )
    return max(int(lost - anyway), 0) * _FINE_FRAME / RATE_HZ
