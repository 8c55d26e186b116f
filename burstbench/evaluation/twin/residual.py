"""The residual spectrum: by how much a recording's skirts lie over or under its ideal keying.

It is a power ratio on a coarse grid, with no phase, so it holds no payload.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burstbench.configs.device import MOST_RESIDUAL_DB, MOST_RESIDUAL_POINTS, Device
from burstbench.replay.interferer.built import SyntheticInterferer
from burstbench.replay.interferer.interferer import Interferer

HELD_OUT_HZ = 5e3
"""The width of the band around each checked channel's centre that the fit never reads."""

_STEP_HZ = 5e3
_CELLS_A_STEP = 20
_ROUNDS = 6
_END_HZ = 15e3
_CARRIER_SHARE = 0.25  # Of the strongest 20 kHz, in 2.5 kHz: twice that of a flat spectrum.
_LINE = 2.0  # Times the geometric mean of the bands on either side.


def can_hold_out(recorded: Interferer, victim_hz: float) -> bool:
    """Only a skirt can be told from its neighbours, so the fit must read every spectral line.

    It must also read what lies beside a carrier or an FSK tone: all levels are relative to those.
    """
    lows_hz = victim_hz + np.arange(-3, 3) * HELD_OUT_HZ / 2
    halves = recorded.signal.within(lows_hz, lows_hz + HELD_OUT_HZ / 2)
    below, held, above = halves.reshape(3, 2).sum(axis=1)
    return bool(
        halves.max() < _CARRIER_SHARE * recorded.power_20khz and held**2 < _LINE**2 * below * above
    )


def with_residual(
    ideal: SyntheticInterferer,
    recorded: Interferer,
    bands_hz: Sequence[tuple[float, float]],
    held_out_hz: Sequence[float],
) -> Device:
    """The device of `ideal`, with the gain that gives it the recording's spectrum.

    It is fitted within `bands_hz`, but not around `held_out_hz`. Both count from the recording's
    centre. The gain is linear in dB between its points, and is found by Richardson-Lucy iteration.
    """
    lows_hz, highs_hz = np.array(bands_hz).T
    low_hz, high_hz = lows_hz.min() - ideal.center_hz, highs_hz.max() - ideal.center_hz
    step_hz = _STEP_HZ / 2 if ideal.device.frequency_keyed else _STEP_HZ  # FSK has narrow lobes.
    step_hz *= np.ceil((high_hz - low_hz) / step_hz / (MOST_RESIDUAL_POINTS - 20))
    points_hz = np.arange(np.floor(low_hz / step_hz), np.ceil(high_hz / step_hz) + 1) * step_hz
    if not ideal.device.frequency_keyed:  # A chirp bends the spectrum most beside the carrier.
        points_hz = np.union1d(points_hz, np.arange(-3, 4, 2) * _STEP_HZ / 2)
    cell_hz = step_hz / _CELLS_A_STEP
    cells_hz = np.arange(low_hz + cell_hz / 2, high_hz, cell_hz)
    at_hz = cells_hz[:, None] + ideal.center_hz
    read = ((at_hz > lows_hz) & (at_hz < highs_hz)).any(axis=1)
    read &= (np.abs(at_hz - np.array(held_out_hz)) >= (HELD_OUT_HZ + cell_hz) / 2).all(axis=1)
    cells_hz = cells_hz[read]
    edges_hz = cells_hz + ideal.center_hz - cell_hz / 2, cells_hz + ideal.center_hz + cell_hz / 2
    model = ideal.signal.within(*edges_hz) / ideal.power_20khz
    found = recorded.replayed.within(*edges_hz) / recorded.power_20khz
    noise = np.zeros(len(found))
    if recorded.background:
        noise = recorded.background.within(*edges_hz) / recorded.power_20khz
    found -= noise

    weights = np.array([np.interp(cells_hz, points_hz, row) for row in np.eye(len(points_hz))])
    widths = np.gradient(points_hz) / cell_hz
    seen = (weights.sum(axis=1) > 0.3 * widths) & (weights @ found > weights @ noise)
    if seen.sum() < 2:
        return ideal.device
    points_hz, weights = points_hz[seen], weights[seen]
    gains_db = np.zeros(len(points_hz))
    for _ in range(_ROUNDS):
        shaped = model * 10 ** (np.interp(cells_hz, points_hz, gains_db) / 10)
        gains_db += 10 * np.log10(weights @ found / (weights @ shaped + 1e-30))

    # The last value holds for ever, so it is a mean over a channel, and no null of the keying.
    ends_db = []
    for end_hz in points_hz[[0, -1]]:
        near = np.abs(points_hz - end_hz) <= _END_HZ
        ends_db.append(
            10 * np.log10((weights[near] @ found).sum() / ((weights[near] @ model).sum() + 1e-30))
        )
    points_hz = np.r_[points_hz[0] - _END_HZ, points_hz, points_hz[-1] + _END_HZ]
    gains_db = np.clip(np.r_[ends_db[0], gains_db, ends_db[1]], -MOST_RESIDUAL_DB, MOST_RESIDUAL_DB)
    return replace(
        ideal.device,
        residual_offsets_hz=tuple(map(float, points_hz + 0.0)),
        residual_db=tuple(map(float, np.round(2 * gains_db) / 2 + 0.0)),
    )
