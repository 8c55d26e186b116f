"""Reads URH's .coco files: a bzip2 tar of one cf32 file, with no rate or frequency."""

from pathlib import Path

from burstbench.capture.formats.containers import archive_members
from burstbench.capture.formats.layout import Layout
from burstbench.capture.formats.sample_types import SampleType
from burstbench.errors import InputError

MOST_UNPACKED_BYTES = 2**31


def coco_layout(path: Path) -> Layout:
    members = [m for m in archive_members(path, MOST_UNPACKED_BYTES) if not m.name.endswith("/")]
    if len(members) != 1:
        raise InputError(
            f"{path} holds {len(members)} files, but URH writes one. Unpack it with tar xf."
        )
    return Layout(members[0].open, SampleType("f", 32), None, size_bytes=members[0].size_bytes)
