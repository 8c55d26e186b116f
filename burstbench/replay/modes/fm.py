"""Narrowband FM voice: IF filter, limiter-discriminator, de-emphasis and audio filter."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import Field
from scipy import fft

from burstbench.configs.loader import STRICT, Decibels, Hertz, Lowered, Seconds
from burstbench.configs.procedure import Procedure
from burstbench.configs.receiver import NoiseFigure, check_noise, check_skirts
from burstbench.dsp import ctcss, fm, squelch
from burstbench.dsp.audio.sinad import read_tone
from burstbench.dsp.audio.speech_level import active_rms
from burstbench.dsp.audio.weighting import Weighting
from burstbench.dsp.levels import from_db
from burstbench.dsp.mixer import Mixer
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.replay.modes.mode import STRONG_DB_HZ, BenchMode, Criterion
from burstbench.replay.wanted import AUDIO_RATE_HZ, RATE_HZ, TONE_HZ, Wanted

_TONE_OF_MAX = 0.7  # The test tone's share of the full deviation, as in the study.
# With active speech 10 dB under the limit, the limiter touches only the loudest peaks.
_SPEECH_RMS_OF_MAX = 0.3
TONE_OVER_SPEECH = (_TONE_OF_MAX / _SPEECH_RMS_OF_MAX) ** 2 / 2
"""The test tone's power over that of active speech."""
_CTCSS_OF_MAX = 0.1  # 500 Hz in a 5 kHz system, on top of the audio's deviation.
_CTCSS_OPEN_S = 0.175
_CTCSS_SLOPE_HZ = 20.0  # The width of the slope that keeps the tone out of the audio.
_DECIMATION = RATE_HZ // AUDIO_RATE_HZ
_STREAM_STEP = 1536  # 32 ms, in which the audio filter has rung out.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class Receiver:
    """An FM receiver as its data sheet describes it, for any `receiver=` argument.

    `sensitivity_dbm` is the input level at which a 1 kHz tone of `sensitivity_deviation_hz` gives
    `sensitivity_sinad_db`. The model's noise is solved from it, or else is given as
    `noise_figure_db`: exactly one of the two is needed. `max_deviation_hz` is the system's
    peak deviation, and `channel_spacing_hz` its raster. The IF filter is `bandwidth_6db_hz` wide at
    -6 dB and `bandwidth_60db_hz` at -60 dB, and rejects nothing by more than
    `ultimate_rejection_db`. The audio has the de-emphasis time constant `deemphasis_s`, and passes
    `audio_low_hz` to `audio_high_hz`. `name` and `source` are text for the report.

    `squelch_sinad_db` adds a noise squelch, set to open at the level that gives this SINAD. Its
    detector has the time constant `squelch_time_constant_s`. Without it the squelch is open.

    `ctcss_hz` adds a tone squelch, and puts that tone on the wanted signal. It opens `ctcss_open_s`
    after the tone comes, and closes as long after it goes.
    """

    name: str
    source: str = ""
    sensitivity_dbm: Annotated[Decibels, Field(ge=-135, le=-60)] | None = None
    noise_figure_db: NoiseFigure | None = None
    sensitivity_sinad_db: Annotated[Decibels, Field(ge=6, le=25)] = 12.0
    sensitivity_deviation_hz: Annotated[Hertz, Field(ge=500, le=7500)]
    max_deviation_hz: Annotated[Hertz, Field(ge=1000, le=7500)]
    channel_spacing_hz: Annotated[Hertz, Field(ge=5e3, le=50e3)]
    bandwidth_6db_hz: Annotated[Hertz, Field(ge=4e3, le=30e3)]
    bandwidth_60db_hz: Annotated[Hertz, Field(ge=5e3, le=42e3)]
    ultimate_rejection_db: Annotated[Decibels, Field(ge=30, le=120)] = 80.0
    deemphasis_s: Annotated[Seconds, Field(ge=0, le=2e-3)] = 750e-6
    audio_low_hz: Annotated[Hertz, Field(ge=50, le=600)] = 300.0
    audio_high_hz: Annotated[Hertz, Field(ge=2000, le=3600)] = 3000.0
    mode: Annotated[Literal["fm"], Lowered] = "fm"
    squelch_sinad_db: Annotated[Decibels, Field(ge=6, le=20)] | None = None
    squelch_time_constant_s: Annotated[Seconds, Field(ge=5e-3, le=0.1)] = 0.01
    ctcss_hz: Annotated[Hertz, Field(ge=60, le=260)] | None = None
    ctcss_open_s: Annotated[Seconds, Field(ge=0.1, le=0.5)] = _CTCSS_OPEN_S

    def __post_init__(self) -> None:
        check_noise(self)
        check_skirts(self)
        if self.ctcss_hz is None and self.ctcss_open_s != _CTCSS_OPEN_S:
            raise ValueError("ctcss_open_s does nothing without a tone. Add ctcss_hz, or remove it")
        if self.ctcss_hz and self.audio_low_hz < 250:
            raise ValueError(
                "Speech would mask the CTCSS tone. Raise audio_low_hz to 250 Hz or more"
            )


class _Unsquelched(Wanted):
    """The data sheet's test signal, for which the squelch is held open."""


@dataclass(frozen=True)
class Fm(BenchMode):
    """An FM transmitter and receiver, with an optional noise squelch and CTCSS.

    A Wanted's message is its instantaneous frequency in Hz. A 1 kHz tone at full deviation is
    received with amplitude 1.
    """

    receiver: Receiver
    receiver_type = Receiver
    checked_by_listeners = True
    tuning_shifts_audio = False
    takes_generator = True

    @property
    def memory_s(self) -> float | None:
        return None if self.squelched else _STREAM_STEP / RATE_HZ

    @property
    def recovery_s(self) -> float:
        tone_s = 3 * self.receiver.ctcss_open_s if self.ctcss_hz else 0.0
        return self.memory_s or 10 * self.receiver.squelch_time_constant_s + tone_s

    @property
    def squelched(self) -> bool:
        return self.receiver.squelch_sinad_db is not None or self.ctcss_hz is not None

    @property
    def ctcss_hz(self) -> float | None:
        return self.receiver.ctcss_hz

    def receive(
        self, iq: np.ndarray, wanted: Wanted | None = None, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        """Without `wanted`, `iq` is a piece of a stream, and the squelch is held open."""
        frequency_hz = fm.discriminate(iq, RATE_HZ)
        audio = self._audio(frequency_hz)
        if not self.squelched or wanted is None or isinstance(wanted, _Unsquelched):
            return audio
        receiver = self.receiver
        if receiver.squelch_sinad_db is not None:
            noise = squelch.rectified_noise(frequency_hz, RATE_HZ)
            opened = squelch.is_open(
                noise, _squelch_threshold(self), receiver.squelch_time_constant_s
            )
            audio = audio * opened.repeat(AUDIO_RATE_HZ // squelch.NOISE_RATE_HZ)[: len(audio)]
        if receiver.ctcss_hz:
            deviation_hz = _CTCSS_OF_MAX * receiver.max_deviation_hz
            opened = ctcss.is_open(
                frequency_hz, RATE_HZ, receiver.ctcss_hz, deviation_hz, receiver.ctcss_open_s
            )
            audio = audio * opened.repeat(AUDIO_RATE_HZ // ctcss.DECODER_RATE_HZ)[: len(audio)]
        return audio

    def data_sheet(self) -> Criterion:
        sinad_db = self.receiver.sensitivity_sinad_db
        test = _sinad_criterion(
            TONE_HZ, self.receiver.sensitivity_deviation_hz, "flat", sinad_db, sinad_db
        )
        return replace(test, wanted=lambda seconds: _Unsquelched(**vars(test.wanted(seconds))))

    def criterion(self, procedure: Procedure) -> Criterion:
        test = _sinad_criterion(
            procedure.tone_hz,
            self.fm_tone_deviation_hz(procedure),
            procedure.weighting,
            procedure.reference_sinad_db,
            procedure.degraded_sinad_db,
        ).at_level_of(procedure)
        return replace(test, wanted=lambda seconds: self._with_ctcss(test.wanted(seconds)))

    def fm_tone_deviation_hz(self, procedure: Procedure | None = None) -> float:
        usual_hz = _TONE_OF_MAX * self.receiver.max_deviation_hz
        return procedure.deviation_hz(self.receiver) if procedure else usual_hz

    def tone(self, duration_s: float) -> Wanted:
        return self._with_ctcss(tone(TONE_HZ, self.fm_tone_deviation_hz(), duration_s))

    def speech(self, audio: np.ndarray) -> Wanted:
        """Voice filter, pre-emphasis, limiter and splatter filter."""
        receiver, count = self.receiver, len(audio) * _DECIMATION
        frequency_hz = fft.rfftfreq(len(audio), 1 / AUDIO_RATE_HZ)
        voice_band = fm.audio_gain(frequency_hz, receiver.audio_low_hz, receiver.audio_high_hz)
        signal = fm.filter_real(
            audio, voice_band * fm.emphasis_gain(frequency_hz, receiver.deemphasis_s), count
        )
        signal *= _SPEECH_RMS_OF_MAX / active_rms(signal, RATE_HZ)
        # The splatter filter after the limiter overshoots a little, so limit once more.
        splatter = 1.0 * (frequency_hz <= receiver.audio_high_hz * 1.1)
        signal = np.clip(fm.filter_real(np.clip(signal, -1, 1), splatter, count), -1, 1)
        return self._with_ctcss(_modulated(signal * receiver.max_deviation_hz))

    def ideal_audio(self, wanted: Wanted) -> np.ndarray:
        return self._audio(wanted.message / _TONE_OF_MAX)

    def on_bench(self) -> Self:
        """With the squelch open and CTCSS off."""
        opened = replace(
            self.receiver, squelch_sinad_db=None, ctcss_hz=None, ctcss_open_s=_CTCSS_OPEN_S
        )
        return replace(self, receiver=opened)

    def modulate(self, analytic: np.ndarray, rate_hz: int) -> np.ndarray:
        return fm.modulate(self.receiver.sensitivity_deviation_hz * analytic.real, rate_hz)

    def _with_ctcss(self, wanted: Wanted) -> Wanted:
        if not self.ctcss_hz:
            return wanted
        tone = ctcss.tone_phasor(self.ctcss_hz, wanted.duration_s, len(wanted.iq)).real
        swing_hz = _CTCSS_OF_MAX * self.receiver.max_deviation_hz * tone
        return replace(wanted, iq=wanted.iq * fm.modulate(swing_hz, RATE_HZ))

    def _audio(self, deviation_hz: np.ndarray) -> np.ndarray:
        count = len(deviation_hz) // _DECIMATION
        return fm.filter_real(deviation_hz, _audio_gain(self.receiver, count), count)


class StreamingFmReceiver:
    """The FM receiver on one channel of a live IQ stream, filtered by overlap-save.

    The noise is the SDR's own, and not the receiver's.
    """

    def __init__(self, mode: Fm, rate_hz: float, offset_hz: float) -> None:
        import soxr  # Loaded, it makes the interpreter's exit half a second slower.

        self._mode, self._mix = mode, Mixer(rate_hz, offset_hz)
        self._resampler: Any = soxr.ResampleStream(rate_hz, RATE_HZ, 2, "float32")
        self._gain = mode.selectivity(fft.fftfreq(3 * _STREAM_STEP, 1 / RATE_HZ))
        self._waiting = np.zeros(_STREAM_STEP, np.complex64)

    def audio(self, iq: np.ndarray) -> np.ndarray:
        """At AUDIO_RATE_HZ, going on from the last call. The first starts with the stream."""
        pairs = self._resampler.resample_chunk(self._mix(iq).view(np.float32).reshape(-1, 2))
        waiting = np.concatenate([self._waiting, pairs.reshape(-1).view(np.complex64)])
        pieces, step = [np.zeros(0, np.float32)], _STREAM_STEP // _DECIMATION
        while len(waiting) >= len(self._gain):
            passed = fft.ifft(fft.fft(waiting[: len(self._gain)]) * self._gain)
            pieces.append(self._mode.receive(passed)[step:-step])
            waiting = waiting[_STREAM_STEP:]
        self._waiting = waiting
        return np.concatenate(pieces)


@lru_cache(maxsize=4)
def tone(frequency_hz: float, deviation_hz: float, duration_s: float) -> Wanted:
    """A carrier with a sine at this peak deviation. The frequency is nudged to fit whole cycles."""
    count = round(duration_s * AUDIO_RATE_HZ) * _DECIMATION
    cycles = round(frequency_hz * count / RATE_HZ)
    swing_hz = deviation_hz * np.cos(2 * np.pi * cycles * np.arange(count) / count)
    return _modulated(swing_hz, frequency_hz)


def _modulated(deviation_hz: np.ndarray, tone_hz: float | None = None) -> Wanted:
    return Wanted(fm.modulate(deviation_hz, RATE_HZ), deviation_hz, tone_hz=tone_hz)


def _sinad_criterion(
    tone_hz: float,
    deviation_hz: float,
    weighting: Weighting,
    reference_db: float,
    limit_db: float,
) -> Criterion:
    weighted = "" if weighting == "flat" else f" ({weighting})"
    return Criterion(
        signal=f"a {tone_hz:g} Hz tone",
        wanted=partial(tone, tone_hz, deviation_hz),
        figure=lambda _, audio: read_tone(audio, AUDIO_RATE_HZ, weighting, tone_hz).sinad_db,
        words=lambda sinad_db: f"{round(sinad_db, 1):g} dB SINAD{weighted}",
        reference=reference_db,
        limit=limit_db,
        is_sinad=True,
    )


@lru_cache(maxsize=8)
def _squelch_threshold(mode: Fm) -> float:
    """The squelch's noise at the level where the data sheet's tone gives `squelch_sinad_db`."""
    test, sinad_db = mode.data_sheet(), mode.receiver.squelch_sinad_db or 0.0
    wanted = test.wanted(4.0)
    count = len(wanted.iq)
    white = np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)
    gain = mode.selectivity(fft.fftfreq(count, 1 / RATE_HZ))
    signal, noise = (fft.ifft(fft.fft(part) * gain) for part in (wanted.iq, white))

    def mix(snr_db: float) -> np.ndarray:
        return np.asarray(signal + noise * from_db(-snr_db / 2))

    snr_db = falling_crossing(
        lambda db: test.figure(wanted, mode.receive(mix(db))) - sinad_db, 0, -20, 30
    )
    if not np.isfinite(snr_db):
        raise InputError(
            f"{mode.receiver.name} never gives {test.words(sinad_db)}, so its squelch would never "
            "open. Lower squelch_sinad_db."
        )
    return float(squelch.rectified_noise(fm.discriminate(mix(snr_db), RATE_HZ), RATE_HZ).mean())


@lru_cache(maxsize=4)
def _audio_gain(receiver: Receiver, count: int) -> np.ndarray:
    frequency_hz = fft.rfftfreq(count, 1 / AUDIO_RATE_HZ)
    gain = fm.audio_gain(frequency_hz, receiver.audio_low_hz, receiver.audio_high_hz)
    gain /= fm.emphasis_gain(frequency_hz, receiver.deemphasis_s) * receiver.max_deviation_hz
    if receiver.ctcss_hz:
        gain *= np.clip((frequency_hz - receiver.ctcss_hz) / _CTCSS_SLOPE_HZ - 0.2, 0, 1)
    return gain.astype(np.float32)
