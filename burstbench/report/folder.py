"""An output folder: it holds one run's files, and whatever else its owner keeps there."""

import base64
import hashlib
import json
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from burstbench.errors import InputError
from burstbench.files import UNFINISHED, unreadable, unwritable, write_atomically

LIST_NAME = ".burstbench-files.json"
_LIST_VERSION = 1
_SURELY_WRITTEN_S = 2.0
DETAILS = "details"
"""The subfolder that holds an output folder for each recording of a batch."""
# Those that the releases without a list could write.
_UNLISTED_TABLES = (
    "bursts", "channels", "recordings", "du", "merit", "check", "distances", "events", "sinad",
    "study", "conditions",
)  # fmt: skip


def replace_files(folder: Path, files: Mapping[str, bytes], keep: Collection[str] = ()) -> None:
    """Write `files`, and remove what an earlier run wrote, apart from the subfolders in `keep`.

    A file is ours only if it is listed with its present SHA-256: an edited one is the user's.
    """
    earlier = _ours(folder)
    new = {name: [hashlib.sha256(content).hexdigest()] for name, content in files.items()}
    replaceable = [*earlier, *(_unlisted_tables(folder) if _listed(folder) is None else ())]
    _refuse_foreign(folder, (n for n in new if [_digest(folder / n)] != new[n]), replaceable)
    # Listed first, so that a run that is killed half way still knows its files.
    _write_list(
        folder, {name: [*earlier.get(name, ()), *new.get(name, ())] for name in earlier | new}
    )
    for name, content in files.items():
        write_atomically(folder / name, content)
    try:
        for name in (*(earlier.keys() - new.keys()), *_unfinished(folder)):
            (folder / name).unlink(missing_ok=True)
        for listed in folder.glob(f"{DETAILS}/*/{LIST_NAME}"):
            if listed.parent.name not in keep and not listed.parent.is_symlink():
                _remove(listed.parent)
    except OSError as error:
        raise unwritable(folder, error) from None
    _write_list(folder, new)


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Find out before a long job whether its files would take the place of the user's."""
    _refuse_foreign(folder, names, _ours(folder))


def intact(folder: Path) -> bool:
    """Whether it holds a run's files, all as they were written."""
    listed = _listed(folder) or {}
    return bool(listed) and all(_digest(folder / name) in sums for name, sums in listed.items())


def _remove(folder: Path) -> None:
    for name in (*_ours(folder), *_unfinished(folder), LIST_NAME):
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):  # Not empty.
        folder.rmdir()
        folder.parent.rmdir()


def _unfinished(folder: Path) -> list[str]:
    """What a run that was killed had begun to write. One that still runs may own newer ones."""
    since_s = time.time() - _SURELY_WRITTEN_S
    return [path.name for path in folder.glob(UNFINISHED) if path.stat().st_mtime < since_s]


def _refuse_foreign(folder: Path, names: Iterable[str], ours: Collection[str]) -> None:
    for name in names:
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} exists, and is not a burstbench file as it was written. "
                "Move it, or choose another --out."
            )


def _ours(folder: Path) -> dict[str, list[str]]:
    listed = _listed(folder)
    if listed is None:
        return {name: [_digest(folder / name)] for name in _unlisted(folder)}
    return {name: sums for name, sums in listed.items() if _digest(folder / name) in sums}


def _listed(folder: Path) -> dict[str, list[str]] | None:
    try:
        files = json.loads((folder / LIST_NAME).read_bytes())["files"]
        return {n: list(sums) for n, sums in files.items() if Path(n).name == n}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _write_list(folder: Path, files: Mapping[str, list[str]]) -> None:
    write_atomically(folder / LIST_NAME, json.dumps({"version": _LIST_VERSION, "files": files}))


def _unlisted(folder: Path) -> list[str]:
    """A report without a list is known by its JSON, and its plots by being in its page."""
    if b'"burstbench_version"' not in _read(folder / "report.json", 200):
        return []
    page = _read(folder / "report.html")
    plots = (
        path
        for path in folder.glob("*.png")
        if (image := _read(path)) and base64.b64encode(image) in page
    )
    if b"burstbench" not in page:
        return ["report.json"]
    # Its tables were written between these two. Any other time means another run, or an edit.
    first_ns, last_ns = (
        (folder / name).stat().st_mtime_ns for name in ("report.json", "report.html")
    )
    tables = (
        n
        for n in _unlisted_tables(folder)
        if first_ns <= (folder / n).stat().st_mtime_ns <= last_ns
    )
    return ["report.json", "report.html", *(path.name for path in plots), *tables]


def _unlisted_tables(folder: Path) -> list[str]:
    """They may be replaced by their like, as they always were."""
    if b'"burstbench_version"' not in _read(folder / "report.json", 200):
        return []
    names = (f"{name}.csv" for name in _UNLISTED_TABLES)
    return [n for n in names if _read(folder / n, 9).removeprefix(b"\xef\xbb\xbf")[:5] == b"input"]


def _read(path: Path, count: int = -1) -> bytes:
    if not path.is_file():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise unreadable(path, error) from None


def _digest(path: Path) -> str:
    return hashlib.sha256(_read(path)).hexdigest() if path.is_file() else ""
