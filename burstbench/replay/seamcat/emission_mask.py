"""A device's in-burst spectrum as a staircase in dBc, with bounds where a recording is blind."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.capture.source import IMAGE_SHARE
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.errors import InputError
from burstbench.replay.coupling import LimitedBy
from burstbench.replay.interferer.interferer import Interferer

REFERENCE_HZ = 1e3
_FINE_TO_HZ = 100e3  # Beyond this a step is about 1% of its offset.
# SEAMCAT looks for the emission's edges in steps of this from the mask's ends, and must meet 0 Hz.
_END_STEP_HZ = 10e3
_CLEAR_OF_NOISE = 3.0
_LEAST_SHARE = 0.97  # Of the device's power, that the mask must span.
_MOST_NOISE_SHARE = 0.1
_FLOOR = 1e-20
_OR_TWIN = "or export the device file that `burstbench twin` writes if its fit passes"


@dataclass(frozen=True)
class MaskStep:
    """The mean power per kHz between two offsets from the device's centre."""

    low_hz: float
    high_hz: float
    level_dbc: float
    limited_by: LimitedBy | None
    """If given, the level is an upper bound."""


def emission_mask(device: Interferer, center_hz: float, span_hz: float) -> tuple[MaskStep, ...]:
    """Steps that add up to 0 dBc, to `span_hz` on either side or as far as the input allows.

    A bound holds noise, which is not the device's power. So the mask ends before that noise comes
    to a tenth of the whole, and the measured steps give way to it, since a bound must stay one.
    """
    if device.clipped_fraction >= CLIPPED_FRACTION:
        raise InputError(
            f"{device.name} is clipped, so its spectrum holds the SDR's distortion, and no mask "
            f"was written. Record with less gain, {_OR_TWIN}."
        )
    low_hz = max(device.usable_hz[0] - center_hz, -span_hz)
    high_hz = min(device.usable_hz[1] - center_hz, span_hz)
    total, spanned = device.signal.total, False
    for end_step_hz in (_END_STEP_HZ, REFERENCE_HZ):
        for reach_hz in np.geomspace(span_hz, REFERENCE_HZ, 60):
            below_hz, above_hz = (
                min(hz, reach_hz) // end_step_hz * end_step_hz for hz in (-low_hz, high_hz)
            )
            own = device.signal.between(center_hz - below_hz, center_hz + above_hz)
            if min(below_hz, above_hz) <= 0 or own < _LEAST_SHARE * total:
                break
            spanned = True
            edges_hz = np.concatenate([-_edges_hz(below_hz)[::-1], _edges_hz(above_hz)])
            power, limits = _powers(device, edges_hz + center_hz)
            bounded = np.array([limit is not None for limit in limits])
            if power.sum() - own <= _MOST_NOISE_SHARE * own and power[bounded].sum() < own / 2:
                power[~bounded] *= (own - power[bounded].sum()) / power[~bounded].sum()
                return _steps(edges_hz, power / own, limits)
    if spanned:
        raise InputError(
            f"In {device.name} noise or other signals hide too much of the device's spectrum, so "
            f"no mask was written. Record it from closer, {_OR_TWIN}."
        )
    raise InputError(
        f"Over {1 - _LEAST_SHARE:.0%} of the power of {device.name} lies outside the mask. Raise "
        "--span, or record with the device nearer to the middle of the band."
    )


def _edges_hz(reach_hz: float) -> np.ndarray:
    """The steps' edges on one side. The first step lies astride 0 Hz, where a carrier is."""
    edges_hz = [REFERENCE_HZ / 2]
    while edges_hz[-1] < reach_hz:
        edges_hz.append(edges_hz[-1] + REFERENCE_HZ * math.ceil(edges_hz[-1] / _FINE_TO_HZ))
    return np.minimum(edges_hz, reach_hz)


def _powers(device: Interferer, edges_hz: np.ndarray) -> tuple[np.ndarray, list[LimitedBy | None]]:
    """The power in each step, and why it is only a bound. A bound is all that was recorded."""
    lows_hz, highs_hz = edges_hz[:-1], edges_hz[1:]
    signal = device.signal.within(lows_hz, highs_hz)
    limits: list[LimitedBy | None] = [None] * len(signal)
    if device.background is None:
        return signal, limits
    recorded = device.replayed.within(lows_hz, highs_hz)
    noise = np.maximum(device.background.within(lows_hz, highs_hz), recorded - signal)
    noisy = signal <= _CLEAR_OF_NOISE * noise
    image = signal < IMAGE_SHARE * device.signal.within(-highs_hz, -lows_hz)
    for at in np.flatnonzero(noisy | image):
        limits[at] = "recording_noise" if noisy[at] else "image"
    return np.where(noisy | image, np.maximum(recorded, signal), signal), limits


def _steps(
    edges_hz: np.ndarray, shares: np.ndarray, limits: list[LimitedBy | None]
) -> tuple[MaskStep, ...]:
    levels_dbc = 10 * np.log10(np.maximum(shares * REFERENCE_HZ / np.diff(edges_hz), _FLOOR))
    return tuple(
        MaskStep(float(edges_hz[at]), float(edges_hz[at + 1]), round(float(dbc), 2), limits[at])
        for at, dbc in enumerate(levels_dbc)
    )
