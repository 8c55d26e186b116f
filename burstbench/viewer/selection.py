"""The selection's spectrum: its traces, the figures on it, the victim's filter and the mask."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.fine_spectrum import (
    Band,
    SpectrumFigures,
    around,
    figures_of,
    fitting_rbw,
    placed_on,
    share_note,
    shown_band_hz,
    trace_levels,
)
from burstbench.analysis.selection import checked_numbers, choose
from burstbench.capture.passband import usable_share
from burstbench.compliance.spectrum_mask import SpectrumMask, spectrum_mask
from burstbench.dsp.analyser import MOST_SAMPLES, Span, Traces, traces
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db
from burstbench.dsp.samples import Reader
from burstbench.errors import InputError
from burstbench.units import counted
from burstbench.viewer.session import Session

_NARROWEST_HZ = 5e3
_SLACK_S = 1e-5
_WIDEST_RBW_FOR_FIGURES_HZ = 3e3
_LEAST_RBWS_IN_BAND = 10
_MOST_NOISE_SHARE = 0.002  # The 99% band leaves 0.005 on either side.


@dataclass(frozen=True)
class Selection:
    """A time and a band of offsets, with the bursts or the emitter that it stands for, if any."""

    start_s: float
    stop_s: float
    low_hz: float
    high_hz: float
    bursts: tuple[int, ...] = ()
    emitter: int | None = None


@dataclass(frozen=True, eq=False)
class SelectionSpectrum:
    """Levels are in the session's unit, in the noise bandwidth `rbw_hz`, and hold the noise."""

    of: str
    rbw_hz: float
    center_frequency_hz: float | None
    band_hz: Band
    offsets_hz: np.ndarray
    mean_db: np.ndarray
    max_hold_db: np.ndarray
    figures: SpectrumFigures
    mask: SpectrumMask | None
    notes: tuple[str, ...]


def inside(session: Session, given: Selection) -> Selection:
    """The part that lies in the recording, widened to the narrowest band that is filtered."""
    half_hz = session.info.sample_rate_hz / 2
    start_s, stop_s = max(given.start_s, session.start_s), min(given.stop_s, session.stop_s)
    low_hz, high_hz = max(given.low_hz, -half_hz), min(given.high_hz, half_hz)
    if not (start_s < stop_s and low_hz < high_hz):
        raise InputError("The selection is empty, or outside the recording. Select a part of it.")
    least_hz = max(_NARROWEST_HZ, half_hz / 500)
    low_hz, high_hz = around((low_hz + high_hz) / 2, max(high_hz - low_hz, least_hz))
    low_hz, high_hz = max(low_hz, -half_hz), min(high_hz, half_hz)
    return replace(given, start_s=start_s, stop_s=stop_s, low_hz=low_hz, high_hz=high_hz)


def bursts_in(session: Session, box: Selection) -> list[Burst]:
    """Those that it touches, the strongest first."""
    touched = [
        burst
        for burst in session.bursts
        if burst.start_s < box.stop_s
        and burst.stop_s > box.start_s
        and burst.low_offset_hz <= box.high_hz
        and burst.high_offset_hz >= box.low_hz
    ]
    return sorted(touched, key=lambda burst: -burst.power_db)


def selection_spectrum(
    session: Session, given: Selection, rbw_hz: float | None = None
) -> SelectionSpectrum:
    """Of the selection's bursts if it holds them whole, and otherwise of its time.

    An RBW that it is too short for gives way to the nearest that fits, and a note says so.
    """
    box, rate_hz = inside(session, given), session.info.sample_rate_hz
    of, bursts, figures = _whole_bursts(session, box)
    centers_hz = {burst.center_frequency_hz for burst in bursts} or {
        tuned_hz for _, tuned_hz in session.tunings(box.start_s, box.stop_s)
    }
    if len(centers_hz) > 1:
        raise InputError("The radio was retuned within the selection. Select one side of that.")
    spans = [_span(session, b.start_s, b.stop_s) for b in bursts] or _recorded(session, box)
    rbw_hz, why = fitting_rbw(rbw_hz, rate_hz, max(stop - start for start, stop in spans))
    found = traces(_reader(session), spans, rate_hz, rbw_hz, bool(bursts))
    if figures is None:
        found = _with_bursts_held(session, box, found)
        figures = _measured(session, box, found)
    mask, about_mask = _mask(session, bursts, found)
    band_hz = (-rate_hz / 2, rate_hz / 2)
    if not mask:
        band_hz = shown_band_hz((box.low_hz, box.high_hz), rate_hz, 5 * REFERENCE_BANDWIDTH_HZ)
    notes = (why, *figures.notes, share_note(found.share), about_mask)
    return SelectionSpectrum(
        of,
        rbw_hz,
        next(iter(centers_hz), None),
        band_hz,
        *trace_levels(found, band_hz, session.scale.offset_db),
        placed_on(figures, found, bursts),
        mask,
        tuple(filter(None, notes)),
    )


def noise_in(session: Session, width_hz: float) -> float | None:
    """The noise floor's power in this width, relative to full scale. None during the scan."""
    if not session.analysis:
        return None
    floor_db = session.analysis.noise_floor_20khz_db - session.scale.offset_db
    return from_db(floor_db) * width_hz / REFERENCE_BANDWIDTH_HZ


def _whole_bursts(
    session: Session, box: Selection
) -> tuple[str, list[Burst], SpectrumFigures | None]:
    """What the spectrum is of, in words; and the bursts with their figures, if it is of those."""
    analysis = session.analysis
    numbers: Sequence[int] = ()
    if analysis and box.bursts:
        numbers = checked_numbers(box.bursts, analysis)
    elif analysis and box.emitter:
        numbers = choose(analysis, emitter=box.emitter).burst_numbers
    bursts = [analysis.bursts[number - 1] for number in numbers] if analysis else []
    first_s, last_s = box.start_s - _SLACK_S, box.stop_s + _SLACK_S
    whole = all(first_s <= burst.start_s and burst.stop_s <= last_s for burst in bursts)
    if not (analysis and bursts and whole) or len({burst.emitter for burst in bursts}) > 1:
        return "the selected time", [], None
    emitter = analysis.emitters[bursts[0].emitter - 1]
    bursts = [burst for burst in bursts if not burst.leakage] or bursts
    if tuple(numbers) == emitter.burst_numbers:
        return f"emitter {emitter.number}", bursts, figures_of(bursts, emitter)
    of = f"{counted(len(numbers), 'burst')} of emitter {emitter.number}"
    return f"burst {numbers[0]}" if len(numbers) == 1 else of, bursts, figures_of(bursts)


def _reader(session: Session) -> Reader:
    rate_hz = session.info.sample_rate_hz
    return lambda start, stop: session.read(start / rate_hz, stop / rate_hz)


def _span(session: Session, start_s: float, stop_s: float) -> Span:
    return session.index(start_s), session.index(stop_s)


def _recorded(session: Session, box: Selection) -> list[Span]:
    gaps = session.gaps(box.start_s, box.stop_s)
    edges_s = [box.start_s, *(edge_s for gap in gaps for edge_s in gap), box.stop_s]
    spans = [_span(session, *part) for part in zip(edges_s[::2], edges_s[1::2], strict=True)]
    if not any(start < stop for start, stop in spans):
        raise InputError("The recording has no samples here. Select another time.")
    return spans


def _with_bursts_held(session: Session, box: Selection, found: Traces) -> Traces:
    """Pieces of a long time would miss its bursts, so those are added to the max hold."""
    spans = [
        _span(session, burst.start_s, burst.stop_s)
        for burst in (bursts_in(session, box) if found.share < 1 else ())
        if box.start_s <= burst.start_s and burst.stop_s <= box.stop_s
    ]
    if not spans:
        return found
    rate_hz = session.info.sample_rate_hz
    held = traces(_reader(session), spans, rate_hz, found.rbw_hz, True, MOST_SAMPLES // 2)
    return replace(found, max_hold=np.maximum(found.max_hold, held.max_hold))


def _measured(session: Session, box: Selection, found: Traces) -> SpectrumFigures:
    """From the mean in the selected band. Nothing takes the noise off, so less is given."""
    if found.share < 1:
        return SpectrumFigures(notes=("For the figures, select bursts or a shorter time.",))
    if found.rbw_hz > _WIDEST_RBW_FOR_FIGURES_HZ:
        return SpectrumFigures(notes=("The figures need an RBW of 3 kHz or less.",))
    selected = (box.low_hz <= found.offsets_hz) & (found.offsets_hz <= box.high_hz)
    spectrum = replace(found, mean=found.mean * selected).spectrum
    if spectrum.total <= 0:
        return SpectrumFigures(notes=("The samples are all zero here.",))
    power, peak_hz = spectrum.strongest(REFERENCE_BANDWIDTH_HZ)
    said = "The figures are of the selected time and band alone, with the noise."
    figures = SpectrumFigures(
        session.scale.level_db(power), around(peak_hz, REFERENCE_BANDWIDTH_HZ)
    )
    low_hz, high_hz = spectrum.occupied_band_hz()
    noise = noise_in(session, box.high_hz - box.low_hz - (high_hz - low_hz) / 2)
    why = None
    if noise is None:
        why = "the noise floor is not known until the scan ends"
    elif noise > _MOST_NOISE_SHARE * spectrum.total:
        why = "the noise would widen it"
    elif high_hz - low_hz < _LEAST_RBWS_IN_BAND * found.rbw_hz:
        why = "the RBW would widen it"
    if why:
        return replace(figures, notes=(said, f"No 99% band is given, since {why}."))
    width_hz = round(high_hz - low_hz, 0)
    return replace(
        figures, occupied_bandwidth_hz=width_hz, occupied_hz=(low_hz, high_hz), notes=(said,)
    )


def _mask(
    session: Session, bursts: Sequence[Burst], found: Traces
) -> tuple[SpectrumMask | None, str]:
    if not session.rule:
        return None, ""
    if not (session.analysis and bursts):
        return None, "The rule's mask is for a device's whole bursts. Select some to see it."
    if len({burst.distance_m for burst in bursts}) > 1:
        return None, "The rule's mask is not drawn: the distance changes. Select fewer bursts."
    top = max(bursts, key=lambda burst: burst.power_db)
    usable_hz = usable_share(session.info) * session.info.sample_rate_hz / 2
    made = spectrum_mask(
        session.rule, session.check_settings, session.analysis, top, found.spectrum, usable_hz
    )
    return (None, made) if isinstance(made, str) else (made, made.note)
