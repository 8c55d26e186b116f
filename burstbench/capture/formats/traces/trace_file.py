"""Reads a spectrum analyser's trace file: levels, units, RBW, detector and trace mode.

Such a file is lines of settings, then rows of numbers. The settings have no common form, so they
are searched for the few that matter.
"""

import re
from pathlib import Path

import numpy as np

from burstbench.capture.formats.traces.number_blocks import (
    detect_separator,
    numeric_columns,
    split_blocks,
)
from burstbench.capture.formats.traces.trace import Trace as Trace
from burstbench.capture.formats.traces.trace import TraceFile, TraceSettings
from burstbench.errors import InputError
from burstbench.files import unreadable
from burstbench.tabular import HERTZ, Column, errors_located_at, known_heading, read_table_text
from burstbench.units import parse_hz, plain

_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".xlsx", ".xls", ".ods")
_MOST_BYTES = 2**25
_RBW = r"(?<![/:\w])(?:rbw|res(?:olution)?[\s._]*(?:bw|band ?width)|分解能帯域幅)"
_GROUPED = r"\d{1,3}(?:[ ']\d{3})+(?![\d.,]\d)|(?<=\")\d{1,3},\d{3}(?=\")"
_LEVEL_UNIT = re.compile(
    r"(?<![a-z])db ?\(?(m/hz|[uμ]v ?/ ?m|[uμ]v|mv|m|w|fs|c|[uμ]a)(?![a-z]|\)? ?(?:/|per))"
)
_TO_DBM = {"m": 0.0, "w": 30.0, "uv": -106.99, "mv": -46.99, "uv/m": 0.0}  # In 50 ohms.
_NO_LEVEL = re.compile(r"rbw|phase|time|index|point|^no\b|^#$|freq|hz|周波数")
_AUXILIARY_COLUMN = re.compile(
    r"limit|margin|delta|corr(?!ected)|\batt|height|azim|angle|factor|loss|gain|\baf\b"
)
_TRACE = re.compile(r"|(trace|tr|max|peak|pk|avg|average|level|ampl?).*")
_OF_A_TRACE = (r"(trace|tr|trc|ch|channel) ?(\d\d?|[a-f])?|\d(?![\d.])", "data|sa|measured|values?")
_FREQUENCY = Column(
    ("frequency", "frequencies", "freq", "f", "x", "frequenz", "fréquence", "周波数"),
    HERTZ,
    (*_OF_A_TRACE, "axis|cent(er|re)"),
    remedy="Give the frequency itself, and head it as in frequency (MHz).",
)
_LEVEL = Column(
    ("level", "lvl", "amplitude", "ampl", "amp", "magnitude", "mag", "power", "pwr", "reading",
     "result", "y", "spectrum", "signal", "field", "e", "pegel",
     "レベル", "電力", "電界強度", "振幅"),
    qualifiers=(
        *_OF_A_TRACE,
        _LEVEL_UNIT.pattern,
        "db|axis|strength|input|received|rx|raw|detector|trace|hold|horizontal|vertical",
        r"(max(imum)?|min(imum)?|pos(itive)?|auto)[ -]?(hold|peak)?|peak|pk|normal",
        r"av|avg|average|rms|qp|quasi.?peak|sample|clear|write|clrw",
        r"e\.?i\.?r\.?p|e\.?r\.?p|corrected|(at|@) ?3 ?m",
    ),
    remedy="Give levels in dBm, dBµV or dBµV/m as the analyser read them, and head them as in "
    "level (dBm).",
)  # fmt: skip


def is_trace_file(path: Path) -> bool:
    """Whether the file is a trace, by its suffix.

    Rohde & Schwarz call theirs .dat, as some recorders call their samples, so that is looked into.
    """
    if path.suffix.lower() != ".dat" or not path.is_file():
        return path.suffix.lower() in _SUFFIXES
    try:
        with path.open("rb") as file:
            return bool(re.match(rb"(\xef\xbb\xbf)?Type[;,\t]", file.read(16)))
    except OSError as error:
        raise unreadable(path, error) from None


def read_trace_file(path: Path, rbw_hz: float | None = None, at: str | None = None) -> TraceFile:
    """The file's traces, and why any other is left out."""
    return TraceFile(tuple(read_traces(path, rbw_hz, at)))


def read_traces(path: Path, rbw_hz: float | None = None, at: str | None = None) -> list[Trace]:
    """Each block of rows in the file.

    `rbw_hz` is for a file that does not state its own. `at` is what the user says the levels are.
    """
    lines = plain(read_table_text(path, _MOST_BYTES)).lower().split("\n")
    separator = detect_separator(lines)
    traces = [
        _trace(path, settings, heading, rows, separator, rbw_hz, at)
        for settings, heading, rows in split_blocks(path, lines, separator)
    ]
    if not traces:
        raise InputError(
            f"{path} holds no rows of a frequency and a level. Save the trace as CSV with both."
        )
    return traces


def _trace(
    path: Path,
    settings: list[list[str]],
    heading: list[str],
    rows: list[list[str]],
    separator: str,
    given_rbw_hz: float | None,
    at: str | None,
) -> Trace:
    def stated(pattern: str) -> list[re.Match[str]]:
        runs = ([m for line in run if (m := re.search(pattern, line))] for run in settings)
        return next(filter(None, runs), [])

    def last(pattern: str) -> str:
        return next((match[1] for match in reversed(stated(pattern))), "")

    promised = re.match(r"values\W+(\d+)", settings[0][-1]) if settings[0] else None
    if promised and int(promised[1]) != len(rows):
        raise InputError(f"{path} has {len(rows)} of its {promised[1]} points. Save it again.")
    columns = numeric_columns(path, heading, rows)
    name, values = _frequency_column(path, columns)
    with errors_located_at(str(path)):
        unit = known_heading(name, _FREQUENCY).unit
    if setting := re.search(r"\b[kmg]?hz\b", last(r"(?:x|freq)[\w -]{0,40}units?\W+(.*)")):
        unit = unit or HERTZ[setting[0]]
    if not unit and values.max() < 1e6:
        raise InputError(
            f"The frequencies of {path} could be in kHz, MHz or GHz. Head their column as in "
            "frequency (MHz)."
        )
    at_hz = values * (unit.scale if unit else 1)
    levels = [
        (own, column)
        for own, column in columns
        if ("db" in own or not _NO_LEVEL.search(own))
        and not _AUXILIARY_COLUMN.search(own)
        and not np.array_equal(column, values)
        and not (len(column) > 2 and (np.diff(column) == 1).all())
    ]
    # Beside a column that names its unit, only others like it and unnamed ones are traces.
    if any(_LEVEL_UNIT.search(own) for own, _ in levels):
        levels = [(own, c) for own, c in levels if _LEVEL_UNIT.search(own) or _TRACE.fullmatch(own)]
    if not levels or at_hz.min() < 0 or at_hz.max() > 1e12:
        raise InputError(f"{path} has no columns of frequency and level. Check it and its units.")
    warnings: list[str] = []
    told = " ".join(
        [*(own for own, _ in levels), last(r"(?:y|data|level|amp)[\w -]{0,40}units?\W+(.*)")]
    )
    level_db = np.max([column for _, column in levels], axis=0)
    kind = _level_unit(path, told, level_db, warnings)
    with errors_located_at(str(path)):
        for own, _ in levels:
            _require_level(own, kind, at)
    level_db += _TO_DBM[kind]
    if level_db.max() > (200 if kind == "uv/m" else 60) or np.median(level_db) < -190:
        raise InputError(
            f"{path} has levels that no analyser reads. With decimal commas, separate by "
            "semicolons; and save a trace that is switched on."
        )
    rising_hz, places = np.unique(at_hz, return_inverse=True)
    highest_db = np.full(len(rising_hz), -300.0)
    np.maximum.at(highest_db, places, level_db)
    number = (
        r"\d+(?:\.\d*)?(?:e[+-]?\d{1,2})?" if separator == "," else r"\d[\d.,]*(?:e[+-]?\d{1,2})?"
    )
    number = rf"{_GROUPED}|{number}"
    rbws = stated(
        rf'{_RBW}[\s_(\[]*+([kmg]?hz)?[\s)\];,:=|"]*+({number})[\s;,|"]*([kmg]?hz|[km]\b)?'
    )
    detector, mode = last(r"detect(?:or|ion)\W+(.*)"), last(r"trace ?\d? ?(?:mode|type)\W+(.*)")
    # A heading can tell against a trace, but does not vouch for the analyser's settings.
    if all(re.search(r"min|quasi|qp|sample|rms|av", own) for own, _ in levels):
        detector = "average"
    if all(re.search(r"clear|clrw|write|min", own) for own, _ in levels):
        mode = "clear write"
    return Trace(
        path=str(path),
        frequencies_hz=rising_hz,
        levels_db=highest_db,
        is_field=kind == "uv/m",
        rbw_hz=_rbw_hz(path, rbws, given_rbw_hz, warnings),
        settings=TraceSettings(detector=detector or None, trace_type=mode or None),
        peak_detector=_yes_no_or_unknown(
            detector, "neg|min|quasi|qp|sam|rms|av", r"pos|peak|pk|norm"
        ),
        held=_yes_no_or_unknown(mode, "cl|writ|av|min", "max"),
        warnings=tuple(warnings),
    )


def _frequency_column(path: Path, columns: list[tuple[str, np.ndarray]]) -> tuple[str, np.ndarray]:
    """By its heading; or else the one with the largest numbers, for some put the level first."""
    named = [
        c for c in columns if re.search("freq|周波数|hz", c[0]) and not re.search("db|bw", c[0])
    ]
    if any(not np.array_equal(other, named[0][1]) for _, other in named[1:]):
        raise InputError(f"{path} has traces over different ranges. Save each to its own file.")
    return named[0] if named else max(columns, key=lambda column: column[1].max())


def _require_level(heading: str, kind: str, at: str | None) -> None:
    """A level that is corrected already must not have the path's loss added again."""
    words = {word.replace(".", "") for word in known_heading(heading, _LEVEL).qualifiers}
    named = words & {"eirp", "erp"}
    given = {at} & {"eirp", "erp", "port"}
    if kind != "uv/m" and (named - given or ("corrected" in words and not given)):
        raise InputError(
            f"The levels under {heading!r} are not those at the analyser's input. Give --trace-at "
            f"{' or '.join(sorted(named)) or 'eirp, erp or port'}, or head them level (dBm)."
        )


def _level_unit(path: Path, told: str, level_db: np.ndarray, warnings: list[str]) -> str:
    units = {re.sub(r"\s", "", unit).replace("μ", "u") for unit in _LEVEL_UNIT.findall(told)}
    if not units and "db" not in told and np.median(level_db) < -20:
        warnings.append("The trace does not state its unit, which was taken as dBm.")
        return "m"
    if len(units) != 1 or not units <= _TO_DBM.keys():
        raise InputError(
            f"The levels of {path} are not plainly in dBm, dBµV or dBµV/m. Head their column as "
            "in level (dBm)."
        )
    return units.pop()


def _rbw_hz(
    path: Path, matches: list[re.Match[str]], given_hz: float | None, warnings: list[str]
) -> float:
    try:
        found = {(_stated_hz(m[2], m[3] or m[1] or ""), m[3] or m[1]) for m in matches}
    except InputError:
        found = set()
    # A small bare number may be in kHz.
    stated_hz = {hz for hz, unit in found if (1 if unit else 1e3) <= hz <= 1e8}
    if len(stated_hz) == 1:
        if given_hz and given_hz not in stated_hz:
            warnings.append("The trace states its own resolution bandwidth, so --rbw was not used.")
        return stated_hz.pop()
    if not given_hz:
        cause = (
            "states several resolution bandwidths"
            if stated_hz
            else "states no resolution bandwidth"
        )
        raise InputError(f"{path} {cause}. Give --rbw, or a first line such as RBW,100 kHz.")
    return given_hz


def _stated_hz(number: str, unit: str) -> float:
    if unit in ("", "hz") and re.fullmatch(r"\d{1,3}\.\d{3}", number):
        raise InputError("The point could mark thousands.")
    return parse_hz(re.sub("[ ']", "", number.rstrip(",.")) + f" {unit}")


def _yes_no_or_unknown(text: str, no: str, yes: str) -> bool | None:
    return False if re.search(no, text) else True if re.search(yes, text) else None
