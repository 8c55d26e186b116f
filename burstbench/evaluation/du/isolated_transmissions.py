"""Schedules the interferer's transmissions apart, so that the receiver recovers between them."""

from dataclasses import dataclass

from scipy import fft

from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.schedule import Cycle

_ENOUGH_S = 5.0  # Transmissions that would start later than this are left out.
LONGEST_S = 30.0


@dataclass(frozen=True)
class IsolatedTransmissions:
    """A schedule of `count` transmissions that do not affect each other."""

    cycle: Cycle
    """Its period is the length of the test."""
    count: int
    on_s: float
    """The mean time on the air in one transmission."""
    whole: bool
    """False if a transmission went on for longer than LONGEST_S, and was cut there."""


def spaced_out(interferer: Interferer, recovery_s: float) -> IsolatedTransmissions:
    """Puts `recovery_s` of silence after each transmission.

    The bursts keep their recorded spacing within a transmission.
    """
    starts_s: list[float] = []
    count, on_s, end_s, shift_s, whole = 0, 0.0, 0.0, 0.0, True
    number, stop_s = None, 0.0
    for piece in interferer.pieces:
        # Chosen bursts of two emitters may overlap, and then stay together.
        if not count or (piece.transmission != number and piece.start_s >= stop_s):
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
        number, stop_s = piece.transmission, max(stop_s, piece.start_s + piece.duration_s)
    # In steps of 120 ms, which hold whole frames of every mode.
    period_s = 0.12 * fft.next_fast_len(int((end_s + recovery_s) / 0.12) + 1, real=True)
    cycle = Cycle(tuple(starts_s), period_s, min(on_s / period_s, 1.0), continuous=False)
    return IsolatedTransmissions(cycle, count, on_s / count, whole)
