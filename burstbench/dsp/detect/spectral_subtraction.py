"""Spectral subtraction of noise and carriers from a burst."""

import math

import numpy as np
from numba import uint64

from burstbench.dsp.cumulative import (
    CumulativeSpectrum,
    between,
    bin_at,
    bin_edges_hz,
    occupied_band_hz,
    running_sum,
    sums_below,
)
from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.clean_spectrum import OUTSIDE, CleanSpectrum
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.series import kth_smallest, median, outermost, true_runs

_BACKGROUND_LOOKS = 4000  # The background is itself an average, and brings its own error.
_LINE_HZ = 1000.0
_GROSSLY_WIDER = 1.3


@compiled_brief
def subtract_background(
    raw: CumulativeSpectrum,
    noise: np.ndarray,
    bin_hz: float,
    span: Span,
    duration_s: float,
    resolution_hz: float,
) -> CleanSpectrum:
    """Spectral subtraction: `raw` less the noise floor, steady carriers and IQ images.

    `noise` is in the grid's bins, as `span` is. `raw` is a mean over `duration_s`. Bins in which
    the burst does not show are set to zero: summing their noise would blur the power of a weak
    burst in a wide recording, and ruin its 99% bandwidth.
    """
    grid_hz, (floor, zones) = bin_edges_hz(len(noise), bin_hz), floor_and_carriers(noise)
    raw = CumulativeSpectrum(raw.edges_hz, raw.sums.copy() if len(zones) else raw.sums)
    excess, flat, unsure = _per_bin(raw, grid_hz), np.zeros(len(noise), np.bool_), []
    _take(excess, floor, 1.0)
    for low, high in zones:
        power, centre = _carrier(noise, floor, low, high)
        if excess[low:high].sum() <= 2 * power:  # Its level wanders by more than the burst's.
            unsure.append(min(_fill_from_neighbours(excess, flat, low, high), power))
            continue
        line_hz, reach_hz = (centre - len(noise) // 2) * bin_hz, _LINE_HZ + 4 * resolution_hz
        line = line_hz - reach_hz, line_hz + reach_hz
        is_line = between(raw.edges_hz, raw.sums, line[0], line[1]) > 0.7 * power
        _lower(raw, line if is_line else (grid_hz[low], grid_hz[high]), power)
        for at, left in enumerate(_per_bin(raw, grid_hz)[low:high]):
            excess[low + at] = left - floor[low + at]
        unsure.append(power / 4 if is_line else power)
    for low, high in true_runs(span.images):
        _fill_from_neighbours(excess, flat, low, high)

    looks = duration_s * bin_hz
    spread = math.sqrt(1 / looks + 1 / _BACKGROUND_LOOKS)  # Of a bin's noise, as a share of it.
    change = _noise_change(excess, floor, spread, span)
    _take(excess, floor, min(change, 0.0))  # No signal can lower it.
    keep = _signal_bins(excess, floor, spread, span)
    signal, rose, unsure_power = _reshaped(raw, grid_hz, keep, flat, excess), False, 0.0
    if change > 0:
        # Skirts lift the far bins too, but then the band does not hang on it.
        less = excess.copy()
        _take(less, floor, change)
        lowered = _reshaped(raw, grid_hz, keep, flat, less)
        if _width_hz(signal) > _GROSSLY_WIDER * _width_hz(lowered):
            signal, excess, rose = lowered, less, True
    variance, top, near_carrier = np.zeros(len(noise)), 0, False
    for at in range(len(noise)):
        variance[at] = (floor[at] * spread * keep[at]) ** 2
        unsure_power += rose * change * floor[at] * keep[at] / 2
        top = at if excess[at] * keep[at] > excess[top] * keep[top] else top
    for at, (low, high) in enumerate(zones):
        near_carrier |= _bandwidth_depends_on(signal, grid_hz[low], grid_hz[high], unsure[at])

    beat, end = 2 * floor[top] / looks, span.high - 1
    end = span.low if excess[span.low] > excess[end] else end
    noise_at_end = math.sqrt(variance[end] + beat * max(excess[end], 0))
    return CleanSpectrum(
        signal,
        CumulativeSpectrum(grid_hz, running_sum(variance)),
        beat,
        keep[end] and excess[end] - 3 * noise_at_end > OUTSIDE / 2 * signal.sums[-1],
        rose,
        near_carrier,
        unsure_power + near_carrier * sum(unsure),
        1 + change,
    )


@compilable
def _carrier(noise: np.ndarray, floor: np.ndarray, low: int, high: int) -> tuple[float, float]:
    """The power that stands on the floor in these bins, and its centroid as a bin's index."""
    power, moment = 0.0, 0.0
    for at in range(low, high):
        over = noise[at] - floor[at]
        power, moment = power + over, moment + over * at
    return max(power, 1e-300), moment / power


@compilable
def _take(excess: np.ndarray, floor: np.ndarray, share: float) -> None:
    for at in range(len(excess)):
        excess[at] -= share * floor[at]


@compilable
def _per_bin(raw: CumulativeSpectrum, grid_hz: np.ndarray) -> np.ndarray:
    """The power in the grid's bins, of which the lowest is both ends of the band."""
    below = sums_below(raw.edges_hz, raw.sums, grid_hz)
    below[0] += below[-1] - raw.sums[-1]
    for at in range(len(below) - 1):
        below[at] = below[at + 1] - below[at]
    return below[:-1]


@compilable
def _reshaped(
    raw: CumulativeSpectrum,
    grid_hz: np.ndarray,
    keep: np.ndarray,
    flat: np.ndarray,
    power: np.ndarray,
) -> CumulativeSpectrum:
    """Gives each kept bin of the grid its `power`: `flat`, or else shaped as it was."""
    (edges_hz, sums), before = raw, _per_bin(raw, grid_hz)
    new, stop, first, last = np.zeros(len(sums)), 0, len(sums), 0
    for row in range(len(grid_hz)):
        own, start = row if row < len(keep) else 0, stop
        stop = bin_at(edges_hz, grid_hz[row + 1] + 1e-3) if row < len(keep) else len(sums) - 1
        gain = 1.0 if keep[own] and not flat[own] else 0.0
        per_hz = (power[own] * keep[own] - gain * before[own]) / (grid_hz[1] - grid_hz[0])
        so_far = new[start] - gain * sums[start] - per_hz * edges_hz[start]
        for at in range(uint64(start + 1), uint64(stop + 1)):
            new[at] = so_far + gain * sums[at] + per_hz * edges_hz[at]
        if keep[own]:
            first, last = min(first, start), stop
    return CumulativeSpectrum(edges_hz[first : last + 1], new[first : last + 1])


@compilable
def _width_hz(spectrum: CumulativeSpectrum) -> float:
    low_hz, high_hz = occupied_band_hz(spectrum.edges_hz, spectrum.sums, OUTSIDE, OUTSIDE)
    return high_hz - low_hz if spectrum.sums[-1] > 0 else math.inf


@compilable
def _lower(raw: CumulativeSpectrum, band_hz: tuple[float, float], power: float) -> None:
    """Scales this band down until it has lost `power`."""
    edges_hz, sums = raw
    below = between(edges_hz, sums, -np.inf, band_hz[0])
    inside = between(edges_hz, sums, band_hz[0], band_hz[1])
    for at in range(len(sums)):
        sums[at] -= min(max(sums[at] - below, 0), inside) * min(power / inside, 1)


@compilable
def _fill_from_neighbours(excess: np.ndarray, flat: np.ndarray, low: int, high: int) -> float:
    """At the level of the lower side. Returns what a sloping skirt would have had more."""
    below = max(excess[low - 1 if low else high % len(excess)], 0)
    above = max(excess[high], 0) if high < len(excess) else below
    excess[low:high], flat[low:high] = min(below, above), True
    return float(abs(below - above) * (high - low) / 4)


@compilable
def _bandwidth_depends_on(
    signal: CumulativeSpectrum, low_hz: float, high_hz: float, power: float
) -> bool:
    """Whether the 99% band would change with this much less in this band."""
    edges_hz, sums = signal
    if power < 2e-4 * sums[-1] or sums[-1] <= 0:
        return False
    share = OUTSIDE + min(power / sums[-1], 0.2)
    own = occupied_band_hz(edges_hz, sums, OUTSIDE, OUTSIDE)
    without = occupied_band_hz(edges_hz, sums, share, share)
    # An edge that lies beyond these bins does not feel what is in them.
    moved_hz = (without[0] - own[0]) * (low_hz < own[0]) + (own[1] - without[1]) * (
        high_hz > own[1]
    )
    return bool(moved_hz > 0.03 * (own[1] - own[0]))


@compilable
def _noise_change(excess: np.ndarray, floor: np.ndarray, spread: float, span: Span) -> float:
    """By what share the bins away from the burst stand over the background, if they clearly do."""
    band, bins, count, moment, total = span.band, len(floor), 0, 0.0, 0.0
    shares, skirt = np.empty(bins), np.empty(bins)
    for at in range(span.low, span.high):
        shares[count], skirt[count] = excess[at] / floor[at], at
        weight = max(excess[at], 1e-30) * band[at]
        count, moment, total = count + (not band[at]), moment + at * weight, total + weight
    if count < 8:
        return 0.0
    change = kth_smallest(shares[:count].copy(), count // 4) + 0.67 * spread
    least = max(6 * spread / math.sqrt(count), 0.15)
    if change > least:
        # Abrupt keying lifts the far bins too, but by 1 / distance squared. Take the flat part.
        for at in range(count):
            skirt[at] = 1 / max(math.sin(np.pi * (skirt[at] - moment / total) / bins) ** 2, 1e-9)
        fifth = count / 5
        far_share, far_skirt = _medians(shares[:count], skirt[:count], 0.0, 2 * fifth)
        near_share, near_skirt = _medians(shares[:count], skirt[:count], 2 * fifth, 4 * fifth)
        slope = max(near_share - far_share, 0) / max(near_skirt - far_skirt, 1e-9)
        change = max(min(change, far_share - slope * far_skirt), 0.0)
    return change if abs(change) > least else 0.0


@compilable
def _medians(
    values: np.ndarray, keys: np.ndarray, first: float, stop: float
) -> tuple[float, float]:
    """Of the values and of the keys, among the keys that rank from `first` to `stop`."""
    ranked, own, count = keys.copy(), np.empty((2, len(keys))), 0
    low, high = kth_smallest(ranked, int(first)), kth_smallest(ranked, int(stop) - 1)
    for at in range(len(keys)):
        own[0, count], own[1, count] = values[at], keys[at]
        count += low <= keys[at] <= high
    return median(own[0, :count]), median(own[1, :count])


@compilable
def _signal_bins(excess: np.ndarray, floor: np.ndarray, spread: float, span: Span) -> np.ndarray:
    """Of those that the span sums: across its band, along its skirts, and at any other signal."""
    keep, low, high = np.zeros(len(floor), np.bool_), span.low, span.high
    first, last = outermost(span.band)
    for at in range(low, high):
        keep[at] |= first <= at <= last
        if excess[at] > floor[at] * max(5 * spread, 0.5):
            keep[max(at - 1, low)] = keep[at] = keep[min(at + 1, high - 1)] = True
    # Follow each skirt outwards in ever wider steps. The first step that shows nothing is kept
    # too, or a skirt that sinks slowly into the noise would always be cut short.
    for way in (1, -1):
        at, width = last + 1 if way > 0 else first - 1, 1
        while low <= at < high:
            power, squares = 0.0, 0.0
            for _ in range(min(width, high - at if way > 0 else at + 1 - low)):
                keep[at], power, squares = True, power + excess[at], squares + floor[at] ** 2
                at += way
            if power < 1.5 * spread * math.sqrt(squares):
                break
            width *= 2
    return keep
