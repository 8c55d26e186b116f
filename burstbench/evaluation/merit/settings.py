"""`MeritSettings`: the D/U levels, offset, timing, speech and mapping of `merit`."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

import numpy as np

from burstbench.capture.recordings import PathLike
from burstbench.configs.mapping import DEFAULT_MAPPING, MeritMapping, load_mapping
from burstbench.evaluation.du.du import check_replay
from burstbench.replay.interferer.interferer import Align
from burstbench.units import require_between

STUDY_WANTED_DBM = -109.78
MAX_LEVELS = 60
NARROW_HZ = 5e3
"""A filter under this could miss the strongest line, so "peak" is then sought in its own width."""
_NUMBERS = {"offset_hz": float, "wanted_dbm": float, "takes": int, "seed": int}


@dataclass(frozen=True, kw_only=True)
class MeritSettings:
    """How `merit` replays and grades.

    `du_db` are the D/U values to report. The interferer's `align` ("peak" or "center") is put
    `offset_hz` from the channel, and sent with `timing`: "gapless", "recorded", a period or a duty.
    `wanted_dbm` is the speech's level at the receiver. `speech` lists your own speech files,
    `mapping` names a preset or a file from `listen fit`, `takes` burst positions are averaged, and
    `seed` draws the noise.
    """

    du_db: Sequence[float] | None = None
    """The levels to report. None reports those on which the curve is measured."""
    offset_hz: float = 0.0
    align: Align = "peak"
    timing: str | None = None
    """None replays the bursts once in each 8 s of speech."""
    wanted_dbm: float = STUDY_WANTED_DBM
    speech: Sequence[PathLike] = ()
    mapping: MeritMapping | PathLike = DEFAULT_MAPPING
    takes: int = 12
    """How many burst positions are averaged."""
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mapping", load_mapping(self.mapping))
        one_path = not isinstance(self.speech, list | tuple)
        object.__setattr__(self, "speech", (self.speech,) if one_path else tuple(self.speech))
        check_replay(self.align, self.timing, self.seed)
        require_between("The offset", self.offset_hz, -50e6, 50e6, "Hz")
        require_between("The wanted level", self.wanted_dbm, -150, -20, "dBm")
        require_between("The number of takes", self.takes, 1, 200)
        for key, kind in _NUMBERS.items():  # numpy's own numbers do not go into JSON.
            object.__setattr__(self, key, kind(getattr(self, key)))
        if self.du_db is not None:
            asked = list(self.du_db) if isinstance(self.du_db, Iterator | Set) else self.du_db
            given = np.array(asked, object).ravel().tolist()
            require_between("The number of D/U values", len(given), 1, MAX_LEVELS)
            levels_db = (float(require_between("A D/U", one, -150, 150, "dB")) for one in given)
            object.__setattr__(self, "du_db", tuple(levels_db))
