"""Receiver presets as earlier releases had them, so that their bench journals still resume."""

from dataclasses import replace
from typing import Any, cast

from burstbench.configs.bench import Bench
from burstbench.replay.bench.journal import Journal, digest
from burstbench.replay.bench.level_budget import budget_for
from burstbench.replay.modes.mode import BenchMode

_GENERIC = "Assumed figures, typical of land-mobile radios; no real product."
# The source and sensitivity_dbm, which are part of each take's key. Never change these.
_FORMER = {
    "generic-25k": (_GENERIC, -120.0),
    "generic-12.5k": (_GENERIC, -120.0),
    "ic-9700-ssb": (
        "Sensitivity as quoted in MIC's 433 MHz committee report. The bandwidths were not checked "
        "against the data sheet; the AGC and the ultimate rejection are assumed.",
        -126.2,
    ),
}


def as_interrupted(mode: BenchMode, bench: Bench, journal: Journal) -> BenchMode:
    """With the preset's former figures if the journal's first take was made with them."""
    if bench.receiver.lower() not in _FORMER:
        return mode
    source, sensitivity_dbm = _FORMER[bench.receiver.lower()]
    former = replace(
        cast(Any, mode.receiver),
        source=source,
        sensitivity_dbm=sensitivity_dbm,
        noise_figure_db=None,
    )
    trial = digest(bench, former, mode.data_sheet().wanted(1.0).message, 0)
    first_dbm = budget_for(bench).lowest_dbm if bench.generator_dbm is None else bench.generator_dbm
    found = journal.holds(journal.key_at(trial, first_dbm, None))
    return replace(mode, receiver=former) if found else mode
