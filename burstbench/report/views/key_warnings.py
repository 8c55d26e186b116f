"""Placing each warning beside the key figure that it affects, by a part of its text."""

from collections.abc import Sequence
from dataclasses import replace

from burstbench.analysis.corrections import CORRECTION_WARNINGS
from burstbench.analysis.grouping_doubts import MAY_BE_NO_DEVICE, MAY_BE_ONE, MAY_BE_TWO
from burstbench.analysis.warnings import BAND_EDGE, CLIPPED
from burstbench.replay.interferer.assumed import ALSO_ASSUMED, SPECTRUM_ASSUMED
from burstbench.replay.interferer.selection import CUT_OFF, SPLIT, WEAK
from burstbench.replay.modes.digital import BEST_CASE
from burstbench.report.view import KeyFigure, warnings_containing

INPUT = ("every number is wrong", "use --format", "use --rate", *CORRECTION_WARNINGS)
"""The samples may have been misread, or the emitters corrected, which changes every figure."""
REPLAY = (*INPUT, SPECTRUM_ASSUMED, ALSO_ASSUMED, CLIPPED, BAND_EDGE, WEAK)
"""What was replayed may not be the device's signal."""
GROUPING = (MAY_BE_NO_DEVICE, MAY_BE_ONE, MAY_BE_TWO)
"""Other bursts may be the device's than those that were taken."""
LENGTH = (CUT_OFF, SPLIT, *GROUPING)
_MOST_WORDS = 65


def of_speech_lost(*kinds: str) -> tuple[str, ...]:
    """`kinds`, and those that only speech lost has."""
    from burstbench.evaluation.merit.merit import AGC_RECOVERY  # `analyze` does without it.

    return (BEST_CASE, *kinds, AGC_RECOVERY)


def attach_warnings(
    warnings: Sequence[str], *figures: tuple[KeyFigure, Sequence[str]]
) -> list[KeyFigure]:
    """Each warning beside the first figure that lists its kind, the gravest kind first.

    Those that would push the answer off the screen stay among the view's other warnings. Room is
    kept for the one that calls a figure a best case.
    """
    wanted = any(BEST_CASE in kinds for _, kinds in figures)
    kept = warnings_containing(warnings, BEST_CASE) if wanted else []
    placed: list[str] = []
    shown = []
    for figure, kinds in figures:
        first = len(placed)
        for warning in (
            warning for kind in kinds for warning in warnings_containing(warnings, kind)
        ):
            words = len(" ".join({*kept, *placed, warning}).split())
            if warning not in placed and (words <= _MOST_WORDS or not placed or warning in kept):
                placed.append(warning)
        shown.append(replace(figure, warnings=[*figure.warnings, *placed[first:]]))
    return shown
