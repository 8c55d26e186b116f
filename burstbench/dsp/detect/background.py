"""Noise floor estimation per bin, and tracking of steady carriers: the CFAR reference level."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.detect.floor_history import FloorLog
from burstbench.dsp.detect.kernels import update_background
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW, Grid
from burstbench.dsp.order_statistics import upper_median
from burstbench.dsp.smoothing import dilate, runs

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


def carrier_zones(level: np.ndarray, floor: np.ndarray | float) -> list[slice]:
    """The bin ranges over 3 times the floor, with one bin more on each side."""
    starts, stops = runs(dilate(level > CARRIER_OVER_FLOOR * floor))
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]


def floor_and_carriers(level: np.ndarray) -> tuple[np.ndarray, list[slice]]:
    """The noise power in each bin, and the bin ranges in which carriers stand on it.

    The noise is the median bin. Behind a narrow filter it is itself a plateau, which a
    morphological opening tells from a carrier by its width.
    """
    under = np.full_like(level, upper_median(level))
    if np.count_nonzero(level > 2 * under) >= _PLATEAU_BINS:
        opened = -dilate(dilate(dilate(-level)))
        opened = dilate(dilate(dilate(opened)))
        starts, stops = runs((level < 2 * opened) & (opened > 2 * under))
        if (stops - starts >= _PLATEAU_BINS - 2).any():
            under = np.maximum(under, opened)
    floor, zones = level.copy(), carrier_zones(level, under)
    for zone in zones:
        floor[zone] = under[zone]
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
        self._peak_hold = [np.zeros_like(level), np.zeros_like(level)]
        self._updates = 0
        self._open: list[_OpenCarrier] = []
        self._closed: list[_OpenCarrier] = []
        self._track_carriers(start)

    def update(self, mean: np.ndarray, row_count: int, at: int) -> None:
        """Take in the mean of some quiet rows that end at sample `at`."""
        mean = np.maximum(mean, self._least, dtype=np.float64)
        level = np.empty(len(mean))
        least_change = _GAIN_SIGMAS / (row_count * FRAMES_PER_ROW * len(level)) ** 0.5
        per_bin, total, floor = update_background(
            mean, self.level, least_change, row_count / _MEMORY_ROWS, level
        )
        self._set(level, floor)
        self.floor.add(at, total, per_bin / self.grid.bin_hz)
        self._updates += 1
        if self._updates % _UPDATES_PER_HOLD == 0:
            self._peak_hold = [self._peak_hold[1], np.zeros_like(level)]
        if self._updates % _UPDATES_PER_CARRIER_TRACKING == 0:
            self._track_carriers(at)

    def absorb(self, excess: np.ndarray, start: int, stop: int) -> None:
        """Make a signal that has gone on too long to be a burst part of the background."""
        level = self.level + np.maximum(excess, 0)
        self._set(level, upper_median(level))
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
            per_bin = upper_median(self.level)
            total = float(np.where(self.level > 2 * per_bin, per_bin, self.level).sum())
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

    def _set(self, level: np.ndarray, floor: float) -> None:
        self.level = level
        carriers = level * (level > CARRIER_OVER_FLOOR * floor)
        np.maximum(self._peak_hold[1], carriers, out=self._peak_hold[1])
        # One bin either way covers a voice station's deviation.
        self.reference = dilate(np.maximum(level, np.maximum(*self._peak_hold)))

    def _track_carriers(self, at: int) -> None:
        floor = upper_median(self.level)
        if not self._open and self.level.max() <= CARRIER_OVER_FLOOR * floor:
            return
        unseen = list(self._open)
        for zone in carrier_zones(self.level, floor):
            excess = np.maximum(self.level[zone] - floor, 0)
            power = float(excess.sum())
            centre = float(excess @ np.arange(zone.start, zone.stop)) / power
            carrier = next((c for c in unseen if zone.start <= c.bin <= zone.stop - 1), None)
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
