"""M17 voice: 4FSK, a convolutional code, and two frames of Codec 2 in each 40 ms."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic
from pydantic import Field

from burstbench.configs.loader import STRICT, Lowered, Share
from burstbench.dsp.audio.speech_level import active_rms
from burstbench.dsp.framing import Framing
from burstbench.dsp.smoothing import fade_out, join_runs, runs, whole_frames
from burstbench.errors import InputError
from burstbench.replay.modes import codec2
from burstbench.replay.modes.digital import (
    SYMBOL_RATE_HZ,
    DigitalMode,
    DigitalReceiver,
    error_criterion,
    levels_of,
    root_raised_cosine,
    soft_bits,
)
from burstbench.replay.modes.m17_frames import PAYLOAD_BITS, SYNC, payloads_of, stream_frames
from burstbench.replay.modes.mode import STRONG_DB_HZ, Criterion, VoiceMode
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

_SPEECH_RMS = 0.05  # Active speech at -26 dBov, the usual level for testing a codec.
_INTACT_DB = 40.0
_SETTLING = 3  # Frames of Codec 2 that are decoded on either side of the damaged ones.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class M17Receiver(DigitalReceiver):
    """The keys of a receiver file with mode = "m17"."""

    mode: Annotated[Literal["m17"], Lowered] = "m17"
    sensitivity_frames_lost: Annotated[Share, Field(ge=0.02, le=0.5)] = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class _Call(Wanted):
    payloads: np.ndarray
    heard: np.ndarray | None = None
    """Of speech: Codec 2's frames as they are decoded when no bit is wrong."""


@dataclass(frozen=True)
class M17(DigitalMode, VoiceMode):
    """Speech is received as audio, and the test signal as soft symbols."""

    receiver: M17Receiver
    receiver_type = M17Receiver
    deviation_hz = 800.0
    voice_frame_s = 0.04
    framing = Framing(
        symbol_rate_hz=SYMBOL_RATE_HZ,
        outer_level=3,
        period=192,
        length=192,
        syncs=(tuple(levels_of(SYNC, 3).tolist()),),
        sync_start=0,
        locks_under=0.8,
        holds_under=1.5,
        flywheel=4,
    )

    def pulse_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        return root_raised_cosine(cycles_per_symbol, 0.5)

    def why_no_merit(self) -> str | None:
        return None if codec2.installed() else codec2.MISSING

    def data_sheet(self) -> Criterion:
        share = self.receiver.sensitivity_frames_lost
        return error_criterion(self, self.voice_frames_lost, share, "of frames lost", 8.0)

    def test_call(self, count: int, rng: np.random.Generator) -> Wanted:
        return self._call(rng.integers(0, 2, (count, PAYLOAD_BITS), np.uint8))

    def voice_frames_lost(self, wanted: Wanted, output: np.ndarray) -> np.ndarray:
        assert isinstance(wanted, _Call)
        return np.asarray((_payloads(output) != wanted.payloads).any(axis=1))

    def tone(self, duration_s: float) -> Wanted:
        raise InputError(
            f"{self.receiver.name} cannot carry a test tone through its vocoder. Use speech, or "
            "an FM or SSB --receiver."
        )

    def short_time_db(self, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> np.ndarray:
        return np.repeat(np.where(self.voice_frames_lost(probe, output), 0.0, _INTACT_DB), 2)

    def speech(self, audio: np.ndarray) -> Wanted:
        audio = whole_frames(audio, 2 * codec2.FRAME_SAMPLES).reshape(-1)
        level = _SPEECH_RMS / active_rms(audio, AUDIO_RATE_HZ)
        # One frame early, which takes out the codec's delay.
        bits = codec2.encode(np.roll(audio * level, -codec2.FRAME_SAMPLES))
        return self._call(bits.reshape(-1, PAYLOAD_BITS), codec2.decode(bits))

    def ideal_audio(self, wanted: Wanted) -> np.ndarray:
        assert isinstance(wanted, _Call) and wanted.heard is not None
        return wanted.heard.reshape(-1)

    def receive(
        self, iq: np.ndarray, wanted: Wanted, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        """A stream frame has no checksum, so wrong bits are played. Without lock it is silent."""
        frames = super().receive(iq, wanted)
        if not isinstance(wanted, _Call) or wanted.heard is None:
            return frames
        sent, got = (
            bits.reshape(-1, codec2.FRAME_BITS) for bits in (wanted.payloads, _payloads(frames))
        )
        locked = np.repeat(frames.any(axis=1), 2)
        audio = _spliced(wanted.heard, np.where(locked[:, None], got, sent), sent)
        return np.asarray((audio * locked[:, None]).reshape(-1))

    def _call(self, payloads: np.ndarray, heard: np.ndarray | None = None) -> Wanted:
        sent = self.sent(stream_frames(payloads))
        return _Call(sent.iq, sent.message, sent.rate_hz, payloads=payloads, heard=heard)


def _payloads(frames: np.ndarray) -> np.ndarray:
    return payloads_of(soft_bits(frames, 3))


def _spliced(heard: np.ndarray, got: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Only the damaged stretches are decoded anew.

    Else one wrong frame would change the random phases of all that follow. Nobody could hear
    that, but PESQ would count it.
    """
    wrong = (got != sent).any(axis=1)
    if not wrong.any():
        return heard
    stretches = [
        np.arange(max(start - _SETTLING, 0), min(stop + _SETTLING, len(got)))
        for start, stop in zip(*join_runs(*runs(wrong), 2 * _SETTLING), strict=True)
    ]
    redone = np.concatenate(stretches)
    # A frame's parameters also shape the next one. The fades lie in the frames beyond.
    harmed = wrong | np.roll(wrong, 1)
    share = np.repeat(harmed[:, None], codec2.FRAME_SAMPLES, axis=1).astype(np.float32)
    falling = fade_out(np.arange(codec2.FRAME_SAMPLES) / codec2.FRAME_SAMPLES)
    share[np.roll(harmed, -1) & ~harmed] = 1 - falling
    share[np.roll(harmed, 1) & ~harmed] += falling
    audio = heard.copy()
    audio[redone] += share[redone] * (codec2.decode(got[redone]) - heard[redone])
    return audio
