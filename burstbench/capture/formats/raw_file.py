"""Reads raw IQ without a header (cu8, cs16, cf32...) from a file, a PortaPack or standard input."""

import re
import sys
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from burstbench.capture.formats.containers import find_sibling, on_disk
from burstbench.capture.formats.file_names import without_gz
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.capture.formats.not_iq import HEAD_BYTES, check_head
from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.units import parse_hz

STDIN = "-"


def stdin_layout() -> Layout:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped in. Try: rtl_sdr - | burstbench analyze - --rate 2.048M")
    return Layout(lambda: nullcontext(sys.stdin.buffer), None, None)


def raw_layout(path: Path) -> Layout:
    member = on_disk(path)
    if path.is_file():  # A pipe cannot be read twice.
        with member.open() as file, suppress(EOFError):
            check_head(str(path), file.read(HEAD_BYTES))
    return Layout(member.open, None, None, size_bytes=member.size_bytes, path=member.path)


def portapack_layout(path: Path) -> Layout:
    """A raw file, with the rate and frequency from the .txt file of the same name, if any."""
    layout = raw_layout(path)
    if not (sidecar := find_sibling(path, without_gz(path.name).rpartition(".")[0] + ".txt")):
        return layout
    found = re.findall(r"(?m)^\s*(\w+)\s*=(.*)$", read_text(sidecar).lower())
    try:
        fields = {k: parse_hz(v) for k, v in found if k in ("sample_rate", "center_frequency")}
    except InputError as error:
        raise InputError(f"{sidecar}: {error}") from None
    capture = Capture(center_frequency_hz=fields.get("center_frequency"))
    return replace(layout, sample_rate_hz=fields.get("sample_rate"), captures=(capture,))
