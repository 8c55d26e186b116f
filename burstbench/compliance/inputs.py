"""A check's inputs: telling their kinds apart, and saying in words how each was made."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from burstbench.analysis.detection import AnalysisSettings
from burstbench.capture.formats.traces.trace_file import Trace, names_trace
from burstbench.capture.recordings import PathLike, find_recordings
from burstbench.capture.source import Source, SourceInfo, describe_gains
from burstbench.compliance.context import CheckSettings
from burstbench.compliance.evidence.recording import Recorded
from burstbench.compliance.evidence.survey import surveyed_with
from burstbench.compliance.evidence.trace import trace_words
from burstbench.compliance.survey.survey_file import SUFFIX, Survey
from burstbench.configs.device import names_device
from burstbench.errors import InputError, WrongType
from burstbench.units import counted, format_hz, format_seconds, require_between

MOST_INPUTS = 200
Role = Literal["band", "spurious", "carrier sense", "survey", "trace", "receiver trace"]


@dataclass(frozen=True, kw_only=True)
class Input:
    path: str
    role: Role
    """A recording is of the device's band, of its spurious emissions, or of carrier sense."""
    setup: str
    """In words."""
    date: str | None = None
    notes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sorted:
    recordings: list[Source | PathLike]
    surveys: list[Path]
    traces: list[Path]


def sort_inputs(given: Source | PathLike | Sequence[Source | PathLike]) -> Sorted:
    """A folder stands for its recordings and surveys."""
    found = Sorted([], [], [])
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
            found.surveys.extend(surveys := sorted(path.glob(f"*{SUFFIX}")))
            try:
                found.recordings.extend(find_recordings([path]))
            except InputError:
                if not surveys:
                    raise
        elif path.suffix.lower() == SUFFIX:
            found.surveys.append(path)
        elif names_trace(path):
            found.traces.append(path)
        else:
            found.recordings.append(one)
    if all(isinstance(one, str | os.PathLike) for one in found.recordings):
        found.recordings[:] = find_recordings(found.recordings)  # type: ignore[arg-type]
    require_between("The number of inputs", sum(map(len, vars(found).values())), 1, MOST_INPUTS)
    return found


def recording_input(recording: Recorded, role: Role) -> Input:
    analysis, info, context = recording.analysis, recording.source.info, recording.context
    at = f" at {format_hz(info.center_frequency_hz)}" if info.center_frequency_hz else ""
    used = f"{counted(len(recording.bursts), 'burst')} of {len(analysis.bursts)} checked"
    levels = _levels(
        analysis.settings, context.stated_uncertainty_db, info.dbm_offset_db is not None
    )
    started = info.course.started
    return Input(
        path=analysis.path,
        role=role,
        setup=(
            f"{format_seconds(analysis.recorded_s)}{at}, {_radio(info)}, {context.path.words}. "
            f"{levels} {_clock(analysis.ppm)} {used}."
        ),
        date=f"{started:%Y-%m-%d}" if started else None,
        notes=info.notes,
    )


def survey_input(survey: Survey, given: AnalysisSettings, settings: CheckSettings) -> Input:
    setup, detection = survey.setup, surveyed_with(survey, given)
    good = [take for take in survey.takes.values() if not take.problem]
    passes = ", ".join(
        f"{counted(sum(take.state == state for take in good), 'step')} with the device {state}"
        for state in dict.fromkeys(take.state for take in good)
    )
    dwell = f", {format_seconds(survey.rhythm.dwell_s)} each" if survey.rhythm and good else ""
    return Input(
        path=str(survey.path),
        role="survey",
        setup=(
            f"{passes or 'No steps'}{dwell}, {_radio(setup.info(''))}, "
            f"{settings.path(detection).words}. {_levels(detection, settings.uncertainty_db)} "
            f"{_clock(setup.ppm)}"
        ),
        date=setup.started[:10],
        notes=setup.notes,
    )


def trace_input(
    trace: Trace, role: Role, given: AnalysisSettings, settings: CheckSettings
) -> Input:
    return Input(
        path=trace.path, role=role, setup=trace_words(trace, settings.path(given), settings)
    )


def _radio(info: SourceInfo) -> str:
    text = f"by {info.device or 'a radio that is not named'}"
    text += f" through {info.route}" if info.route else ""
    text += f" at {format_hz(info.sample_rate_hz, 'S/s')}"
    return text + (f" and a gain of {describe_gains(info.gains_db)}" if info.gains_db else "")


def _levels(detection: AnalysisSettings, uncertainty_db: float | None, own: bool = False) -> str:
    good = "" if uncertainty_db is None else f", good to ±{uncertainty_db:g} dB"
    if calibration := detection.loaded_calibration:
        curve = calibration.curve
        at = " to ".join(dict.fromkeys(format_hz(p.frequency_hz) for p in (curve[0], curve[-1])))
        return f"Levels are from a calibration at {at}{good}."
    if detection.dbm_offset_db is not None:
        return f"Full scale is taken as {detection.dbm_offset_db:g} dBm{good}."
    return f"Levels are the instrument's own{good}." if own else "Levels are not calibrated."


def _clock(ppm: float | None) -> str:
    if ppm is None:
        return "The radio's clock error is not known."
    return f"Frequencies are corrected by {ppm:+g} ppm."
