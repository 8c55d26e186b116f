"""From a recording, a device file or a test signal's name to the interferer that is replayed."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from burstbench.analysis.analysis import Analysis, analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.bursts import WEAK_SNR_DB, Burst
from burstbench.analysis.selection import (
    BurstSelection,
    choose,
    find_again,
    refuse_choice,
    replayable,
    require_bursts,
)
from burstbench.capture.passband import usable_share
from burstbench.capture.recordings import PathLike
from burstbench.capture.scan import Detection
from burstbench.capture.source import IqSource
from burstbench.configs.device import Device, names_device
from burstbench.dsp.detect.spectrogram import grid_for
from burstbench.dsp.levels import to_db
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer import typical_transmission
from burstbench.replay.interferer.built import from_named
from burstbench.replay.interferer.chosen_bursts import replayable_numbers, with_overlapping
from burstbench.replay.interferer.interferer import (
    BUILT_IN,
    Align,
    Interferer,
    TransmissionPattern,
    built_in,
    cut_out,
)
from burstbench.replay.interferer.schedule import frames_in_a_sample
from burstbench.replay.speech import SAMPLE_S
from burstbench.units import format_seconds

InterfererLike = Interferer | Device | IqSource | PathLike
Finder = Callable[[IqSource, Analysis, Sequence[Burst]], Iterable[tuple[Burst, Detection]]]

# A view finds the warnings that change a headline figure by these endings.
CUT_OFF = "A whole one may do more harm to speech. Record a second before and after it."
WEAK = "barely above the recording's noise. Record from closer."
SPLIT = "If they are one press or report, it does more harm to speech: raise --transmission-gap."
_SHORT_PAUSE_S = 1.5  # Some sensors leave this long between the frames of one report.


@dataclass(frozen=True)
class Replayed:
    """What was replayed, for the record. Offsets are from the recording's centre."""

    name: str
    bursts: tuple[int, ...]
    on_time_s: float
    total_over_20khz_db: float
    anchor_offset_hz: float
    occupied_bandwidth_hz: float | None
    """Of the bursts as they are replayed, with any clipping products."""
    duty_cycle: float
    emitter: int | None = None
    """Its number in the recording. None for a test signal, or for bursts of several emitters."""
    emitter_label: str | None = None
    other_emitters: tuple[str, ...] = ()
    """The labels of those that were left out."""
    setup: dict[str, str] = field(default_factory=dict)
    started: str | None = None
    """What the recording says about how and when it was made."""
    transmission: int | None = None
    """The number of the one that was replayed. None for a device file, chosen bursts or several."""
    transmissions: int | None = None
    """How many of the emitter's the recording holds."""
    transmission_s: float | None = None
    """The time on the air in one transmission. Over `on_time_s` if only its start was replayed,
    and under it if several were."""
    transmission_range_s: tuple[float, float] | None = None
    """The least and the most of that among the whole ones, if they differ."""
    cut_off: bool = False
    """No whole transmission was recorded, so the device may do more harm."""
    period_s: float | None = None
    """From one transmission to the next, if a device file or a long enough recording says."""


def describe(interferer: Interferer, align: Align, duty: float) -> Replayed:
    """The summary of an interferer that goes into a result."""
    low_hz, high_hz = interferer.signal.occupied_band_hz()
    sending = interferer.sending
    return Replayed(
        interferer.name,
        interferer.burst_numbers,
        round(sum(piece.duration_s for piece in interferer.pieces), 6),
        round(to_db(interferer.signal.total / interferer.power_20khz), 2),
        round(interferer.anchor_hz(align), 0),
        round(high_hz - low_hz, 0) if interferer.bandwidth_known else None,
        round(duty, 6),
        interferer.emitter,
        interferer.emitter_label,
        interferer.other_emitters,
        interferer.setup,
        interferer.started,
        transmission=sending.number,
        transmissions=sending.count,
        transmission_s=round(sum(length_s for _, length_s in sending.frames), 6) or None,
        transmission_range_s=sending.on_time_range_s,
        cut_off=sending.cut_off,
        period_s=sending.period_s,
    )


def as_interferer(
    given: InterfererLike,
    deviation_hz: float,
    bursts: Sequence[int] | None = None,
    settings: AnalysisSettings | None = None,
    progress: Progress = no_progress,
    *,
    emitter: int | None = None,
) -> Interferer:
    """The interferer for a recording, a device or a test signal's name.

    `deviation_hz` is for the built-in FM tone.
    """
    if isinstance(given, Interferer):
        return given
    if isinstance(given, str) and given.lower() in BUILT_IN:
        refuse_choice(f"The built-in {given} has no bursts", bursts, emitter)
        return built_in(given.lower(), deviation_hz)
    if isinstance(given, Device) or (isinstance(given, str | os.PathLike) and names_device(given)):
        refuse_choice("A device file is one emitter, and has no bursts to choose", bursts, emitter)
        return from_named(given)
    source = replayable(given)
    analysis = analyze(source, settings, progress=progress)
    warnings = burst_warnings(analysis)
    return interferer_from(source, analysis, bursts, emitter=emitter, warnings=warnings)


def burst_warnings(analysis: Analysis) -> list[str]:
    """Those of an analysis that bear on a replay."""
    return [text for text in analysis.warnings if text not in analysis.duty_warnings]


def interferer_from(
    source: IqSource,
    analysis: Analysis,
    numbers: Sequence[int] | None = None,
    *,
    emitter: int | None = None,
    warnings: Sequence[str] = (),
    find: Finder = find_again,
) -> Interferer:
    """One whole, typical transmission of an emitter, or else the bursts with these `numbers`.

    `numbers` count the analysis's bursts from 1, and `emitter` its emitters. `warnings` go before
    the interferer's own. `find` gives the chosen bursts' samples, by default with a second scan.
    """
    choice = choose(require_bursts(analysis), numbers, emitter)
    asked = typical_transmission.group_bursts(analysis, choice.burst_numbers)
    sent = (
        typical_transmission.group_bursts(analysis, choice.emitter.burst_numbers)
        if choice.emitter
        else None
    )
    one, range_s = typical_transmission.typical(asked)
    sending = TransmissionPattern(
        frames=one.frames,
        count=len(sent) if sent else None,
        on_time_range_s=range_s,
        period_s=typical_transmission.period_s(analysis, sent) if sent else None,
    )
    warnings = [*warnings, *choice.warnings]
    cut = partial(_cut_out, find, source, analysis, choice)
    if numbers is not None and len(numbers):
        numbers = replayable_numbers(choice.burst_numbers, analysis)
        if cut_off := any(analysis.bursts[number - 1].truncated for number in numbers):
            warnings.append(f"A replayed burst is cut off. {CUT_OFF}")
        return cut(numbers, replace(sending, cut_off=cut_off), warnings)

    if why := why_not_whole(one, analysis):
        sending = replace(sending, cut_off=True)
        warnings.append(f"{why} {CUT_OFF}")
    numbers = list(one.bursts)[: frames_in_a_sample(one.frames)]
    about = replace(sending, number=one.number), [*warnings, *_perhaps_split(one, asked, analysis)]
    alone = cut(numbers, *about)
    if len(clear := typical_transmission.clear_bursts(one, numbers)) < len(numbers):
        alone = replace(alone, clear_bursts=cache(partial(cut, clear, *about)))
    if len(several := typical_transmission.busiest_window(one, asked)) == 1:
        return alone
    numbers = [number for other in several for number in other.bursts]
    return replace(alone, as_recorded=cache(partial(cut, numbers, sending, warnings)))


def why_not_whole(one: typical_transmission.RecordedTransmission, analysis: Analysis) -> str | None:
    """A sentence if the transmission is or may be cut off, and else None."""
    if one.truncated:
        return "The transmission is cut off."
    # A generated file is made to hold all of its transmission, however little lies around it.
    if one.near_edge and (analysis.gaps or not analysis.synthetic):
        return "The transmission may be cut off: it is close to the file's start, its end or a gap."
    return None


def _perhaps_split(
    one: typical_transmission.RecordedTransmission,
    sent: Sequence[typical_transmission.RecordedTransmission],
    analysis: Analysis,
) -> list[str]:
    pauses_s = (max(t.start_s - one.stop_s, one.start_s - t.stop_s) for t in sent if t is not one)
    pause_s = min(pauses_s, default=_SHORT_PAUSE_S)
    if not analysis.settings.transmission_gap_s <= pause_s < _SHORT_PAUSE_S:
        return []
    return [f"Another transmission is only {format_seconds(round(pause_s, 2))} away. {SPLIT}"]


def _cut_out(
    find: Finder,
    source: IqSource,
    analysis: Analysis,
    choice: BurstSelection,
    numbers: Sequence[int],
    sending: TransmissionPattern,
    warnings: Sequence[str],
) -> Interferer:
    chosen = [analysis.bursts[number - 1] for number in numbers]
    band_hz = min(b.low_offset_hz for b in chosen), max(b.high_offset_hz for b in chosen)
    span_s = max(burst.stop_s for burst in chosen) - chosen[0].start_s
    loop_s = max(min(analysis.duration_s, SAMPLE_S), span_s)
    grid = grid_for(analysis.sample_rate_hz)
    interferer = cut_out(
        analysis.path,
        (found for _, found in find(source, analysis, chosen)),
        grid,
        band_hz,
        loop_s,
        usable_share(source.info),
    )
    if min(burst.snr_20khz_db for burst in chosen) < WEAK_SNR_DB:
        warnings = [*warnings, f"A replayed burst is {WEAK}"]
    return replace(
        interferer,
        pieces=tuple(
            replace(piece, truncated=burst.truncated, transmission=burst.transmission)
            for piece, burst in zip(interferer.pieces, chosen, strict=True)
        ),
        sending=sending,
        burst_numbers=tuple(numbers),
        background=with_overlapping(interferer, analysis, chosen),
        bandwidth_known=any(burst.occupied_bandwidth_hz for burst in chosen),
        warnings=tuple(warnings),
        emitter=choice.emitter.number if choice.emitter else None,
        emitter_label=choice.emitter.label if choice.emitter else None,
        setup=analysis.setup,
        started=analysis.started,
        tuning_hz=chosen[0].center_frequency_hz,
        keyed_carrier=bool(choice.emitter and choice.emitter.modulation == "ask"),
        other_emitters=tuple(other.label for other in choice.others),
    )
