"""One long FFT as two batches of short ones, which scipy runs side by side in SIMD lanes."""

from functools import lru_cache

import numpy as np
from scipy import fft

_ROWS = 128
_SIZES = range(2**13, 2**17 + 1, _ROWS)  # Shorter ones gain nothing, and longer ones little.


def long_fft(iq: np.ndarray) -> np.ndarray:
    """As `fft.fft`, in about half the time. It may overwrite `iq`."""
    if len(iq) not in _SIZES or iq.dtype != np.complex64:
        return np.asarray(fft.fft(iq, overwrite_x=True))
    columns = fft.fft(iq.reshape(_ROWS, -1), axis=0, overwrite_x=True)
    columns *= _twiddles(len(iq))
    return np.asarray(fft.fft(columns.T, axis=0).reshape(-1))


@lru_cache(maxsize=24)
def _twiddles(size: int) -> np.ndarray:
    turns = np.outer(np.arange(_ROWS), np.arange(size // _ROWS)) / size
    return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)
