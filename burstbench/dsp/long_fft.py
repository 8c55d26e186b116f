"""One long FFT as two batches of short ones (the four-step algorithm).

scipy fills its SIMD lanes only with separate transforms, so this is about twice as fast.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

_COLUMNS = 128
_WORTHWHILE_SAMPLES = range(2**13, 2**17 + 1, _COLUMNS)  # Longer ones outgrow the CPU's cache.


def long_fft(iq: np.ndarray) -> np.ndarray:
    """The FFT of complex64 samples, which are overwritten."""
    if len(iq) not in _WORTHWHILE_SAMPLES:
        return np.asarray(fft.fft(iq, overwrite_x=True))
    columns = fft.fft(iq.reshape(-1, _COLUMNS), axis=0, overwrite_x=True)
    columns *= _twiddles(len(columns))
    return np.asarray(fft.fft(columns.T, axis=0).reshape(-1))


@lru_cache(maxsize=16)
def _twiddles(rows: int) -> np.ndarray:
    turns = np.outer(np.arange(rows), np.arange(_COLUMNS)) / (rows * _COLUMNS)
    return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)
