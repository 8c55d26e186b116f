"""The D/U required for merit 4 and 3, read from the merit curve, with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.configs.mapping import BEST, WORST, MeritMapping

GRADES = ("4", "3")
LEVELLED_OFF = 0.2
"""The harm has levelled off where the grade is this near its floor."""
# Relative to the D/U at which as much interferer as wanted signal passes the IF filter.
GRID_DB = (30, 22, 16, 12, 9, 6, 4, 2, 0, -3, -7, -13, -22, -35, -50, -66)
_EXTENSION_DB = 16
_FLAT_OVER_DB, _FLAT_WITHIN = 15.0, 0.1
_CAPTURED_DB = GRID_DB[0] + _FLAT_OVER_DB

Verdict = Literal["needs", "holds", "cannot_tell", "not_reached", "no_grade"]


@dataclass(frozen=True, kw_only=True)
class MeritLimits:
    """The required D/U by merit ("4" and "3"), and the floor of the merit curve."""

    floor: float | None
    """The grade that the interferer never goes below. None if it was still falling at the end."""
    levels_off_du_db: float | None
    """Below this D/U the grade is within 0.2 of `floor`."""
    required_du_db: dict[str, float | None]
    """Where it is None, `required_du_verdict` and `required_du_notes` say why."""
    required_du_range_db: dict[str, tuple[float | None, float | None]]
    """Lowest and highest, within the mapping's error on unseen data. None is an open end."""
    required_du_verdict: dict[str, Verdict]
    required_du_notes: dict[str, str]


def grid_for(anchor_db: int, asked: Sequence[float], lowest_db: float) -> tuple[list[float], int]:
    """Falling levels that cover those asked for, and how many were added above the usual ones.

    What is asked for only lengthens the grid, so no level changes another level's grade.
    """
    grid = [float(anchor_db + step_db) for step_db in GRID_DB]
    while grid[-1] > min(asked, default=np.inf):
        grid.append(grid[-1] - _EXTENSION_DB)
    if grid[-1] < lowest_db:
        grid = [*(level for level in grid if level > lowest_db), lowest_db]
    top = 0
    while grid[0] < max(asked, default=-np.inf):
        grid, top = [grid[0] + _EXTENSION_DB, *grid], top + 1
    return grid, top


def never_improving(grades: list[float], top: int) -> list[float]:
    """Makes merit monotonic in D/U: a captured receiver can fall quiet and score better."""
    above = np.maximum.accumulate(grades[top::-1])[:0:-1]
    return [*above.tolist(), *np.minimum.accumulate(grades[top:]).tolist()]


def crossing(
    levels_db: Sequence[float], grades: Sequence[float], wanted: float, clean_grade: float = BEST
) -> tuple[float | None, str | None]:
    """The highest D/U at which the grades fall under `wanted`, or why there is none."""
    if clean_grade < wanted:
        return None, "not reached even without the interferer"
    under = next((i for i, value in enumerate(grades) if value < wanted), None)
    if under is None:
        return None, "holds at every level tried"
    if under == 0:
        return None, "not reached at any level tried"
    pair = [under, under - 1]
    du_db = np.interp(wanted, [grades[i] for i in pair], [levels_db[i] for i in pair])
    return round(float(du_db), 1) + 0.0, None


def limits_of(
    levels_db: Sequence[float], grades: Sequence[float], clean_grade: float, mapping: MeritMapping
) -> MeritLimits:
    """The D/U at which the curve crosses merit 4 and 3, by linear interpolation.

    `grades` never rise along the falling `levels_db`.
    """
    lowest, error = grades[-1], mapping.cross_validated_error
    # A curve that is flat because the interferer has not begun to bite has no floor either.
    earlier = np.interp(levels_db[-1] + _FLAT_OVER_DB, levels_db[::-1], grades[::-1])
    flat = earlier - lowest <= _FLAT_WITHIN and levels_db[0] - levels_db[-1] >= _CAPTURED_DB
    flat = flat or lowest <= WORST
    levels_off_db = crossing(levels_db, grades, lowest + LEVELLED_OFF)[0] if flat else None

    required: dict[str, float | None] = {}
    ranges: dict[str, tuple[float | None, float | None]] = {}
    verdicts: dict[str, Verdict] = {}
    notes = {}
    for key in GRADES:
        wanted = float(key)
        required[key], note = crossing(levels_db, grades, wanted, clean_grade)
        ranges[key] = (None, None)
        if error is not None:
            low_db, high_db = (
                crossing(levels_db, grades, wanted + by)[0] for by in (-error, error)
            )
            ranges[key] = low_db, high_db
        if min(clean_grade, grades[0]) < wanted:
            verdicts[key] = "not_reached"
        elif error and abs(lowest - wanted) <= error and (flat or lowest >= wanted):
            verdicts[key] = "cannot_tell"
            note = f"cannot be told: the lowest grade is {lowest:.1f} (±{error:.1f})"
            # Studies made with a summed mapping name its D/U, so it keeps the one it gave.
            required[key] = required[key] if mapping.summed else None
        else:
            verdicts[key] = "holds" if required[key] is None else "needs"
        if note:
            notes[key] = note
    return MeritLimits(
        floor=round(lowest, 2) if flat else None,
        levels_off_du_db=levels_off_db,
        required_du_db=required,
        required_du_range_db=ranges,
        required_du_verdict=verdicts,
        required_du_notes=notes,
    )


def no_limits(reason: str) -> MeritLimits:
    """The answer for a receiver that cannot be graded."""
    return MeritLimits(
        floor=None,
        levels_off_du_db=None,
        required_du_db=dict.fromkeys(GRADES),
        required_du_range_db=dict.fromkeys(GRADES, (None, None)),
        required_du_verdict=dict.fromkeys(GRADES, "no_grade"),
        required_du_notes=dict.fromkeys(GRADES, f"not given: {reason}"),
    )
