"""The burst detection threshold: CFAR with hysteresis, on each row of the spectrogram."""

from statistics import NormalDist

import numpy as np
from numba import uint64

from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.series import kth_smallest

WINDOW_ROWS = 8
FALSE_ALARM = 1e-7
"""The probability that noise passes the threshold in one cell."""
MARGIN_DB = 1.45
"""Real noise is not stationary. It may lie this far over its background, and start no more."""


def cfar_factor(rows: int, probability: float) -> float:
    """The multiple of its mean that noise, averaged over `rows`, passes with this probability.

    The mean of n periodograms is chi-squared with 2n degrees of freedom, so its cube root is
    nearly Gaussian (Wilson and Hilferty).
    """
    variance = 1 / (9 * rows * FRAMES_PER_ROW)
    return float((1 - variance - NormalDist().inv_cdf(probability) * variance**0.5) ** 3)


CONTINUE_OVER_BACKGROUND = cfar_factor(WINDOW_ROWS, FALSE_ALARM)
START_OVER_BACKGROUND = CONTINUE_OVER_BACKGROUND * 10 ** (MARGIN_DB / 10)
_QUARTILE_OF_NOISE = cfar_factor(WINDOW_ROWS, 0.75)
FLAT_OVER_BACKGROUND = 10.0
_ROW_UNDER_WINDOW = 30.0
_LOBE_BINS = 3  # Sidelobes closer than this count as one peak.
_DISTINCT_DIP = 4.0

WEAK, STRONG, FLAT = 0, 1, 2


@compiled_brief
def find_peaks(
    rows: np.ndarray, first: int, stop: int, level: np.ndarray, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """CFAR detection: the peaks of rows[first:stop], and which rows hold nothing strong.

    Each bin's mean power over 8 rows is held against factor * gain * `reference`, so the
    false-alarm rate does not depend on the noise level. `reference` is that bin's background,
    averaged over time (clutter-map CFAR). `gain`, at least 1, is the lower quartile of power over
    `level` across the bins, relative to that of noise (ordered-statistic CFAR). The factor has
    hysteresis: that for FALSE_ALARM gives a WEAK peak, which only continues a track, and MARGIN_DB
    more a STRONG one, which may start one. FLAT is a rise of the whole band by 10 dB.

    A peak is [row, bin, lowest bin, one past the highest bin, kind, contrast, noise gain].
    """
    bins, window, count = rows.shape[1], min(WINDOW_ROWS, len(rows)), 0
    peaks = np.empty(((stop - first) * (bins // _LOBE_BINS + 1), 7))
    quiet, mean = np.ones(stop - first, np.bool_), np.zeros(bins)
    excess, dilated, noise = np.empty(bins), np.empty(bins), np.empty(bins)
    oldest = newest = min(max(first - window // 2, 0), len(rows) - window)
    for row in range(first, stop):
        while newest < min(max(row - window // 2, 0), len(rows) - window) + window:
            full, over = newest - oldest == window, 0
            for k in range(bins):
                mean[k] += (np.float64(rows[newest, k]) - full * rows[oldest, k]) * (1 / window)
                over += mean[k] > CONTINUE_OVER_BACKGROUND * reference[k]
            oldest, newest = oldest + full, newest + 1
        if over == 0:
            continue

        # A rise across the whole band is noise or gain, and lifts the threshold with it.
        for k in range(bins):
            excess[k] = mean[k] / level[k]
        gain = max(1.0, kth_smallest(excess, (bins - 1) // 4) / _QUARTILE_OF_NOISE)
        for k in range(bins):
            noise[k] = gain * reference[k]  # The CFAR threshold is a fixed factor times this.
            excess[k], dilated[k] = max(mean[k] - noise[k], 0.0), 0
        for shift in range(_LOBE_BINS + 1):  # With the bins innermost, these run in SIMD lanes.
            for k in range(bins - shift):
                dilated[k] = max(dilated[k], excess[uint64(k + shift)])
            for k in range(bins - shift):
                dilated[uint64(k + shift)] = max(dilated[uint64(k + shift)], excess[k])

        before, after_last = count, 0
        for k in range(bins):
            if mean[k] < CONTINUE_OVER_BACKGROUND * noise[k] or excess[k] < dilated[k]:
                continue
            if k < after_last or mean[k] < max(mean[max(k - 2, 0)], mean[min(k + 2, bins - 1)]):
                continue  # The skirt of another peak, or of a modulated carrier.
            dip = _dip(dilated, k)
            if excess[k] < _DISTINCT_DIP * dip:
                continue
            strong = mean[k] > START_OVER_BACKGROUND * noise[k]
            quiet[row - first] &= not strong
            low, high = k, k + 1
            while low > 0 and _DISTINCT_DIP * dilated[low - 1] > excess[k]:
                low -= 1
            while high < bins and _DISTINCT_DIP * dilated[high] > excess[k]:
                high += 1
            # The window smears a burst over 8 rows: keep the rows that really hold it.
            present = False
            for near in range(low, high):
                least = max(START_OVER_BACKGROUND * noise[near], mean[k] / _ROW_UNDER_WINDOW)
                present |= rows[row, near] > least
            if present:
                out, kind = peaks[count], STRONG if strong else WEAK
                out[0], out[1], out[2], out[3] = row, k, low, high
                out[4], out[5], out[6] = kind, excess[k] / (dip + noise[k]), gain
                count, after_last = count + 1, max(high, k + _LOBE_BINS)

        if gain > FLAT_OVER_BACKGROUND and quiet[row - first]:
            quiet[row - first] = False
            for k in range(bins):
                excess[k] = rows[row, k] / level[k]
            if count == before and 2 * kth_smallest(excess, (bins - 1) // 4) > gain:
                out = peaks[count]
                out[0], out[1], out[2], out[3] = row, bins // 2, 0, bins
                out[4], out[5], out[6] = FLAT, gain, 1.0
                count += 1
    return peaks[:count], quiet


@compilable
def _dip(dilated: np.ndarray, peak: int) -> float:
    """The saddle between a peak and a higher one, on the side where it is higher; 0 if none is."""
    saddle, last = 0.0, len(dilated) - 1
    for step in (-1, 1):
        lowest = top = dilated[peak]
        for distance in range(1, len(dilated) // 2 + 1):
            height = dilated[uint64((peak + step * distance) & last)]
            if height > top or lowest == 0:
                saddle = max(saddle, lowest)
                break
            lowest = min(lowest, height)
    return saddle
