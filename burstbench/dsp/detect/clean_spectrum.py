"""A burst's spectrum less the background: the error of its 99% band, and its channels."""

import math
from typing import NamedTuple

import numpy as np

from burstbench.dsp.cumulative import CumulativeSpectrum, between, occupied_band_hz, sums_below
from burstbench.dsp.jit import compiled_brief

OUTSIDE = 0.005
"""The share of the power on each side of the 99% band."""
_OCCUPIED_UNDER_STRONGEST = 100.0  # 20 dB
_SIGNIFICANT_SIGMAS = 4.0


class CleanSpectrum(NamedTuple):
    """A burst's power spectrum less the background, with its uncertainty."""

    signal: CumulativeSpectrum
    variance: CumulativeSpectrum
    """What the noise alone adds to the power, as a variance."""
    beat: float
    """Noise also beats with the signal. That adds this multiple of its power to the variance."""
    reaches_edge: bool
    """The signal is still strong where the usable band ends."""
    noise_rose: bool
    near_carrier: bool
    unsure_power: float
    """How much may have been left in or taken out wrongly, for those two reasons."""
    noise_gain: float
    """How many times as high as the background the noise was during the burst."""

    @property
    def doubt(self) -> str | None:
        """Why the 99% band may not be the burst's own."""
        if self.near_carrier:
            return "a carrier lies at its edge"
        return "the noise rose during the burst" if self.noise_rose else None

    def bandwidth_bounds_hz(
        self, band_hz: tuple[float, float], unsure_share: float = 0.0
    ) -> tuple[float, float | None]:
        """Lower and upper bound of the 99% bandwidth with these edges. None is unbounded."""
        unsure_share += self.unsure_power / self.signal.total
        low, high = (min(2 * sigma + unsure_share, 0.2) for sigma in _tail_sigmas(self, band_hz))
        least = self.signal.occupied_band_hz(OUTSIDE + low, OUTSIDE + high)
        # Skirts that sink into the noise are cut short, so the outer bound needs room to spare.
        if self.reaches_edge or 1.5 * max(low, high) >= OUTSIDE:
            return least[1] - least[0], None
        most = self.signal.occupied_band_hz(OUTSIDE - 1.5 * low, OUTSIDE - 1.5 * high)
        return least[1] - least[0], most[1] - most[0]


@compiled_brief
def _tail_sigmas(spectrum: CleanSpectrum, band_hz: tuple[float, float]) -> tuple[float, float]:
    """The noise in the power below and above these edges, as shares of the whole."""
    total, (edges_hz, sums) = spectrum.signal.sums[-1], spectrum.variance
    beat = spectrum.beat * OUTSIDE * total
    below = between(edges_hz, sums, -np.inf, band_hz[0]) + beat
    above = between(edges_hz, sums, band_hz[1], np.inf) + beat
    return math.sqrt(max(below, 0)) / total, math.sqrt(max(above, 0)) / total


@compiled_brief
def bandwidth_uncertainty_hz(spectrum: CleanSpectrum, band_hz: tuple[float, float]) -> float:
    """One standard deviation of the 99% bandwidth whose edges these are."""
    below, above = _tail_sigmas(spectrum, band_hz)
    if not 2 * max(below, above) < OUTSIDE:
        return band_hz[1] - band_hz[0]
    # An edge near a spectral null can jump across it, so look two sigmas to the worse side.
    (edges_hz, sums), low_error_hz, high_error_hz = spectrum.signal, 0.0, 0.0
    for sigmas in (-2, 2):
        shares = OUTSIDE + sigmas * below, OUTSIDE + sigmas * above
        low_hz, high_hz = occupied_band_hz(edges_hz, sums, shares[0], shares[1])
        low_error_hz = max(low_error_hz, abs(low_hz - band_hz[0]))
        high_error_hz = max(high_error_hz, abs(high_hz - band_hz[1]))
    return math.hypot(low_error_hz, high_error_hz) / 2


@compiled_brief
def occupied_channels(
    spectrum: CleanSpectrum, edges_hz: np.ndarray, highest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The power and the index of each occupied channel. Raises `highest` wherever it shows."""
    below = sums_below(spectrum.signal.edges_hz, spectrum.signal.sums, edges_hz)
    spread = sums_below(spectrum.variance.edges_hz, spectrum.variance.sums, edges_hz)
    levels, places, count, most = np.empty(len(highest)), np.empty(len(highest), np.int64), 0, 0.0
    for at in range(len(highest)):
        most = max(most, below[at + 1] - below[at])
    for at in range(len(highest)):
        power = below[at + 1] - below[at]
        variance = spread[at + 1] - spread[at] + spectrum.beat * power
        if variance > 0 and power > _SIGNIFICANT_SIGMAS * math.sqrt(variance):
            highest[at], levels[count], places[count] = max(highest[at], power), power, at
            count += power >= most / _OCCUPIED_UNDER_STRONGEST
    return levels[:count], places[:count]
