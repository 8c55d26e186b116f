"""Noise floor estimation for a recording so tightly trimmed that one frame fills it."""

import numpy as np
from numpy import fft

from burstbench.dsp.detect.channeliser import BLOCK_SAMPLES, Channeliser
from burstbench.dsp.detect.modulation import classify
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.samples import SampleRun
from burstbench.dsp.smoothing import dilate, whole_frames

_OVER_FLOOR = 10.0
_LEAST_SHARE_OF_ALL = 0.3  # With something much stronger about, the signal is a real carrier.
_LEAST_SHARE_BETWEEN_SILENCES = 0.01
_BAND_UNDER_PEAK = 30.0
_OFF_UNDER_ON = 8.0
_SPUR_OVER_NOISE = 4.0
_END_SAMPLES = 2**16
_CLASSIFY_S = 0.05
_LINE_BINS = 12  # Those of three carriers.
_LONGEST_PREAMBLE_S = 0.2  # One is as steady as they are.


def noise_under_frame(
    level: np.ndarray, mean_power: float, run: SampleRun, grid: Grid, whole: bool
) -> np.ndarray | None:
    """The noise power per bin if the strongest signal in `level` is a burst; None for a carrier.

    It is a burst if it is keyed and either the recording is short or the signal is seen to start,
    or if it is seen both to start and to stop. `whole` says that the recording ends with `run`.
    With no silence, the noise comes from the envelope's second and fourth moments (M2M4).
    """
    floor = float(np.quantile(level, 0.25))
    band = dilate(level > max(level.max() / _BAND_UNDER_PEAK, _OVER_FLOOR * floor))
    if not band.any() or mean_power <= 0:
        return None
    share = (level - floor)[band].sum() / mean_power
    if share < (_LEAST_SHARE_BETWEEN_SILENCES if whole else _LEAST_SHARE_OF_ALL):
        return None
    read, length = run.read, run.length
    count = min(length, _END_SAMPLES)
    ends = [_periodograms(read(0, count), grid)]
    ends += [_periodograms(read(length - count, length), grid)] * whole
    in_band = float(level[band].sum())
    off = [end[:, band].sum(axis=1) < in_band / _OFF_UNDER_ON for end in ends]
    starts, stops = bool(off[0][0]), whole and bool(off[-1][-1])
    if not (whole or starts) or (share < _LEAST_SHARE_OF_ALL and not (starts and stops)):
        return None
    if not (starts and stops) and not _is_keyed(run, grid, band, floor):
        return None
    quiet = np.concatenate([end[mask] for end, mask in zip(ends, off, strict=True)])
    if len(quiet):
        noise, mean = float(np.median(quiet)) / np.log(2), quiet.mean(axis=0, dtype=np.float64)
        spurs = (mean > _SPUR_OVER_NOISE * noise) & ~band
        return np.asarray(np.maximum(np.where(spurs, mean, noise), 1e-12 * level.max()))
    # FSK has a steady envelope, so what its power wavers by is at most the noise's doing.
    power = np.abs(read(0, count)) ** 2
    steady = max(2 * float(power.mean()) ** 2 - float(np.mean(power**2)), 0.0) ** 0.5
    noise = min(floor, (float(power.mean()) - steady) / grid.bins)
    return np.full(grid.bins, max(noise, 1e-9 * level.max()))


def _periodograms(iq: np.ndarray, grid: Grid) -> np.ndarray:
    """Of single frames, since the silence may be far shorter than a row."""
    window = np.sin(np.pi * (np.arange(grid.bins) + 0.5) / grid.bins) ** 2
    frames = whole_frames(iq, grid.bins).copy()
    frames[-1] = iq[-grid.bins :]
    power = np.abs(fft.fft(frames * window)) ** 2 / (np.sum(window**2) * grid.bins)
    return np.asarray(fft.fftshift(power, axes=1))


def _is_keyed(run: SampleRun, grid: Grid, band: np.ndarray, floor: float) -> bool:
    """All through, and not just where a burst lies on top of a carrier, or where carriers beat."""
    length = run.length
    bins, count = np.flatnonzero(band), min(round(_CLASSIFY_S * grid.sample_rate_hz), length // 2)
    margin = (bins[-1] - bins[0]) // 4
    low, high = max(bins[0] - margin, 0), min(bins[-1] + margin, grid.bins - 1)
    source, keyed = Channeliser(run, grid), 0
    if length > _LONGEST_PREAMBLE_S * grid.sample_rate_hz:
        iq = source.band(0, min(length, BLOCK_SAMPLES), low, high)[0]
        if _is_steady(iq, floor * (high + 1 - low)):
            return False
    for start in np.linspace(length // 20, length - length // 20 - count, 3).astype(int).tolist():
        iq, rate_hz, _ = source.band(start, start + count, low, high)
        keyed += classify(iq, rate_hz).modulation != "other"
    return keyed >= 2


def _is_steady(iq: np.ndarray, noise: float) -> bool:
    """Whether for most of the time only noise is left, once a few lines are taken out."""
    window, middle = np.hanning(len(iq)), slice(len(iq) // 4, len(iq) * 3 // 4 + 1)
    spectrum = fft.fft(iq * window)
    spectrum[np.argsort(np.abs(spectrum))[-_LINE_BINS:]] = 0
    left = np.median(np.abs(fft.ifft(spectrum)[middle] / window[middle]) ** 2) / np.log(2)
    return bool(left < 1.5 * noise)
