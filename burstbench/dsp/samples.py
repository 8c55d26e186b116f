"""IQ samples kept in the type they were stored in, and turned into floats only where needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

Reader = Callable[[int, int], np.ndarray]
"""Complex samples from a start index up to a stop index, with zeros where there are none."""


@dataclass(frozen=True, eq=False)
class Samples:
    """(I, Q) pairs. `(pair - zero) * scale` is 1 at full scale."""

    pairs: np.ndarray
    zero: float = 0.0
    scale: float = 1.0

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, span: slice) -> "Samples":
        return Samples(self.pairs[span], self.zero, self.scale)

    def to_complex(self, dc: complex = 0) -> np.ndarray:
        """Relative to full scale, and less `dc`."""
        values = self.pairs.astype(np.float32, order="C")
        if self.zero:
            values -= np.float32(self.zero)
        if self.scale != 1:
            values *= np.float32(self.scale)
        iq = values.view(np.complex64).reshape(-1)
        return np.subtract(iq, np.complex64(dc), out=iq) if dc else iq


class History(Protocol):
    """The recent samples, by index from the start of the run."""

    def __len__(self) -> int: ...
    def append(self, samples: Samples) -> None: ...
    def read(self, start: int, stop: int) -> Samples: ...
    def forget_before(self, index: int) -> None: ...


@dataclass(frozen=True, eq=False)
class SampleRun:
    """The first `length` samples of an unbroken run, by their index in it, and its DC offset."""

    stored: Callable[[int, int], Samples]
    length: int
    dc: complex = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        """A Reader, with the DC offset taken out."""
        low, high = max(start, 0), min(stop, self.length)
        if low >= high:
            return np.zeros(stop - start, np.complex64)
        iq = self.stored(low, high).to_complex(self.dc)
        return iq if len(iq) == stop - start else np.pad(iq, (low - start, stop - low - len(iq)))


def from_complex(iq: np.ndarray) -> Samples:
    """Complex samples, 1 at full scale, as float32 (I, Q) pairs."""
    return Samples(np.ascontiguousarray(iq, np.complex64).view(np.float32).reshape(-1, 2))


def join(parts: Sequence[Samples]) -> Samples:
    """Concatenates parts that share one type and scale."""
    if len(parts) == 1:
        return parts[0]
    return replace(parts[0], pairs=np.concatenate([part.pairs for part in parts]))
