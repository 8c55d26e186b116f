"""PESQ speech quality (ITU-T P.862, narrowband MOS-LQO), scored in parallel processes."""

import atexit
import signal
import threading
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from burstbench.threads import cores

RATE_HZ = 8000
LONGEST_S = 12  # With many utterances the ITU code scores too high, and then crashes.
WORST = 1.0
_MOST_WORKERS = 8
_IDLE_S = 10
_starting = threading.Lock()


def pesq_installed() -> bool:
    """The `pesq` package needs a C compiler, so an installation can be without it."""
    try:
        import_module("pesq")
    except (ImportError, ValueError):  # ValueError: it was built against another numpy.
        return False
    return True


def pesq_score(reference: np.ndarray, degraded: np.ndarray) -> float | None:
    """Narrowband PESQ MOS-LQO of 8 kHz audio.

    None if PESQ finds no speech in the reference. Silence, as from a squelch, scores WORST.
    """
    import pesq

    if max(len(reference), len(degraded)) > LONGEST_S * RATE_HZ:
        raise ValueError(f"PESQ is only safe on up to {LONGEST_S} s")
    if not reference.any():
        return None
    try:
        return float(pesq.pesq(RATE_HZ, reference, degraded, "nb"))
    except pesq.PesqError:
        return None
    except ValueError:
        return WORST


def start_pesq(reference: np.ndarray, degraded: np.ndarray) -> Callable[[], float | None]:
    """Scores in another process, since the ITU code holds the GIL. Call the result to wait."""
    if cores() == 1:
        score = pesq_score(reference, degraded)
        return lambda: score
    import loky  # Unlike multiprocessing, it needs no __main__ guard in users' scripts.

    workers = min(cores(), _MOST_WORKERS)
    with _starting:
        try:
            future = _pool(workers).submit(pesq_score, reference, degraded)
        except loky.BrokenProcessPool:
            _pool.cache_clear()
            future = _pool(workers).submit(pesq_score, reference, degraded)
    wait: Callable[[], float | None] = future.result
    return wait


@lru_cache(maxsize=1)
def _pool(workers: int) -> Any:
    """One for all threads. loky's reusable executor would start new workers for each thread."""
    import loky

    pool = loky.ProcessPoolExecutor(
        workers, timeout=_IDLE_S, initializer=_leave_ctrl_c_to_the_parent
    )
    atexit.register(pool.shutdown)  # Left to the very end, it would print a traceback.
    return pool


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
