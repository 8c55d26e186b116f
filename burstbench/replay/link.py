"""The seam between a procedure and a receiver, modelled or real."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from burstbench.configs.receiver import Receiver
from burstbench.replay.interferer.render import Interference
from burstbench.replay.wanted import Wanted

Trial = Callable[[float, float | None], np.ndarray]
"""From the wanted level in dBm and D/U in dB (None: interferer off) to the receiver's audio.

The audio is at AUDIO_RATE_HZ, in step with the wanted signal and as long as it.
"""


@dataclass(frozen=True)
class Effort:
    """How finely a search is worth doing on a link."""

    sensitivity_s: float
    tolerance_db: float
    seeds: int


class Link(Protocol):
    @property
    def effort(self) -> Effort: ...

    @property
    def sensitivity_dbm(self) -> float: ...

    @property
    def fixed_wanted_dbm(self) -> float | None:
        """The level of an outside generator, which the procedures cannot change."""
        ...

    @property
    def receiver(self) -> Receiver: ...

    @property
    def description(self) -> str: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def lowest_du_db(self, wanted_dbm: float, interference: Interference) -> float:
        """The strongest interferer that the link can carry cleanly beside this wanted level.

        inf if it cannot carry this interferer at all.
        """
        ...

    def prepare(self, wanted: Wanted, interference: Interference | None, seed: int) -> Trial:
        """Set up all but the levels. A procedure must not count on a seed repeating the noise."""
        ...
