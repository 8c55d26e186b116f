"""Compiles hot loops with numba: cached on disk, and free of the GIL so that threads help."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

P = ParamSpec("P")
R = TypeVar("R")
_FUSED = {"contract"}  # Fused multiply-add only: NaN must still propagate.


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Decorator: numba's `njit` with the package's options."""
    try:
        kernel = njit(function, cache=True, nogil=True, fastmath=_FUSED, error_model="numpy")
    except RuntimeError:  # No writable cache folder: compile on every run instead.
        kernel = njit(function, nogil=True, fastmath=_FUSED, error_model="numpy")
    return cast(Callable[P, R], kernel)
