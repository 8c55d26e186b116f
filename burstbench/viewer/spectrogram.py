"""The spectrogram of any span of a recording, at no more cells than the screen has pixels.

Every cell keeps the highest level in it. A level is the power in the RBW: a tone reads its own.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burstbench.dsp.detect.overview import Overview, highest
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW
from burstbench.viewer.session import Session

_HANN_BINS = 1.5  # The window's noise bandwidth.
_MOST_FINE_SAMPLES, _MOST_READ_SAMPLES, _BLOCK_SAMPLES = 2**21, 2**24, 2**20
_SAMPLES_PER_SEEK = 2**15  # About as many are transformed in the time that a stretch costs.
_FEWEST_SAMPLES, _NARROWEST_HZ = 32, 1e3
_SHORTEST_FFT, _LONGEST_FFT, _LONGEST_FFT_S = 8, 4096, 0.008
_MOST_GLIMPSES = 200  # Each is a seek.
_FAINTEST = 1e-20


@dataclass(frozen=True)
class Window:
    """What is on the screen. Frequencies are offsets from the recording's centre."""

    start_s: float
    stop_s: float
    low_hz: float
    high_hz: float
    width_px: int = 1000
    height_px: int = 300

    @property
    def pixel_s(self) -> float:
        return (self.stop_s - self.start_s) / self.width_px

    @property
    def pixel_hz(self) -> float:
        return (self.high_hz - self.low_hz) / self.height_px


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`level_db` is by column and row, in the session's unit, and NaN in gaps.

    Attributes:
        start_s, low_hz: the outer edges of the first cell.
        floor_db: the usual level across the whole band.
        averaged_s: the time that each reading takes in. A shorter burst reads too low.
        glimpsed_from_s: from here on the scan is still to come, and most samples were skipped.
    """

    level_db: np.ndarray
    start_s: float
    column_s: float
    low_hz: float
    row_hz: float
    rbw_hz: float
    floor_db: float
    averaged_s: float
    glimpsed_from_s: float | None

    def level_at(self, time_s: float, offset_hz: float) -> float | None:
        """That of the cell which holds this point."""
        columns, rows = self.level_db.shape
        column = min(max(int((time_s - self.start_s) / self.column_s), 0), columns - 1)
        row = min(max(int((offset_hz - self.low_hz) / self.row_hz), 0), rows - 1)
        level_db = float(self.level_db[column, row])
        return None if math.isnan(level_db) else level_db


@dataclass(frozen=True, eq=False)
class _Columns:
    power: np.ndarray
    start: float
    column_samples: int
    fft_samples: int
    frames: int = FRAMES_PER_ROW
    glimpsed_from_s: float | None = None


def fitted(session: Session, asked: Window) -> Window:
    """The nearest window that lies inside the recording, and is not too small to draw."""
    rate_hz = session.info.sample_rate_hz
    least_s = _FEWEST_SAMPLES / rate_hz
    times_s = _inside(asked.start_s, asked.stop_s, session.start_s, session.stop_s, least_s)
    band_hz = _inside(asked.low_hz, asked.high_hz, -rate_hz / 2, rate_hz / 2, _NARROWEST_HZ)
    return Window(*times_s, *band_hz, asked.width_px, asked.height_px)


def spectrogram(session: Session, window: Window) -> Spectrogram:
    """Short spans are transformed afresh, and long ones are drawn from what the scan has held."""
    rate_hz = session.info.sample_rate_hz
    start = session.index(window.start_s)
    stop = max(session.index(window.stop_s), start + 1)
    stretches = session.samples.within(start, stop)
    work = sum(min(s.stop, stop) - max(s.start, start) + _SAMPLES_PER_SEEK for s in stretches)
    with session.ahead_of_scan():
        if stop - start <= _MOST_FINE_SAMPLES:
            columns = _fine(session, window, start, stop)
        elif work <= _MOST_READ_SAMPLES:
            columns = _read(session, window.width_px, start, stop)
        else:
            columns = _held(session, window.width_px, start, stop)
    start_s, column_s = columns.start / rate_hz, columns.column_samples / rate_hz
    power, low_hz, row_hz = _in_band(columns.power, window, rate_hz)
    level_db = 10 * np.log10(np.maximum(power, _FAINTEST)) + session.scale.offset_db
    recorded = np.ones(len(power), bool)
    for first_s, last_s in session.gaps(start_s, start_s + len(power) * column_s):
        first, last = (first_s - start_s) / column_s, (last_s - start_s) / column_s
        recorded[math.ceil(first - 1e-6) : math.floor(last + 1e-6)] = False
    level_db[~recorded] = np.nan
    some = columns.power[recorded, ::4]
    floor = max(float(np.quantile(some, 0.3)) if some.size else 0, _FAINTEST)
    return Spectrogram(
        level_db,
        start_s,
        column_s,
        low_hz,
        row_hz,
        _HANN_BINS * rate_hz / columns.fft_samples,
        10 * math.log10(floor) + session.scale.offset_db,
        columns.fft_samples * columns.frames / rate_hz,
        columns.glimpsed_from_s,
    )


def _inside(a: float, b: float, low: float, high: float, least: float) -> tuple[float, float]:
    size = min(max(b - a, least), high - low)
    first = max(min((a + b - size) / 2, high - size), low)
    return first, first + size


def _fine(session: Session, window: Window, start: int, stop: int) -> _Columns:
    """Frames overlap by half or more, and blur as many pixels in time as in frequency."""
    rate_hz, per_pixel = session.info.sample_rate_hz, (stop - start) / window.width_px
    pixels = rate_hz / window.pixel_hz
    wanted = min(math.sqrt(per_pixel * pixels), pixels, _LONGEST_FFT, _LONGEST_FFT_S * rate_hz)
    size = max(2 ** round(math.log2(wanted)), _SHORTEST_FFT)
    frames = math.ceil(2 * per_pixel / size)
    hop = math.ceil(per_pixel / frames)
    count = -(-(stop - start) // (hop * frames)) * frames
    first = start + (hop - size) // 2
    iq = np.nan_to_num(session.read_with_nan(first, first + (count - 1) * hop + size), False)
    # Padding smooths the picture, and lessens the loss of a tone between two bins.
    padded = max(size, min(8 * size, 2 ** int(math.log2(max(2**20 // count, 1)))))
    power = _periodograms(sliding_window_view(iq, size)[::hop], padded)
    power = highest(power, np.arange(0, count, frames))
    return _Columns(power, first + (size - hop) / 2, hop * frames, size, 1)


def _read(session: Session, width_px: int, start: int, stop: int) -> _Columns:
    peaks = Overview(session.info.sample_rate_hz, width_px, (start, stop))
    for stretch in session.samples.within(start, stop):
        last = min(stretch.stop, stop)
        for at in range(max(stretch.start, start), last, _BLOCK_SAMPLES):
            for block in session.samples.blocks(at, min(at + _BLOCK_SAMPLES, last)):
                peaks.add(block.index, block.samples)
    peaks.finish()
    power = _HANN_BINS * np.nan_to_num(peaks.power)
    return _Columns(power, start, peaks.column_samples, peaks.grid.bins)


def _held(session: Session, width_px: int, start: int, stop: int) -> _Columns:
    peaks, scanned_s = session.peaks, session.scanned_s
    size = peaks.column_samples
    held = peaks.power[(start - peaks.start) // size : -(-(stop - peaks.start) // size)]
    start -= (start - peaks.start) % size
    joined = -(-len(held) // width_px)
    power = _HANN_BINS * np.nan_to_num(highest(held, np.arange(0, len(held), joined)))
    size *= joined
    if session.index(scanned_s) >= stop:
        return _Columns(power, start, size, peaks.grid.bins)
    first = max(session.index(scanned_s) - start, 0) // size
    each = -(-(len(power) - first) // _MOST_GLIMPSES)
    places = range(start + first * size, stop, each * size)
    rows = np.zeros((len(places), peaks.grid.row_samples), np.complex64)
    for row, at in zip(rows, places, strict=True):
        if stretch := next(session.samples.within(at, at + each * size), None):
            row[:] = session.samples.read(here := max(at, stretch.start), here + len(row))
    frames = np.nan_to_num(rows, False).reshape(len(rows), FRAMES_PER_ROW, -1)
    glimpses = _periodograms(frames, peaks.grid.bins).mean(axis=1).repeat(each, axis=0)
    power[first:] = np.maximum(power[first:], glimpses[: len(power) - first])
    return _Columns(power, start, size, peaks.grid.bins, glimpsed_from_s=scanned_s)


def _periodograms(frames: np.ndarray, bins: int) -> np.ndarray:
    """Along the last axis, lowest frequency first."""
    from scipy import fft

    n = np.arange(frames.shape[-1])
    hann = np.sin(np.pi * (n + 0.5) / len(n)) ** 2
    shifting = ((-1) ** n * hann / hann.sum()).astype(np.float32)
    power: np.ndarray = np.abs(fft.fft(frames * shifting, bins, overwrite_x=True))
    return np.multiply(power, power, out=power)  # type: ignore[no-any-return]


def _in_band(power: np.ndarray, window: Window, rate_hz: float) -> tuple[np.ndarray, float, float]:
    """The bins in the window, joined to a pixel or more, with their lower edge and height."""
    bins = power.shape[1]
    bin_hz = rate_hz / bins
    first, last = (round(hz / bin_hz) + bins // 2 for hz in (window.low_hz, window.high_hz))
    # The lowest bin lies across the band's edge, so that its other half is at the top.
    shown = power.T[np.arange(first, last + 1) % bins]
    joined = math.ceil(window.pixel_hz / bin_hz)
    low_hz = (first - bins // 2 - 0.5) * bin_hz
    return highest(shown, np.arange(0, len(shown), joined)).T, low_hz, joined * bin_hz
