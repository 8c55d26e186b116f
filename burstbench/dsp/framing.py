"""Symbol timing recovery (Mueller and Müller) and frame synchronisation, for 2FSK and 4FSK."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.jit import compiled

_LEAD_IN_S = 1.2  # The signal is periodic, so the receiver locks on its end.
_SLIP_SYMBOLS = 2  # While locked, the sync word is looked for this far to either side.
_MOST_SYMBOL_ERROR = (
    3.0  # A click spoils one symbol, and must not outweigh the rest of a sync word.
)
_CLOCK_GAIN = 0.004  # Symbols of correction for each unit of timing error.


@dataclass(frozen=True, kw_only=True)
class Framing:
    """A frame format and its sync rules.

    Lengths are in symbols, whose levels are 2 apart: ±1, or ±1 and ±3.
    """

    symbol_rate_hz: int
    outer_level: int
    period: int
    length: int
    """Of the part of each period in which the transmitter is on."""
    syncs: tuple[tuple[int, ...], ...]
    """The sync words, all of one length. Any of them marks a frame."""
    sync_start: int
    locks_under: float
    """The RMS distance from the sync word at which it is taken as found anywhere."""
    holds_under: float
    """The same where it is expected."""
    flywheel: int
    """Lock is lost after this many frames without a sync word."""


def recover_frames(levels: np.ndarray, samples_per_symbol: int, framing: Framing) -> np.ndarray:
    """One row of soft symbols for each period of `levels`. A row is 0 where there was no lock.

    A search for the sync word gives the frame and the clock's phase, and a Mueller and Müller loop
    then follows the clock. Interference pulls that loop too, and after a slip every frame is
    garbage until the next sync word. The call is taken to have begun before the interference, so
    the search starts only if no sync word turns up in frames that begin at sample 0.
    """
    if not np.isfinite(levels).all():  # The clock loop would run off the array.
        raise ValueError("The discriminator's output is not finite.")
    period = framing.period * samples_per_symbol
    lead = period * int(_LEAD_IN_S * framing.symbol_rate_hz / framing.period + 1)
    laps = (levels,) * (lead // len(levels) + 1)
    padded = np.concatenate([np.concatenate(laps)[-lead:], levels, np.resize(levels, 3 * period)])
    frames = np.zeros(((lead + len(levels)) // period, framing.length), np.float32)
    syncs = np.array(framing.syncs, np.float32)
    limits = [syncs.shape[1] * rms**2 for rms in (framing.locks_under, framing.holds_under)]
    # A search that is needed must end within the lead-in, however long the flywheel is.
    missed = max(framing.flywheel // 2, framing.flywheel - lead // period // 2)
    shape = samples_per_symbol, period, framing.sync_start, framing.outer_level, framing.flywheel
    _synchronise(padded, frames, syncs, limits[0], limits[1], missed, *shape)
    return frames[lead // period :]


@compiled
def _synchronise(
    levels: np.ndarray,
    frames: np.ndarray,
    syncs: np.ndarray,
    locks: float,
    holds: float,
    missed: int,
    step: int,
    period: int,
    sync_start: int,
    outer: int,
    flywheel: int,
) -> None:
    """`at` is the position of a frame's first symbol, in samples.

    `missed` counts the frames since the last sync word.
    """
    at, to_sync = float(period), sync_start * step
    while at < (len(frames) - 0.5) * period:
        row = int(at / period + 0.5)
        if missed >= flywheel:
            if _sync_distance(levels, at + to_sync, step, syncs, locks) >= locks:
                at += step / 4
                continue
            best, first = locks, at
            for sixteenth in range(-4, 13):
                place = first + sixteenth * step / 16
                distance = _sync_distance(levels, place + to_sync, step, syncs, best)
                if distance < best:
                    best, at = distance, place
            missed = 0
        else:
            best = _sync_distance(levels, at + to_sync, step, syncs, holds)
            missed, expected = 0 if best < holds else missed + 1, at
            best = min(best, locks)
            for slip in range(-_SLIP_SYMBOLS, _SLIP_SYMBOLS + 1):
                place = expected + slip * step
                distance = _sync_distance(levels, place + to_sync, step, syncs, best)
                if distance < best:
                    best, at, missed = distance, place, 0
            if missed >= flywheel:
                continue
        at = _read_frame(levels, frames[row], at, step, outer) + period


@compiled
def _read_frame(levels: np.ndarray, frame: np.ndarray, at: float, step: int, outer: int) -> float:
    """Fills `frame`, and returns where it would have begun by the clock as it then stands."""
    gain = _CLOCK_GAIN * step / (5 if outer == 3 else 1)  # By the mean power of a symbol.
    before, decided_before, error = 0.0, 0.0, 0.0
    for index in range(len(frame)):
        frame[index] = value = _interpolated(levels, at + index * step)
        value = min(max(value, -outer - 1.0), outer + 1.0)
        decided = min(2 * np.floor(value / 2) + 1, outer)
        error += decided_before * value - decided * before
        before, decided_before = value, decided
        if index % 16 == 15:  # In batches, so that the processor can work ahead.
            at, error = at + gain * error, 0.0
    return at


@compiled
def _sync_distance(
    levels: np.ndarray, at: float, step: int, syncs: np.ndarray, most: float
) -> float:
    """Squared Euclidean distance from the nearest sync word, or `most` if that is less."""
    for word in range(len(syncs)):
        total = 0.0
        for index in range(syncs.shape[1]):
            error = _interpolated(levels, at + index * step) - syncs[word, index]
            total += min(error**2, _MOST_SYMBOL_ERROR**2)
            if total >= most:
                break
        most = min(most, total)
    return most


@compiled
def _interpolated(levels: np.ndarray, at: float) -> float:
    """Parabolic interpolation through the nearest three samples."""
    n = int(at + 0.5)
    t, left, middle, right = at - n, levels[n - 1], levels[n], levels[n + 1]
    return float(middle + 0.5 * t * (right - left + t * (right + left - 2 * middle)))
