"""Rohde & Schwarz's ASCII export as a plain table. The handhelds' CSV is one as it stands."""

import re
from collections.abc import Sequence

MARK = re.compile(r"\AType(?=[;,\t])")


def table(lines: Sequence[str]) -> list[str]:
    """The model is called the type."""
    return [MARK.sub("Model", lines[0]), *lines[1:]]
