"""Guesses the sample type (cu8, cs8, cs16, cf32) from the bytes, to catch a wrong one."""

import numpy as np

from burstbench.capture.formats.sample_types import SampleType

_SNIFF_BYTES = 2**18
_MIN_BYTES = 2**12
_UNLIKE_BITS = 1.0
_RARER_AT_RAILS = 10.0


def likelier_type(data: bytes, declared: SampleType) -> SampleType | None:
    """The type that the data resemble, if that is clearly not the declared one.

    The word size comes from the period of the bytes' entropy. Sign and byte order are those that
    give the lowest noise floor, unless the codes that bytes leave unused show their sign.
    """
    data = _without_filler(data)[:_SNIFF_BYTES]
    if len(data) < _MIN_BYTES or declared.bits not in (8, 16, 32):
        return None
    bits = _component_bits(np.frombuffer(data, np.uint8).reshape(-1, 8)) or declared.bits
    if bits == 32:
        if declared.bits == 32 and (declared.kind != "f" or _sane_floats(data, declared)):
            return None
        floats = (SampleType("f", 32, big_endian) for big_endian in (False, True))
        return next((kind for kind in floats if _sane_floats(data, kind)), None)
    if bits == 8 and declared.kind != "f" and (kind := _sign_of_bytes(data)):
        return None if kind == declared else kind
    # Read with the wrong sign or byte order, quiet noise becomes nearly full scale.
    orders = (False, True) if bits > 8 else (False,)
    candidates = [SampleType(kind, bits, big_endian) for kind in "su" for big_endian in orders]
    if bits == 16 and declared.bits == 16 and not any(data[int(declared.big_endian) :: 2]):
        candidates = [c for c in candidates if c.big_endian == declared.big_endian]
    best = min(candidates, key=lambda kind: _quiet_power(data, kind))
    if declared.kind == "f" and _sane_floats(data, declared):
        return None
    if declared.bits == bits and _quiet_power(data, declared) <= 10 * _quiet_power(data, best):
        return None
    return best


def _without_filler(data: bytes) -> bytes:
    """A run of one repeated sample says nothing of the type, but would pass for the quiet part."""
    rows = np.frombuffer(data, np.uint64, len(data) // 128 * 16).reshape(-1, 16)
    return rows.compress((rows != rows[:, :1]).any(axis=1), axis=0).tobytes()


def _component_bits(columns: np.ndarray) -> int | None:
    """I and Q are alike, so the entropy of a byte repeats with the size of one of them."""
    entropy = []
    for column in columns.T:
        share = np.bincount(column) / len(column)
        share = share[share > 0]
        entropy.append(float(-(share * np.log2(share)).sum()))
    if max(entropy) < 0.5 or min(entropy) > 7:
        return None  # Constant, or loud enough to fill every byte.
    for size in (1, 2, 4):
        if np.ptp(np.reshape(entropy, (-1, size)), axis=0).max() < _UNLIKE_BITS:
            return 8 * size
    return None


def _sign_of_bytes(data: bytes) -> SampleType | None:
    """A signal of any strength passes through every code near zero, and seldom nears the rails.

    The rails of one sign are the zero of the other. Their own codes are left out, since clipping
    fills them.
    """
    counts, near = np.bincount(np.frombuffer(data, np.uint8), minlength=256), np.r_[-8:-2, 2:8]
    for kind, zero, rails in (("s", near, near + 128), ("u", near + 128, near)):
        if counts[zero].min() > _RARER_AT_RAILS * (counts[rails].mean() + 1):
            return SampleType(kind, 8)
    return None


def _sane_floats(data: bytes, kind: SampleType) -> bool:
    with np.errstate(invalid="ignore"):
        size = np.abs(kind.decode(data).pairs)
        return bool(np.mean((size == 0) | ((size > 1e-15) & (size < 1e10))) > 0.9)


def _quiet_power(data: bytes, kind: SampleType) -> float:
    """A noise floor: the 10th percentile of the mean power in blocks of 64 samples."""
    iq = kind.decode(data).to_complex()
    blocks = np.abs(iq[: len(iq) // 64 * 64].reshape(-1, 64)) ** 2
    return float(np.quantile(blocks.mean(axis=1), 0.1)) + 1e-12
