"""Which tracks are one emitter: FSK tones belong together, and by-products to their cause."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from burstbench.dsp.detect.clipping import clipped_samples
from burstbench.dsp.detect.rows import Grid
from burstbench.dsp.detect.tracks import Neighbour, Track
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import widen

MAX_FSK_SHIFT_HZ = 500e3
_NEAR_HZ = 120e3
_KEYING_RATE_HZ = 20e3  # Sets how slowly sidelobes may fall: as (rate / distance) squared.
_EDGE_ROWS = 2
_TEST_ROWS = 24

RowReader = Callable[[int, int], Samples]


def relate(one: Track, other: Track, grid: Grid, read_rows: RowReader) -> None:
    """Join two tracks that are on at about the same time, discard one, or note them as apart."""
    if one.group is other.group:
        return
    weak, strong = sorted((one, other), key=lambda track: track.power)
    if one.flat or other.flat:
        flat, hill = (one, other) if one.flat else (other, one)
        if 2 * _overlap_rows(flat, hill, slack=_EDGE_ROWS) > flat.stop_row - flat.first_row:
            flat.discarded = True
    elif _is_by_product(weak, strong, grid, read_rows):
        weak.discarded = True
        if _is_image(weak, strong, grid):
            bins = np.flatnonzero(weak.band() & ~widen(strong.band()))
            strong.images += [slice(int(bins[0]), int(bins[-1]) + 1)] if len(bins) else []
    elif _is_other_tone(weak, strong, grid, read_rows):
        merged = one.group + other.group
        for track in merged:
            track.group = merged
    else:
        one.neighbours.append(Neighbour.of(other))
        other.neighbours.append(Neighbour.of(one))


def _overlap_rows(one: Track, other: Track, slack: int = 0) -> int:
    return min(one.stop_row, other.stop_row + slack) - max(one.first_row, other.first_row - slack)


def _same_edges(one: Track, other: Track) -> bool:
    apart = max(abs(one.first_row - other.first_row), abs(one.stop_row - other.stop_row))
    return apart <= _EDGE_ROWS


def _distance_hz(offset_hz: float, other_hz: float, grid: Grid) -> float:
    """Round the circle, since products alias."""
    rate = grid.sample_rate_hz
    return abs((offset_hz - other_hz + rate / 2) % rate - rate / 2)


def _is_image(weak: Track, strong: Track, grid: Grid) -> bool:
    mirrored = abs(weak.peak_bin + strong.peak_bin - grid.bins) <= 1
    return mirrored and weak.power < 0.01 * strong.power and weak.rows > strong.rows / 2


def _is_by_product(weak: Track, strong: Track, grid: Grid, read_rows: RowReader) -> bool:
    first = min(track.first_row for track in strong.group)
    stop = max(track.stop_row for track in strong.group)
    ratio = weak.power / strong.power
    if weak.first_row < first - _EDGE_ROWS or weak.stop_row > stop + _EDGE_ROWS or ratio > 0.2:
        return False
    weak_hz, strong_hz = grid.offset_hz(weak.peak_bin), grid.offset_hz(strong.peak_bin)
    distance_hz = max(_distance_hz(weak_hz, strong_hz, grid), grid.bin_hz)
    in_skirt = ratio < min(0.1, (_KEYING_RATE_HZ / distance_hz) ** 2)
    # Sidelobes come with their cause, or briefly with some pattern in its data.
    own_timing = min(weak.first_row - first, stop - weak.stop_row, weak.rows // 2) > _EDGE_ROWS
    if in_skirt and weak.contrast < (30 if distance_hz < _NEAR_HZ and not own_timing else 10):
        return True
    if (in_skirt or ratio < 0.003) and _same_edges(weak, strong):
        return True
    # An IQ imbalance puts an image at -f, and a saturated I and Q a product at -3f.
    for order, most in ((-1, 0.01), (-3, 0.06)):
        if ratio < most and _distance_hz(weak_hz, order * strong_hz, grid) < 3 * grid.bin_hz:
            return True
    samples = read_rows(weak.first_row, min(weak.stop_row, weak.first_row + _TEST_ROWS))
    return clipped_samples(samples) > 0.01 * len(samples)


def _is_other_tone(weak: Track, strong: Track, grid: Grid, read_rows: RowReader) -> bool:
    distance_hz = _distance_hz(grid.offset_hz(weak.peak_bin), grid.offset_hz(strong.peak_bin), grid)
    overlap = _overlap_rows(weak, strong)
    if weak.power < strong.power / 16 or distance_hz > MAX_FSK_SHIFT_HZ:
        return False
    if overlap > 0 and (weak.band() & strong.band()).any():
        return True
    together = distance_hz < _NEAR_HZ and _same_edges(weak, strong)
    if overlap <= 1 and not together:  # Slow keying: one tone takes over from the other.
        least = 1 / 4 if distance_hz < MAX_FSK_SHIFT_HZ / 2 else 1 / 2
        return overlap >= -1 and weak.power > least * strong.power
    # From a little earlier, so that a lone symbol is seen to take over.
    first = max(weak.first_row, strong.first_row)
    early = max(first - _EDGE_ROWS, min(weak.first_row, strong.first_row))
    late = min(first + min(overlap + _EDGE_ROWS, _TEST_ROWS), max(weak.stop_row, strong.stop_row))
    iq = read_rows(early, late).to_complex()
    covariance, both_on = _covariance(iq, weak, strong, distance_hz, grid)
    if together:
        return not (both_on and abs(covariance) < 0.1 and weak.contrast > 10)
    return covariance < -0.5


def _covariance(
    iq: np.ndarray, one: Track, other: Track, width_hz: float, grid: Grid
) -> tuple[float, bool]:
    """That of the two powers, normalised; and whether both were on in these samples.

    FSK has one tone on at a time, which gives -1. Two transmitters give 0.
    """
    spectrum = fft.fft(iq)
    bin_hz = grid.sample_rate_hz / len(iq)
    half = max(2, int(width_hz / 2 / bin_hz))
    powers, means = [], []
    for track in (one, other):
        centre_hz = grid.offset_hz(track.peak_bin)
        part = spectrum.take(round(centre_hz / bin_hz) + np.arange(-half, half), mode="wrap")
        power = np.abs(fft.ifft(part) * (len(part) / len(iq))) ** 2
        noise = track.noise[np.abs(grid.offsets_hz() - centre_hz) <= width_hz / 2].sum()
        powers.append(power - power.mean())
        means.append(max(float(power.mean() - noise), track.power / 4))
    both_on = means[0] > one.power / 2 and means[1] > other.power / 2
    return float(np.mean(powers[0] * powers[1]) / (means[0] * means[1])), both_on
