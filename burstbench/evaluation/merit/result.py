"""`MeritResult`: merit, PESQ, SINAD and speech lost against D/U."""

from dataclasses import dataclass, field

import numpy as np

from burstbench.configs.receiver import AnyReceiver
from burstbench.evaluation.merit.curve import MeritLimits
from burstbench.evaluation.merit.repetition import RepetitionCurve
from burstbench.evaluation.merit.settings import MeritSettings
from burstbench.evaluation.receiver_figures import ReceiverFigures
from burstbench.replay.coupling import LimitedBy
from burstbench.replay.interferer.selection import Replayed
from burstbench.result import Result


@dataclass(frozen=True, kw_only=True)
class MeritPoint:
    """The merit at one D/U, and the measurements behind it."""

    du_db: float | None
    """Against the strongest 20 kHz. None is the link without the interferer."""
    merit: float | None
    """None for a mode without a grade and, like all that follows, beyond the bench's reach."""
    pesq: float | None = None
    pesq_loss: float | None = None
    pesq_spread: float | None = None
    """The standard deviation over burst positions."""
    sinad_db: float | None = None
    """Of a tone, over the whole 8 s."""
    lowest_sinad_db: float | None = None
    """In the worst 20 ms."""
    limited_by: LimitedBy | None = None
    speech_lost_ms: float | None = None
    """For each transmission: under 12 dB SINAD, muted, or in lost frames. """
    voice_frames_lost: float | None = None
    """For each transmission, in a digital mode."""
    harm: float | None = None
    """For each transmission. Those in one 8 s add up, and `merit_with_harm` gives the grade."""
    pesq_takes: int | None = None
    """How many takes PESQ scored. With 0 its figures are interpolated, and do not set `merit`."""


@dataclass(frozen=True)
class CleanLevel:
    """The grade without an interferer."""

    wanted_dbm: float
    merit: float


@dataclass(frozen=True, eq=False)
class Clip:
    """Receiver audio at 8 kHz."""

    name: str
    du_db: float | None
    audio: np.ndarray


@dataclass(frozen=True, kw_only=True)
class MeritResult(ReceiverFigures, MeritLimits, Result):
    """The estimated listening grade, 1 to 5, against D/U in dB.

    `points` holds the levels asked for, each with `merit`, `pesq`, `sinad_db` and the
    `speech_lost_ms` of one transmission; `clean` is the link alone. A grade is uncertain by
    `error`, the mapping's RMS error on ratings that it was not fitted to.

    By grade ("4" and "3"), `required_du_verdict` is "needs", "holds", "cannot_tell", "not_reached"
    or "no_grade". With "needs", `required_du_db` is the D/U; `required_du_range_db` is its range.
    Where the curve goes flat, `floor` is the grade that the interferer never goes below, and
    `levels_off_du_db` where the harm stops growing. `rhythms` gives the same for one
    transmission in 8 s, four of them, and a button held down. If the receiver cannot be graded,
    `no_merit` says why.
    """

    interferer: Replayed
    clean: MeritPoint
    points: tuple[MeritPoint, ...]
    required_du_limited_by: dict[str, LimitedBy | None]
    error: float | None
    no_merit: str | None
    checked_by_listeners: bool
    events_in_8s: float | None
    """Each counts all the bursts that were replayed. None for a steady interferer."""
    rhythms: tuple[RepetitionCurve, ...]
    """Empty for an interferer that is always on, and when the settings give a timing."""
    harm_exponent: float
    clean_by_level: tuple[CleanLevel, ...]
    """Empty on a bench."""
    curve: tuple[MeritPoint, ...]
    """The levels from which the grades and `required_du_db` are read."""
    timing: str
    speech: tuple[str, ...]
    warnings: tuple[str, ...]
    link: str
    receiver: AnyReceiver
    settings: MeritSettings
    clips: tuple[Clip, ...] = field(default=(), repr=False, compare=False)

    @property
    def held(self) -> RepetitionCurve | None:
        """The curve for frames that never stop, as from a held button."""
        return next((one for one in self.rhythms if one.name == "held"), None)

    def nearest(self, du_db: float) -> MeritPoint:
        """The point of the curve that is nearest to this D/U."""
        return min(self.curve, key=lambda point: abs((point.du_db or 0.0) - du_db))

    @property
    def lowest_merit(self) -> float | None:
        """At any level tried."""
        return min((point.merit for point in self.curve if point.merit is not None), default=None)

    @property
    def poor_link(self) -> bool:
        """Under merit 4 with no interferer, so a low merit is not the device's doing."""
        return self.clean.merit is not None and self.clean.merit < 4
