"""Spectral subtraction of noise and carriers from a burst, and the error of its 99% bandwidth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.jit import compiled
from burstbench.dsp.order_statistics import kth_smallest
from burstbench.dsp.spectrum import Spectrum

_BACKGROUND_LOOKS = 4000  # The background is itself an average, and brings its own error.
_LINE_HZ = 1000.0
_GROSSLY_WIDER = 1.3


@dataclass(frozen=True, eq=False)
class CleanSpectrum:
    """A burst's power spectrum less the background, with its uncertainty."""

    signal: Spectrum
    variance: Spectrum
    """What noise adds to each bin's power, as a variance."""
    reaches_edge: bool
    """The signal is still strong where the usable band ends."""
    doubt: str | None = None
    """Why the 99% band may not be the burst's own."""
    unsure_power: float = 0.0
    """How much may have been left in or taken out wrongly, for that reason."""
    noise_gain: float = 1.0
    """How many times as high as the background the noise was during the burst."""

    def bandwidth_bounds_hz(
        self, low_hz: float, high_hz: float, unsure_share: float = 0.0
    ) -> tuple[float, float | None]:
        """Lower and upper bound of the 99% bandwidth with these edges. None is unbounded."""
        unsure_share += self.unsure_power / self.signal.total
        slack = [min(2 * sigma + unsure_share, 0.2) for sigma in self._tail_sigmas(low_hz, high_hz)]
        least = self.signal.occupied_band_hz(0.005 + slack[0], 0.005 + slack[1])
        # Skirts that sink into the noise are cut short, so the outer bound needs room to spare.
        if self.reaches_edge or 1.5 * max(slack) >= 0.005:
            return least[1] - least[0], None
        most = self.signal.occupied_band_hz(0.005 - 1.5 * slack[0], 0.005 - 1.5 * slack[1])
        return least[1] - least[0], most[1] - most[0]

    def _tail_sigmas(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        """The noise in the power below and above these edges, as shares of the whole."""
        below = self.variance.between(-math.inf, low_hz)
        above, total = self.variance.between(high_hz, math.inf), self.signal.total
        return max(below, 0) ** 0.5 / total, max(above, 0) ** 0.5 / total

    def bandwidth_uncertainty_hz(self, low_hz: float, high_hz: float) -> float:
        """One standard deviation of the 99% bandwidth whose edges these are."""
        below, above = self._tail_sigmas(low_hz, high_hz)
        if 2 * max(below, above) >= 0.005:
            return high_hz - low_hz
        # An edge near a spectral null can jump across it, so look two sigmas to the worse side.
        (low_a, high_a), (low_b, high_b) = (
            self.signal.occupied_band_hz(0.005 + sigmas * below, 0.005 + sigmas * above)
            for sigmas in (-2, 2)
        )
        low_error_hz = max(abs(low_a - low_hz), abs(low_b - low_hz))
        return math.hypot(low_error_hz, max(abs(high_a - high_hz), abs(high_b - high_hz))) / 2


def subtract_background(
    raw: Spectrum,
    noise: np.ndarray,
    duration_s: float,
    grid: Grid,
    band: np.ndarray,
    integration_band: slice,
    images: Sequence[slice] = (),
    bursts: int = 1,
) -> CleanSpectrum:
    """Spectral subtraction: `raw` less the noise floor, steady carriers and IQ images.

    `noise`, `band`, `integration_band` and `images` are in the grid's bins. `raw` is the mean of
    that many `bursts`, which last `duration_s` together. Bins in which the burst does not show are
    set to zero: summing their noise would blur the power of a weak burst in a wide recording, and
    ruin its 99% bandwidth.
    """
    per_bin = len(raw.power) // grid.bins

    # Shift by half a coarse bin, so that each row of `fine` lies under one of the grid's bins.
    half = per_bin // 2
    fine = np.concatenate([raw.power[-half:], raw.power[:-half]]).reshape(grid.bins, per_bin)
    floor, zones = floor_and_carriers(noise)
    fine -= (floor / per_bin).astype(np.float32)[:, None]
    line_bins = round((_LINE_HZ + 4 * bursts / duration_s) / raw.bin_hz)
    unsure = [_remove_carrier(fine, zone, (noise - floor)[zone], line_bins) for zone in zones]
    for zone in images:
        _fill_from_neighbours(fine, zone)

    excess = np.einsum("ij->i", fine).astype(np.float64)
    floor = floor.astype(np.float64, copy=False)
    variance = floor**2 * (1 / (duration_s * grid.bin_hz) + 1 / _BACKGROUND_LOOKS)
    change = _noise_change(excess, variance, floor, band, integration_band)
    if change < 0:  # No signal can do that.
        fine -= (change * floor / per_bin).astype(np.float32)[:, None]
        excess -= change * floor
    keep = np.zeros(grid.bins, bool)
    own = band[integration_band].nonzero()[0]
    looked_at = (values[integration_band] for values in (excess, variance, floor, keep))
    _mark_signal(int(own[0]), int(own[-1]), *looked_at)
    kept = keep.nonzero()[0]
    rows = slice(int(kept[0]), int(kept[-1]) + 1)
    fine = fine[rows]
    fine[~keep[rows]] = 0

    def spectrum(part: np.ndarray) -> Spectrum:
        """From the kept rows."""
        power = np.zeros(len(raw.power), np.float32)
        low, high = rows.start * per_bin - half, rows.stop * per_bin - half
        if low < 0:  # The lowest coarse bin is both ends of the band.
            power[low:], power[:high] = part[0, :half], part.reshape(-1)[half:]
            return Spectrum(power, raw.bin_hz)
        power[low:high] = part.reshape(-1)
        return Spectrum(power, raw.bin_hz, (low, high))

    signal, doubt, unsure_power = spectrum(fine), None, 0.0
    if change > 0:
        # Skirts lift the far bins too, but then the band does not hang on it.
        lowered = fine - (change * floor * keep / per_bin).astype(np.float32)[rows, None]
        if _width_hz(signal) > _GROSSLY_WIDER * _width_hz(spectrum(lowered)):
            fine, excess = lowered, excess - change * floor
            signal, doubt = spectrum(fine), "the noise rose during the burst"
            unsure_power = change * float(floor[keep].sum()) / 2
    if any(
        _bandwidth_depends_on(
            signal, (zone.start * per_bin, zone.stop * per_bin), per_bin // 2, power
        )
        for zone, power in zip(zones, unsure, strict=True)
    ):
        doubt, unsure_power = "a carrier lies at its edge", unsure_power + sum(unsure)
    variance *= keep
    # Noise also beats with the signal, but only in the bins where that is.
    beat = 2 * floor / (duration_s * grid.bin_hz)
    fine_variance = fine * beat.astype(np.float32)[rows, None]
    fine_variance += (variance / per_bin).astype(np.float32)[rows, None]

    edges = integration_band.start, integration_band.stop - 1
    at_edges = max(excess[at] for at in edges)
    edge_noise = max(variance[at] + beat[at] * max(excess[at], 0) * keep[at] for at in edges) ** 0.5
    return CleanSpectrum(
        signal,
        spectrum(fine_variance),
        bool(edge_noise > 0 and at_edges - 3 * edge_noise > 0.0025 * excess[keep].sum()),
        doubt,
        unsure_power,
        1 + change,
    )


def _width_hz(spectrum: Spectrum) -> float:
    low_hz, high_hz = spectrum.occupied_band_hz() if spectrum.total > 0 else (0.0, math.inf)
    return high_hz - low_hz


def _remove_carrier(fine: np.ndarray, zone: slice, carrier: np.ndarray, line_bins: int) -> float:
    """Returns by how much the power in its zone may then be wrong."""
    power, inside = float(carrier.sum()), fine[zone].reshape(-1)
    if power <= 0:
        return 0.0
    if inside.sum(dtype=np.float64) <= 2 * power:  # Its level wanders by more than the burst's.
        return min(_fill_from_neighbours(fine, zone), power)
    middle_bin = round((carrier @ np.arange(len(carrier)) / power + 0.5) * fine.shape[1])
    line = inside[max(middle_bin - line_bins, 0) : middle_bin + line_bins + 1]
    is_line = line.sum(dtype=np.float64) > 0.7 * power
    part = line if is_line else inside
    part *= max(1 - power / float(part.sum(dtype=np.float64)), 0)
    return power / 4 if is_line else power


def _fill_from_neighbours(fine: np.ndarray, zone: slice) -> float:
    """At the level of the lower side. Returns what a sloping skirt would have had more."""
    sides = [max(fine[k].mean(), 0) for k in (zone.start - 1, zone.stop) if 0 <= k < len(fine)]
    low, high = min(sides, default=0), max(sides, default=0)
    fine[zone] = low
    return float((high - low) * fine[zone].size / 4)


def _bandwidth_depends_on(
    signal: Spectrum, bins: tuple[int, int], shift: int, power: float
) -> bool:
    """Whether the 99% band would change with this much less in these bins."""
    if power < 2e-4 * signal.total or signal.total <= 0:
        return False
    low_hz, high_hz = (signal.offset_hz(at - shift) for at in bins)
    own = signal.occupied_band_hz()
    share = min(power / signal.total, 0.2)
    without = signal.occupied_band_hz(0.005 + share, 0.005 + share)
    # An edge that lies beyond these bins does not feel what is in them.
    moved_hz = (without[0] - own[0]) * (low_hz < own[0]) + (own[1] - without[1]) * (
        high_hz > own[1]
    )
    return bool(moved_hz > 0.03 * (own[1] - own[0]))


def _noise_change(
    excess: np.ndarray,
    variance: np.ndarray,
    floor: np.ndarray,
    band: np.ndarray,
    integration_band: slice,
) -> float:
    """By what share the bins away from the burst stand over the background, if they clearly do."""
    away = (~band[integration_band]).nonzero()[0] + integration_band.start
    if len(away) < 8:
        return 0.0
    sigma = float(variance[away[0]] ** 0.5 / floor[away[0]])
    shares = excess[away] / floor[away]
    change = kth_smallest(shares.copy(), len(away) // 4) + 0.67 * sigma
    least = max(6 * sigma / len(away) ** 0.5, 0.15)
    if change > least:
        change = max(min(change, _flat_noise_rise(shares, away, excess, band)), 0.0)
    return change if abs(change) > least else 0.0


def _flat_noise_rise(
    shares: np.ndarray, away: np.ndarray, excess: np.ndarray, band: np.ndarray
) -> float:
    """The flat part of the far bins. Abrupt keying lifts them too, but by 1 / distance squared."""
    own = np.flatnonzero(band)
    centre = np.average(own, weights=np.maximum(excess[own], 1e-30))
    skirt = np.maximum(np.sin(np.pi * (away - centre) / len(band)) ** 2, 1e-9) ** -1
    order = np.argsort(skirt)
    far, near = order[: len(order) * 2 // 5], order[len(order) * 2 // 5 : len(order) * 4 // 5]
    far_share, near_share, far_skirt, near_skirt = (
        float(np.median(values[part])) for values in (shares, skirt) for part in (far, near)
    )
    slope = max(near_share - far_share, 0) / max(near_skirt - far_skirt, 1e-9)
    return far_share - slope * far_skirt


@compiled
def _mark_signal(
    first: int,
    last: int,
    excess: np.ndarray,
    variance: np.ndarray,
    floor: np.ndarray,
    keep: np.ndarray,
) -> None:
    """Sets `keep` from bin `first` to `last`, along their skirts, and around any other signal."""
    bins = len(keep)
    for at in range(bins):
        keep[at] |= first <= at <= last
        if excess[at] > 5 * math.sqrt(variance[at]) and excess[at] > floor[at] / 2:
            keep[at - (at > 0)] = keep[at] = keep[at + (at + 1 < bins)] = True
    # Follow each skirt outwards in ever wider steps. The first step that shows nothing is kept
    # too, or a skirt that sinks slowly into the noise would always be cut short.
    for way in (1, -1):
        at, width = last + 1 if way > 0 else first - 1, 1
        while 0 <= at < bins:
            power, spread = 0.0, 0.0
            for _ in range(width):
                if 0 <= at < bins:
                    keep[at], power, spread = True, power + excess[at], spread + variance[at]
                    at += way
            if power < 1.5 * math.sqrt(spread):
                break
            width *= 2
