"""Tells a trace table's columns apart, and finds the units of its frequencies and levels."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from burstbench.capture.formats.traces.header import Header
from burstbench.errors import InputError
from burstbench.tabular import HERTZ, Column, errors_located_at, known_heading

NamedColumn = tuple[str, np.ndarray]

_LEVEL_UNIT = re.compile(
    r"(?<![a-z])db ?\(?(m/hz|[uμ]v ?/ ?m|[uμ]v|mv|m|w|fs|c|[uμ]a)(?![a-z]|\)? ?(?:/|per))"
)
_TO_DBM = {"m": 0.0, "w": 30.0, "uv": -106.99, "mv": -46.99, "uv/m": 0.0}  # In 50 ohms.
_NO_LEVEL = re.compile(r"[rv]bw|offset|phase|time|index|point|^no\b|^#$|freq|hz|周波数")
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
        "db|mw|blank|axis|strength|input|received|rx|raw|detector|trace|hold|horizontal|vertical",
        r"(max(imum)?|min(imum)?|pos(itive)?|neg(ative)?|auto)[ -]?(hold|peak)?|peak|pk|normal",
        r"av|avg|average|rms|qp|quasi.?peak|sample|clear|write|clrw",
        r"e\.?i\.?r\.?p|e\.?r\.?p|corrected|(at|@) ?3 ?m",
    ),
    remedy="Give levels in dBm, dBµV or dBµV/m as the analyser read them, and head them as in "
    "level (dBm).",
)  # fmt: skip


def frequency_column(
    path: Path, columns: Sequence[NamedColumn], header: Header
) -> tuple[np.ndarray, np.ndarray]:
    """As written and in Hz. It is known by its heading, or else by having the largest numbers."""
    named = [
        c for c in columns if re.search("freq|周波数|hz", c[0]) and not re.search("db|bw", c[0])
    ]
    if any(not np.array_equal(other, named[0][1]) for _, other in named[1:]):
        raise InputError(f"{path} has traces over different ranges. Save each to its own file.")
    name, values = named[0] if named else max(columns, key=lambda column: column[1].max())
    with errors_located_at(str(path)):
        unit = known_heading(name, _FREQUENCY).unit
    if setting := re.search(r"\b[kmg]?hz\b", header.text("x_unit")):
        unit = unit or HERTZ[setting[0]]
    scale = unit.scale if unit else _scale_by_range(values, header)
    if not scale and values.max() < 1e6:
        raise InputError(
            f"The frequencies of {path} could be in kHz, MHz or GHz. Head their column as in "
            "frequency (MHz)."
        )
    at_hz = values * (scale or 1)
    if at_hz.min() < 0 or at_hz.max() > 1e12:
        raise _no_columns(path)
    return values, at_hz


def _scale_by_range(values: np.ndarray, header: Header) -> float | None:
    """The unit in which the rows end where the header says that the sweep does."""
    centre_hz, span_hz = header.hertz("centre"), header.hertz("span")
    stops_hz = header.hertz("stop") or [c + s / 2 for c in centre_hz for s in span_hz]
    fits = (
        u.scale
        for u in HERTZ.values()
        for hz in stops_hz
        if abs(values.max() * u.scale - hz) < 0.02 * hz
    )
    return next(fits, None)


def level_columns(
    path: Path, columns: Sequence[NamedColumn], frequencies: np.ndarray
) -> list[NamedColumn]:
    levels = [
        (own, column)
        for own, column in columns
        if ("db" in own and "offset" not in own or not _NO_LEVEL.search(own))
        and not _AUXILIARY_COLUMN.search(own)
        and not np.array_equal(column, frequencies)
        and not (len(column) > 2 and (np.diff(column) == 1).all())
    ]
    # Beside a column that names its unit, only others like it and unnamed ones are traces.
    if any(_units(own) for own, _ in levels):
        levels = [(own, column) for own, column in levels if _units(own) or _TRACE.fullmatch(own)]
    if not levels:
        raise _no_columns(path)
    return levels


def levels_db(
    path: Path,
    column: NamedColumn,
    headings: Sequence[str],
    header: Header,
    at: str | None,
    warnings: list[str],
) -> tuple[np.ndarray, bool]:
    """In dBm or dBµV/m, and whether it is the latter. `headings` are of all the level columns."""
    own, values = column
    unit = _level_unit(path, values, " ".join([*headings, header.text("y_unit")]), header, warnings)
    with errors_located_at(str(path)):
        _require_level(own, unit, at)
    if unit == "mw" and values.min() <= 0:
        raise InputError(f"{path} has powers of 0 mW or less. Save the levels in dBm.")
    level_db = 10 * np.log10(values) if unit == "mw" else values + _TO_DBM[unit]
    if level_db.max() > (200 if unit == "uv/m" else 60) or np.median(level_db) < -190:
        raise InputError(
            f"{path} has levels that no analyser reads. With decimal commas, separate by "
            "semicolons; and save a trace that is switched on."
        )
    return level_db, unit == "uv/m"


def _no_columns(path: Path) -> InputError:
    return InputError(f"{path} has no columns of frequency and level. Check it and its units.")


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


def _units(text: str) -> set[str]:
    found = [*_LEVEL_UNIT.findall(text), *re.findall(r"(?<![a-z])mw(?![a-z]| ?/)", text)]
    return {re.sub(r"\s", "", unit).replace("μ", "u") for unit in found}


def _level_unit(
    path: Path, values: np.ndarray, told: str, header: Header, warnings: list[str]
) -> str:
    units = _units(told)
    if not units and "db" not in told and not re.search("[a-z]", header.text("y_unit")):
        if units := _units(header.text("reference")):
            warnings.append("The trace's unit was taken to be that of its reference level.")
        elif np.median(values) < -20:
            warnings.append("The trace does not state its unit, which was taken as dBm.")
            return "m"
    if len(units) != 1 or not units <= {*_TO_DBM, "mw"}:
        raise InputError(
            f"The levels of {path} are not plainly in dBm, dBµV or dBµV/m. Head their column as "
            "in level (dBm), or add a first line such as Unit,dBuV."
        )
    return units.pop()
