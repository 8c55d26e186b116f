"""Writing into the --out folder without overwriting or removing the user's own files."""

import base64
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from burstbench.errors import InputError
from burstbench.files import abandoned_temp_files, locked, unreadable, unwritable, write_atomically

LIST_NAME = ".burstbench-files.json"
_LIST_VERSION = 2
DETAILS = "details"
"""The subfolder that holds an output folder for each recording of a batch."""
# Those that the releases without a list could write.
_UNLISTED_TABLES = (
    "bursts", "channels", "recordings", "du", "merit", "check", "distances", "events", "sinad",
    "study", "conditions",
)  # fmt: skip

Tell = Callable[[str], object]


@dataclass(frozen=True)
class Run:
    """Which command wrote a file, and from which inputs."""

    command: str
    inputs: str | None
    """The same for the same inputs. None where that cannot be told, as for a pipe or a radio."""


@dataclass(frozen=True)
class _Entry:
    sums: tuple[str, ...]
    """Its SHA-256; the old and the new while it is being replaced."""
    run: Run | None = None


def replace_files(
    folder: Path, files: Mapping[str, bytes], run: Run | None = None, tell: Tell = lambda _: None
) -> None:
    """Write `files`, and remove what the same command left over from the same inputs.

    A file is ours only if it is listed with its present SHA-256: an edited one is the user's.
    Without a `run`, the folder is taken to have one writer, as in version 1 of the list.
    """
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            known = _known(folder)
            changed = {n: old for n in files if (old := _digest(folder / n)) != sums[n]}
            _refuse_foreign(folder, changed, known)
            replaced = {name: old for name, old in changed.items() if old and name in known}
            # Listed first, so that a run that is killed half way still knows its files.
            new = {name: _Entry((digest,), run) for name, digest in sums.items()}
            both = {n: _Entry((old, sums[n]), known[n].run) for n, old in replaced.items()}
            _write_list(folder, known | new | both)
            for name, content in files.items():
                write_atomically(folder / name, content)
            if others := [name for name in replaced if not _same_job(known[name].run, run)]:
                tell(f"Replaced an earlier run's {', '.join(others)} in {folder}.")
            left_over = [n for n in _written_by(folder, known, run) if n not in files]
            if removed := [*left_over, *abandoned_temp_files(folder)]:
                tell(f"Removed {', '.join(removed)} from {folder}: an earlier run left them over.")
            for name in removed:
                (folder / name).unlink(missing_ok=True)
                known.pop(name, None)
            _write_list(folder, known | new)
    except OSError as error:
        raise unwritable(folder, error) from None


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Find out before a long job whether its files would take the place of the user's."""
    with locked(folder):
        _refuse_foreign(folder, names, _known(folder))


def intact(folder: Path) -> bool:
    """Whether it holds listed files, all as they were written, and none half replaced."""
    with locked(folder):
        listed = _listed(folder)
        return bool(listed) and all((_digest(folder / n),) == e.sums for n, e in listed.items())


def plots_of(folder: Path, run: Run) -> dict[str, bytes]:
    """The PNG files that this run wrote, by name without the extension."""
    with locked(folder):
        paths = (folder / name for name in _written_by(folder, _listed(folder), run))
        return {path.stem: _read(path) for path in paths if path.suffix == ".png"}


def _same_job(earlier: Run | None, run: Run | None) -> bool:
    return earlier == run and (run is None or run.inputs is not None)


def _written_by(folder: Path, known: Mapping[str, _Entry], run: Run | None) -> list[str]:
    return [n for n, e in known.items() if _same_job(e.run, run) and _digest(folder / n) in e.sums]


def _refuse_foreign(folder: Path, names: Iterable[str], known: Mapping[str, _Entry]) -> None:
    for name in names:
        path = folder / name
        # An empty file holds nothing to lose. The shell leaves one for `> report.json`.
        if not path.exists() or (path.is_file() and not _read(path, 1)):
            continue
        if name not in known or _digest(path) not in known[name].sums:
            raise InputError(
                f"{path} exists, and is not a burstbench file as it was written. "
                "Move it, or choose another --out."
            )


def _known(folder: Path) -> dict[str, _Entry]:
    listed = {name: entry for name, entry in _listed(folder).items() if (folder / name).exists()}
    unlisted = (name for name in _recognised(folder) if name not in listed)
    return listed | {name: _Entry((_digest(folder / name),)) for name in unlisted}


def _listed(folder: Path) -> dict[str, _Entry]:
    """Version 1 has no runs, so a run may replace its files, but never removes them."""
    try:
        document = json.loads((folder / LIST_NAME).read_bytes())
        runs = {name: Run(**run) for name, run in document.get("runs", {}).items()}
        files = document["files"].items()
        return {n: _Entry(tuple(sums), runs.get(n)) for n, sums in files if Path(n).name == n}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}


def _write_list(folder: Path, entries: Mapping[str, _Entry]) -> None:
    files = {name: entry.sums for name, entry in entries.items()}
    runs = {name: vars(entry.run) for name, entry in entries.items() if entry.run}
    document = {"version": _LIST_VERSION, "files": files, "runs": runs}
    write_atomically(folder / LIST_NAME, json.dumps(document))


def _recognised(folder: Path) -> list[str]:
    """A report without a list is known by its JSON, and its plots by being in its page."""
    start = _read(folder / "report.json", 200)
    emptied = not start and (folder / "report.json").is_file()
    if not (emptied or b'"burstbench_version"' in start):
        return []
    tables = (f"{name}.csv" for name in _UNLISTED_TABLES)
    names = [
        n for n in tables if _read(folder / n, 9).removeprefix(b"\xef\xbb\xbf")[:5] == b"input"
    ]
    names += ["report.json"] * (not emptied)
    if _listed(folder) or b"burstbench" not in (page := _read(folder / "report.html")):
        return names
    plots = (p for p in folder.glob("*.png") if (png := _read(p)) and base64.b64encode(png) in page)
    return [*names, "report.html", *(path.name for path in plots)]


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
