"""Combines the evidence of all inputs into each limit's verdict, and each mask's coverage."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from burstbench.analysis.selection import find_again
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.burst_measurements import NO_FREQUENCY, Emission
from burstbench.compliance.evidence.burst_spectrum import burst_reading
from burstbench.compliance.evidence.interface import EvidenceFile
from burstbench.compliance.evidence.reading import MaskReading
from burstbench.compliance.evidence.recording import RecordingEvidence, matches_burst_length
from burstbench.compliance.evidence.trace import TraceEvidence
from burstbench.compliance.items import mask_verdicts, timing
from burstbench.compliance.items.band import highest_channel_item
from burstbench.compliance.items.carrier_sense import carrier_sense_item, not_tested
from burstbench.compliance.items.harmonics import harmonic_items
from burstbench.compliance.items.per_recording import RecordingItems
from burstbench.compliance.mask import Mask, build_mask
from burstbench.compliance.plot_data import (
    BurstPlotData,
    RangePlotData,
    burst_plot_data,
    range_plot_data,
)
from burstbench.compliance.settings import CheckSettings
from burstbench.compliance.verdict import (
    UNBOUNDED,
    CheckItem,
    combine_items,
    judge_limit,
    made_inconclusive,
)
from burstbench.configs.rule import (
    CarrierSense,
    HighestChannel,
    Limit,
    MaskLimit,
    UnwantedEmissions,
)
from burstbench.progress import Progress

_OTHER_BURST_LENGTH = (
    "Its bursts are not as long as the device's, so the device may not have sent. Use survey."
)
_HOPPING = "The device uses several channels. Record each, or make it keep to one."


class VerdictBuilder:
    """Add every input, then call `items` for each limit. That also fills `coverage`."""

    def __init__(
        self, limits: list[Limit], dut: DeviceUnderTest | None, settings: CheckSettings
    ) -> None:
        self.limits, self.dut, self.settings = limits, dut, settings
        self.per_recording: list[RecordingItems] = []
        self.coverage: list[mask_verdicts.Coverage] = []
        self.harmonics: list[CheckItem] = []
        self.picture: BurstPlotData | None = None
        self.ranges: dict[str, RangePlotData] = {}
        self._items: dict[Limit, dict[str, list[CheckItem]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._readings: dict[MaskLimit, list[MaskReading]] = defaultdict(list)
        self._frequencies_hz = [dut.frequencies_hz[1]] if dut and dut.located else []
        self._masks = [
            build_mask(x, dut.carrier_hz) for x in limits if dut and isinstance(x, MaskLimit)
        ]
        self._unwanted_masks = [
            mask for mask in self._masks if isinstance(mask.limit, UnwantedEmissions)
        ]

    def add_recording(
        self, recording: RecordingEvidence, of_band: bool, progress: Progress
    ) -> None:
        """Measures each burst. Away from the device's band, it counts only for the masks."""
        context, own = recording.context, {id(burst) for burst in recording.bursts}
        measured = RecordingItems(context, self.limits, recording.analysis)
        seen: dict[tuple[MaskLimit, float], MaskReading] = {}
        bursts, alike, top = (
            (*recording.bursts, *recording.companions),
            of_band,
            recording.strongest,
        )
        found_again = find_again(recording.source, recording.analysis, bursts) if bursts else ()
        for done, (burst, found) in enumerate(found_again, 1):
            overlapped = found.measured.span.overlapped
            shared = overlapped and recording.shared(burst)
            emission = Emission(burst, found, context.reader.grid, recording.usable_hz, shared)
            if of_band and id(burst) in own:
                measured.add(emission)
            if of_band and burst is top and not self.picture:
                self._plot_burst(emission, recording)
            alike = alike or bool(self.dut and matches_burst_length(burst, self.dut))
            for key, reading in self._burst_readings(
                emission, recording, of_band and id(burst) in own
            ):
                seen[key] = seen[key].or_worse(reading) if key in seen else reading
            progress("Checking bursts", done, len(bursts))
        if of_band:
            self._add_items(measured, recording)
        for (limit, _), reading in seen.items():
            reading = reading.incomplete_where(not alike, _OTHER_BURST_LENGTH)
            self._readings[limit].append(self._up_to_peak(reading, limit))

    def add_carrier_sense(self, recording: RecordingEvidence) -> None:
        self._frequencies_hz += filter(None, [recording.frequency_hz])
        for limit in self.limits:
            if isinstance(limit, CarrierSense):
                item = carrier_sense_item(
                    limit, recording.source, recording.analysis, recording.context
                )
                self._items[limit][item.name].append(replace(item, file=recording.context.file))

    def add_file(self, file: EvidenceFile) -> list[MaskReading]:
        """Returns what counts of it, for each mask that it tests."""
        counted = []
        for mask in self._masks:
            assert self.dut
            if reading := file.reading(mask, self.dut):
                of_peaks = isinstance(file, TraceEvidence)
                self._add(mask, reading if of_peaks else self._up_to_peak(reading, mask.limit))
                counted.append(mask_verdicts.counted_part(reading, mask))
        return counted

    def items(self, limit: Limit, nothing: str) -> Iterator[CheckItem]:
        """`nothing` says why, where no input speaks to the limit."""
        unmeasured = next(
            (measured for measured in self.per_recording if measured.missed(limit)), None
        )
        for item in self._combined_items(limit, nothing):
            if unmeasured and item.verdict == "pass":
                item = replace(
                    made_inconclusive(item, unmeasured.missed(limit)), file=unmeasured.context.file
                )
            yield item

    def _combined_items(self, limit: Limit, nothing: str) -> Iterator[CheckItem]:
        name = limit.kind.replace("_", " ")
        if mask := next((mask for mask in self._masks if mask.limit is limit), None):
            yield from self._mask_items(mask)
        elif self._items[limit]:
            yield from (self._combined(limit, name) for name in self._items[limit])
        elif isinstance(limit, HighestChannel) and self.dut and self._frequencies_hz:
            yield highest_channel_item(limit, self.dut, max(self._frequencies_hz))
        elif isinstance(limit, CarrierSense):
            yield not_tested(limit)
        elif isinstance(limit, MaskLimit):
            yield judge_limit(mask_verdicts.NAMES[name], "", None, None, UNBOUNDED, NO_FREQUENCY)
        else:
            yield judge_limit(name, "", None, None, UNBOUNDED, nothing)

    def _combined(self, limit: Limit, name: str) -> CheckItem:
        item = combine_items(self._items[limit][name])
        if terms := timing.exemption_terms(limit):
            (hours,) = self._items[terms[1]].values()
            return timing.if_exempt(item, self._combined(terms[0], name), combine_items(hours))
        return item

    def _add_items(self, measured: RecordingItems, recording: RecordingEvidence) -> None:
        companions = set(map(id, recording.companions))
        for other in () if recording.named else recording.others:
            for burst in (recording.analysis.bursts[number - 1] for number in other.burst_numbers):
                measured.add_other(burst, id(burst) in companions)
        if not recording.by_number:
            measured.add_long_signals()
        self.per_recording.append(measured)
        terms = [term for limit in self.limits for term in timing.exemption_terms(limit)]
        for limit in (*self.limits, *terms):
            for item in measured.items(limit, recording.source):
                self._items[limit][item.name].append(replace(item, file=recording.context.file))

    def _burst_readings(
        self, emission: Emission, recording: RecordingEvidence, is_carrier: bool
    ) -> Iterator[tuple[tuple[MaskLimit, float], MaskReading]]:
        center_hz, usable_hz = emission.found.center_frequency_hz, emission.usable_hz
        for mask in self._unwanted_masks:
            if center_hz and self.dut:
                exempt_hz = self.dut.exempt_band_hz(
                    mask.limit, emission.frequency_hz if is_carrier else None
                )
                windows = mask.windows((center_hz - usable_hz, center_hz + usable_hz))
                reading = burst_reading(
                    windows, mask.limit.at, exempt_hz, emission, recording.context
                )
                yield (mask.limit, center_hz), reading

    def _add(self, mask: Mask, reading: MaskReading) -> None:
        """Of an input that cannot tell which channel the device was on."""
        assert self.dut
        exempt_hz = self.dut.exempt_band_hz(mask.limit)
        if exempt_hz and exempt_hz != self.dut.always_exempt_hz(mask.limit):
            windows = reading.windows
            among = (windows.highs_hz > exempt_hz[0]) & (windows.lows_hz < exempt_hz[1])
            reading = reading.incomplete_where(among, _HOPPING)
        self._readings[mask.limit].append(reading)

    def _mask_items(self, mask: Mask) -> Iterator[CheckItem]:
        assert self.dut
        reading, exempt_hz = None, self.dut.always_exempt_hz(mask.limit)
        if readings := [one for one in self._readings[mask.limit] if len(one.windows)]:
            if mask.limit.averaging == "100ms" and isinstance(mask.limit, UnwantedEmissions):
                readings = [self._over_100_ms(one) for one in readings]
            reading = mask_verdicts.counted_part(mask_verdicts.combine_readings(readings), mask)
        self.coverage.append(coverage := mask_verdicts.coverage_of(mask, reading, exempt_hz))
        self.ranges[coverage.name] = range_plot_data(mask, reading, exempt_hz)
        if isinstance(mask.limit, UnwantedEmissions):
            self.harmonics += harmonic_items(mask, reading, self.dut.carrier_hz)
        yield from mask_verdicts.mask_items(mask, reading, coverage)

    def _up_to_peak(self, reading: MaskReading, limit: MaskLimit) -> MaskReading:
        assert self.dut
        sending = isinstance(limit, UnwantedEmissions)
        return mask_verdicts.up_to_peak(reading, self.dut, limit) if sending else reading

    def _over_100_ms(self, reading: MaskReading) -> MaskReading:
        assert self.dut
        duties_db = [
            measured.duty_db for measured in self.per_recording if measured.duty_db is not None
        ]
        return mask_verdicts.averaged_over_100_ms(reading, self.dut, max(duties_db, default=None))

    def _plot_burst(self, emission: Emission, recording: RecordingEvidence) -> None:
        mask = self._unwanted_masks[0] if self._unwanted_masks else None
        exempt_hz = (
            self.dut.exempt_band_hz(mask.limit, emission.frequency_hz)
            if mask and self.dut
            else None
        )
        self.picture = burst_plot_data(self.limits, mask, exempt_hz, emission, recording.context)


def longest_recording(per_recording: Sequence[RecordingItems]) -> RecordingItems | None:
    """The items of the longest recording, whose timeline the report shows."""
    return max(per_recording, key=lambda measured: measured.analysis.recorded_s, default=None)
