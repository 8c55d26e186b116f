"""Digital down-conversion: one part of a recording's band, filtered and decimated by FFT."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from burstbench.dsp.long_fft import long_fft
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
    response: Callable[[np.ndarray], np.ndarray],
    decimation: int,
    settle: int,
) -> Iterator[np.ndarray]:
    """Samples start, start + decimation, ... of the band around `center_hz`, by overlap-save.

    `response` maps offsets from the recording's centre to amplitude gain, and must die away
    within `settle` samples. `center_hz` moves to 0 Hz exactly only if it is a multiple of
    rate_hz / settle, and `settle` must be a multiple of `decimation`.
    """
    units = min(-(-(stop - start) // settle), max(_BLOCK_SAMPLES // settle, 8))
    size = fft.next_fast_len(units + 2, real=True) * settle
    known = read.last if isinstance(read, FftCache) else None
    if known and known.covers(start - settle, stop + settle, decimation, settle):
        size = len(known.spectrum)
    else:
        known = None
    step = size - 2 * settle
    bins = round(center_hz * size / rate_hz) + _signed_bins(size // decimation)
    wrapped = (bins + size // 2) % size - size // 2
    gain = (response(wrapped * (rate_hz / size)) / decimation).astype(np.float32)
    for first in range(start, stop, step):
        origin = known.start if known else first - settle
        spectrum = known.spectrum if known else _transformed(read, origin, size)
        block = fft.ifft(spectrum[wrapped] * gain, overwrite_x=True)
        count = -(-min(step, stop - first) // decimation)
        yield block[(first - origin) // decimation :][:count]


def _transformed(read: Reader, start: int, size: int) -> np.ndarray:
    spectrum = long_fft(read(start, start + size))
    if isinstance(read, FftCache):
        read.last = _Block(start, spectrum)
    return spectrum


@lru_cache(maxsize=8)
def _signed_bins(size: int) -> np.ndarray:
    return np.asarray(fft.ifftshift(np.arange(size) - size // 2))


def decimation_for(width_hz: float, rate_hz: float, most: int) -> int:
    """The largest power of two, up to `most`, that leaves room for the width."""
    return int(min(most, 2 ** max(0, int(np.log2(rate_hz / width_hz)))))
