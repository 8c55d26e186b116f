"""D-STAR voice: GMSK at 4800 b/s, with 72 bits of speech and 24 of data in each 20 ms."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic

from burstbench.configs.loader import STRICT, Lowered
from burstbench.dsp.fec import bits_of
from burstbench.dsp.framing import Framing
from burstbench.dsp.pulse_shaping import gaussian_sigma
from burstbench.replay.modes.ambe import VOICE_BITS, Ambe, AmbeReceiver, BitErrorRate
from burstbench.replay.modes.digital import SYMBOL_RATE_HZ, levels_of
from burstbench.replay.wanted import Wanted

_BT = 0.5
_FRAME_BITS = 96
_SYNC = bits_of(0xAAB468, 24)  # In place of the data,
_SYNC_EVERY = 21  # in one frame of this many.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class DStarReceiver(AmbeReceiver):
    """The keys of a receiver file with mode = "d-star"."""

    mode: Annotated[Literal["d-star"], Lowered] = "d-star"
    sensitivity_ber: BitErrorRate = 0.01


@dataclass(frozen=True)
class DStar(Ambe):
    """GMSK with BT = 0.5 and a deviation of 1.2 kHz."""

    receiver_type = DStarReceiver
    deviation_hz = 1200.0
    framing = Framing(
        symbol_rate_hz=SYMBOL_RATE_HZ,
        outer_level=1,
        period=_FRAME_BITS,
        length=_FRAME_BITS,
        syncs=(tuple(levels_of(_SYNC, 1).tolist()),),
        sync_start=VOICE_BITS,
        locks_under=0.6,
        holds_under=0.9,
        flywheel=150,  # 3 s, as in the MMDVM modem.
    )
    # Each byte from the vocoder is sent with its least significant bit first.
    voice_bits = np.arange(VOICE_BITS).reshape(-1, 8)[:, ::-1].reshape(-1)
    interleaving = 6
    golay_bits = (24, 24)
    co_channel_db = 6.0

    def pulse_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        smoothing = np.exp(-2 * (np.pi * gaussian_sigma(_BT) * cycles_per_symbol) ** 2)
        return np.asarray(np.sinc(cycles_per_symbol) * smoothing)

    def filter_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        """The mean over one bit. A matched filter would half close the eye."""
        return np.asarray(np.sinc(cycles_per_symbol))

    def test_call(self, count: int, rng: np.random.Generator) -> Wanted:
        bits = rng.integers(0, 2, (count, _FRAME_BITS), np.uint8)
        bits[::_SYNC_EVERY, VOICE_BITS:] = _SYNC
        return self.sent(bits)
