"""The file beside a recording that holds the user's corrections, by time and frequency."""

import hashlib
import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from burstbench.analysis.bursts import Burst
from burstbench.capture.source import CORRECTIONS_ENDING, SourceInfo
from burstbench.errors import InputError
from burstbench.files import read_text, unreadable, write_atomically

Action = Literal["device", "join", "move", "not-device"]
_FORMAT, _VERSION = "burstbench corrections", 1
_MOST_BYTES = 64 * 2**20  # About a million bursts.
_MOST_STEPS = 10_000  # Each is a click in `view`, and is applied again on every opening.
_HASHED_BYTES = 2**18
_REMEDY = "Move it away, or give --no-corrections."


class Box(NamedTuple):
    """Where a burst was. Frequencies are offsets from the tuning, so --ppm does not move them."""

    start_s: float
    stop_s: float
    low_offset_hz: float
    high_offset_hz: float
    middle_offset_hz: float
    """The signal's own centre. An image or a spur can make its band lopsided."""


@dataclass(frozen=True)
class Correction:
    """One step. A move goes `to` the emitter that has those bursts, or else to a new one."""

    action: Action
    bursts: tuple[Box, ...]
    to: tuple[Box, ...] = ()


def box_of(burst: Burst) -> Box:
    band_hz = burst.low_offset_hz, burst.high_offset_hz
    return Box(burst.start_s, round(burst.stop_s, 6), *band_hz, burst.middle_offset_hz)


def has_corrections(info: SourceInfo) -> bool:
    return info.corrections_path is not None and os.path.exists(info.corrections_path)


def read_corrections(info: SourceInfo) -> tuple[Correction, ...]:
    """The recording's corrections, oldest first. A file that cannot be trusted is an InputError."""
    path = info.corrections_path
    if path is None or not has_corrections(info):
        return ()
    if not path.is_file():
        raise InputError(f"{path} should be a file of corrections. {_REMEDY}")
    try:
        document = json.loads(read_text(path, _MOST_BYTES))
        if document["format"] != _FORMAT or _number(document["version"]) < 1:
            raise ValueError("it is another kind of file")
        if document["version"] > _VERSION:
            raise InputError(
                f"{path} is from a newer burstbench (version {document['version']} of the "
                "format). Update burstbench, or give --no-corrections."
            )
        recording = document["recording"]
        if recording["fingerprint"] != _fingerprint(path):
            raise InputError(
                f"{path} was made for another recording, or this one has changed. {_REMEDY}"
            )
        # With another --rate, the same samples lie at other times and frequencies.
        stretch = _number(recording["sample_rate_hz"]) / info.sample_rate_hz
        if stretch <= 0:
            raise ValueError("its sample rate is not positive")
        if len(steps := _list(document["corrections"])) > _MOST_STEPS:
            raise InputError(f"{path} holds over {_MOST_STEPS:,} corrections.")
        return tuple(_correction(step, stretch) for step in steps)
    except InputError as error:
        said = str(error)
        raise InputError(said if "--no-corrections" in said else f"{said} {_REMEDY}") from None
    except (ValueError, KeyError, TypeError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({cause}). {_REMEDY}") from None


def write_corrections(info: SourceInfo, corrections: Sequence[Correction]) -> None:
    """Replaces the file atomically. With no corrections left, it is removed."""
    path = info.corrections_path
    assert path is not None
    if len(corrections) > _MOST_STEPS:
        raise InputError(f"{path} would hold over {_MOST_STEPS:,} corrections. Undo some.")
    head = {
        "format": _FORMAT,
        "version": _VERSION,
        "recording": {"fingerprint": _fingerprint(path), "sample_rate_hz": info.sample_rate_hz},
        "columns": Box._fields,
    }
    steps = ",\n  ".join(json.dumps(vars(step)) for step in corrections)
    text = f'{json.dumps(head, indent=1)[:-2]},\n "corrections": [\n  {steps}\n ]\n}}\n'
    if len(text) > _MOST_BYTES:
        raise InputError(f"{path} would be over {_MOST_BYTES // 2**20} MB. Undo some corrections.")
    try:
        if corrections:
            write_atomically(path, text)
        else:
            path.unlink(missing_ok=True)
    except (InputError, OSError) as error:
        cause = getattr(error.__context__ or error, "strerror", None) or "it cannot be written"
        raise InputError(
            f"Nothing was changed: corrections are kept beside the recording, in {path} "
            f"({cause}). Copy the recording to a folder that you can write to."
        ) from None


def _fingerprint(corrections_path: Path) -> str:
    """Of the samples' size and both ends: hashing gigabytes would slow every correction."""
    samples = corrections_path.with_name(corrections_path.name.removesuffix(CORRECTIONS_ENDING))
    try:
        with samples.open("rb") as file:
            digest = hashlib.sha256(file.read(_HASHED_BYTES))
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _HASHED_BYTES, 0))
            digest.update(file.read(_HASHED_BYTES))
    except OSError as error:
        raise unreadable(samples, error) from None
    return f"{size}:{digest.hexdigest()}"


def _correction(step: Any, stretch: float) -> Correction:
    if step["action"] not in get_args(Action):
        raise ValueError(f"the action {step['action']!r:.40} is unknown")
    if not step["bursts"]:
        raise ValueError("a correction names no burst")
    bursts, to = (_list(step["bursts"]), _list(step.get("to", [])))
    return Correction(
        step["action"],
        tuple(_box(row, stretch) for row in bursts),
        tuple(_box(row, stretch) for row in to),
    )


def _box(row: Any, stretch: float) -> Box:
    start_s, stop_s, low_hz, high_hz, middle_hz = map(_number, _list(row))
    if not (0 <= start_s <= stop_s and low_hz <= high_hz):
        raise ValueError("a burst's times or frequencies are out of order")
    offsets_hz = (hz / stretch for hz in (low_hz, high_hz, middle_hz))
    return Box(start_s * stretch, stop_s * stretch, *offsets_hz)


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is not a number")
    return float(value)


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{value!r:.40} is not a list")
    return value
