"""A recording's bursts as SigMF annotations, for viewers such as inspectrum."""

import json
import os
import re
from bisect import bisect_right
from contextlib import suppress
from pathlib import Path
from typing import Any

from burstbench.analysis.analysis import Analysis
from burstbench.capture.formats.layout import Recording
from burstbench.capture.formats.sigmf_file import DATA, META
from burstbench.capture.formats.sigmf_writer import write_copy_metadata
from burstbench.errors import InputError
from burstbench.files import atomic_file, read_text

_SOURCE_KEY = "burstbench:annotated_from"


def write_annotations(recording: Recording, analysis: Analysis, folder: Path) -> Path:
    """Write the recording as SigMF with a box around each burst; return the metadata's path.

    Viewers want the samples beside the metadata: they are linked if they can be, else copied.
    """
    source = Path(recording.info.name)
    stem = re.sub(r"(?i)\.sigmf.*", "", source.name) + "-bursts"
    meta_path, data_path = folder / (stem + META), folder / (stem + DATA)
    kind = recording.sample_type
    stored = kind.storable
    # Only the marks are ever replaced, and only if they were made for these very samples.
    stamp = f"{source.name}, modified {source.stat().st_mtime_ns if source.exists() else 0}"
    ours = meta_path.is_file() and json.dumps(stamp) in read_text(meta_path, 2**28)
    if not ours and (meta_path.exists() or data_path.exists()):
        raise InputError(f"{meta_path} holds another recording. Choose another folder.")
    if not data_path.exists() and not (stored == kind and _linked(recording, data_path)):
        with atomic_file(data_path) as file:
            for block in recording.blocks(lambda warning: None):
                file.write(stored.encode(block.samples))
    count = data_path.stat().st_size // stored.bytes_per_sample
    boxes = _boxes(recording, analysis, count)
    write_copy_metadata(meta_path, recording, count, {_SOURCE_KEY: stamp}, boxes)
    return meta_path


def _linked(recording: Recording, data_path: Path) -> bool:
    layout, size = recording.layout, recording.sample_type.bytes_per_sample
    bare = all(capture.byte_offset == capture.sample_start * size for capture in layout.captures)
    whole = layout.captures[-1].byte_count is None and not (layout.size_bytes or 1) % size
    if layout.path and bare and whole:
        with suppress(OSError):
            data_path.parent.mkdir(parents=True, exist_ok=True)
            os.link(layout.path.resolve(), data_path)
            return True
    return False


def _boxes(recording: Recording, analysis: Analysis, count: int) -> list[dict[str, Any]]:
    rate_hz = recording.info.sample_rate_hz
    captures = [c for c in recording.layout.captures if c.sample_start < count]
    indices, marks = [capture.index for capture in captures], []
    for number, burst in enumerate(analysis.bursts, 1):
        slack = rate_hz * 1e-6  # Times are rounded to a microsecond.
        capture = captures[max(bisect_right(indices, burst.start_s * rate_hz + slack) - 1, 0)]
        start = capture.sample_start + max(round(burst.start_s * rate_hz) - capture.index, 0)
        center_hz, unit = capture.center_frequency_hz or 0.0, analysis.level_unit
        marks.append(
            {
                "core:sample_start": start,
                "core:sample_count": min(round(burst.duration_s * rate_hz), count - start),
                "core:freq_lower_edge": center_hz + burst.low_offset_hz,
                "core:freq_upper_edge": center_hz + burst.high_offset_hz,
                "core:label": f"{number} {burst.modulation}",
                "core:comment": f"{burst.power_db:.1f} {unit}, "
                f"{burst.power_20khz_db:.1f} {unit} in the strongest 20 kHz"
                f", emitter {burst.emitter}",
                "core:generator": "burstbench",
            }
        )
    return marks
