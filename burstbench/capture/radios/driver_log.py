"""Captures what the drivers' C libraries print on standard error.

librtlsdr reports success for a tuner that did not lock, and SoapySDR passes over a gain that
failed. The only sign of either is a line on standard error.
"""

import os
import re
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

recent: deque[str] = deque(maxlen=200)
"""For a bug report."""
_lock = threading.RLock()


@contextmanager
def capture_stderr(only: bytes = rb"(?s).+") -> Iterator[list[str]]:
    """Divert standard error. The list holds its lines once the `with` block has ended.

    What the pattern `only` does not match is passed on then: another thread may have written it.
    """
    lines: list[str] = []
    with _lock, ExitStack() as stack:
        with suppress(OSError):  # There may be no standard error, or nowhere to write.
            file = stack.enter_context(tempfile.TemporaryFile())
            terminal = os.dup(2)

            def give_back() -> None:
                os.dup2(terminal, 2)
                os.close(terminal)
                file.seek(0)
                written = file.read()
                with suppress(OSError):
                    os.write(2, re.sub(only, b"", written))
                text = b"".join(re.findall(only, written)).decode(errors="replace")
                lines.extend(filter(str.isprintable, filter(None, text.splitlines())))
                recent.extend(lines)

            stack.callback(give_back)
            os.dup2(file.fileno(), 2)
        yield lines
