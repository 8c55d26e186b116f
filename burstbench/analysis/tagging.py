"""Tags each burst with its clock time, its field-test mark and its distance from the radio."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from burstbench.capture.course.marks import Mark
from burstbench.capture.source import SourceInfo, Warn
from burstbench.dsp.free_space import in_far_field

if TYPE_CHECKING:
    from burstbench.analysis.bursts import Burst

NEAR_FIELD = "The distance is under two wavelengths, so EIRP is unreliable. Measure at 3 m."
_GPS_ERROR_M = 5.0
_LEAST_GPS_M = 1.0
_ROUNDING_S = 1e-4


@dataclass(frozen=True, slots=True, kw_only=True)
class MarkedSpan:
    """The part of a recording in which one mark holds. Bursts name it by `number`, from 1."""

    number: int
    start_s: float
    stop_s: float
    recorded_s: float
    """Its length less the gaps."""
    clock_time: str | None
    device: str | None
    point: str | None
    distance_m: float | None
    """As typed. One from positions is on each burst."""
    note: str | None


class BurstTagger:
    """Tags bursts from a recording's log of marks and positions.

    A burst's distance is the first of these that there is: the one given now, its mark's, that
    between the two positions, and the one stored with the recording. During a live capture, `log`
    is replaced as it grows.
    """

    def __init__(self, info: SourceInfo, distance_m: float | None, warn: Warn) -> None:
        self.log, self._info, self._given_m, self._warn = info.course, info, distance_m, warn
        others = {mark.distance_m for mark in self.log.marks} - {None, distance_m}
        if distance_m is not None and (others or self.log.locates_transmitter):
            warn("--distance is used for all bursts, in place of the marks' or positions' own.")

    @property
    def gives_distances(self) -> bool:
        """Whether they come from marks or positions, and so may differ from burst to burst."""
        return self.log.locates_transmitter or any(mark.distance_m for mark in self.log.marks)

    def place(self, burst: "Burst") -> "Burst":
        """The burst with its clock time, mark and distance filled in."""
        marks = self.log.marks
        number = bisect_right(marks, burst.start_s, key=lambda mark: mark.start_s)
        mark = marks[number - 1] if number else self._info.unmarked
        distance_m = self._distance_m(burst.start_s + burst.duration_s / 2, mark)
        frequency_hz = burst.peak_frequency_hz
        if distance_m and frequency_hz and not in_far_field(frequency_hz, distance_m):
            self._warn(NEAR_FIELD)
        placed: dict[str, Any] = {
            "clock_time": self.log.clock(burst.start_s),
            "mark": number or None,
            "device": mark.device,
            "point": mark.point,
            "mark_note": mark.note,
            "distance_m": distance_m,
        }
        known = {key: value for key, value in placed.items() if value is not None}
        return replace(burst, **known) if known else burst

    def spans(self, recorded: Sequence[tuple[float, float]]) -> tuple[MarkedSpan, ...]:
        """`recorded` lists the stretches without a gap, in order.

        A mark made just before a crash may lie past the samples. It is listed, with no length.
        """
        marks, first_s, end_s = self.log.marks, recorded[0][0], recorded[-1][1]
        stops_s = [*(min(mark.start_s, end_s) for mark in marks[1:]), end_s]
        return tuple(
            MarkedSpan(
                number=number,
                start_s=round(mark.start_s, 6),
                stop_s=round(max(stop_s, mark.start_s), 6),
                recorded_s=round(_overlap_s(recorded, mark.start_s, stop_s), 6),
                clock_time=self.log.clock(mark.start_s),
                device=mark.device,
                point=mark.point,
                distance_m=mark.distance_m,
                note=mark.note,
            )
            for number, (mark, stop_s) in enumerate(zip(marks, stops_s, strict=False), 1)
            if stop_s > first_s + _ROUNDING_S and mark.start_s < self.log.until_s - _ROUNDING_S
        )

    def _distance_m(self, time_s: float, mark: Mark) -> float | None:
        typed_m = self._given_m or mark.distance_m
        if typed_m or not self.log.locates_transmitter:
            return typed_m
        distance_m = self.log.separation_m(time_s)
        if distance_m is None or distance_m < _LEAST_GPS_M:
            self._warn(
                "Some bursts have no distance, and so no EIRP: at their time there was no fix, "
                "the track has no points, or both ends were in one place."
            )
            return None
        if distance_m < 8 * _GPS_ERROR_M:
            self._warn(
                f"Some distances from positions are under {8 * _GPS_ERROR_M:g} m, where a GPS "
                f"error of {_GPS_ERROR_M:g} m moves EIRP by over 1 dB. Mark a measured distance."
            )
        return round(distance_m, 2)


def _overlap_s(recorded: Sequence[tuple[float, float]], start_s: float, stop_s: float) -> float:
    first = bisect_right(recorded, start_s, key=lambda stretch: stretch[1])
    last = bisect_right(recorded, stop_s, key=lambda stretch: stretch[0])
    return sum(max(min(b, stop_s) - max(a, start_s), 0.0) for a, b in recorded[first:last])
