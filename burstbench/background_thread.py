"""Work that runs beside a capture, in a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def running_beside(
    work: Callable[[threading.Event], None], patience_s: float | None = None
) -> Iterator[None]:
    """`work` is to end once its event is set. It is waited for up to `patience_s`."""
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(patience_s)
