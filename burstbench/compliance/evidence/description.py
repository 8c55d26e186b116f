"""Describes one input for the report: its test setup in words, its warnings and assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.source import SourceInfo, describe_gains
from burstbench.units import format_hz

NO_UNCERTAINTY = (
    "The levels' uncertainty is not stated, so they are taken as exact. Give --uncertainty."
)
NOT_USED = "Not used."  # A view finds the warnings about an input by these words.
CANNOT_PASS = "It can fail, but not pass."


@dataclass(frozen=True, kw_only=True)
class CheckInput:
    """One input, as the result lists it."""

    path: str
    role: str
    """One of band, spurious or carrier sense (recordings), survey, trace or receiver trace."""
    setup: str
    """In words."""
    date: str | None = None
    notes: Mapping[str, str] = field(default_factory=dict)
    analyser: Mapping[str, str] = field(default_factory=dict)
    """For a trace: the model and the settings that its file states."""


@dataclass(frozen=True, kw_only=True)
class InputDescription:
    """What every kind of evidence adds to a result, besides its measurements."""

    listed: CheckInput
    warnings: Sequence[str]
    assumption: str | None
    """What a verdict that rests on this input takes on trust."""
    uses_dbm_offset: bool
    """Whether --dbm-offset applies to its levels, as to an SDR's."""


def describe_radio(info: SourceInfo) -> str:
    text = f"by {info.device or 'a radio that is not named'}"
    text += f" through {info.route}" if info.route else ""
    text += f" at {format_hz(info.sample_rate_hz, 'S/s')}"
    return text + (f" and a gain of {describe_gains(info.gains_db)}" if info.gains_db else "")


def describe_levels(
    detection: AnalysisSettings, uncertainty_db: float | None, own: bool = False
) -> str:
    """How dBFS became dBm. `own` means that the recording states its own scale."""
    good = "" if uncertainty_db is None else f", good to ±{uncertainty_db:g} dB"
    if calibration := detection.loaded_calibration:
        curve = calibration.curve
        at = " to ".join(dict.fromkeys(format_hz(p.frequency_hz) for p in (curve[0], curve[-1])))
        return f"Levels are from a calibration at {at}{good}."
    if detection.dbm_offset_db is not None:
        return f"Full scale is taken as {detection.dbm_offset_db:g} dBm{good}."
    return f"Levels are the instrument's own{good}." if own else "Levels are not calibrated."


def describe_clock(ppm: float | None) -> str:
    if ppm is None:
        return "The radio's clock error is not known."
    return f"Frequencies are corrected by {ppm:+g} ppm."
