"""The Burst record: one burst's levels, frequency, bandwidth, modulation and flags."""

from dataclasses import dataclass, field

import numpy as np

from burstbench.analysis.bandwidth import checked_bandwidth
from burstbench.capture.level_scale import LevelScale
from burstbench.capture.scan import Detection
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.modulation import Modulation
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.levels import to_db

_AT_EDGE_S = 1.5e-4
WEAK_SNR_DB = 10.0
_CLICK_SHARE = 0.8
_CLICK_SPREAD_DB = 2.0  # Over its strongest 20 kHz. A plain pulse of 50 µs has 1.1.
_FLAT_DB = 6.0
"""Noise and trains of impulses have under a quarter of their power in any 20 kHz."""
_MOST_AT_THE_EDGE = 0.02
_MOST_CLIPPED_AT_THE_EDGE = 0.15
NARROWEST_NOISE_HZ = 150e3


@dataclass(frozen=True, slots=True)
class BurstChannel:
    """A burst's mean power in one channel of the raster."""

    offset_hz: float
    frequency_hz: float | None
    power_db: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Burst:
    """One unbroken stretch in which a transmitter is on.

    Levels are in the recording's `level_unit`, less the noise. Offsets are from its centre, and
    frequencies are None if that is unknown.

    Attributes:
        start_s, duration_s: from the recording's first sample, gaps included.
        power_db: the mean over the whole burst, ASK off-time included.
        power_20khz_db, snr_20khz_db: the same in its strongest 20 kHz, and over the background.
        on_power_db, peak_power_db: the mean inside the ASK pulses, and the highest over 0.1 ms.
        eirp_dbm: `power_db` at the transmitter, if the path is known.
        peak_frequency_hz, peak_offset_hz: the centroid of the strongest 20 kHz.
        occupied_bandwidth_hz: holds 99% of the power. None if withheld; `notes` says why.
        occupied_bandwidth_uncertainty_hz: one standard deviation.
        low_offset_hz, high_offset_hz: the 99% band, or else the band in which it was detected.
        modulation: "fsk", "ask" or "other". `fsk_deviation_hz` is half the tones' distance.
        clipped, clipped_fraction: whether, and for what share of it, the converter was saturated.
        truncated: cut by the recording's start, its end or a gap.
        transmission, emitter: their numbers in the analysis, from 1.
        frame: its number among the emitter's frames, from 1. None for a lead pulse or leakage.
        leakage: an ASK transmitter's oscillator, running on between its frames.
        channels: those within 20 dB of its strongest.
        middle_offset_hz: midway between the tones of FSK; otherwise the main lobe's centre.
        occupied_bandwidth_bounds_hz: the least and the most, or None, where it is withheld.
        beyond_passband: part of it lies where the radio's filter rolls off, or past that.
        clock_time: of its start, in ISO 8601, if the recording has a clock.
        mark, device, point, mark_note: the number in `Analysis.marks` of the mark that held
            then, and what it said.
        distance_m: from the device to the radio at that time, if it is known.
    """

    start_s: float
    duration_s: float
    power_db: float
    power_20khz_db: float
    snr_20khz_db: float
    on_power_db: float
    peak_power_db: float
    eirp_dbm: float | None = None
    peak_frequency_hz: float | None
    peak_offset_hz: float
    occupied_bandwidth_hz: float | None
    occupied_bandwidth_uncertainty_hz: float | None
    low_offset_hz: float
    high_offset_hz: float
    modulation: Modulation
    fsk_deviation_hz: float | None
    clipped: bool
    clipped_fraction: float
    truncated: bool
    transmission: int = 0
    channels: tuple[BurstChannel, ...] = ()
    notes: tuple[str, ...] = ()
    emitter: int = 0
    middle_offset_hz: float = 0.0
    occupied_bandwidth_bounds_hz: tuple[float, float | None] | None = None
    beyond_passband: bool = False
    clock_time: str | None = None
    mark: int | None = None
    device: str | None = None
    point: str | None = None
    mark_note: str | None = None
    distance_m: float | None = None
    skirts_cut: bool = False
    frame: int | None = None
    leakage: bool = False
    core_width_hz: float = field(default=0.0, repr=False)
    holds_leakage: bool = field(default=False, repr=False)
    impulsive: bool = field(default=False, repr=False)

    @property
    def is_click(self) -> bool:
        """A few impulses, too short and too wide to carry anything, or a train of them."""
        return self.impulsive

    @property
    def keying_is_sure(self) -> bool:
        """ASK's carrier holds as much of the power as it is on of the time.

        With less in the strongest 20 kHz, or very wide, a click may have made the two levels.
        """
        has_carrier = self.power_db - self.power_20khz_db <= self.on_power_db - self.power_db + 0.5
        narrow = self.core_width_hz < NARROWEST_NOISE_HZ
        return self.modulation == "fsk" or (self.modulation == "ask" and has_carrier and narrow)

    @property
    def noise_like(self) -> bool:
        flat = self.power_db - self.power_20khz_db >= _FLAT_DB
        return self.modulation != "fsk" and flat and self.core_width_hz >= NARROWEST_NOISE_HZ

    @property
    def identity(self) -> tuple[float, float]:
        """Tells it from all others of its recording."""
        return self.start_s, self.peak_offset_hz

    @property
    def stop_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def center_frequency_hz(self) -> float | None:
        """The recording's, at the time of this burst."""
        return (
            None if self.peak_frequency_hz is None else self.peak_frequency_hz - self.peak_offset_hz
        )

    def resembles(self, other: "Burst") -> bool:
        """Whether the two are alike in modulation and band. `emitter` weighs more than that."""
        if {self.modulation, other.modulation} == {"fsk", "ask"}:
            return False
        return self.center_frequency_hz == other.center_frequency_hz and all(
            a.low_offset_hz - 10e3 <= b.peak_offset_hz <= a.high_offset_hz + 10e3
            for a, b in ((self, other), (other, self))
        )


def snr_20khz_db(measured: BurstMeasurement) -> float:
    """Signal over background power in the burst's strongest 20 kHz, in dB."""
    return to_db(measured.power_20khz) - to_db(measured.noise_20khz)


def _is_impulsive(measured: BurstMeasurement) -> bool:
    # A click also passes for a rise in the noise, which is taken out of its power.
    whole = measured.power + 2 * measured.spectrum.unsure_power * measured.spectrum.noise_rose
    spread_db, (few, many) = to_db(whole / measured.power_20khz), measured.levels.impulse_shares
    return (few >= _CLICK_SHARE and spread_db >= _CLICK_SPREAD_DB) or (
        many >= _CLICK_SHARE and spread_db >= _FLAT_DB
    )


def describe_burst(
    found: Detection,
    grid: Grid,
    scale: LevelScale,
    min_gap_s: float,
    channels: tuple[BurstChannel, ...],
    usable_share: float,
) -> Burst:
    """A detection as a Burst: in seconds, hertz and the scale's unit, with flags and notes.

    `usable_share` is the part of the recorded band that the radio's filter leaves flat.
    """
    measured, rate_hz = found.measured, grid.sample_rate_hz
    span, snr_db = measured.span, snr_20khz_db(measured)
    clipped = measured.clipped_fraction >= CLIPPED_FRACTION
    # An ASK burst that is cut may happen to be between two pulses.
    edge_s = min_gap_s if measured.keying.modulation == "ask" else _AT_EDGE_S
    truncated = min(span.start, found.run.length - span.stop) < edge_s * rate_hz

    low_hz, high_hz = measured.occupied_band_hz
    width = checked_bandwidth(
        measured.spectrum,
        measured.occupied_band_hz,
        measured.bandwidth_uncertainty_hz,
        rate_hz,
        span.rounding,
        span.overlapped,
        clipped,
    )
    usable_hz = usable_share * rate_hz / 2
    outside = 1 - measured.spectrum.signal.between(-usable_hz, usable_hz) / measured.power
    # Noise and clipping products reach the edge too, and a weak burst's share there is noise.
    most = _MOST_CLIPPED_AT_THE_EDGE if clipped or snr_db < WEAK_SNR_DB else _MOST_AT_THE_EDGE
    beyond = bool(outside > most)
    if width.reason:
        bins = np.flatnonzero(span.band)
        low_hz, high_hz = grid.offset_hz(bins[0]), grid.offset_hz(bins[-1])

    notes = (
        width.reason,
        width.skirts and "its skirts run past the recording, so the bandwidth may be too low",
        beyond and "at the edge: it may reach past the band that was recorded",
        clipped and "clipped: the true power is higher, and the true bandwidth narrower",
        truncated and "cut off: it lasted at least this long",
        span.overlapped and "another emitter was on at the same time",
        snr_db < WEAK_SNR_DB and "weak: the edges and the modulation are uncertain",
    )
    peak_offset_hz = float(round(measured.peak_offset_hz))
    deviation_hz = measured.keying.fsk_deviation_hz
    return Burst(
        start_s=round((found.origin + span.start) / rate_hz, 6),
        duration_s=round((span.stop - span.start) / rate_hz, 6),
        power_db=scale.level_db(measured.power),
        power_20khz_db=scale.level_db(measured.power_20khz),
        snr_20khz_db=round(snr_db, 1),
        on_power_db=scale.level_db(measured.levels.on_power),
        peak_power_db=scale.level_db(measured.levels.peak_power),
        peak_frequency_hz=absolute_hz(found.center_frequency_hz, peak_offset_hz),
        peak_offset_hz=peak_offset_hz,
        occupied_bandwidth_hz=width.value_hz,
        occupied_bandwidth_uncertainty_hz=width.uncertainty_hz,
        occupied_bandwidth_bounds_hz=width.bounds_hz,
        beyond_passband=beyond,
        low_offset_hz=round(float(low_hz), 0),
        high_offset_hz=round(float(high_hz), 0),
        modulation=measured.keying.modulation,
        fsk_deviation_hz=round(deviation_hz, -1) if deviation_hz else None,
        clipped=clipped,
        clipped_fraction=round(measured.clipped_fraction, 3),
        truncated=truncated,
        channels=channels,
        notes=tuple(note for note in notes if note),
        skirts_cut=width.skirts,
        middle_offset_hz=float(round(measured.middle_offset_hz)),
        holds_leakage=measured.levels.leaks,
        impulsive=_is_impulsive(measured),
        core_width_hz=measured.core_width_hz,
    )


def absolute_hz(center_frequency_hz: float | None, offset_hz: float) -> float | None:
    """Centre frequency plus offset. None if the centre is unknown."""
    return None if center_frequency_hz is None else center_frequency_hz + offset_hz
