"""Detects ADC clipping in IQ and audio, and predicts where its distortion products fall."""

from collections.abc import Sequence

import numpy as np
from numba import uint64

from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.jit import compiled_brief
from burstbench.dsp.samples import Samples
from burstbench.dsp.smoothing import dilate

CLIPPED_FRACTION = 0.005
CLIPPED_AUDIO_SHARE = 1e-3
_NEAR_FULL_SCALE = 0.99
_LEAST_ON_A_LOW_RAIL = 8, 1e-3  # Samples, and their share.
_LEAST_CLIPPED = 3  # Any signal has a highest and a lowest sample.
_LEAST_VALUES = 32
_PAST_THE_RAIL = 1.03
_CELLS, _STRIPS = 256, 16  # Across the IQ plane.
_LINE_CELLS = 5
_LINE_SAMPLES = 4096
_PRODUCT_ORDERS = (-1, -3, 5, -7)


def clipped_samples(samples: Samples) -> int:
    """How many samples have I or Q on a rail, wherever that lies.

    A hard rail is a plateau at the highest or lowest value. One that is soft, unequal for I and Q,
    or moved by a DC offset still draws a straight line in the IQ plane, where a signal draws
    circles. Neither goes by a type's last code, so both are found after a file has been converted
    to another type, and loud but unclipped floats are left alone.
    """
    count, reach = _on_plateaus(samples)
    # Where the codes wrap round, a few samples lie at full scale although the rail does not.
    if count < 10 * CLIPPED_FRACTION * len(samples) and 0 < reach < np.inf:
        count = max(count, _on_lines(samples, reach))
    return count if count >= _LEAST_CLIPPED else 0


def hard_clipped_samples(samples: Samples) -> int:
    """As `clipped_samples`, on hard rails alone.

    It is for each block of a running radio, which cannot wait for compiled code to load.
    """
    count, _ = _on_plateaus(samples)
    return count if count >= _LEAST_CLIPPED else 0


def _on_plateaus(samples: Samples) -> tuple[int, float]:
    """How many samples lie on a hard rail, and the largest I or Q, with 1 at full scale."""
    if not len(samples):
        return 0, 0.0
    pairs, on_rail = samples.pairs, None
    extremes = pairs.min(), pairs.max()
    rails = [abs(float(extreme) - samples.zero) * samples.scale for extreme in extremes]
    for extreme, rail in zip(extremes, rails, strict=True):
        at = pairs == extreme
        if rail >= _NEAR_FULL_SCALE or (
            2 * rail > max(rails) and _is_a_low_rail(samples, at, rail)
        ):
            on_rail = at if on_rail is None else on_rail | at
    count = 0 if on_rail is None else int(np.count_nonzero(on_rail[:, 0] | on_rail[:, 1]))
    return count, max(rails)


def _on_lines(samples: Samples, reach: float) -> int:
    """How many samples lie on straight lines. No I or Q is over `reach`."""
    pairs, lines = samples.pairs, np.zeros((2, _CELLS + 1), np.bool_)
    per_step = _CELLS / 2 * samples.scale / reach
    # A pair is picked as one word, which is many times as quick.
    words = np.ascontiguousarray(pairs).view(f"u{2 * pairs.itemsize}")
    some = words[:: len(pairs) // _LINE_SAMPLES | 1].copy().view(pairs.dtype).astype(np.float32)
    if not _mark_lines(some, float(samples.zero), per_step, lines):
        return 0
    cells = ((pairs - np.float32(samples.zero)) * per_step + _CELLS / 2).astype(np.intp)
    return int(np.count_nonzero(lines[0, cells[:, 0]] | lines[1, cells[:, 1]]))


@compiled_brief
def _mark_lines(pairs: np.ndarray, zero: float, per_step: float, lines: np.ndarray) -> bool:
    """Marks the cells of I and of Q, in the outer half of the range, that a straight line fills.

    The plane is cut into strips across the line. In each that it crosses, its cells hold over twice
    as many samples as the 8 cells on both sides together. A circle does so in 5 strips at most.
    """
    pad, found = 8 + _LINE_CELLS, False
    counts = np.zeros((2, _CELLS + 2 * pad + 1, _STRIPS), np.int32)
    for at in range(len(pairs)):
        i = min(max(int((pairs[at, 0] - zero) * per_step + _CELLS / 2), 0), _CELLS - 1)
        q = min(max(int((pairs[at, 1] - zero) * per_step + _CELLS / 2), 0), _CELLS - 1)
        counts[0, uint64(pad + i), uint64(q * _STRIPS // _CELLS)] += 1
        counts[1, uint64(pad + q), uint64(i * _STRIPS // _CELLS)] += 1
    for axis in range(2):
        below, filled = counts[axis], 0
        for cell in range(len(below) - 1):
            count = 0
            for strip in range(_STRIPS):
                count |= below[uint64(cell + 1), strip]
                below[uint64(cell + 1), strip] += below[cell, strip]
            filled += count > 0
        if filled < _CELLS // 4:  # Among few codes, each draws a line.
            continue
        for first in range(_CELLS):
            if _CELLS // 4 < first < 3 * _CELLS // 4:
                continue
            low, high, crossed = pad + first - 1, pad + first - 1 + _LINE_CELLS, 0
            for strip in range(_STRIPS):
                on = below[uint64(high), strip] - below[uint64(low), strip]
                beside = below[uint64(high + 8), strip] - below[uint64(low - 8), strip] - on
                crossed += on > 2 * beside + 2
            if crossed > 5:
                found = True
                for cell in range(first, min(first + _LINE_CELLS, _CELLS + 1)):
                    lines[axis, cell] = True
    return found


def _is_a_low_rail(samples: Samples, at: np.ndarray, rail: float) -> bool:
    """Such as that of 12 bits stored in 16.

    A noiseless or coarsely rounded signal repeats its extreme too, but only among few
    values, or at one amplitude: along a rail the amplitude varies.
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
    return bool(np.quantile(envelope, 0.9) > _PAST_THE_RAIL * max(rail, envelope.min()) + step)


def product_zones(tones_hz: Sequence[float], band: np.ndarray, grid: Grid) -> np.ndarray:
    """The bins outside `band` that hold clipping products of these tones: -f, -3f, 5f and -7f."""
    hit = np.zeros(grid.bins, bool)
    for order in _PRODUCT_ORDERS:
        hit[[round(order * hz / grid.bin_hz + grid.bins // 2) % grid.bins for hz in tones_hz]] = 1
    own = np.flatnonzero(band)
    hit = dilate(hit)
    hit[max(own[0] - 1, 0) : own[-1] + 2] = False
    return hit


def clipped_audio_share(audio: np.ndarray) -> float:
    """The share of samples on a plateau at full scale. A sine that just touches it has none."""
    flat = (np.abs(audio[1:-1]) >= _NEAR_FULL_SCALE) & (audio[1:-1] == audio[2:])
    return float(np.mean(flat & (audio[1:-1] == audio[:-2]))) if len(flat) else 0.0
