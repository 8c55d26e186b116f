"""Start and stop times of bursts, by energy detection on the power envelope of their band."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.baseband import baseband_blocks, decimation_for
from burstbench.dsp.detect.spectrogram import FRAMES_PER_ROW, Grid
from burstbench.dsp.samples import Reader
from burstbench.dsp.smoothing import join_runs, moving_mean, runs

CELLS_PER_FRAME = 4
CELLS_PER_ROW = CELLS_PER_FRAME * FRAMES_PER_ROW
_UNDER_TOP = 30.0
_ABRUPT_STEP = 8.0
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Envelope:
    """Power in cells of about 30 µs, with the noise as the unit, less that noise."""

    excess: np.ndarray
    looks_per_cell: float

    def cfar_threshold(self, cells: int, sigmas: float = 5.0) -> float:
        """CFAR threshold for `excess` averaged over `cells`, as a multiple of the noise power.

        The mean of n independent noise powers is chi-squared. By the Wilson-Hilferty approximation
        it passes (1 - 1/(9n) + sigmas/(3 sqrt(n)))^3 as often as a Gaussian passes `sigmas`: 3e-7
        for 5. The noise itself, 1, is taken off.
        """
        looks = self.looks_per_cell * cells
        return float((1 - 1 / (9 * looks) + sigmas / (3 * looks**0.5)) ** 3 - 1)


def band_envelope(
    read: Reader, start: int, stop: int, grid: Grid, band: np.ndarray, noise: np.ndarray
) -> Envelope:
    """The power envelope of samples start..stop in the bins of the mask `band`."""
    cell = grid.bins // CELLS_PER_FRAME
    bins = np.flatnonzero(band)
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
    squares = (block.view(block.real.dtype).reshape(-1, 2 * per_cell) for block in blocks)
    power = np.concatenate([np.einsum("ij,ij->i", cells, cells) for cells in squares]) / per_cell
    return Envelope(power / noise[band].sum() - 1, len(bins) / CELLS_PER_FRAME)


def find_spans(envelope: Envelope, gap_cells: float) -> list[tuple[int, int]]:
    """Bursts as cell ranges. Gaps shorter than `gap_cells` do not end one.

    The strongest are taken first, against a threshold that follows their level, so that a
    faint signal beside a strong burst cannot move its edges. What is left is then searched.
    """
    spans: list[tuple[int, int]] = []
    rest = envelope.excess.copy()
    for _ in range(_PASSES):
        found = _strongest_spans(rest, envelope, gap_cells, strict=bool(spans))
        if not found:
            break
        for start, stop in found:
            rest[max(start - CELLS_PER_FRAME, 0) : stop + CELLS_PER_FRAME] = 0
        spans = _combine(spans, found, envelope.excess, gap_cells) if spans else found
    return spans


def _strongest_spans(
    excess: np.ndarray, envelope: Envelope, gap_cells: float, strict: bool
) -> list[tuple[int, int]]:
    top = float(moving_mean(excess, CELLS_PER_ROW).max())
    if strict and top < max(1.5, envelope.cfar_threshold(CELLS_PER_ROW, 8.0)):
        return []
    length = 8
    while length < 4 * CELLS_PER_ROW and envelope.cfar_threshold(length) > top / 4:
        length *= 2
    smooth = moving_mean(excess, length)
    # Real noise has spikes that Gaussian noise lacks, so keep clear of it where there is room.
    threshold = max(envelope.cfar_threshold(length), top / _UNDER_TOP, min(4.0, top / 5))
    starts, stops = runs(smooth > threshold)
    spans = []
    for start, stop in _close_gaps(starts, stops, gap_cells - length):
        on = smooth[start:stop]
        start = _rising_edge(excess, start, float(on[: 2 * length].max()), length)
        from_end = len(excess) - stop
        stop = len(excess) - _rising_edge(
            excess[::-1], from_end, float(on[-2 * length :].max()), length
        )
        if stop > start:
            spans.append((start, stop))
    if not spans:
        return []
    starts, stops = np.array(spans).T
    return [
        (start, stop)
        for start, stop in _close_gaps(starts, stops, gap_cells)
        if excess[start:stop].mean() > envelope.cfar_threshold(stop - start, 7.0)
    ]


def _rising_edge(excess: np.ndarray, near: int, on_level: float, reach: int) -> int:
    """Change point from noise to `on_level`: the minimum of the cumulative sum (CUSUM)."""
    low = max(near - reach, 0)
    surplus = np.cumsum(excess[low : near + reach] - on_level / 3)
    lowest = int(surplus.argmin())
    return low + (lowest + 1 if surplus[lowest] < 0 else 0)


def _close_gaps(starts: np.ndarray, stops: np.ndarray, gap_cells: float) -> list[tuple[int, int]]:
    starts, stops = join_runs(starts, stops, gap_cells)
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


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
        before = excess[max(last_start, last_stop - CELLS_PER_ROW) : last_stop].mean()
        after = excess[start : min(stop, start + CELLS_PER_ROW)].mean()
        if start - last_stop < gap and max(before, after) < _ABRUPT_STEP * min(before, after):
            joined[-1] = (last_start, stop, is_faint and last_faint)
        else:
            joined.append((start, stop, is_faint))

    def is_ramp(index: int) -> bool:
        """Too short and too close to be more than the transmitter switching on or off."""
        start, stop, is_faint = joined[index]
        touches = (index > 0 and start - joined[index - 1][1] < gap) or (
            index + 1 < len(joined) and joined[index + 1][0] - stop < gap
        )
        return is_faint and touches and stop - start < 5 * CELLS_PER_ROW

    return [(start, stop) for i, (start, stop, _) in enumerate(joined) if not is_ramp(i)]
