"""Measures one burst: mean, peak and 20 kHz power, frequency, bandwidth, modulation, clipping."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from burstbench.dsp.detect.band import band_blocks
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION, clipped_samples
from burstbench.dsp.detect.modulation import Keying, classify, leaks, on_power
from burstbench.dsp.detect.spectral_subtraction import CleanSpectrum, subtract_background
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.dsp.running_sum import running_sum
from burstbench.dsp.samples import Reader, Samples
from burstbench.dsp.spectrum import Spectrum, burst_spectrum

_PIECE_SAMPLES = 2**18
_CLASSIFY_SAMPLES = 2**15
_PEAK_SPREAD = 0.01  # 0.04 dB: noise must not pass for a peak.
_SHORTEST_PEAK_S = 1e-4
_LEAST_WIDTH_HZ = 10e3
_ROUNDING = 2 / 12
UNDITHERED_STEPS = 0.55
"""A noise power, in squared steps of the converter. Zero halfway between two codes reads 0.5."""

ArtefactKind = Literal["dc", "spur"]


@dataclass(frozen=True, eq=False)
class Span:
    """Where a burst lies, in samples and in the grid's bins.

    `band` masks the bins in which it was detected, `noise` is the background per bin, and its power
    is summed within `integration_band`.
    """

    start: int
    stop: int
    band: np.ndarray
    noise: np.ndarray
    integration_band: slice
    images: tuple[slice, ...] = ()


@dataclass(frozen=True, eq=False)
class BurstMeasurement:
    """One burst's measurements.

    Powers are linear, relative to full scale and less the noise. Frequencies are offsets.
    """

    span: Span
    spectrum: CleanSpectrum
    power: float
    power_20khz: float
    noise_20khz: float
    peak_offset_hz: float
    middle_offset_hz: float
    """Midway between the tones of FSK; the carrier of ASK; otherwise the main lobes' centroid."""
    core_width_hz: float
    occupied_band_hz: tuple[float, float]
    bandwidth_uncertainty_hz: float
    keying: Keying
    on_power: float
    peak_power: float
    clipped_fraction: float
    rounding: float
    """The converter's error, where there is too little noise to spread it evenly."""
    raw: Spectrum
    """With the noise, which shows in it `noise_factor` times as high as `span.noise`."""
    noise_factor: float
    artefact: ArtefactKind | None = None
    """Set if the radio made it, so that it is no burst."""


def measure(
    span: Span, grid: Grid, read: Reader, read_stored: Callable[[int, int], Samples]
) -> BurstMeasurement | None:
    """Measures the burst in `span`. None if no power is left once the background is subtracted."""
    length, stored = span.stop - span.start, read_stored(span.start, span.start + 1)
    step = 0.0 if stored.pairs.dtype.kind == "f" else stored.scale**2
    rounding = _ROUNDING * step if span.noise.sum() < UNDITHERED_STEPS * step else 0.0
    if rounding:
        # Noise under one step is not recorded between bursts, but a burst brings its rounding.
        span = replace(span, noise=np.maximum(span.noise, rounding / grid.bins))
    raw, noise_factor = burst_spectrum(read, span.start, span.stop, grid.sample_rate_hz)
    spectrum = subtract_background(
        raw,
        span.noise * noise_factor,
        length / grid.sample_rate_hz,
        grid,
        span.band,
        span.integration_band,
        span.images,
    )
    power = spectrum.signal.total
    if power <= 0:
        return None
    power_20khz, peak_hz = spectrum.signal.strongest(REFERENCE_BANDWIDTH_HZ)
    half_hz = REFERENCE_BANDWIDTH_HZ / 2
    occupied_hz = spectrum.signal.occupied_band_hz()
    bins = span.band.nonzero()[0]
    keying, on, peak = _keying_and_levels(span, int(bins[0]), int(bins[-1]), grid, read, power)
    centroid_hz, core_width_hz = spectrum.signal.core(tight=keying.modulation != "fsk")
    if keying.modulation == "ask":
        centroid_hz = peak_hz
    clipped = sum(
        clipped_samples(read_stored(at, min(at + _PIECE_SAMPLES, span.stop)))
        for at in range(span.start, span.stop, _PIECE_SAMPLES)
    )
    if keying.modulation != "fsk" and clipped < CLIPPED_FRACTION * length:
        # Whether a sidelobe counts as a main one hangs on the data. The 90% band does not.
        low_hz, high_hz = spectrum.signal.occupied_band_hz(0.05, 0.05)
        core_width_hz = max(high_hz - low_hz, _LEAST_WIDTH_HZ)
        low, high = (round(hz / grid.bin_hz) + grid.bins // 2 for hz in (low_hz, high_hz))
        # FSK that rests on one tone may have been detected by that alone.
        if low < bins[0] - 1 or high > bins[-1] + 1:
            edges = min(low - 1, int(bins[0])), max(high + 1, int(bins[-1]))
            wider = _keying_and_levels(span, *edges, grid, read, power)
            keying, on, peak = wider if wider[0].modulation == "fsk" else (keying, on, peak)
    return BurstMeasurement(
        span=span,
        spectrum=spectrum,
        power=power,
        power_20khz=min(power_20khz, power),
        noise_20khz=Spectrum(span.noise, grid.bin_hz).between(peak_hz - half_hz, peak_hz + half_hz),
        peak_offset_hz=peak_hz,
        middle_offset_hz=centroid_hz if keying.fsk_middle_hz is None else keying.fsk_middle_hz,
        core_width_hz=core_width_hz,
        occupied_band_hz=occupied_hz,
        bandwidth_uncertainty_hz=spectrum.bandwidth_uncertainty_hz(*occupied_hz),
        keying=keying,
        on_power=on,
        peak_power=peak,
        clipped_fraction=clipped / length,
        rounding=rounding,
        raw=raw,
        noise_factor=noise_factor,
    )


def _keying_and_levels(
    span: Span, low: int, high: int, grid: Grid, read: Reader, power: float
) -> tuple[Keying, float, float]:
    """The modulation, the mean power while on, and the peak power, from bins `low` to `high`."""
    # Wider than the band that was detected, so that symbols reach their full level.
    margin = (high - low + 1) // 4
    low, high = (
        max(low - margin, span.integration_band.start),
        min(high + margin, span.integration_band.stop - 1),
    )
    blocks, rate_hz = band_blocks(read, span.start, span.stop, grid, low, high)
    noise = float(span.noise[low : high + 1].sum())
    # Averaging for t seconds leaves a relative spread of sqrt(2 N0 / (S t)).
    peak_s = 2 * noise / ((high + 1 - low) * grid.bin_hz) / power / _PEAK_SPREAD**2
    peak_samples = max(1, round(max(peak_s, _SHORTEST_PEAK_S) * rate_hz))

    keying = None
    on_sum, on_count, peak = 0.0, 0, 0.0
    for block in blocks:
        keying = keying or classify(block[:_CLASSIFY_SAMPLES], rate_hz)
        if keying.modulation == "ask" and leaks(block, rate_hz, noise):
            keying = replace(keying, leaks=True)
        sums = running_sum(on_power(block, keying, rate_hz))
        on_sum, on_count = on_sum + float(sums[-1]), on_count + len(sums) - 1
        if len(sums) > peak_samples:
            highest = float((sums[peak_samples:] - sums[:-peak_samples]).max()) / peak_samples
            peak = max(peak, highest - noise)
    assert keying is not None
    if keying.fsk_middle_hz is not None:
        middle_hz = keying.fsk_middle_hz + grid.offset_hz((low + high) // 2)
        keying = replace(keying, fsk_middle_hz=middle_hz)
    on_level = on_sum / max(on_count, 1) - noise
    peak_over_on = max(peak / on_level, 1.0) if on_level > 0 else 1.0
    on_level = max(on_level, power) if keying.modulation == "ask" else power
    return keying, on_level, on_level * peak_over_on
