"""Many tests replay the same takes. A test process scores each pair of signals once."""

import hashlib

import numpy as np

from burstbench.dsp.audio.pesq_score import start_pesq

_started = {}


def start_pesq_once(reference, degraded):
    """As `start_pesq`. The key is every sample, so a take that differs at all is scored anew."""
    key = _digest(reference), _digest(degraded)
    if key not in _started:
        _started[key] = start_pesq(reference, degraded)
    return _started[key]


def _digest(audio):
    return audio.dtype.str, hashlib.sha256(np.ascontiguousarray(audio)).digest()
