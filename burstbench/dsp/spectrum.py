"""A power spectrum in equal bins, and the gate that parts a burst from what is around it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstbench.dsp.cumulative import SpectrumQueries, bin_edges_hz, running_sum
from burstbench.dsp.samples import Reader

TAPER_S = 1e-4


@dataclass(frozen=True, eq=False)
class Spectrum(SpectrumQueries):
    """Power per bin, lowest frequency first, with bin len // 2 at 0 Hz."""

    power: np.ndarray
    bin_hz: float

    @cached_property
    def edges_hz(self) -> np.ndarray:  # type: ignore[override]
        return bin_edges_hz(len(self.power), float(self.bin_hz))

    @cached_property
    def sums(self) -> np.ndarray:  # type: ignore[override]
        return running_sum(np.array(self.power, np.float64))

    def offset_hz(self, position: float) -> float:
        """The frequency of a bin's centre."""
        return float((position - len(self.power) // 2) * self.bin_hz)

    def rebinned(self, size: int) -> "Spectrum":
        """The same power in `size` bins."""
        bin_hz = self.bin_hz * len(self.power) / size
        return Spectrum(self.in_bins(size, bin_hz), bin_hz)


def gated(read: Reader, start: int, stop: int, taper: int) -> Reader:
    """The samples of start..stop, faded out over `taper` samples on either side."""
    ramp = np.sin(np.pi * (np.arange(taper, dtype=np.float32) + 0.5) / (2 * taper)) ** 2

    def read_gated(first: int, last: int) -> np.ndarray:
        out = np.zeros(last - first, np.complex64)
        low, high = max(first, start - taper), min(last, stop + taper)
        if low < high:
            out[low - first : high - first] = read(low, high)
            for at, shape in ((start - taper, ramp), (stop, ramp[::-1])):
                a, b = max(at, low), min(at + taper, high)
                if a < b:
                    out[a - first : b - first] *= shape[a - at : b - at]
        return out

    return read_gated
