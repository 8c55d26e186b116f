"""Peak tracking: links the detected peaks of successive spectrogram rows into tracks."""

from dataclasses import dataclass, field

import numpy as np

from burstbench.dsp.detect.cfar import FLAT, WEAK, cfar_factor
from burstbench.dsp.jit import compiled_brief
from burstbench.dsp.series import kth_smallest

_BAND_UNDER_PEAK = 30.0
_PAUSE_ROWS = 6
_MEDIAN_OF_NOISE = cfar_factor(1, 0.5)


@dataclass(eq=False)
class Track:
    """One spectral peak through time. Rows count from the start of the segment."""

    first_row: int
    stop_row: int
    low: int
    high: int
    flat: bool
    noise: np.ndarray
    energy: np.ndarray
    rows: int = 0
    contrast_sum: float = 0.0
    closed: bool = False
    discarded: bool = False
    group: list["Track"] = field(default_factory=list)
    neighbours: list["Neighbour"] = field(default_factory=list)
    images: list[slice] = field(default_factory=list)
    """The bins in which the radio mirrors it."""
    limits: slice = field(default_factory=lambda: slice(None))
    """The bins on its side of a transmitter that it was split from."""
    noise_seen: bool = False
    """`noise` is that of a pause just before it."""

    @property
    def power(self) -> float:
        return max(float(self.energy.sum()) / self.rows, 1e-30)

    @property
    def contrast(self) -> float:
        return self.contrast_sum / self.rows

    @property
    def peak_bin(self) -> int:
        return int(self.energy.argmax())

    def band(self) -> np.ndarray:
        """The bins that hold most of its power."""
        low, high, _ = self.limits.indices(len(self.energy))
        return _band(self.energy, self.noise, self.rows, low, high)


@dataclass(frozen=True)
class Neighbour:
    """Another emitter that was on at about the same time."""

    first_row: int
    stop_row: int
    low: int
    high: int
    power: float
    identity: int

    @staticmethod
    def of(track: Track) -> "Neighbour":
        bins = np.flatnonzero(track.band())
        return Neighbour(
            track.first_row, track.stop_row, int(bins[0]), int(bins[-1]) + 1, track.power, id(track)
        )


def link_peaks(
    tracks: list[Track],
    peaks: np.ndarray,
    rows: np.ndarray,
    row_zero: int,
    level: np.ndarray,
    gap_rows: int,
) -> None:
    """Extend the tracks with new peaks, or start new ones. `rows[0]` is row `row_zero`."""
    live = [track for track in tracks if not track.closed]
    for row_f, peak, low_f, high_f, kind, contrast, gain in peaks.tolist():
        row, low, high = int(row_f), int(low_f), int(high_f)
        at, flat = row_zero + row, kind == FLAT
        near, any_on = [], False
        for track in live:
            if at - track.stop_row <= gap_rows:
                any_on = True
                if track.low < high and low < track.high and track.flat == flat:
                    near.append(track)
        if len(near) == 1:
            track = near[0]
        elif near:
            track = min(near, key=lambda t: (abs(t.low + t.high - 2 * peak) // 8, -t.rows))
        elif kind == WEAK:
            continue
        else:
            noise = level * _gain_before(rows, row, level)
            track = Track(at, at, low, high, flat, noise, np.zeros(len(level)))
            track.noise_seen = not any_on and row >= _PAUSE_ROWS
            track.group.append(track)
            tracks.append(track)
            live.append(track)
        track.rows += track.stop_row <= at
        track.stop_row, track.low, track.high = at + 1, low, high
        track.contrast_sum += contrast
        _add_excess(track.energy, rows, row, level, gain, low, high)


@compiled_brief
def _add_excess(
    energy: np.ndarray,
    rows: np.ndarray,
    row: int,
    level: np.ndarray,
    gain: float,
    low: int,
    high: int,
) -> None:
    for k in range(low, high):
        energy[k] += rows[row, k] - gain * level[k]


@compiled_brief
def _gain_before(rows: np.ndarray, row: int, level: np.ndarray) -> float:
    """How far the noise just before a burst is from the background, which lags a step."""
    first, ratios = max(row - _PAUSE_ROWS, 0), np.empty(len(level))
    if row - 1 - first < 3:
        return 1.0
    medians = np.empty(row - 1 - first)
    for at in range(len(medians)):
        for k in range(len(level)):
            ratios[k] = rows[first + at, k] / level[k]
        medians[at] = kth_smallest(ratios, len(level) // 2)
    gain = kth_smallest(medians, len(medians) // 2) / _MEDIAN_OF_NOISE
    return 1.0 if 0.75 < gain < 1.33 else max(gain, 1e-6)


@compiled_brief
def _band(energy: np.ndarray, noise: np.ndarray, rows: int, low: int, high: int) -> np.ndarray:
    """Those that stand out, with one more on each side, between bins `low` and `high`."""
    mask, peak = np.zeros(len(energy), np.bool_), 0
    for k in range(len(energy)):
        peak = k if energy[k] > energy[peak] else peak
    for k in range(len(energy)):
        if k == peak or energy[k] > max(energy[peak] / _BAND_UNDER_PEAK, 0.5 * noise[k] * rows):
            for near in range(max(k - 1, low), min(k + 2, high)):
                mask[near] = True
    mask[-1] |= peak == 0 and high == len(mask)  # That bin is both ends of the band.
    return mask
