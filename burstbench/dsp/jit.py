"""Compiles hot loops with numba, and caches them on disk."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

P = ParamSpec("P")
R = TypeVar("R")
_ANY_ORDER = {"contract", "reassoc"}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Decorator for a long loop, which lets other threads run. Multiply-adds are fused."""
    return _with_options(function, nogil=True, fastmath={"contract"})


def compiled_brief(function: Callable[P, R]) -> Callable[P, R]:
    """For a loop of microseconds, which is over before another thread would have woken.

    Its sums may be taken in any order, so that they run in SIMD lanes. NaN still propagates.
    """
    return _with_options(function, fastmath=_ANY_ORDER)


def compilable(function: Callable[P, R]) -> Callable[P, R]:
    """For one that is plain Python when Python calls it, and brief when compiled code does.

    It has no entry from Python to be compiled, which makes it the choice for inner functions too.
    """
    return cast(Callable[P, R], register_jitable(**_OPTIONS, fastmath=_ANY_ORDER)(function))


def is_loaded(kernel: Callable[..., Any]) -> bool:
    """Whether a compiled function has been called yet."""
    return bool(getattr(kernel, "overloads", True))


def _with_options(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    try:
        kernel = njit(function, cache=True, **_OPTIONS, **options)
        # numba looks at a loop's own file alone, and would keep the old code of what it calls.
        with suppress(AttributeError):
            index = kernel._cache._cache_file
            index._source_stamp = index._source_stamp, _digest_of_sources()
    except RuntimeError:  # No writable cache folder: compile on every run instead.
        kernel = njit(function, **_OPTIONS, **options)
    return cast(Callable[P, R], kernel)


@cache
def _digest_of_sources() -> str:
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells a terminal, once, why the first run stands still."""

    due = os.isatty(2)

    def on_start(self, _: object) -> None:
        if self.due:
            self.due = False
            print("Compiling for this computer, once: up to a minute.", file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Notice())
