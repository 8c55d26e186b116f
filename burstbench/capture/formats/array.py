"""Reads IQ samples from a numpy array."""

import io
from functools import partial
from typing import Any

import numpy as np

from burstbench.capture.formats.layout import Layout
from burstbench.capture.formats.sample_types import SampleType
from burstbench.errors import InputError, WrongType


def array_layout(given: Any) -> Layout:
    """Holds a copy, so that later changes to the array do not reach the recording."""
    try:
        iq = np.asarray(given)
    except ValueError:
        iq = np.asarray(None)
    if iq.dtype.kind not in "cfiu" or iq.ndim == 0:
        raise WrongType(
            f"from_samples takes an array of complex samples, and not this {type(given).__name__}. "
            "For a file, use open_recording()."
        )
    if not iq.size:
        raise InputError("The array is empty. Give some samples.")
    if iq.dtype.kind == "c" and iq.size in iq.shape:
        kind, stored = SampleType("f", 32), "<c8"
    elif iq.dtype.kind == "c":
        raise InputError(f"The array has shape {iq.shape}: several channels. Give one of them.")
    elif iq.ndim != 2 or iq.shape[1] != 2:
        raise WrongType(
            f"The array is real, with shape {iq.shape}, but IQ is complex. Give i + 1j * q, or "
            "for interleaved values, array.reshape(-1, 2)."
        )
    elif iq.dtype.kind == "f":
        kind, stored = SampleType("f", 32), "<f4"
    elif iq.itemsize > 4:
        raise WrongType("64-bit integers have no usual full scale. Divide by yours first.")
    else:
        kind = SampleType(iq.dtype.kind.replace("i", "s"), 8 * iq.itemsize)
        stored = f"<{iq.dtype.kind}{iq.itemsize}"
    with np.errstate(over="ignore"):
        iq = iq.astype(stored, copy=False)
    if not (finite := np.isfinite(iq)).all():
        first = int(np.argmin(finite.ravel())) // (1 if iq.dtype.kind == "c" else 2)
        raise InputError(
            f"The array holds NaN or infinite samples, the first at index {first}. Cut them out."
        )
    data = iq.tobytes()
    return Layout(partial(io.BytesIO, data), kind, None, size_bytes=len(data), type_is_sure=True)
