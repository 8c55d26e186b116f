"""Digital down-conversion: one part of a recording's band, filtered and decimated by FFT."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Reader

_BLOCK_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class _Block:
    start: int
    spectrum: np.ndarray

    def covers(self, start: int, stop: int, decimation: int, settle: int) -> bool:
        inside = self.start <= start and stop <= self.start + len(self.spectrum)
        return inside and not (start - self.start) % decimation and not len(self.spectrum) % settle


@dataclass(eq=False)
class FftCache:
    """A reader that keeps its last FFT, since several bands are cut from one burst's samples."""

    read: Reader
    last: _Block | None = None

    def __call__(self, start: int, stop: int) -> np.ndarray:
        return self.read(start, stop)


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
    known = read.last if isinstance(read, FftCache) else None
    if known and known.covers(start - settle, stop + settle, decimation, settle):
        size = len(known.spectrum)
    else:
        known = None
    step = size - 2 * settle
    center, response = round(center_hz * size / rate_hz), response.astype(np.float64)
    for first in range(start, stop, step):
        origin = known.start if known else first - settle
        spectrum = known.spectrum if known else _transformed(read, origin, size)
        band = np.empty(size // decimation, np.complex64)
        _cut(spectrum, center, response, band)
        block = fft.ifft(band, overwrite_x=True)
        count = -(-min(step, stop - first) // decimation)
        yield block[(first - origin) // decimation :][:count]


def _transformed(read: Reader, start: int, size: int) -> np.ndarray:
    spectrum = fft.fft(read(start, start + size).astype(np.complex64, copy=False), overwrite_x=True)
    if isinstance(read, FftCache):
        read.last = _Block(start, spectrum)
    return np.asarray(spectrum)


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


def decimation_for(width_hz: float, rate_hz: float, most: int) -> int:
    """The largest power of two, up to `most`, that leaves room for the width."""
    return int(min(most, 2 ** max(0, int(math.log2(rate_hz / width_hz)))))
