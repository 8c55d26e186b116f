"""Tells real samples that were read in pairs from IQ, by the phase between I and Q.

In IQ, Q lags or leads I by 90° at every frequency. In real samples, it is I half a sample later.
"""

import numpy as np
from numpy import fft

from burstbench.dsp.samples import Samples

MAY_BE_REAL = (
    "The samples may be real, and not IQ: Q is I, half a sample later. If so, every number is "
    "wrong: convert them to IQ, or record IQ."
)
_FRAME, _FEWEST_FRAMES, _MOST_FRAMES = 256, 16, 256
_BETTER_FIT = 12.0
_LEAST_OFF_QUADRATURE = 0.05  # 13°, which is more than a radio's IQ imbalance.


def look_real(samples: Samples) -> bool:
    """Whether their cross-spectrum fits a delay of half a sample far better than 90° or 0°."""
    count = len(samples) // _FRAME
    if count < _FEWEST_FRAMES:
        return False
    frames = samples.pairs[: count * _FRAME].reshape(count, _FRAME, 2)
    both = np.ascontiguousarray(frames[:: -(-count // _MOST_FRAMES)].transpose(2, 0, 1), float)
    i, q = fft.rfft((both - both.mean(axis=2, keepdims=True)) * np.hanning(_FRAME))
    # DC and the Nyquist frequency have no phase.
    cross = (i.conj() * q).sum(axis=0)[2:-2]
    delayed = cross * np.exp(-1j * np.pi * np.arange(2, _FRAME // 2 - 1) / _FRAME)
    as_iq, as_mono, as_real = (np.sum(miss**2) for miss in (cross.real, cross.imag, delayed.imag))
    return bool(
        _BETTER_FIT * as_real < min(as_iq, as_mono) and as_iq > _LEAST_OFF_QUADRATURE * as_mono
    )
