"""The selection's level and frequency against time, in a bounded number of points."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.dsp.levels import from_db
from burstbench.dsp.waveform import noise_bandwidth_hz, power_and_frequency, settle_samples
from burstbench.errors import InputError
from burstbench.units import format_seconds
from burstbench.viewer.selection import Selection, bursts_in, inside, noise_in
from burstbench.viewer.session import Session

_MOST_POINTS = 2000
_MOST_SAMPLES = 2**20
_MOST_PIECES = 250
_OVER_NOISE = from_db(9)  # Noise alone passes this at 0.04% of the points.
_UNDER_PEAK = from_db(-15)
_FEWEST_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Waveform:
    """NaN where nothing was recorded, and in `offsets_hz` where there is too little signal."""

    start_s: float
    stop_s: float
    times_s: np.ndarray
    level_db: np.ndarray
    offsets_hz: np.ndarray
    envelope: bool
    """Each time then comes twice, with the least and the most of its column."""
    note: str


def selection_waveform(session: Session, given: Selection) -> Waveform:
    """Through a filter that is flat across the selected band."""
    box, rate_hz = inside(session, given), session.info.sample_rate_hz
    start, stop = session.index(box.start_s), session.index(box.stop_s)
    if stop - start < _FEWEST_SAMPLES:
        raise InputError(f"This holds under {_FEWEST_SAMPLES} samples. Select a longer time.")
    width_hz = box.high_hz - box.low_hz
    settle = settle_samples(rate_hz, width_hz)
    firsts, length = _pieces(session, box, settle)
    iq = np.stack([session.read_with_nan(at - settle, at + length + settle) for at in firsts])
    missing = np.isnan(iq)
    iq[missing] = 0
    power, offsets_hz, step = power_and_frequency(iq, rate_hz, box.low_hz, box.high_hz)
    first = math.ceil(settle / step)
    points = np.arange(first, max(math.ceil((settle + length) / step), first + 1))
    power, offsets_hz = power[:, first : points[-1] + 1], offsets_hz[:, first : points[-1] + 1]
    power[missing[:, (points * step).astype(int)]] = np.nan
    noise = noise_in(session, noise_bandwidth_hz(rate_hz, width_hz)) or 0.0
    least = max(_OVER_NOISE * noise, _UNDER_PEAK * np.fmax.reduce(power, None, initial=0))
    offsets_hz[~(power > least)] = np.nan
    note, envelope = "", len(firsts) > 1 or len(points) > _MOST_POINTS
    times_s = (firsts[:, None] - settle + points * step) / rate_hz
    if envelope:
        columns = 1 if len(firsts) > 1 else _MOST_POINTS // 2
        edges = np.arange(columns) * len(points) // columns
        power, offsets_hz = _least_and_most(power, edges), _least_and_most(offsets_hz, edges)
        times_s = _least_and_most(times_s, edges).reshape(-1, 2).mean(axis=1).repeat(2)
    if len(firsts) > 1:
        piece = format_seconds(float(f"{length / rate_hz:.2g}"))
        note = (
            f"Each column shows {piece}, from its strongest burst if it has one. Zoom in for all."
        )
    level_db = 10 * np.log10(power.ravel() + 1e-20) + session.scale.offset_db
    return Waveform(
        box.start_s, box.stop_s, times_s.ravel(), level_db, offsets_hz.ravel(), envelope, note
    )


def _pieces(session: Session, box: Selection, settle: int) -> tuple[np.ndarray, int]:
    """Where the pieces that are read begin, and their length. One, unless the selection is long."""
    start, stop = session.index(box.start_s), session.index(box.stop_s)
    if stop - start <= _MOST_SAMPLES:
        return np.array([start]), stop - start
    count = min(_MOST_PIECES, _MOST_SAMPLES // (3 * settle))
    length, column = _MOST_SAMPLES // count - 2 * settle, (stop - start) / count
    lefts = start + np.arange(count) * column
    middles = lefts + column / 2
    for burst in reversed(bursts_in(session, box)):
        middle = session.index(burst.start_s + burst.duration_s / 2)
        if start <= middle < stop:
            middles[int((middle - start) / column)] = middle
    return np.clip(middles - length / 2, lefts, lefts + column - length).astype(int), length


def _least_and_most(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.stack([way.reduceat(values, edges, axis=1) for way in (np.fmin, np.fmax)], axis=-1)
