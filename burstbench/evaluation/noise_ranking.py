"""Whether the order of several receivers comes from their modes or from their noise figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, Literal

import numpy as np

from burstbench.configs.procedure import load_procedure
from burstbench.dsp.levels import from_db, to_db
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.result import MeritResult

_SAME_FIGURE_DB = 0.5  # Solving a noise figure from a sensitivity scatters by less.
_LEAST_MERIT = 0.1


@dataclass(frozen=True, kw_only=True)
class NoiseReversal:
    """Two receivers whose order would change if they had the same noise figure."""

    by: Literal["level", "merit"]
    """The level that breaks in, or the lowest merit."""
    noisier: str
    quieter: str
    noise_figure_gap_db: float


def receiver_names(results: Sequence[Any]) -> list[str]:
    """Numbered where two are the same."""
    names = [result.receiver.name for result in results]
    return [name + f" ({at})" * (names.count(name) > 1) for at, name in enumerate(names, 1)]


def noise_reversals(results: Sequence[DuResult | MeritResult]) -> tuple[NoiseReversal, ...]:
    """Each pair in which the noisier receiver's lead or lag is no more than its noise explains.

    The widest gap in noise figure comes first.
    """
    found = []
    for (name, noisy), (other, quiet) in permutations(
        zip(receiver_names(results), results, strict=True), 2
    ):
        if noisy.noise_figure_db is None or quiet.noise_figure_db is None:
            continue
        gap_db = round(noisy.noise_figure_db - quiet.noise_figure_db, 1)
        if gap_db < _SAME_FIGURE_DB:
            continue
        if isinstance(noisy, DuResult) and isinstance(quiet, DuResult):
            hangs = _level_hangs(noisy, quiet, gap_db)
        else:
            assert isinstance(noisy, MeritResult) and isinstance(quiet, MeritResult)
            hangs = _merit_hangs(noisy, quiet, gap_db)
        if hangs:
            by: Literal["level", "merit"] = "level" if isinstance(noisy, DuResult) else "merit"
            found.append(
                NoiseReversal(by=by, noisier=name, quieter=other, noise_figure_gap_db=gap_db)
            )
    return tuple(sorted(found, key=lambda one: -one.noise_figure_gap_db))


def _level_hangs(noisy: DuResult, quiet: DuResult, gap_db: float) -> bool:
    """The interference that a receiver bears goes as its wanted power less its reference power."""
    if noisy.harmful_dbm is None or quiet.harmful_dbm is None or noisy.reference_dbm is None:
        return False
    shift_db = -gap_db  # The wanted level follows the sensitivity, unless the procedure fixes it.
    if load_procedure(noisy.settings.procedure).wanted_dbm is not None:
        share = from_db(noisy.reference_dbm - noisy.wanted_dbm)
        shift_db = to_db(1 - share * from_db(-gap_db)) - to_db(1 - share)
    lead_db = noisy.harmful_dbm - quiet.harmful_dbm
    # The levels are in steps of 0.1 dB, and the search is as coarse.
    return min(0.0, -shift_db) - 0.15 < lead_db < max(0.0, -shift_db) + 0.15


def _merit_hangs(noisy: MeritResult, quiet: MeritResult, gap_db: float) -> bool:
    """Less noise can win back at most what it gives the link without an interferer."""
    if noisy.lowest_merit is None or quiet.lowest_merit is None or not noisy.clean_by_level:
        return False
    wanted_dbm = noisy.settings.wanted_dbm
    now, quieter = np.interp(
        [wanted_dbm, wanted_dbm + gap_db],
        [one.wanted_dbm for one in noisy.clean_by_level],
        [one.merit for one in noisy.clean_by_level],
    )
    gain = float(quieter - now)
    return gain >= _LEAST_MERIT and 0 <= quiet.lowest_merit - noisy.lowest_merit <= gain
