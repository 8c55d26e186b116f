"""Opens a spectrum analyser's trace file with the reader that its header calls for."""

import re
from pathlib import Path

from burstbench.capture.formats.traces import (
    anritsu,
    keysight,
    rohde_schwarz,
    sdr_sweep,
    siglent,
    tektronix,
)
from burstbench.capture.formats.traces.table import read_table
from burstbench.capture.formats.traces.trace import TraceFile
from burstbench.files import decode_text, read_bytes, unreadable
from burstbench.tabular import refuse_long_lines, refuse_workbook
from burstbench.units import plain

_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".spa", ".xlsx", ".xls", ".ods")
_MOST_BYTES = 2**25
_HEADER_CHARACTERS = 100_000
# By a mark in its header, what turns each family's lines into those of a plain table.
_FAMILIES = (
    (keysight.X_SERIES, keysight.x_series_table),
    (keysight.FIELDFOX, keysight.fieldfox_table),
    (keysight.ESA, keysight.esa_table),
    (keysight.N9340, keysight.n9340_table),
    (siglent.MARK, siglent.table),
    (tektronix.MARK, tektronix.table),
    (rohde_schwarz.MARK, rohde_schwarz.table),
    (anritsu.MARK, anritsu.table),
)


def is_trace_file(path: Path) -> bool:
    """Whether the file is a trace, by its suffix.

    Rohde & Schwarz call theirs .dat, as some recorders call their samples, so that is looked into.
    """
    if path.suffix.lower() != ".dat" or not path.is_file():
        return path.suffix.lower() in _SUFFIXES
    try:
        with path.open("rb") as file:
            return bool(re.match(rb"(\xef\xbb\xbf)?Type[;,\t]", file.read(16)))
    except OSError as error:
        raise unreadable(path, error) from None


def read_trace_file(path: Path, rbw_hz: float | None = None, at: str | None = None) -> TraceFile:
    """The file's traces, and why any other is left out.

    `rbw_hz` is for a file that does not state its own. `at` is what the user says the levels are.
    """
    refuse_workbook(path)
    text = decode_text(_without_nuls(read_bytes(path, _MOST_BYTES)), str(path))
    if sdr_sweep.MARK.match(text):
        return sdr_sweep.read_sweeps(path, text, rbw_hz)
    refuse_long_lines(path, text)
    lines = plain(text).split("\n")
    for mark, as_table in _FAMILIES:
        if mark.search(text, 0, _HEADER_CHARACTERS):
            return read_table(path, as_table(lines), rbw_hz, at)
    return read_table(path, lines, rbw_hz, at)


def _without_nuls(data: bytes) -> bytes:
    """Some instruments end each cell with one. In UTF-16, half of the bytes are NUL."""
    filled = data.rstrip(b"\0")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") or filled.count(0) > len(filled) / 3:
        return data
    # Elsewhere they are damage, and must not join two numbers into one.
    return re.sub(rb"\0++(?=[,;\t\r\n])|(\0+)", lambda m: b"?" * bool(m[1]), filled)
