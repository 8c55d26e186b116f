"""Which emitter of a recording is the device, and which of its bursts are replayed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

from burstbench.capture.formats.raw_file import STDIN
from burstbench.capture.passband import usable_share
from burstbench.capture.recordings import PathLike, as_source
from burstbench.capture.scan import Found, scan
from burstbench.capture.source import Source
from burstbench.configs.device import Device, names_device
from burstbench.dsp.detect.rows import grid_for
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.analysis.analysis import Analysis, analyze
from burstbench.evaluation.analysis.bursts import Burst
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.analysis.emitters import Emitter, named
from burstbench.evaluation.analysis.replayable import (
    LEAST_SNR_DB,
    replayable_numbers,
    with_overlapping,
    worth_replaying,
)
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.built import from_named
from burstbench.replay.interferer.interferer import BUILT_IN, Align, Interferer, built_in, cut_out
from burstbench.replay.speech import SAMPLE_S
from burstbench.units import counted

InterfererLike = Interferer | Device | Source | PathLike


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
    """The number of the one that was replayed. None for a device file, or for chosen bursts."""
    transmissions: int | None = None
    """How many of the emitter's the recording holds."""
    transmission_s: float | None = None
    """The time on the air in one transmission. Over `on_time_s` if only its start was replayed."""
    transmission_range_s: tuple[float, float] | None = None
    """The least and the most of that among the whole ones, if they differ."""
    cut_off: bool = False
    """No whole transmission was recorded, so the device may do more harm."""
    period_s: float | None = None
    """From one transmission to the next, if a device file or a long enough recording says."""


@dataclass(frozen=True)
class Choice:
    """The bursts that stand for the device. `emitter` is None if they are not all one's."""

    emitter: Emitter | None
    burst_numbers: tuple[int, ...]
    others: tuple[Emitter, ...]
    """The emitters that have no burst among them."""
    warnings: tuple[str, ...]
    """Says what was chosen and names the others, if there are any."""


def choose(
    analysis: Analysis, bursts: Sequence[int] | None = None, emitter: int | None = None
) -> Choice:
    """The numbered bursts, or all those of an emitter: the main one unless another is named."""
    if bursts is not None and len(bursts):
        if emitter is not None:
            raise InputError("Give either --emitter or --bursts, not both.")
        numbers = checked_numbers(bursts, analysis)
        used = {analysis.bursts[number - 1].emitter for number in numbers}
        others = tuple(other for other in analysis.emitters if other.number not in used)
        own = analysis.emitters[min(used) - 1] if len(used) == 1 else None
        mixed = f"These bursts seem to be from {len(used)} emitters, and are taken as one device's."
        return Choice(own, tuple(numbers), others, () if own else (mixed,))
    if emitter is None and not analysis.emitters:
        return Choice(None, (), (), ())
    number = 1 if emitter is None else emitter
    if not (isinstance(number, Integral) and 1 <= number <= len(analysis.emitters)):
        raise InputError(
            f"{analysis.path} has {counted(len(analysis.emitters), 'emitter')}, numbered from 1. "
            "Take the number for --emitter from analyze."
        )
    chosen = analysis.emitters[number - 1]
    others = tuple(other for other in analysis.emitters if other is not chosen)
    said = f"This is for {chosen.label}. Left out: {named(others)}. --emitter picks another."
    return Choice(chosen, chosen.burst_numbers, others, (said,) if others else ())


def describe(interferer: Interferer, align: Align, duty: float) -> Replayed:
    low_hz, high_hz = interferer.signal.occupied_band_hz()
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
    """`deviation_hz` is for the built-in FM tone."""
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
    interferer = interferer_from(source, analysis, bursts, emitter=emitter)
    about_bursts = (text for text in analysis.warnings if text not in analysis.duty_warnings)
    return replace(interferer, warnings=(*about_bursts, *interferer.warnings))


def refuse_choice(why: str, bursts: Sequence[int] | None, emitter: int | None) -> None:
    if emitter is not None or (bursts is not None and len(bursts)):
        raise InputError(f"{why}. Leave out {'--bursts' if emitter is None else '--emitter'}.")


def replayable(given: Source | PathLike) -> Source:
    source = as_source(given)
    if source.info.name == STDIN:
        raise InputError(
            "This reads its recording twice, so it cannot use a pipe. Save it to a file."
        )
    return source


def interferer_from(
    source: Source,
    analysis: Analysis,
    numbers: Sequence[int] | None = None,
    *,
    emitter: int | None = None,
) -> Interferer:
    """`numbers` count the analysis's bursts from 1, and `emitter` its emitters."""
    choice = choose(require_bursts(analysis), numbers, emitter)
    warnings = list(choice.warnings)
    if choice.emitter and (numbers is None or not len(numbers)):
        numbers = worth_replaying(choice.emitter, analysis.bursts)
        if len(numbers) < len(choice.burst_numbers):
            warnings.append(
                f"{len(numbers)} of the emitter's {len(choice.burst_numbers)} bursts were "
                "replayed. Unless --bursts says otherwise, they are the whole, clear ones that "
                f"lie within {SAMPLE_S} s with its strongest."
            )
    else:
        numbers = replayable_numbers(choice.burst_numbers, analysis)
    chosen = [analysis.bursts[number - 1] for number in numbers]
    band_hz = min(b.low_offset_hz for b in chosen), max(b.high_offset_hz for b in chosen)
    span_s = max(burst.stop_s for burst in chosen) - chosen[0].start_s
    loop_s = max(min(analysis.duration_s, SAMPLE_S), span_s)
    grid = grid_for(analysis.sample_rate_hz)
    interferer = cut_out(
        analysis.path,
        (found for _, found in find_again(source, analysis, chosen)),
        grid,
        band_hz,
        loop_s,
        usable_share(source.info),
    )

    if any(burst.truncated for burst in chosen):
        warnings.append("A replayed burst is cut off, so a whole one may do more harm to speech.")
    if min(burst.snr_20khz_db for burst in chosen) < LEAST_SNR_DB:
        warnings.append(
            "A replayed burst is barely above the recording's noise. Record from closer."
        )
    cut = (burst.truncated for burst in chosen)
    return replace(
        interferer,
        pieces=tuple(replace(p, truncated=c) for p, c in zip(interferer.pieces, cut, strict=True)),
        burst_numbers=tuple(numbers),
        background=with_overlapping(interferer, analysis, chosen),
        bandwidth_known=any(burst.occupied_bandwidth_hz for burst in chosen),
        warnings=tuple(warnings),
        emitter=choice.emitter.number if choice.emitter else None,
        emitter_label=choice.emitter.label if choice.emitter else None,
        setup=analysis.setup,
        started=analysis.started,
        keyed_carrier=bool(choice.emitter and choice.emitter.modulation == "ask"),
        other_emitters=tuple(other.label for other in choice.others),
    )


def require_bursts(analysis: Analysis) -> Analysis:
    if analysis.bursts:
        return analysis
    remedy = "Check the frequency, the gain and that the device was sending."
    if any(carrier.kind != "dc" for carrier in analysis.carriers):
        remedy += " An unkeyed signal that fills the file is a carrier: record some silence too."
    said = " ".join((*analysis.input_warnings, remedy))
    raise InputError(f"No bursts were found in {analysis.path}. {said}")


def checked_numbers(numbers: Sequence[int], analysis: Analysis) -> list[int]:
    if not all(isinstance(n, Integral) and 1 <= n <= len(analysis.bursts) for n in numbers):
        raise InputError(
            f"{analysis.path} has {counted(len(analysis.bursts), 'burst')}, numbered from 1. "
            "Take the numbers for --bursts from analyze."
        )
    return sorted({int(number) for number in numbers})


def find_again(
    source: Source, analysis: Analysis, chosen: Sequence[Burst]
) -> Iterator[tuple[Burst, Found]]:
    """A second scan meets the same bursts, and spares the first from keeping any samples."""
    wanted = {burst.identity: burst for burst in chosen}
    for event in scan(source, lambda warning: None, analysis.settings.min_gap_s):
        if isinstance(event, Found):
            start_s = round((event.origin + event.measured.span.start) / analysis.sample_rate_hz, 6)
            if (key := (start_s, round(event.measured.peak_offset_hz))) in wanted:
                yield wanted.pop(key), event
                if not wanted:
                    return
    raise InputError(
        f"{analysis.path} changed while it was being read. Try again once it is complete."
    )
