"""Bare samples, in a file or on standard input."""

import re
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from burstbench.capture.formats.containers import beside, on_disk
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.units import parse_hz

STDIN = "-"


def stdin_layout() -> Layout:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped in. Try: rtl_sdr - | burstbench analyze - --rate 2.048M")
    return Layout(lambda: nullcontext(sys.stdin.buffer), None, None)


def raw_layout(path: Path, name: str) -> Layout:
    """`name` is the file's name without .gz."""
    member = on_disk(path)
    layout = Layout(member.open, None, None, size_bytes=member.size_bytes, path=member.path)
    stem, _, extension = name.rpartition(".")
    if extension.lower() in ("c16", "c8") and (sidecar := beside(path, stem + ".txt")):
        # PortaPack
        found = re.findall(r"(?m)^\s*(\w+)\s*=(.*)$", read_text(sidecar).lower())
        try:
            fields = {k: parse_hz(v) for k, v in found if k in ("sample_rate", "center_frequency")}
        except InputError as error:
            raise InputError(f"{sidecar}: {error}") from None
        capture = Capture(center_frequency_hz=fields.get("center_frequency"))
        return replace(layout, sample_rate_hz=fields.get("sample_rate"), captures=(capture,))
    return layout
