"""Choice of a recording's typical transmission for replay, and the device's repetition period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from burstbench.analysis.bursts import WEAK_SNR_DB, Burst
from burstbench.analysis.frames import FRAME_SHARE
from burstbench.analysis.main_emitter import LEAST_DEVICE_ON_S
from burstbench.analysis.result import Analysis
from burstbench.replay.speech import SAMPLE_S

_UNDER_STRONGEST_DB = 20.0
_LIKE_SNR_DB = 3.0
_ALIKE = 1.05  # Times on the air within this ratio count as the same.
_GAP_JITTER = 1.25
# Three presses in a few seconds are a tester's, and say nothing of the device.
_LEAST_FOR_PERIOD, _LEAST_SHOWN_S = 3, 30.0
_MOST_MISSING = 0.1


@dataclass(frozen=True)
class RecordedTransmission:
    """A transmission's bursts, by their numbers in the analysis and in order of start."""

    number: int
    bursts: dict[int, Burst]
    truncated: bool
    near_edge: bool
    """The recording begins, ends or breaks where a further frame could have been."""

    @property
    def start_s(self) -> float:
        return next(iter(self.bursts.values())).start_s

    @property
    def stop_s(self) -> float:
        return max(burst.stop_s for burst in self.bursts.values())

    @property
    def on_time_s(self) -> float:
        return sum(burst.duration_s for burst in self.bursts.values())

    @property
    def snr_db(self) -> float:
        """Of its best burst."""
        return max(burst.snr_20khz_db for burst in self.bursts.values())

    @property
    def whole(self) -> bool:
        return not (self.truncated or self.near_edge)

    @property
    def frames(self) -> tuple[tuple[float, float], ...]:
        first_s = self.start_s
        return tuple((round(b.start_s - first_s, 6), b.duration_s) for b in self.bursts.values())


def group_bursts(analysis: Analysis, numbers: Iterable[int]) -> list[RecordedTransmission]:
    """The numbered bursts, sorted into their transmissions."""
    groups: dict[int, dict[int, Burst]] = {}
    for number in numbers:
        burst = analysis.bursts[number - 1]
        groups.setdefault(burst.transmission, {})[number] = burst
    gaps_s = (b.start_s - a.stop_s for own in groups.values() for a, b in pairwise(own.values()))
    room_s = min(_GAP_JITTER * max(gaps_s, default=0.0), analysis.settings.transmission_gap_s)
    unseen = [(0.0, 0.0), (analysis.duration_s, analysis.duration_s)]
    unseen += [(gap.start_s, gap.start_s + gap.duration_s) for gap in analysis.gaps]
    found = []
    for number, own in groups.items():
        bursts = list(own.values())
        low_s, high_s = bursts[0].start_s - room_s, bursts[-1].stop_s + room_s
        near_edge = any(start_s < high_s and stop_s > low_s for start_s, stop_s in unseen)
        # A stump of a frame would pass for a frame of another length.
        least_s = FRAME_SHARE * max((b.duration_s for b in bursts if not b.truncated), default=0)
        kept = {n: b for n, b in own.items() if not b.truncated or b.duration_s >= least_s}
        found.append(
            RecordedTransmission(number, kept, any(b.truncated for b in bursts), near_edge)
        )
    return found


def typical(
    sent: Sequence[RecordedTransmission],
) -> tuple[RecordedTransmission, tuple[float, float] | None]:
    """Of the whole, clear ones, the cleanest with the median time on the air.

    With it comes the least and the most time on the air among them, if they differ. If none is
    whole, the longest is the nearest to the truth.
    """
    clear = _clear(sent)
    pool = [one for one in clear if one.whole] or clear
    best_db = max(one.snr_db for one in pool)
    pool = [one for one in pool if one.snr_db > best_db - _UNDER_STRONGEST_DB]
    times_s = sorted(round(one.on_time_s, 6) for one in pool)
    usual_s = median_high(times_s) if pool[0].whole else times_s[-1]
    alike = [one for one in pool if usual_s / _ALIKE <= one.on_time_s <= usual_s * _ALIKE]
    differ = pool[0].whole and times_s[-1] > _ALIKE * times_s[0]
    return max(alike, key=_cleanness), (times_s[0], times_s[-1]) if differ else None


def clear_bursts(one: RecordedTransmission, numbers: Sequence[int]) -> list[int]:
    """Those of its numbered bursts that bring little of the recording's noise with them."""
    snr_db = {number: one.bursts[number].snr_20khz_db for number in numbers}
    least_db = _least_clear_db(max(snr_db.values()))
    return [number for number in numbers if snr_db[number] >= least_db]


def _least_clear_db(best_snr_db: float) -> float:
    """Where all are weak, those near the best count as clear."""
    return min(WEAK_SNR_DB, best_snr_db - _LIKE_SNR_DB)


def busiest_window(
    one: RecordedTransmission, sent: Sequence[RecordedTransmission]
) -> list[RecordedTransmission]:
    """The clear transmissions of the busiest 8 s that hold this one."""
    near = [other for other in _clear(sent) if abs(other.start_s - one.start_s) < SAMPLE_S]
    windows = (
        [other for other in near[at:] if other.stop_s - opener.start_s <= SAMPLE_S]
        for at, opener in enumerate(near)
        if opener.start_s <= one.start_s and one.stop_s - opener.start_s <= SAMPLE_S
    )
    return max(windows, key=lambda window: sum(t.on_time_s for t in window), default=[one])


def period_s(analysis: Analysis, sent: Sequence[RecordedTransmission]) -> float | None:
    """The mean time from one transmission to the next, if they go on for long enough to show it."""
    starts_s = [one.start_s for one in _without_blips(sent)]
    if len(starts_s) < _LEAST_FOR_PERIOD:
        return None
    span_s = starts_s[-1] - starts_s[0]
    mean_s = round(span_s / (len(starts_s) - 1), 3)
    missing_s = sum(g.duration_s for g in analysis.gaps if starts_s[0] < g.start_s < starts_s[-1])
    shown_s = min(len(starts_s) * mean_s, analysis.duration_s)
    return mean_s if shown_s >= _LEAST_SHOWN_S and missing_s <= _MOST_MISSING * span_s else None


def _clear(sent: Sequence[RecordedTransmission]) -> list[RecordedTransmission]:
    """A faint transmission may have lost frames in the noise."""
    sent = _without_blips(sent)
    least_db = _least_clear_db(max(one.snr_db for one in sent))
    return [one for one in sent if one.snr_db >= least_db]


def _without_blips(sent: Sequence[RecordedTransmission]) -> list[RecordedTransmission]:
    least_s = min(LEAST_DEVICE_ON_S, FRAME_SHARE * max(one.on_time_s for one in sent))
    return [one for one in sent if one.on_time_s >= least_s]


def _cleanness(one: RecordedTransmission) -> tuple[bool, bool, float]:
    bursts = one.bursts.values()
    weakest_db = min(burst.snr_20khz_db for burst in bursts)
    return not one.truncated, not any(burst.clipped for burst in bursts), weakest_db
