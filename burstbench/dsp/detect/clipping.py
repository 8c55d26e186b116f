"""Samples that sit on the converter's rails."""

import numpy as np

from burstbench.dsp.samples import Samples

CLIPPED_FRACTION = 0.005
CLIPPED_AUDIO_SHARE = 1e-3
_NEAR_FULL_SCALE = 0.99


def clipped_samples(samples: Samples) -> int:
    """How many samples have I or Q on a plateau at full scale or beyond.

    Going by the plateau, and not by a type's last code, finds the same clipping after a file
    has been converted to another type, and leaves loud but unclipped floats alone.
    """
    if not len(samples):
        return 0
    pairs = samples.pairs
    on_rail = None
    for extreme in (pairs.min(), pairs.max()):
        if abs(float(extreme) - samples.zero) * samples.scale >= _NEAR_FULL_SCALE:
            on_rail = pairs == extreme if on_rail is None else on_rail | (pairs == extreme)
    if on_rail is None:
        return 0
    count = int(np.count_nonzero(on_rail[:, 0] | on_rail[:, 1]))
    return count if count > 2 else 0  # Any signal has a highest and a lowest sample.


def clipped_audio_share(audio: np.ndarray) -> float:
    """The share of samples on a plateau at full scale. A sine that just touches it has none."""
    flat = (np.abs(audio[1:-1]) >= _NEAR_FULL_SCALE) & (audio[1:-1] == audio[2:])
    return float(np.mean(flat & (audio[1:-1] == audio[:-2]))) if len(flat) else 0.0
