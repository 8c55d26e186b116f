"""Data for the check's plots: measured spectra beside their emission masks."""

from dataclasses import dataclass

import numpy as np

from burstbench.compliance.antenna_path import UNITS
from burstbench.compliance.evidence.burst_measurements import Emission
from burstbench.compliance.evidence.reading import MaskReading
from burstbench.compliance.mask import Mask, MaskSegment, Range
from burstbench.compliance.settings import RecordingContext
from burstbench.configs.rule import BandLimit, Limit
from burstbench.dsp.spectrum import Spectrum

FINE_HZ = 3e3
_POINTS = 1200


@dataclass(frozen=True, eq=False)
class BurstPlotData:
    """One burst's spectrum per `FINE_HZ` and per reference bandwidth, with noise and mask."""

    center_frequency_hz: float | None
    unit: str
    reference_hz: float
    offsets_hz: np.ndarray
    fine_db: np.ndarray
    reference_db: np.ndarray
    """NaN where the reference bandwidth would reach outside the recording."""
    noise_db: np.ndarray
    mask: list[tuple[float, float, float]]
    """From, to and level. Empty unless the levels are the rule's."""
    band_hz: tuple[float, float] | None
    lacks: str
    """What is missing for the rule's mask to be drawn."""


@dataclass(frozen=True, eq=False)
class RangePlotData:
    """The highest level per reference bandwidth across a mask's range, by input."""

    unit: str
    segments: tuple[MaskSegment, ...]
    own_hz: Range | None
    """The device's own band, which the mask exempts."""
    curves: dict[str, tuple[np.ndarray, np.ndarray]]
    """Frequencies and levels, with NaN where the input decided nothing."""


def range_plot_data(
    mask: Mask, reading: MaskReading | None, exempt_hz: Range | None
) -> RangePlotData:
    """Reduces a reading to the highest level in each cell of a logarithmic frequency axis."""
    curves = {}
    if reading and (known := np.isfinite(reading.level_db)).any():
        at_hz, level_db, files = (
            reading.windows.middles_hz[known],
            reading.level_db[known],
            reading.file[known],
        )
        edges_hz = np.geomspace(
            max(mask.search_hz[0], 1e3), max(mask.search_hz[1], at_hz.max()), _POINTS
        )
        for file in dict.fromkeys(files):
            top_db, own = np.full(_POINTS, np.nan), files == file
            cells = np.minimum(np.searchsorted(edges_hz, at_hz[own]), _POINTS - 1)
            np.fmax.at(top_db, cells, level_db[own])
            curves[file] = edges_hz, top_db
    return RangePlotData(UNITS[mask.limit.at], mask.segments, exempt_hz, curves)


def burst_plot_data(
    limits: list[Limit],
    mask: Mask | None,
    exempt_hz: Range | None,
    emission: Emission,
    context: RecordingContext,
) -> BurstPlotData:
    """The spectrum of one burst, across its recording's usable band."""
    center_hz, frequency_hz = emission.found.center_frequency_hz, emission.frequency_hz
    at, scale = mask.limit.at if mask else "eirp", context.reader.scale
    parts = []
    if mask and center_hz:
        parts = segments_in_band(mask, exempt_hz, center_hz, emission.usable_hz)
    offset_db = context.offset_db(at, frequency_hz)
    known = not isinstance(offset_db, str)
    shift_db = scale.offset_db if isinstance(offset_db, str) else offset_db
    reference_hz = min((part.per_hz for part in parts), default=min(100e3, emission.usable_hz))
    offsets_hz = np.linspace(-emission.usable_hz, emission.usable_hz, _POINTS)
    inside = np.abs(offsets_hz) + reference_hz / 2 <= emission.usable_hz

    def level_db(noise: bool, width_hz: float) -> np.ndarray:
        spectrum = emission.noise if noise else emission.raw
        power = power_outside(spectrum, offsets_hz, width_hz, exempt_hz, center_hz)
        return np.asarray(10 * np.log10(np.maximum(power, 1e-16)) + shift_db)

    band_hz = None
    band = next((limit for limit in limits if isinstance(limit, BandLimit)), None)
    if band and center_hz and frequency_hz:
        low_hz, high_hz = band.band_hz or context.channel_hz(frequency_hz)
        band_hz = low_hz - center_hz, high_hz - center_hz
    return BurstPlotData(
        center_hz,
        UNITS[at] if known else scale.unit,
        reference_hz,
        offsets_hz,
        level_db(False, FINE_HZ),
        np.where(inside, level_db(False, reference_hz), np.nan),
        np.where(inside, level_db(True, reference_hz), np.nan),
        [
            (part.low_hz, part.high_hz, part.limit_db)
            for part in parts
            if known and part.per_hz == reference_hz
        ],
        band_hz,
        offset_db if mask and isinstance(offset_db, str) else "",
    )


def power_outside(
    spectrum: Spectrum,
    offsets_hz: np.ndarray,
    width_hz: float,
    exempt_hz: Range | None,
    center_hz: float | None,
) -> np.ndarray:
    """The power around each offset. Outside the device's band, only what lies outside it counts."""
    lows_hz, highs_hz = offsets_hz - width_hz / 2, offsets_hz + width_hz / 2
    if exempt_hz and center_hz:
        low_hz, high_hz = exempt_hz[0] - center_hz, exempt_hz[1] - center_hz
        highs_hz = np.where(offsets_hz < low_hz, np.minimum(highs_hz, low_hz), highs_hz)
        lows_hz = np.where(offsets_hz > high_hz, np.maximum(lows_hz, high_hz), lows_hz)
    return spectrum.within(lows_hz, highs_hz)


def segments_in_band(
    mask: Mask, exempt_hz: Range | None, center_hz: float, usable_hz: float
) -> list[MaskSegment]:
    """The mask in the recording, as offsets."""
    own_low_hz, own_high_hz = exempt_hz or (np.inf, np.inf)
    parts = [
        segment._replace(
            low_hz=max(low_hz - center_hz, -usable_hz), high_hz=min(high_hz - center_hz, usable_hz)
        )
        for segment in mask.segments
        for low_hz, high_hz in (
            (segment.low_hz, min(segment.high_hz, own_low_hz)),
            (max(segment.low_hz, own_high_hz), segment.high_hz),
        )
    ]
    return [part for part in parts if part.low_hz < part.high_hz]
