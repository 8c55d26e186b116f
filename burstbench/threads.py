"""A parallel map over the CPU cores, for numpy and compiled loops that release the GIL."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 8  # Past this they mostly wait for the GIL.


CORES_VARIABLE = "BURSTBENCH_CORES"


def cores() -> int:
    """The number of CPU cores to use: BURSTBENCH_CORES if set, or else all that are available."""
    if (given := os.environ.get(CORES_VARIABLE, "")).isdecimal() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def started(job: Callable[[], R], executor: Executor | None) -> Future[R]:
    """The job on one of the executor's threads, or without one done here and now."""
    if executor:
        return executor.submit(job)
    done: Future[R] = Future()
    done.set_result(job())
    return done


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """As `map`. An error or Ctrl-C drops the work that has not begun."""
    pool = ThreadPoolExecutor(min(cores(), _MOST_THREADS))
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
