"""SHA-256 checksums of input files, which tie a report to the files that it came from."""

import hashlib
import os
from pathlib import Path

from burstbench.capture.formats.sigmf_file import DATA, META


def sha256_of(path: str | os.PathLike[str]) -> dict[str, str]:
    """By file name; a SigMF pair gives both. Empty for what is no file, such as a pipe."""
    stem = os.fspath(path).removesuffix(META).removesuffix(DATA)
    hashes = {}
    for file in map(Path, dict.fromkeys([stem + META, stem + DATA, os.fspath(path)])):
        try:
            if file.is_file():
                with file.open("rb") as opened:
                    hashes[file.name] = hashlib.file_digest(opened, "sha256").hexdigest()
        except OSError:
            continue
    return hashes
