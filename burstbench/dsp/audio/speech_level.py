"""Active speech level: the RMS over the frames in which someone is talking."""

import numpy as np

from burstbench.dsp.smoothing import whole_frames

_FRAME_S = 0.02
_ACTIVE_UNDER_LOUD = 10 ** (-25 / 10)


def active_frames(audio: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The power of each 20 ms, and which of them are within 25 dB of the loud ones."""
    size = round(_FRAME_S * rate_hz)
    power = np.var(whole_frames(audio, size), axis=1)
    return power, power > _ACTIVE_UNDER_LOUD * np.quantile(power, 0.98)


def active_rms(audio: np.ndarray, rate_hz: float) -> float:
    """The RMS amplitude over the 20 ms frames within 25 dB of the loud ones."""
    power, active = active_frames(audio, rate_hz)
    return float(np.sqrt(power[active].mean())) if active.any() else 0.0
