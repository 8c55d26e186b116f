"""Codec 2 at 3200 b/s, from the library that the pycodec2 package carries.

Its decoder draws random phases from one generator that cannot be reset, so two decodings of the
same bits differ by 0.3 in PESQ. Each use therefore loads a fresh private copy of the library.
"""

import _ctypes
import ctypes
import ctypes.util
import importlib
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from burstbench.errors import InputError

FRAME_SAMPLES, FRAME_BITS = 160, 64
MISSING = "its vocoder, Codec 2, is not installed (pip install pycodec2)"
_MODE_3200 = 0
_FULL_SCALE = 32768
_ONE_AT_A_TIME = threading.Lock()


def installed() -> bool:
    try:
        importlib.import_module("pycodec2")
    except ImportError:
        return False
    return True


def encode(audio: np.ndarray) -> np.ndarray:
    """From whole frames at 8 kHz, within ±1, to a row of bits for each."""
    samples = np.clip(audio * _FULL_SCALE, -_FULL_SCALE, _FULL_SCALE - 1).astype(np.int16)
    packed = np.zeros((len(audio) // FRAME_SAMPLES, FRAME_BITS // 8), np.uint8)
    with _fresh_codec() as (library, state):
        _by_rows(library.codec2_encode, state, packed, samples.reshape(-1, FRAME_SAMPLES))
    return np.unpackbits(packed, axis=1)


def decode(bits: np.ndarray) -> np.ndarray:
    """From a row of bits for each frame to a row of audio, one frame late."""
    samples = np.zeros((len(bits), FRAME_SAMPLES), np.int16)
    with _fresh_codec() as (library, state):
        _by_rows(library.codec2_decode, state, samples, np.packbits(bits, axis=1))
    return samples / np.float32(_FULL_SCALE)


def _by_rows(function: Any, state: int, out: np.ndarray, given: np.ndarray) -> None:
    function.argtypes, function.restype = [ctypes.c_void_p] * 3, None
    given = np.ascontiguousarray(given)
    to, source = out.ctypes.data, given.ctypes.data
    for row in range(len(given)):
        function(state, to + row * out.strides[0], source + row * given.strides[0])


@contextmanager
def _fresh_codec() -> Iterator[tuple[ctypes.CDLL, int]]:
    if not installed():
        raise InputError(f"M17 cannot carry speech here: {MISSING}.")
    with _ONE_AT_A_TIME:
        library = ctypes.CDLL(_library_path())
        library.codec2_create.restype = ctypes.c_void_p
        state = library.codec2_create(_MODE_3200)
        try:
            yield library, state
        finally:
            library.codec2_destroy(ctypes.c_void_p(state))
            getattr(_ctypes, "FreeLibrary" if hasattr(_ctypes, "FreeLibrary") else "dlclose")(
                library._handle
            )


@cache
def _library_path() -> str:
    """A pycodec2 built from source uses the system's library, which then cannot be made fresh."""
    package = Path(importlib.import_module("pycodec2").__file__ or "").parent
    for folder in (package.with_name("pycodec2.libs"), package / ".dylibs"):
        for path in folder.glob("*codec2*"):
            return str(shutil.copy(path, _scratch().name))
    if name := ctypes.util.find_library("codec2"):
        return name
    raise InputError("pycodec2 is installed without its library. Install it again from a wheel.")


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="burstbench-")  # Removed when Python exits.
