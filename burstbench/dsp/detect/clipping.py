"""Detects ADC clipping in IQ and audio, and predicts where its distortion products fall."""

from collections.abc import Sequence

import numpy as np

from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import dilate, runs

CLIPPED_FRACTION = 0.005
CLIPPED_AUDIO_SHARE = 1e-3
_NEAR_FULL_SCALE = 0.99
_LEAST_ON_A_LOW_RAIL = 8, 1e-3  # Samples, and their share.
_LEAST_VALUES = 32
_PAST_THE_RAIL = 1.03
_PRODUCT_ORDERS = (-1, -3, 5, -7)


def clipped_samples(samples: Samples) -> int:
    """How many samples have I or Q on a plateau, at full scale or at a converter's own rail.

    Going by the plateau, and not by a type's last code, finds the same clipping after a file
    has been converted to another type, and leaves loud but unclipped floats alone.
    """
    if not len(samples):
        return 0
    pairs = samples.pairs
    on_rail = None
    for extreme in (pairs.min(), pairs.max()):
        at, rail = pairs == extreme, abs(float(extreme) - samples.zero) * samples.scale
        if rail >= _NEAR_FULL_SCALE or _is_a_low_rail(samples, at, rail):
            on_rail = at if on_rail is None else on_rail | at
    if on_rail is None:
        return 0
    count = int(np.count_nonzero(on_rail[:, 0] | on_rail[:, 1]))
    return count if count > 2 else 0  # Any signal has a highest and a lowest sample.


def _is_a_low_rail(samples: Samples, at: np.ndarray, rail: float) -> bool:
    """Such as that of 12 bits stored in 16.

    A noiseless or coarsely rounded signal repeats its extreme too, but only where the other of
    I and Q is near zero, or among few values.
    """
    fewest, share = _LEAST_ON_A_LOW_RAIL
    if np.count_nonzero(at) < max(fewest, share * len(samples)):
        return False
    values = np.unique(samples.pairs)
    if len(values) < _LEAST_VALUES:
        return False
    # A tone that is only rounded rests on its extreme within half a step of the envelope.
    step = float(np.diff(values.astype(np.float64)).min()) * samples.scale
    inner = values[-2] if samples.pairs[at][0] == values[-1] else values[1]
    if np.count_nonzero(at) < 3 * np.count_nonzero(samples.pairs == inner):
        return False
    iq = samples.to_complex()
    envelope = np.abs(iq[at[:, 0] | at[:, 1]] - iq.mean() * (abs(iq.mean()) < rail / 2))
    return bool(np.quantile(envelope, 0.9) > _PAST_THE_RAIL * rail + step)


def product_zones(tones_hz: Sequence[float], band: np.ndarray, grid: Grid) -> list[slice]:
    """The bins outside `band` that hold clipping products of these tones: -f, -3f, 5f and -7f."""
    hit = np.zeros(grid.bins, bool)
    for order in _PRODUCT_ORDERS:
        hit[[round(order * hz / grid.bin_hz + grid.bins // 2) % grid.bins for hz in tones_hz]] = 1
    own = np.flatnonzero(band)
    hit = dilate(hit)
    hit[max(own[0] - 1, 0) : own[-1] + 2] = False
    return [slice(start, stop) for start, stop in zip(*runs(hit), strict=True)]


def clipped_audio_share(audio: np.ndarray) -> float:
    """The share of samples on a plateau at full scale. A sine that just touches it has none."""
    flat = (np.abs(audio[1:-1]) >= _NEAR_FULL_SCALE) & (audio[1:-1] == audio[2:])
    return float(np.mean(flat & (audio[1:-1] == audio[:-2]))) if len(flat) else 0.0
