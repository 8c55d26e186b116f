"""Keysight's and Agilent's trace files, each as a plain table."""

import re
from collections.abc import Sequence

from burstbench.capture.formats.traces.header import with_hertz

X_SERIES = re.compile(r"(?m)^[A-Z]\.\d+\.\d+\w*[,;]([A-Z]\d{4}[A-Z])\b")
FIELDFOX = re.compile(r"(?m)^! FILETYPE CSV")
ESA = re.compile(r"(?m)^Model: *, *E\d{4}[A-Z]")
N9340 = re.compile(r"(?m)^System Parameter:,")


def x_series_table(lines: Sequence[str]) -> list[str]:
    """The model follows the firmware's version, and the line after it lists the options."""
    table = [with_hertz(line) for line in lines]
    for at, line in enumerate(lines):
        if model := X_SERIES.match(line):
            table[at] = f"Model,{model[1]}"
            if re.match(r"[\w ]*[,;] ?\d\d?[,;]*$", options := "".join(lines[at + 1 : at + 2])):
                table[at + 1] = options * bool(re.search("[a-z]|BW", options))
    return table


def fieldfox_table(lines: Sequence[str]) -> list[str]:
    """One comment names the columns, each by its trace's mode, as in "SA Max Hold"."""
    table = []
    for line in lines:
        if columns := re.match(r"! DATA Freq,(.*)", line):
            modes = [re.sub(r"^SA ", "", mode.strip()) for mode in columns[1].split(",") if mode]
            names = (f"Trace {n}" for n in range(1, len(modes) + 1))
            line = f"Trace Type,{','.join(modes)}\nFrequency,{','.join(names)}"
        table.append(line)
    return table


def esa_table(lines: Sequence[str]) -> list[str]:
    """The first line is a date, and the frequencies have no heading."""
    return [re.sub(r"^ ?\d\d/\d\d/\d.*", "", re.sub(r"^(?=,Trace)", "Frequency", x)) for x in lines]


def n9340_table(lines: Sequence[str]) -> list[str]:
    """Several settings share a line, and each heading has its trace's mode in brackets."""
    table = []
    for line in lines:
        if line.startswith(("File:", "System Parameter:")):
            line = "Model,N9340" * ("N9340" in line)
        elif line.startswith("PSD Mode,ON"):
            line = "Trace Math,PSD"
        elif line.startswith("Frequency(") and (modes := re.findall(r"Trace\d\((.*?)\)", line)):
            heading = re.sub(r"(Trace\d)\(.*?\)", r"\1", line)
            line = f"Trace Type,{','.join(modes)}\n{heading}"
        table.append(with_hertz(line))
    return table
