"""DMR voice: 4FSK, with 60 ms of speech in one 27.5 ms burst of every 60 ms."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pydantic

from burstbench.configs.loader import STRICT, Lowered
from burstbench.dsp.fec import bits_of
from burstbench.dsp.framing import Framing
from burstbench.replay.modes.ambe import Ambe, AmbeReceiver, BitErrorRate
from burstbench.replay.modes.digital import SYMBOL_RATE_HZ, levels_of, root_raised_cosine
from burstbench.replay.wanted import Wanted

_BURST_BITS = 264
_MIDDLE = slice(108, 156)
# The voice sync words of ETSI TS 102 361-1, table 9.2.
_MOBILE_SYNC, _BASE_SYNC = bits_of(0x7F7D5DD57DFD, 48), bits_of(0x755FD7DF75F7, 48)
_SYNC_EVERY = 6  # One burst in this many has one in its middle. The others have signalling there.


@pydantic.dataclasses.dataclass(frozen=True, config=STRICT, kw_only=True)
class DmrReceiver(AmbeReceiver):
    """The keys of a receiver file with mode = "dmr"."""

    mode: Annotated[Literal["dmr"], Lowered] = "dmr"
    sensitivity_ber: BitErrorRate = 0.05


@dataclass(frozen=True)
class Dmr(Ambe):
    """One TDMA slot of 4FSK at 4800 Bd, with RRC pulses of roll-off 0.2.

    It sends as a mobile does, and receives a mobile or a base station.
    """

    receiver_type = DmrReceiver
    deviation_hz = 648.0
    framing = Framing(
        symbol_rate_hz=SYMBOL_RATE_HZ,
        outer_level=3,
        period=288,
        length=_BURST_BITS // 2,
        syncs=tuple(tuple(levels_of(word, 3).tolist()) for word in (_MOBILE_SYNC, _BASE_SYNC)),
        sync_start=_MIDDLE.start // 2,
        locks_under=1.1,
        holds_under=1.6,
        flywheel=2 * _SYNC_EVERY + 1,
    )
    voice_bits = np.delete(np.arange(_BURST_BITS), _MIDDLE)
    interleaving = 4
    golay_bits = (24, 23)
    co_channel_db = 8.0

    def pulse_gain(self, cycles_per_symbol: np.ndarray) -> np.ndarray:
        return root_raised_cosine(cycles_per_symbol, 0.2)

    def test_call(self, count: int, rng: np.random.Generator) -> Wanted:
        bits = rng.integers(0, 2, (count, _BURST_BITS), np.uint8)
        bits[::_SYNC_EVERY, _MIDDLE] = _MOBILE_SYNC
        return self.sent(bits)
