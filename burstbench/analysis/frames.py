"""Groups an emitter's bursts into frames, by the spaces that its own keying leaves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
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


def number_frames(
    bursts: Sequence[Burst], transmissions: Sequence[int], min_gap_s: float
) -> list[tuple[int | None, bool]]:
    """The `frame` and `leakage` of each of one emitter's bursts, which are in order of start."""
    leaks = _leaks(bursts, min_gap_s)
    keyed = [at for at in range(len(bursts)) if at not in leaks]
    own, trains = [bursts[at] for at in keyed], [transmissions[at] for at in keyed]
    gaps_s = _gaps_s(own)
    # Bursts that lie closer than `min_gap_s` were parted by a step in level, not by a gap.
    space_s = max(_longest_space_s(own, gaps_s, trains), min_gap_s / 2)
    groups = _joined(gaps_s, trains, space_s)
    frames = [_frame(own[group]) for group in groups]
    least_s, count = FRAME_SHARE * usual_length_s(frames), 0
    numbers: dict[int, int] = {}
    for frame, group in zip(frames, groups, strict=True):
        if frame.truncated or frame.duration_s >= least_s:
            count += 1
            numbers |= dict.fromkeys(keyed[group], count)
    return [(numbers.get(at), at in leaks) for at in range(len(bursts))]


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


def _gaps_s(bursts: Sequence[Burst]) -> list[float]:
    """The silence between each burst and the next. An earlier, longer one may fill it."""
    stops_s = accumulate((burst.stop_s for burst in bursts), max)
    return [burst.start_s - stop_s for stop_s, burst in zip(stops_s, bursts[1:], strict=False)]


def _joined(gaps_s: Sequence[float], trains: Sequence[int], space_s: float) -> list[slice]:
    """The runs of bursts that lie in one transmission, with no gap over `space_s`."""
    cuts = [at for at, s in enumerate(gaps_s, 1) if s > space_s or trains[at - 1] != trains[at]]
    return [slice(*ends) for ends in pairwise([0, *cuts, len(trains)])]


def _longest_space_s(bursts: Sequence[Burst], gaps_s: list[float], trains: list[int]) -> float:
    """The longest gap that is part of the keying, or 0 if every burst is a frame of its own.

    The device's usual short gap is a space if it parts bare pulses, which are no packets, or if it
    parts ASK words of which the same number comes again and again after a longer gap.
    """
    gaps = zip(gaps_s, bursts, bursts[1:], strict=False)
    close = [(gap_s, a, b) for gap_s, a, b in gaps if 0 < gap_s < _LONGEST_SPACE_S]
    if len(close) < _LEAST_REPEATS:
        return 0.0
    usual_s = sorted(gap_s for gap_s, _, _ in close)[len(close) * 4 // 5]
    bare = sum(
        a.modulation == b.modulation == "other" and max(a.duration_s, b.duration_s) < gap_s
        for gap_s, a, b in close
    )
    # Where the bursts are long enough to be frames, the pulses between them are a preamble.
    pulses = bare >= _LEAST_REPEATS and usual_length_s(bursts) < _SPACES_A_FRAME * usual_s
    groups = _joined(gaps_s, trains, _SPACE_JITTER * usual_s)
    alike = Counter((trains[group.start], group.stop - group.start) for group in groups)
    repeats = sum(
        count for (_, size), count in alike.items() if size > 1 and count >= _LEAST_REPEATS
    )
    words = usual_s < _LONGEST_WORD_SPACE_S and 2 * repeats > len(groups)
    if pulses or (words and all(burst.modulation != "fsk" for burst in bursts)):
        return _SPACE_JITTER * usual_s
    return 0.0
