"""Groups an emitter's bursts into frames, by the spaces that its own keying leaves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise

from burstbench.analysis.bursts import Burst
from burstbench.dsp.detect.edges import ABRUPT_STEP
from burstbench.dsp.levels import from_db

FRAME_SHARE = 0.5  # Of the usual length. What is shorter is a lead pulse or a stump.
_LONGEST_SPACE_S = 0.02
_LONGEST_WORD_SPACE_S = 0.01
_SPACE_JITTER = 1.25
_SPACES_A_FRAME = 8  # A frame is at least this many times as long as a space in it.
_LEAST_REPEATS = 3


@dataclass(frozen=True, slots=True)
class Frame:
    """One packet, from the start of its first burst to the end of its last."""

    start_s: float
    duration_s: float
    truncated: bool
    transmission: int


def number_frames(bursts: Sequence[Burst], min_gap_s: float) -> tuple[Burst, ...]:
    """The same bursts with `frame` and `leakage` set.

    They are in order of start, and know their emitter and transmission.
    """
    emitters: dict[int, list[int]] = {}
    for at, burst in enumerate(bursts):
        emitters.setdefault(burst.emitter, []).append(at)
    numbered = list(bursts)
    for places in emitters.values():
        leaks = {places[at] for at in _leaks([bursts[at] for at in places], min_gap_s)}
        keyed = [at for at in places if at not in leaks]
        for at in leaks:
            numbered[at] = replace(bursts[at], leakage=True)
        numbers = _frame_numbers([bursts[at] for at in keyed], min_gap_s)
        for at, number in zip(keyed, numbers, strict=True):
            numbered[at] = replace(bursts[at], frame=number)
    return tuple(numbered)


def frames_of(bursts: Sequence[Burst]) -> list[Frame]:
    """The frames of one emitter's numbered bursts."""
    inside = (burst for burst in bursts if burst.frame)
    return [_frame(list(own)) for _, own in groupby(inside, lambda burst: burst.frame)]


def repeats_in_frames(bursts: Sequence[Burst]) -> int:
    """How many frames there would be if the like words in each were repeats; 0 if it has none."""
    inside = [burst for burst in bursts if burst.frame]
    if not inside or any(burst.modulation != "ask" for burst in inside):
        return 0
    usual_s = usual_length_s(inside)
    lengths_s = [burst.duration_s for burst in inside if not burst.truncated]
    alike = all(usual_s / _SPACE_JITTER < s < usual_s * _SPACE_JITTER for s in lengths_s)
    return len(inside) if alike and len(inside) > 1.5 * len(frames_of(inside)) else 0


def usual_length_s(parts: Sequence[Burst] | Sequence[Frame]) -> float:
    """The time-weighted median length: half the time is in bursts or frames at least this long."""
    lengths_s = [part.duration_s for part in parts]
    whole_s = [part.duration_s for part in parts if not part.truncated]
    if max(whole_s, default=0) >= FRAME_SHARE * max(lengths_s):
        lengths_s = whole_s
    left_s = sum(lengths_s) / 2
    return next(s for s in sorted(lengths_s, reverse=True) if (left_s := left_s - s) <= 0)


def _frame(bursts: Sequence[Burst]) -> Frame:
    first = bursts[0]
    duration_s = round(max(burst.stop_s for burst in bursts) - first.start_s, 6)
    return Frame(first.start_s, duration_s, any(b.truncated for b in bursts), first.transmission)


def _leaks(bursts: Sequence[Burst], min_gap_s: float) -> set[int]:
    """The places of unkeyed bursts that adjoin a far stronger ASK one: its oscillator runs on."""
    return {
        weak
        for at, (a, b) in enumerate(pairwise(bursts))
        if abs(b.start_s - a.stop_s) < min_gap_s
        for weak, strong in ((at, b), (at + 1, a))
        if (bursts[weak].modulation, strong.modulation) == ("other", "ask")
        and from_db(strong.on_power_db - bursts[weak].on_power_db) > ABRUPT_STEP
    }


def _frame_numbers(bursts: Sequence[Burst], min_gap_s: float) -> list[int | None]:
    # Bursts that lie closer than `min_gap_s` were parted by a step in level, not by a gap.
    space_s = max(_longest_space_s(bursts), min_gap_s / 2)
    groups = _joined(bursts, space_s)
    frames = [_frame(group) for group in groups]
    least_s, count = FRAME_SHARE * usual_length_s(frames), 0
    numbers: list[int | None] = []
    for frame, group in zip(frames, groups, strict=True):
        counts = frame.truncated or frame.duration_s >= least_s
        count += counts
        numbers += [count if counts else None] * len(group)
    return numbers


def _gaps(bursts: Sequence[Burst]) -> list[tuple[float, Burst, Burst]]:
    """The silence between each burst and the next. An earlier, longer one may fill it."""
    stops_s = accumulate((burst.stop_s for burst in bursts[:-1]), max)
    return [(b.start_s - s, a, b) for s, (a, b) in zip(stops_s, pairwise(bursts), strict=True)]


def _joined(bursts: Sequence[Burst], space_s: float) -> list[list[Burst]]:
    groups = [[bursts[0]]]
    for gap_s, a, b in _gaps(bursts):
        if a.transmission != b.transmission or gap_s > space_s:
            groups.append([])
        groups[-1].append(b)
    return groups


def _longest_space_s(bursts: Sequence[Burst]) -> float:
    """The longest gap that is part of the keying, or 0 if every burst is a frame of its own.

    The device's usual short gap is a space if it parts bare pulses, which are no packets, or if it
    parts ASK words of which the same number comes again and again after a longer gap.
    """
    close = [gap for gap in _gaps(bursts) if 0 < gap[0] < _LONGEST_SPACE_S]
    if len(close) < _LEAST_REPEATS:
        return 0.0
    usual_s = sorted(gap_s for gap_s, _, _ in close)[len(close) * 4 // 5]
    bare = sum(
        a.modulation == b.modulation == "other" and max(a.duration_s, b.duration_s) < gap_s
        for gap_s, a, b in close
    )
    # Where the bursts are long enough to be frames, the pulses between them are a preamble.
    pulses = bare >= _LEAST_REPEATS and usual_length_s(bursts) < _SPACES_A_FRAME * usual_s
    groups = _joined(bursts, _SPACE_JITTER * usual_s)
    alike = Counter((group[0].transmission, len(group)) for group in groups)
    repeats = sum(
        count for (_, size), count in alike.items() if size > 1 and count >= _LEAST_REPEATS
    )
    words = usual_s < _LONGEST_WORD_SPACE_S and 2 * repeats > len(groups)
    if pulses or (words and all(burst.modulation != "fsk" for burst in bursts)):
        return _SPACE_JITTER * usual_s
    return 0.0
