"""What two cursors read on the spectrogram: time, frequency and level, and their differences."""

import math
from dataclasses import dataclass

from burstbench.units import format_hz, format_seconds
from burstbench.viewer.session import Session
from burstbench.viewer.spectrogram import Spectrogram


@dataclass(frozen=True)
class Reading:
    """`frequency_hz` is None if the tuning is unknown, and `level_db` is None in a gap."""

    time_s: float
    offset_hz: float
    frequency_hz: float | None
    level_db: float | None
    rbw_hz: float


def reading(session: Session, drawn: Spectrogram, time_s: float, offset_hz: float) -> Reading:
    """The level is that of the picture at this point."""
    tunings = session.tunings(session.start_s, time_s + 1 / session.info.sample_rate_hz)
    center_hz = tunings[-1][1] if tunings else session.info.center_frequency_hz
    frequency_hz = center_hz + offset_hz if center_hz else None
    return Reading(time_s, offset_hz, frequency_hz, drawn.level_at(time_s, offset_hz), drawn.rbw_hz)


def cursor_rows(a: Reading | None, b: Reading | None, unit: str) -> list[list[str]]:
    """Time, frequency and level as text: of A, of B, and of B less A."""
    rows = [_row(one, unit) if one else ["", "", ""] for one in (a, b)]
    if not (a and b):
        return [*rows, ["", "", ""]]
    apart_s, apart_hz = b.time_s - a.time_s, b.offset_hz - a.offset_hz
    if a.frequency_hz and b.frequency_hz:
        apart_hz = b.frequency_hz - a.frequency_hz
    time = format_seconds(apart_s) if abs(apart_s) < 1 else f"{round(apart_s, 3):.10g} s"
    if apart_s:  # To four digits, since it may be a symbol rate or a slow repetition.
        rate_hz = float(f"{1 / abs(apart_s):.4g}")
        time += f" ({rate_hz:g} Hz)" if rate_hz < 1e3 else f" ({rate_hz / 1e3:g} kHz)"
    level = ""
    if a.level_db is not None and b.level_db is not None:
        level = f"{b.level_db - a.level_db:+.1f} dB"
        level += "" if math.isclose(a.rbw_hz, b.rbw_hz) else ", but the RBWs differ"
    return [*rows, [time, f"{apart_hz / 1e3:+.2f} kHz", level]]


def _row(one: Reading, unit: str) -> list[str]:
    rbw = format_hz(float(f"{one.rbw_hz:.3g}"))
    return [
        f"{one.time_s:.6f} s",
        f"{one.frequency_hz / 1e6:.5f} MHz"
        if one.frequency_hz
        else f"{one.offset_hz / 1e3:+.2f} kHz",
        "no samples" if one.level_db is None else f"{one.level_db:.1f} {unit} in {rbw}",
    ]
