"""Duty cycle in the worst hour, pauses, and the grouping of frames into transmissions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.frames import number_frames

HOUR_S = 3600.0
_LEAST_OF_AN_HOUR = 0.9

Interval = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Transmission:
    """Frames of one emitter that follow each other closely. `frames` counts lead pulses too."""

    number: int
    start_s: float
    duration_s: float
    on_time_s: float
    frames: int
    emitter: int = 0


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """The union: time in which two emitters overlap counts once."""
    union: list[Interval] = []
    for start, stop in sorted(intervals):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(union[-1][1], stop))
        else:
            union.append((start, stop))
    return union


def total_s(intervals: Iterable[Interval]) -> float:
    """The summed length of intervals that do not overlap."""
    return sum(stop - start for start, stop in intervals)


def run_numbers(times_s: Iterable[float], recorded: Sequence[Interval]) -> list[int]:
    """Which recorded stretch each time lies in."""
    starts = np.array([start for start, _ in recorded]) - 1e-6  # Times are rounded to that.
    return [int(number) for number in np.searchsorted(starts, list(times_s), side="right")]


def shortest_pause_s(on: Sequence[Interval], recorded: Sequence[Interval]) -> float | None:
    """The shortest off time between bursts, of those recorded from end to end."""
    numbers = run_numbers((start for start, _ in on), recorded)
    pauses = [on[i + 1][0] - on[i][1] for i in range(len(on) - 1) if numbers[i] == numbers[i + 1]]
    return min(pauses, default=None)


def worst_hour_duty(on: Sequence[Interval], recorded: Sequence[Interval]) -> float | None:
    """The highest duty of any sliding hour, of which at least 90% must have been recorded."""
    first, last = recorded[0][0], recorded[-1][1] - HOUR_S
    if last < first:
        return None
    edges = np.array([*on, *recorded]).ravel()
    starts = np.clip(np.concatenate([edges, edges - HOUR_S]), first, last)
    seen = time_in_hours(recorded, starts)
    enough = seen >= _LEAST_OF_AN_HOUR * HOUR_S
    return float((time_in_hours(on, starts)[enough] / seen[enough]).max()) if enough.any() else None


def time_in_hours(intervals: Sequence[Interval], starts_s: np.ndarray) -> np.ndarray:
    """How much of the intervals lies in the hour from each start."""
    if not intervals:
        return np.zeros(len(starts_s))
    edges_s = np.array(intervals)
    running = np.repeat(np.append(0, np.cumsum(edges_s[:, 1] - edges_s[:, 0])), 2)[1:-1]
    return gained_within(edges_s.ravel(), running, starts_s, HOUR_S)


def gained_within(
    times_s: np.ndarray, running: np.ndarray, starts_s: np.ndarray, window_s: float
) -> np.ndarray:
    """What a running total gains in the window from each start."""
    before, after = (np.interp(starts_s + span_s, times_s, running) for span_s in (0, window_s))
    return np.asarray(after - before)


def group_transmissions(
    bursts: Sequence[Burst],
    emitters: Sequence[int],
    recorded: Sequence[Interval],
    gap_s: float,
    min_gap_s: float,
) -> tuple[tuple[Burst, ...], tuple[Transmission, ...]]:
    """Joins each emitter's bursts less than `gap_s` apart into transmissions, and into frames.

    `bursts` are in order of start, and `emitters` has their emitters. They come back numbered.
    """
    latest: dict[tuple[int, int], tuple[int, float]] = {}
    places: dict[int, dict[int, int]] = defaultdict(dict)  # By emitter, each with its transmission.
    count, runs = 0, run_numbers((burst.start_s for burst in bursts), recorded)
    for at, (burst, emitter, run) in enumerate(zip(bursts, emitters, runs, strict=True)):
        number, stop_s = latest.get((emitter, run), (0, -math.inf))
        if burst.start_s - stop_s >= gap_s:
            number = count = count + 1
        latest[emitter, run] = number, max(stop_s, burst.stop_s)
        places[emitter][at] = number
    numbered, groups = list(bursts), defaultdict(list)
    for emitter, trains in places.items():
        frames = number_frames([bursts[at] for at in trains], list(trains.values()), min_gap_s)
        for (at, number), (frame, leakage) in zip(trains.items(), frames, strict=True):
            numbered[at] = replace(
                bursts[at], emitter=emitter, transmission=number, frame=frame, leakage=leakage
            )
            groups[number].append(numbered[at])
    return tuple(numbered), tuple(
        Transmission(
            number,
            own[0].start_s,
            round(max(burst.stop_s for burst in own) - own[0].start_s, 6),
            round(total_s(merged((burst.start_s, burst.stop_s) for burst in own)), 6),
            len({b.frame or -at for at, b in enumerate(own) if not b.leakage}),
            own[0].emitter,
        )
        for number, own in sorted(groups.items())
    )
