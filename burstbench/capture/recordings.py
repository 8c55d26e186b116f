"""Opens an IQ recording. Rate, frequency and type come from arguments, else metadata, else name."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstbench.capture.course_files.overrides import Place, with_overrides
from burstbench.capture.formats.array import array_layout
from burstbench.capture.formats.containers import on_disk
from burstbench.capture.formats.file_names import NameHints, read_name, time_in_name, without_gz
from burstbench.capture.formats.guess_type import likelier_type
from burstbench.capture.formats.layout import (
    BLOCK_BYTES,
    Capture,
    Layout,
    Recording,
    read_errors_reported,
)
from burstbench.capture.formats.raw_file import STDIN, stdin_layout
from burstbench.capture.formats.sample_types import SampleType, sample_type
from burstbench.capture.formats.sigmf_file import DATA, META
from burstbench.capture.formats.table import format_of
from burstbench.capture.source import (
    CORRECTIONS_ENDING,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    IqSource,
    SourceInfo,
)
from burstbench.errors import InputError, WrongType
from burstbench.units import format_hz, parse_hz, require_between

PathLike = str | os.PathLike[str]

_CU8 = SampleType("u", 8)
_OLD_RTL_433 = (250e3, 433.92e6)


def open_recording(
    path: PathLike,
    *,
    sample_rate_hz: float | None = None,
    center_frequency_hz: float | None = None,
    sample_format: str | None = None,
    device: str | None = None,
    gains_db: Mapping[str, float] | None = None,
    marks: PathLike | None = None,
    started: datetime | str | None = None,
    position: Place | None = None,
    transmitter: Place | PathLike | None = None,
) -> Recording:
    """Open an IQ file, or standard input for "-". The arguments override the file's own.

    `sample_format` is cu8, cs8, cs16, cf32 or the like. `device` and `gains_db` name the radio and
    its gains in dB, and are what a calibration is checked against.

    `marks` is a CSV file of times with the device, point, distance or note from then on. `started`
    is the clock time of the first sample. `position` is the measuring antenna's latitude and
    longitude in degrees. `transmitter` is the same for the device, or a GPX file of its track.
    """
    if not isinstance(path, str | os.PathLike):
        raise _not_a_recording(path)
    shown = os.fspath(path)
    name = without_gz(Path(shown).name)
    with read_errors_reported(shown):
        layout, hints = _layout(shown), read_name(name)
        warnings = list(layout.warnings)
        if name.lower().endswith(".data"):
            hints = _with_old_defaults(hints, sample_rate_hz, center_frequency_hz, warnings)
        if sample_rate_hz is None:
            sample_rate_hz = layout.sample_rate_hz or _rate_from(hints, shown, warnings)
        sample_rate_hz = _checked_rate(sample_rate_hz, shown)
        kind = (
            sample_type(sample_format) if sample_format else layout.sample_type or hints.sample_type
        )
        kind = kind or _type_from_data(layout, warnings)

    captures = layout.captures
    own_hz = captures[0].center_frequency_hz
    if center_frequency_hz is None and own_hz is None:
        center_frequency_hz = _frequency_from(hints, sample_rate_hz, warnings)
    if center_frequency_hz is not None:
        center_frequency_hz = _checked_center(center_frequency_hz, sample_rate_hz)
        # Retunes keep their distance from the first frequency.
        captures = tuple(
            replace(
                c,
                center_frequency_hz=center_frequency_hz
                + (c.center_frequency_hz or 0)
                - (own_hz or 0),
            )
            for c in captures
        )
    if layout.sample_type and kind.bits != layout.sample_type.bits and len(captures) > 1:
        raise InputError(
            f"--format {kind.name} does not fit the captures of {shown}. Mend its metadata."
        )
    log = layout.provenance.course
    log = replace(log, started=log.started or time_in_name(name))
    if layout.sample_rate_hz and layout.sample_rate_hz != sample_rate_hz:
        log = log.stretched(layout.sample_rate_hz / sample_rate_hz)
    stated = replace(
        layout.provenance,
        course=log,
        triggered=hints.triggered,
        device=device or layout.provenance.device,
        gains_db=gains_db or layout.provenance.gains_db,
    )
    info = SourceInfo(
        shown,
        sample_rate_hz,
        captures[0].center_frequency_hz,
        kind.name,
        layout.size_bytes and layout.size_bytes // kind.bytes_per_sample,
        _corrections_path(shown, layout),
        **vars(stated),
    )
    recording = Recording(info, replace(layout, captures=captures, warnings=tuple(warnings)), kind)
    return with_overrides(recording, marks, started, position, transmitter)


def from_samples(
    iq: ArrayLike,
    sample_rate_hz: float,
    center_frequency_hz: float | None = None,
    *,
    name: str = "<samples>",
) -> Recording:
    """A recording made of an array, for any function that takes one.

    `iq` is complex, with a magnitude of 1 at full scale (0 dBFS). An array of shape (samples, 2)
    holds I and Q; integers there are at full scale when they fill their type. Without
    `center_frequency_hz`, frequencies are offsets from the centre. Results call it `name`.

    >>> tone = 0.1 * np.exp(2j * np.pi * 0.1 * np.arange(25_000))
    >>> from_samples(tone, 250e3, 433.92e6).info.sample_count
    25000
    """
    layout, rate_hz = array_layout(iq), _checked_rate(sample_rate_hz, name)
    center_hz = None
    if center_frequency_hz is not None:
        center_hz = _checked_center(center_frequency_hz, rate_hz)
    kind, layout = layout.sample_type, replace(layout, captures=(Capture(0, None, 0, center_hz),))
    assert kind and layout.size_bytes
    count = layout.size_bytes // kind.bytes_per_sample
    return Recording(SourceInfo(str(name), rate_hz, center_hz, kind.name, count), layout, kind)


def as_source(recording: IqSource | PathLike) -> IqSource:
    """Open a path; pass an IQ source through."""
    if isinstance(recording, str | os.PathLike):
        return open_recording(recording)
    if not (hasattr(recording, "info") and hasattr(recording, "blocks")):
        raise _not_a_recording(recording)
    return recording


def find_recordings(paths: Iterable[PathLike]) -> list[str]:
    """The paths, with each folder replaced by the IQ files in it. A SigMF pair counts once."""
    found: dict[str, str] = {}
    for path in (os.fspath(given) for given in paths):
        files = [path]
        if os.path.isdir(path):
            with read_errors_reported(path):
                inside = sorted(Path(path).iterdir())
            files = [str(p) for p in inside if p.is_file() and looks_like_recording(p.name)]
            files += [str(p) for p in inside if _lost_its_samples(p, inside)]
            if not files:
                raise InputError(f"{path} holds no IQ files. Name the files themselves.")
        for file in files:
            found.setdefault(re.sub(r"(?i)\.sigmf-(meta|data)(\.gz)?$", ".sigmf-", file), file)
    # A shell's wildcard brings the corrections along with their recordings.
    recordings = [file for file in found.values() if not file.endswith(CORRECTIONS_ENDING)]
    return recordings or list(found.values())


def looks_like_recording(name: str) -> bool:
    """Whether a file of this name counts as IQ when its folder is given."""
    return not name.startswith(".") and format_of(name).in_folders


def _lost_its_samples(path: Path, siblings: Iterable[Path]) -> bool:
    """Metadata alone is a broken recording, which a folder's report must not pass over."""
    if not path.name.endswith(META) or path.name.startswith(".") or not path.is_file():
        return False
    others = (p.name for p in siblings if p != path and not p.name.endswith(CORRECTIONS_ENDING))
    if any(name.startswith(path.stem + ".") for name in others):
        return False
    with suppress(OSError), path.open("rb") as file:
        return b"core:dataset" not in file.read(2**20)  # That names a file of another name.
    return True


def _corrections_path(shown: str, layout: Layout) -> Path | None:
    """Named after the file with the samples, whichever name of a SigMF pair was given."""
    packed = re.sub(r"(?i)\.sigmf-meta(\.gz)?$", "", shown) + DATA + ".gz"
    files = () if shown == STDIN else (layout.path, packed, shown)
    samples = next((file for file in files if file and os.path.isfile(file)), None)
    return Path(f"{samples}{CORRECTIONS_ENDING}") if samples else None


def _layout(shown: str) -> Layout:
    path = Path(shown)
    if shown == STDIN:
        return stdin_layout()
    if path.is_dir():
        raise InputError(f"{shown} is a folder. Name one recording in it.")
    if not path.exists() and Path(shown + META).exists():
        path = Path(shown + META)
    layout = None if on_disk(path).size_bytes == 0 else format_of(path.name).read(path)
    if layout is None or layout.size_bytes == 0:
        raise InputError(f"{shown} is empty: it holds no samples. Record it again.")
    return layout


def _not_a_recording(given: object) -> WrongType:
    if isinstance(given, list | tuple) and not (given and isinstance(given[0], Number)):
        return WrongType("This takes one recording. Call it for each.")
    if isinstance(given, list | tuple) or hasattr(given, "__array__"):
        return WrongType(
            "An array is not yet a recording: it has no sample rate. Wrap it in "
            "burstbench.from_samples(iq, sample_rate_hz, center_frequency_hz)."
        )
    return WrongType(
        f"A recording is wanted, and not this {type(given).__name__}. Give an IQ file's path, or "
        "what open_recording() or from_samples() returns."
    )


def _hertz(name: str, value: Any) -> float:
    """Text is read as on the command line."""
    if isinstance(value, str):
        return parse_hz(value)
    if np.ndim(value) or np.asarray(value).dtype.kind not in "fiu":
        raise WrongType(f"{name} must be one number, in Hz. Give one such as 250e3.")
    return float(value)


def _checked_rate(rate_hz: Any, shown: str) -> float:
    name = f"The sample rate of {shown}"
    return require_between(name, _hertz(name, rate_hz), MIN_RATE_HZ, MAX_RATE_HZ, "S/s")


def _checked_center(center_hz: Any, rate_hz: float) -> float:
    name = "The centre frequency"
    checked_hz = require_between(name, _hertz(name, center_hz), 0, 1e12, "Hz")
    if 0 < checked_hz < rate_hz / 2:
        raise InputError(
            f"A centre frequency of {checked_hz:g} Hz is too low for this sample rate. Give its "
            "unit, as in --freq 433.92M."
        )
    return checked_hz


def _with_old_defaults(
    hints: NameHints, rate_hz: float | None, frequency_hz: float | None, warnings: list[str]
) -> NameHints:
    if rate_hz is None and not hints.rates_hz:
        hints = replace(hints, rates_hz=_OLD_RTL_433[:1])
        warnings.append("Assumed 250 kS/s, rtl_433's default for .data files. If not, use --rate.")
    if frequency_hz is None and not hints.frequencies_hz:
        hints = replace(hints, frequencies_hz=_OLD_RTL_433[1:])
        warnings.append(
            "Assumed 433.92 MHz, rtl_433's default for .data files. If not, use --freq."
        )
    return replace(hints, sample_type=hints.sample_type or _CU8)


def _rate_from(hints: NameHints, shown: str, warnings: list[str]) -> float:
    if len(hints.rates_hz) == 1:
        if hints.rate_is_unsure:
            rate = format_hz(hints.rates_hz[0], "S/s")
            warnings.append(f"The name was taken to mean {rate}. If not, use --rate.")
        return hints.rates_hz[0]
    if hints.rates_hz:
        rates = " or ".join(format_hz(rate_hz, "S/s") for rate_hz in hints.rates_hz)
        raise InputError(f"The name of {shown} could mean {rates}. Say which with --rate.")
    source = "standard input" if shown == STDIN else shown
    raise InputError(
        f"The sample rate of {source} is unknown. Give it with --rate, or in the file's name, "
        "as in fob_433.92M_250k.cu8."
    )


def _frequency_from(hints: NameHints, rate_hz: float, warnings: list[str]) -> float | None:
    candidates = [f for f in hints.frequencies_hz if f > rate_hz]
    if len(candidates) == 1:
        return candidates[0]
    cause = f"could be {' or '.join(map(format_hz, candidates))}" if candidates else "is unknown"
    warnings.append(
        f"The centre frequency {cause}, so frequencies are offsets from it. Give it with --freq."
    )
    return None


def _type_from_data(layout: Layout, warnings: list[str]) -> SampleType:
    """A pipe cannot be read twice, so it is taken for rtl_sdr's cu8 and checked as it is read."""
    kind = _CU8
    if layout.size_bytes is not None:
        with layout.open() as file:
            kind = likelier_type(file.read(BLOCK_BYTES), _CU8) or _CU8
    warnings.append(
        f"The sample type is not stated and was taken as {kind.name}. If not, use --format."
    )
    return kind
