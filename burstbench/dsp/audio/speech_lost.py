"""Lost audio time: how long a test tone is under 12 dB SINAD, or turned down by the AGC."""

import numpy as np

from burstbench.dsp.audio.sinad import fit_tone
from burstbench.dsp.audio.tone_frames import FRAME, RATE_HZ
from burstbench.dsp.smoothing import whole_frames

USABLE_SINAD_DB = 12.0
_CHANGE_DB, _AS_SINAD_DB = (0.5, 1.0, 12.0, 20.0), (100.0, 30.0, USABLE_SINAD_DB, 0.0)
_FINE_FRAME = 16  # 2 ms, so that a 10 ms burst is not counted as 30.


def tone_kept_db(
    audio: np.ndarray, clean: np.ndarray, tone_hz: float, frame: int = FRAME
) -> np.ndarray:
    """SINAD in each frame, or less where the tone has left the level that it has in `clean`.

    Plain SINAD does not see a gain control that turns the tone and the noise down together. A
    change of 12 dB counts as the edge of usable speech, and one of 20 dB as none left.
    """
    usual = np.median(np.abs(fit_tone(whole_frames(clean, frame), tone_hz / RATE_HZ)[0]))
    phasors, total, residual = fit_tone(whole_frames(audio, frame), tone_hz / RATE_HZ)
    sinad_db = 10 * np.log10((total + 1e-30) / (residual + 1e-30))
    change_db = np.abs(20 * np.log10((np.abs(phasors) + 1e-15) / (usual + 1e-15)))
    return np.asarray(np.minimum(sinad_db, np.interp(change_db, _CHANGE_DB, _AS_SINAD_DB)))


def tone_lost_s(audio: np.ndarray, clean: np.ndarray, tone_hz: float) -> float:
    """How much longer the tone is under 12 dB SINAD in `audio` than in `clean`."""
    lost, anyway = (
        np.count_nonzero(tone_kept_db(take, clean, tone_hz, _FINE_FRAME) < USABLE_SINAD_DB)
        for take in (audio, clean)
    )
    return max(int(lost - anyway), 0) * _FINE_FRAME / RATE_HZ
