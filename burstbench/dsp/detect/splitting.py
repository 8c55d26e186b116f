"""Separates two transmitters that overlap in time and are close in frequency.

A second lobe in a burst's spectrum makes it a split candidate. It is two transmitters if neither
side's power follows the other's, as that of sidelobes, images and FSK tones does. Sides that follow
one another are two if the power drops out between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import fft

from burstbench.dsp.detect.channeliser import Channeliser
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.track_grouping import drops_out
from burstbench.dsp.detect.tracks import Neighbour, Track
from burstbench.dsp.smoothing import join_runs, runs, whole_frames

LEAST_ROWS = 3
_MOST_TRIED = 3
_BEYOND_LOBE_HZ = 20e3
_LONGEST_S = 2.0
_ON_UNDER_TOP = 12.0
_ON_OVER_NOISE = 3.0
_MOST_COVARIANCE = 0.6  # Two transmitters give 0, FSK's tones -1, and ASK's by-products +1.
_MOST_COVARIANCE_TOGETHER = 0.15
_ALIKE_POWER = 4.0
_GONE_UNDER_USUAL = 6.0


@dataclass(frozen=True, eq=False)
class _Side:
    limits: slice
    """All the bins that are not the other side's."""
    spectrum: np.ndarray
    """Its energy in each bin, with a sum of 1."""
    power: np.ndarray
    """Of each sample, less the noise."""
    by_row: np.ndarray
    noise: float
    on: np.ndarray


def split(
    tracks: Sequence[Track],
    found: Sequence[BurstMeasurement],
    bank: Channeliser,
    gap_rows: int,
) -> list[Track]:
    """One track per burst of each transmitter, or none if `found` are all one transmitter's."""
    candidates = [
        (measured, valley_hz, lobe_hz)
        for measured in found
        for _, valley_hz, lobe_hz in sorted(measured.second_lobes.tolist())[:_MOST_TRIED]
    ]
    if not candidates:
        return []
    grid, size = bank.grid, bank.grid.row_samples
    covered = min(m.span.start for m in found) // size, -(-max(m.span.stop for m in found) // size)
    first_row = min(covered[0], *(track.first_row for track in tracks))
    stop_row = max(covered[1], *(track.stop_row for track in tracks))
    if (stop_row - first_row) * grid.row_s > _LONGEST_S:
        return []
    for candidate in candidates:
        if sides := _sides(*candidate, (first_row, stop_row), bank, gap_rows):
            return _as_neighbours(sides, tracks, candidate[0].span.noise, first_row)
    return []


def _sides(
    measured: BurstMeasurement,
    valley_hz: float,
    lobe_hz: float,
    rows: tuple[int, int],
    bank: Channeliser,
    gap_rows: int,
) -> tuple[_Side, _Side] | None:
    """Below and above the valley, if they are two transmitters."""
    span, grid, size = measured.span, bank.grid, bank.grid.row_samples
    bins, lobe = np.flatnonzero(span.band), lobe_hz / grid.bin_hz + grid.bins // 2
    beyond = _BEYOND_LOBE_HZ / grid.bin_hz
    low = max(min(bins[0] - 1, round(lobe - beyond)), span.low)
    high = min(max(bins[-1] + 1, round(lobe + beyond)), span.high - 1)
    border = round(valley_hz / grid.bin_hz + grid.bins // 2 + 0.5)
    if not low < border <= high:
        return None
    iq, rate_hz, center_hz = bank.band(rows[0] * size, rows[1] * size, low, high)
    spectrum, per_row = fft.fft(iq), len(iq) // (rows[1] - rows[0])
    offsets_hz = fft.fftfreq(len(iq), 1 / rate_hz) + center_hz
    in_bin = np.round(offsets_hz / grid.bin_hz).astype(int) + grid.bins // 2
    energy = np.bincount(in_bin % grid.bins, np.abs(spectrum / len(iq)) ** 2, grid.bins)
    excess, above = np.maximum(energy - span.noise, 1e-30), offsets_hz > valley_hz

    def side(mask: np.ndarray, own: slice, limits: slice) -> _Side:
        noise, shape = float(span.noise[own].sum()), np.zeros(grid.bins)
        shape[own] = excess[own] / excess[own].sum()
        power = np.abs(fft.ifft(spectrum * mask)) ** 2 - noise
        by_row = whole_frames(power, per_row).mean(axis=1)
        return _Side(limits, shape, power, by_row, noise, _rows_on(by_row, noise, gap_rows))

    lower = side(~above, slice(low, border), slice(span.low, border))
    upper = side(above, slice(border, high + 1), slice(border, span.high))
    if not (lower.on.any() and upper.on.any()):
        return None
    early, late = sorted((np.flatnonzero(one.on) for one in (lower, upper)), key=lambda on: on[0])
    if late[0] >= early[-1]:  # One takes over from the other.
        handover = iq[(early[-1] - 1) * per_row : (late[0] + 2) * per_row]
        weak = min(float(one.by_row[one.on].mean()) for one in (lower, upper))
        return (lower, upper) if drops_out(handover, weak, lower.noise + upper.noise) else None
    clipped = measured.clipped_fraction > 0.01
    return (lower, upper) if _independent(lower, upper, clipped) else None


def _rows_on(by_row: np.ndarray, noise: float, gap_rows: int) -> np.ndarray:
    lit = by_row > max(by_row.max() / _ON_UNDER_TOP, _ON_OVER_NOISE * noise)
    on = np.zeros(len(by_row), bool)
    for start, stop in zip(*join_runs(*runs(lit), gap_rows), strict=True):
        on[start:stop] = stop - start >= LEAST_ROWS
    return on


def _independent(one: _Side, other: _Side, clipped: bool) -> bool:
    both = one.on & other.on
    both[1:-1] &= both[:-2] & both[2:]  # A row at either end may be only partly filled.
    if np.count_nonzero(both) < LEAST_ROWS - 1:
        return False
    during = np.repeat(both, len(one.power) // len(both))
    a, b = one.power[during], other.power[during]
    mean_a, mean_b = float(a.mean()), float(b.mean())
    if min(mean_a, mean_b) <= 0:
        return False
    covariance = float(np.mean(a * b)) / (mean_a * mean_b) - 1
    alike = max(mean_a, mean_b) < _ALIKE_POWER * min(mean_a, mean_b)
    if clipped and not alike:
        return False
    if _outlasts(one, other, mean_b / mean_a) or _outlasts(other, one, mean_a / mean_b):
        return abs(covariance) < _MOST_COVARIANCE
    return alike and abs(covariance) < _MOST_COVARIANCE_TOGETHER


def _outlasts(one: _Side, other: _Side, usual_ratio: float) -> bool:
    """Whether `one` is on for a while without the other, which has not just sunk into the noise."""
    alone = one.on & ~other.on
    if np.count_nonzero(alone) < LEAST_ROWS:
        return False
    left = max(float(other.by_row[alone].mean()), other.noise / 3)
    return bool(left * _GONE_UNDER_USUAL < usual_ratio * one.by_row[alone].mean())


def _as_neighbours(
    sides: tuple[_Side, _Side], tracks: Sequence[Track], noise: np.ndarray, first_row: int
) -> list[Track]:
    lower, upper = (_as_tracks(side, noise, first_row) for side in sides)
    own = {id(track) for track in tracks}
    outsiders = [n for track in tracks for n in track.neighbours if n.identity not in own]
    for mine, theirs in ((lower, upper), (upper, lower)):
        for track in mine:
            track.neighbours = [*outsiders, *map(Neighbour.of, theirs)]
    return lower + upper


def _as_tracks(side: _Side, noise: np.ndarray, first_row: int) -> list[Track]:
    tracks = []
    for start, stop in zip(*(edges.tolist() for edges in runs(side.on)), strict=True):
        energy = side.spectrum * side.by_row[start:stop].sum()
        rows, bins = (first_row + start, first_row + stop), (side.limits.start, side.limits.stop)
        track = Track(*rows, *bins, False, noise, energy, stop - start)
        track.contrast_sum, track.limits = float((energy / noise).max()), side.limits
        tracks.append(track)
    return tracks
