"""Writes SigMF metadata. The tests validate it with the sigmf package."""

import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from burstbench.capture.formats.layout import Recording
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.formats.sigmf_course import course_keys, mark_annotations
from burstbench.capture.formats.sigmf_extension import EXTENSION, PREFIX, SIGMF_VERSION
from burstbench.files import write_atomically

Entry = Mapping[str, Any]


def capture_entry(
    sample_start: int = 0,
    frequency_hz: float | None = None,
    global_index: int | None = None,
    time: datetime | None = None,
) -> dict[str, Any]:
    """One entry of SigMF's `captures` list, without the keys that are unknown."""
    entry = {
        "core:sample_start": sample_start,
        "core:global_index": global_index,
        "core:datetime": time and f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}",
        "core:frequency": frequency_hz or None,
    }
    return {key: value for key, value in entry.items() if value is not None}


def write_metadata(
    path: Path,
    kind: SampleType,
    sample_rate_hz: float,
    *,
    fields: Entry | None = None,
    captures: Iterable[Entry | str] = (),
    annotations: Iterable[Entry] = (),
) -> None:
    """`fields` are further global keys; our extension is declared if any key needs it.

    A capture may come as JSON text, so that a long list costs little to write again.
    """
    ordered = sorted(annotations, key=lambda entry: entry["core:sample_start"])
    stated = dict(fields or {}) | {
        "core:datatype": kind.sigmf_name,
        "core:sample_rate": sample_rate_hz,
        "core:version": SIGMF_VERSION,
    }
    if any(key.startswith(PREFIX) for entry in (stated, *ordered) for key in entry):
        listed = stated.get("core:extensions")
        others = [e for e in listed if isinstance(e, dict)] if isinstance(listed, list) else []
        others = [e for e in others if e.get("name") != EXTENSION["name"]]
        stated["core:extensions"] = [*others, EXTENSION]
    keys = ",\n ".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in stated.items())
    write_atomically(
        path,
        f'{{"global": {{\n {keys}}},\n"captures": {_lines([*captures] or [capture_entry()])},\n'
        f'"annotations": {_lines(ordered)}}}\n',
    )


def _lines(entries: Iterable[Entry | str]) -> str:
    lines = (entry if isinstance(entry, str) else json.dumps(entry) for entry in entries)
    return "[" + ",".join(f"\n {line}" for line in lines) + "]"


def write_copy_metadata(
    path: Path, recording: Recording, count: int, fields: Entry, annotations: Iterable[Entry]
) -> None:
    """For a bare copy of the recording's `count` samples, which keeps its clock and its marks."""
    info, layout = recording.info, recording.layout
    captures = [capture for capture in layout.captures if capture.sample_start < count]
    restated = ("core:dataset", "core:offset", "core:sha512", "core:trailing_bytes")
    own = {k: v for k, v in layout.sigmf.get("global", {}).items() if k not in restated}
    course, rate_hz = info.course, info.sample_rate_hz
    places = [(capture.index, capture.sample_start) for capture in captures]
    write_metadata(
        path,
        recording.sample_type.storable,
        rate_hz,
        fields={**own, **course_keys(course, rate_hz), **fields},
        captures=[
            capture_entry(
                c.sample_start, c.center_frequency_hz, c.index, course.time(c.index / rate_hz)
            )
            for c in captures
        ],
        annotations=[*mark_annotations(course.marks, rate_hz, places, count), *annotations],
    )
