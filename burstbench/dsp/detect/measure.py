"""Measures one burst: mean, peak and 20 kHz power, frequency, bandwidth, modulation, clipping."""

from typing import Literal, NamedTuple

import numpy as np

from burstbench.dsp import cumulative
from burstbench.dsp.cumulative import CumulativeSpectrum
from burstbench.dsp.detect.burst_spectrum import burst_spectrum
from burstbench.dsp.detect.channeliser import Channeliser, Source, keying_channel, pieces, read
from burstbench.dsp.detect.clean_spectrum import OUTSIDE, CleanSpectrum, bandwidth_uncertainty_hz
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION, clipped_samples
from burstbench.dsp.detect.modulation import Keying, classify
from burstbench.dsp.detect.pulse_levels import impulse_shares, leaks, on_energy
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.detect.spectral_subtraction import subtract_background
from burstbench.dsp.detect.split_candidates import second_lobes
from burstbench.dsp.jit import compilable
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.dsp.samples import SampleRun
from burstbench.dsp.series import outermost

_CLASSIFY_SAMPLES = 2**15
_PEAK_SPREAD = 0.01  # 0.04 dB: noise must not pass for a peak.
_SHORTEST_PEAK_S = 1e-4
_UNSTEADY_PEAK = 1.3
_LEAST_WIDTH_HZ = 10e3

ArtefactKind = Literal["dc", "spur"]


class Levels(NamedTuple):
    """What a burst's envelope shows."""

    on_power: float
    peak_power: float
    impulse_shares: tuple[float, float]
    leaks: bool
    """ASK whose carrier stays on, weaker, for as long as would otherwise end the burst."""


class BurstMeasurement(NamedTuple):
    """One burst's measurements.

    Powers are linear, relative to full scale and less the noise. Frequencies are offsets.
    """

    span: Span
    raw: CumulativeSpectrum
    raw_noise: np.ndarray
    """The background as it shows in `raw`, which takes in a little beyond the edges."""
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
    levels: Levels
    second_lobes: np.ndarray
    clipped_fraction: float
    artefact: ArtefactKind | None
    """Set if the radio made it, so that it is no burst."""


@compilable
def measure(source: Source, span: Span, keyed_bins: tuple[int, int]) -> BurstMeasurement:
    """All but the clipping, which `completed` adds. The keying is read from `keyed_bins`."""
    bin_hz, length = source.bank.rate_hz / source.bank.bins, span.stop - span.start
    low, high = outermost(span.band)
    raw, raw_noise = burst_spectrum(source, span.start, span.stop, low, high)
    for at in range(len(raw_noise)):
        raw_noise[at] *= span.noise[at]
    duration_s = length / source.bank.rate_hz
    spectrum = subtract_background(raw, raw_noise, bin_hz, span, duration_s, 1 / duration_s)
    edges_hz, sums = spectrum.signal
    power = float(sums[-1])
    power_20khz, peak_hz = cumulative.strongest(edges_hz, sums, REFERENCE_BANDWIDTH_HZ)
    noise = cumulative.bin_edges_hz(len(span.noise), bin_hz), cumulative.running_sum(span.noise)
    half_hz = REFERENCE_BANDWIDTH_HZ / 2
    noise_20khz = cumulative.between(noise[0], noise[1], peak_hz - half_hz, peak_hz + half_hz)
    occupied_hz = cumulative.occupied_band_hz(edges_hz, sums, OUTSIDE, OUTSIDE)

    keying, fsk_hz, levels = _keying_and_levels(source, span, keyed_bins, max(power, 1e-30))
    fsk, outline = keying.fsk_deviation_hz > 0, cumulative.outline(edges_hz, sums)
    centroid_hz, core_width_hz = cumulative.core(edges_hz, sums, outline[0], outline[1], not fsk)
    steady = levels.peak_power < _UNSTEADY_PEAK * levels.on_power
    return BurstMeasurement(
        span,
        raw,
        raw_noise,
        spectrum,
        power,
        min(power_20khz, power),
        noise_20khz,
        peak_hz,
        fsk_hz if fsk else peak_hz if keying.ask else centroid_hz,
        core_width_hz,
        occupied_hz,
        bandwidth_uncertainty_hz(spectrum, occupied_hz),
        keying,
        levels,
        second_lobes(outline[0], outline[1], noise_20khz, fsk_hz, keying.fsk_deviation_hz * steady),
        0.0,
        None,
    )


def completed(measured: BurstMeasurement, source: Channeliser, run: SampleRun) -> BurstMeasurement:
    """With the clipping, and what hangs on it. `run` has the samples as the converter gave them."""
    span, grid = measured.span, source.grid
    clipped = sum(clipped_samples(run.stored(*at)) for at in pieces(span.start, span.stop, 1))
    fraction = clipped / (span.stop - span.start)
    if measured.keying.fsk_deviation_hz or fraction >= CLIPPED_FRACTION:
        return measured._replace(clipped_fraction=fraction) if clipped else measured
    # Whether a sidelobe counts as a main one hangs on the data. The 90% band does not.
    low_hz, high_hz = measured.spectrum.signal.occupied_band_hz(0.05, 0.05)
    low, high = (round(hz / grid.bin_hz) + grid.bins // 2 for hz in (low_hz, high_hz))
    own_low, own_high = outermost(span.band)
    if low < own_low - 1 or high > own_high + 1:
        # FSK that rests on one tone may have been detected by that alone.
        wider = measure(source, span, (min(low - 1, own_low), max(high + 1, own_high)))
        measured = wider if wider.keying.fsk_deviation_hz else measured
    width_hz = max(high_hz - low_hz, _LEAST_WIDTH_HZ)
    return measured._replace(clipped_fraction=fraction, core_width_hz=width_hz)


@compilable
def _keying_and_levels(
    source: Source, span: Span, bins: tuple[int, int], power: float
) -> tuple[Keying, float, Levels]:
    """Also the offset midway between FSK's tones."""
    # Wider than the band that was detected, so that symbols reach their full level.
    margin, bin_hz = (bins[1] - bins[0] + 1) // 4, source.bank.rate_hz / source.bank.bins
    low, high = max(bins[0] - margin, span.low), min(bins[1] + margin, span.high - 1)
    channel = keying_channel(source.bank.bins, low, high)
    start, stop = span.start // channel.decimation, span.stop // channel.decimation
    rate_hz = source.bank.rate_hz / channel.decimation
    noise = float(span.noise[low : high + 1].sum())
    # Averaging for t seconds leaves a relative spread of sqrt(2 N0 / (S t)).
    peak_s = 2 * noise / ((high + 1 - low) * bin_hz) / power / _PEAK_SPREAD**2
    peak_samples = max(1, int(min(max(peak_s, _SHORTEST_PEAK_S) * rate_hz + 0.5, stop + 1)))

    keying, on_sum, on_count, peak, leaky = Keying(False, 1, 0.0, 0.0), 0.0, 0, 0.0, False
    shares = (1.0, 1.0)
    for at, end in pieces(start, stop, channel.decimation):
        iq = read(source, channel, at, end)
        keying = classify(iq[:_CLASSIFY_SAMPLES], rate_hz) if at == start else keying
        few, many = impulse_shares(iq, rate_hz, noise)
        shares = min(shares[0], few), min(shares[1], many)
        leaky = leaky or (keying.ask and leaks(iq, rate_hz, noise))
        energy, count, highest = on_energy(iq, rate_hz, keying.ask * keying.smoothing, peak_samples)
        on_sum, on_count, peak = on_sum + energy, on_count + count, max(peak, highest - noise)
    on_level = on_sum / max(on_count, 1) - noise
    peak_over_on = max(peak / on_level, 1.0) if on_level > 0 else 1.0
    on_level = max(on_level, power) if keying.ask else power
    middle_hz = keying.fsk_middle_hz + (channel.middle - source.bank.bins // 2) * bin_hz
    return keying, middle_hz, Levels(on_level, on_level * peak_over_on, shares, leaky)
