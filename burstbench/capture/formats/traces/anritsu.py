"""The .spa and CSV files of Anritsu's handhelds as a plain table."""

import re
from collections.abc import Sequence

MARK = re.compile(r"(?m)^# Begin TRACE [ABC] (Setup|Data)")
_POINT = re.compile(r"P_\d+ ?[=,] *([^ ,]*) *, *([^ ,]*)[ ,]*([kMG]?Hz)[ ,]*")
_SETTING = re.compile(r"(\w+) ?[=,] *([^ ,]*)[ ,]*(\w*)[ ,]*")
# The bits of TRACE_STATUS, from the programming manual of the MS20xxC.
_HAS_DATA = {"B": 1 << 18, "C": 1 << 34}
_C_IS_A_DIFFERENCE = 3 << 36


def table(lines: Sequence[str]) -> list[str]:
    """Each trace has its settings as NAME=value, and then its points as P_0=level , frequency."""
    stated: dict[str, tuple[str, str]] = {}
    kept, in_data = [], False
    for line in lines:
        if (begun := MARK.match(line)) and begun[1] == "Data":
            in_data, line = True, _trace_settings(line.split()[3], stated)
        elif in_data and not line.startswith("#"):
            if point := _POINT.fullmatch(line):
                line = f"{point[2]} {point[3]},{point[1]}"
            elif line.startswith("P_"):
                line = "0,?"  # So that it is refused as a damaged row.
        else:
            if setting := _SETTING.fullmatch(line):
                stated[setting[1]] = setting[2], setting[3]
            in_data, line = False, ""
        kept.append(line)
    return kept


def _trace_settings(letter: str, stated: dict[str, tuple[str, str]]) -> str:
    def value(name: str) -> str:
        return re.sub(r"\.0+$", "", stated.get(name, ("", ""))[0])

    def word(name: str) -> str:
        """The meaning of these numbers is not published, so none is taken for a valid setting."""
        return f"code {value(name)}" if value(name).isdigit() else value(name) or "unknown"

    status = value("TRACE_STATUS")
    bits = int(status, 0) if re.fullmatch(r"0x[\da-fA-F]{1,16}|[1-9]\d{0,19}", status) else None
    blank = bits is not None and letter != "A" and not bits & _HAS_DATA[letter]
    difference = letter == "C" and (bits is None or bits & _C_IS_A_DIFFERENCE)
    offset = value("REF_LEVEL_OFFSET") or value("REFERENCE_LEVEL_OFFSET") or "0"
    return "\n".join(
        [
            f"Trace Name,Trace {letter}",
            f"Model,Anritsu {value('MODEL')}",
            *(f"{n},{stated[n][0]} {stated[n][1] or 'MHz'}" for n in ("RBW", "VBW") if n in stated),
            f"Y Unit,{'dBm' if value('UNITS') in ('0', '') else word('UNITS')}",
            f"Detector,{word('DETECTION')}",
            f"Trace Type,{'Blank' if blank else word('TRACE_MODE')}",
            f"Trace Math,{'A difference of traces' if difference else 'Off'}",
            f"Ref Offset,{offset if offset == '0' else 'of unknown sign'}",
            f"Antenna Factor,{value('ANTENNA')}",
        ]
    )
