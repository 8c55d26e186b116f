"""The interferer's IQ at the victim's frequency: shifted, filtered, resampled and timed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from burstbench.dsp.jit import compiled
from burstbench.replay.interferer.interferer import PAD_S, BurstPiece, Interferer
from burstbench.replay.interferer.schedule import Cycle

FAR_AWAY_HZ = 1e9
"""A victim that no recorded frequency reaches."""


@dataclass(frozen=True, eq=False)
class Interference:
    """An interferer, with the victim's frequency and the timing that it is replayed at."""

    interferer: Interferer
    victim_hz: float
    """The victim's frequency, as an offset from the recording's centre."""
    cycle: Cycle
    delay_s: float = 0.0
    """When the first burst starts. What runs past the end comes back at the start."""


def render(
    interference: Interference,
    rate_hz: float,
    count: int,
    gain: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """`count` samples through the filter `gain`, scaled to unit power in the strongest 20 kHz.

    Each piece's spectrum is cut to the new rate before it is shifted, so nothing can alias.
    """
    interferer = interference.interferer
    shift_hz = interference.victim_hz - interferer.center_hz
    scale = np.float32(interferer.power_20khz**-0.5)
    pieces = _each(
        interferer,
        lambda piece: scale * channel_filtered(piece, interferer, shift_hz, rate_hz, gain),
    )
    return _lay_out(pieces, interference, rate_hz, count, rng)


def render_envelope(interference: Interference, rate_hz: float, count: int) -> np.ndarray:
    """The amplitude of the whole interferer, on the same scale and timeline as `render`."""
    interferer = interference.interferer

    def power_of(piece: BurstPiece) -> np.ndarray:
        times_s = np.arange(_length(piece, interferer, rate_hz) + 1) / rate_hz
        energy = np.interp(
            times_s / piece.energy_step_s, np.arange(len(piece.energy)), piece.energy
        )
        return np.asarray(np.diff(energy) * rate_hz, np.float32)

    power = _lay_out(_each(interferer, power_of), interference, rate_hz, count, None)
    return np.asarray(np.sqrt(np.maximum(power, 0) / np.float32(interferer.power_20khz)))


def _each(interferer: Interferer, make: Callable[[BurstPiece], np.ndarray]) -> list[np.ndarray]:
    """A device's repeated frames share their samples, and so the work."""
    distinct = {id(piece.spectrum): piece for piece in interferer.pieces}
    made = {key: make(piece) for key, piece in distinct.items()}
    return [made[id(piece.spectrum)] for piece in interferer.pieces]


def _length(piece: BurstPiece, interferer: Interferer, rate_hz: float) -> int:
    return round(len(piece.spectrum) * rate_hz / interferer.rate_hz)


def channel_filtered(
    piece: BurstPiece,
    interferer: Interferer,
    shift_hz: float,
    rate_hz: float,
    gain: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """One piece through the filter `gain`, with what lay at `shift_hz` in it now at 0 Hz."""
    size, count = len(piece.spectrum), _length(piece, interferer, rate_hz)
    bin_hz = interferer.rate_hz / size
    nearest = round(shift_hz / bin_hz)
    bins = nearest + fft.ifftshift(np.arange(count) - count // 2)
    recorded = (bins >= -(size // 2)) & (bins < size - size // 2)
    part = piece.spectrum[bins % size] * (
        recorded * gain(bins * bin_hz - shift_hz) * (count / size)
    )
    iq = fft.ifft(part.astype(np.complex64), overwrite_x=True)
    if not interferer.steady:  # It must stay periodic, and its bins are only 1 Hz wide.
        phase = np.arange(count, dtype=np.float32) * (
            2 * np.pi * (nearest * bin_hz - shift_hz) / rate_hz
        )
        iq *= np.cos(phase) + 1j * np.sin(phase)
    return np.asarray(iq)


def _lay_out(
    pieces: Sequence[np.ndarray],
    interference: Interference,
    rate_hz: float,
    count: int,
    rng: np.random.Generator | None,
) -> np.ndarray:
    """With an `rng`, each burst starts at a random phase, as a transmitter's would."""
    if interference.interferer.steady:
        return np.resize(pieces[0], count)
    starts = np.array(interference.cycle.starts_within(count / rate_hz)).reshape(-1, 2)
    phases = rng.random(len(starts)) if rng else np.zeros(len(starts))
    out = np.zeros(count, np.complex64)
    _add_pieces(
        out,
        np.concatenate(pieces, dtype=np.complex64),
        np.cumsum([0, *map(len, pieces)]),
        starts[:, 0].astype(np.int64),
        np.rint((starts[:, 1] - PAD_S) * rate_hz).astype(np.int64),
        np.exp(2j * np.pi * phases).astype(np.complex64),
        round(interference.delay_s * rate_hz),
    )
    return out if np.iscomplexobj(pieces[0]) else out.real


@compiled
def _add_pieces(
    out: np.ndarray,
    samples: np.ndarray,
    bounds: np.ndarray,
    which: np.ndarray,
    starts: np.ndarray,
    turns: np.ndarray,
    delay: int,
) -> None:
    """A piece is cut where it would pass the end. Then all is delayed, and wraps around."""
    count = len(out)
    for n in range(len(which)):
        first, at = bounds[which[n]], (starts[n] + delay) % count
        left = min(bounds[which[n] + 1] - first, count - starts[n])
        while left > 0:
            run = min(left, count - at)
            into, piece, turn = out[at : at + run], samples[first : first + run], turns[n]
            for k in range(run):
                into[k] += piece[k] * turn
            first, left, at = first + run, left - run, 0
