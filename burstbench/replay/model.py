"""The modelled FM receiver: IF filter, limiter-discriminator, de-emphasis and audio filter."""

from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from scipy import fft

from burstbench.configs.receiver import Receiver
from burstbench.dsp import fm
from burstbench.dsp.audio.sinad import read_tone
from burstbench.dsp.levels import THERMAL_NOISE_DBM_PER_HZ, from_db
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.replay.interferer.render import Interference, render, render_envelope
from burstbench.replay.link import Effort, Trial
from burstbench.replay.wanted import AUDIO_RATE_HZ, RATE_HZ, TONE_HZ, Wanted, audio_gain, tone

_NEGLIGIBLE_GAIN = 1e-3
_EFFORT = Effort(sensitivity_s=8.0, tolerance_db=0.05, seeds=4)
_CALIBRATION_SEED = 2**31


@dataclass(frozen=True)
class ModelLink:
    receiver: Receiver
    noise_dbm_per_hz: float
    warnings: tuple[str, ...] = ()
    effort: Effort = _EFFORT
    fixed_wanted_dbm: None = None

    @property
    def sensitivity_dbm(self) -> float:
        return self.receiver.sensitivity_dbm

    @property
    def description(self) -> str:
        return f"modelled receiver, noise figure {self.noise_figure_db:.1f} dB"

    @property
    def noise_figure_db(self) -> float:
        return self.noise_dbm_per_hz - THERMAL_NOISE_DBM_PER_HZ

    def lowest_du_db(self, wanted_dbm: float, interference: Interference) -> float:
        return -np.inf

    def prepare(self, wanted: Wanted, interference: Interference | None, seed: int) -> Trial:
        """The IF filter is linear, so each part goes through it here, once for all levels."""
        receiver, count = self.receiver, len(wanted.deviation_hz)
        signal = _filtered(wanted, receiver)
        noise, leak_scale = _noise(receiver, count, seed, 0)
        unwanted = None
        if interference:
            rng = np.random.default_rng([seed, 1])
            unwanted = render(interference, RATE_HZ, count, partial(if_gain, receiver), rng)
            # Ultimate selectivity: as by oscillator noise, a share of the whole interferer
            # lands in the passband, wherever it is.
            leak, _ = _noise(receiver, count, seed, 2)
            floor = np.float32(leak_scale * from_db(-receiver.ultimate_rejection_db / 2))
            unwanted += leak * (render_envelope(interference, RATE_HZ, count) * floor)

        def trial(wanted_dbm: float, du_db: float | None) -> np.ndarray:
            mix = noise * np.float32(from_db((self.noise_dbm_per_hz - wanted_dbm) / 2))
            mix += signal
            if unwanted is not None and du_db is not None:
                mix += unwanted * np.float32(from_db(-du_db / 2))
            audio_count = count * AUDIO_RATE_HZ // RATE_HZ
            return fm.filter_real(
                fm.discriminate(mix, RATE_HZ), _audio_gain(receiver, audio_count), audio_count
            )

        return trial


@cache
def model_link(receiver: Receiver) -> ModelLink:
    """Solves for the noise at which the model just meets the data sheet's sensitivity."""
    wanted = tone(TONE_HZ, receiver.sensitivity_deviation_hz, _EFFORT.sensitivity_s)
    trial = ModelLink(receiver, 0.0).prepare(wanted, None, _CALIBRATION_SEED)
    needed_db_hz = falling_crossing(
        lambda c_n0: (
            read_tone(trial(c_n0, None), AUDIO_RATE_HZ, "flat", TONE_HZ).sinad_db
            - receiver.sensitivity_sinad_db
        ),
        start=48,
        lowest=20,
        highest=90,
    )
    if not np.isfinite(needed_db_hz):
        raise InputError(
            f"{receiver.name} cannot reach {receiver.sensitivity_sinad_db:g} dB SINAD: its filter "
            "is too narrow for sensitivity_deviation_hz. Check both."
        )
    return ModelLink(receiver, receiver.sensitivity_dbm - needed_db_hz)


def if_gain(receiver: Receiver, offset_hz: np.ndarray) -> np.ndarray:
    return fm.if_gain(offset_hz, receiver.bandwidth_6db_hz, receiver.bandwidth_60db_hz)


@lru_cache(maxsize=2)
def _if_bins(receiver: Receiver, count: int) -> np.ndarray:
    return if_gain(receiver, fft.fftfreq(count, 1 / RATE_HZ))


@lru_cache(maxsize=2)
def _filtered(wanted: Wanted, receiver: Receiver) -> np.ndarray:
    return np.asarray(fft.ifft(fft.fft(wanted.iq) * _if_bins(receiver, len(wanted.iq))))


@lru_cache(maxsize=8)
def _noise(receiver: Receiver, count: int, seed: int, stream: int) -> tuple[np.ndarray, float]:
    """Filtered noise of unit density, and the factor that gives it unit power instead."""
    gain = _if_bins(receiver, count)
    passed = np.flatnonzero(gain > _NEGLIGIBLE_GAIN)
    white = np.random.default_rng([seed, stream]).standard_normal(2 * len(passed), np.float32)
    spectrum = np.zeros(count, np.complex64)
    spectrum[passed] = white.view(np.complex64) * gain[passed] * (RATE_HZ * count / 2) ** 0.5
    return fft.ifft(spectrum, overwrite_x=True), float(RATE_HZ * np.mean(gain**2)) ** -0.5


@lru_cache(maxsize=2)
def _audio_gain(receiver: Receiver, count: int) -> np.ndarray:
    return audio_gain(receiver, fft.rfftfreq(count, 1 / AUDIO_RATE_HZ))
