"""Estimates rise time, FSK phase step and carrier ramp, mainly from spectral sidelobes.

The device's own symbols are keyed again, filtered and clipped alike, and the spectra compared. The
far sidelobes hang on a microsecond of each edge, which a recording does not resolve in time.
Whatever the spectrum leaves open is taken to be hard keying.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from burstbench.configs.device import Device
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.smoothing import moving_mean
from burstbench.dsp.spectrum import Spectrum
from burstbench.evaluation.twin.frames import SignalBand
from burstbench.evaluation.twin.slicing import levels_at
from burstbench.replay.interferer.interferer import PAD_S, BurstPiece, Interferer
from burstbench.replay.interferer.synthesis import modulated

_SAMPLES = 2**14
_MAX_SAMPLES = 2**17
_MIN_EDGES = 24
_KEYED_RATE_HZ = 1e6
_BAND_HZ = 8e3
_CLEAR_OF_NOISE = 3.0
_GAIN_DB = 0.7  # By which a shape must fit the sidelobes better than hard keying, on average.
_CLIPPED_GAIN_DB = 1.5  # Clipping is only roughly imitated. Twice this for a softer edge.
_MAX_UNDER_DB = 1.0
_AS_GOOD_DB = 0.1
_RESOLVED_CYCLES = 0.9  # Twice the rise time that a filter of the recording's width leaves.
_STEPS_DEG = (15.0, 30.0, 45.0, 60.0, 80.0, 100.0, 130.0, 170.0)
_RAMP_S = 1e-3  # Longer ramps cannot be told from a fade.
_RISE_STEP = 1.3


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of a burst at the recording's own rate, with its edges in samples."""

    iq: np.ndarray
    edges: np.ndarray
    first_rises: bool


def excerpt_of(
    piece: BurstPiece, rate_hz: float, edges_s: np.ndarray, first_rises: bool
) -> Excerpt:
    """The middle of a burst, for comparing spectra. `edges_s` count from the burst's start."""
    edges = (edges_s + PAD_S) * rate_hz
    wanted = np.clip(_MIN_EDGES * np.mean(np.diff(edges)), _SAMPLES, _MAX_SAMPLES)
    count = fft.prev_fast_len(int(min(wanted, edges[-1] - edges[0])))
    first = int(edges[0] + edges[-1] - count) // 2
    return Excerpt(fft.ifft(piece.spectrum)[first : first + count], edges - first, first_rises)


def with_edges(device: Device, carrier_hz: float, excerpt: Excerpt, recorded: Interferer) -> Device:
    """A hard-keyed `device` with the phase step (FSK) or rise time (ASK) that is recorded."""
    sidelobes = _SidelobeComparison(device, carrier_hz, excerpt, recorded)
    if not sidelobes.bands.any():
        return device
    excess_db = sidelobes.excess_db(device)
    hard_db = float(np.mean(np.abs(excess_db)))
    if hard_db <= _GAIN_DB:
        return device
    shapes = []
    if device.frequency_keyed:
        shapes += [replace(device, phase_step_deg=step) for step in _STEPS_DEG]
    elif excess_db.mean() < 0:
        reach_hz = min(abs(edge_hz - carrier_hz) for edge_hz in recorded.usable_hz)
        rise_s = _RESOLVED_CYCLES / max(reach_hz, 1.0)
        while rise_s < device.symbol_s:
            shapes.append(replace(device, rise_time_s=float(f"{rise_s:.2g}")))
            rise_s *= _RISE_STEP
    best, best_db = device, hard_db
    for shape in shapes:
        excess_db = sidelobes.excess_db(shape)
        if shape.rise_time_s and np.quantile(excess_db, 0.85) > _MAX_UNDER_DB:
            break
        misfit_db = float(np.mean(np.abs(excess_db)))
        if misfit_db < best_db - _AS_GOOD_DB:
            best, best_db = shape, misfit_db
        elif misfit_db > best_db + _GAIN_DB:
            break
    gain_db = _GAIN_DB
    if recorded.clipped_fraction >= CLIPPED_FRACTION:
        gain_db = _CLIPPED_GAIN_DB * (2 if best.rise_time_s else 1)
    return best if best_db < hard_db - gain_db else device


def ramp_s(frames: Sequence[np.ndarray], band: SignalBand) -> float | None:
    """The rise time of an FSK frame's carrier, if it comes and goes more slowly than the filter.

    A burst is cut out at half its amplitude, so only the upper part of each ramp is there.
    """
    times_s = []
    for iq in frames:
        reach = max(1, min(len(iq) // 8, round(_RAMP_S * band.rate_hz)))
        for end in (np.abs(iq[:reach]), np.abs(iq[::-1][:reach])):
            first, middle, last = np.argmax(
                np.outer((0.55, 0.75, 0.9), np.quantile(end, 0.7)) < end, 1
            )
            if (middle - first) / band.rate_hz < _RESOLVED_CYCLES / 4 / band.half_hz:
                return None
            times_s.append((last - first) / band.rate_hz)
    # From 55% to 90% takes 1 / 2.2 of the rise time, for straight, cosine and RC ramps alike.
    return float(f"{2.2 * min(np.mean(times_s), 2 * min(times_s), reach / band.rate_hz / 2):.2g}")


class _SidelobeComparison:
    """Compares sidelobes in the bands where hard keying would stand clear of the noise."""

    def __init__(self, hard: Device, carrier_hz: float, excerpt: Excerpt, recorded: Interferer):
        self._rate_hz, self._shift_hz = recorded.rate_hz, carrier_hz - recorded.center_hz
        self._factor = max(2, math.ceil(_KEYED_RATE_HZ / recorded.rate_hz))
        count = len(excerpt.iq)
        edges = excerpt.edges * self._factor
        self._high = levels_at(edges, excerpt.first_rises, count * self._factor)
        self._window = np.hanning(count).astype(np.float32)
        self._mixer = np.exp(2j * np.pi * self._shift_hz / self._rate_hz * np.arange(count))
        self._span = round(max(1e-3, 16 * hard.symbol_s) * self._rate_hz)
        self._power = moving_mean(np.abs(excerpt.iq) ** 2, self._span)
        # Only at the recording's own tuning do the rails lie where they did.
        self._clipped = recorded.clipped_fraction >= CLIPPED_FRACTION and not recorded.center_hz

        low_hz, high_hz = (edge_hz - recorded.center_hz for edge_hz in recorded.usable_hz)
        self._edges_hz = np.arange(low_hz, high_hz, max(_BAND_HZ, 0.5 / hard.symbol_s))
        self._found = self._in_bands(excerpt.iq)
        self._noise = np.zeros(len(self._found))
        if recorded.background:
            self._noise = np.diff(recorded.background.below(self._edges_hz + recorded.center_hz))
        self._hard, self._hard_bands = hard, self._modelled(hard)
        middles_hz = (self._edges_hz[1:] + self._edges_hz[:-1]) / 2
        beyond_hz = np.abs(np.abs(middles_hz - self._shift_hz) - (hard.deviation_hz or 0))
        # Sidelobes that stand out of the noise, in the model or in the recording.
        self.bands = (
            (beyond_hz > max(_BAND_HZ, 1 / hard.symbol_s))
            & (
                np.maximum(self._hard_bands, self._found - self._noise)
                > _CLEAR_OF_NOISE * self._noise
            )
            & (self._found > 0)
        )

    def excess_db(self, device: Device) -> np.ndarray:
        """Of the recording over the model."""
        model = self._hard_bands if device is self._hard else self._modelled(device)
        return np.asarray(10 * np.log10((self._found / (model + self._noise + 1e-30))[self.bands]))

    def _modelled(self, device: Device) -> np.ndarray:
        count, rate_hz = len(self._window), self._rate_hz * self._factor
        keyed = modulated(device, self._high, np.ones(len(self._high)), rate_hz)
        spectrum = fft.fft(keyed[: len(self._high)].astype(np.complex64))
        # What the SDR passed lies around its own centre, not around the carrier.
        kept = np.arange(count) - count // 2 - round(self._shift_hz * count / self._rate_hz)
        narrow = np.zeros(count, np.complex64)
        narrow[kept % count] = spectrum[kept]
        iq = fft.ifft(narrow) * self._mixer
        iq *= np.sqrt(self._power / (moving_mean(np.abs(iq) ** 2, self._span) + 1e-30))
        if self._clipped:
            for _ in range(6):
                rails = np.clip(iq.real, -1, 1) + 1j * np.clip(iq.imag, -1, 1)
                iq *= self._power / (moving_mean(np.abs(rails) ** 2, self._span) + 1e-30)
            iq = rails
        return self._in_bands(iq)

    def _in_bands(self, iq: np.ndarray) -> np.ndarray:
        power = np.abs(fft.fft(iq * self._window)) ** 2 / (len(iq) * np.sum(self._window**2))
        spectrum = Spectrum(fft.fftshift(power), self._rate_hz / len(iq))
        return np.diff(spectrum.below(self._edges_hz))
