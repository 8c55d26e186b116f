"""An IQ recording as evidence: finds the carrier, and which bursts are the device's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from burstbench.analysis.analysis import Analysis
from burstbench.analysis.burst_levels import BurstReader
from burstbench.analysis.bursts import Burst
from burstbench.analysis.emitters import Emitter, emitter_labels
from burstbench.analysis.grouping_doubts import MAY_BE_ONE, MAY_BE_TWO
from burstbench.analysis.selection import choose
from burstbench.capture.passband import usable_share
from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.source import IqSource
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.description import (
    NO_UNCERTAINTY,
    CheckInput,
    InputDescription,
    describe_clock,
    describe_levels,
    describe_radio,
)
from burstbench.compliance.mask import Range
from burstbench.compliance.settings import CheckSettings, RecordingContext
from burstbench.configs.rule import BandLimit, Rule
from burstbench.errors import InputError
from burstbench.units import counted, format_hz, format_seconds

RecordingRole = Literal["band", "spurious", "carrier sense"]
SYNTHETIC = "The recording is synthetic, so the verdict is about no real device."
OTHER_BAND = "Check --rule and --freq."  # A view finds that warning by these words.
_ASSUMED = "A burst recorded away from the carrier is the device's, not the radio's overload."
_SAME_EDGES_S = 2e-3
_COMPANION_WITHIN_S = 5e-3
_HOP_DB = 10.0
_LENGTH_TOLERANCE = 0.25
_WIDEST_BAND = 1.05
_MOVED = (
    "The bursts were sent from several distances, so their levels are not judged. Choose --bursts "
    "from one, or use evaluate, which checks each mark apart."
)


@dataclass(frozen=True, eq=False)
class RecordingEvidence:
    """An analysed recording, with its bursts divided between the device and other emitters."""

    source: IqSource
    analysis: Analysis
    context: RecordingContext
    bursts: tuple[Burst, ...]
    """The device's."""
    companions: tuple[Burst, ...]
    """Of other emitters that only come with the device's bursts, and so may be its spurs."""
    emitter: Emitter | None
    others: tuple[Emitter, ...]
    named: bool
    """The user said which emitter or bursts are the device's."""
    by_number: bool
    """The user named the bursts, so nothing else in the recording is the device's."""
    warnings: tuple[str, ...]

    @property
    def strongest(self) -> Burst | None:
        return max(self.bursts, key=lambda burst: burst.power_db, default=None)

    @property
    def frequency_hz(self) -> float | None:
        if self.emitter:
            return self.emitter.center_frequency_hz
        return self.strongest.peak_frequency_hz if self.strongest else None

    @property
    def usable_hz(self) -> float:
        """Half the width of the band that can be trusted."""
        return usable_share(self.source.info) * self.analysis.sample_rate_hz / 2

    def holds(self, frequency_hz: float) -> bool:
        """Whether this frequency lies within half the sample rate of a tuning."""
        centers_hz = {b.center_frequency_hz for b in self.bursts}
        centers_hz.add(self.analysis.center_frequency_hz)
        reach_hz = self.analysis.sample_rate_hz / 2
        return any(not hz or abs(hz - frequency_hz) <= reach_hz for hz in centers_hz)

    def shared(self, burst: Burst) -> bool:
        """Whether another emitter overlaps it. One that starts and stops with it is its spur."""
        starts_s, stops_s = self._times_s
        overlap = (starts_s < burst.stop_s) & (stops_s > burst.start_s)
        apart_s = np.maximum(np.abs(starts_s - burst.start_s), np.abs(stops_s - burst.stop_s))
        return bool((overlap & (apart_s > _SAME_EDGES_S)).any())

    @property
    def doubtful(self) -> list[Emitter]:
        """The emitters that were left out, but may be the device. None if the user has chosen."""
        alike = self.emitter.may_be_same_as if self.emitter and not self.named else ()
        return [other for other in self.others if other.number in alike]

    def with_doubtful(self) -> "RecordingEvidence":
        """The other reading, in which the doubtful emitters are the device too."""
        joined = {emitter.number for emitter in self.doubtful}
        more = (burst for burst in self.analysis.bursts if burst.emitter in joined)
        return replace(
            self,
            bursts=tuple(sorted((*self.bursts, *more), key=lambda burst: burst.start_s)),
            companions=tuple(burst for burst in self.companions if burst.emitter not in joined),
            others=tuple(other for other in self.others if other.number not in joined),
        )

    def describe(self, role: RecordingRole) -> InputDescription:
        analysis, info, context = self.analysis, self.source.info, self.context
        at = f" at {format_hz(info.center_frequency_hz)}" if info.center_frequency_hz else ""
        used = f"{counted(len(self.bursts), 'burst')} of {len(analysis.bursts)} checked"
        levels = describe_levels(
            analysis.settings, context.stated_uncertainty_db, info.dbm_offset_db is not None
        )
        started = info.course.started
        return InputDescription(
            listed=CheckInput(
                path=analysis.path,
                role=role,
                setup=(
                    f"{format_seconds(analysis.recorded_s)}{at}, {describe_radio(info)}, "
                    f"{context.path.words}. {levels} {describe_clock(analysis.ppm)} {used}."
                ),
                date=f"{started:%Y-%m-%d}" if started else None,
                notes=info.notes,
            ),
            warnings=list(_warnings(self, role)),
            assumption=_ASSUMED if role == "spurious" else None,
            uses_dbm_offset=True,
        )

    @cached_property
    def _times_s(self) -> np.ndarray:
        return np.array([(burst.start_s, burst.stop_s) for burst in self.analysis.bursts]).T


def recording_evidence(
    source: IqSource,
    analysis: Analysis,
    rule: Rule,
    settings: CheckSettings,
    numbers: Sequence[int] | None = None,
    emitter: int | None = None,
) -> RecordingEvidence:
    """Picks the device's bursts: by `numbers`, by `emitter`, or the main emitter and its hops."""
    detection = analysis.settings
    source, _ = with_true_frequency(source, detection.ppm, detection.loaded_calibration)
    no_path = replace(detection, distance_m=None, antenna_gain_dbi=None, cable_loss_db=None)
    choice = choose(analysis, numbers, emitter)
    by_number = numbers is not None and len(numbers) > 0
    own, others, warnings = list(choice.burst_numbers), list(choice.others), choice.warnings
    distances_m = {analysis.bursts[number - 1].distance_m for number in own}
    if distances_m - {None}:
        detection = replace(
            detection, distance_m=None if len(distances_m) > 1 else distances_m.pop()
        )
        warnings += (_MOVED,) * (detection.distance_m is None)
    context = RecordingContext(
        rule,
        settings,
        BurstReader(source.info, no_path, lambda warning: None),
        analysis.ppm is not None,
        settings.path(detection),
        analysis.path,
    )
    main = None if by_number or emitter is not None else choice.emitter
    if main and (hops := _hops(rule, main, others)):
        own = sorted([*own, *(number for hop in hops for number in hop.burst_numbers)])
        others = [other for other in others if other not in hops]
        left_out = f" Left out: {emitter_labels(others)}." if others else ""
        warnings = (
            f"This is for {main.label}, and takes {emitter_labels(hops)} for the same device on "
            f"other channels.{left_out} --emitter picks one alone.",
        )
    bursts = tuple(analysis.bursts[number - 1] for number in own)
    tied = [] if by_number else _companions(analysis, bursts, others)
    if tied:
        warnings += (
            f"Unwanted emissions include {emitter_labels(tied)}, only seen with the device.",
        )
    companions = tuple(analysis.bursts[n - 1] for other in tied for n in other.burst_numbers)
    return RecordingEvidence(
        source,
        analysis,
        context,
        bursts,
        companions,
        choice.emitter,
        tuple(others),
        main is None,
        by_number,
        warnings,
    )


def _warnings(recording: RecordingEvidence, role: RecordingRole) -> Iterator[str]:
    analysis, context, of_band = recording.analysis, recording.context, role != "spurious"
    settled = (MAY_BE_ONE, MAY_BE_TWO) if recording.named else ()
    said = analysis.warnings if of_band else analysis.input_warnings
    yield from (warning for warning in said if not any(words in warning for words in settled))
    yield from recording.warnings
    if analysis.synthetic:
        yield SYNTHETIC
    if analysis.level_unit == "dBm" and context.stated_uncertainty_db is None:
        yield NO_UNCERTAINTY
    at_hz, range_hz = analysis.center_frequency_hz, rule_band_hz(context.rule)
    if of_band and at_hz and range_hz and not near_range(at_hz, range_hz, 0.05):
        yield (
            f"The recording is at {format_hz(at_hz)}, but the rule is for {format_hz(range_hz[0])} "
            f"to {format_hz(range_hz[1])}. {OTHER_BAND}"
        )
    if not (of_band or recording.bursts):
        yield "It shows no burst, so the device may not have sent: it tests nothing. Use survey."


def _hops(rule: Rule, main: Emitter, others: Sequence[Emitter]) -> list[Emitter]:
    """Emitters that are taken for the main one on other channels."""
    return [
        other
        for other in others
        if rule.channels
        and other.marked_as != "not-device"
        and other.modulation == main.modulation
        and abs(other.power_db - main.power_db) < _HOP_DB
        and near_range(other.center_frequency_hz, rule_band_hz(rule), 0.001)
    ]


def _companions(
    analysis: Analysis, bursts: Sequence[Burst], others: Sequence[Emitter]
) -> list[Emitter]:
    starts_s = np.array([burst.start_s for burst in bursts]) - _COMPANION_WITHIN_S
    stops_s = (
        np.maximum.accumulate([burst.stop_s for burst in bursts] or [0.0]) + _COMPANION_WITHIN_S
    )

    def coincides(other: Burst) -> bool:
        before = int(np.searchsorted(starts_s, other.stop_s))
        return bool(before and stops_s[before - 1] > other.start_s)

    possible = (other for other in others if other.marked_as != "not-device")
    return [e for e in possible if all(coincides(analysis.bursts[n - 1]) for n in e.burst_numbers)]


def rule_band_hz(rule: Rule) -> Range | None:
    """From the lowest to the highest frequency that the rule is for."""
    bands_hz = [x.band_hz for x in rule.limits if isinstance(x, BandLimit) and x.band_hz]
    runs_hz = rule.channels.runs_hz if rule.channels else ()
    edges_hz = [hz for band_hz in (*bands_hz, *runs_hz) for hz in band_hz]
    return (min(edges_hz), max(edges_hz)) if edges_hz else None


def near_range(frequency_hz: float | None, range_hz: Range | None, share: float) -> bool:
    """Whether it lies in the range, widened by this share. True if either is unknown."""
    if not frequency_hz or not range_hz:
        return True
    return (1 - share) * range_hz[0] < frequency_hz < (1 + share) * range_hz[1]


def carrier_of(
    rule: Rule, recordings: Sequence[RecordingEvidence], surveyed_hz: float | None
) -> float | None:
    """The frequency of the strongest emitter near the rule's band that is no harmonic."""
    heard = [
        (hz, top.power_db) for r in recordings if (hz := r.frequency_hz) and (top := r.strongest)
    ]
    lower_hz = [*(hz for hz, _ in heard), *filter(None, [surveyed_hz])]

    def likelihood(one: tuple[float, float]) -> tuple[bool, bool, bool, float]:
        ratios = [one[0] / hz for hz in lower_hz]
        harmonic = any(r > 1.5 and abs(r / round(r) - 1) < 0.005 for r in ratios)
        close, inside = (near_range(one[0], rule_band_hz(rule), share) for share in (0.05, 0.001))
        return close, not harmonic, inside, one[1]

    best = max(heard, key=likelihood, default=None)
    if best is None or (surveyed_hz and not all(likelihood(best)[:2])):
        return surveyed_hz
    return best[0]


def shows_band(rule: Rule, recording: RecordingEvidence, carrier_hz: float | None) -> bool:
    """Whether it covers the device's own band. If not, it tests only spurious emissions."""
    on_a_channel = rule.channels and near_range(recording.frequency_hz, rule_band_hz(rule), 0.001)
    return carrier_hz is None or recording.holds(carrier_hz) or bool(on_a_channel)


def device_under_test(
    rule: Rule,
    bonded: int,
    carrier_hz: float | None,
    band: Sequence[RecordingEvidence],
    surveyed_hz: Sequence[float],
) -> DeviceUnderTest | None:
    """Describes the device from the recordings of its band, and the surveys.

    Without a carrier, it is a device anywhere in the rule's band; None if that is too wide to help.
    """
    if carrier_hz is None:
        range_hz = rule_band_hz(rule)
        if range_hz is None or range_hz[1] > _WIDEST_BAND * range_hz[0]:
            return None
        return DeviceUnderTest(rule, bonded, sum(range_hz) / 2, range_hz, located=False)
    if other_hz := [
        hz for hz in surveyed_hz if abs(hz / carrier_hz - 1) > 0.001 and not rule.channels
    ]:
        raise InputError(
            f"A survey is of a device on {format_hz(other_hz[0])}, but this one is on "
            f"{format_hz(carrier_hz)}. Check one device at a time."
        )
    bursts = [burst for recording in band for burst in recording.bursts]
    at_hz = [hz + b.middle_offset_hz for b in bursts if (hz := b.center_frequency_hz)]
    at_hz += surveyed_hz
    # The highest peak need not be in the burst with the highest mean.
    crests_db = [
        max(burst.peak_power_db for burst in recording.bursts) - top.power_db
        for recording in band
        if (top := recording.strongest)
    ]
    return DeviceUnderTest(
        rule,
        bonded,
        carrier_hz,
        (min(at_hz, default=carrier_hz), max(at_hz, default=carrier_hz)),
        tuple({round(burst.duration_s, 4) for burst in bursts}),
        max([0.0, *crests_db]),
    )


def matches_burst_length(burst: Burst, dut: DeviceUnderTest) -> bool:
    """Whether it is within 25% of the length of one of the device's bursts.

    Away from the carrier, that is the only sign that a burst is the device's.
    """
    return any(
        abs(burst.duration_s / length_s - 1) < _LENGTH_TOLERANCE for length_s in dut.lengths_s
    )
