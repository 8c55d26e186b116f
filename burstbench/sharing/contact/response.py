"""A victim's measured response to a device: required D/U by offset, and harm by level.

Levels here are in dB over the victim's criterion: 0 dB is the required D/U on the channel in use.
On that scale one curve serves every channel, and different devices' powers can be added.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

_MIN_SHARE = 0.25
AT_MOST = "at most"
"""How the caution of a D/U begins, if that is only a bound."""


@dataclass(frozen=True, eq=False)
class HarmCurve:
    """The time lost and the harm of one transmission of `on_s`, against rising levels."""

    levels_db: np.ndarray
    lost_s: np.ndarray
    harm: np.ndarray
    on_s: float
    audible_db: float = 0.0

    @staticmethod
    def threshold() -> "HarmCurve":
        """All is lost over the criterion, and nothing under it."""
        return HarmCurve(np.array([-1e-9, 0.0]), np.array([0.0, 1.0]), np.zeros(2), 1.0)

    def at(self, levels_db: np.ndarray) -> np.ndarray:
        """Rows of lost seconds and of harm."""
        return np.array(
            [np.interp(levels_db, self.levels_db, v, 0) for v in (self.lost_s, self.harm)]
        )


@dataclass(frozen=True)
class Grading:
    """What turns summed harm into merit: the mapping's exponent and error, and clean merit."""

    exponent: float
    error: float | None
    clean_by_level: tuple[tuple[float, float], ...]
    """Wanted levels in dBm, and the grade at each without an interferer."""


@dataclass(frozen=True)
class RequiredDu:
    """The required D/U at one offset, and why it is in doubt, if it is."""

    du_db: float
    caution: str | None = None


@dataclass(frozen=True, kw_only=True)
class VictimResponse:
    """What one kind of device does to one receiver, as `evaluate` measured it."""

    receiver: str
    reference_dbm: float | None
    wanted_dbm: float
    """The level that it was graded at."""
    needs: dict[float, RequiredDu]
    """By offset: the required D/U, were the receiver free of noise."""
    total_over_20khz_db: float
    curve: HarmCurve
    grading: Grading | None
    no_grade: str | None
    frames: tuple[tuple[float, float], ...]
    """One transmission's bursts, each as its start and length in seconds."""
    period_s: float | None
    warnings: tuple[str, ...]

    def need(self, offset_hz: float) -> RequiredDu | None:
        """Between two measured offsets, the worse. A filter's skirt is too steep to interpolate."""
        below = max((at for at in self.needs if at <= offset_hz + 1), default=None)
        above = min((at for at in self.needs if at >= offset_hz - 1), default=None)
        if below is None or above is None:
            return None
        worse = max(self.needs[below], self.needs[above], key=lambda need: need.du_db)
        between = "between two measured offsets, so the worse of them is taken"
        return worse if below == above else RequiredDu(worse.du_db, worse.caution or between)


def worst_du_db(needs: dict[float, RequiredDu]) -> float:
    return max(need.du_db for need in needs.values())


def interference_share_db(wanted_dbm: Any, reference_dbm: float | None) -> Any:
    """I / (N + I) at the criterion, in dB: 10 log10(1 - reference / wanted), at least -6 dB.

    At the criterion C/(N + I) is fixed, and the noise alone takes all of it at `reference_dbm`.
    """
    if reference_dbm is None:
        return 0.0
    return 10 * np.log10(np.maximum(1 - 10 ** ((reference_dbm - wanted_dbm) / 10), _MIN_SHARE))
