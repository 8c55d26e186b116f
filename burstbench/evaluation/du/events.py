"""The interferer one event at a time, with room for the receiver to recover after each."""

from dataclasses import dataclass

from scipy import fft

from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.schedule import Cycle

EVENT_GAP_S = 1.0
"""A pause this long ends an event, such as a key press or one sensor's set of frames."""
_ENOUGH_S = 5.0  # Events that would start later than this are left out.
LONGEST_S = 30.0


@dataclass(frozen=True)
class Events:
    cycle: Cycle
    """Its period is the length of the test."""
    count: int
    on_s: float
    """The mean time on the air in one event."""
    whole: bool
    """False if an event went on for longer than LONGEST_S, and was cut there."""


def events_of(interferer: Interferer, recovery_s: float) -> Events:
    """The bursts keep their recorded spacing within an event."""
    starts_s: list[float] = []
    count, on_s, end_s, shift_s, whole = 0, 0.0, 0.0, 0.0, True
    for piece in interferer.pieces:
        if not count or piece.start_s + shift_s - end_s >= EVENT_GAP_S:
            if end_s > _ENOUGH_S:
                break
            shift_s = (end_s + recovery_s if count else 0.0) - piece.start_s
            count += 1
        elif end_s > LONGEST_S:
            whole = False
            break
        starts_s.append(piece.start_s + shift_s)
        end_s = max(end_s, starts_s[-1] + piece.duration_s)
        on_s += piece.duration_s
    # In steps of 120 ms, which hold whole frames of every mode.
    period_s = 0.12 * fft.next_fast_len(int((end_s + recovery_s) / 0.12) + 1, real=True)
    cycle = Cycle(tuple(starts_s), period_s, min(on_s / period_s, 1.0), continuous=False)
    return Events(cycle, count, on_s / count, whole)
