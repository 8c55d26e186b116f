"""Finds the bursts that now lie where a stored correction says, however they were detected."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from burstbench.analysis.bursts import Burst
from burstbench.analysis.corrections_file import Box, box_of

_SAME_LENGTH = 0.9
_SLACK_HZ = 5e3
_SLACK_S = 5e-5  # A click's edges move by as much as it is long.


class BurstMatcher:
    """`bursts` are in order of start."""

    def __init__(self, bursts: Sequence[Burst]) -> None:
        self._boxes = [box_of(burst) for burst in bursts]
        self._exact = {box: at for at, box in enumerate(self._boxes)}
        self._starts_s = [box.start_s for box in self._boxes]
        self._latest_s = list(accumulate((box.stop_s for box in self._boxes), max))

    def match(self, stored: Sequence[Box]) -> tuple[set[int], list[Box]]:
        """The places of the bursts that these boxes mean, and the boxes that mean none.

        A burst may since have split into pieces, or merged with others. A merged one counts only
        if the boxes span half of it, so that a marked click does not take a whole frame along.
        """
        inside: dict[int, list[Box]] = {}
        for box in stored:
            for at in self._candidates(box):
                inside.setdefault(at, []).append(box)
        found = {at for at, boxes in inside.items() if _span_half(boxes, self._boxes[at])}
        used = {box for at in found for box in inside[at]}
        return found, [box for box in stored if box not in used]

    def _candidates(self, box: Box) -> list[int]:
        if box in self._exact:
            return [self._exact[box]]
        first = bisect_left(self._latest_s, box.start_s - _SLACK_S)
        last = bisect_right(self._starts_s, box.stop_s + _SLACK_S)
        near = [at for at in range(first, last) if _coincide(box, self._boxes[at])]
        # Where the burst itself is still there, what else lies in its box is another's.
        same = [at for at in near if _same_length(box, self._boxes[at])]
        return [min(same, key=lambda at: _apart_hz(box, self._boxes[at]))] if same else near


def _length_s(box: Box) -> float:
    return box.stop_s - box.start_s


def _overlap_s(a: Box, b: Box) -> float:
    return min(a.stop_s, b.stop_s) - max(a.start_s, b.start_s) + _SLACK_S


def _coincide(a: Box, b: Box) -> bool:
    """They share half of the shorter's time, and each one's centre is in the other's band."""
    return 2 * _overlap_s(a, b) >= min(_length_s(a), _length_s(b)) and all(
        one.low_offset_hz - _SLACK_HZ <= other.middle_offset_hz <= one.high_offset_hz + _SLACK_HZ
        for one, other in ((a, b), (b, a))
    )


def _same_length(a: Box, b: Box) -> bool:
    return _overlap_s(a, b) >= _SAME_LENGTH * max(_length_s(a), _length_s(b))


def _apart_hz(a: Box, b: Box) -> float:
    return abs(a.middle_offset_hz - b.middle_offset_hz)


def _span_half(boxes: Sequence[Box], burst: Box) -> bool:
    span = burst._replace(
        start_s=min(box.start_s for box in boxes), stop_s=max(box.stop_s for box in boxes)
    )
    return 2 * _overlap_s(span, burst) >= _length_s(burst)
