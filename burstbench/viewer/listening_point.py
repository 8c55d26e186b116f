"""What is being listened to, and the command line that gives the same figures."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.errors import InputError
from burstbench.evaluation.evaluate.device_table import HarmSettings
from burstbench.evaluation.evaluate.distances import OPEN_GROUND, DistanceSettings
from burstbench.evaluation.merit.settings import MeritSettings

# Of the flags that open a recording, those that `merit` has. The others set levels and places,
# which a D/U does not depend on.
_MERIT_FLAGS = (
    "--rate", "--freq", "--format", "--min-gap", "--min-snr", "--transmission-gap",
    "--no-corrections",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class ListeningPoint:
    """A victim, its channel, and either a D/U or a distance."""

    receiver: str
    """A preset's name, or the file that `view --receiver` was given."""
    channel_hz: float = 0.0
    """How far the channel is above the device's strongest part."""
    du_db: float | None = None
    distance_m: float | None = None
    eirp_dbm: float | None = None
    """For a distance. None takes what a calibrated recording measured, if it did."""
    model: str = OPEN_GROUND

    def __post_init__(self) -> None:
        if (self.du_db is None) == (self.distance_m is None):
            raise InputError("Give either a D/U or a distance.")
        _ = self.merit_settings, self.harm_settings, self.distance_settings  # They check limits.

    @property
    def merit_settings(self) -> MeritSettings:
        # The command line's offset is the device's from the channel.
        du_db = None if self.du_db is None else [self.du_db]
        return MeritSettings(du_db=du_db, offset_hz=0.0 - self.channel_hz)

    @property
    def harm_settings(self) -> HarmSettings:
        return HarmSettings(at_m=() if self.distance_m is None else [self.distance_m])

    @property
    def distance_settings(self) -> DistanceSettings:
        return DistanceSettings(eirp_dbm=self.eirp_dbm, model=self.model)  # type: ignore[arg-type]


def command_for(
    name: str, path: str, flags: Sequence[str], bursts: Sequence[int], point: ListeningPoint
) -> list[str]:
    """The words after `burstbench` that run `merit` or `evaluate` on this point.

    `flags` are the words that opened the file.
    """
    flags = _for_merit(flags) if name == "merit" else flags
    words = [name, os.path.join(os.curdir, path) if path.startswith("-") else path, *flags]
    if bursts:
        words += ["--bursts", ",".join(map(str, bursts))]
    words += ["--receiver", point.receiver]
    if point.channel_hz:
        offset = "--offset" if name == "merit" else "--merit-offset"
        words += [offset, f"{-point.channel_hz / 1e3:.12g}k"]
    if point.distance_m is None:
        return [*words, "--du", f"{point.du_db:.12g}"]
    eirp = "measured" if point.eirp_dbm is None else f"{point.eirp_dbm:.12g}"
    return [*words, "--eirp", eirp, "--model", point.model, "--at", f"{point.distance_m:.12g}m"]


def _for_merit(flags: Sequence[str]) -> list[str]:
    kept, wanted = [], False
    for word in flags:
        wanted = word in _MERIT_FLAGS if word.startswith("--") else wanted
        kept += [word] * wanted
    return kept


def as_typed(words: Sequence[str]) -> str:
    """The whole command, quoted for this system's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["burstbench", *words])
