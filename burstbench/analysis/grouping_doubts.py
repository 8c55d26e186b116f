"""Where two groupings are about as likely: the emitters' keys, and the warnings that say so."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from burstbench.analysis.bursts import Burst
from burstbench.analysis.emitter_grouping import Grouping
from burstbench.analysis.emitters import Emitter, emitter_labels
from burstbench.analysis.frames import repeats_in_frames
from burstbench.dsp.detect.pulse_levels import LONGEST_CLICK_S
from burstbench.dsp.detect.track_grouping import MAX_FSK_SHIFT_HZ
from burstbench.units import counted

# A view finds the warnings by these words.
MAY_BE_ONE = "may be the same device as emitter 1"
MAY_BE_TWO = "Emitter 1 may be two devices"
MAY_BE_NO_DEVICE = "Emitter 1 may be noise or clicks"
_FILLS_THE_BAND = 0.85
_LEAST_SHARE = 0.05  # Of the main emitter's time or bursts. Less hardly moves a figure.
_MOST_RANGES = 10


def with_doubts(emitters: Sequence[Emitter], grouping: Grouping) -> tuple[Emitter, ...]:
    """The emitters with `may_be_same_as` and `doubtful_bursts`, and the user's `marked_as`."""
    labelled = {grouping.labels[e.burst_numbers[0] - 1]: e for e in emitters}
    alike: dict[int, set[int]] = {
        label: set() for label, e in labelled.items() if e.kind == "signal"
    }
    for one, other in grouping.doubts:
        if one in alike and other in alike:
            alike[one].add(labelled[other].number)
            alike[other].add(labelled[one].number)
    return tuple(
        replace(
            emitter,
            may_be_same_as=tuple(sorted(alike.get(label, ()))),
            doubtful_bursts=_loosely_joined(emitter, grouping) if label in alike else (),
            marked_as=grouping.marked_as(label),
        )
        for label, emitter in labelled.items()
    )


def _loosely_joined(emitter: Emitter, grouping: Grouping) -> tuple[int, ...]:
    """Its bursts outside its largest part. One odd frame is no other device."""
    sizes = Counter(grouping.parts[number - 1] for number in emitter.burst_numbers)
    others = {part for part, size in sizes.most_common()[1:] if size > 1}
    return tuple(n for n in emitter.burst_numbers if grouping.parts[n - 1] in others)


def doubt_warnings(
    emitters: Sequence[Emitter], bursts: Sequence[Burst], sample_rate_hz: float
) -> Iterator[str]:
    """Where the main emitter or its frames may be read another way, with the flag that does so.

    Also for any signal that is spread over several channels.
    """
    if not emitters:
        return
    main, widest_hz = emitters[0], _FILLS_THE_BAND * sample_rate_hz
    own = [burst for burst in bursts if burst.emitter == main.number]
    if main.kind == "signal" and all(
        burst.duration_s <= LONGEST_CLICK_S or burst.core_width_hz > widest_hz for burst in own
    ):
        yield (
            f"{MAY_BE_NO_DEVICE}: each of its bursts fills the recorded band, or is too short to "
            "carry data. Record nearer to the device, or at a higher sample rate."
        )
    alike = [emitters[number - 1] for number in main.may_be_same_as]
    if sum(other.on_time_s for other in alike) >= _LEAST_SHARE * main.on_time_s:
        labels = emitter_labels(alike)
        numbers = [number for emitter in (main, *alike) for number in emitter.burst_numbers]
        yield (
            f"{labels[0].upper()}{labels[1:]} {MAY_BE_ONE}, which would then send for longer. "
            f"If so, give --bursts {_ranges(numbers) or 'with all their burst_numbers in --json'}."
        )
    if len(main.doubtful_bursts) >= _LEAST_SHARE * len(main.burst_numbers):
        parts = set(main.burst_numbers) - set(main.doubtful_bursts), main.doubtful_bursts
        one, other = map(_ranges, parts)
        which = f"{one} or --bursts {other}" if one and other else "by doubtful_bursts in --json"
        yield (
            f"{MAY_BE_TWO}: its transmissions differ in length, level or frequency. "
            f"If so, give --bursts {which}."
        )
    if repeats := repeats_in_frames(own):
        yield (
            "Emitter 1 sends similar bursts in groups, and each group counts as one frame. If "
            f"they are repeats, it may be {repeats} frames: give a --transmission-gap that is "
            "shorter than the pause between the groups."
        )
    if leaky := sum(burst.holds_leakage for burst in own):
        yield (
            f"In {counted(leaky, 'burst')} of emitter 1 the carrier stays on, weaker, for 5 ms or "
            "more. If that is leakage, such a burst may be several frames, and the frame count and "
            "length are wrong. The time on the air is right."
        )
    if spread := [e for e in emitters if e.kind == "signal" and _spans_channels(e, bursts)]:
        yield (
            "An emitter wider than any one FSK signal may be several transmitters on different "
            f"channels: {emitter_labels(spread)}. Its keying, length and bandwidth are then "
            "wrong. Record one channel, at a lower sample rate."
        )


def _spans_channels(emitter: Emitter, bursts: Sequence[Burst]) -> bool:
    tones_hz = [
        burst.middle_offset_hz + sign * (burst.fsk_deviation_hz or 0)
        for burst in (bursts[number - 1] for number in emitter.burst_numbers)
        for sign in (-1, 1)
    ]
    return max(tones_hz) - min(tones_hz) > MAX_FSK_SHIFT_HZ


def _ranges(numbers: Iterable[int]) -> str:
    """Such as "1,3-5". Empty if that is too long to type."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    ]
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ",".join(texts) if len(texts) <= _MOST_RANGES else ""
