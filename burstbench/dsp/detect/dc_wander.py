"""Recovers bursts that a wandering DC offset hid, by searching again behind a DC blocker."""

import numpy as np

from burstbench.dsp.detect.artefacts import carrier_at, power_at_dc
from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.detect.spectrogram import Grid, power_rows
from burstbench.dsp.detect.tracks import Track
from burstbench.dsp.samples import Reader, from_complex
from burstbench.dsp.smoothing import moving_mean

NEAR_DC_HZ = 2e3
"""What is left within this of 0 Hz is more of the wander."""
_LEAST_DC_SHARE = 0.03
_DC_WINDOW_S = 1e-3
_OVER_NOISE = 6.0  # One row of noise passes it with a probability near 1e-13.
_PIECE_ROWS = 256


def without_dc(read: Reader, grid: Grid) -> Reader:
    """A DC blocker: the samples less their moving mean over 1 ms."""
    window = round(_DC_WINDOW_S * grid.sample_rate_hz) | 1

    def read_without(start: int, stop: int) -> np.ndarray:
        iq = read(start - window, stop + window)
        return np.asarray((iq - moving_mean(iq, window))[window:-window], np.complex64)

    return read_without


def track_under_dc(measured: BurstMeasurement, grid: Grid, read: Reader) -> Track | None:
    """A track of what else is in this span, if it holds moving DC. `read` is DC-blocked."""
    span, size = measured.span, grid.row_samples
    if measured.artefact != "dc" and (
        power_at_dc(measured, grid) < _LEAST_DC_SHARE * measured.power
        or carrier_at(span.noise, grid.bins // 2) <= 0
    ):
        return None
    first_row, stop_row = span.start // size, -(-span.stop // size)
    elsewhere = np.zeros(grid.bins, bool)
    elsewhere[span.integration_band] = True
    elsewhere[grid.bins // 2 - 1 : grid.bins // 2 + 2] = False
    energy, lit = np.zeros(grid.bins), []
    for at in range(first_row, stop_row, _PIECE_ROWS):
        rows = power_rows(
            from_complex(read(at * size, min(at + _PIECE_ROWS, stop_row) * size)), grid
        )
        on = (rows > _OVER_NOISE * span.noise)[:, elsewhere].any(axis=1)
        energy[span.integration_band] += (rows[on] - span.noise).sum(axis=0)[span.integration_band]
        lit += (at + np.flatnonzero(on)).tolist()
    if not lit:
        return None
    noise = span.noise.copy()
    noise[~elsewhere] = floor_and_carriers(noise)[0][~elsewhere]
    track = Track(lit[0], lit[-1] + 1, 0, grid.bins, False, noise, np.maximum(energy, 0), len(lit))
    track.contrast_sum = float((energy / noise).max())
    return track
