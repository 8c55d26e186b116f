"""The page's report button: runs `evaluate` into a folder that the page has no say in."""

import atexit
import itertools
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from burstbench.errors import InputError
from burstbench.files import read_bytes

_LARGEST_PAGE_BYTES = 2**27


class Reporter:
    """Writes into `out`. Without one, each report gets a new folder beside the recording."""

    def __init__(self, recording_path: str, out: Path | None) -> None:
        self._recording, self._out = Path(recording_path).absolute(), out and out.absolute()
        self._writing = threading.Lock()
        self._pages: list[Path] = []

    def next_folder(self) -> Path:
        suffixes = (f"-{number}" * (number > 1) for number in itertools.count(1))
        beside = self._recording.parent
        parent = beside if os.access(beside, os.W_OK) else Path.cwd()
        folders = (parent / f"{self._recording.stem}-report{suffix}" for suffix in suffixes)
        return self._out or next(folder for folder in folders if not os.path.lexists(folder))

    def write(self, words: Sequence[str]) -> tuple[int, Path]:
        """Runs the command with these words. Returns the report's number and its page."""
        if not self._writing.acquire(blocking=False):
            raise InputError("A report is still being written. Wait for it to finish.")
        try:
            folder = self.next_folder()
            _run([*words, "--out", str(folder)])
            self._pages.append(folder / "report.html")
            return len(self._pages), self._pages[-1]
        finally:
            self._writing.release()

    def page(self, number: int) -> bytes:
        """The HTML of a report that was written here."""
        if not 1 <= number <= len(self._pages):
            raise InputError("No such report has been written. Press Write the report.")
        return read_bytes(self._pages[number - 1], _LARGEST_PAGE_BYTES)


def _run(words: Sequence[str]) -> None:
    """In a process of its own, so that the page stays quick and the memory is given back."""
    # -P keeps a Python file that lies among the user's recordings from being imported.
    command = [sys.executable, "-P", "-X", "utf8", "-m", "burstbench", *words]
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=nowhere, stdout=nowhere, stderr=subprocess.PIPE
    ) as process:
        atexit.register(process.terminate)
        said = process.communicate()[1].decode(errors="replace").strip()
        atexit.unregister(process.terminate)
    if process.returncode:
        reason = said.rpartition("Error: ")[2] or "It was stopped."
        raise InputError(f"The report was not written. {' '.join(reason.split())}")
