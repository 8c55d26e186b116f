"""One recording's worst items and on-time, and the US 100 ms averaging of field strength."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from burstbench.analysis.analysis import Analysis, Carrier
from burstbench.analysis.bursts import Burst
from burstbench.analysis.timing import Interval, merged
from burstbench.capture.source import IqSource
from burstbench.compliance.evidence.burst_measurements import Emission
from burstbench.compliance.items import band, power, timing
from burstbench.compliance.settings import RecordingContext
from burstbench.compliance.verdict import CheckItem, made_inconclusive, worst_of
from burstbench.configs import rule as kinds
from burstbench.configs.rule import Limit
from burstbench.dsp.detect.detector import DEFAULT_MIN_GAP_S
from burstbench.units import format_seconds

_AVERAGING_S = 0.1
_SHARP_EDGES_SNR_DB = 15.0
_STRONG_CARRIER_DB = 15.0
_SIMILAR_LEVEL_DB = 10.0
_WITH_OTHERS = (
    "With the other emitters in the band it would be over the limit. If they are not the device's, "
    "name its --emitter."
)
_KEYING = (
    "They are hardly longer than its on-off keying, and without them it sends for {}. Ask the "
    "authority how it counts them."
)
_TOO_LONG = (
    "The signal from {:.1f} s was too long, or too early, to be measured. If it is not the "
    "device's, choose the device's --bursts."
)
_UNSEEN_PAUSES = "A burst is too weak for so short a pause to show. Record from closer."


class RecordingItems:
    """Keeps the worst item of each name, and the times on the air."""

    def __init__(self, context: RecordingContext, limits: list[Limit], analysis: Analysis) -> None:
        self.context, self.limits, self.analysis = context, limits, analysis
        edges_s = [
            0.0,
            *(t for gap in analysis.gaps for t in (gap.start_s, gap.start_s + gap.duration_s)),
        ]
        self.recorded = list(zip(edges_s[::2], [*edges_s[1::2], analysis.duration_s], strict=True))
        self._worst: dict[Limit, dict[str, CheckItem]] = defaultdict(dict)
        self._on: dict[tuple[float, float] | None, list[Interval]] = defaultdict(list)
        self._perhaps_on: list[Interval] = []
        self._voltages: list[tuple[np.ndarray, np.ndarray]] = []
        self._strongest: Burst | None = None
        self._long: list[Carrier] = []
        self._was_cut, self._longest_keyed_s = False, 0.0
        self._clipped, self._edge_s = False, timing.EDGE_UNCERTAINTY_S
        pauses_s = [
            x.min_pause_s for x in limits if isinstance(x, kinds.TimingLimit) and x.min_pause_s
        ]
        self._pause_s = min([DEFAULT_MIN_GAP_S, *pauses_s])
        self._cut_finely = self._pause_s < DEFAULT_MIN_GAP_S or any(
            isinstance(x, kinds.TimingLimit) and not x.retries for x in limits
        )

    @property
    def on_air(self) -> list[Interval]:
        return merged(interval for intervals in self._on.values() for interval in intervals)

    def add(self, emission: Emission) -> None:
        """Judges one of the device's bursts against each limit, and notes its on-time."""
        burst = emission.burst
        for limit in self.limits:
            for item in self._of_burst(limit, emission):
                worst = self._worst[limit]
                worst[item.name] = worst_of([worst.get(item.name, item), item])
        sharp = burst.snr_20khz_db >= _SHARP_EDGES_SNR_DB
        on, keying = [(burst.start_s, burst.stop_s)], False
        if self._cut_finely and sharp:
            on, keying = emission.on_air(self._pause_s)
        self._on[self._channel(emission.frequency_hz)] += on
        self._was_cut |= len(on) > 1
        self._longest_keyed_s = max(self._longest_keyed_s, burst.duration_s * keying)
        self._clipped |= burst.clipped
        self._edge_s = self._edge_s if sharp else 1e-3
        if self._strongest is None or burst.power_db > self._strongest.power_db:
            self._strongest = burst
        if any(isinstance(x, kinds.PowerLimit) and x.averaging == "100ms" for x in self.limits):
            self._voltages.append(emission.voltage_seconds())

    def add_other(self, burst: Burst, companion: bool) -> None:
        """Of another emitter. In the band and about as strong, it may be the device's as well."""
        top = self._strongest
        if (
            top
            and burst.power_db > top.power_db - _SIMILAR_LEVEL_DB
            and self._in_band(burst.peak_frequency_hz)
        ):
            own = self._on[self._channel(top.peak_frequency_hz)] if companion else self._perhaps_on
            own.append((burst.start_s, burst.stop_s))

    def add_long_signals(self) -> None:
        """A transmitter that stays on for over 10 s is listed as a carrier, but still sends."""
        analysis, top = self.analysis, self._strongest
        threshold_db = analysis.noise_floor_20khz_db + _STRONG_CARRIER_DB
        for carrier in analysis.carriers:
            if carrier.power_db <= threshold_db or carrier.duration_s >= analysis.duration_s - 0.5:
                continue
            if self._in_band(carrier.frequency_hz):
                interval = (carrier.start_s, carrier.start_s + carrier.duration_s)
                self._on[self._channel(carrier.frequency_hz)].append(interval)
            if self._in_band(carrier.frequency_hz) or (
                top and carrier.power_db > top.power_db - 10
            ):
                self._long.append(carrier)

    @property
    def duty_db(self) -> float | None:
        """Duty-cycle correction: the worst 100 ms mean over the strongest in-burst mean."""
        if not (self._voltages and self._strongest):
            return None
        level_db = self.context.reader.scale.level_db(self._worst_100_ms()[0])
        return min(level_db - self._strongest.power_db, 0)

    def missed(self, limit: Limit) -> str:
        """Why this limit cannot pass, in any recording: a signal here was not measured for it."""
        timed = isinstance(limit, kinds.TimingLimit | kinds.HourlyLimit | kinds.NotPeriodic)
        missed = [
            carrier for carrier in self._long if not (timed and self._in_band(carrier.frequency_hz))
        ]
        return _TOO_LONG.format(missed[0].start_s) if missed else ""

    def _timing(self, limit: kinds.TimingLimit, on: list[Interval]) -> Iterator[CheckItem]:
        longest, *others = timing.timing_items(limit, on, self.recorded, self._edge_s)
        if self._was_cut and limit.min_pause_s and limit.min_pause_s < DEFAULT_MIN_GAP_S:
            note = f"Gaps of {format_seconds(limit.min_pause_s)} inside a burst count as pauses."
            longest = replace(longest, note=f"{longest.note} {note}")
            if longest.verdict == "pass" and self._longest_keyed_s > limit.max_on_s:
                longest = made_inconclusive(
                    longest, _KEYING.format(format_seconds(self._longest_keyed_s))
                )
        unseen = self._edge_s > timing.EDGE_UNCERTAINTY_S and self._pause_s < DEFAULT_MIN_GAP_S
        for item in (longest, *others):
            yield (
                made_inconclusive(item, _UNSEEN_PAUSES)
                if unseen and item.verdict == "fail"
                else item
            )

    def items(self, limit: Limit, source: IqSource) -> Iterator[CheckItem]:
        """This limit's items, once all bursts are added."""
        on = self.on_air
        if isinstance(limit, kinds.TimingLimit) and on:
            yield from self._timing(limit, on)
        elif isinstance(limit, kinds.NotPeriodic) and on:
            yield timing.periodic_item(on, self.recorded)
        elif isinstance(limit, kinds.HourlyLimit) and on:
            yield worst_of(self._hourly(limit, source.info.triggered))
        elif isinstance(limit, kinds.PowerLimit) and limit.averaging == "100ms" and self._voltages:
            yield self._averaged(limit)
        else:
            yield from self._worst[limit].values()

    def _of_burst(self, limit: Limit, emission: Emission) -> Iterable[CheckItem]:
        match limit:
            case kinds.BandLimit():
                return band.band_edge_items(limit, emission, self.context)
            case kinds.BandwidthLimit():
                return band.bandwidth_items(limit, emission, self.context)
            case kinds.FrequencyError():
                return band.frequency_error_items(limit, emission, self.context)
            case kinds.PowerLimit(averaging="burst" | "peak"):
                return power.power_items(limit, emission, self.context)
            case kinds.AdjacentChannel():
                return power.adjacent_channel_items(limit, emission, self.context)
        return ()

    def _channel(self, frequency_hz: float | None) -> tuple[float, float] | None:
        known = frequency_hz and self.context.rule.channels
        return self.context.channel_hz(frequency_hz) if frequency_hz and known else None

    def _in_band(self, hz: float | None) -> bool:
        bands = [x.band_hz for x in self.limits if isinstance(x, kinds.BandLimit) and x.band_hz]
        return hz is None or all(low <= hz <= high for low, high in bands)

    def _hourly(self, limit: kinds.HourlyLimit, triggered: bool) -> Iterator[CheckItem]:
        groups = dict(self._on) if limit.per == "channel" else {None: self.on_air}
        # Without a whole hour the items have no margin, and then the first one stands.
        for channel_hz, intervals in sorted(
            groups.items(), key=lambda g: -sum(b - a for a, b in g[1])
        ):
            # Off-time too short to be a pause is part of the transmission.
            padded = merged((start, stop + self._pause_s) for start, stop in intervals)
            on = [(start, stop - self._pause_s) for start, stop in padded]
            on = on if channel_hz or limit.per == "device" else []
            where = f"On {sum(channel_hz) / 2e6:g} MHz." if channel_hz else ""
            judge = partial(
                timing.hourly_item,
                limit,
                recorded=self.recorded,
                edge_s=self._edge_s,
                triggered=triggered,
                where=where,
            )
            item = judge(on=on)
            if (
                item.verdict == "pass"
                and judge(on=merged([*on, *self._perhaps_on])).verdict == "fail"
            ):
                item = made_inconclusive(item, _WITH_OTHERS)
            yield item

    def _worst_100_ms(self) -> tuple[float, float]:
        """The highest (mean voltage over 100 ms)², relative to full scale, and its start in s.

        A field strength is averaged as a voltage, so 10% duty takes off 20 dB.
        """
        times_s = np.concatenate([times for times, _ in self._voltages])
        rises = np.concatenate([np.diff(running, prepend=0) for _, running in self._voltages])
        order = np.argsort(times_s, kind="stable")
        most, at_s = timing.max_in_window(times_s[order], np.cumsum(rises[order]), _AVERAGING_S)
        return (most / _AVERAGING_S) ** 2, at_s

    def _averaged(self, limit: kinds.PowerLimit) -> CheckItem:
        averaged, at_s = self._worst_100_ms()
        frequency_hz = self._strongest.peak_frequency_hz if self._strongest else None
        where = f"From {at_s:.3f} s."
        return power.power_item(limit, self.context, averaged, frequency_hz, self._clipped, where)
