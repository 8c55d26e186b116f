"""Selects the device's bursts (--emitter, --bursts), and finds them again in the recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

from burstbench.analysis.analysis import Analysis
from burstbench.analysis.bursts import Burst
from burstbench.analysis.corrections import NO_DEVICE
from burstbench.analysis.emitters import Emitter, emitter_labels
from burstbench.capture.formats.raw_file import STDIN
from burstbench.capture.recordings import PathLike, as_source
from burstbench.capture.scan import Detection, scan
from burstbench.capture.source import IqSource
from burstbench.errors import InputError
from burstbench.units import counted


@dataclass(frozen=True)
class BurstSelection:
    """The bursts that stand for the device. `emitter` is None if they are not all one's."""

    emitter: Emitter | None
    burst_numbers: tuple[int, ...]
    others: tuple[Emitter, ...]
    """The emitters that have no burst among them."""
    warnings: tuple[str, ...]
    """Says what was chosen and names the others, if there are any."""


def choose(
    analysis: Analysis, bursts: Sequence[int] | None = None, emitter: int | None = None
) -> BurstSelection:
    """The numbered bursts, or all those of an emitter: the main one unless another is named."""
    if bursts is not None and len(bursts):
        if emitter is not None:
            raise InputError("Give either --emitter or --bursts, not both.")
        numbers = checked_numbers(bursts, analysis)
        used = {analysis.bursts[number - 1].emitter for number in numbers}
        others = tuple(other for other in analysis.emitters if other.number not in used)
        own = analysis.emitters[min(used) - 1] if len(used) == 1 else None
        mixed = f"These bursts seem to be from {len(used)} emitters, and are taken as one device's."
        return BurstSelection(own, tuple(numbers), others, () if own else (mixed,))
    if emitter is None and not analysis.emitters:
        return BurstSelection(None, (), (), ())
    number = 1 if emitter is None else emitter
    if not (isinstance(number, Integral) and 1 <= number <= len(analysis.emitters)):
        raise InputError(
            f"{analysis.path} has {counted(len(analysis.emitters), 'emitter')}, numbered from 1. "
            "Take the number for --emitter from analyze."
        )
    chosen = analysis.emitters[number - 1]
    if emitter is None and chosen.marked_as == "not-device":
        raise InputError(f"{analysis.path}: {NO_DEVICE}. Give --emitter or --no-corrections.")
    others = tuple(other for other in analysis.emitters if other is not chosen)
    said = (
        f"This is for {chosen.label}. Left out: {emitter_labels(others)}. --emitter picks another."
    )
    return BurstSelection(chosen, chosen.burst_numbers, others, (said,) if others else ())


def refuse_choice(why: str, bursts: Sequence[int] | None, emitter: int | None) -> None:
    """An InputError that starts with `why`, if bursts or an emitter were given."""
    if emitter is not None or (bursts is not None and len(bursts)):
        raise InputError(f"{why}. Leave out {'--bursts' if emitter is None else '--emitter'}.")


def replayable(given: IqSource | PathLike) -> IqSource:
    """The recording as a Source that can be read twice. A pipe is an InputError."""
    source = as_source(given)
    if source.info.name == STDIN:
        raise InputError(
            "This reads its recording twice, so it cannot use a pipe. Save it to a file."
        )
    return source


def require_bursts(analysis: Analysis) -> Analysis:
    """The analysis, or an InputError with a remedy if it has no bursts."""
    if analysis.bursts:
        return analysis
    remedy = "Check the frequency, the gain and that the device was sending."
    if any(carrier.kind != "dc" for carrier in analysis.carriers):
        remedy += " An unkeyed signal that fills the file is a carrier: record some silence too."
    said = " ".join((*analysis.input_warnings, remedy))
    raise InputError(f"No bursts were found in {analysis.path}. {said}")


def checked_numbers(numbers: Sequence[int], analysis: Analysis) -> list[int]:
    """Burst numbers, sorted and each once. One that does not exist is an InputError."""
    if not all(isinstance(n, Integral) and 1 <= n <= len(analysis.bursts) for n in numbers):
        raise InputError(
            f"{analysis.path} has {counted(len(analysis.bursts), 'burst')}, numbered from 1. "
            "Take the numbers for --bursts from analyze."
        )
    return sorted({int(number) for number in numbers})


def identity_of(found: Detection, sample_rate_hz: float) -> tuple[float, float]:
    """The `identity` of the Burst that this detection becomes."""
    start_s = round((found.origin + found.measured.span.start) / sample_rate_hz, 6)
    return start_s, round(found.measured.peak_offset_hz)


def find_again(
    source: IqSource, analysis: Analysis, chosen: Sequence[Burst]
) -> Iterator[tuple[Burst, Detection]]:
    """The chosen bursts with their detections, by a second scan: the first keeps no samples."""
    wanted = {burst.identity: burst for burst in chosen}
    for event in scan(source, lambda warning: None, analysis.settings.min_gap_s):
        if isinstance(event, Detection) and (
            burst := wanted.pop(identity_of(event, analysis.sample_rate_hz), None)
        ):
            yield burst, event
            if not wanted:
                return
    raise InputError(
        f"{analysis.path} changed while it was being read. Try again once it is complete."
    )
