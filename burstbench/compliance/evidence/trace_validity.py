"""Whether an analyser's settings let its trace pass. Only those listed here as valid do."""

import re
from collections.abc import Iterator

from burstbench.capture.formats.traces.trace import Trace, TraceSettings
from burstbench.units import format_hz

NOT_STATED = "Not stated, and so assumed"  # A view finds that warning by these words.
_PEAK = re.compile(r"(pos(itive)?|max(imum)?|auto|cispr|\+)?(peak|pk)\+?|pos(itive)?|ape(ak)?")
_MAX_HOLD = re.compile(r"max(imum)?(h|hold)?|peakhold")
_ONE_SWEEP = re.compile(r"cl(ea)?r/?w(rite)?|writ(e)?|normal|view")
_OFF = re.compile(r"off|false|no|none|disabled|0")
_ROUNDING = 0.99


def has_peak_detector(stated: TraceSettings, vouched: bool) -> bool:
    """Whether each point is the highest level since the one before it."""
    if stated.detector is None:
        return vouched and stated.calibrated
    return _is(_PEAK, stated.detector)


def faults(trace: Trace, vouched: bool) -> Iterator[str]:
    """Each setting that may show less than the device sent, and what to set it to.

    `vouched` is the user's word that the device sent without a break, so that one sweep will do.
    """
    stated = trace.settings
    if not stated.calibrated:
        yield "An SDR's sweep averages bursts away, or misses them. Use survey."
        return
    if stated.detector is not None and not _is(_PEAK, stated.detector):
        yield f"The detector is {stated.detector!r:.30}. Set it to positive peak."
    held = _is(_MAX_HOLD, stated.trace_type)
    if stated.trace_type is not None and not held:
        fault = f"The trace type is {stated.trace_type!r:.30}. Set it to max hold"
        if not _is(_ONE_SWEEP, stated.trace_type):
            yield f"{fault}."
        elif not vouched:
            yield f"{fault}; or if the device sent without a break, give --trace-peaks."
    if stated.trace_math is not None and not _is(_OFF, stated.trace_math):
        yield f"Trace maths is {stated.trace_math!r:.30}. Switch it off."
    if stated.vbw_hz is not None and not stated.vbw_hz >= _ROUNDING * trace.rbw_hz:
        yield (
            f"The video bandwidth is {format_hz(stated.vbw_hz)}. Set it to "
            f"{format_hz(trace.rbw_hz)} or more."
        )
    if stated.averaging is not None and not _is(_OFF, stated.averaging):
        count = stated.averaging.strip()
        if not (count == "1" or (held and count.isdigit())):  # Max hold counts the sweeps held.
            yield f"Averaging is {stated.averaging!r:.30}. Switch it off."
    for name in stated.unreadable:
        yield f"The setting {name!r:.40} is not understood. Set it to its default."


def assumed(stated: TraceSettings) -> str | None:
    """What is taken on trust where the file is silent."""
    taken = {
        "peak detector": stated.detector,
        "max hold": stated.trace_type,
        "no video filter": stated.vbw_hz,
        "no maths": stated.trace_math,
        "no averaging": stated.averaging or stated.trace_type,  # A trace type would name it.
        "no level offset": stated.level_offset_db,
    }
    silent = [name for name, value in taken.items() if value is None]
    return f"{NOT_STATED}: {', '.join(silent)}." if silent and stated.calibrated else None


def _is(valid: re.Pattern[str], text: str | None) -> bool:
    return bool(valid.fullmatch(re.sub(r"""[\s_;,."']|(?<=\w)-(?=\w)""", "", (text or "").lower())))
