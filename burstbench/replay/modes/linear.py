"""The linear receiver of SSB and CW: IF filter, AGC and product detector, judged by S/N."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
import pydantic
from pydantic import Field

from burstbench.configs.loader import STRICT, Decibels, Hertz, Seconds
from burstbench.configs.receiver import NoiseFigure, check_noise, check_skirts
from burstbench.dsp.agc import apply_agc
from burstbench.dsp.audio.sinad import fit_tone, read_tone
from burstbench.dsp.levels import from_db, to_db
from burstbench.dsp.smoothing import whole_frames
from burstbench.replay.modes.mode import STRONG_DB_HZ, Criterion, Mode
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

# Long enough to tell the tone from a carrier a few hertz away, and to count an AGC's pumping as
# noise. Short enough to follow a real radio's drift.
_FIT_S = 0.5
_DEEPEST_DECAYS = 12  # 104 dB.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class LinearReceiver:
    """The keys that SSB and CW receiver files share. docs/victims.md explains each."""

    name: str
    source: str = ""
    mode: str
    sensitivity_dbm: Annotated[Decibels, Field(ge=-150, le=-60)] | None = None
    noise_figure_db: NoiseFigure | None = None
    sensitivity_snr_db: Annotated[Decibels, Field(ge=3, le=25)] = 10.0
    channel_spacing_hz: Annotated[Hertz, Field(ge=100, le=50e3)]
    bandwidth_6db_hz: Annotated[Hertz, Field(ge=100, le=3200)]
    bandwidth_60db_hz: Annotated[Hertz, Field(ge=150, le=5000)]
    ultimate_rejection_db: Annotated[Decibels, Field(ge=30, le=120)] = 80.0
    audio_center_hz: Annotated[Hertz, Field(ge=300, le=1800)]
    agc_knee_db: Annotated[Decibels, Field(ge=10, le=200)] = 26.0
    agc_attack_s: Annotated[Seconds, Field(ge=1e-4, le=0.1)] = 2e-3
    agc_hang_s: Annotated[Seconds, Field(ge=0, le=2)] = 0.25
    agc_decay_s: Annotated[Seconds, Field(ge=0.01, le=2)] = 0.25

    def __post_init__(self) -> None:
        check_noise(self)
        check_skirts(self)


@dataclass(frozen=True)
class LinearMode(Mode):
    """0 Hz of the IQ is the middle of the passband, and is heard at `audio_center_hz`.

    A Wanted's message is its audio. A steady tone alone is received with amplitude 1, or less
    where noise moves the AGC.
    """

    receiver: LinearReceiver

    @property
    @abstractmethod
    def tone_hz(self) -> float:
        """Of the test signal, as it is heard."""

    @property
    def rate_hz(self) -> int:
        return AUDIO_RATE_HZ

    @property
    def recovery_s(self) -> float:
        return self.receiver.agc_hang_s + _DEEPEST_DECAYS * self.receiver.agc_decay_s

    def receive(
        self, iq: np.ndarray, wanted: Wanted, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        receiver = self.receiver
        knee = (from_db(receiver.agc_knee_db - cn0_db_hz) * _noise_bandwidth_hz(self)) ** 0.5
        times_s = receiver.agc_attack_s, receiver.agc_hang_s, receiver.agc_decay_s
        level = apply_agc(iq, self.rate_hz, knee, *times_s)
        audio = (level * oscillator(receiver.audio_center_hz, len(iq))).real
        return np.asarray(audio * np.float32(1 / min(knee, 1)))

    def data_sheet(self) -> Criterion:
        snr_db = self.receiver.sensitivity_snr_db
        return Criterion(
            signal=f"a carrier heard as a {self.tone_hz:g} Hz tone",
            wanted=self.tone,
            figure=lambda _, audio: tone_snr_db(audio, self.tone_hz),
            words=lambda figure_db: f"{round(figure_db, 1):g} dB S/N",
            reference=snr_db,
            limit=snr_db,
            co_channel_db=snr_db + 1.3,
        )

    def tone(self, duration_s: float) -> Wanted:
        count = round(duration_s * AUDIO_RATE_HZ)
        return self.sent(oscillator(self.tone_hz, count), self.tone_hz)

    def sent(self, analytic: np.ndarray, tone_hz: float | None = None) -> Wanted:
        """The wanted signal for analytic audio, which has positive frequencies only."""
        iq = analytic * oscillator(self.receiver.audio_center_hz, len(analytic)).conj()
        return Wanted(iq.astype(np.complex64), analytic.real.copy(), AUDIO_RATE_HZ, tone_hz)


def tone_snr_db(audio: np.ndarray, nominal_hz: float) -> float:
    """S/N in dB: a sine fitted to about each 0.5 s, over the residual.

    Unlike SINAD, it leaves the noise out of the signal.
    """
    reading = read_tone(audio, AUDIO_RATE_HZ, "flat", nominal_hz)
    size = len(audio) // max(1, round(len(audio) / AUDIO_RATE_HZ / _FIT_S))
    frames = whole_frames(reading.audio, size)
    _, total, rest = fit_tone(frames, reading.tone_hz / AUDIO_RATE_HZ)
    return to_db(float(np.sum(total - rest))) - to_db(float(rest.sum()))


@lru_cache(maxsize=8)
def oscillator(frequency_hz: float, count: int) -> np.ndarray:
    """exp(j 2 pi f t) at AUDIO_RATE_HZ. The frequency is nudged to fit whole cycles."""
    cycles = round(frequency_hz * count / AUDIO_RATE_HZ)
    return np.asarray(np.exp(2j * np.pi * cycles * np.arange(count) / count), np.complex64)


@lru_cache(maxsize=8)
def _noise_bandwidth_hz(mode: LinearMode) -> float:
    return float(np.sum(mode.selectivity(np.arange(-mode.rate_hz / 2, mode.rate_hz / 2)) ** 2))
