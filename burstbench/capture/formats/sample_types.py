"""IQ sample types (cu8, cs8, cs16, cf32...): their names, decoding and full scale."""

import re
from dataclasses import dataclass

import numpy as np

from burstbench.dsp.samples import Samples
from burstbench.errors import InputError

_ALIASES = {
    "cfile": "cf32",
    "fc32": "cf32",
    "complex": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
    "c16": "cs16",
    "c8": "cs8",
    # URH counts the bits of I and Q together.
    "complex16s": "cs8",
    "complex16u": "cu8",
    "complex32s": "cs16",
    "complex32u": "cu16",
}
_NAME = re.compile(r"c(?:([siu])(8|16|24|32)|(f)(32|64))(_le|_be)?")
TYPE_NAMES = "|".join([*_ALIASES, _NAME.pattern])
"""A regular expression."""


@dataclass(frozen=True)
class SampleType:
    """How I and Q are stored. `bits` is the width of each of the two."""

    kind: str
    """'s' signed, 'u' unsigned or 'f' float."""
    bits: int
    big_endian: bool = False
    spare_bits: int = 0
    """High bits that the values never use."""

    @property
    def name(self) -> str:
        return f"c{self.kind}{self.bits}{'_be' if self.big_endian else ''}"

    @property
    def sigmf_name(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind.replace('s', 'i')}{self.bits}{order}"

    @property
    def bytes_per_sample(self) -> int:
        return self.bits // 4

    @property
    def storable(self) -> "SampleType":
        """What SigMF can hold these samples as, without loss."""
        return SampleType(self.kind, self.bits) if self.bits <= 16 else SampleType("f", 32)

    def encode(self, samples: Samples) -> bytes:
        """For a `storable` type, and samples decoded from the type it stands for."""
        return (samples.to_complex() if self.kind == "f" else samples.pairs).tobytes()

    def decode(self, data: bytes) -> Samples:
        """From bytes that hold whole samples.

        An integer's full scale is 2^(bits - 1 - spare_bits). Unsigned zero is midway: 127.5 for
        cu8.
        """
        bits, order = self.bits, ">" if self.big_endian else "<"
        if bits == 24:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            at = 0 if self.big_endian else 1
            wide[:, at : at + 3] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data, bits = wide.tobytes(), 32
        values = np.frombuffer(data, f"{order}{self.kind.replace('s', 'i')}{bits // 8}")
        if bits > 16:
            with np.errstate(over="ignore", invalid="ignore"):
                values = values.astype(np.float32, copy=False)
        else:
            values = values.astype(values.dtype.newbyteorder("="), copy=False)
        full_scale = 1.0 if self.kind == "f" else 2.0 ** (bits - 1 - self.spare_bits)
        return Samples(
            values.reshape(-1, 2), full_scale - 0.5 if self.kind == "u" else 0.0, 1 / full_scale
        )


def known_type(name: str) -> SampleType | None:
    """The type for a name such as cu8, ci16_le or fc32. None if it is unknown."""
    name = name.strip().lower()
    match = _NAME.fullmatch(_ALIASES.get(name, name))
    if not match:
        return None
    kind, bits = (match[1] or match[3]).replace("i", "s"), int(match[2] or match[4])
    return SampleType(kind, bits, match[5] == "_be" and bits > 8)


def sample_type(name: str) -> SampleType:
    """As `known_type`, but an unknown name is an InputError."""
    if found := known_type(name):
        return found
    raise InputError(
        f"{name!r} is not a type of complex samples. Use cu8, cs8, cs16 or cf32 "
        "(add _be for big-endian)."
    )
