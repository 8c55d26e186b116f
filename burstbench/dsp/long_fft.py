"""The FFT of one long block, as many short ones (Bailey's four-step method).

scipy uses SIMD only across several transforms, so this takes about half the time of its own.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

_ROWS = 64
_SIZES = range(2**13, 2**16 + 1, _ROWS)  # Shorter ones gain nothing; longer ones need big tables.


def long_fft(iq: np.ndarray) -> np.ndarray:
    """As `scipy.fft.fft`, in single precision. It may overwrite `iq`."""
    iq = iq.astype(np.complex64, copy=False)
    if len(iq) not in _SIZES:
        return np.asarray(fft.fft(iq, overwrite_x=True))
    columns = fft.fft(iq.reshape(_ROWS, -1), axis=0, overwrite_x=True)
    columns *= _twiddles(len(iq))
    return np.asarray(fft.fft(columns.T, axis=0)).reshape(-1)


@lru_cache(maxsize=32)
def _twiddles(size: int) -> np.ndarray:
    turns = np.outer(np.arange(_ROWS), np.arange(size // _ROWS)) / size
    return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)
