"""Applies the user's corrections to the grouping of bursts, and words what they did."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from burstbench.analysis.burst_matching import BurstMatcher
from burstbench.analysis.bursts import Burst
from burstbench.analysis.corrections_file import Action, Box, Correction
from burstbench.analysis.emitter_grouping import Grouping
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.timing import Interval
from burstbench.units import counted

# A view finds the warnings by these words.
CORRECTED = "Corrected by the user"
UNMATCHED = "Corrections match no burst"
NO_DEVICE = "Every burst here is marked as not the device"
CORRECTION_WARNINGS = (NO_DEVICE, CORRECTED, UNMATCHED)
IGNORED = "The corrections beside this recording are ignored, as asked."


@dataclass(frozen=True, slots=True)
class AppliedCorrection:
    """What one correction did in this analysis.

    Attributes:
        number: its place in the corrections file, from 1.
        action: "device", "join", "move" or "not-device".
        burst_numbers: the bursts that it was applied to.
        unmatched_s: the start of each stored burst that is not found now.
    """

    number: int
    action: Action
    burst_numbers: tuple[int, ...]
    unmatched_s: tuple[float, ...]


def apply_corrections(
    grouping: Grouping, bursts: Sequence[Burst], corrections: Sequence[Correction], span_s: Interval
) -> tuple[AppliedCorrection, ...]:
    """Changes the grouping by each correction in turn.

    `span_s` is the time that was analysed. One mark's part of a recording takes only its own.
    """
    if not corrections:
        return ()
    matcher, applied = BurstMatcher(bursts), []
    unused = count(len(bursts))  # The grouping's own labels are places of bursts.

    def within(boxes: Sequence[Box]) -> list[Box]:
        return [box for box in boxes if box.stop_s > span_s[0] and box.start_s < span_s[1]]

    for number, step in enumerate(corrections, 1):
        if not (boxes := within(step.bursts)):
            continue
        (found, lost), (target, lost_target) = matcher.match(boxes), matcher.match(within(step.to))
        if found:
            _apply(grouping, step.action, found, target, unused)
        lost += [] if target else lost_target
        numbers, lost_s = sorted(at + 1 for at in found), sorted(round(b.start_s, 6) for b in lost)
        applied.append(AppliedCorrection(number, step.action, tuple(numbers), tuple(lost_s)))
    return tuple(applied)


def _apply(
    grouping: Grouping, action: Action, found: set[int], target: set[int], unused: Iterator[int]
) -> None:
    labels, parts = grouping.labels, grouping.parts
    if action == "not-device":
        apart = {label: next(unused) for label in {labels[at] for at in found}}
        grouping.not_device.update(apart.values())
        for at in found:
            labels[at] = apart[labels[at]]
    elif action == "move":
        homes = Counter((labels[at], parts[at]) for at in sorted(target - found))
        home = homes.most_common(1)[0][0] if homes else (next(unused),) * 2
        for at in found:
            labels[at], parts[at] = home
    else:
        _gather(grouping, found, next(unused), as_device=action == "device")


def _gather(grouping: Grouping, found: set[int], label: int, as_device: bool) -> None:
    """Makes one emitter of them. Bursts that were found since go with most of their group."""
    sizes, named = Counter(grouping.labels), Counter(grouping.labels[at] for at in found)
    whole = {old for old in named if 2 * named[old] > sizes[old]}
    for at, old in enumerate(grouping.labels):
        if at in found or (old in whole and old not in grouping.not_device):
            grouping.labels[at] = label
            if not as_device:  # A join settles that they are one. A choice does not.
                grouping.parts[at] = label
    if as_device or grouping.device in whole:
        grouping.device = label
    pairs = ([label if old in whole else old for old in pair] for pair in grouping.doubts)
    grouping.doubts = {(one, other) for one, other in pairs if one != other}


def in_words(action: Action, bursts: int) -> str:
    """Such as "2 bursts moved"."""
    done = {
        "device": "chosen as the device",
        "join": "joined into one emitter",
        "move": "moved",
        "not-device": "marked as not the device",
    }
    return f"{counted(bursts, 'burst')} {done[action]}"


def correction_warnings(
    applied: Sequence[AppliedCorrection], emitters: Sequence[Emitter]
) -> Iterator[str]:
    """What was corrected, and what could not be."""
    touched: dict[Action, set[int]] = {}
    for step in applied:
        if step.burst_numbers:
            earlier = set() if step.action == "device" else touched.get(step.action, set())
            touched[step.action] = earlier.union(step.burst_numbers)
    if emitters and emitters[0].marked_as == "not-device":
        yield f"{NO_DEVICE}, so no figure is the device's."
    if touched:
        done = ", ".join(in_words(action, len(numbers)) for action, numbers in touched.items())
        yield f"{CORRECTED}: {done}. --no-corrections ignores that."
    if lost_s := sorted({start_s for step in applied for start_s in step.unmatched_s}):
        more = f" and {counted(len(lost_s) - 1, 'later time')}" * (len(lost_s) > 1)
        yield f"{UNMATCHED} at {lost_s[0]:.3f} s{more}. Review them with burstbench view."
