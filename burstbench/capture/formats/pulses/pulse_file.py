"""Opens a pulse file by its ending."""

import os
from pathlib import Path

from burstbench.capture.formats.pulses.flipper import read_flipper
from burstbench.capture.formats.pulses.rtl_433 import read_rtl_433
from burstbench.capture.formats.pulses.train import PulseFile
from burstbench.files import read_text

MOST_BYTES = 16 * 2**20
_READERS = {".sub": read_flipper, ".ook": read_rtl_433}


def names_pulses(given: object) -> bool:
    """Whether this is the path of a Flipper Zero's .sub file or of rtl_433's .ook."""
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in _READERS


def read_pulses(path: Path) -> PulseFile:
    return _READERS[path.suffix.lower()](read_text(path, MOST_BYTES), str(path))
