"""Fits a device model to recorded bursts: modulation, symbol rate, deviation and frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from burstbench.configs.device import Device
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.pulse_shaping import gaussian_sigma
from burstbench.errors import InputError
from burstbench.evaluation.twin.edges import excerpt_of, ramp_s, with_edges
from burstbench.evaluation.twin.frames import (
    BasebandBurst,
    SignalBand,
    band_of,
    frame_timing_keys,
    long_enough,
    split_at_gaps,
    to_baseband,
)
from burstbench.evaluation.twin.fsk_fit import FskFit
from burstbench.evaluation.twin.slicing import Sliced, levels_at, slice_ask, slice_fsk
from burstbench.evaluation.twin.symbol_timing import SymbolClock, find_clock, rounded, symbol_keys
from burstbench.replay.interferer.interferer import Interferer

_SLICED_SAMPLES = 2**18
_MAX_SLICED_FRAMES = 16
_MIN_SAMPLES_A_SYMBOL = 3.5
_MAX_FAILURES = 2
_FEWEST_FSK_SYMBOLS = 48  # A preamble, a sync word and an address.
_RESOLVED_SIGMA_CYCLES = 0.2  # Twice what a filter of the band's width does to an edge.
_SAFE_BT = 1.03  # The skirts fall so steeply that the error must lie on the safe side.
_SAFE_RISE = 0.9
_FULL_DEPTH = 0.9

_Read = list[tuple[BasebandBurst, Sliced]]


class NoFit(InputError):
    """The bursts are not what a device file can describe."""


@dataclass(frozen=True)
class Fitted:
    """The fitted device, and its frequency in the recording."""

    device: Device
    carrier_hz: float
    """As an offset from the recording's centre."""
    center_hz: float
    """Likewise the mean frequency, which unlike the spectrum's centroid survives clipping."""
    start_s: float
    """When its first frame starts in the recording."""


def fit_device(recorded: Interferer, period_s: float | None = None) -> Fitted:
    """A device file with the bursts' keying statistics, and none of their payload.

    Raises NoFit, with the reason, for bursts that are neither two-level FSK nor ASK.
    """
    band = band_of(recorded)
    bursts = [to_baseband(recorded, piece, band) for piece in recorded.pieces]
    frames = [frame for burst in bursts for frame in split_at_gaps(burst, band)]
    keyed_tones = _read(frames, slice_fsk)
    read = keyed_tones
    if not keyed_tones or _only_pulses(frames, bursts, keyed_tones[0][1]):
        read = _read(bursts, lambda iq, n: slice_ask(iq, band.rate_hz, n)) or keyed_tones
        keyed_tones = keyed_tones if read is keyed_tones else []
    if not read:
        raise NoFit(
            "the bursts show neither two tones nor two levels. They may be too weak or too "
            "short, or keyed in another way than FSK or ASK"
        )
    sliced = [own for _, own in read]
    # Clipping bends the edges, and moves their middles by up to a sample.
    clipped = recorded.clipped_fraction >= CLIPPED_FRACTION
    clock = find_clock(sliced, clipped * band.rate_hz / recorded.rate_hz, bool(keyed_tones))
    if keyed_tones:
        carrier_hz, clock, keys = _fsk_keys(read, band, clock)
        keys["ramp_s"] = None if clipped else ramp_s([frame.iq for frame, _ in read], band)
    else:
        carrier_hz, keys = _ask_keys(read, band)
    symbol = clock.symbol if clock else sliced[0].shortest
    if symbol / band.rate_hz * recorded.rate_hz < _MIN_SAMPLES_A_SYMBOL:
        raise NoFit("the keying is too fast for this recording. Record at a higher sample rate")
    keys |= symbol_keys(sliced, clock, band.rate_hz)
    frames = long_enough(frames if keyed_tones else bursts, band, symbol / band.rate_hz)
    keys |= frame_timing_keys(frames, band, symbol / band.rate_hz, period_s)
    try:
        device = Device(name="Twin", **keys)
    except ValidationError as error:
        problem = error.errors()[0]
        raise NoFit(
            f"its keying is beyond what a device file holds ({' '.join(map(str, problem['loc']))} "
            f"{problem['msg'].removeprefix('Value error, ').split('. ')[0]})".replace("( ", "(")
        ) from None
    if not device.shaped:
        frame, own = read[0]
        # An edge in frequency was found between two samples of phase.
        edges_s = (
            frame.offset_s + (_edges(own, clock) - 0.5 * device.frequency_keyed) / band.rate_hz
        )
        excerpt = excerpt_of(frame.piece, recorded.rate_hz, edges_s, own.first_rises)
        device = with_edges(device, carrier_hz, excerpt, recorded)
    center_hz = carrier_hz + (device.deviation_hz or 0) * _mean_side(read)
    return Fitted(device, carrier_hz, center_hz, frames[0].piece.start_s + frames[0].offset_s)


def _read(
    frames: Sequence[BasebandBurst], slicer: Callable[[np.ndarray, int], Sliced | None]
) -> _Read:
    """The frames with the most energy, for as long as the statistics gain by them."""
    read: _Read = []
    room, failures = _SLICED_SAMPLES, 0
    for frame in sorted(frames, key=lambda frame: -frame.power * len(frame.iq)):
        iq = frame.iq[:_SLICED_SAMPLES]
        if sliced := slicer(iq, read[0][1].smoothing // 2 | 1 if read else 1):
            read.append((frame, sliced))
        failures, room = failures + (not sliced), room - len(iq)
        if room <= 0 or len(read) == _MAX_SLICED_FRAMES or failures > _MAX_FAILURES:
            break
    return read


def _only_pulses(
    frames: Sequence[BasebandBurst], bursts: Sequence[BasebandBurst], tones: Sliced
) -> bool:
    """Whether what lies between the carrier's gaps is too short for FSK frames.

    An OOK oscillator that chirps or beats during each pulse shows two tones as well.
    """
    typical = np.median([len(frame.iq) for frame in frames])
    return len(frames) > len(bursts) and bool(typical < _FEWEST_FSK_SYMBOLS * tones.shortest)


def _mean_side(read: _Read) -> float:
    """1 if always on the upper tone, and -1 if always on the lower."""
    counts = [min(len(frame.iq), _SLICED_SAMPLES) for frame, _ in read]
    shares = [
        levels_at(own.edges, own.first_rises, count).mean()
        for (_, own), count in zip(read, counts, strict=True)
    ]
    return 2 * float(np.average(shares, weights=counts)) - 1


def _edges(sliced: Sliced, clock: SymbolClock | None) -> np.ndarray:
    return clock.retimed(sliced) if clock else sliced.edges


def _fsk_keys(
    read: _Read, band: SignalBand, clock: SymbolClock | None
) -> tuple[float, SymbolClock | None, dict[str, Any]]:
    symbol = clock.symbol if clock else read[0][1].shortest

    def fit_with(clock: SymbolClock | None) -> FskFit:
        return FskFit([(f.iq, _edges(own, clock), own.first_rises) for f, own in read], symbol)

    fit = fit_with(clock)
    tones, shaped = fit.hard(band.filtered), fit.gaussian()
    sigma = gaussian_sigma(shaped.bt or 1) * symbol
    keys: dict[str, Any] = {"modulation": "fsk"}
    resolved = _RESOLVED_SIGMA_CYCLES * band.rate_hz / min(band.half_hz, band.reach_hz)
    # An edge that is short beside its symbol needs better evidence: noise blurs one as much.
    if sigma > resolved * (1 if sigma > symbol / 10 else 3):
        # On slow edges, a threshold that is a little off makes one tone's symbols seem longer.
        if clock and clock.bias:
            even = replace(clock, bias=0.0)
            if (evened := fit_with(even).gaussian()).misfit < shaped.misfit:
                clock, shaped = even, evened
        slewed = (fit.with_rise(ratio * sigma) for ratio in (1.7, 2, 2.3, 2.6, 3, 3.4))
        tones = min(tones, shaped, *slewed, key=lambda own: own.misfit)
        if tones.bt:
            keys = {"modulation": "gfsk", "bt": rounded(tones.bt * _SAFE_BT, 3)}
        elif tones.rise:
            keys["rise_time_s"] = rounded(min(tones.rise, symbol) * _SAFE_RISE / band.rate_hz, 2)
    hz = band.rate_hz / (2 * np.pi)
    keys["deviation_hz"] = rounded(tones.deviation * hz, 4)
    keys["drift_hz"] = rounded(tones.drift * hz, 2) or None
    return band.center_hz + tones.carrier * hz, clock, keys


def _ask_keys(read: _Read, band: SignalBand) -> tuple[float, dict[str, Any]]:
    frame, sliced = read[0]
    iq = frame.iq[:_SLICED_SAMPLES]
    levels = levels_at(sliced.edges, sliced.first_rises, len(iq))
    reach = max(1, int(sliced.shortest / 3))
    middle = (levels + np.roll(levels, reach) + np.roll(levels, -reach)) / 3
    high, low = middle > 0.999, middle < 0.001
    # A longer lag tells the carrier more finely, once a shorter one has counted the cycles.
    turn = 0.0
    for lag in np.unique(np.geomspace(1, reach, 6).astype(int)):
        turned = np.sum((iq[lag:] * iq[:-lag].conj())[high[lag:]])
        turn += np.angle(turned * np.exp(-1j * turn * lag)) / lag
    carrier_hz = band.center_hz + turn * band.rate_hz / (2 * np.pi)
    power = np.abs(iq) ** 2
    left = max(float(power[low].mean()) - band.noise, 0.0) if low.any() else 0.0
    # Noise is never known so well that what remains of it could be called a carrier.
    depth = 1 - (left / float(power[high].mean())) ** 0.5 if left > 2 * band.noise else 1.0
    if depth > _FULL_DEPTH:
        return float(carrier_hz), {"modulation": "ook"}
    return float(carrier_hz), {"modulation": "ask", "depth": round(depth, 2)}
