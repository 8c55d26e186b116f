"""`MaskReading`: one input's level in each window of a mask, with lower and upper bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.compliance.mask import MaskWindows

WindowFlags = np.ndarray | np.bool_ | bool
"""For each window, or for all."""
PARTLY_SEEN = "Only a part of the reference bandwidth was seen. Cover it whole, in one file."
NOISY = "The noise floor is above the limit, or too near it. Measure from closer, or with a cable."
_NOTHING_DB = -400.0


@dataclass(frozen=True, eq=False, kw_only=True)
class MaskReading:
    """Levels are in the limit's unit. The device's true one lies from `lower_db` to `upper_db`."""

    windows: MaskWindows
    lower_db: np.ndarray
    level_db: np.ndarray
    """The best estimate. NaN if there is none, and -inf inside the device's own band."""
    upper_db: np.ndarray
    uncertainty_db: np.ndarray
    complete: np.ndarray
    """Whether the whole window was seen while the device was at work. If not, it cannot pass."""
    doubt: np.ndarray
    """Why it may neither pass nor fail, and what to do."""
    where: np.ndarray
    only_noise: np.ndarray
    file: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "MaskReading":
        return MaskReading(**{name: column[chosen] for name, column in vars(self).items()})

    def incomplete_where(self, which: WindowFlags, why: str) -> "MaskReading":
        """These windows can still fail, but not pass. One already in doubt keeps its reason."""
        first = np.asarray(which) & self.complete & (self.upper_db <= self.windows.limit_db)
        doubt = np.where(first, np.array(why, object), self.doubt)
        return replace(self, complete=self.complete & ~np.asarray(which), doubt=doubt)

    def or_worse(self, other: "MaskReading") -> "MaskReading":
        """The worse of two bursts' readings, in each of the same windows."""
        louder, looser = other.level_db > self.level_db, other.upper_db > self.upper_db
        return replace(
            self,
            lower_db=np.maximum(self.lower_db, other.lower_db),
            level_db=np.where(louder, other.level_db, self.level_db),
            upper_db=np.maximum(self.upper_db, other.upper_db),
            complete=self.complete & other.complete,
            doubt=np.where(looser | (self.complete & ~other.complete), other.doubt, self.doubt),
            where=np.where(louder, other.where, self.where),
            only_noise=np.where(louder, other.only_noise, self.only_noise),
        )


def reading_from_powers(
    windows: MaskWindows,
    powers: tuple[np.ndarray, np.ndarray, np.ndarray],
    offset_db: np.ndarray | str,
    uncertainty_db: np.ndarray | float,
    doubts: Sequence[tuple[WindowFlags, str]],
    *,
    file: str,
    only_noise: np.ndarray,
    no_offset: str,
    where: str = "",
) -> MaskReading:
    """Builds a reading from linear powers at the instrument: lower bound, estimate, upper bound.

    `offset_db` turns those into the rule's levels, or says why not; where it is NaN, `no_offset`
    does. The first of `doubts` that holds for a window is its own.
    """
    count = len(windows)
    if isinstance(offset_db, str):
        no_offset = offset_db
        offset_db = np.full(count, np.nan)
    unknown, uncertainty_db = np.isnan(offset_db), np.broadcast_to(uncertainty_db, count)
    lower_db, level_db, upper_db = (_db(power) + offset_db for power in powers)
    doubt = _texts(count, margin_doubt(np.max(uncertainty_db[~unknown], initial=0)))
    for which, text in reversed([(unknown, no_offset), *doubts]):
        doubt[np.broadcast_to(which, count)] = text
    return MaskReading(
        windows=windows,
        lower_db=np.where(unknown, -np.inf, lower_db - uncertainty_db),
        level_db=np.where(powers[2] > 0, np.maximum(level_db, _NOTHING_DB), -np.inf),
        upper_db=np.where(unknown, np.inf, upper_db + uncertainty_db),
        uncertainty_db=uncertainty_db,
        complete=~unknown,
        doubt=doubt,
        where=_texts(count, where),
        only_noise=only_noise,
        file=_texts(count, file),
    )


def margin_doubt(uncertainty_db: float) -> str:
    """The note for a level that is too close to its limit to judge."""
    return (
        f"The margin is inside the uncertainty of ±{uncertainty_db:.1f} dB. Calibrate more "
        "closely, or use a lab."
    )


def _texts(count: int, text: str) -> np.ndarray:
    texts = np.empty(count, object)
    texts.fill(text)  # np.full would copy the text for each window.
    return texts


def _db(power: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(np.maximum(power, 0)))
