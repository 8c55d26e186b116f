"""Reads the plain form of a trace file: lines of settings, then rows of frequency and levels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from burstbench.capture.formats.traces.header import Header, read_header
from burstbench.capture.formats.traces.number_blocks import (
    detect_separator,
    numeric_columns,
    split_blocks,
)
from burstbench.capture.formats.traces.table_columns import (
    NamedColumn,
    frequency_column,
    level_columns,
    levels_db,
)
from burstbench.capture.formats.traces.trace import Trace, TraceFile, TraceSettings, held_peaks
from burstbench.errors import InputError

_TRACE_NAME = re.compile(r"(?i)(?:trace name[,;:=\t ]+([^,;\t]+)|(trace ?(?:\d|[a-f])):?)[,;\t ]*")
_BLANK = re.compile(r"(?i)trace (type|mode)\W+blank\W*")
_BLANK_TRACE = "{} is blank, and was not used."
_MOST_TRACES = 100
_MOST_SETTINGS = 20_000
_NO_READING_DB = 250  # Analysers fill the points that they have not swept with values beyond it.
_RBW_RANGE_HZ = (0.01, 1e8)


def read_table(path: Path, lines: Sequence[str], rbw_hz: float | None, at: str | None) -> TraceFile:
    """Each trace of each block of rows. An item of `lines` may hold several, under one number."""
    separator = detect_separator(lines)
    found: list[Trace | str] = []
    runs: list[list[str]] = []
    for settings, heading, rows in split_blocks(path, lines, separator):
        name = ""
        for name, section in _sections(settings):
            if blank := bool(name) and any(map(_BLANK.fullmatch, section)):
                found.append(_BLANK_TRACE.format(name))
            else:
                runs = [section, *runs[:20], *runs[20:][-1:]]
        if not rows or blank:
            continue
        promised = re.match(r"(?i)values\W+(\d+)", settings[-1]) if settings else None
        if promised and int(promised[1]) != len(rows):
            raise InputError(f"{path} has {len(rows)} of its {promised[1]} points. Save it again.")
        columns = numeric_columns(path, heading, rows)
        if len(found) + len(columns) - 1 > _MOST_TRACES or sum(map(len, runs)) > _MOST_SETTINGS:
            raise InputError(
                f"{path} has over {_MOST_TRACES} traces or {_MOST_SETTINGS:,} lines of settings. "
                "Save one trace, in max hold."
            )
        found += _traces(path, name, read_header(runs, separator), heading, columns, rbw_hz, at)
    traces = [one for one in found if isinstance(one, Trace)]
    if found and not traces:
        raise InputError(f"{path} has only blank traces. Save a trace that is switched on.")
    if not traces:
        raise InputError(
            f"{path} holds no rows of a frequency and a level. Save the trace as CSV with both."
        )
    names = [trace.name or f"Trace {n}" for n, trace in enumerate(traces, 1)]
    return TraceFile(
        tuple(replace(t, name=n * (len(found) > 1)) for t, n in zip(traces, names, strict=True)),
        tuple(one for one in found if isinstance(one, str)),
    )


def _sections(lines: Sequence[str]) -> list[tuple[str, list[str]]]:
    """The settings, cut where a line such as "Trace 2:" opens those of a trace."""
    sections: list[tuple[str, list[str]]] = [("", [])]
    for line in lines:
        if match := _TRACE_NAME.fullmatch(line):
            sections.append(((match[1] or match[2]).strip(), []))
        sections[-1][1].append(line)
    return sections


def _traces(
    path: Path,
    block_name: str,
    header: Header,
    heading: list[str],
    columns: list[NamedColumn],
    given_rbw_hz: float | None,
    at: str | None,
) -> Iterator[Trace | str]:
    """A trace, or why it is left out. Columns that the file does not tell apart make one trace."""
    values, at_hz = frequency_column(path, columns, header)
    levels = level_columns(path, columns, values)
    # A setting that has a column of its own may change from row to row.
    by_row = tuple(
        cell for cell in heading if re.match(r"(detector|vbw|offset)\W*(.?hz\W*)?$", cell)
    )
    alike: dict[object, Trace] = {}
    for place, (own, column) in enumerate(levels):
        mine = replace(header, place=place, count=len(levels))
        name = _name(own, mine)
        settings = _with_heading(mine.settings(), own)
        settings = replace(settings, unreadable=(*settings.unreadable, *by_row))
        label = name or (block_name if len(levels) == 1 else f"Level column {place + 1}")
        swept = np.abs(column) < _NO_READING_DB
        if (settings.trace_type or "").lower() == "blank" or _is_filler(column[swept], levels):
            yield _BLANK_TRACE.format(label or "A trace")
            continue
        if column.max() >= _NO_READING_DB:
            raise InputError(
                f"{path} has levels that no analyser reads. Check it for an overload; and with "
                "decimal commas, separate by semicolons."
            )
        warnings = ["Points that the analyser had not swept were left out."] * (not swept.all())
        others = [other for other, _ in levels]
        level_db, is_field = levels_db(path, (own, column[swept]), others, mine, at, warnings)
        rbw_hz = _rbw_hz(path, mine, given_rbw_hz, warnings)
        swept_hz, key = at_hz[swept], (name, settings, is_field, rbw_hz)
        if earlier := alike.get(key):
            swept_hz = np.append(earlier.frequencies_hz, swept_hz)
            level_db, label = np.append(earlier.levels_db, level_db), earlier.name
        rising_hz, highest_db = held_peaks(swept_hz, level_db)
        alike[key] = Trace(
            path=str(path),
            name=label,
            frequencies_hz=rising_hz,
            levels_db=highest_db,
            is_field=is_field,
            rbw_hz=rbw_hz,
            settings=settings,
            warnings=tuple(warnings),
        )
    yield from alike.values()


def _name(heading: str, header: Header) -> str:
    """From a line that names each column, or from a heading such as "Trace 2"."""
    if len(names := replace(header, count=1).words("name")) == header.count:
        return names[header.place]
    numbered = re.search(r"trace ?(\d+|[a-f]\b)", heading)
    return f"Trace {numbered[1].upper()}" if numbered else ""


def _is_filler(column: np.ndarray, levels: Sequence[NamedColumn]) -> bool:
    """A trace that is off is saved as zeros, or as one value under all the readings."""
    if not column.any():
        return True
    if len(column) < 3 or np.ptp(column):
        return False
    return column[0] <= -200 or any(np.ptp(c) and c.min() > column[0] for _, c in levels)


def _with_heading(settings: TraceSettings, heading: str) -> TraceSettings:
    """A heading can tell against a trace, but does not vouch for the analyser's settings."""
    if mode := re.search(r"clear(\W*write)?|clrw|write|min\w*\W?hold|blank", heading):
        settings = replace(settings, trace_type=mode[0])
    if detector := re.search(
        r"(?<![a-z])(min(?!\w*\W?hold)|neg|quasi.?peak|qp|sample|rms|av)[a-z]*", heading
    ):
        return replace(settings, detector=detector[0])
    return settings


def _rbw_hz(path: Path, header: Header, given_hz: float | None, warnings: list[str]) -> float:
    stated_hz = [hz for hz in header.hertz("rbw") if _RBW_RANGE_HZ[0] <= hz <= _RBW_RANGE_HZ[1]]
    if len(stated_hz) == 1:
        if given_hz and given_hz not in stated_hz:
            warnings.append("The trace states its own resolution bandwidth, so --rbw was not used.")
        return stated_hz[0]
    if not given_hz:
        cause = "several resolution bandwidths" if stated_hz else "no resolution bandwidth"
        raise InputError(f"{path} states {cause}. Give --rbw, or a first line such as RBW,100 kHz.")
    return given_hz
