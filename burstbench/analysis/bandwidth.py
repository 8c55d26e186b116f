"""Occupied (99%) bandwidth: its validity checks, its bounds, and spectra pooled over bursts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from burstbench.dsp.cumulative import CumulativeSpectrum
from burstbench.dsp.detect.clean_spectrum import CleanSpectrum, bandwidth_uncertainty_hz
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION, product_zones
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.skirts import band_with_skirts_hz
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.detect.spectral_subtraction import subtract_background
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.spectrum import Spectrum

MAX_BANDWIDTH_UNCERTAINTY = 0.03
MAX_POOLED_UNCERTAINTY = 0.10
"""An emitter's is stated with it, and is the only figure that such a recording gives."""
_MOST_FOR_SKIRTS = 1.25  # The extrapolation errs high, by nearly this on a sensor's sidelobes.
_MOST_ROUNDING = 0.002
_MOST_DISTORTION = 0.2  # Of I and Q that are cut to square waves.
_MOST_FSK_OVER_SHIFT = 4.0
_FINE_BINS = 16
_MOST_POOLED = 64  # By then the background's own error decides.
_POOL_BYTES = 24 * 2**20
_SAME_CENTRE_HZ = 1e3
_LIKE_SNR = 4.0


@dataclass(frozen=True, slots=True)
class BandwidthEstimate:
    """Either a value with one standard deviation, or bounds with the reason."""

    value_hz: float | None = None
    uncertainty_hz: float | None = None
    bounds_hz: tuple[float, float | None] | None = None
    reason: str | None = None
    clipped: bool = False
    skirts: bool = False
    """They run on past the recording, so the value may be too low by its uncertainty."""


def checked_bandwidth(
    spectrum: CleanSpectrum,
    band_hz: tuple[float, float],
    uncertainty_hz: float,
    rate_hz: float,
    rounding: float,
    overlapped: bool,
    clipped: bool,
    most_uncertainty: float = MAX_BANDWIDTH_UNCERTAINTY,
) -> BandwidthEstimate:
    """The 99% bandwidth between the edges `band_hz`, or bounds if the spectrum cannot support it.

    `rounding` is the quantisation noise power, and `most_uncertainty` a share of the width.
    """
    width_hz, share = band_hz[1] - band_hz[0], rounding / spectrum.signal.total
    if spectrum.reaches_edge:
        limit = "another emitter" if overlapped else "the edge of the recording"
        reason = f"the spectrum runs into {limit}"
    elif share > _MOST_ROUNDING:
        reason = "the burst spans too few of the ADC's steps"
    elif spectrum.doubt:
        reason = spectrum.doubt
    elif uncertainty_hz > most_uncertainty * width_hz:
        reason = "the SNR is too low"
    else:
        low_hz, high_hz = band_with_skirts_hz(spectrum.signal, band_hz, rate_hz)
        skirts = high_hz - low_hz > _MOST_FOR_SKIRTS * width_hz
        if skirts and not clipped:  # Clipping's own products look like skirts.
            uncertainty_hz = max(uncertainty_hz, high_hz - low_hz - width_hz)
        return BandwidthEstimate(
            round(width_hz, 0),
            round(uncertainty_hz, 0),
            clipped=clipped,
            skirts=skirts and not clipped,
        )
    lower_hz, upper_hz = spectrum.bandwidth_bounds_hz(band_hz, share)
    if clipped:
        lower_hz = min(lower_hz, _undistorted_width_hz(spectrum.signal))
    bounds_hz = round(lower_hz, -1), upper_hz and round(upper_hz, -1)
    return BandwidthEstimate(bounds_hz=bounds_hz, reason=f"no bandwidth: {reason}")


def _undistorted_width_hz(signal: CumulativeSpectrum) -> float:
    """What is surely the transmitter's, when up to a fifth of the power is distortion."""
    low_hz, high_hz = signal.occupied_band_hz(_MOST_DISTORTION, _MOST_DISTORTION)
    return min(high_hz - low_hz, signal.core(tight=True)[1])


@dataclass(eq=False)
class _Pool:
    """Sums over bursts that are alike, each weighted by its length."""

    first: Span
    middle_hz: float
    tones_hz: tuple[float, ...]
    clipped: bool
    snr: float
    energy: np.ndarray
    noise: np.ndarray
    duration_s: float = 0.0
    rounding: float = 0.0
    members: list[tuple[float, float]] = field(default_factory=list)


class SpectrumPools:
    """Keeps spectra until the emitters are known, in bounded memory: alike ones are summed."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._size = grid, grid.bins * _FINE_BINS
        self._pools: dict[tuple[object, ...], _Pool] = {}
        self._of_burst: dict[tuple[float, float], _Pool] = {}

    def add(
        self, identity: tuple[float, float], measured: BurstMeasurement, tuning: float | None
    ) -> None:
        """Sums a burst's spectrum into the pool of those like it."""
        span, middle_hz = measured.span, measured.middle_offset_hz
        duration_s = (span.stop - span.start) / self._grid.sample_rate_hz
        snr, deviation_hz = measured.power / measured.noise_20khz, measured.keying.fsk_deviation_hz
        clipped = measured.clipped_fraction >= CLIPPED_FRACTION
        key = (
            *(tuning, measured.keying.modulation, clipped, span.low, span.high),
            round(middle_hz / _SAME_CENTRE_HZ),
            *(round(math.log2(value)) for value in (snr, duration_s, (deviation_hz or 1) ** 3)),
        )
        if key not in self._pools and len(self._pools) * self._size * 4 < _POOL_BYTES:
            tones_hz = tuple({middle_hz + way * (deviation_hz or 0) for way in (-1, 1)})
            sums = np.zeros(self._size, np.float32), np.zeros(self._grid.bins)
            self._pools[key] = _Pool(span, middle_hz, tones_hz, clipped, snr, *sums)
        pool = self._pools.get(key)
        if pool is None or len(pool.members) >= _MOST_POOLED:
            return
        pool.energy += measured.raw.in_bins(self._size, self._grid.bin_hz / _FINE_BINS) * duration_s
        pool.noise += measured.raw_noise * duration_s
        pool.duration_s += duration_s
        pool.rounding = max(pool.rounding, span.rounding)
        pool.members.append(identity)
        self._of_burst[identity] = pool

    def bandwidth(self, identities: Sequence[tuple[float, float]]) -> BandwidthEstimate | None:
        """The 99% bandwidth of the best of these bursts, pooled. None if none was kept."""
        own = set(identities)
        held = dict.fromkeys(self._of_burst[key] for key in identities if key in self._of_burst)
        pools = [p for p in held if 2 * sum(key in own for key in p.members) > len(p.members)]
        if not pools:
            return None
        clear = [p for p in pools if not (p.first.overlapped or p.clipped)]
        tried = [
            self._of_pools(max(choice, key=lambda p: p.snr**2 * p.duration_s), choice)
            for choice in (clear, [p for p in pools if p not in clear])
            if choice
        ]
        return next((one for one in tried if one and one.value_hz), tried[0])

    def _of_pools(self, best: _Pool, others: Sequence[_Pool]) -> BandwidthEstimate | None:
        grid, span = self._grid, best.first
        reach_hz = _SAME_CENTRE_HZ + 0.1 * grid.bin_hz * np.count_nonzero(span.band) / 4
        pools = [
            pool
            for pool in others
            if abs(pool.middle_hz - best.middle_hz) <= reach_hz
            and pool.snr * _LIKE_SNR >= best.snr
            and (pool.first.low, pool.first.high, pool.clipped)
            == (span.low, span.high, best.clipped)
        ]
        duration_s, count = sum(p.duration_s for p in pools), sum(len(p.members) for p in pools)
        raw = Spectrum(
            np.sum([pool.energy for pool in pools], axis=0) / duration_s, grid.bin_hz / _FINE_BINS
        )
        if best.clipped:
            span = span._replace(images=span.images | product_zones(best.tones_hz, span.band, grid))
        spectrum = subtract_background(
            CumulativeSpectrum(raw.edges_hz, raw.sums),
            np.sum([pool.noise for pool in pools], axis=0) / duration_s,
            grid.bin_hz,
            span,
            duration_s,
            count / duration_s,
        )
        if spectrum.signal.total <= 0:
            return None
        band_hz = spectrum.signal.occupied_band_hz()
        shift_hz, width_hz = max(best.tones_hz) - min(best.tones_hz), band_hz[1] - band_hz[0]
        if best.clipped and shift_hz and width_hz > _MOST_FSK_OVER_SHIFT * shift_hz:
            bounds_hz = round(float(shift_hz), -1), round(width_hz, -1)
            return BandwidthEstimate(
                bounds_hz=bounds_hz, reason="no bandwidth: clipping products widen it"
            )
        return checked_bandwidth(
            spectrum,
            band_hz,
            bandwidth_uncertainty_hz(spectrum, band_hz),
            grid.sample_rate_hz,
            best.rounding,
            span.overlapped,
            best.clipped,
            MAX_POOLED_UNCERTAINTY,
        )
