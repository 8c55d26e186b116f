"""Gathers what each input says about each limit, and adds it up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from burstbench.analysis.selection import find_again
from burstbench.compliance.context import CheckSettings
from burstbench.compliance.device_under_test import Sender
from burstbench.compliance.evidence.burst_spectrum import burst_reading
from burstbench.compliance.evidence.emission import NO_FREQUENCY, Emission
from burstbench.compliance.evidence.protocol import EvidenceFile
from burstbench.compliance.evidence.reading import Reading
from burstbench.compliance.evidence.recording import Recorded, as_long_as_the_devices
from burstbench.compliance.items import mask_verdicts
from burstbench.compliance.items.carrier_sense import carrier_sense_item, not_tested
from burstbench.compliance.items.per_recording import Tally
from burstbench.compliance.mask import Mask, mask_of
from burstbench.compliance.mask_spectra import (
    MaskPicture,
    RangePicture,
    mask_picture,
    range_picture,
)
from burstbench.compliance.verdict import UNKNOWN, Item, added_up, doubted, judged
from burstbench.configs.rule import CarrierSense, Limit, MaskLimit, Unwanted
from burstbench.progress import Progress

_UNLIKE = "Its bursts are not as long as the device's, so that may not have sent. Use survey."
_HOPPING = "The device uses several channels. Record each, or make it keep to one."


class Evidence:
    def __init__(self, limits: list[Limit], sender: Sender | None, settings: CheckSettings) -> None:
        self.limits, self.sender, self.settings = limits, sender, settings
        self.tallies: list[Tally] = []
        self.coverage: list[mask_verdicts.Coverage] = []
        self.picture: MaskPicture | None = None
        self.ranges: dict[str, RangePicture] = {}
        self._items: dict[Limit, dict[str, list[Item]]] = defaultdict(lambda: defaultdict(list))
        self._readings: dict[MaskLimit, list[Reading]] = defaultdict(list)
        self._masks = [
            mask_of(x, sender.carrier_hz) for x in limits if sender and isinstance(x, MaskLimit)
        ]
        self._sending = [mask for mask in self._masks if isinstance(mask.limit, Unwanted)]

    def add_recording(self, recording: Recorded, of_band: bool, progress: Progress) -> None:
        """One away from the device's band counts only towards the masks."""
        context, own = recording.context, {id(burst) for burst in recording.bursts}
        tally = Tally(context, self.limits, recording.analysis)
        seen: dict[tuple[MaskLimit, float], Reading] = {}
        bursts, alike, top = (
            (*recording.bursts, *recording.companions),
            of_band,
            recording.strongest,
        )
        found_again = find_again(recording.source, recording.analysis, bursts) if bursts else ()
        for done, (burst, found) in enumerate(found_again, 1):
            overlapped = found.measured.span.integration_band != slice(0, context.reader.grid.bins)
            shared = overlapped and recording.shared(burst)
            emission = Emission(burst, found, context.reader.grid, recording.usable_hz, shared)
            if of_band and id(burst) in own:
                tally.add(emission)
            if of_band and burst is top and not self.picture:
                self._draw(emission, recording)
            alike = alike or bool(self.sender and as_long_as_the_devices(burst, self.sender))
            for key, reading in self._of_burst(emission, recording, of_band and id(burst) in own):
                seen[key] = seen[key].or_worse(reading) if key in seen else reading
            progress("Checking bursts", done, len(bursts))
        if of_band:
            self._add_items(tally, recording)
        for (limit, _), reading in seen.items():
            self._readings[limit].append(reading.unless(not alike, _UNLIKE))

    def add_carrier_sense(self, recording: Recorded) -> None:
        for limit in self.limits:
            if isinstance(limit, CarrierSense):
                item = carrier_sense_item(
                    limit, recording.source, recording.analysis, recording.context
                )
                self._items[limit][item.name].append(replace(item, file=recording.context.file))

    def add_file(self, file: EvidenceFile) -> None:
        for mask in self._masks:
            assert self.sender
            if reading := file.reading(mask, self.sender):
                self._add(mask, reading)

    def items(self, limit: Limit, nothing: str) -> Iterator[Item]:
        """`nothing` says why, where no input speaks to the limit."""
        blind = next((tally for tally in self.tallies if tally.missed(limit)), None)
        for item in self._added_up(limit, nothing):
            if blind and item.verdict == "pass":
                item = replace(doubted(item, blind.missed(limit)), file=blind.context.file)
            yield item

    def _added_up(self, limit: Limit, nothing: str) -> Iterator[Item]:
        name = limit.kind.replace("_", " ")
        if mask := next((mask for mask in self._masks if mask.limit is limit), None):
            yield from self._of_mask(mask)
        elif self._items[limit]:
            yield from map(added_up, self._items[limit].values())
        elif isinstance(limit, CarrierSense):
            yield not_tested(limit)
        elif isinstance(limit, MaskLimit):
            yield judged(mask_verdicts.NAMES[name], "", None, None, UNKNOWN, NO_FREQUENCY)
        else:
            yield judged(name, "", None, None, UNKNOWN, nothing)

    def _add_items(self, tally: Tally, recording: Recorded) -> None:
        companions = set(map(id, recording.companions))
        for other in () if recording.named else recording.others:
            for burst in (recording.analysis.bursts[number - 1] for number in other.burst_numbers):
                tally.add_other(burst, id(burst) in companions)
        if not recording.by_number:
            tally.add_long_signals()
        self.tallies.append(tally)
        for limit in self.limits:
            for item in tally.items(limit, recording.source):
                self._items[limit][item.name].append(replace(item, file=recording.context.file))

    def _of_burst(
        self, emission: Emission, recording: Recorded, is_carrier: bool
    ) -> Iterator[tuple[tuple[MaskLimit, float], Reading]]:
        center_hz, usable_hz = emission.found.center_frequency_hz, emission.usable_hz
        for mask in self._sending:
            if center_hz and self.sender:
                own_hz = self.sender.own_hz(
                    mask.limit, emission.frequency_hz if is_carrier else None
                )
                windows = mask.windows((center_hz - usable_hz, center_hz + usable_hz))
                reading = burst_reading(windows, mask.limit.at, own_hz, emission, recording.context)
                yield (mask.limit, center_hz), reading

    def _add(self, mask: Mask, reading: Reading) -> None:
        """Of an input that cannot tell which channel the device was on."""
        assert self.sender
        own_hz = self.sender.own_hz(mask.limit)
        if own_hz and own_hz != self.sender.always_own_hz(mask.limit):
            windows = reading.windows
            among = (windows.highs_hz > own_hz[0]) & (windows.lows_hz < own_hz[1])
            reading = reading.unless(among, _HOPPING)
        self._readings[mask.limit].append(reading)

    def _of_mask(self, mask: Mask) -> Iterator[Item]:
        assert self.sender
        reading, own_hz = None, self.sender.always_own_hz(mask.limit)
        if readings := [one for one in self._readings[mask.limit] if len(one.windows)]:
            if mask.limit.averaging != "burst" and isinstance(mask.limit, Unwanted):
                readings = [self._as_limited(one, mask.limit) for one in readings]
            reading = mask_verdicts.counted_part(mask_verdicts.settled(readings), mask)
        self.coverage.append(coverage := mask_verdicts.coverage_of(mask, reading, own_hz))
        self.ranges[coverage.name] = range_picture(mask, reading, own_hz)
        yield from mask_verdicts.mask_items(mask, reading, coverage)

    def _as_limited(self, reading: Reading, limit: MaskLimit) -> Reading:
        assert self.sender
        if limit.averaging == "peak":
            return replace(reading, most_db=reading.most_db + self.sender.crest_db)
        duties_db = [tally.duty_db for tally in self.tallies if tally.duty_db is not None]
        return mask_verdicts.averaged(reading, self.sender, max(duties_db, default=None))

    def _draw(self, emission: Emission, recording: Recorded) -> None:
        mask = self._sending[0] if self._sending else None
        own_hz = (
            self.sender.own_hz(mask.limit, emission.frequency_hz) if mask and self.sender else None
        )
        self.picture = mask_picture(self.limits, mask, own_hz, emission, recording.context)


def longest(tallies: Sequence[Tally]) -> Tally | None:
    return max(tallies, key=lambda tally: tally.analysis.recorded_s, default=None)
