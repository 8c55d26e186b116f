"""Reads IQ from two-channel WAV and RF64 files.

The header is read here because libsndfile hides the `auxi` chunk, and finds no frames in a
file whose recorder died before writing the sizes.
"""

import re
import struct
from pathlib import Path
from typing import IO

from burstbench.capture.formats.containers import on_disk
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.capture.formats.sample_types import SampleType
from burstbench.errors import InputError

_MAX_CHUNKS = 200
_MAX_HEADER_CHUNK = 2**20
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
UNFINISHED = "The WAV header was never finished; the samples were read to the end of the file."


def wav_layout(path: Path) -> Layout:
    """The centre frequency comes from the `auxi` chunk, if there is one."""
    member = on_disk(path)
    with member.open() as file:
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
            raise InputError(
                f"{member.name} has no WAV header. If it holds bare samples, rename it to end in "
                "their type, such as .cs16."
            )
        chunks, data_at, data_bytes = _walk(file, member.size_bytes)
    if data_at is None or len(chunks.get(b"fmt ", b"")) < 16:
        raise InputError(
            f"{member.name} has an incomplete WAV header and no samples. Copy it again."
        )
    code, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunks[b"fmt "][24:26], "little")
    if channels != 2:
        raise InputError(
            f"{member.name} has {channels} channel(s), but IQ needs two. For receiver audio, "
            "use the sinad command."
        )
    if bits not in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(code, ()):
        raise InputError(f"{member.name} is not plain PCM or float. Export it as 16-bit PCM.")
    kind = SampleType("f" if code == _FLOAT else "u" if bits == 8 else "s", bits)
    capture = Capture(data_at, data_bytes, 0, _center_frequency_hz(chunks.get(b"auxi", b"")))
    warnings = (UNFINISHED,) if data_bytes is None else ()
    return Layout(member.open, kind, float(rate_hz), (capture,), member.size_bytes, warnings)


def _walk(
    file: IO[bytes], file_bytes: int | None
) -> tuple[dict[bytes, bytes], int | None, int | None]:
    """The small chunks, where the samples start, and their size if the header can be believed."""
    chunks: dict[bytes, bytes] = {}
    data_at = data_bytes = None
    for _ in range(_MAX_CHUNKS):
        header = file.read(8)
        if len(header) < 8:
            break
        tag, size = struct.unpack("<4sI", header)
        here = file.tell()
        if data_at is not None and (
            not re.fullmatch(rb"[A-Za-z_][\w ]{3}", tag) or here + size > (file_bytes or 0)
        ):
            # No chunk follows the samples. Some recorders update the size only now and then.
            if here - 8 == data_at + (data_bytes or 0) and not re.match(b"ID3|TAG", tag):
                data_bytes = None
            break
        if tag == b"data" and data_at is None:
            if size == _UNKNOWN_SIZE:
                size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            data_at = here
            if size == 0 or (file_bytes is not None and here + size > file_bytes):
                break
            data_bytes = size
            if file_bytes is None:  # Compressed: looking past the samples means unpacking them.
                break
        elif size <= _MAX_HEADER_CHUNK:
            chunks[tag] = file.read(size)
        file.seek(here + size + size % 2)
    return chunks, data_at, data_bytes


def _center_frequency_hz(auxi: bytes) -> float | None:
    text = auxi.replace(b"\0", b"")  # SDR Console writes UTF-16.
    if match := re.search(rb"RadioCenterFreq\s*(?:=\s*[\"']|>)\s*(\d{1,12}(?:\.\d+)?)", text):
        return float(match[1]) or None
    if len(auxi) < 36 or text.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<"):
        return None
    return float(int.from_bytes(auxi[32:36], "little")) or None
