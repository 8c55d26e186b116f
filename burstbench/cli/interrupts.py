"""Clean shutdown on Ctrl-C, SIGTERM and other process signals."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_signal(stop: Callable[[], None], *also: str) -> Iterator[None]:
    """Call `stop` on an interrupt, a termination, a hang-up, or a signal named in `also`."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", *also)
    numbers = {name: getattr(signal, name) for name in names if hasattr(signal, name)}
    if "SIGHUP" in numbers and signal.getsignal(numbers["SIGHUP"]) is signal.SIG_IGN:
        del numbers["SIGHUP"]  # Under nohup.
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers.values()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
