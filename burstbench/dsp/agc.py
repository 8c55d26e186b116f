"""A receiver's automatic gain control (AGC), with attack, hang and decay."""

import math

import numpy as np

from burstbench.dsp.jit import compiled

_HEADROOM = 2.0  # Until the attack has caught up, the IF amplifier saturates at this overshoot.


def apply_agc(
    iq: np.ndarray, rate_hz: float, knee: float, attack_s: float, hang_s: float, decay_s: float
) -> np.ndarray:
    """Periodic `iq`, with whatever exceeds the amplitude `knee` turned down to it.

    The detected level rises with the time constant `attack_s`, is held for `hang_s` after it last
    rose, and then falls with the time constant `decay_s`, which is by 8.7 dB in each.
    """
    amplitude = np.abs(iq)
    if amplitude.max() <= knee:
        return iq
    rise, fall = (-math.expm1(-1 / (rate_hz * time_s)) for time_s in (attack_s, decay_s))
    return np.asarray(iq * _gain(amplitude, knee, rise, round(hang_s * rate_hz), fall))


@compiled
def _gain(amplitude: np.ndarray, knee: float, rise: float, hang: int, fall: float) -> np.ndarray:
    gain, level, held = np.empty(len(amplitude), np.float32), 0.0, 0
    for _ in range(2):  # The first lap leaves the state in which the second begins.
        for n in range(len(amplitude)):
            if amplitude[n] > level:
                level, held = level + rise * (amplitude[n] - level), hang
            elif held:
                held -= 1
            else:
                level -= fall * level
            gain[n] = knee / max(level, knee, amplitude[n] / _HEADROOM)
    return gain
