"""The spectrum and EMC exports of Tektronix's SignalVu as a plain table."""

import re
from collections.abc import Sequence

MARK = re.compile(r"(?m)^\[Global Parameters\]")
_SHARED = re.compile(
    r"(?i)(actual )?rbw,|resolution bandwidth,|ext\w* (gain|loss|att)|ref[\w ]*offset|corr"
)


def table(lines: Sequence[str]) -> list[str]:
    """All the settings come first, in sections, and then the traces, each with its name."""
    first = next((at for at, line in enumerate(lines) if line.startswith("[Traces]")), len(lines))
    header = "\n".join(lines[:first])
    actual = "\nActual RBW," in header
    kept = [
        line * bool(_SHARED.match(line) and not (actual and line.startswith("Resolution")))
        for line in lines[:first]
    ]
    for before, line in zip(lines[first - 1 :], lines[first:], strict=False):
        if before.startswith("[Trace]"):
            name, _, unit, *_ = [*line.split(","), "", ""]
            unit = unit.replace("PerMeter", "/m")
            settings = _trace_settings(header, name.strip())
            line = "\n".join([f"Trace Name,{name}", f"Y Unit,{unit}", *settings])
        kept.append(line)
    return ["Model,Tektronix RSA\n" + kept[0], *kept[1:]]


def _trace_settings(header: str, name: str) -> list[str]:
    """Each is stated, if only as unknown, so that no trace takes those of the one before it."""
    section = re.search(rf"(?m)^\[Trace Parameters\],*\n{re.escape(name)}[ ,]*\n([^\[]*)", header)
    own = section[1] if section else ""
    function = re.search(r"(?m)^(?:Trace Processing )?Function,(.*)", own)
    scan = re.escape(name.lower().replace("scan", "scandetector"))
    detector = re.search(r"(?m)^Detection,(.*)", own) or re.search(
        rf"(?m)^{scan} Enabled,true,*\nDetector Type,(.*)", header
    )
    filtered = re.search(r"(?mi)^(Video Bandwidth|VBW) Enable,.*true", header)
    return [
        f"Trace Type,{function[1] if function else 'unknown'}",
        f"Detector,{detector[1] if detector else 'unknown'}",
        *(re.findall(r"(?m)^Video Bandwidth,.*", header) if filtered else []),
    ]
