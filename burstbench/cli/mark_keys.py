"""Keyboard shortcuts that set marks (device, point, distance, note) during a capture."""

import codecs
import errno
import os
import re
import select
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from burstbench.background_thread import in_background_thread
from burstbench.capture.course.marks import LONGEST_TEXT, named_fields
from burstbench.errors import InputError
from burstbench.live.logbook import Logbook
from burstbench.live.state import LiveState

HELP = "Mark with d device, p point, m distance, n note, space next point, Enter several"
_SEVERAL = "device=.. point=.. distance=.. note=.."
_FIELDS = {"d": "device", "p": "point", "m": "distance", "n": "note", "\n": _SEVERAL}
_ESCAPE_SEQUENCE = re.compile(r"\x1b[\[O][0-?]*[@-~]")
_POLL_S = 0.1


class MarkKeys:
    """A key opens a prompt, Enter sets the mark, and Esc drops it."""

    def __init__(self, logbook: Logbook, state: LiveState) -> None:
        self._logbook, self._state = logbook, state
        self._field: str | None = None
        self._text = ""
        state.prompt = HELP

    def type(self, keys: str) -> None:
        for key in _ESCAPE_SEQUENCE.sub("", keys).replace("\r", "\n"):
            try:
                self._press(key)
            except InputError as error:
                self._state.tell(str(error))
        self._state.prompt = f"{self._field}: {self._text}_" if self._field else HELP

    def _press(self, key: str) -> None:
        if self._field is None:
            self._field, self._text = _FIELDS.get(key.lower()), ""
            if key == " ":
                self._logbook.mark({"point": self._logbook.next_point()})
        elif key in "\n\x1b":
            field, self._field = self._field, None
            if key == "\n" and self._text.strip():
                typed = named_fields(self._text) if field == _SEVERAL else {field: self._text}
                self._logbook.mark(typed)
        elif key in "\x7f\b":
            self._text = self._text[:-1]
        elif key >= " " and len(self._text) < LONGEST_TEXT:
            self._text += key


@contextmanager
def marking_keys(logbook: Logbook, state: LiveState) -> Iterator[None]:
    """Read mark keys in a background thread.

    Only from a terminal of which this is the foreground job: a script's input is not ours.
    """
    if os.name != "posix" or not (sys.stdin and sys.stdin.isatty() and _in_foreground()):
        yield
        return
    import termios
    import tty

    terminal = sys.stdin.fileno()
    keys, before = MarkKeys(logbook, state), termios.tcgetattr(terminal)
    decoder = codecs.getincrementaldecoder(sys.stdin.encoding or "utf-8")("ignore")

    def read(done: threading.Event) -> None:
        with suppress(OSError, termios.error):  # A closed terminal ends the keys, and no more.
            while not done.is_set():
                if not _in_foreground():
                    done.wait(_POLL_S)
                    continue
                if termios.tcgetattr(terminal)[tty.LFLAG] & termios.ICANON:  # As after fg.
                    tty.setcbreak(terminal, termios.TCSANOW)
                if select.select([terminal], [], [], _POLL_S)[0] and _in_foreground():
                    if not (data := os.read(terminal, 1024)):
                        return
                    keys.type(decoder.decode(data))

    # Sent to the background, a job that touches its terminal would be stopped, radio and all.
    handlers = {n: signal.signal(n, signal.SIG_IGN) for n in (signal.SIGTTIN, signal.SIGTTOU)}
    try:
        with in_background_thread(read, 2):
            yield
    finally:
        if _in_foreground():
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError as error:
        return error.errno == errno.ENOTTY and sys.stdin.isatty()  # It has no job control.
