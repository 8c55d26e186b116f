"""Splits a recording at its marks: one part for each device, point and distance."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from burstbench.capture.course.marks import Mark
from burstbench.capture.formats.layout import Capture, Recording
from burstbench.capture.source import IqSource

_SHORTEST_LEAD_IN_S = 1.0
_UNMARKED = "before the first mark"
_END = 2**62


def split_by_marks(source: IqSource) -> list[IqSource]:
    """A part keeps the recording's name, times and mark numbers. A note starts no new part.

    Its `info.notes` have its `dut` and `point`, and its `info.path` a marked distance.
    """
    if not isinstance(source, Recording) or not source.info.course.marks:
        return [source]
    info = source.info
    marks = list(info.course.marks)
    if marks[0].start_s >= _SHORTEST_LEAD_IN_S:
        marks.insert(0, replace(info.unmarked, point=info.unmarked.point or _UNMARKED))
    firsts = [next(run) for _, run in groupby(marks, lambda m: (m.device, m.point, m.distance_m))]
    starts = [round(mark.start_s * info.sample_rate_hz) for mark in firsts]
    parts = (
        _part(source, mark, start, stop)
        for mark, start, stop in zip(firsts, starts, [*starts[1:], _END], strict=True)
    )
    return [part for part in parts if part] or [source]


def _part(whole: Recording, mark: Mark, start: int, stop: int) -> Recording | None:
    info, size = whole.info, whole.sample_type.bytes_per_sample
    watched = info.watched and tuple(
        (max(a, start), min(b, stop)) for a, b in info.watched if a < stop and b > start
    )
    captures = tuple(_cut(whole, start, stop))
    if not (captures or watched):
        return None
    # A point at which nothing was heard, and so nothing stored, is a result too.
    captures = captures or (Capture(0, 0, start, info.center_frequency_hz),)
    notes = {**info.notes, "dut": mark.device, "point": mark.point}
    path = {**info.path, "distance_m": mark.distance_m}
    counts = [capture.byte_count for capture in captures]
    info = replace(
        info,
        notes={key: text for key, text in notes.items() if text},
        path={key: value for key, value in path.items() if value is not None},
        watched=watched,
        course=replace(info.course, until_s=stop / info.sample_rate_hz),
        center_frequency_hz=captures[0].center_frequency_hz,
        sample_count=None if None in counts else sum(filter(None, counts)) // size,
    )
    return replace(whole, info=info, layout=replace(whole.layout, captures=captures))


def _cut(whole: Recording, start: int, stop: int) -> Iterator[Capture]:
    size, file_bytes = whole.sample_type.bytes_per_sample, whole.layout.size_bytes
    for capture in whole.layout.captures:
        there = _END * size if file_bytes is None else file_bytes - capture.byte_offset
        held = (there if capture.byte_count is None else min(capture.byte_count, there)) // size
        first, last = max(start - capture.index, 0), min(stop - capture.index, held)
        if first < last:
            yield replace(
                capture,
                byte_offset=capture.byte_offset + first * size,
                byte_count=None if last > _END // 2 else (last - first) * size,
                index=capture.index + first,
                sample_start=capture.sample_start + first,
            )
