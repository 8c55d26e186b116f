"""Start and stop times of bursts, by energy detection on the power envelope of their band."""

import math
from dataclasses import dataclass

import numpy as np
from numba import int64

from burstbench.dsp.baseband import baseband_blocks, decimation_for
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW, Grid
from burstbench.dsp.jit import compiled
from burstbench.dsp.samples import Reader

CELLS_PER_FRAME = 4
CELLS_PER_ROW = CELLS_PER_FRAME * FRAMES_PER_ROW
ABRUPT_STEP = 10.0
"""In power. A fade is slower, so what lies this far under a burst beside it is something else."""
_RAMP_STEP = 30.0
_RAMP_CELLS = 5 * CELLS_PER_ROW
_PASSES = 4


@dataclass(frozen=True, eq=False)
class Envelope:
    """Power in cells of about 30 µs, with the noise as the unit, less that noise."""

    excess: np.ndarray
    looks_per_cell: float


def band_envelope(
    read: Reader, start: int, stop: int, grid: Grid, band: np.ndarray, noise: np.ndarray
) -> Envelope:
    """The power envelope of samples start..stop in the bins of the mask `band`."""
    cell = grid.bins // CELLS_PER_FRAME
    bins = band.nonzero()[0].tolist()
    decimation = decimation_for((bins[-1] - bins[0] + 3) * grid.bin_hz, grid.sample_rate_hz, cell)
    blocks = baseband_blocks(
        read,
        start,
        start + (stop - start) // cell * cell,
        grid.sample_rate_hz,
        grid.offset_hz((bins[0] + bins[-1]) // 2),
        band,
        decimation,
        settle=4 * grid.bins,
    )
    per_cell = cell // decimation
    unit = float(noise[band].sum())
    excess = np.concatenate([_cell_excess(block, per_cell, unit) for block in blocks])
    return Envelope(excess, len(bins) / CELLS_PER_FRAME)


@compiled
def _cell_excess(iq: np.ndarray, per_cell: int, noise: float) -> np.ndarray:
    excess = np.zeros(len(iq) // per_cell)
    for cell in range(len(excess)):
        energy = 0.0
        for value in iq[cell * per_cell : (cell + 1) * per_cell]:
            energy += value.real**2 + value.imag**2
        excess[cell] = energy / (per_cell * noise) - 1
    return excess


def find_spans(envelope: Envelope, gap_cells: float) -> list[tuple[int, int]]:
    """Bursts as cell ranges. Gaps shorter than `gap_cells` do not end one.

    The strongest are taken first, against a threshold that follows their level, so that a faint
    signal or a leaking oscillator cannot move their edges or join them. The rest is then searched.
    """
    spans: list[tuple[int, int]] = []
    rest, looks = envelope.excess.astype(np.float64), float(envelope.looks_per_cell)
    for _ in range(_PASSES):
        edges = _strongest_edges(rest, looks, float(gap_cells), bool(spans)).astype(int).tolist()
        if not (found := list(zip(edges[::2], edges[1::2], strict=True))):
            break
        for start, stop in found:
            rest[max(start - CELLS_PER_FRAME, 0) : stop + CELLS_PER_FRAME] = 0
        spans = _combine(spans, found, envelope.excess, gap_cells) if spans else found
    return spans


@compiled
def _cfar_threshold(looks: float, sigmas: float) -> float:
    """CFAR threshold for the mean of `looks` independent noise powers, less the noise, which is 1.

    That mean is chi-squared. By the Wilson-Hilferty approximation it passes
    (1 - 1/(9n) + sigmas/(3 sqrt(n)))^3 as often as a Gaussian passes `sigmas`: 3e-7 for 5.
    """
    return (1 - 1 / (9 * looks) + sigmas / (3 * math.sqrt(looks))) ** 3 - 1


@compiled
def _strongest_edges(excess: np.ndarray, looks: float, gap: float, strict: bool) -> np.ndarray:
    """The starts and stops, in turn, of the bursts near the highest level."""
    count = len(excess)
    total, smooth, edges = np.zeros(count + 1), np.zeros(count), np.zeros(count + 2)
    for at in range(count):
        total[at + 1] = total[at] + excess[at]
    row = int64(CELLS_PER_ROW)  # A literal would have its callee compiled once more.
    top = _smooth(total, row, smooth)
    if strict and top < _cfar_threshold(looks * row, 8.0):
        return edges[:0]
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
        start, stop = int(edges[at]), int(edges[at + 1])
        cells = stop - start
        if cells > 0 and total[stop] - total[start] > cells * _cfar_threshold(looks * cells, 7.0):
            edges[kept], edges[kept + 1], kept = start, stop, kept + 2
    return edges[:kept]


@compiled
def _smooth(total: np.ndarray, length: int, mean: np.ndarray) -> float:
    """Fills `mean` with the centred moving mean, from its running `total`. Returns the highest."""
    top, length = -math.inf, min(length, len(mean))
    for at in range(len(mean)):
        low, high = max(at - length // 2, 0), min(at + (length + 1) // 2, len(mean))
        mean[at] = (total[high] - total[low]) / (high - low)
        top = max(top, mean[at])
    return top


@compiled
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


def _on_level(excess: np.ndarray) -> float:
    """The mean of the cells over the mean, which for ASK are its pulses."""
    return float(excess[excess >= min(excess.mean(), excess.max())].mean())


def _combine(
    strong: list[tuple[int, int]], faint: list[tuple[int, int]], excess: np.ndarray, gap: float
) -> list[tuple[int, int]]:
    """A faint stretch beside a burst is its fade if the level runs on, else another signal."""
    pieces = [(start, stop, False) for start, stop in strong]
    for start, stop in faint:
        # Closing gaps may have led it across a strong burst.
        for strong_start, strong_stop in strong:
            if strong_start < stop and start < strong_stop:
                pieces.append((start, strong_start, True))
                start = strong_stop
        pieces.append((start, stop, True))
    ordered = sorted(
        piece for piece in pieces if piece[1] - piece[0] > 2 * CELLS_PER_FRAME or not piece[2]
    )

    joined = ordered[:1]
    for start, stop, is_faint in ordered[1:]:
        last_start, last_stop, last_faint = joined[-1]
        before = _on_level(excess[max(last_start, last_stop - CELLS_PER_ROW) : last_stop])
        after = _on_level(excess[start : min(stop, start + CELLS_PER_ROW)])
        faint_cells = stop - start if is_faint else last_stop - last_start
        step = _RAMP_STEP if faint_cells < _RAMP_CELLS else ABRUPT_STEP
        if start - last_stop < gap and max(before, after) < step * min(before, after):
            joined[-1] = (last_start, stop, is_faint and last_faint)
        else:
            joined.append((start, stop, is_faint))

    def is_ramp(index: int) -> bool:
        """Too short and too close to be more than the transmitter switching on or off."""
        start, stop, is_faint = joined[index]
        touches = (index > 0 and start - joined[index - 1][1] < gap) or (
            index + 1 < len(joined) and joined[index + 1][0] - stop < gap
        )
        return is_faint and touches and stop - start < _RAMP_CELLS

    return [(start, stop) for i, (start, stop, _) in enumerate(joined) if not is_ramp(i)]
