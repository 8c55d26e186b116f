"""The fine spectrum of some bursts: its RBW, its traces as levels, and the figures marked on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median, median_low

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.main_emitter import mean_db
from burstbench.capture.scan import Detection
from burstbench.dsp.analyser import WINDOW_TIMES_RBW, Traces, rbw_range_hz, traces
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.errors import InputError
from burstbench.units import format_hz, format_seconds

RBWS_HZ = tuple(digit * 10.0**power for power in range(1, 7) for digit in (1, 3))
USUAL_RBW_HZ = 1e3
_POINTS = 1200
_NEARLY_ALL = 0.99
_ALIKE_WIDTH_SHARE = 0.2
_NOT_PLACED = (
    "the 99% band is not drawn, since no burst alone has that width. Select one for its own"
)
_KEPT_BYTES = 16 * 2**20
_MOST_KEPT = 128
_KEPT_SAMPLES = 2**18
_NARROWEST_SHOWN_HZ = 200e3

Band = tuple[float, float]


@dataclass(frozen=True)
class SpectrumFigures:
    """The strongest 20 kHz and the 99% band. Bands are offsets, and None where not known."""

    power_20khz_db: float | None = None
    strongest_hz: Band | None = None
    occupied_bandwidth_hz: float | None = None
    occupied_hz: Band | None = None
    bounds_hz: tuple[float, float | None] | None = None
    notes: tuple[str, ...] = ()
    level_sign: str = ""
    width_sign: str = ""

    def strongest_text(self, unit: str) -> str:
        level_db = self.power_20khz_db
        return "Strongest 20 kHz: " + (
            "not given" if level_db is None else f"{self.level_sign}{level_db:.1f} {unit}"
        )

    @property
    def occupied_text(self) -> str:
        text = "not given"
        if self.occupied_bandwidth_hz:
            text = f"{self.width_sign}{self.occupied_bandwidth_hz / 1e3:.1f} kHz"
        elif self.bounds_hz:
            least, most = self.bounds_hz
            text = f"{least / 1e3:.1f} to {most / 1e3:.1f}" if most else f"over {least / 1e3:.1f}"
            text += " kHz wide"
        return f"99% band: {text}"


def figures_of(bursts: Sequence[Burst], emitter: Emitter | None = None) -> SpectrumFigures:
    """Those of `analyze`: the emitter's if these are all of its bursts, or else their own."""
    top = max(bursts, key=lambda burst: burst.power_20khz_db)
    known = [burst for burst in bursts if burst.occupied_bandwidth_hz]
    known = [burst for burst in known if not burst.clipped] or known
    one: Burst | Emitter = emitter or top
    level_db, width_hz, notes = one.power_20khz_db, one.occupied_bandwidth_hz, one.notes
    too_wide = emitter.occupied_bandwidth_clipped if emitter else any(b.clipped for b in known)
    too_narrow = (
        emitter.skirts_cut if emitter else 2 * sum(b.skirts_cut for b in known) > len(known)
    )
    if not emitter and len(bursts) > 1:
        level_db = round(mean_db(bursts, "power_20khz_db"), 2)
        width_hz = median(b.occupied_bandwidth_hz or 0 for b in known) if known else None
        notes = max(known, key=lambda burst: burst.power_20khz_db, default=top).notes
    occupied_hz = None
    if width_hz and known:
        # A pooled width has no edges, and a band of another width need not share its middle.
        middles_hz = [
            (b.low_offset_hz + b.high_offset_hz) / 2
            for b in known
            if abs((b.occupied_bandwidth_hz or 0) / width_hz - 1) <= _ALIKE_WIDTH_SHARE
        ]
        if middles_hz:
            occupied_hz = around(median_low(middles_hz), width_hz)
        else:
            notes = (*notes, _NOT_PLACED)
    return SpectrumFigures(
        level_db,
        around(top.peak_offset_hz, REFERENCE_BANDWIDTH_HZ),
        width_hz,
        occupied_hz,
        None if width_hz else one.occupied_bandwidth_bounds_hz,
        tuple(f"{note[0].upper()}{note[1:]}." for note in notes),
        "≥ " * any(burst.clipped for burst in bursts),
        "≤ " * too_wide + "≥ " * too_narrow,
    )


def placed_on(
    figures: SpectrumFigures, found: Traces, bursts: Sequence[Burst] = ()
) -> SpectrumFigures:
    """With the strongest 20 kHz where it holds its power, which need not be around its centroid.

    FSK bursts may each have it on another tone. It then goes where their mean has the most.
    """
    if not figures.strongest_hz:
        return figures
    band_hz = figures.strongest_hz
    if bursts:
        peaks_hz, half_hz = np.array([b.peak_offset_hz for b in bursts]), REFERENCE_BANDWIDTH_HZ / 2
        best = found.spectrum.within(peaks_hz - half_hz, peaks_hz + half_hz).argmax()
        band_hz = around(peaks_hz[best], REFERENCE_BANDWIDTH_HZ)
    shifts_hz = np.array(sorted(np.linspace(-0.5, 0.5, 101) * REFERENCE_BANDWIDTH_HZ, key=abs))
    lows_hz, highs_hz = (edge_hz + shifts_hz for edge_hz in band_hz)
    power = found.spectrum.within(lows_hz, highs_hz)
    at = np.argmax(power >= _NEARLY_ALL * power.max())
    return replace(figures, strongest_hz=(float(lows_hz[at]), float(highs_hz[at])))


def around(middle_hz: float, width_hz: float) -> Band:
    return middle_hz - width_hz / 2, middle_hz + width_hz / 2


def shown_band_hz(band_hz: Band, rate_hz: float, least_hz: float = _NARROWEST_SHOWN_HZ) -> Band:
    """The band with room for its skirts, inside the recording."""
    low_hz, high_hz = around(sum(band_hz) / 2, max(2 * (band_hz[1] - band_hz[0]), least_hz))
    return max(low_hz, -rate_hz / 2), min(high_hz, rate_hz / 2)


def fitting_rbw(asked_hz: float | None, rate_hz: float, samples: int) -> tuple[float, str]:
    """The RBW asked for, or the nearest that so many samples allow, and then a sentence on why."""
    finest_hz, widest_hz = rbw_range_hz(rate_hz, samples)
    wanted_hz = asked_hz or USUAL_RBW_HZ
    if finest_hz <= wanted_hz <= widest_hz:
        return wanted_hz, ""
    fitting = [hz for hz in RBWS_HZ if finest_hz <= hz <= widest_hz]
    if not fitting:
        raise InputError("This is too short for a spectrum. Select a longer time.")
    rbw_hz, needs_s = fitting[0 if wanted_hz < finest_hz else -1], WINDOW_TIMES_RBW / wanted_hz
    why = "is not offered at this sample rate"
    if needs_s * rate_hz > samples:
        needs, has = (format_seconds(float(f"{s:.3g}")) for s in (needs_s, samples / rate_hz))
        why = f"needs {needs} without a break, and this has {has}"
    said = f"An RBW of {format_hz(wanted_hz)} {why}, so {format_hz(rbw_hz)} is shown."
    return rbw_hz, said if asked_hz else ""


def trace_levels(
    found: Traces, band_hz: Band, level_offset_db: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Offsets, and the mean and max hold in dB there. A point holds the highest of its bins."""
    offsets_hz = found.offsets_hz
    first, last = np.searchsorted(offsets_hz, band_hz)
    first, last = max(first - 1, 0), min(last + 1, len(offsets_hz))
    starts = np.arange(0, last - first, -(-(last - first) // _POINTS))
    at_hz = np.add.reduceat(offsets_hz[first:last], starts) / np.diff(starts, append=last - first)
    mean_level_db, hold_db = (
        10 * np.log10(np.maximum.reduceat(power[first:last], starts) + 1e-20) + level_offset_db
        for power in (found.mean, found.max_hold)
    )
    return at_hz, mean_level_db, hold_db


def share_note(share: float) -> str:
    """Says so if the traces are from a part only."""
    part = f"{float(f'{100 * share:.2g}'):g}%"
    said = f"The traces are from pieces that make up {part} of it, so they may miss a brief signal."
    return said if share < 1 else ""


class BurstTraces:
    """The traces of the strongest burst of each kind, kept during a scan for the report.

    The emitters are not known yet, and a pipe cannot be read again. No samples are kept.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._best: dict[tuple[object, ...], tuple[Burst, Traces]] = {}

    def add(self, burst: Burst, found: Detection) -> None:
        span = found.measured.span
        finest_hz, widest_hz = rbw_range_hz(self._rate_hz, span.stop - span.start)
        if burst.is_click or 4 * finest_hz > widest_hz:
            return
        place = round(burst.middle_offset_hz / REFERENCE_BANDWIDTH_HZ)
        length = round(math.log2(burst.duration_s))
        kind = (burst.center_frequency_hz, burst.modulation, place, length, burst.mark)
        # A new kind takes the place of the least, once there is no more room.
        rival = kind if kind in self._best or not self._full else min(self._best, key=self._energy)
        if rival == kind and kind in self._best:
            if burst.power_20khz_db <= self._best[kind][0].power_20khz_db:
                return
        elif rival != kind and _energy_db(burst) <= self._energy(rival):
            return
        self._best.pop(rival, None)
        rbw_hz, _ = fitting_rbw(None, self._rate_hz, span.stop - span.start)
        spans = [(span.start, span.stop)]
        own = traces(found.run.read, spans, self._rate_hz, rbw_hz, True, _KEPT_SAMPLES)
        self._best[kind] = burst, own

    @property
    def by_identity(self) -> dict[tuple[float, float], Traces]:
        return {burst.identity: own for burst, own in self._best.values()}

    @property
    def _full(self) -> bool:
        held = sum(2 * own.mean.nbytes for _, own in self._best.values())
        return len(self._best) >= _MOST_KEPT or held > _KEPT_BYTES

    def _energy(self, kind: tuple[object, ...]) -> float:
        return _energy_db(self._best[kind][0])


def _energy_db(burst: Burst) -> float:
    return burst.power_20khz_db + 10 * math.log10(burst.duration_s)
