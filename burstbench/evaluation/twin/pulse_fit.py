"""Fits a device to a pulse file: its widths and frames, without their order."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from pydantic import ValidationError

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.formats.pulses.pulse_file import read_pulses
from burstbench.capture.formats.pulses.train import PulseFile
from burstbench.configs.device import MOST_FRAMES, Device
from burstbench.errors import InputError
from burstbench.evaluation.twin.pulse_search import FULL_PACKAGE, PulseFrame, find_frames, is_keyed
from burstbench.evaluation.twin.slicing import Sliced
from burstbench.evaluation.twin.symbol_timing import find_clock, rounded, symbol_keys
from burstbench.units import counted, format_seconds

_RATE_HZ = 1e6  # The widths are whole microseconds.
_LEAST_WIDTHS, _LEAST_IN_NOISE = 30, 64  # Much noise can pass for a few.
_LIKE_WIDTH, _LIKE_SHARE = 0.15, 0.75
_LIKE_FREQUENCY_HZ = 12e3
_MOST_EMITTERS = 20
_MOST_FITTED_FRAMES = 64
_ALIKE = 0.03
_NOTHING = {
    "flipper": "only receiver noise, or too few pulses to tell from it. Record a longer press "
    "closer to the device, and check the frequency and the preset (AM for OOK, FM for FSK)",
    "rtl_433": "too few pulses of like widths. Record closer to the device",
}


@dataclass(frozen=True)
class PulseSummary:
    """What was found in a pulse file. `kind` is "flipper" or "rtl_433"."""

    kind: str
    emitters: int
    transmissions: int
    """Of the chosen emitter. The twin has the frames of one."""
    used_share: float
    """Of the file's widths, those in that emitter's frames."""


@dataclass(frozen=True)
class PulseFit:
    device: Device
    summary: PulseSummary
    frequency_hz: float | None
    warnings: tuple[str, ...]


def fit_pulses(path: Path, emitter: int, settings: AnalysisSettings) -> PulseFit:
    """A typical transmission of one emitter. They are numbered by their count of pulses."""
    file = read_pulses(path)
    emitters = _emitters(find_frames(file, settings.min_gap_s), file)
    if not emitters:
        raise InputError(f"{path} holds {_NOTHING[file.kind]}.")
    if emitter not in range(1, len(emitters) + 1):
        raise InputError(
            f"{path} has no emitter {emitter}: it holds {counted(len(emitters), 'emitter')}, "
            "numbered from 1."
        )
    own = emitters[emitter - 1]
    sent = sorted(_transmissions(own, settings.transmission_gap_s), key=_on_s)
    # A stray frame is no press.
    sent = [frames for frames in sent if _on_s(frames) >= 0.1 * _on_s(sent[len(sent) * 3 // 4])]
    typical, warnings = sent[len(sent) // 2], list(file.warnings)
    if len(emitters) > 1:
        warnings.append(
            f"The file holds {len(emitters)} emitters, told apart by their pulse widths. The twin "
            f"is of number {emitter}; --emitter chooses another."
        )
    if _on_s(sent[-1]) > 1.1 * _on_s(sent[0]):
        warnings.append(
            f"The {len(sent)} transmissions are on the air for {format_seconds(_on_s(sent[0]))} "
            f"to {format_seconds(_on_s(sent[-1]))}. The twin has the median one."
        )
    if len(typical) > MOST_FRAMES:
        warnings.append(f"The twin has only the first {MOST_FRAMES} of {len(typical)} frames.")
    try:
        device = Device(name="Twin", **_keys(typical[:MOST_FRAMES], file))
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ").split(". ")[0]
        raise InputError(
            f"The keying in {path} is beyond what a device file holds "
            f"({' '.join([*map(str, problem['loc'][:1]), reason])}). Record it again, or as IQ."
        ) from None
    share = _count(own) / sum(len(train.widths_s) for train in file.trains)
    summary = PulseSummary(file.kind, len(emitters), len(sent), round(share, 2))
    stated_hz = [frame.train.frequency_hz for frame in typical if frame.train.frequency_hz]
    return PulseFit(device, summary, median(stated_hz) if stated_hz else None, tuple(warnings))


def _count(frames: Sequence[PulseFrame]) -> int:
    return sum(len(frame.widths_s) for frame in frames)


def _on_s(frames: Sequence[PulseFrame]) -> float:
    return sum(frame.duration_s for frame in frames)


def _emitters(frames: list[PulseFrame], file: PulseFile) -> list[list[PulseFrame]]:
    emitters: list[list[PulseFrame]] = []
    while frames and len(emitters) < _MOST_EMITTERS:
        model = max(frames, key=lambda frame: len(frame.widths_s))
        like = [frame is model or _alike(frame, model, file.resolution_s) for frame in frames]
        emitters.append([frame for frame, taken in zip(frames, like, strict=True) if taken])
        frames = [frame for frame, taken in zip(frames, like, strict=True) if not taken]
    noisy = file.kind == "flipper" and len(file.trains[0].widths_s) > 2 * _LEAST_IN_NOISE
    least = _LEAST_IN_NOISE if noisy else _LEAST_WIDTHS
    enough = (own for own in emitters if _count(own) >= least and is_keyed(own))
    return sorted(enough, key=_count, reverse=True)


def _alike(frame: PulseFrame, model: PulseFrame, resolution_s: float) -> bool:
    """Whether most of a frame's widths are common in the model, and its tones the same."""
    if (frame.train.deviation_hz is None) != (model.train.deviation_hz is None):
        return False
    apart_hz = abs((frame.train.frequency_hz or 0) - (model.train.frequency_hz or 0))
    if frame.train.deviation_hz is not None and apart_hz > _LIKE_FREQUENCY_HZ:
        return False
    for high in (True, False):
        known, widths = np.sort(model.widths_of(high)), frame.widths_of(high)
        reach = _LIKE_WIDTH * widths + resolution_s
        near = np.searchsorted(known, widths + reach) - np.searchsorted(known, widths - reach)
        if np.mean(near > 0.02 * len(known)) < _LIKE_SHARE:
            return False
    return True


def _transmissions(frames: Sequence[PulseFrame], gap_s: float) -> list[list[PulseFrame]]:
    sent = [[frames[0]]]
    for frame, before_s in zip(frames[1:], _gaps_s(frames), strict=True):
        if before_s >= gap_s:
            sent.append([])
        sent[-1].append(frame)
    return sent


def _gaps_s(frames: Sequence[PulseFrame]) -> np.ndarray:
    starts_s, lengths_s = np.array([(frame.start_s, frame.duration_s) for frame in frames]).T
    return np.asarray(np.maximum(np.diff(starts_s) - lengths_s[:-1], 0))


def _keys(frames: Sequence[PulseFrame], file: PulseFile) -> dict[str, Any]:
    deviations_hz = [f.train.deviation_hz for f in frames if f.train.deviation_hz is not None]
    tones = bool(deviations_hz)
    fitted = sorted(frames, key=lambda frame: -len(frame.widths_s))[:_MOST_FITTED_FRAMES]
    sliced = [_sliced(frame, tones) for frame in fitted]
    clock = find_clock(sliced, file.resolution_s * _RATE_HZ, tones)
    keys = symbol_keys(sliced, clock, _RATE_HZ)
    lengths_s = np.array([frame.duration_s for frame in frames])
    assumed = ["spectrum", *["deviation_hz"] * tones]
    if file.kind == "rtl_433":
        if len({frame.train for frame in frames}) > 1:
            assumed.append("gap_s")
        uneven = lengths_s.min() < 0.9 * lengths_s.max()
        if tones and (uneven or len(fitted[0].widths_s) >= FULL_PACKAGE - 1):
            assumed.append("frame_s")
    return keys | {
        "modulation": "fsk" if tones else "ook",
        "deviation_hz": rounded(median(deviations_hz), 3) if tones else None,
        "frame_s": _without_order(lengths_s),
        "frames": len(frames),
        "gap_s": _without_order(_gaps_s(frames)) or None,
        "assumed": assumed,
    }


def _sliced(frame: PulseFrame, tones: bool) -> Sliced:
    """An FSK frame's first and last widths are cut by its carrier, and are left out."""
    edges = np.append(0, np.cumsum(frame.widths_s)) * _RATE_HZ
    return Sliced(edges[1:-1] if tones else edges, frame.first_high != tones, 0.0, 1.0, 1)


def _without_order(values_s: np.ndarray) -> list[float]:
    """One value if they are alike, and else sorted: the order of long pauses may be a code."""
    if len(values_s) and np.ptp(values_s) < _ALIKE * values_s.mean():
        values_s = values_s.mean(keepdims=True)
    return sorted((round(float(value_s), 5) for value_s in values_s), reverse=True)
