"""Reads SDRangel's .sdriq files: a 32-byte header, then 16-bit samples, or 24-bit ones in 32."""

import struct
import zlib
from datetime import UTC, datetime
from pathlib import Path

from burstbench.capture.course.log import CourseLog
from burstbench.capture.formats.containers import on_disk
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.source import Provenance
from burstbench.errors import InputError

_HEADER = struct.Struct("<IQQIII")
_TYPES = {16: SampleType("s", 16), 24: SampleType("s", 32, spare_bits=8)}


def sdriq_layout(path: Path) -> Layout:
    member = on_disk(path)
    with member.open() as file:
        header = file.read(_HEADER.size)
    rate_hz, center_hz, stamp, bits, _, crc = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
    if crc != zlib.crc32(header[:-4]) or bits not in _TYPES:
        raise InputError(
            f"{path} has a damaged SDRangel header, or an old one without a checksum. Mend it "
            "with SDRangel's rescuesdriq."
        )
    seconds = stamp / 1e3 if stamp > 1e11 else stamp  # Older versions count whole seconds.
    started = datetime.fromtimestamp(seconds, UTC) if 0 < seconds < 1e11 else None
    return Layout(
        member.open,
        _TYPES[bits],
        float(rate_hz),
        (Capture(_HEADER.size, center_frequency_hz=float(center_hz) or None),),
        member.size_bytes,
        type_is_sure=True,
        provenance=Provenance(course=CourseLog(started=started)),
    )
