"""Replay timing: when each burst starts, for a gapless, recorded, periodic or duty setting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.errors import InputError
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.speech import SAMPLE_S
from burstbench.units import format_seconds, parse_seconds, parse_share, plain, require_between

LONGEST_CYCLE_S = 30.0


@dataclass(frozen=True)
class Cycle:
    """One repetition: the start of each piece within it."""

    starts_s: tuple[float, ...]
    period_s: float
    duty: float
    continuous: bool
    """It fills a test from end to end, and is not a count of whole transmissions."""

    def starts_within(self, duration_s: float) -> list[tuple[int, float]]:
        """(piece, start) pairs."""
        repeats = duration_s / self.period_s
        repeats = math.ceil(repeats) if self.continuous else max(1, round(repeats))
        return [
            (piece, at_s)
            for repeat in range(repeats)
            for piece, start_s in enumerate(self.starts_s)
            if (at_s := repeat * self.period_s + start_s) < duration_s
        ]


def check_timing(timing: str) -> None:
    """Raises an InputError unless `cycle_for` can read this timing."""
    _parse(timing)


def frames_in_a_sample(frames: Sequence[tuple[float, float]]) -> int:
    """How many frames, each a start and a length, lie mostly in a transmission's first 8 s."""
    return max(sum(start_s + length_s / 2 <= SAMPLE_S for start_s, length_s in frames), 1)


def for_timing(interferer: Interferer, timing: str | None) -> Interferer:
    """The recorded timing replays a recording's transmissions, and any other timing just one."""
    if timing and interferer.as_recorded and _parse(timing) == (None, None):
        return interferer.as_recorded()
    return interferer


def cycle_for(interferer: Interferer, timing: str) -> Cycle:
    """The start times of the bursts in one repetition.

    `timing` is "gapless", "recorded", a period such as "2s", or a duty such as "10%".
    """
    duty, period_s = _parse(timing)
    pieces = interferer.pieces
    on_s = sum(piece.duration_s for piece in pieces)
    if interferer.steady and duty != 1:
        raise InputError(f"The built-in {interferer.name} is always on. Leave out --timing.")
    if duty:
        starts_s = [0.0]
        for piece in pieces:
            starts_s.append(starts_s[-1] + piece.duration_s / duty)
        cycle = Cycle(tuple(starts_s[:-1]), starts_s[-1], duty, continuous=duty == 1)
    else:
        period_s = period_s or interferer.loop_s
        span_s = max(p.start_s + p.duration_s for p in pieces) - pieces[0].start_s
        if period_s < span_s - 1e-4 and timing.lower() != "recorded":
            raise InputError(
                f"The bursts span {format_seconds(span_s)}, so they cannot repeat every "
                f"{format_seconds(period_s)}. Give a longer --timing, a duty such as 20%, or "
                "fewer --bursts."
            )
        starts_s = [piece.start_s - pieces[0].start_s for piece in pieces]
        cycle = Cycle(tuple(starts_s), period_s, min(on_s / period_s, 1.0), continuous=False)
    if cycle.period_s > LONGEST_CYCLE_S:
        raise InputError(
            f"With --timing {timing} one repetition takes {format_seconds(cycle.period_s)}; the "
            f"limit is {LONGEST_CYCLE_S:g} s. Choose a shorter period or a higher duty."
        )
    return cycle


def _parse(timing: str) -> tuple[float | None, float | None]:
    """A duty, a period, or neither for the recorded timing."""
    text = plain(timing).lower()
    if text in ("gapless", "recorded"):
        return (1.0 if text == "gapless" else None), None
    try:
        number = parse_share(text) if text.endswith("%") else parse_seconds(text)
    except InputError:
        raise InputError(
            f"{timing!r} is not a timing. Use gapless, recorded, a period such as 2s, or a duty "
            "such as 10%."
        ) from None
    if text.endswith("%"):
        return require_between("The duty", 100 * number, 0.01, 100, "%") / 100, None
    return None, require_between("The period", number, 1e-3, LONGEST_CYCLE_S, "s")
