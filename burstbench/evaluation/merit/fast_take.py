"""Speeds up the modelled receiver: only the audio that a burst touches is demodulated again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from burstbench.replay.interferer.render import Interference
from burstbench.replay.link import Link
from burstbench.replay.model import ModelLink
from burstbench.replay.wanted import Wanted

Take = Callable[[float | None], np.ndarray]
"""From D/U in dB (None: interferer off) to the Mode's output."""


def take_on(
    link: Link, wanted: Wanted, interference: Interference, wanted_dbm: float, seed: int
) -> Take:
    """As `link.prepare`. Only the blocks near a burst are received again at each level."""
    block = round((link.mode.memory_s or 0) * link.mode.rate_hz)
    if not isinstance(link, ModelLink) or not block or len(wanted.iq) % block:
        trial = link.prepare(wanted, interference, seed)
        return lambda du_db: trial(wanted_dbm, du_db)

    parts = link.parts(wanted, interference, seed)
    assert parts.unwanted is not None
    touched = parts.unwanted.reshape(-1, block).any(axis=1)
    # A burst rings into the next block, and one more block takes the click of each join.
    changed = _with_neighbours(np.asarray(touched))
    needed = _with_neighbours(changed)
    count = int(needed.sum())
    needed[np.flatnonzero(~needed)[: fft.next_fast_len(count, real=True) - count]] = True
    signal, noise, unwanted = (
        part.reshape(-1, block)[needed].ravel()
        for part in (parts.signal, parts.noise, parts.unwanted)
    )
    near = replace(parts, signal=signal, noise=noise, unwanted=unwanted)
    cn0_db_hz = wanted_dbm - link.noise_dbm_per_hz
    clean = link.mode.receive(parts.mix(wanted_dbm, None), wanted, cn0_db_hz)

    def take(du_db: float | None) -> np.ndarray:
        if du_db is None or not count:
            return clean
        redone = link.mode.receive(near.mix(wanted_dbm, du_db), wanted, cn0_db_hz)
        audio = clean.reshape(len(changed), -1).copy()
        audio[changed] = redone.reshape(-1, audio.shape[1])[changed[needed]]
        return audio.ravel()

    return take


def _with_neighbours(blocks: np.ndarray) -> np.ndarray:
    return np.asarray(blocks | np.roll(blocks, 1) | np.roll(blocks, -1))
