"""Siglent's trace files as a plain table."""

import re
from collections.abc import Sequence

from burstbench.capture.formats.traces.header import with_hertz

MARK = re.compile(r"(?m)^Machine Mod(ule|el),")


def table(lines: Sequence[str]) -> list[str]:
    """Bandwidths are in Hz, and the markers' table is no part of a trace."""
    return [
        "" if line.startswith("Marker") else with_hertz(MARK.sub("Model,", line)) for line in lines
    ]
