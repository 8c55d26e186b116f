"""Peak tracking: links the detected peaks of successive spectrogram rows into tracks."""

from dataclasses import dataclass, field

import numpy as np

from burstbench.dsp.detect.cfar import FLAT, WEAK, cfar_factor
from burstbench.dsp.detect.kernels import add_excess
from burstbench.dsp.smoothing import dilate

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
        least = np.maximum(self.energy.max() / _BAND_UNDER_PEAK, 0.5 * self.noise * self.rows)
        mask = self.energy > least
        mask[self.peak_bin] = True
        mask = dilate(mask)
        mask[-1] |= self.peak_bin == 0  # That bin is both ends of the band.
        inside = np.zeros_like(mask)
        inside[self.limits] = mask[self.limits]
        return inside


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
    peaks: list[list[float]],
    rows: np.ndarray,
    row_zero: int,
    level: np.ndarray,
    gap_rows: int,
) -> None:
    """Extend the tracks with new peaks, or start new ones. `rows[0]` is row `row_zero`."""
    live = [track for track in tracks if not track.closed]
    for row_f, bin_f, low_f, high_f, kind, contrast, gain in peaks:
        row, low, high = int(row_f), int(low_f), int(high_f)
        at = row_zero + row
        live = [track for track in live if at - track.stop_row <= gap_rows]
        near = [t for t in live if t.low < high and low < t.high and t.flat == (kind == FLAT)]
        if len(near) == 1:
            track = near[0]
        elif near:
            track = min(near, key=lambda t: (abs(t.low + t.high - 2 * bin_f) // 8, -t.rows))
        elif kind == WEAK:
            continue
        else:
            noise = level * _gain_before(rows, row, level)
            track = Track(at, at, low, high, kind == FLAT, noise, np.zeros(len(level)))
            track.noise_seen = not live and row >= _PAUSE_ROWS
            track.group.append(track)
            tracks.append(track)
            live.append(track)
        track.rows += track.stop_row <= at
        track.stop_row, track.low, track.high = at + 1, low, high
        track.contrast_sum += contrast
        add_excess(track.energy, rows[row], level, gain, low, high)


def _gain_before(rows: np.ndarray, row: int, level: np.ndarray) -> float:
    """How far the noise just before a burst is from the background, which lags a step."""
    before = rows[max(row - _PAUSE_ROWS, 0) : max(row - 1, 0)]
    if len(before) < 3:
        return 1.0
    per_row = np.sort(before / level, axis=1)[:, len(level) // 2]
    gain = float(np.sort(per_row)[len(per_row) // 2]) / _MEDIAN_OF_NOISE
    return 1.0 if 0.75 < gain < 1.33 else max(gain, 1e-6)
