"""Bursts for the twin's fit: declipped, filtered to baseband, with frame timing and fading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from burstbench.configs.device import LONGEST_FRAME_S, MOST_FRAMES
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.levels import to_db
from burstbench.dsp.smoothing import fade_out, join_runs, moving_mean, runs
from burstbench.replay.interferer.interferer import PAD_S, BurstPiece, Interferer
from burstbench.replay.interferer.render import channel_filtered

_MIN_WIDTH_HZ = 4e3
_SKIRT_SHARE = 0.02
_PRODUCTS_SHARE = 0.13
_SAMPLES_A_WIDTH = 6
_SHORTEST_GAP_S = 1e-4
_MAX_KNOTS = 9
_KNOT_S = 2e-3
_RAIL = 0.985
_EVEN_DB = 0.5


@dataclass(frozen=True)
class SignalBand:
    """The channel filter around a device's signal, and the noise power within it.

    `center_hz` is an offset from the recording's centre.
    """

    center_hz: float
    half_hz: float
    rate_hz: float
    noise: float
    reach_hz: float
    """To the nearer end of what the recording passes."""

    def gain(self, offset_hz: np.ndarray) -> np.ndarray:
        return fade_out((np.abs(offset_hz) / self.half_hz - 0.8) / 0.6)

    def filtered(self, values: np.ndarray) -> np.ndarray:
        """Nearly what this band and the SDR's filter do to a signal's frequency."""
        size = fft.next_fast_len(len(values), real=True)
        offset_hz = fft.rfftfreq(size, 1 / self.rate_hz)
        gain = self.gain(offset_hz) * fade_out(offset_hz / self.reach_hz * 3 - 3)
        return np.asarray(fft.irfft(fft.rfft(values, size) * gain, size)[: len(values)])


@dataclass(frozen=True, eq=False)
class BasebandBurst:
    """A burst or frame at baseband. `iq` starts `offset_s` into the recorded burst."""

    piece: BurstPiece
    offset_s: float
    iq: np.ndarray

    @property
    def power(self) -> float:
        return float(np.vdot(self.iq, self.iq).real) / len(self.iq)


def band_of(recorded: Interferer) -> SignalBand:
    """A filter that holds the signal's main lobes and both FSK tones."""
    center_hz, core_hz = recorded.signal.core()
    beyond = _PRODUCTS_SHARE if recorded.clipped_fraction >= CLIPPED_FRACTION else _SKIRT_SHARE
    low_hz, high_hz = recorded.signal.occupied_band_hz(beyond, beyond)
    # The main lobes leave out a tone that is seldom used, and the quantiles take in spurs.
    half_hz = max(core_hz, _MIN_WIDTH_HZ, 1.3 * (center_hz - low_hz), 1.3 * (high_hz - center_hz))
    rate_hz = min(_SAMPLES_A_WIDTH * half_hz, 2 * recorded.rate_hz)
    noise = 0.0
    if recorded.background:
        noise = recorded.background.between(center_hz - half_hz, center_hz + half_hz)
    reach_hz = max(min(abs(edge_hz - center_hz) for edge_hz in recorded.usable_hz), 1.0)
    return SignalBand(center_hz, half_hz, 1e3 * round(rate_hz / 1e3), noise, reach_hz)


def to_baseband(recorded: Interferer, piece: BurstPiece, band: SignalBand) -> BasebandBurst:
    """One burst, declipped if need be, tuned to the band's centre, filtered and resampled."""
    mended = piece
    if recorded.clipped_fraction >= CLIPPED_FRACTION:
        mended = _declipped(piece, recorded.rate_hz)
    iq = channel_filtered(
        mended, recorded, band.center_hz - recorded.center_hz, band.rate_hz, band.gain
    )
    first = round(PAD_S * band.rate_hz)
    return BasebandBurst(
        piece, 0.0, iq[first : first + max(2, round(piece.duration_s * band.rate_hz))]
    )


def _declipped(piece: BurstPiece, rate_hz: float) -> BurstPiece:
    """A steady envelope gives back the phase that the rails bent. The level stays as recorded."""
    iq, first = fft.ifft(piece.spectrum), round(PAD_S * rate_hz)
    burst = iq[first : first + round(piece.duration_s * rate_hz)]
    power, span = np.abs(burst) ** 2, round(_KNOT_S * rate_hz)
    if np.mean(power < power.mean() / 4) > 0.1:
        return piece
    pairs = burst.view(burst.real.dtype).reshape(-1, 2)
    railed = np.abs(pairs) >= _RAIL
    # A sine of amplitude A is beyond 1 for a share acos(1 / A) * 2 / pi of the time.
    share = np.minimum(moving_mean(railed.mean(axis=1), span), 0.85)
    squared = np.cos(np.pi / 2 * share)[:, None] ** -2
    lost = np.where(railed[:, ::-1], squared / 2, squared - pairs[:, ::-1] ** 2)
    pairs[:] = np.where(railed, np.sign(pairs) * np.sqrt(np.maximum(lost, pairs**2)), pairs)
    burst *= np.sqrt(moving_mean(power, span) / (moving_mean(np.abs(burst) ** 2, span) + 1e-30))
    return replace(piece, spectrum=fft.fft(iq))


def split_at_gaps(burst: BasebandBurst, band: SignalBand) -> list[BasebandBurst]:
    """Splits a burst where its carrier drops out: it may be several FSK frames."""
    least = max(3, round(_SHORTEST_GAP_S * band.rate_hz))
    power = moving_mean(np.abs(burst.iq) ** 2, least // 2)
    on = power > np.clip(3 * band.noise, 2e-3 * burst.power, 0.1 * burst.power)
    starts, stops = join_runs(*runs(on), least)
    # A fade also reaches the noise, but not at once.
    adjacent = power[np.clip([stops[:-1] - 2 * least, starts[1:] + 2 * least], 0, len(power) - 1)]
    gaps = np.flatnonzero(adjacent.min(axis=0) > 0.3 * burst.power)
    starts, stops = np.append(starts[:1], starts[gaps + 1]), np.append(stops[gaps], stops[-1:])
    whole = stops - starts >= 4 * least
    if whole.sum() < 2:
        return [burst]
    return [
        replace(burst, offset_s=start / band.rate_hz, iq=burst.iq[start:stop])
        for start, stop in zip(starts[whole], stops[whole], strict=True)
    ]


def long_enough(
    frames: Sequence[BasebandBurst], band: SignalBand, symbol_s: float
) -> list[BasebandBurst]:
    """Without lone pulses, which are too short for a frame."""
    return [frame for frame in frames if len(frame.iq) > 5 * symbol_s * band.rate_hz]


def frame_timing_keys(
    frames: Sequence[BasebandBurst], band: SignalBand, symbol_s: float, period_s: float | None
) -> dict[str, Any]:
    """The keys of a device file that give its frames, gaps and fades, within one period."""
    starts_s = np.array([frame.piece.start_s + frame.offset_s for frame in frames])
    lengths_s = np.array([len(frame.iq) / band.rate_hz for frame in frames])
    within = int(np.sum(starts_s + lengths_s - starts_s[:1] < 0.999 * (period_s or 0)))
    count = min(within or len(frames), MOST_FRAMES)
    frames, starts_s, lengths_s = frames[:count], starts_s[:count], lengths_s[:count]
    gaps_s = np.maximum(np.diff(starts_s) - lengths_s[:-1], 0)
    levels_db = [_levels_db(frame, band, symbol_s) for frame in frames]
    top_db = max(map(max, levels_db), default=0.0)
    levels_db = [[round(max(db - top_db, -40), 1) + 0.0 for db in own] for own in levels_db]
    faded = min(map(min, levels_db), default=0.0) < -_EVEN_DB
    return {
        "frame_s": _once_if_alike(np.minimum(lengths_s, LONGEST_FRAME_S), symbol_s),
        "frames": len(frames),
        "gap_s": _once_if_alike(gaps_s, symbol_s) or None,
        "period_s": period_s if within else None,
        "levels_db": levels_db if faded else None,
    }


def _once_if_alike(values_s: np.ndarray, symbol_s: float) -> list[float]:
    if len(values_s) and np.ptp(values_s) < min(symbol_s, 0.02 * values_s.mean()):
        values_s = values_s.mean(keepdims=True)
    return [round(float(value_s), 5) for value_s in values_s]


def _levels_db(frame: BasebandBurst, band: SignalBand, symbol_s: float) -> list[float]:
    """The level while the carrier is high, at times spread evenly from its start to its end."""
    count = len(frame.iq)
    knots = int(np.clip(count / band.rate_hz / max(_KNOT_S, 30 * symbol_s), 1, _MAX_KNOTS))
    power = moving_mean(np.abs(frame.iq) ** 2, round(symbol_s * band.rate_hz / 3))
    bounds = (np.arange(1, knots) - 0.5) * count / max(knots - 1, 1)
    levels_db = []
    for part in np.split(power, bounds.astype(int)):
        high = float(part[part >= np.quantile(part, 0.95) / 3].mean())
        levels_db.append(to_db(max(high - band.noise, high / 4)))
    return levels_db if np.ptp(levels_db) > _EVEN_DB else [float(np.mean(levels_db))]
