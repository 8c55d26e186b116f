"""Noise floor estimation per bin, and tracking of steady carriers: the CFAR reference level."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.dsp.detect.floor_history import FloorLog
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW, Grid
from burstbench.dsp.jit import compiled_brief
from burstbench.dsp.series import kth_smallest, true_runs, upper_median
from burstbench.dsp.smoothing import dilate

CARRIER_OVER_FLOOR = 3.0
_MIN_CARRIER_S = 1.0
_UPDATES_PER_HOLD = 16  # About a second: a fading carrier is not a burst when it comes back.
_UPDATES_PER_CARRIER_TRACKING = 4
_MEMORY_ROWS = 640
_PLATEAU_BINS = 7
_GAIN_SIGMAS = 6.0  # Nearer four, since a median of overlapping bins is noisier than their mean.


@dataclass(frozen=True)
class SteadySignal:
    """A carrier: its mean power, relative to full scale, from sample `start` to `stop`."""

    offset_hz: float
    power: float
    start: int
    stop: int


@dataclass
class _OpenCarrier:
    bin: float
    start: int
    stop: int
    power_sum: float = 0.0
    moment_sum: float = 0.0
    readings: int = 0
    absorbed: bool = False


def initial_background(rows: np.ndarray) -> np.ndarray:
    """The first estimate of each bin's background: its mean power while no burst is on."""
    count = max(1, len(rows) // 4)
    means = np.stack([part.mean(axis=0) for part in np.array_split(rows, count)])
    totals = means.sum(axis=1)
    # Some radios start with a few dead samples, far under the noise that follows.
    noise_like = np.median(means, axis=1) > 0.4 * means.mean(axis=1)
    if noise_like.mean() > 0.5:
        alive = totals > np.median(totals[noise_like]) / 2
        means, totals = means[alive], totals[alive]
    # A burst that saturates the converter pushes the noise down, so it must not set the minimum.
    means = means[totals <= 30 * totals.min()]
    quiet = means <= 4 * means.min(axis=0)
    level = (means * quiet).sum(axis=0, dtype=np.float64) / quiet.sum(axis=0)
    # Where a burst shows in one bin, its skirts lie hidden in the others.
    empty = (means <= 3 * dilate(level)).all(axis=1)
    if np.count_nonzero(empty) >= max(4, len(means) // 20):
        level = means[empty].mean(axis=0, dtype=np.float64)
    # A computed file may have no noise at all, and ratios to the level must stay finite.
    return np.asarray(np.maximum(level, max(1e-12 * float(rows.max()), 1e-30)))


@compiled_brief
def carrier_zones(level: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The bin ranges over 3 times the floor, with one bin more on each side."""
    inside = np.zeros(len(level), np.bool_)
    for k in range(len(level)):
        if level[k] > CARRIER_OVER_FLOOR * floor[k]:
            inside[max(k - 1, 0)] = inside[k] = inside[min(k + 1, len(level) - 1)] = True
    return true_runs(inside)


@compiled_brief
def floor_and_carriers(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The noise power in each bin, and the bin ranges in which carriers stand on it.

    The noise is the median bin. Behind a narrow filter it is itself a plateau, which a
    morphological opening tells from a carrier by its width.
    """
    bins, reach, median = len(level), _PLATEAU_BINS // 2, upper_median(level)
    under, opened, run, plateau = np.full(bins, median), np.zeros(bins), 0, False
    for k in range(bins):
        low, high, least = max(k - reach, 0), min(k + reach + 1, bins), level[k]
        for near in range(low, high if least > median else low):
            least = min(least, level[near])
        for near in range(low, high if least > median else low):
            opened[near] = max(opened[near], least)
    for k in range(bins):
        run = run + 1 if 2 * opened[k] > max(level[k], 4 * median) else 0
        plateau |= run >= _PLATEAU_BINS - 2
    for k in range(bins * plateau):
        under[k] = max(median, opened[k])
    floor, zones = level.copy(), carrier_zones(level, under)
    for start, stop in zones:
        for k in range(start, stop):
            floor[k] = under[k]
    return floor, zones


class Background:
    """Exponential average of each bin's power, over the rows that hold no burst.

    `reference`, which the CFAR threshold multiplies, is `level` with carriers held at their recent
    peak, dilated by one bin. Positions are sample indices. `level` is replaced and never changed in
    place, so a track can keep the one it started with.
    """

    def __init__(self, grid: Grid, level: np.ndarray, start: int, dc: complex) -> None:
        self.grid = grid
        self.dc = dc
        self.level = level
        self.reference = dilate(level)
        self.floor = FloorLog(grid.sample_rate_hz)
        self._least = min(float(level.min()), 1e-20)
        self._start = start
        self._peak_hold = np.zeros((2, grid.bins))
        self._updates = 0
        self._open: list[_OpenCarrier] = []
        self._closed: list[_OpenCarrier] = []
        self._track_carriers(start)

    def update(self, rows: np.ndarray, quiet: np.ndarray, at: int) -> None:
        """Take in those of the rows that are `quiet`. They end at sample `at`."""
        self.level, per_bin, total = _averaged(rows, quiet, self.level, self._least)
        self.reference = _reference(self.level, self._peak_hold)
        self.floor.add(at, total, per_bin / self.grid.bin_hz)
        self._updates += 1
        if self._updates % _UPDATES_PER_HOLD == 0:
            self._peak_hold[0], self._peak_hold[1] = self._peak_hold[1], 0
        if self._updates % _UPDATES_PER_CARRIER_TRACKING == 0:
            self._track_carriers(at)

    def absorb(self, excess: np.ndarray, start: int, stop: int) -> None:
        """Make a signal that has gone on too long to be a burst part of the background."""
        self.level = self.level + np.maximum(excess, 0)
        self.reference = _reference(self.level, self._peak_hold)
        known = {id(carrier) for carrier in self._open}
        self._track_carriers(stop)
        for carrier in self._open:
            if id(carrier) not in known:
                carrier.start, carrier.absorbed = start, True

    def absorbed_since(self, start: int) -> bool:
        """Whether a signal that came on after `start`, and outlasted any burst, is still on."""
        return any(carrier.absorbed and carrier.start > start for carrier in self._open)

    def finish(self, stop: int) -> list[SteadySignal]:
        """Every carrier seen up to `stop`, the DC spike included."""
        self._track_carriers(stop)
        if not self.floor.readings:
            per_bin, total = _floor_of(self.level)
            self.floor.add(stop, total, per_bin / self.grid.bin_hz)
        found = [
            SteadySignal(
                self.grid.offset_hz(c.moment_sum / c.power_sum),
                c.power_sum / c.readings,
                c.start,
                c.stop,
            )
            for c in self._closed + self._open
            if self._lasted(c) or c.stop - c.start > (stop - self._start) / 2
        ]
        if abs(self.dc) ** 2 > upper_median(self.level):
            found.append(SteadySignal(0.0, abs(self.dc) ** 2, self._start, stop))
        return found

    def _lasted(self, carrier: _OpenCarrier) -> bool:
        return carrier.stop - carrier.start >= _MIN_CARRIER_S * self.grid.sample_rate_hz

    def _track_carriers(self, at: int) -> None:
        floor = upper_median(self.level)
        if not self._open and self.level.max() <= CARRIER_OVER_FLOOR * floor:
            return
        unseen = list(self._open)
        for low, high in carrier_zones(self.level, np.full_like(self.level, floor)).tolist():
            excess = np.maximum(self.level[low:high] - floor, 0)
            power = float(excess.sum())
            centre = float(excess @ np.arange(low, high)) / power
            carrier = next((c for c in unseen if low <= c.bin <= high - 1), None)
            if carrier is None:
                carrier = _OpenCarrier(centre, at, at)
                self._open.append(carrier)
            else:
                unseen = [c for c in unseen if c is not carrier]
            carrier.bin, carrier.stop = centre, at
            carrier.power_sum += power
            carrier.moment_sum += power * centre
            carrier.readings += 1
        for carrier in unseen:
            self._open = [c for c in self._open if c is not carrier]
            if self._lasted(carrier):
                self._closed.append(carrier)


@compiled_brief
def _averaged(
    rows: np.ndarray, quiet: np.ndarray, level: np.ndarray, least: float
) -> tuple[np.ndarray, float, float]:
    """`level`, moved towards the mean of the quiet rows; and the floor of that mean.

    The whole floor may move at once, and so may a bin that has doubled or halved.
    """
    bins, count = len(level), 0
    mean, new = np.zeros(bins), np.empty(bins)
    for row in range(len(rows)):
        count += quiet[row]
        for k in range(bins * quiet[row]):
            mean[k] += rows[row, k]
    for k in range(bins):
        mean[k] = max(mean[k] / count, least)
        new[k] = mean[k] / level[k]
    gain = kth_smallest(new, bins // 2)
    gain = gain if abs(gain - 1) > _GAIN_SIGMAS / math.sqrt(count * FRAMES_PER_ROW * bins) else 1.0
    for k in range(bins):
        old = level[k] * gain
        jumped = mean[k] > 2 * old or mean[k] < old / 2
        new[k] = mean[k] if jumped else old + (mean[k] - old) * count / _MEMORY_ROWS
    per_bin, total = _floor_of(mean)
    return new, per_bin, total


@compiled_brief
def _floor_of(level: np.ndarray) -> tuple[float, float]:
    """The median bin, and the sum of the bins less the carriers."""
    per_bin, total = upper_median(level), 0.0
    for power in level:
        total += per_bin if power > 2 * per_bin else power
    return per_bin, total


@compiled_brief
def _reference(level: np.ndarray, peak_hold: np.ndarray) -> np.ndarray:
    """Also holds the carriers' peaks. One bin either way covers a voice station's deviation."""
    floor, reference = upper_median(level), np.zeros(len(level))
    for k in range(len(level)):
        peak_hold[1, k] = max(peak_hold[1, k], level[k] * (level[k] > CARRIER_OVER_FLOOR * floor))
        for near in range(max(k - 1, 0), min(k + 2, len(level))):
            reference[near] = max(reference[near], level[k], peak_hold[0, k], peak_hold[1, k])
    return reference
