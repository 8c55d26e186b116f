"""Runs a function in a background thread for the length of a `with` block."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def in_background_thread(
    work: Callable[[threading.Event], None], timeout_s: float | None = None
) -> Iterator[None]:
    """`work` must return once its event is set. On exit it is waited for up to `timeout_s`."""
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(timeout_s)
