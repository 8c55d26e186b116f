"""Text for display: escaped control characters, short lists and short file names."""

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Escape control characters, so that a terminal shows them and does not obey them."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def listed(values: Iterable[str | None], most: int = 3) -> str:
    """The first few of the different values, and how many more there are."""
    unique = list(dict.fromkeys(filter(None, values)))
    return ", ".join(unique[:most]) + f" and {len(unique) - most} more" * (len(unique) > most)


def short_names(paths: Sequence[str]) -> list[str]:
    """File names without their folders, if that still tells them apart."""
    names = [PurePath(path).name or path for path in paths]
    return names if len(set(names)) == len(set(paths)) else list(paths)
