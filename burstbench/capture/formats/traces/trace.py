"""What is read from a trace file: each trace, with the settings that the file states for it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class TraceSettings:
    """In the file's own words, in any letter case. None is what the file does not state."""

    instrument: str | None = None
    detector: str | None = None
    trace_type: str | None = None
    """Such as "Maxhold", "Clear Write" or "VIEW"."""
    trace_math: str | None = None
    """Such as "Off" or "Power Diff"; "Normalize On" if the trace is normalised."""
    vbw_hz: float | None = None
    averaging: str | None = None
    """A switch or a count, such as "Off", "On" or "100". Never the kind of average.

    Analysers state a count in max hold too, where it is the number of sweeps held.
    """
    level_offset_db: float | None = None
    """What the instrument added to the levels, for reference offset and external gain or loss."""
    corrections: tuple[str, ...] | None = None
    """The transducer factors and amplitude corrections that are on."""
    unreadable: tuple[str, ...] = ()
    """The file's names for those of these settings that it has, but that could not be read."""
    calibrated: bool = True
    """False for an SDR's sweep, whose levels are in dB over an unknown reference."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """One trace of a file."""

    path: str
    name: str = ""
    """Such as "Trace 2". Empty if the file holds no other."""
    frequencies_hz: np.ndarray
    """Rising."""
    levels_db: np.ndarray
    """In dBm as the analyser showed them; or if `is_field`, in dBµV/m. But see `calibrated`."""
    is_field: bool
    rbw_hz: float
    settings: TraceSettings = TraceSettings()
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class TraceFile:
    """A file's traces, of which there is at least one."""

    traces: tuple[Trace, ...]
    unused: tuple[str, ...] = ()
    """A sentence for each trace that is left out, and why."""


def held_peaks(at_hz: np.ndarray, levels_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each frequency once, rising, with the highest level that it has."""
    rising_hz, places = np.unique(at_hz, return_inverse=True)
    highest_db = np.full(len(rising_hz), -np.inf)
    np.maximum.at(highest_db, places, levels_db)
    return rising_hz, highest_db
