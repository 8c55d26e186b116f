"""Recognises false bursts that the radio makes: a moving DC offset, and spurs lifted by AGC."""

import numpy as np

from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.measure import ArtefactKind, BurstMeasurement
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.samples import Reader, SampleRun
from burstbench.dsp.series import upper_median
from burstbench.dsp.smoothing import runs, whole_frames

_LINE_HZ = 500.0
_WIDEST_LINE_HZ = 1500.0  # A shorter thing than makes this is a click, and no line.
_IN_THE_LINE = 0.6  # Of the power in the strongest 20 kHz. On-off keying leaves half or less.
_DC_HZ = 100.0
_IN_THE_DC = 0.8
_SURE_KEYING_SNR = 30.0
_SURE_CARRIER_SNR = 100.0
_GUARD_S, _WINDOW_S = 4e-4, 1e-3
_ON_SHARE, _OFF_SHARE = 0.5, 0.15
_KEYING_S = 0.2
_JUMP_SHARE = 0.5
_JUMP_OVER_NOISE = 30.0
_GAIN_MOVED = 1.5
_SPUR_OVER_GAIN = 10.0  # The converter's own noise does not follow the gain, so a spur rises more.
_LONG_SPUR_S = 0.05


def artefact_kind(measured: BurstMeasurement, grid: Grid, run: SampleRun) -> ArtefactKind | None:
    """The kind of artefact that a detection is, or None for a real burst.

    Both kinds are one unkeyed spectral line.
    """
    span, peak_hz = measured.span, measured.peak_offset_hz
    duration_s = (span.stop - span.start) / grid.sample_rate_hz
    snr = measured.power_20khz / measured.noise_20khz
    if measured.keying.modulation != "other" and snr > _SURE_KEYING_SNR:
        return None
    signal, half_hz = measured.spectrum.signal, _LINE_HZ + min(1 / duration_s, _WIDEST_LINE_HZ)
    least = _IN_THE_LINE * measured.power_20khz
    if power_at_dc(measured, grid) > _IN_THE_DC * measured.power_20khz:
        if snr < _SURE_KEYING_SNR and carrier_at(span.noise, grid.bins // 2) > 0:
            return "dc"
        if not (_is_keyed(measured, grid, run.read) or _is_switched(measured, grid, run, snr)):
            return "dc"
    gain = measured.spectrum.noise_gain
    if gain < _GAIN_MOVED or signal.strongest(2 * half_hz)[0] < least:
        return None
    known = carrier_at(span.noise, round(peak_hz / grid.bin_hz) + grid.bins // 2)
    if measured.power_20khz < _SPUR_OVER_GAIN * gain * known:
        return "spur"
    # One that shows only at the higher gain.
    unkeyed = measured.keying.modulation == "other" and duration_s > _LONG_SPUR_S
    return "spur" if unkeyed and snr < _SURE_KEYING_SNR * gain else None


def power_at_dc(measured: BurstMeasurement, grid: Grid) -> float:
    """The burst's power in a line at 0 Hz, as wide as its duration allows it to be."""
    lobe_hz = 2 * grid.sample_rate_hz / (measured.span.stop - measured.span.start)
    slow_hz = _DC_HZ + min(lobe_hz, _WIDEST_LINE_HZ)
    return measured.spectrum.signal.between(-slow_hz, slow_hz)


def carrier_at(background: np.ndarray, at: int) -> float:
    """The power over the floor of the steady carrier that covers bin `at`; 0 if none does."""
    floor, zones = floor_and_carriers(background)
    return float(sum((background - floor)[a:b].sum() for a, b in zones.tolist() if a <= at < b))


def _is_keyed(measured: BurstMeasurement, grid: Grid, read: Reader) -> bool:
    """Whether the line at 0 Hz jumps while it is on, as on-off keying in a fade does."""
    span = measured.span
    iq = read(span.start, min(span.stop, span.start + round(_KEYING_S * grid.sample_rate_hz)))
    means = whole_frames(iq, grid.bins).mean(axis=1)[1:-1]
    least = max(_JUMP_SHARE * measured.power_20khz, _JUMP_OVER_NOISE * upper_median(span.noise))
    return len(runs(np.abs(means[2:] - means[:-2]) ** 2 > least)[0]) >= 2


def _is_switched(measured: BurstMeasurement, grid: Grid, run: SampleRun, snr: float) -> bool:
    """A transmitter at 0 Hz comes and goes at once. The DC offset creeps, at one end at least."""
    span = measured.span
    guard, window = (round(time_s * grid.sample_rate_hz) for time_s in (_GUARD_S, _WINDOW_S))
    inner_guard = min(guard, (span.stop - span.start) // 4)
    inner = max(min(window, (span.stop - span.start) // 2), 1)
    noise = upper_median(span.noise)  # That of half a bin, with room for chance.
    for inside, outside in (
        (span.start + inner_guard, span.start - guard - window),
        (span.stop - inner_guard - inner, span.stop + guard),
    ):
        if outside < 0 or outside + window > run.length:
            switched = snr > _SURE_CARRIER_SNR
        else:
            on = _power_in_line(run.read, inside, inner, grid)
            off = _power_in_line(run.read, outside, window, grid)
            switched = on > _ON_SHARE * measured.power_20khz and off < _OFF_SHARE * on + noise
        if not switched:
            return False
    return True


def _power_in_line(read: Reader, start: int, count: int, grid: Grid) -> float:
    """Within some 2 kHz of 0 Hz, so that a transmitter that is slightly off counts in full."""
    iq, piece = read(start, start + count), min(2 * grid.bins, count)
    means = iq[: count // piece * piece].reshape(-1, piece).mean(axis=1)
    return float((means.real**2 + means.imag**2).mean())
