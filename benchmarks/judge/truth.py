"""What is true of a recording, and the faults of an analysis against that."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from burstbench import Analysis, Emitter, InputError

RIGHT, FLAGGED, SILENT = VERDICTS = ("right", "wrong but flagged", "silently wrong")
# A fault is flagged only by a warning that matches its topic.
BEARS_ON = {
    "grouping": r"(may|might|could) be (one|two|the same|the device|part|several|more than one)"
    r"|--emitter",
    "device": r"(may|might|could) be (no device|noise|clicks|impuls)|noise-like|--emitter",
    "missed": r"faint trace|noise-like|listed among the carriers",
    "frames": r"--min-gap|--frame-gap|(may|might|could) be [^.]*frames?",
    "keying": r"keying|modulation",
    "level": r"edge of the recording's band|suggests AGC",
    "frequency": r"edge of the recording's band",
    "clipping": r"(may|might|could) (be|have) clipped",
    "format": r"--format",
    "other": r"(?!)",
}
Fault = tuple[str, str]
"""A topic of BEARS_ON, and what is wrong."""


@dataclass(frozen=True)
class Device:
    """One transmitter. What is None is not judged. A pair is a value and its tolerance."""

    modulation: str | None = None
    frames: int | None = None
    offset_hz: tuple[float, float] | None = None
    on_power_db: tuple[float, float] | None = None
    deviation_hz: tuple[float, float] | None = None
    on_time_s: tuple[float, float] | None = None
    clipped: bool | None = None
    on_s: Sequence[Sequence[float]] = ()
    """Stretches of which its bursts must cover 90%."""


@dataclass(frozen=True)
class Case:
    """A recording and its truth. With `alone`, no other emitter may be a signal.

    One device must be the main emitter; several are matched by frequency. `refusal` is a pattern
    of an error that counts as right, and `more` yields any further faults.
    """

    name: str
    analyze: Callable[[], Analysis]
    devices: Sequence[Device] = ()
    alone: bool = True
    refusal: str | None = None
    more: Callable[[Analysis], Iterable[Fault]] = lambda _: ()


def judge(case: Case) -> tuple[str, str]:
    """One of VERDICTS, and what is wrong."""
    try:
        result = case.analyze()
    except InputError as error:
        if case.refusal and re.search(case.refusal, str(error)):
            return RIGHT, ""
        return FLAGGED, f"refused: {str(error)[-90:]}"
    faults = [*_faults(case, result), *case.more(result)]
    said = " ".join(result.warnings)
    # Misread samples explain every other fault.
    misread = any(topic == "format" for topic, _ in faults)
    flagged = all(re.search(BEARS_ON["format" if misread else t], said) for t, _ in faults)
    verdict = RIGHT if not faults else FLAGGED if flagged else SILENT
    return verdict, "; ".join(text for _, text in faults)


def signals(result: Analysis) -> list[Emitter]:
    return [emitter for emitter in result.emitters if emitter.kind == "signal"]


def off(topic: str, name: str, got: float | None, true: tuple[float, float] | None) -> list[Fault]:
    """A fault if `got` is outside the tolerance."""
    if true is None or (got is not None and abs(got - true[0]) <= true[1]):
        return []
    return [(topic, f"{name} {got if got is None else format(got, '.4g')}, not {true[0]:.4g}")]


def _faults(case: Case, result: Analysis) -> Iterator[Fault]:
    found, wanted = signals(result), len(case.devices)
    if len(found) < wanted or (case.alone and len(found) > wanted):
        topic = "device" if not wanted else "grouping" if found else "missed"
        yield topic, f"{len(found)} signals, not {wanted}"
    if len(found) < wanted:
        return
    for device in case.devices:
        emitter = result.emitters[0]
        if wanted > 1 and device.offset_hz:
            at_hz = device.offset_hz[0]
            emitter = min(found, key=lambda e: abs(e.center_offset_hz - at_hz))
        # A device that is split has too few frames for that reason alone.
        split = case.alone and len(found) > wanted
        for topic, text in _device_faults(device, emitter, result):
            yield "grouping" if split and topic in ("frames", "missed") else topic, text


def _device_faults(device: Device, emitter: Emitter, result: Analysis) -> Iterator[Fault]:
    if emitter.kind != "signal":
        yield "device", f"the main emitter is {emitter.kind}"
    if device.modulation not in (None, emitter.modulation):
        yield "keying", f"{emitter.modulation}, not {device.modulation}"
    if device.frames not in (None, emitter.frames):
        yield "frames", f"{emitter.frames} frames, not {device.frames}"
    if device.clipped not in (None, emitter.clipped):
        yield "clipping", "clipping missed" if device.clipped else "falsely clipped"
    yield from off("frequency", "offset", emitter.center_offset_hz, device.offset_hz)
    yield from off("level", "level", emitter.on_power_db, device.on_power_db)
    yield from off("keying", "deviation", emitter.fsk_deviation_hz, device.deviation_hz)
    yield from off("frames", "on time", emitter.on_time_s, device.on_time_s)
    if device.on_s:
        bursts = [result.bursts[number - 1] for number in emitter.burst_numbers]
        # rtl_433 takes filler for a pulse.
        true_s = sum(b - a for a, b in device.on_s) - _overlap_s(device.on_s, result.gaps)
        if (share := _overlap_s(device.on_s, bursts) / true_s) < 0.9:
            yield "missed", f"covers {share:.0%}"


def _overlap_s(stretches: Sequence[Sequence[float]], spans: Sequence[Any]) -> float:
    return sum(
        max(0, min(stop_s, span.start_s + span.duration_s) - max(start_s, span.start_s))
        for start_s, stop_s in stretches
        for span in spans
    )
