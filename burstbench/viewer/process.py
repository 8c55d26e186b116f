"""Sets the process up for a page that answers at once, and stays small, through a long session."""

import ctypes
import os
import sys
from contextlib import suppress

from burstbench.threads import CORES_VARIABLE, cores

_MOST_CORES = 2  # Each further one takes some 50 MB while merit is graded.
_M_ARENA_MAX = -8


def tune_process() -> None:
    """Call it before the server starts."""
    os.environ.setdefault(CORES_VARIABLE, str(min(cores(), _MOST_CORES)))
    # After each read a request waits this long for the GIL, if the scan or the compiler has it.
    sys.setswitchinterval(5e-4)
    _glibc("mallopt", _M_ARENA_MAX, 1)  # Otherwise each thread keeps the arrays that it freed.


def release_memory() -> None:
    """Gives freed memory back to the system."""
    _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):
            getattr(ctypes.CDLL(None), name)(*arguments)
