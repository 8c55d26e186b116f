"""PESQ for takes that are already in step: the perceptual model of ITU-T P.862, clause 10.2.

The ITU code spends nearly all its time looking for a delay, and a modelled receiver has none.
Without that search a score takes a thirtieth of the time. P.862's tables are read from the
installed `pesq` package, and not kept here.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pesq
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from burstbench.dsp.audio.pesq_score import RATE_HZ, WORST

_FRAME, _HOP = 256, 128
_PADDING = 2560
_LISTENING_POWER = 1e7
_POWER_SCALE, _LOUDNESS_SCALE = 2.764344e-5, 0.1866055
_SPLIT_SECOND = 20  # Frames.
_WINDOW = np.hanning(_FRAME + 1)[:-1].astype(np.float32)
_GAIN_SMOOTHING = 0.8 * 0.2 ** np.arange(16)  # A first-order low-pass, until it has died away.


@dataclass(frozen=True, eq=False)
class _Ear:
    """By Bark band, without the lowest, which P.862 does not use."""

    first_bins: np.ndarray
    weights: np.ndarray
    widths: np.ndarray
    thresholds: np.ndarray
    zwicker_powers: np.ndarray
    handset_db: np.ndarray
    level_filter_db: np.ndarray


def available() -> bool:
    """A build of `pesq` may leave its tables out. Then only `pesq_score` works."""
    return _ear() is not None


class Reference:
    """Speech at 8 kHz, ready to score many takes against."""

    def __init__(self, audio: np.ndarray) -> None:
        if (ear := _ear()) is None:
            raise RuntimeError("The pesq package came without its tables")
        self._ear, heard = ear, _at_the_ear(audio, ear)
        sound = np.flatnonzero(np.convolve(np.abs(heard), np.ones(5), "valid") >= 500)
        first, last = (sound[0], sound[-1] + 5) if len(sound) else (0, len(heard))
        self._first, self._frames = int(first) // _HOP, int(last) // _HOP
        self._power = self._by_band(heard)
        self._spoken = self._audible(self._power, 100).sum(axis=1) >= _LISTENING_POWER
        self._mean_over = len(heard) // _HOP - 1
        self._colour = self._colour_of(self._power)

    def score(self, audio: np.ndarray) -> float:
        """Narrowband MOS-LQO (P.862.1)."""
        if not audio.any():
            return WORST
        heard = self._by_band(_at_the_ear(audio, self._ear))
        sent = self._power * np.clip(self._colour_of(heard) / self._colour, 0.01, 100)
        sent_total, heard_total = (self._audible(x, 1).sum(axis=1) for x in (sent, heard))
        gain = (sent_total + 5e3) / (heard_total + 5e3)
        gain = np.convolve(np.pad(gain, (15, 0), "edge"), _GAIN_SMOOTHING, "valid")
        heard *= np.clip(gain, 3e-4, 5).astype(np.float32)[:, None]

        one, other = self._loudness(sent), self._loudness(heard)
        disturbance = np.maximum(np.abs(other - one) - 0.25 * np.minimum(one, other), 0)
        disturbance *= (widths := self._ear.widths)
        added = np.minimum(((heard + 50) / (sent + 50)) ** np.float32(1.2), 12)
        symmetric = np.sqrt((disturbance**2).sum(axis=1) * widths.sum())
        asymmetric = (disturbance * added * (added >= 3)).sum(axis=1)
        softness = ((sent_total + 1e5) / _LISTENING_POWER) ** 0.04
        raw = 4.5 - sum(
            weight * _over_time(np.minimum(frames / softness, 45)[self._first :])
            for weight, frames in ((0.1, symmetric), (0.0309, asymmetric))
        )
        return float(0.999 + 4 / (1 + np.exp(4.6607 - 1.4945 * raw)))

    def _by_band(self, audio: np.ndarray) -> np.ndarray:
        frames = sliding_window_view(np.pad(audio, (0, _FRAME)), _FRAME)[::_HOP][: self._frames]
        power = np.abs(fft.rfft(frames * _WINDOW, overwrite_x=True)[:, :_HOP]) ** 2
        return np.asarray(np.add.reduceat(power, self._ear.first_bins, axis=1) * self._ear.weights)

    def _audible(self, power: np.ndarray, over_threshold: int) -> np.ndarray:
        return np.asarray(power * (power > over_threshold * self._ear.thresholds))

    def _colour_of(self, power: np.ndarray) -> np.ndarray:
        mean = self._audible(power[self._spoken], 100).sum(axis=0) / self._mean_over
        return np.asarray(mean + 1000)

    def _loudness(self, power: np.ndarray) -> np.ndarray:
        """Zwicker's law."""
        thresholds, exponents = self._ear.thresholds, self._ear.zwicker_powers
        sones = np.exp(exponents * np.log(np.maximum(power, thresholds) + thresholds))
        return np.asarray(_LOUDNESS_SCALE * np.maximum(sones - (2 * thresholds) ** exponents, 0))


def _over_time(frames: np.ndarray) -> float:
    """L6 within each split second, and L2 over those."""
    padded = np.pad(frames.astype(float) ** 6, (0, _SPLIT_SECOND - 1))
    split = sliding_window_view(padded, _SPLIT_SECOND)[:: _SPLIT_SECOND // 2].mean(axis=1)
    return float(np.sqrt(np.mean(split ** (1 / 3))))


def _at_the_ear(audio: np.ndarray, ear: _Ear) -> np.ndarray:
    """At the standard level, through a telephone handset."""
    count = len(audio) + _PADDING
    size = fft.next_fast_len(count, real=True)
    handset, level_filter = _gains(ear, size)
    spectrum = fft.rfft(audio.astype(np.float32), size)
    power = 2 * float(np.sum((np.abs(spectrum) * level_filter) ** 2)) / size / count
    spectrum *= handset * np.float32((_LISTENING_POWER / max(power, 1e-20)) ** 0.5)
    return np.asarray(fft.irfft(spectrum, size, overwrite_x=True)[:count])


@lru_cache(maxsize=2)
def _gains(ear: _Ear, size: int) -> list[np.ndarray]:
    frequency_hz = fft.rfftfreq(size, 1 / RATE_HZ)
    return [
        (10 ** ((np.interp(frequency_hz, *curve) - np.interp(1000, *curve)) / 20)).astype("f4")
        for curve in (ear.handset_db, ear.level_filter_db)
    ]


@cache
def _ear() -> _Ear | None:
    def table(name: str, size: int) -> np.ndarray:
        (body,) = re.findall(rf"\b{name}[\s\[\]\d]*=\s*\{{(.*?)\}}\s*;", text, re.DOTALL)
        return np.array(re.findall(r"-?[\d.]+", body), np.float32).reshape(size, -1).T.squeeze()

    try:
        paths = (Path(pesq.__file__).with_name(name) for name in ("pesqpar.h", "pesqmain.h"))
        text = "".join(path.read_text("latin-1") for path in paths)
        barks = table("centre_of_band_bark_8k", 42)[1:]
        return _Ear(
            np.cumsum(table("nr_of_hz_bands_per_bark_band_8k", 42)).astype(int)[:-1],
            table("pow_dens_correction_factor_8k", 42)[1:] * _POWER_SCALE,
            table("width_of_band_bark_8k", 42)[1:],
            table("abs_thresh_power_8k", 42)[1:],
            0.23 * np.clip(6 / (barks + 2), 1, 2) ** 0.15,
            table("standard_IRS_filter_dB", 26),
            table("align_filter_dB", 26),
        )
    except (OSError, ValueError):
        return None
