"""Opens plain files, gzip files and members of tar or zip archives in one way."""

import gzip
import itertools
import math
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

from burstbench.capture.formats.layout import Opener
from burstbench.errors import InputError
from burstbench.files import decode_text

MAX_METADATA_BYTES = 32 * 2**20
_MAX_MEMBERS = 100
_MAX_EXPANSION = 10_000
_MAX_TAR_HEADER_BYTES = 2**16


@dataclass(frozen=True)
class Member:
    """A file on disk or in an archive. `size_bytes` is None for gzip and for a pipe."""

    name: str
    open: Opener
    size_bytes: int | None
    path: Path | None = None

    def text(self) -> str:
        """The content as text, up to MAX_METADATA_BYTES."""
        with self.open() as file:
            too_long = (self.size_bytes or 0) > MAX_METADATA_BYTES
            data = b"" if too_long else file.read(MAX_METADATA_BYTES + 1)
        if too_long or len(data) > MAX_METADATA_BYTES:
            raise InputError(
                f"{self.name} is over {MAX_METADATA_BYTES // 2**20} MB, too large for metadata. "
                "Check that it is the right file."
            )
        return decode_text(data, self.name)


def on_disk(path: Path) -> Member:
    """A file as a Member. A .gz file is decompressed as it is read."""
    if path.suffix.lower() == ".gz":
        return Member(str(path), cast(Opener, partial(gzip.open, path)), None)
    size = path.stat().st_size
    opener = cast(Opener, partial(open, path, "rb"))  # Unlike a lambda, it can be pickled.
    return Member(str(path), opener, size if path.is_file() else None, path)


def find_sibling(path: Path, name: str) -> Path | None:
    """A file in the same folder, whatever its letter case."""
    if (exact := path.parent / name).is_file():
        return exact
    return next((p for p in path.parent.iterdir() if p.name.lower() == name.lower()), None)


def archive_members(path: Path, limit_bytes: float = math.inf) -> list[Member]:
    """The files in a tar (compressed or not) or zip archive. Nothing is unpacked to disk."""
    members, total = [], 0
    most_bytes = _MAX_EXPANSION * path.stat().st_size
    for name, size, opener in itertools.islice(_entries(path), _MAX_MEMBERS + 1):
        if (total := total + size) > limit_bytes:
            raise InputError(
                f"{path} unpacks to over {limit_bytes / 2**30:g} GiB, the limit for such a file. "
                "Unpack it with tar xf, and end the name in its sample type, such as .cf32."
            )
        if size > most_bytes:
            raise InputError(
                f"{path} claims to hold {size:,} bytes, far more than it can. Copy it again."
            )
        members.append(Member(f"{path}/{name}", opener, size))
    if len(members) > _MAX_MEMBERS:
        raise InputError(f"{path} holds over {_MAX_MEMBERS} files. Unpack it and name the folder.")
    # macOS adds a "._" twin for each file.
    return [member for member in members if not Path(member.name).name.startswith("._")]


class _BoundedTarInfo(tarfile.TarInfo):
    """tarfile would read a long name or an extended header whole, whatever size it claims."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if not (self.isreg() or 0 <= self.size <= _MAX_TAR_HEADER_BYTES):
            raise InputError(
                f"{archive.name!s} claims to hold a header of {self.size:,} bytes. Copy it again."
            )
        member: tarfile.TarInfo = super()._proc_member(archive)  # type: ignore[misc]
        return member


def _open_tar(path: Path) -> tarfile.TarFile:
    """By its first bytes. Left to try each kind, xz reads a file of zeros without end."""
    with path.open("rb") as file:
        start = file.read(6)
    kinds = {b"\x1f\x8b": "gz", b"BZh": "bz2", b"\xfd7zXZ": "xz"}
    mode: Any = "r:" + next((kind for mark, kind in kinds.items() if start.startswith(mark)), "")
    return tarfile.open(path, mode, tarinfo=_BoundedTarInfo)


def _entries(path: Path) -> Iterator[tuple[str, int, Opener]]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            for item in archive.infolist():
                if item.flag_bits & 1:
                    raise InputError(f"{path} is encrypted. Unpack it first.")
                yield item.filename, item.file_size, partial(_open_in_zip, path, item)
    else:
        with _open_tar(path) as tar:
            for info in tar:
                name = info.name if info.isfile() else info.name + "/"
                yield name, info.size, partial(_open_in_tar, path, info)


@contextmanager
def _open_in_zip(path: Path, item: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(item) as file:
        yield file


@contextmanager
def _open_in_tar(path: Path, info: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with _open_tar(path) as tar:
        file = tar.extractfile(info) if info.isfile() else None
        if file is None:
            raise tarfile.ReadError(f"{info.name} is not a file")
        yield file
