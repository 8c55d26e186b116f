"""Digital down-conversion: one part of a recording's band, filtered and decimated by FFT."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Reader

_BLOCK_SAMPLES = 2**18


def baseband_blocks(
    read: Reader,
    start: int,
    stop: int,
    rate_hz: float,
    center_hz: float,
    response: np.ndarray,
    decimation: int,
    settle: int,
) -> Iterator[np.ndarray]:
    """Samples start, start + decimation, ... of the band around `center_hz`, by overlap-save.

    `response` is the power gain at an even number of frequencies, spaced evenly across the
    recording from its lower edge. It must die away within `settle` samples, a multiple of
    `decimation`. `center_hz` moves to 0 Hz exactly only if it is a multiple of rate_hz / settle.
    """
    units = min(-(-(stop - start) // settle), max(_BLOCK_SAMPLES // settle, 8))
    size = fft.next_fast_len(units + 2, real=True) * settle
    step = size - 2 * settle
    center, response = round(center_hz * size / rate_hz), response.astype(np.float64)
    for first in range(start, stop, step):
        iq = read(first - settle, first - settle + size).astype(np.complex64, copy=False)
        spectrum = fft.fft(iq, overwrite_x=True)
        band = np.empty(size // decimation, np.complex64)
        _cut(spectrum, center, response, band)
        block = fft.ifft(band, overwrite_x=True)
        count = -(-min(step, stop - first) // decimation)
        yield block[settle // decimation :][:count]


@compiled
def _cut(spectrum: np.ndarray, center: int, response: np.ndarray, band: np.ndarray) -> None:
    """Fills `band` with the bins around `center`, filtered. Both are in an FFT's order."""
    size, count, last = len(spectrum), len(band), len(response) - 1
    step, scale = len(response) / size, count / size
    signed = (center - count // 2 + size // 2) % size - size // 2
    for at in range(-(count // 2), count - count // 2):
        position = (signed + size // 2) * step
        point = int(position)
        gain, following = response[point], response[point + (point < last)]
        band[at] = 0
        if gain or following:
            gain = np.float32(scale * math.sqrt(gain + (following - gain) * (position - point)))
            band[at] = complex(spectrum[signed].real * gain, spectrum[signed].imag * gain)
        signed += 1 if signed + 1 < size - size // 2 else 1 - size
