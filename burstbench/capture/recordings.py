"""From a path to a source: the user's word first, then the file's metadata, then its name."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from burstbench.capture.formats import sigmf_file
from burstbench.capture.formats.containers import on_disk
from burstbench.capture.formats.layout import Layout, Recording, reading
from burstbench.capture.formats.names import NameHints, read_name
from burstbench.capture.formats.plausibility import SNIFF_BYTES, likelier_type
from burstbench.capture.formats.raw_file import STDIN, raw_layout, stdin_layout
from burstbench.capture.formats.sample_types import SampleType, known_type, sample_type
from burstbench.capture.formats.wav_file import wav_layout
from burstbench.capture.source import MAX_RATE_HZ, MIN_RATE_HZ, Source, SourceInfo
from burstbench.errors import InputError
from burstbench.units import format_hz, require_between

PathLike = str | os.PathLike[str]

_CU8 = SampleType("u", 8)
_UNTYPED = ("bin", "iq", "raw", "dat", "data")
_SIGMF_ARCHIVE = re.compile(r"\.sigmf(\.gz|\.xz|\.zip)?$")
_OLD_RTL_433 = (250e3, 433.92e6)


def open_recording(
    path: PathLike,
    *,
    sample_rate_hz: float | None = None,
    center_frequency_hz: float | None = None,
    sample_format: str | None = None,
    device: str | None = None,
    gains_db: Mapping[str, float] | None = None,
) -> Recording:
    """Open an IQ file, or standard input for "-". The arguments override the file's own.

    `device` and `gains_db` are what a calibration is checked against.
    """
    shown = os.fspath(path)
    name = _without_gz(Path(shown).name)
    with reading(shown):
        layout = _layout(shown, name)
        hints = read_name(name)
        if layout.size_bytes == 0:
            raise InputError(f"{shown} is empty: it holds no samples. Record it again.")
        warnings = list(layout.warnings)
        if name.lower().endswith(".data"):
            hints = _with_old_defaults(hints, sample_rate_hz, center_frequency_hz, warnings)
        if sample_rate_hz is None:
            sample_rate_hz = layout.sample_rate_hz or _rate_from(hints, shown)
        require_between(
            f"The sample rate of {shown}", sample_rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, "S/s"
        )
        kind = (
            sample_type(sample_format) if sample_format else layout.sample_type or hints.sample_type
        )
        kind = kind or _type_from_data(layout, warnings)

    captures = layout.captures
    own_hz = captures[0].center_frequency_hz
    if center_frequency_hz is None and own_hz is None:
        center_frequency_hz = _frequency_from(hints, sample_rate_hz, warnings)
    if center_frequency_hz is not None:
        require_between("The centre frequency", center_frequency_hz, 0, 1e12, "Hz")
        if 0 < center_frequency_hz < sample_rate_hz / 2:
            raise InputError(
                f"A centre frequency of {center_frequency_hz:g} Hz is too low for this sample "
                "rate. Give its unit, as in --freq 433.92M."
            )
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
    stated = replace(
        layout.provenance,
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
        **vars(stated),
    )
    return Recording(info, replace(layout, captures=captures, warnings=tuple(warnings)), kind)


def as_source(recording: Source | PathLike) -> Source:
    if isinstance(recording, list | tuple):
        raise TypeError("This takes one recording. Call it for each.")
    return open_recording(recording) if isinstance(recording, str | os.PathLike) else recording


def find_recordings(paths: Iterable[PathLike]) -> list[str]:
    """The paths, with each folder replaced by the IQ files in it. A SigMF pair counts once."""
    found: dict[str, str] = {}
    for path in (os.fspath(given) for given in paths):
        files = [path]
        if os.path.isdir(path):
            with reading(path):
                inside = sorted(Path(path).iterdir())
            files = [str(p) for p in inside if p.is_file() and looks_like_recording(p.name)]
            if not files:
                raise InputError(f"{path} holds no IQ files. Name the files themselves.")
        for file in files:
            found.setdefault(re.sub(r"(?i)\.sigmf-(meta|data)(\.gz)?$", ".sigmf-", file), file)
    return list(found.values())


def looks_like_recording(name: str) -> bool:
    name = _without_gz(name).lower()
    extension = name.rpartition(".")[2]
    return not name.startswith(".") and bool(
        known_type(extension)
        or extension in (*_UNTYPED, "wav", "rf64", "sigmf-data")
        or name.endswith(".iq.tar")
        or _SIGMF_ARCHIVE.search(name)
    )


def _without_gz(name: str) -> str:
    return re.sub(r"(?i)\.gz$", "", name)


def _layout(shown: str, name: str) -> Layout:
    path, lower = Path(shown), name.lower()
    if shown == STDIN:
        return stdin_layout()
    if path.is_dir():
        raise InputError(f"{shown} is a folder. Name one recording in it.")
    if not path.exists() and Path(shown + sigmf_file.META).exists():
        return sigmf_file.pair_layout(Path(shown + sigmf_file.META))
    if on_disk(path).size_bytes == 0:
        return raw_layout(path, name)
    if lower.endswith((sigmf_file.META, sigmf_file.DATA)):
        return sigmf_file.pair_layout(path)
    if _SIGMF_ARCHIVE.search(lower):
        return sigmf_file.archive_layout(path)
    if lower.endswith(".iq.tar"):
        from burstbench.capture.formats.iq_tar import iq_tar_layout

        return iq_tar_layout(path)
    if lower.endswith((".wav", ".rf64")):
        return wav_layout(on_disk(path))
    if lower.endswith((".zip", ".xz", ".7z", ".bz2", ".zst", ".tar", ".tgz")):
        raise InputError(f"{shown} is an archive of a kind that is not read. Unpack it first.")
    return raw_layout(path, name)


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


def _rate_from(hints: NameHints, shown: str) -> float:
    if len(hints.rates_hz) == 1:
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
            kind = likelier_type(file.read(SNIFF_BYTES), _CU8) or _CU8
    warnings.append(
        f"The sample type is not stated and was taken as {kind.name}. If not, use --format."
    )
    return kind
