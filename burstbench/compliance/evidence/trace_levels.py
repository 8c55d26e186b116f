"""What to add to a trace's levels to get the rule's, with no offset counted twice."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.capture.formats.traces.trace import Trace
from burstbench.compliance.antenna_path import LevelPath
from burstbench.compliance.settings import CheckSettings

_SAME_DB = 0.05
_UNCALIBRATED = (
    "An SDR's sweep is not calibrated, and has a scale of its own. Sweep a known level with the "
    "same settings, and give the difference as --trace-offset."
)
_CORRECTED = (
    "The analyser has corrected the levels. Give --trace-at, or switch its corrections off."
)


@dataclass(frozen=True)
class AppliedOffset:
    """How the offset that the analyser added bears on the path that the user states."""

    in_path_db: float = 0.0
    """The part that the path holds too, and that is taken off."""
    doubtful_db: float = 0.0
    """The part that the path may or may not hold."""

    @property
    def words(self) -> str | None:
        if self.doubtful_db:
            return (
                f"The analyser added {self.doubtful_db:g} dB, which the stated path may hold too. "
                "Set its offset to 0, or give --trace-at."
            )
        if self.in_path_db:
            return f"The analyser added {self.in_path_db:g} dB, taken to be the stated loss."
        return None


def applied_offset(trace: Trace, path: LevelPath, settings: CheckSettings) -> AppliedOffset:
    """An offset equal to the stated loss is that loss. Any other could be a further one."""
    added_db = trace.settings.level_offset_db
    if not added_db or trace.is_field or settings.trace_at:
        return AppliedOffset()
    loss_db = path.attenuation_db if path.cabled else path.cable_loss_db
    if abs(added_db - (loss_db or 0)) <= _SAME_DB:
        return AppliedOffset(in_path_db=added_db)
    # Nothing is added, so nothing is added twice. But a negative offset may be a leftover.
    if added_db > 0 and path.attenuation_db == 0 and not path.table:
        return AppliedOffset()
    return AppliedOffset(doubtful_db=added_db)


def lacks_levels(trace: Trace, settings: CheckSettings) -> str | None:
    """Why the file gives no level at a known point, whatever the path."""
    if not trace.settings.calibrated and settings.trace_offset_db is None:
        return _UNCALIBRATED
    if trace.settings.corrections and not (trace.is_field or settings.trace_at):
        return _CORRECTED
    return None


def offset_db(
    trace: Trace, at: str, frequencies_hz: np.ndarray, path: LevelPath, settings: CheckSettings
) -> np.ndarray | str:
    """At each frequency, to get the level `at`; or a text of what is missing."""
    if lacking := lacks_levels(trace, settings):
        return lacking
    own_db = 0.0 if trace.settings.calibrated else settings.trace_offset_db or 0.0
    if not (trace.is_field or settings.trace_at):
        loss_db = path.loss_db(at, frequencies_hz)
        own_db -= applied_offset(trace, path, settings).in_path_db
        return loss_db if isinstance(loss_db, str) else loss_db + own_db
    if trace.is_field:
        if path.distance_m is None:
            return "The trace is a field strength. Give the --distance at which it was taken."
        own_db += 20 * math.log10(path.distance_m / 3) + 3 * path.unknown_polarisation
    step_db = path.converted_db("field" if trace.is_field else settings.trace_at or "", at)
    return step_db if isinstance(step_db, str) else np.full(len(frequencies_hz), own_db + step_db)
