"""Mode: the interface to a victim's modulator, demodulator and test criterion (SINAD, BER)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from burstbench.configs.procedure import Procedure
from burstbench.configs.receiver import AnyReceiver
from burstbench.dsp import fm
from burstbench.dsp.audio.sinad import read_tone
from burstbench.dsp.audio.speech_lost import tone_lost_s
from burstbench.errors import InputError
from burstbench.replay.wanted import AUDIO_RATE_HZ, RATE_HZ, TONE_HZ, Wanted

_USUAL_FM_TONE_DEVIATION_HZ = 3500.0
STRONG_DB_HZ = 100.0
"""The C/N0 that is assumed for IQ that comes without one."""


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A test signal, and the figure that its reception is judged by.

    The figure is on a scale like dB, on which higher is better, so that one search serves all.
    """

    signal: str
    """For a report, such as "a 1000 Hz tone"."""
    wanted: Callable[[float], Wanted]
    """The test signal, for about this many seconds."""
    figure: Callable[[Wanted, np.ndarray], float]
    """From what was sent and what the receiver gave."""
    words: Callable[[float], str]
    """A figure with its unit, such as "12 dB SINAD"."""
    reference: float
    """The figure that defines sensitivity."""
    limit: float
    """The interferer is raised until the figure falls to this."""
    margin_db: float = 0.0
    """The wanted level, over the one that gives `reference`."""
    wanted_dbm: float | None = None
    """A fixed wanted level, in place of the margin."""
    co_channel_db: float = 6.5
    """Roughly the D/U that it takes on the channel, to start a search from."""
    is_sinad: bool = False

    def at_level_of(self, procedure: Procedure) -> "Criterion":
        """With the wanted level that the procedure asks for."""
        margin_db = procedure.wanted_margin_db or 0.0
        return replace(self, margin_db=margin_db, wanted_dbm=procedure.wanted_dbm)


@dataclass(frozen=True)
class Mode(ABC):
    """A receiver, and the transmitter that it listens to. Signals are periodic."""

    receiver: AnyReceiver
    receiver_type: ClassVar[type]
    """The dataclass that a receiver file of this mode fills."""
    checked_by_listeners: ClassVar[bool] = False
    """Whether its merit has been compared with a panel's."""
    voice_frame_s: ClassVar[float | None] = None
    """A digital mode loses speech in whole frames of this length."""

    @property
    def memory_s(self) -> float | None:
        """With this margin, `receive` gives the same on a slice as on the whole. None: never."""
        return None

    @property
    def recovery_s(self) -> float:
        """The longest that the harm of a burst can outlast it."""
        return self.memory_s or 0.0

    @property
    def squelched(self) -> bool:
        """Whether its output is all zeros until a signal opens it."""
        return False

    @property
    def ctcss_hz(self) -> float | None:
        """The sub-audible tone without which its squelch stays shut."""
        return None

    @property
    def rate_hz(self) -> int:
        """Of the IQ that it sends and receives."""
        return RATE_HZ

    def selectivity(self, offset_hz: np.ndarray) -> np.ndarray:
        """The amplitude gain of the linear filter ahead of the detector."""
        receiver = self.receiver
        return fm.if_gain(offset_hz, receiver.bandwidth_6db_hz, receiver.bandwidth_60db_hz)

    def fm_tone_deviation_hz(self, procedure: Procedure | None = None) -> float:
        """For the built-in FM interferer."""
        return _USUAL_FM_TONE_DEVIATION_HZ

    @abstractmethod
    def receive(
        self, iq: np.ndarray, wanted: Wanted, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        """From IQ that has been through `selectivity` to the output: audio, or decisions.

        `cn0_db_hz` is unit power over the receiver's noise density, which places an AGC's knee.
        """

    @abstractmethod
    def data_sheet(self) -> Criterion:
        """The test whose `reference` the receiver just meets at its stated sensitivity."""

    def criterion(self, procedure: Procedure) -> Criterion:
        """The test for required D/U: the data sheet's, at the procedure's wanted level."""
        return self.data_sheet().at_level_of(procedure)

    def why_no_merit(self) -> str | None:
        """A clause, or None for a VoiceMode that can be graded."""
        return "it carries no speech"

    def probe(self, duration_s: float) -> Wanted | None:
        """The signal on which lost speech is measured, if the mode has any to lose."""
        return None

    def lost_s(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> float:
        """Speech lost in `output`, beyond that in `clean`, which had no interferer."""
        raise NotImplementedError


class VoiceMode(Mode):
    """It carries sound, and `receive` gives audio at AUDIO_RATE_HZ, in step with what was sent."""

    @abstractmethod
    def tone(self, duration_s: float) -> Wanted:
        """TONE_HZ at the usual test level."""

    @abstractmethod
    def speech(self, audio: np.ndarray) -> Wanted:
        """Speech at AUDIO_RATE_HZ, through a matching transmitter."""

    @abstractmethod
    def ideal_audio(self, wanted: Wanted) -> np.ndarray:
        """As received without any noise, on a scale where `tone` has amplitude 1."""

    def why_no_merit(self) -> str | None:
        return None

    def probe(self, duration_s: float) -> Wanted:
        return self.tone(duration_s)

    def lost_s(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> float:
        return tone_lost_s(output, clean, TONE_HZ)

    def short_time_db(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> np.ndarray:
        """One figure for each 20 ms of the probe: 30 or more is intact, and 0 is lost."""
        return read_tone(output, AUDIO_RATE_HZ, "flat", TONE_HZ).short_time_db()


class BenchMode(VoiceMode):
    """A voice mode whose real radios the cabled bench can test, by a tone in their audio."""

    tuning_shifts_audio: ClassVar[bool]
    """Whether a tuning error shifts the audio by as many Hz. The bench then tunes by a pilot."""
    takes_generator: ClassVar[bool]
    """Whether a signal generator's test tone can stand in for the wanted signal."""

    @property
    def dial_offset_hz(self) -> float:
        """The centre of the channel, less the frequency on the radio's dial."""
        return 0.0

    def on_bench(self) -> Self:
        """With the settings that the radio must have on the bench."""
        return self

    @abstractmethod
    def modulate(self, analytic: np.ndarray, rate_hz: int) -> np.ndarray:
        """From analytic audio to IQ, both at `rate_hz`. Amplitude 1 is the data sheet's level."""


def voice_of(mode: Mode) -> VoiceMode:
    """The mode itself, or an InputError that says why it carries no speech."""
    if not isinstance(mode, VoiceMode):
        raise InputError(
            f"{mode.receiver.name} gives no speech here: {mode.why_no_merit()}. Choose an FM or "
            "SSB --receiver."
        )
    return mode
