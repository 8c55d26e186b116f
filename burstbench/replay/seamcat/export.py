"""`export --to seamcat`: a mask as SEAMCAT's tab-separated text, and what to enter beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.files import refuse_to_overwrite, write_atomically
from burstbench.replay.interferer.built import SyntheticInterferer, widened_to_cover
from burstbench.replay.interferer.interferer import Align, Interferer
from burstbench.replay.model import ModelLink
from burstbench.replay.seamcat.emission_mask import REFERENCE_HZ, MaskStep, emission_mask
from burstbench.replay.seamcat.victim import RejectionPoint, SeamcatVictim, rejection, victim_of
from burstbench.result import Result
from burstbench.units import format_hz, require_between

BOUNDS = "are upper bounds, set by the recording's noise, spurs or image."
_DEFAULT_SPAN_HZ = 500e3
_RISER_HZ = 1.0


@dataclass(frozen=True, kw_only=True)
class SeamcatEmission:
    """A device's mask, and what to type into SEAMCAT's transmitter. None is not known."""

    input: str
    emitter: int | None
    frequency_hz: float | None
    """Of the mask's 0 Hz."""
    eirp_dbm: float | None
    """What 0 dBc stands for: the in-burst mean of the whole emission."""
    total_over_20khz_db: float
    """Add this to a power that is given for the strongest 20 kHz."""
    transmission_s: float
    """The time on the air in one transmission."""
    duty_cycle: float | None
    steps: tuple[MaskStep, ...]


@dataclass(frozen=True, kw_only=True)
class SeamcatResult(Result):
    """The file at `path` holds the device's `emission`, or else the victim's `rejection`."""

    path: str
    victim: SeamcatVictim
    emission: SeamcatEmission | None = None
    rejection: tuple[RejectionPoint, ...] = ()
    warnings: tuple[str, ...]


def check_path(path: Path) -> None:
    """Refuses a name that SEAMCAT would not load, or that is taken."""
    if path.suffix != ".txt":
        raise InputError(f"SEAMCAT loads text only from a name that ends in .txt. Rename {path}.")
    refuse_to_overwrite(path)


def export_rejection(link: ModelLink, path: Path) -> SeamcatResult:
    """Writes lines of offset in MHz and rejection in dB."""
    check_path(path)
    points = rejection(link.mode)
    result = SeamcatResult(
        path=str(path), victim=victim_of(link), rejection=points, warnings=link.warnings
    )
    lines = (f"{point.offset_hz / 1e6:.6f}\t{point.rejection_db:.2f}\n" for point in points)
    write_atomically(path, "".join(lines))
    return result


def export_emission(
    device: Interferer,
    link: ModelLink,
    path: Path,
    *,
    align: Align = "center",
    span_hz: float = _DEFAULT_SPAN_HZ,
) -> SeamcatResult:
    """Writes lines of offset in MHz, dBc and reference bandwidth in kHz."""
    check_path(path)
    require_between("--span", span_hz, 10e3, 10e6, "Hz")
    if device.steady:
        raise InputError(f"{device.name} is a test signal. Give a recording or a device file.")
    on_s, period_s = sum(length_s for _, length_s in device.frames), device.sending.period_s
    device = device.clear_bursts() if device.clear_bursts else device
    center_hz = device.anchor_hz(align)
    device = widened_to_cover(device, (center_hz - span_hz, center_hz + span_hz))
    steps = emission_mask(device, center_hz, span_hz)
    emission = SeamcatEmission(
        input=device.name,
        emitter=device.emitter,
        frequency_hz=round(device.tuning_hz + center_hz, 0) if device.tuning_hz else None,
        eirp_dbm=device.device.eirp_dbm if isinstance(device, SyntheticInterferer) else None,
        total_over_20khz_db=round(to_db(device.signal.total / device.power_20khz), 2),
        transmission_s=round(on_s, 6),
        duty_cycle=float(f"{on_s / period_s:.4g}") if period_s else None,
        steps=steps,
    )
    victim = victim_of(link)
    result = SeamcatResult(
        path=str(path),
        victim=victim,
        emission=emission,
        warnings=(*_doubts(device, steps, victim), *device.warnings, *link.warnings),
    )
    write_atomically(path, "".join(_lines(steps)))
    return result


def _lines(steps: Sequence[MaskStep]) -> Iterator[str]:
    """Two points a step: SEAMCAT joins points in dB, which would lose most of a spectral line.

    There is no heading, since it reads any line of text as a point at 0 MHz and 0 dB.
    """
    for step in steps:
        for hz in (step.low_hz, step.high_hz - _RISER_HZ * (step is not steps[-1])):
            yield f"{hz / 1e6:.6f}\t{step.level_dbc:.2f}\t{REFERENCE_HZ / 1e3:g}\n"


def _doubts(device: Interferer, steps: Sequence[MaskStep], victim: SeamcatVictim) -> Iterator[str]:
    bounded_hz = sum(step.high_hz - step.low_hz for step in steps if step.limited_by)
    if bounded_hz:
        yield (
            f"The levels in {format_hz(bounded_hz)} of it {BOUNDS} "
            "Record from closer, or export the device's twin."
        )
    if victim.reception_bandwidth_hz < REFERENCE_HZ:
        low_db = to_db(REFERENCE_HZ / victim.reception_bandwidth_hz)
        yield (
            "The victim's filter is narrower than the mask's steps, so a spectral line counts at "
            f"least {low_db:.1f} dB too low."
        )
    if isinstance(device, SyntheticInterferer) and (span_hz := device.device.checked_span_hz):
        # Those are the device's offsets from a victim, and a mask's run the other way.
        yield (
            f"This twin was checked against its recording only from {-span_hz[1] / 1e3:+g} to "
            f"{-span_hz[0] / 1e3:+g} kHz."
        )
