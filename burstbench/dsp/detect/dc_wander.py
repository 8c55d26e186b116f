"""Recovers bursts that a wandering DC offset hid, by searching again behind a DC blocker."""

import numpy as np

from burstbench.dsp.detect.artefacts import carrier_at, power_at_dc
from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.samples import SampleRun, Samples, from_complex
from burstbench.dsp.smoothing import moving_mean

NEAR_DC_HZ = 2e3
"""What is left within this of 0 Hz is more of the wander."""
_LEAST_DC_SHARE = 0.03
_DC_WINDOW_S = 1e-3
_OVER_NOISE = 6.0  # One row of noise passes it with a probability near 1e-13.
_PIECE_ROWS = 256


def without_dc(run: SampleRun, grid: Grid) -> SampleRun:
    """A DC blocker: the samples less their moving mean over 1 ms."""
    window = round(_DC_WINDOW_S * grid.sample_rate_hz) | 1

    def blocked(start: int, stop: int) -> Samples:
        iq = run.read(start - window, stop + window)
        return from_complex((iq - moving_mean(iq, window))[window:-window])

    return SampleRun(blocked, run.length)


def holds_moving_dc(measured: BurstMeasurement, grid: Grid) -> bool:
    """Whether it is the DC offset, or has a share of a line that the background has too."""
    return measured.artefact == "dc" or (
        power_at_dc(measured, grid) >= _LEAST_DC_SHARE * measured.power
        and carrier_at(measured.span.noise, grid.bins // 2) > 0
    )


def track_under_dc(span: Span, grid: Grid, steady: SampleRun) -> Track | None:
    """A track of what else is in this span. `steady` is DC-blocked."""
    size = grid.row_samples
    first_row, stop_row = span.start // size, -(-span.stop // size)
    elsewhere = np.zeros(grid.bins, bool)
    elsewhere[span.low : span.high] = True
    elsewhere[grid.bins // 2 - 1 : grid.bins // 2 + 2] = False
    energy, lit = np.zeros(grid.bins), []
    for at in range(first_row, stop_row, _PIECE_ROWS):
        rows = power_rows(steady.stored(at * size, min(at + _PIECE_ROWS, stop_row) * size), grid)
        on = (rows > _OVER_NOISE * span.noise)[:, elsewhere].any(axis=1)
        energy[span.low : span.high] += (rows[on] - span.noise).sum(axis=0)[span.low : span.high]
        lit += (at + np.flatnonzero(on)).tolist()
    if not lit:
        return None
    noise = span.noise.copy()
    noise[~elsewhere] = floor_and_carriers(noise)[0][~elsewhere]
    track = Track(lit[0], lit[-1] + 1, 0, grid.bins, False, noise, np.maximum(energy, 0), len(lit))
    track.contrast_sum = float((energy / noise).max())
    return track
