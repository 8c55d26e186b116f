"""The Emitter record: one transmitter's power, frequency, bandwidth, duty cycle and repetition."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median, median_low
from typing import Literal

from burstbench.analysis import timing
from burstbench.analysis.bandwidth import BandwidthEstimate, SpectrumPools
from burstbench.analysis.bursts import Burst, absolute_hz
from burstbench.analysis.frames import FRAME_SHARE, frames_of, usual_length_s
from burstbench.analysis.main_emitter import EmitterKind, kind_of, mean_db, modulation_of
from burstbench.dsp.detect.modulation import Modulation
from burstbench.units import counted

MOST_NAMED = 4
_LEAKS = "its oscillator leaks between frames, which counts in the duty and not in the levels"
_SPACES = "a frame is several bursts: --min-gap decides whether its spaces count in the duty"

_ABOUT: dict[EmitterKind, str] = {
    "clicks": "clicks: short, wide impulses, as from ignition, a switch or the radio itself",
    "noise": "noise-like: wide, with neither FSK nor ASK",
    "spurs": "pulsed spurs: unkeyed lines that switch together, as from a display or a supply",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Emitter:
    """The bursts that seem to come from one transmitter. Identical devices count as one.

    Levels are in the recording's `level_unit`, less the noise, and are means over the time in
    which the emitter's bursts are on, leakage aside. A figure that the recording cannot give is
    None.

    Attributes:
        number: from 1, which is the main emitter.
        kind: "signal", or what looks like no device: "clicks", "noise" or pulsed "spurs".
        burst_numbers: its bursts in `Analysis.bursts`, from 1.
        center_frequency_hz: for FSK midway between the tones. None if the tuning is unknown.
        center_offset_hz: the same, from the recording's centre.
        modulation: "fsk", "ask" or "other". `fsk_deviation_hz` is half the tones' distance.
        power_db, power_20khz_db: in all, and in each burst's strongest 20 kHz.
        snr_20khz_db: the latter over the background there.
        on_power_db: inside the ASK pulses. `peak_power_db` is the highest of any burst.
        strongest_burst: the number of its strongest frame; lead pulses do not count.
        eirp_dbm: the highest of its frames, where the path is known.
        occupied_bandwidth_hz: holds 99% of the power of its pooled bursts.
        occupied_bandwidth_uncertainty_hz: one standard deviation.
        occupied_bandwidth_bounds_hz: where there is no value, the least and the most that it
            can be. The most is None if nothing bounds it. `notes` gives the reason.
        occupied_bandwidth_clipped: the value is from clipped bursts, and may be too wide.
        skirts_cut: its skirts run past the recording, and the value may be too low by its
            uncertainty.
        duty_cycle, worst_hour_duty_cycle: the share of the recorded time in which it is on.
        on_time_s, burst_s, longest_burst_s: its bursts' total, usual and longest length.
        shortest_pause_s: between two of its bursts.
        frames, transmissions: how many frames it sent, lead pulses aside, and in how many trains.
        frame_s: a frame's usual length, with the spaces in it.
        frame_period_s, transmission_period_s: the median time from one start to the next.
        clipped: whether any of its bursts is.
        beyond_passband: it reaches where the radio's filter rolls off, so it reads too low.
        may_be_same_as: the numbers of the emitters that may as well be the same device.
        doubtful_bursts: those of its own that may as well be another device's.
        marked_as: "device" or "not-device", if the user's corrections say so.
    """

    number: int
    kind: EmitterKind
    burst_numbers: tuple[int, ...]
    center_frequency_hz: float | None
    center_offset_hz: float
    modulation: Modulation
    fsk_deviation_hz: float | None
    power_db: float
    power_20khz_db: float
    snr_20khz_db: float
    on_power_db: float
    peak_power_db: float
    strongest_burst: int
    eirp_dbm: float | None
    occupied_bandwidth_hz: float | None
    occupied_bandwidth_uncertainty_hz: float | None
    occupied_bandwidth_bounds_hz: tuple[float, float | None] | None
    occupied_bandwidth_clipped: bool
    skirts_cut: bool
    duty_cycle: float | None
    worst_hour_duty_cycle: float | None
    on_time_s: float
    burst_s: float
    longest_burst_s: float
    shortest_pause_s: float | None
    frames: int
    transmissions: int
    frame_period_s: float | None
    transmission_period_s: float | None
    clipped: bool
    beyond_passband: bool
    notes: tuple[str, ...]
    may_be_same_as: tuple[int, ...] = ()
    doubtful_bursts: tuple[int, ...] = ()
    frame_s: float = 0.0
    marked_as: Literal["device", "not-device"] | None = None

    @property
    def label(self) -> str:
        """Such as "emitter 2 (3 FSK bursts at 433.95 MHz)"."""
        if self.kind != "signal":
            what = {"clicks": "click", "noise": "noise-like burst", "spurs": "spur pulse"}
            return f"emitter {self.number} ({counted(len(self.burst_numbers), what[self.kind])})"
        kind = "" if self.modulation == "other" else f"{self.modulation.upper()} "
        at_hz = self.center_frequency_hz
        place = f"{at_hz / 1e6:.3f} MHz" if at_hz else f"{self.center_offset_hz / 1e3:+.0f} kHz"
        bursts = counted(len(self.burst_numbers), f"{kind}burst")
        return f"emitter {self.number} ({bursts} at {place})"


def emitter_labels(emitters: Sequence[Emitter]) -> str:
    """The first few by their labels, for a sentence."""
    more = len(emitters) - MOST_NAMED
    labels = ", ".join(emitter.label for emitter in emitters[:MOST_NAMED])
    return f"{labels} and {more} more" if more > 0 else labels


def describe_emitters(
    bursts: Sequence[Burst],
    recorded: Sequence[timing.Interval],
    with_duty: bool,
    pools: SpectrumPools,
) -> tuple[Emitter, ...]:
    """One Emitter for each emitter number, the main one first.

    `bursts` are in order of start, and numbered by emitter and transmission.
    """
    groups: dict[int, dict[int, Burst]] = {}
    for number, burst in enumerate(bursts, 1):
        groups.setdefault(burst.emitter, {})[number] = burst
    return tuple(_describe(groups[number], recorded, with_duty, pools) for number in sorted(groups))


def _describe(
    numbered: dict[int, Burst],
    recorded: Sequence[timing.Interval],
    with_duty: bool,
    pools: SpectrumPools,
) -> Emitter:
    bursts = list(numbered.values())
    sent, frames = [burst for burst in bursts if not burst.leakage], frames_of(bursts)
    modulation, usual_s = modulation_of(sent), usual_length_s(sent)
    long = {
        n: b for n, b in numbered.items() if b.duration_s >= FRAME_SHARE * usual_s and not b.leakage
    }
    strongest = max(long, key=lambda number: long[number].power_20khz_db)
    typical = [b for b in long.values() if b.modulation == modulation] or list(long.values())
    offset_hz = float(round(_center_offset_hz(typical)))
    deviations_hz = [b.fsk_deviation_hz for b in typical if b.fsk_deviation_hz]
    on = timing.merged((burst.start_s, burst.stop_s) for burst in bursts)
    firsts_s = {burst.transmission: burst.start_s for burst in reversed(bursts)}
    steps_s = [
        b.start_s - a.start_s
        for a, b in pairwise(frames)
        if a.transmission == b.transmission and not a.truncated
    ]
    kind, width = kind_of(bursts), _bandwidth(typical, pools)
    clipped = all(burst.clipped for burst in typical) and "clipped: the true power is higher"
    leaks = len(sent) < len(bursts) and _LEAKS
    spaces = len(frames) < sum(bool(b.frame) for b in bursts) and _SPACES
    worst_hour = timing.worst_hour_duty(on, recorded) if with_duty else None
    # A click can pass for the pulses of ASK.
    keyed, power_db = [b for b in sent if b.keying_is_sure] or sent, mean_db(sent, "power_db")
    return Emitter(
        number=bursts[0].emitter,
        kind=kind,
        burst_numbers=tuple(numbered),
        center_frequency_hz=absolute_hz(bursts[0].center_frequency_hz, offset_hz),
        center_offset_hz=offset_hz,
        modulation=modulation,
        fsk_deviation_hz=median(deviations_hz) if modulation == "fsk" and deviations_hz else None,
        power_db=round(power_db, 2),
        power_20khz_db=round(mean_db(sent, "power_20khz_db"), 2),
        snr_20khz_db=round(mean_db(sent, "snr_20khz_db"), 1),
        on_power_db=round(max(mean_db(keyed, "on_power_db"), power_db), 2),
        peak_power_db=max(burst.peak_power_db for burst in bursts),
        strongest_burst=strongest,
        eirp_dbm=max((b.eirp_dbm for b in long.values() if b.eirp_dbm is not None), default=None),
        occupied_bandwidth_hz=width.value_hz,
        occupied_bandwidth_uncertainty_hz=width.uncertainty_hz,
        occupied_bandwidth_bounds_hz=width.bounds_hz,
        occupied_bandwidth_clipped=width.clipped,
        skirts_cut=width.skirts,
        duty_cycle=round(timing.total_s(on) / timing.total_s(recorded), 8) if with_duty else None,
        worst_hour_duty_cycle=worst_hour and round(worst_hour, 8),
        on_time_s=round(timing.total_s(on), 6),
        burst_s=usual_s,
        longest_burst_s=max(burst.duration_s for burst in bursts),
        shortest_pause_s=_rounded_s(timing.shortest_pause_s(on, recorded)),
        frames=len(frames),
        frame_s=usual_length_s(frames),
        transmissions=len(firsts_s),
        frame_period_s=_median_s(steps_s),
        transmission_period_s=_median_s([b - a for a, b in pairwise(sorted(firsts_s.values()))]),
        clipped=any(burst.clipped for burst in bursts),
        beyond_passband=kind == "signal"
        and 2 * sum(b.beyond_passband for b in typical) > len(typical),
        notes=tuple(
            note for note in (_ABOUT.get(kind), clipped, leaks, spaces, width.reason) if note
        ),
    )


def _center_offset_hz(frames: Sequence[Burst]) -> float:
    """The median, unless that falls between two channels, where nothing was sent."""
    middles_hz = [burst.middle_offset_hz for burst in frames]
    middle_hz = median(middles_hz)
    sent_there = any(b.low_offset_hz <= middle_hz <= b.high_offset_hz for b in frames)
    return middle_hz if sent_there else median_low(middles_hz)


def _bandwidth(frames: Sequence[Burst], pools: SpectrumPools) -> BandwidthEstimate:
    """The median of its frames' own, if most have one. Otherwise that of their spectra pooled."""
    clean = [burst for burst in frames if not burst.clipped]
    known = [burst for burst in clean if burst.occupied_bandwidth_hz]
    if 2 * len(known) <= len(clean):
        pooled = pools.bandwidth([burst.identity for burst in frames])
        best = max(clean or frames, key=lambda burst: burst.snr_20khz_db)
        if pooled and (pooled.value_hz or not best.occupied_bandwidth_hz or best.clipped):
            return pooled
        if not best.occupied_bandwidth_hz:
            return BandwidthEstimate(
                bounds_hz=best.occupied_bandwidth_bounds_hz, reason=best.notes[0]
            )
        known = known or [best]
    return BandwidthEstimate(
        round(median(burst.occupied_bandwidth_hz or 0 for burst in known), 0),
        round(median(burst.occupied_bandwidth_uncertainty_hz or 0 for burst in known), 0),
        clipped=not clean,
        skirts=2 * sum(burst.skirts_cut for burst in known) > len(known),
    )


def _median_s(values_s: Sequence[float]) -> float | None:
    return _rounded_s(median(values_s)) if values_s else None


def _rounded_s(value_s: float | None) -> float | None:
    return None if value_s is None else round(value_s, 6)
