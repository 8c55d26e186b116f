"""BER and lost voice frames of D-STAR and DMR, whose AMBE vocoder sends 72 bits each 20 ms."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import pydantic
from pydantic import Field

from burstbench.configs.loader import STRICT, Share
from burstbench.dsp.fec import GOLAY_CORRECTS
from burstbench.replay.modes.digital import DigitalMode, DigitalReceiver, error_criterion, soft_bits
from burstbench.replay.modes.mode import Criterion
from burstbench.replay.wanted import Wanted

VOICE_BITS = 72
BitErrorRate = Annotated[Share, Field(ge=0.001, le=0.07)]


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class AmbeReceiver(DigitalReceiver):
    """A digital receiver whose sensitivity is stated at a bit error rate."""

    sensitivity_ber: BitErrorRate


@dataclass(frozen=True)
class Ambe(DigitalMode):
    """Judged by errors in the voice bits alone: the vocoder is closed, so there is no audio."""

    receiver: AmbeReceiver
    voice_frame_s = 0.02
    voice_bits: ClassVar[np.ndarray]
    """Where in a frame they are, in the order that the vocoder gives them."""
    interleaving: ClassVar[int]
    """Neighbours in a Golay word are this many of those bits apart."""
    golay_bits: ClassVar[tuple[int, int]]
    """The lengths of the two words that open a voice frame. The rest has no protection."""
    co_channel_db: ClassVar[float]

    def why_no_merit(self) -> str:
        return "its vocoder, AMBE, is proprietary"

    def data_sheet(self) -> Criterion:
        share = self.receiver.sensitivity_ber
        return error_criterion(self, self.bit_errors, share, "BER", self.co_channel_db)

    def bit_errors(self, wanted: Wanted, output: np.ndarray) -> np.ndarray:
        """Before error correction, with a row for each voice frame. Without lock, half are."""
        wrong = (soft_bits(output, self.framing.outer_level) > 0) != wanted.message
        return self.voice_frames(wrong)

    def voice_frames(self, bits: np.ndarray) -> np.ndarray:
        """From a row of bits for each frame on the air, to one for each voice frame."""
        return np.asarray(bits.take(self.voice_bits, axis=1).reshape(-1, VOICE_BITS))

    def golay_words(self, voice: np.ndarray) -> list[np.ndarray]:
        """The first and the second word of each voice frame, de-interleaved."""
        words = voice.reshape(len(voice), -1, self.interleaving).swapaxes(1, 2).reshape(voice.shape)
        return np.split(words, np.cumsum(self.golay_bits), axis=1)[:2]

    def voice_frames_lost(self, wanted: Wanted, output: np.ndarray) -> np.ndarray:
        """A Golay decoder gives the right word exactly when at most three bits are wrong."""
        first, second = self.golay_words(self.bit_errors(wanted, output))
        return np.asarray(np.maximum(first.sum(axis=1), second.sum(axis=1)) > GOLAY_CORRECTS)
