"""Serialising results as JSON and CSV."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from burstbench.report.view import Record

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LONG_LIST = 100
_one_line = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def plain_data(value: Any) -> Any:
    """Dataclasses as dictionaries. Fields kept out of repr hold arrays, and are left out."""
    if hasattr(value, "__dataclass_fields__"):  # First, since a busy band gives a hundred thousand.
        return record(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, (list, tuple)):
        return [plain_data(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain_data(value.tolist())
    if isinstance(value, range):
        return list(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def json_text(document: Record) -> str:
    """Indented JSON, in which each item of a long list takes one line.

    NaN and infinity are refused: `plain_data` turns them into None.
    """
    return "".join([*_indented(document, "\n"), "\n"])


def _indented(value: Any, line: str) -> Iterator[str]:
    """`json` indents only in Python, which is ten times as slow as its one-line encoder."""
    inner = line + " "
    if isinstance(value, dict) and value:
        for at, (key, item) in enumerate(value.items()):
            yield f"{',' if at else '{'}{inner}{_one_line(str(key))}: "
            yield from _indented(item, inner)
        yield line + "}"
    elif isinstance(value, list | tuple) and value:
        for at, item in enumerate(value):
            yield ("," if at else "[") + inner
            yield from [_one_line(item)] if len(value) > _LONG_LIST else _indented(item, inner)
        yield line + "]"
    else:
        yield _one_line(value)


def record(item: Any, leave_out: Sequence[str] = (), **first: Any) -> Record:
    """A dataclass's fields, such as for a CSV row."""
    kind: type = type(item)
    for key in _shown_fields(kind):
        if key not in leave_out:
            value = getattr(item, key)
            plain = value is None or (type(value) is float and math.isfinite(value))
            first[key] = value if plain else plain_data(value)
    if complete := getattr(item, "complete_record", None):
        complete(first)
    return first


@cache
def _shown_fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind) if field.repr)


def csv_text(records: Sequence[Record]) -> str:
    """CSV with a column for each key of any record. Text never reads as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    columns = list(dict.fromkeys(key for row in records for key in row))
    writer.writerow(columns)
    writer.writerows([_cell(row.get(key)) for key in columns] for row in records)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to read UTF-8.


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def flattened(settings: Record, prefix: str = "") -> list[tuple[str, str]]:
    """Nested settings as (dotted name, text) pairs."""
    pairs = []
    for key, value in plain_data(settings).items():
        if isinstance(value, dict):
            pairs += flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            pairs += flattened({str(n): item for n, item in enumerate(value, 1)}, f"{prefix}{key}.")
        elif value not in (None, "", []):
            items = value if isinstance(value, list) else [value]
            texts = (f"{item:.10g}" if isinstance(item, float) else str(item) for item in items)
            pairs.append((prefix + key, ", ".join(texts)))
    return pairs
