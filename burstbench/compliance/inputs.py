"""Sorts a check's input files by kind and loads them. `FILE_KINDS` is the table of kinds."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.recordings import PathLike, find_recordings
from burstbench.capture.source import IqSource
from burstbench.compliance.evidence.interface import EvidenceFile
from burstbench.compliance.evidence.survey import SurveyEvidence
from burstbench.compliance.evidence.trace import TraceEvidence
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.device import names_device
from burstbench.errors import InputError, WrongType
from burstbench.units import require_between

MOST_INPUTS = 200
FILE_KINDS: tuple[type[EvidenceFile], ...] = (
    SurveyEvidence,
    TraceEvidence,
)
"""The first kind that recognises a file takes it. Any other file is an IQ recording."""


@dataclass(frozen=True)
class SortedInputs:
    """A check's inputs, by kind."""

    recordings: list[IqSource | PathLike] = field(default_factory=list)
    files: dict[type[EvidenceFile], list[Path]] = field(
        default_factory=lambda: {kind: [] for kind in FILE_KINDS}
    )

    @property
    def paths(self) -> list[Path]:
        """Of all inputs but the recordings."""
        return [path for paths in self.files.values() for path in paths]


def sort_inputs(given: IqSource | PathLike | Sequence[IqSource | PathLike]) -> SortedInputs:
    """Tells the kinds apart. A folder stands for its recordings, and each kind's files in it."""
    found = SortedInputs()
    each: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    for one in each:
        if names_device(one):
            raise InputError(
                "A verdict cannot rest on a twin or a device file, which only describes a device. "
                "Give recordings of the device itself."
            )
        if not isinstance(one, str | os.PathLike):
            if not hasattr(one, "blocks"):
                raise WrongType(f"A {type(one).__name__} is no input. Give paths or recordings.")
            found.recordings.append(one)
        elif (path := Path(one)).is_dir():
            before = len(found.paths)
            for each_kind, paths in found.files.items():
                if each_kind.folder_pattern:
                    paths.extend(sorted(path.glob(each_kind.folder_pattern)))
            try:
                found.recordings.extend(find_recordings([path]))
            except InputError:
                if len(found.paths) == before:
                    raise
        elif kind := next((kind for kind in FILE_KINDS if kind.recognises(path)), None):
            found.files[kind].append(path)
        else:
            found.recordings.append(one)
    if all(isinstance(one, str | os.PathLike) for one in found.recordings):
        found.recordings[:] = find_recordings(found.recordings)  # type: ignore[arg-type]
    require_between(
        "The number of inputs", len(found.recordings) + len(found.paths), 1, MOST_INPUTS
    )
    return found


def load_files(
    given: SortedInputs,
    receiver_traces: Sequence[PathLike],
    detection: AnalysisSettings,
    settings: CheckSettings,
) -> list[EvidenceFile]:
    """All inputs but the recordings, in the order of `FILE_KINDS`, then the receiver's traces."""
    receiving = sort_inputs(receiver_traces) if receiver_traces else SortedInputs()
    if receiving.recordings or receiving.paths != receiving.files[TraceEvidence]:
        raise InputError("--receiver-trace takes an analyser's CSV trace. Give the rest as FILE.")
    # A sweep's dB are not a recording's dBFS, so one offset cannot serve both.
    only_traces = not given.recordings and given.paths == given.files[TraceEvidence]
    if only_traces and settings.trace_offset_db is None:
        settings = replace(settings, trace_offset_db=detection.dbm_offset_db)
    loaded: list[EvidenceFile] = []
    for kind, paths in given.files.items():
        for path in paths:
            loaded += kind.load(path, detection, settings)
    for path in receiving.paths:
        loaded += TraceEvidence.load(path, detection, settings, sending=False)
    return loaded
