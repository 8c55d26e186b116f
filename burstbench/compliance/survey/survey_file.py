"""The .survey file format: one line of JSON for the setup, then one for each step as it is done.

Lines are only ever added, so that a survey that is cut short loses one step at most.
"""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, field
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from burstbench.capture.source import MAX_RATE_HZ, MIN_RATE_HZ, SourceInfo
from burstbench.configs.calibration import Calibration
from burstbench.errors import InputError
from burstbench.files import read_bytes, unwritable

SUFFIX = ".survey"
VERSION = 1
State = Literal["sending", "off", "receiving"]
NO_GAIN_STEP = (
    "The radio's step to a lower gain was not measured, so its own harmonics cannot be told from "
    "the device's. Resume the survey, or start one with more --gain and a strong, steady carrier."
)
_FORMAT = "burstbench survey"
_MOST_BYTES = 2**29
_FINITE = ConfigDict(allow_inf_nan=False)
_Hz = Annotated[float, Field(gt=0, le=1e12)]
_Time = Annotated[float, Field(gt=0, le=1e5)]
_Tenths = tuple[Annotated[int, Field(ge=-3000, le=1000)], ...]


@dataclass(frozen=True, config=_FINITE, kw_only=True)
class SurveySetup:
    """The radio, its settings and the path, which all passes of a survey share."""

    device: str
    route: str | None = None
    gains_db: dict[str, float]
    sample_rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
    usable_hz: _Hz
    """How far from its centre a step can be trusted."""
    step_hz: Annotated[float, Field(ge=1e4, le=MAX_RATE_HZ)]
    """Steps are tuned to its multiples, and each counts this far on either side."""
    ppm: float | None = None
    calibration: Calibration | None = None
    path: dict[str, float] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    started: str

    def info(self, name: str) -> SourceInfo:
        """The radio as a source of this name, to compare with a calibration or another radio."""
        own = {"device": self.device, "route": self.route, "gains_db": self.gains_db}
        return SourceInfo(name, self.sample_rate_hz, None, "", **own)  # type: ignore[arg-type]


@dataclass(frozen=True, config=_FINITE, kw_only=True)
class SurveyRepetition:
    """How the device was heard to send, on its own frequency."""

    carrier_hz: _Hz
    band_hz: tuple[_Hz, _Hz]
    level_dbfs: float
    shortest_s: _Time
    longest_s: _Time
    dwell_s: _Time
    """Any unbroken time this long holds a whole burst."""


@dataclass(frozen=True, config=_FINITE, kw_only=True)
class SurveyStep:
    """One step. Spectra are in tenths of a dBFS per bin, over the whole sample rate."""

    state: State
    step: Annotated[int, Field(gt=0, le=10**8)]
    less_gain_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    """How far below the survey's own gain it was taken."""
    gain_measured: bool = False
    """Whether `less_gain_db` was measured. If not, it is a driver's figure, and may not be dB."""
    most: _Tenths = ()
    """The most that each bin's mean can have been during a burst."""
    mean: _Tenths = ()
    """The mean over the length of the longest burst, at the loudest moment near each bin."""
    problem: str = ""
    """Why it tests nothing."""

    def __post_init__(self) -> None:
        if not self.problem and not len(self.most) == len(self.mean) >= 16:
            raise ValueError("its spectra are missing")

    @property
    def trusted(self) -> bool:
        """Whether it has spectra, at a known gain."""
        return not self.problem and (self.gain_measured or not self.less_gain_db)

    @property
    def key(self) -> tuple[State, int, bool]:
        return self.state, self.step, bool(self.less_gain_db)


@dataclass(frozen=True, config=_FINITE)
class _Line:
    setup: SurveySetup | None = None
    rhythm: SurveyRepetition | None = None
    take: SurveyStep | None = None


class Survey:
    """A survey file's contents."""

    def __init__(self, path: Path, setup: SurveySetup) -> None:
        self.path, self.setup = path, setup
        self.rhythm: SurveyRepetition | None = None
        self.takes: dict[tuple[State, int, bool], SurveyStep] = {}
        """The latest of each."""
        self._whole_bytes = 0

    @classmethod
    def read(cls, path: Path) -> "Survey":
        """Ignores a last line that was cut short."""
        data = read_bytes(path, _MOST_BYTES)
        *lines, torn = data.split(b"\n")
        _check_format(path, lines[0] if lines else b"")
        adapter, survey = TypeAdapter(_Line), None
        for number, text in enumerate(lines, 1):
            try:
                line = adapter.validate_json(text.strip() or b"{}")
            except ValidationError as error:
                cause = error.errors()[0]["msg"]
                raise InputError(f"{path}, line {number}: {cause}. Remove that line.") from None
            survey = survey or (line.setup and cls(path, line.setup))
            if not survey:
                raise InputError(f"{path} has lost its setup. Make the survey again.")
            survey._note(line.rhythm or line.take)
        assert survey
        survey._whole_bytes = len(data) - len(torn)
        return survey

    def add(self, entry: SurveyRepetition | SurveyStep) -> None:
        """Appends it to the file, and flushes that to disk."""
        lines = [{"rhythm" if isinstance(entry, SurveyRepetition) else "take": asdict(entry)}]
        if new := not self._whole_bytes:
            lines.insert(0, {"format": _FORMAT, "version": VERSION, "setup": asdict(self.setup)})  # type: ignore[dict-item]
        data = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("xb" if new else "r+b") as file:
                file.seek(self._whole_bytes)
                file.write(data)
                file.truncate()
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise unwritable(self.path, error) from None
        self._whole_bytes += len(data)
        self._note(entry)

    def _note(self, entry: SurveyRepetition | SurveyStep | None) -> None:
        if isinstance(entry, SurveyStep):
            self.takes[entry.key] = entry
        elif entry:
            self.rhythm = entry


def spans_hz(steps: Sequence[int], step_hz: float) -> Iterator[tuple[float, float]]:
    """The unbroken ranges that these rising steps see."""
    for run in np.split(np.array(steps), np.flatnonzero(np.diff(steps) > 2) + 1):
        yield float((run[0] - 1) * step_hz), float((run[-1] + 1) * step_hz)


def _check_format(path: Path, first_line: bytes) -> None:
    try:
        head = json.loads(first_line)
    except (ValueError, RecursionError):
        head = None
    if not isinstance(head, dict) or head.get("format") != _FORMAT:
        raise InputError(f"{path} is not a survey. Give a file that burstbench survey made.")
    if head.get("version") != VERSION:
        raise InputError(f"{path} was made by a newer burstbench. Upgrade burstbench.")
