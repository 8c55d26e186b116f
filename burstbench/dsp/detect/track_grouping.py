"""Groups tracks by transmitter: joins FSK tones, and drops sidelobes, images and spurs."""

from collections.abc import Callable

import numpy as np
from numpy import fft

from burstbench.dsp.detect.clipping import clipped_samples
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.detect.tracks import Neighbour, Track
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import dilate, moving_mean

# Powers are the weaker track's as a share of the stronger's, unless the name says otherwise.
MAX_FSK_SHIFT_HZ = 550e3  # ±250 kHz, and room for where the peaks fall.
_NEAR_HZ = 120e3
_EDGE_ROWS = 2
_FAINT_EDGE_ROWS = 5  # Noise can carry a faint track on for a while.
_TEST_ROWS = 24

_MOST_BY_PRODUCT = 0.2
_MOST_SIDELOBE = 0.1
_KEYING_RATE_HZ = 20e3  # At least. Sidelobes fall as (rate / distance) squared.
_LINE_BINS = 5
_MOST_SPUR = 0.003  # A transmitter's own, which switches with it.
_MOST_IMAGE = 0.01  # IQ imbalance mirrors a signal to -f.
_IMAGE_SLACK_BINS = 3
_SATURATED_SHARE = 0.01  # Of the samples. From here on anything weaker may be a product.
_DISTINCT_CONTRAST = 10.0  # Over the noise and the skirt that a track stands on.

_LEAST_TONE = 1 / 16
_LEAST_SLOW_TONE = 1 / 4  # Where one tone only follows the other, there is no more to go by.
_TONES_COVARIANCE = -0.5
_INDEPENDENT_COVARIANCE = 0.1

RowReader = Callable[[int, int], Samples]


def relate_tracks(one: Track, other: Track, grid: Grid, read_rows: RowReader) -> None:
    """Join two tracks that are on at about the same time, discard one, or note them as apart."""
    if one.group is other.group:
        return
    weak, strong = sorted((one, other), key=lambda track: track.power)
    if one.flat or other.flat:
        flat, peak = (one, other) if one.flat else (other, one)
        if 2 * _overlap_rows(flat, peak, slack=_EDGE_ROWS) > flat.stop_row - flat.first_row:
            flat.discarded = True
        elif peak.energy.sum() <= 0:  # A mere ripple on the rise would find its burst again.
            _join(flat, peak)
    elif _is_by_product(weak, strong, grid, read_rows):
        weak.discarded = True
        if _is_image(weak, strong, grid):
            bins = np.flatnonzero(weak.band() & ~dilate(strong.band()))
            strong.images += [slice(int(bins[0]), int(bins[-1]) + 1)] if len(bins) else []
    elif _is_other_tone(weak, strong, grid, read_rows):
        _join(one, other)
    elif _same_edges(weak, strong) and _saturated(strong.first_row, strong.stop_row, read_rows):
        weak.discarded = True  # Codes that wrap round give products as strong as their cause.
    else:
        one.neighbours.append(Neighbour.of(other))
        other.neighbours.append(Neighbour.of(one))


def _join(one: Track, other: Track) -> None:
    merged = one.group + other.group
    for track in merged:
        track.group = merged


def _overlap_rows(one: Track, other: Track, slack: int = 0) -> int:
    return min(one.stop_row, other.stop_row + slack) - max(one.first_row, other.first_row - slack)


def _same_edges(one: Track, other: Track) -> bool:
    apart = max(abs(one.first_row - other.first_row), abs(one.stop_row - other.stop_row))
    return apart <= _EDGE_ROWS


def _distance_hz(offset_hz: float, other_hz: float, grid: Grid) -> float:
    """Round the circle, since products alias."""
    rate = grid.sample_rate_hz
    return abs((offset_hz - other_hz + rate / 2) % rate - rate / 2)


def _lobe_hz(track: Track, grid: Grid) -> float:
    """How much wider than a line it is. Lobes are as wide as the keying is fast."""
    return float((np.count_nonzero(track.band()) - _LINE_BINS) * grid.bin_hz)


def _is_image(weak: Track, strong: Track, grid: Grid) -> bool:
    mirrored = abs(weak.peak_bin + strong.peak_bin - grid.bins) <= 1
    return mirrored and weak.power < _MOST_IMAGE * strong.power and weak.rows > strong.rows / 2


def _is_by_product(weak: Track, strong: Track, grid: Grid, read_rows: RowReader) -> bool:
    first = min(track.first_row for track in strong.group)
    stop = max(track.stop_row for track in strong.group)
    ratio = weak.power / strong.power
    if weak.first_row < first - _FAINT_EDGE_ROWS or weak.stop_row > stop + _FAINT_EDGE_ROWS:
        return False
    peaks = [track.peak_bin for track in strong.group]
    if weak.rows <= _EDGE_ROWS and len(weak.group) == 1 and min(peaks) < weak.peak_bin < max(peaks):
        return True  # A scrap of the sweep from one tone to the other.
    if ratio > _MOST_BY_PRODUCT:
        return False
    weak_hz, strong_hz = grid.offset_hz(weak.peak_bin), grid.offset_hz(strong.peak_bin)
    distance_hz = max(_distance_hz(weak_hz, strong_hz, grid), grid.bin_hz)
    keying_hz = max(_KEYING_RATE_HZ, min(_lobe_hz(weak, grid), _lobe_hz(strong, grid)))
    in_skirt = ratio < min(_MOST_SIDELOBE, (keying_hz / distance_hz) ** 2)
    if in_skirt and weak.contrast < _DISTINCT_CONTRAST:
        return True
    if (in_skirt or ratio < _MOST_SPUR) and _same_edges(weak, strong):
        return True
    off_image_hz = _distance_hz(weak_hz, -strong_hz, grid)
    if ratio < _MOST_IMAGE and off_image_hz < _IMAGE_SLACK_BINS * grid.bin_hz:
        return True
    # A product may show in too few rows to find the rail in.
    return _saturated(max(min(weak.first_row, stop - _TEST_ROWS), first), stop, read_rows)


def _saturated(first: int, stop: int, read_rows: RowReader) -> bool:
    samples = read_rows(first, min(first + _TEST_ROWS, stop))
    return clipped_samples(samples) > _SATURATED_SHARE * len(samples)


def _is_other_tone(weak: Track, strong: Track, grid: Grid, read_rows: RowReader) -> bool:
    distance_hz = _distance_hz(grid.offset_hz(weak.peak_bin), grid.offset_hz(strong.peak_bin), grid)
    overlap = _overlap_rows(weak, strong)
    if weak.power < _LEAST_TONE * strong.power or distance_hz > MAX_FSK_SHIFT_HZ:
        return False
    # Fast keying has wide lobes, which lie as far apart as they are wide.
    width_hz = np.count_nonzero(weak.band() | strong.band()) * grid.bin_hz
    together = distance_hz < max(_NEAR_HZ, width_hz) and _same_edges(weak, strong)
    if not together and _breaks_off(weak, strong, grid, read_rows):
        return False
    if overlap > 0 and (weak.band() & strong.band()).any():
        return True
    if together and weak.contrast < _DISTINCT_CONTRAST and _lobe_hz(weak, grid) > _KEYING_RATE_HZ:
        return True  # It hardly stands out from the other's skirt.
    if overlap <= 1 and not together:  # Slow keying: one tone takes over from the other.
        return overlap >= -1 and weak.power > _LEAST_SLOW_TONE * strong.power
    # From a little earlier, so that a lone symbol is seen to take over.
    first = max(weak.first_row, strong.first_row)
    early = max(first - _EDGE_ROWS, min(weak.first_row, strong.first_row))
    late = min(first + min(overlap + _EDGE_ROWS, _TEST_ROWS), max(weak.stop_row, strong.stop_row))
    iq = read_rows(early, late).to_complex()
    covariance = _covariance(iq, weak, strong, distance_hz, grid)
    if together:
        return abs(covariance) >= _INDEPENDENT_COVARIANCE
    return covariance < _TONES_COVARIANCE


def _breaks_off(weak: Track, strong: Track, grid: Grid, read_rows: RowReader) -> bool:
    """Whether one track takes over from the other, and the power drops out as it does."""
    early, late = sorted((weak, strong), key=lambda track: track.stop_row)
    shared = _overlap_rows(early, late)
    # A track's first and last rows are only partly filled.
    first = max(early.stop_row - 2 * _EDGE_ROWS, min(early.first_row, late.first_row) + 1)
    stop = min(early.stop_row + _EDGE_ROWS, late.stop_row - 1)
    if stop <= first or late.stop_row - early.stop_row <= min(shared, _FAINT_EDGE_ROWS):
        return False
    own = np.flatnonzero(weak.band() | strong.band())
    bins = slice(max(own[0] - 1, 0), own[-1] + 2)  # With the sweep between the tones.
    spectrum = fft.fftshift(fft.fft(read_rows(first, stop).to_complex(), norm="forward"))
    iq = fft.ifft(spectrum.reshape(grid.bins, -1)[bins].ravel(), norm="forward")
    return drops_out(iq, weak.power, float(weak.noise[bins].sum()))


def drops_out(iq: np.ndarray, power: float, noise: float) -> bool:
    """Whether a signal falls under a quarter of `power` for a moment. FSK never does."""
    # Averaged until noise takes a steady signal that low only at 5 standard deviations.
    count = 2 + int((2 * power * noise + noise**2) * (5 / (0.75 * power)) ** 2)
    if 3 * count > len(iq):
        return False
    return bool(moving_mean(np.abs(iq) ** 2, count)[count:-count].min() - noise < power / 4)


def _covariance(iq: np.ndarray, one: Track, other: Track, width_hz: float, grid: Grid) -> float:
    """That of the two powers, normalised.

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
    return float(np.mean(powers[0] * powers[1]) / (means[0] * means[1]))
