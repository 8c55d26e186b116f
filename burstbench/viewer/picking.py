"""What a drag, a click or an arrow key selects on the spectrogram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from burstbench.analysis.bursts import Burst
from burstbench.units import counted
from burstbench.viewer.session import Session
from burstbench.viewer.spectrogram import Window

_REACH_PX = 8


@dataclass(frozen=True)
class Picked:
    """A selection. Bursts have no numbers while the scan runs, so that `bursts` is empty then.

    `emitter` is None unless all the bursts are one emitter's.
    """

    start_s: float
    stop_s: float
    low_hz: float
    high_hz: float
    bursts: tuple[int, ...]
    emitter: int | None
    label: str


def in_box(session: Session, box: Window, numbers: Sequence[int] | None = None) -> Picked:
    """The box, with the bursts that reach into it and whose peak is in its band, or `numbers`."""
    bursts = session.analysis.bursts if session.analysis else ()
    if numbers is None:
        numbers = [
            number
            for number, burst in enumerate(bursts, 1)
            if burst.start_s < box.stop_s
            and burst.stop_s > box.start_s
            and box.low_hz <= burst.peak_offset_hz <= box.high_hz
        ]
    numbers = tuple(number for number in numbers if 1 <= number <= len(bursts))
    emitters = {bursts[number - 1].emitter for number in numbers}
    emitter = (emitters.pop() or None) if len(emitters) == 1 else None
    label = f"Burst {numbers[0]}" if len(numbers) == 1 else counted(len(numbers), "burst")
    label = (label if numbers else "") + (f" of emitter {emitter}" if emitter else "")
    return Picked(box.start_s, box.stop_s, box.low_hz, box.high_hz, numbers, emitter, label)


def at_point(session: Session, window: Window, time_s: float, offset_hz: float) -> Picked | None:
    """The nearest burst within a few pixels. Of two that hold the point, the narrower."""

    def away_px(burst: Burst) -> float:
        away_s = max(burst.start_s - time_s, time_s - burst.stop_s, 0)
        away_hz = max(burst.low_offset_hz - offset_hz, offset_hz - burst.high_offset_hz, 0)
        return max(away_s / window.pixel_s, away_hz / window.pixel_hz)

    bursts = session.bursts
    near = [
        (away, burst.high_offset_hz - burst.low_offset_hz, number)
        for number, burst in enumerate(bursts, 1)
        if (away := away_px(burst)) <= _REACH_PX
    ]
    return _around(session, bursts, [min(near)[2]]) if near else None


def stepped(session: Session, from_s: float | None, burst: int | None, by: int) -> Picked | None:
    """The transmission after (`by` 1) or before (-1) that of this burst, or else this time.

    With `by` 0, the device's first. While the scan runs, each burst stands for a transmission.
    """
    bursts = session.bursts
    trains: dict[int, list[int]] = {}
    for number, one in sorted(enumerate(bursts, 1), key=lambda pair: pair[1].start_s):
        trains.setdefault(one.transmission or -number, []).append(number)
    ordered = list(trains.values())
    firsts = [bursts[train[0] - 1] for train in ordered]
    own = [at for at, train in enumerate(ordered) if burst in train]
    if by == 0:
        places = [at for at, first in enumerate(firsts) if first.emitter == 1]
    elif own:
        places = [own[0] + by]
    else:
        places = [
            at
            for at, first in enumerate(firsts)
            if from_s is None or (first.start_s - from_s) * by > 0
        ][::by]
    if not (places and 0 <= places[0] < len(ordered)):
        return None
    picked = _around(session, bursts, ordered[places[0]])
    label = f"Transmission {places[0] + 1} of {len(ordered)}: {picked.label.lower()}"
    return replace(picked, label=label) if picked.bursts else picked


def _around(session: Session, bursts: Sequence[Burst], numbers: list[int]) -> Picked:
    chosen = [bursts[number - 1] for number in numbers]
    box = Window(
        min(burst.start_s for burst in chosen),
        max(burst.stop_s for burst in chosen),
        min(burst.low_offset_hz for burst in chosen),
        max(burst.high_offset_hz for burst in chosen),
    )
    return in_box(session, box, numbers if chosen[0].transmission else [])
