"""File helpers: text in any common encoding, size limits, atomic writes and folder locks."""

import codecs
import os
import re
import secrets
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from burstbench.errors import InputError

_UNFINISHED = f".{'[0-9a-f]' * 12}.part"  # A file's name while `atomic_file` writes it.
_ABANDONED_AFTER_S = 2.0
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16 (BOM optional), Shift-JIS or Windows-1252, with any line ending."""
    encodings = [encoding for mark, encoding in _BOMS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        big_endian = data[0:200:2].count(0) > data[1:200:2].count(0)
        encodings = ["utf-16-be" if big_endian else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp932", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Western letters often happen to be valid Shift-JIS, but then stand alone among ASCII.
        if encoding == "cp932" and not re.search("[\u3000-\uffff]{2}", text):
            continue
        if encoding in ("cp932", "cp1252") and _garbled(text):
            continue
        return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name} is not text in a known encoding. Save it as UTF-8.")


def _garbled(text: str) -> bool:
    """Other code pages, and damaged UTF-8, come out as half-width kana or runs of accents."""
    kana, wide = (len(re.findall(kind, text)) for kind in ("[\uff61-\uff9f]", "[\u3000-\uffff]"))
    return 2 * kana > wide or bool(re.search("[\xa1-\xff]{4}|\xc3[\xa0-\xbf]", text))


def read_text(path: Path, limit_bytes: int = 2**20) -> str:
    """A file's text in any encoding that `decode_text` knows. A larger file is refused."""
    return decode_text(read_bytes(path, limit_bytes), str(path))


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """A whole file. InputError if it is unreadable or over `limit_bytes`."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > limit_bytes:
        raise InputError(
            f"{path} is over {limit_bytes // 2**20} MB, more than such a file needs. "
            "Check that it is the right file."
        )
    return data


def unreadable(path: Path | str, error: OSError) -> InputError:
    """The error to raise for a failed read."""
    return InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.")


def write_atomically(path: Path, content: bytes | str) -> None:
    with atomic_file(path) as file:
        # A file name that is not valid Unicode must not stop a report.
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """What is written takes the path's place only once it is complete."""
    temporary = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                _lock(file.fileno())
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def abandoned_temp_files(folder: Path) -> list[str]:
    """Names of the temporary files that `atomic_file` left when its process was killed."""
    names = []
    for path in folder.glob(_UNFINISHED):
        with suppress(OSError), path.open("rb") as file:
            old = path.stat().st_mtime < time.time() - _ABANDONED_AFTER_S
            if old and _lock(file.fileno(), wait=False):
                names.append(path.name)
    return names


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One process at a time, where the file system can lock. A killed one holds nothing."""
    with ExitStack() as stack:
        with suppress(OSError):
            handle = _folder_handle(folder)
            stack.callback(os.close, handle)
            _lock(handle)
        yield


if sys.platform == "win32":

    def _folder_handle(folder: Path) -> int:
        """Of a file that exists for just as long as it is open."""
        for _ in range(600):
            with suppress(FileExistsError):
                return os.open(folder / ".burstbench-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
            time.sleep(0.05)
        raise TimeoutError  # A power cut left it there.

    def _lock(handle: int, wait: bool = True) -> bool:
        return False

else:
    import fcntl

    def _folder_handle(folder: Path) -> int:
        return os.open(folder, os.O_RDONLY | os.O_DIRECTORY)

    def _lock(handle: int, wait: bool = True) -> bool:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError:
            return False
        return True


def _replace(temporary: Path, path: Path) -> None:
    """On Windows this fails for as long as a virus scanner or a viewer holds either file."""
    for pause_s in (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5):
        with suppress(PermissionError):
            return os.replace(temporary, path)
        time.sleep(pause_s)
    os.replace(temporary, path)


def unwritable(path: Path, error: OSError) -> InputError:
    """The error to raise for a failed write."""
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")


def check_folder(folder: Path) -> None:
    """Find out before a long job, and without making it, whether a folder can take its results."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise unwritable(folder, error) from None


def refuse_to_overwrite(*paths: Path) -> None:
    """Raise InputError if any of the paths exists."""
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and is never overwritten. Choose another name.")
