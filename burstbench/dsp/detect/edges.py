"""Start and stop times of bursts, by energy detection on the power envelope of their band."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from burstbench.dsp.detect.channeliser import Source, channel_for, pieces, read
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.series import cell_powers, outermost, run_edges

CELLS_PER_FRAME = 4
CELLS_PER_ROW = CELLS_PER_FRAME * FRAMES_PER_ROW
ABRUPT_STEP = 10.0
"""In power. A fade is slower, so what lies this far under a burst beside it is something else."""
_RAMP_STEP = 30.0
_RAMP_CELLS = 5 * CELLS_PER_ROW
_PASSES = 4


class Envelope(NamedTuple):
    """Power in cells of about 30 µs, with the noise as the unit, less that noise."""

    excess: np.ndarray
    looks_per_cell: float


@compilable
def band_envelope(
    source: Source, start: int, stop: int, band: np.ndarray, noise: np.ndarray
) -> Envelope:
    """The power envelope of samples start..stop in the bins of the mask `band`."""
    cell, (low, high) = len(band) // CELLS_PER_FRAME, outermost(band)
    channel, unit, bins = channel_for(band, low, high, high - low + 3.0), 0.0, 0
    for at in range(low, high + 1):
        unit, bins = unit + noise[at] * band[at], bins + int(band[at])
    size, excess = cell // channel.decimation, np.empty((stop - start) // cell)
    first = start // channel.decimation
    for at, end in pieces(first, first + len(excess) * size, channel.decimation):
        _fill(excess[(at - first) // size :], read(source, channel, at, end), size, unit)
    return Envelope(excess, bins / CELLS_PER_FRAME)


@compiled_brief
def _fill(excess: np.ndarray, iq: np.ndarray, size: int, noise: float) -> None:
    for at, power in enumerate(cell_powers(iq, size)):
        excess[at] = power / noise - 1


@compiled_brief
def find_spans(envelope: Envelope, gap_cells: float) -> np.ndarray:
    """Bursts as their first and stop cells. Gaps shorter than `gap_cells` do not end one.

    The strongest are taken first, against a threshold that follows their level, so that a faint
    signal or a leaking oscillator cannot move their edges or join them. The rest is then searched.
    """
    spans, rest = np.zeros((0, 2), np.int64), envelope.excess.copy()
    for _ in range(_PASSES if len(rest) else 0):
        found = _strongest_edges(rest, envelope.looks_per_cell, gap_cells, len(spans) > 0)
        if not len(found):
            break
        for start, stop in found:
            rest[max(start - CELLS_PER_FRAME, 0) : stop + CELLS_PER_FRAME] = 0
        spans = _combine(spans, found, envelope.excess, gap_cells) if len(spans) else found
    return spans


@compilable
def _cfar_threshold(looks: float, sigmas: float) -> float:
    """CFAR threshold for the mean of `looks` independent noise powers, less the noise, which is 1.

    That mean is chi-squared. By the Wilson-Hilferty approximation it passes
    (1 - 1/(9n) + sigmas/(3 sqrt(n)))^3 as often as a Gaussian passes `sigmas`: 3e-7 for 5.
    """
    return (1 - 1 / (9 * looks) + sigmas / (3 * math.sqrt(looks))) ** 3 - 1


@compilable
def _strongest_edges(excess: np.ndarray, looks: float, gap: float, strict: bool) -> np.ndarray:
    """The starts and stops of the bursts near the highest level."""
    count = len(excess)
    total, smooth, edges = np.zeros(count + 1), np.zeros(count), np.zeros(count + 2, np.int64)
    for at in range(count):
        total[at + 1] = total[at] + excess[at]
    row = int64(CELLS_PER_ROW)  # A literal would have its callee compiled once more.
    top = _smooth(total, row, smooth)
    if strict and top < _cfar_threshold(looks * row, 8.0):
        return edges[:0].reshape(-1, 2)
    lasting = _smooth(total, 4 * row, smooth)  # A click hardly lifts this.
    length = row // 4
    while length < 4 * row and _cfar_threshold(looks * length, 5.0) > top / 4:
        length *= 2
    _smooth(total, length, smooth)
    # Real noise has spikes that Gaussian noise lacks, so keep clear of it where there is room.
    threshold = max(_cfar_threshold(looks * length, 5.0), lasting / ABRUPT_STEP, min(4.0, top / 5))

    found, first, last = 0, int64(-1), int64(-1)
    for at in range(count + 1):
        on = at < count and smooth[at] > threshold
        if first >= 0 and (at == count or (on and at - last - 1 >= max(gap - length, 1.0))):
            start = _edge(total, smooth, first, last + 1, length)
            stop = _edge(total, smooth, last + 1, first, length)
            if stop > start:
                if not found or start - edges[found - 1] >= max(gap, 1.0):
                    edges[found], found = start, found + 2
                edges[found - 1] = stop
            first = -1
        if on:
            first, last = at if first < 0 else first, at
    kept = 0
    for at in range(0, found, 2):
        start, stop = edges[at], edges[at + 1]
        cells = stop - start
        if cells > 0 and total[stop] - total[start] > cells * _cfar_threshold(looks * cells, 7.0):
            edges[kept], edges[kept + 1], kept = start, stop, kept + 2
    return edges[:kept].reshape(-1, 2)


@compilable
def _smooth(total: np.ndarray, length: int, mean: np.ndarray) -> float:
    """Fills `mean` with the centred moving mean, from its running `total`. Returns the highest."""
    top, length = -math.inf, min(length, len(mean))
    for at in range(len(mean)):
        low, high = max(at - length // 2, 0), min(at + (length + 1) // 2, len(mean))
        mean[at] = (total[uint64(high)] - total[uint64(low)]) / (high - low)
        top = max(top, mean[at])
    return top


@compilable
def _edge(total: np.ndarray, smooth: np.ndarray, near: int, far: int, reach: int) -> int:
    """The change point (CUSUM) from noise to a burst that lies between `near` and `far`."""
    inward, level = 1 if far > near else -1, 0.0
    for step in range(min(2 * reach, abs(far - near))):
        level = max(level, smooth[near + step if inward > 0 else near - 1 - step])
    edge, lowest = near, math.inf
    for step in range(-reach, reach + 1):
        at = near + inward * step
        surplus = inward * (total[at] - at * level / 3) if 0 <= at < len(total) else math.inf
        if surplus < lowest:
            edge, lowest = at, surplus
    return edge


@compilable
def _on_level(excess: np.ndarray) -> float:
    """The mean of the cells over the mean, which for ASK are its pulses."""
    mean, total, count = excess.sum() / len(excess), 0.0, 0
    for value in excess:
        total, count = total + value * (value >= mean), count + (value >= mean)
    return float(total / count if count else mean)


@compilable
def _combine(strong: np.ndarray, faint: np.ndarray, excess: np.ndarray, gap: float) -> np.ndarray:
    """A faint stretch beside a burst is its fade if the level runs on, else another signal."""
    owner = np.zeros(len(excess), np.int64)
    for spans, sign in ((faint, -1), (strong, 1)):  # Closing gaps may have led it across one.
        for start, stop in spans:
            owner[start:stop] = sign * stop
    edges, joined = run_edges(owner), [(-len(excess), -len(excess) - int(gap), False)]
    for at in range(len(edges) - 1):
        start, stop, is_faint = edges[at], edges[at + 1], owner[edges[at]] < 0
        if not owner[start] or (is_faint and stop - start <= 2 * CELLS_PER_FRAME):
            continue
        last_start, last_stop, last_faint = joined[-1]
        if start - last_stop < gap:
            # A stub of the burst's outermost pulse may lie in the faint stretch's first cells.
            end = last_stop - last_faint * min(last_stop - last_start, CELLS_PER_ROW) // 2
            begin = start + is_faint * min(stop - start, CELLS_PER_ROW) // 2
            before = _on_level(excess[max(last_start, end - CELLS_PER_ROW) : end])
            after = _on_level(excess[begin : min(stop, begin + CELLS_PER_ROW)])
            faint_cells = stop - start if is_faint else last_stop - last_start
            step = _RAMP_STEP if faint_cells < _RAMP_CELLS else ABRUPT_STEP
            if max(before, after) < step * min(before, after):
                joined[-1] = (last_start, stop, is_faint and last_faint)
                continue
        joined.append((start, stop, is_faint))

    spans, count = np.empty((len(joined), 2), np.int64), 0
    for at in range(1, len(joined)):
        start, stop, is_faint = joined[at]
        after = joined[at + 1][0] - stop if at + 1 < len(joined) else math.inf
        # One that is short and close is no more than the transmitter switching on or off.
        if (
            not is_faint
            or stop - start >= _RAMP_CELLS
            or min(start - joined[at - 1][1], after) >= gap
        ):
            spans[count, 0], spans[count, 1], count = start, stop, count + 1
    return spans[:count]
