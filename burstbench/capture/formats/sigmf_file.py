"""Reads SigMF recordings: a pair of files, or an archive of them.

The samples are read here and not by the sigmf package, which loads whole files and misplaces
`header_bytes`.
"""

import json
import math
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from burstbench.capture.formats.containers import Member, archive_members, find_sibling, on_disk
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.capture.formats.sample_types import known_type
from burstbench.capture.formats.sigmf_course import read_course
from burstbench.capture.formats.sigmf_extension import read_extension
from burstbench.errors import InputError

META, DATA = ".sigmf-meta", ".sigmf-data"
_CLOCK_SLACK_S = 0.05


def pair_layout(path: Path) -> Layout:
    """From the path of either the .sigmf-meta or the .sigmf-data file."""
    stem = path.name[: path.name.lower().rindex(".sigmf")]
    meta_path = find_sibling(path, stem + META)
    if meta_path is None:
        raise InputError(
            f"{stem}{META} is missing beside {path}. Put it back, or rename the samples to end in "
            "their type (such as .cu8) and give --rate."
        )
    meta = read_metadata(on_disk(meta_path))
    name = Path(str(meta["global"].get("core:dataset", stem + DATA))).name
    data_path = find_sibling(path, name) or find_sibling(path, name + ".gz")
    if data_path is None:
        raise InputError(f"{name} is missing beside {meta_path}. Copy both files of the recording.")
    return _layout(meta, str(meta_path), on_disk(data_path))


def archive_layout(path: Path) -> Layout:
    """From a .sigmf archive that holds exactly one recording."""
    members = archive_members(path)
    metas = [m for m in members if m.name.lower().endswith(META)]
    datas = [m for m in members if m.name.lower().endswith(DATA)]
    if len(metas) != 1 or len(datas) != 1:
        raise InputError(
            f"{path} holds {len(metas)} {META} and {len(datas)} {DATA} files, not one of each. "
            "Unpack it and name the recording you want."
        )
    return _layout(read_metadata(metas[0]), metas[0].name, datas[0])


def read_metadata(member: Member) -> dict[str, Any]:
    """The parsed JSON, checked to have SigMF's outer structure."""
    text = member.text()
    try:
        meta = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{member.name} is not valid JSON: {error}. Mend it.") from None
    if not (
        isinstance(meta, dict)
        and isinstance(meta.get("global"), dict)
        and isinstance(meta.get("captures", []), list)
        and all(isinstance(capture, dict) for capture in meta.get("captures", []))
    ):
        raise InputError(
            f"{member.name} is not SigMF metadata: it needs global and captures. Export it again."
        )
    return meta


def _layout(meta: dict[str, Any], name: str, data: Member) -> Layout:
    fields = meta["global"]
    kind = known_type(str(fields.get("core:datatype")))
    if kind is None:
        raise InputError(
            f"{name}: core:datatype is {fields.get('core:datatype')!r}, but complex samples such "
            "as cu8, ci16_le or cf32_le are needed."
        )
    if _count(fields, "core:num_channels", name, 1) != 1:
        raise InputError(f"{name} interleaves several channels. Export one channel.")
    rate_hz = _number(fields, "core:sample_rate", name)
    trailing = _count(fields, "core:trailing_bytes", name, 0)
    end = data.size_bytes - trailing if trailing and data.size_bytes else None
    captures, warnings = _captures(meta, name, kind.bytes_per_sample, rate_hz, end)
    provenance, key_warnings = read_extension(fields, name, data.size_bytes, kind, captures)
    course, log_warnings = read_course(
        meta, name, rate_hz, captures, _started(meta, captures, rate_hz)
    )
    provenance, warnings = (
        replace(provenance, course=course),
        warnings + key_warnings + log_warnings,
    )
    return Layout(
        data.open, kind, rate_hz, captures, data.size_bytes, warnings, provenance, data.path, meta
    )


def _captures(
    meta: dict[str, Any], name: str, sample_bytes: int, rate_hz: float | None, end: int | None
) -> tuple[tuple[Capture, ...], tuple[str, ...]]:
    entries = meta.get("captures") or [{}]
    starts = [_count(entry, "core:sample_start", name, 0) for entry in entries]
    if starts != sorted(starts):
        raise InputError(f"{name}: the captures are not in order of core:sample_start. Sort them.")
    # One file of a split recording counts from core:offset.
    offset = _count(meta["global"], "core:offset", name, 0)
    starts = [start - offset for start in starts] if starts[0] >= offset else starts
    if starts[0] > 0:
        entries, starts = [{}, *entries], [0, *starts]

    captures: list[Capture] = []
    warnings = []
    headers, dropped, counter_zero = 0, 0, None
    clock: tuple[datetime, int] | None = None
    frequencies = [_number(entry, "core:frequency", name) for entry in entries]
    frequency_hz = next((f for f in frequencies if f is not None), None)
    for entry, start, stop, tuned_hz in zip(
        entries, starts, [*starts[1:], None], frequencies, strict=True
    ):
        headers += _count(entry, "core:header_bytes", name, 0)
        frequency_hz = frequency_hz if tuned_hz is None else tuned_hz
        when = _time(entry)
        if "core:global_index" in entry or start == 0:
            lead = _count(entry, "core:global_index", name, start + offset) - start
            counter_zero = lead if counter_zero is None else counter_zero
            if lead - counter_zero < dropped:
                raise InputError(
                    f"{name}: core:global_index runs backwards at sample {start}. Mend it."
                )
            dropped = lead - counter_zero
        elif when and clock and rate_hz:
            late_s = (when - clock[0]).total_seconds() - (start + dropped - clock[1]) / rate_hz
            # Stamps in whole seconds cannot show a shorter gap.
            if late_s > (_CLOCK_SLACK_S if when.microsecond or clock[0].microsecond else 1.0):
                dropped += round(late_s * rate_hz)
                warnings = ["The length of the gaps between captures comes from their time stamps."]
        clock = (when, start + dropped) if when else clock
        byte_offset = headers + start * sample_bytes
        count = None if end is None else max(end - byte_offset, 0)
        count = count if stop is None else (stop - start) * sample_bytes
        captures.append(Capture(byte_offset, count, start + dropped, frequency_hz, start))
    return tuple(captures), tuple(warnings)


def _started(
    meta: dict[str, Any], captures: tuple[Capture, ...], rate_hz: float | None
) -> datetime | None:
    """The clock at the first sample, from the first capture that has a time."""
    entries = meta.get("captures") or [{}]
    for entry, capture in zip(entries, captures[-len(entries) :], strict=True):
        if (when := _time(entry)) and (rate_hz or not capture.index):
            with suppress(OverflowError):
                return when - timedelta(seconds=capture.index / (rate_hz or 1))
    return None


def _time(entry: dict[str, Any]) -> datetime | None:
    try:
        when = datetime.fromisoformat(str(entry.get("core:datetime")))
    except ValueError:
        return None
    return when if when.tzinfo else when.replace(tzinfo=UTC)


def _number(fields: dict[str, Any], key: str, name: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name}: {key} is {value!r}, but must be a plain number. Mend it.")


def _count(fields: dict[str, Any], key: str, name: str, default: int) -> int:
    number = _number(fields, key, name)
    if number is None:
        return default
    if not (0 <= number < 2**62 and number.is_integer()):
        raise InputError(f"{name}: {key} is {fields[key]!r}, but must be a count. Mend it.")
    return fields[key] if isinstance(fields[key], int) else int(number)
