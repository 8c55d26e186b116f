"""Digital voice's 2FSK and 4FSK modem: pulse shaping, limiter-discriminator, and error rates."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Annotated, ClassVar

import numpy as np
import pydantic
from pydantic import Field
from scipy import fft

from burstbench.configs.loader import STRICT, Decibels, Hertz
from burstbench.configs.receiver import NoiseFigure, check_noise, check_skirts
from burstbench.dsp import fm
from burstbench.dsp.framing import Framing, recover_frames
from burstbench.replay.modes.mode import STRONG_DB_HZ, Criterion, Mode
from burstbench.replay.wanted import Wanted

SYMBOL_RATE_HZ = 4800
BEST_CASE = (
    "speech lost in a digital mode is a best case: real decoders lose up to about twice as much"
)
"""They take longer to regain lock. docs/validation.md has the comparison."""
BEST_CASE_WARNING = f"The {BEST_CASE}."
_LEAST_SAMPLES_PER_SYMBOL = 5
_RAMP_SYMBOLS = 6  # 1.25 ms, on either side of a time slot.
_DIBIT_LEVELS = np.array([1, 3, -1, -3], np.int8)
_PAYLOAD_SEED = 9
_ERROR_RATE_FLOOR = 1e-6  # The share that stands for no errors at all.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class DigitalReceiver:
    """The keys that digital voice receiver files share. docs/victims.md explains each."""

    name: str
    source: str = ""
    mode: str
    sensitivity_dbm: Annotated[Decibels, Field(ge=-135, le=-60)] | None = None
    noise_figure_db: NoiseFigure | None = None
    channel_spacing_hz: Annotated[Hertz, Field(ge=5e3, le=50e3)] = 12.5e3
    bandwidth_6db_hz: Annotated[Hertz, Field(ge=5e3, le=20e3)]
    bandwidth_60db_hz: Annotated[Hertz, Field(ge=6e3, le=42e3)]
    ultimate_rejection_db: Annotated[Decibels, Field(ge=30, le=120)] = 80.0

    def __post_init__(self) -> None:
        check_noise(self)
        check_skirts(self)


@dataclass(frozen=True)
class DigitalMode(Mode):
    """A Wanted's message is its bits, and the output soft symbols, each with a row for a frame."""

    receiver: DigitalReceiver
    framing: ClassVar[Framing]
    deviation_hz: ClassVar[float]
    """Of the level 1."""
    voice_frame_s: ClassVar[float]

    @abstractmethod
    def pulse_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        """The spectrum of one symbol's frequency pulse."""

    def filter_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        """Of the filter after the discriminator."""
        return self.pulse_gain(cycles_per_symbol)

    @abstractmethod
    def test_call(self, count: int, rng: np.random.Generator) -> Wanted:
        """`count` frames with random bits for their speech."""

    @abstractmethod
    def voice_frames_lost(self, wanted: Wanted, output: np.ndarray) -> np.ndarray:
        """For each voice frame, whether it is wrong or missing after error correction."""

    @property
    def rate_hz(self) -> int:
        fitting = math.ceil(self.receiver.bandwidth_60db_hz / SYMBOL_RATE_HZ)
        return SYMBOL_RATE_HZ * max(fitting, _LEAST_SAMPLES_PER_SYMBOL)

    @property
    def recovery_s(self) -> float:
        return 1.0  # Twice the longest wait for a sync word.

    def test_signal(self, duration_s: float) -> Wanted:
        """The nearest whole number of frames."""
        count = max(1, round(duration_s * SYMBOL_RATE_HZ / self.framing.period))
        return _test_signal(self, count)

    def probe(self, duration_s: float) -> Wanted:
        return self.test_signal(duration_s)

    def lost_s(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> float:
        lost, anyway = (int(self.voice_frames_lost(probe, take).sum()) for take in (output, clean))
        return max(lost - anyway, 0) * self.voice_frame_s

    def sent(self, bits: np.ndarray) -> Wanted:
        """Frames of bits as pulse-shaped FSK, with unit power while the transmitter is on."""
        framing, step = self.framing, self.rate_hz // SYMBOL_RATE_HZ
        impulses = np.zeros((len(bits), framing.period * step))
        impulses[:, : framing.length * step : step] = step * levels_of(bits, framing.outer_level)
        count = impulses.size
        gain = self.pulse_gain(fft.rfftfreq(count, 1 / step)) * self.deviation_hz
        frequency_hz = fm.filter_real(impulses.reshape(-1), gain, count)
        # modulate drops the mean frequency. All of it that makes whole cycles goes back in.
        cycles = round(float(frequency_hz.sum()) / self.rate_hz)
        iq = fm.modulate(frequency_hz, self.rate_hz)
        iq *= np.exp(2j * np.pi * cycles / count * np.arange(count))
        if framing.length < framing.period:
            after = np.arange(framing.period * step) / step - (framing.length - 1)
            away = np.minimum(after, after[-1] + 1 / step - after)
            iq *= np.tile(np.clip(1.5 - 1.5 * away / _RAMP_SYMBOLS, 0, 1), len(bits))
        return Wanted(iq, bits, self.rate_hz)

    def receive(
        self, iq: np.ndarray, wanted: Wanted, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        frequency_hz = fm.discriminate(iq, self.rate_hz)
        levels = fm.filter_real(frequency_hz, _filter_bins(self, len(iq)), len(iq))
        return recover_frames(levels, self.rate_hz // SYMBOL_RATE_HZ, self.framing)


def levels_of(bits: np.ndarray, outer_level: int) -> np.ndarray:
    """2FSK sends 1 on the upper tone. 4FSK sends 01, 00, 10 and 11 as +3, +1, -1 and -3."""
    if outer_level == 1:
        return np.asarray(2 * bits.astype(np.int8) - 1)
    return np.asarray(_DIBIT_LEVELS[2 * bits[..., ::2] + bits[..., 1::2]])


def soft_bits(levels: np.ndarray, outer_level: int) -> np.ndarray:
    """Soft decisions from symbol levels, positive for 1.

    In 4FSK they are limited to ±1, so that a discriminator's click cannot pass for a sure bit.
    """
    if outer_level == 1:
        return levels
    soft = np.empty((len(levels), 2 * levels.shape[1]), np.float32)
    soft[:, ::2], soft[:, 1::2] = -levels, np.abs(levels) - 2
    return np.asarray(np.clip(soft, -1, 1, out=soft))


def root_raised_cosine(cycles_per_symbol: np.ndarray, roll_off: float) -> np.ndarray:
    """The amplitude response of a root-raised-cosine (RRC) filter, 1 at 0 Hz."""
    beyond = (np.abs(cycles_per_symbol) - (1 - roll_off) / 2) / roll_off
    return np.asarray(np.where(beyond < 1, np.cos(np.pi / 2 * np.clip(beyond, 0, 1)), 0.0))


def error_criterion(
    mode: DigitalMode,
    errors: Callable[[Wanted, np.ndarray], np.ndarray],
    share: float,
    unit: str,
    co_channel_db: float,
) -> Criterion:
    """A criterion on an error rate: at most `share` of the marks from `errors` may be set.

    The figure is 4 Q^-1(error rate), which moves about as C/N in dB.
    """
    normal, scale = NormalDist(), 4.0

    def figure(wanted: Wanted, output: np.ndarray) -> float:
        wrong = errors(wanted, output)
        count = int(np.count_nonzero(wrong))
        if not count:
            return -scale * normal.inv_cdf(_ERROR_RATE_FLOOR)
        return -scale * normal.inv_cdf(min(count, wrong.size - 0.5) / wrong.size)

    def words(figure: float) -> str:
        found = normal.cdf(-figure / scale)
        return f"{0 if found < 2 * _ERROR_RATE_FLOOR else float(f'{100 * found:.2g}'):g}% {unit}"

    limit = -scale * normal.inv_cdf(share)
    return Criterion(
        signal="a call with random bits for its speech",
        wanted=mode.test_signal,
        figure=figure,
        words=words,
        reference=limit,
        limit=limit,
        co_channel_db=co_channel_db,
    )


@lru_cache(maxsize=4)
def _test_signal(mode: DigitalMode, count: int) -> Wanted:
    return mode.test_call(count, np.random.default_rng(_PAYLOAD_SEED))


@lru_cache(maxsize=4)
def _filter_bins(mode: DigitalMode, count: int) -> np.ndarray:
    gain = mode.filter_gain(fft.rfftfreq(count, SYMBOL_RATE_HZ / mode.rate_hz))
    return np.asarray(np.trim_zeros(gain / mode.deviation_hz, "b"), np.float32)
