"""`merit`: the estimated listening grade against D/U."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from burstbench.capture.recordings import PathLike
from burstbench.configs.mapping import DEFAULT_MAPPING, MeritMapping, load_mapping
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.errors import InputError
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.du.du import check_replay
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.takes import Reading, Takes
from burstbench.evaluation.selection import InterfererLike, Replayed, as_interferer, describe
from burstbench.progress import Progress, no_progress
from burstbench.replay.coupling import Limit, coupling
from burstbench.replay.interferer.interferer import Align, Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.link import Link
from burstbench.replay.model import model_link
from burstbench.replay.modes.mode import Mode
from burstbench.replay.modes.table import ReceiverLike
from burstbench.replay.speech import SAMPLE_S, SpeechSample, load_speech
from burstbench.result import Result
from burstbench.units import format_hz, require_between

STUDY_WANTED_DBM = -109.78
GRADES = ("4", "3")
MAX_LEVELS = 60
# Relative to the D/U at which as much interferer as wanted signal passes the IF filter.
_GRID_DB = (30, 22, 16, 12, 9, 6, 4, 2, 0, -3, -7, -13, -22, -35, -50, -66)
_EXTENSION_DB = 16


@dataclass(frozen=True, kw_only=True)
class MeritSettings:
    du_db: Sequence[float] | None = None
    """The levels to report. None reports those on which the curve is measured."""
    offset_hz: float = 0.0
    align: Align = "peak"
    timing: str | None = None
    """None replays the bursts once in each 8 s of speech."""
    wanted_dbm: float = STUDY_WANTED_DBM
    speech: Sequence[PathLike] = ()
    mapping: MeritMapping | PathLike = DEFAULT_MAPPING
    takes: int = 12
    """How many burst positions are averaged."""
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mapping", load_mapping(self.mapping))
        one_path = not isinstance(self.speech, list | tuple)
        object.__setattr__(self, "speech", (self.speech,) if one_path else tuple(self.speech))
        check_replay(self.align, self.timing, self.seed)
        require_between("The offset", self.offset_hz, -50e6, 50e6, "Hz")
        require_between("The wanted level", self.wanted_dbm, -150, -20, "dBm")
        require_between("The number of takes", self.takes, 1, 200)
        if self.du_db is not None:
            object.__setattr__(self, "du_db", tuple(map(float, self.du_db)))
            require_between("The number of D/U values", len(self.du_db), 1, MAX_LEVELS)
            for du_db in self.du_db:
                require_between("A D/U", du_db, -150, 150, "dB")


@dataclass(frozen=True, kw_only=True)
class MeritPoint:
    du_db: float | None
    """Against the strongest 20 kHz. None is the link without the interferer."""
    merit: float | None
    """None, like all that follows, at a level that the bench cannot reach."""
    pesq: float | None = None
    pesq_loss: float | None = None
    pesq_spread: float | None = None
    """The standard deviation over burst positions."""
    sinad_db: float | None = None
    """Of a tone, over the whole 8 s."""
    lowest_sinad_db: float | None = None
    """In the worst 20 ms."""
    limited_by: Limit | None = None


@dataclass(frozen=True, eq=False)
class Clip:
    """Receiver audio at 8 kHz."""

    name: str
    du_db: float | None
    audio: np.ndarray


@dataclass(frozen=True, kw_only=True)
class MeritResult(Result):
    interferer: Replayed
    clean: MeritPoint
    points: tuple[MeritPoint, ...]
    required_du_db: dict[str, float | None]
    """By grade. Where it is None, `required_du_notes` says why."""
    required_du_notes: dict[str, str]
    required_du_range_db: dict[str, tuple[float | None, float | None]]
    """Where the curve is within the mapping's RMS error of the grade. None is an open end."""
    required_du_limited_by: dict[str, Limit | None]
    curve: tuple[MeritPoint, ...]
    """The levels from which the grades and `required_du_db` are read."""
    timing: str
    speech: tuple[str, ...]
    warnings: tuple[str, ...]
    link: str
    receiver: AnyReceiver
    settings: MeritSettings
    clips: tuple[Clip, ...] = field(default=(), repr=False, compare=False)


def merit(
    interferer: InterfererLike,
    settings: MeritSettings | None = None,
    *,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    link: Link | None = None,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> MeritResult:
    """`interferer` is a recording, "carrier" or "fm-tone". A `link` replaces `receiver`."""
    settings, link = settings or MeritSettings(), link or model_link(receiver)
    samples, deviation_hz = load_speech(settings.speech), link.mode.fm_tone_deviation_hz()
    loaded = as_interferer(interferer, deviation_hz, bursts, detection, progress)
    return _measure(link, loaded, samples, settings, progress)


def interference_for(
    interferer: Interferer, mode: Mode, settings: MeritSettings
) -> tuple[Interference, str]:
    """The interferer placed and timed as the settings say, and that timing."""
    once = f"{SAMPLE_S}s" if interferer.loop_s <= SAMPLE_S else "recorded"
    timing = settings.timing or ("gapless" if interferer.steady else once)
    victim_hz = interferer.anchor_hz(settings.align) - settings.offset_hz
    if not coupling(interferer, mode, victim_hz).recorded:
        raise InputError(
            f"At an offset of {format_hz(settings.offset_hz)} the receiver's channel is outside "
            f"{interferer.name}. Choose a smaller --offset, or record a wider band."
        )
    return Interference(interferer, victim_hz, cycle_for(interferer, timing)), timing


def _measure(
    link: Link,
    interferer: Interferer,
    samples: Sequence[SpeechSample],
    settings: MeritSettings,
    progress: Progress,
) -> MeritResult:
    mapping, warnings = load_mapping(settings.mapping), list(interferer.warnings)
    settings = replace(settings, wanted_dbm=link.sent_dbm(settings.wanted_dbm))
    interference, timing = interference_for(interferer, link.mode, settings)
    coupled = coupling(interferer, link.mode, interference.victim_hz)
    lowest_db = link.lowest_du_db(settings.wanted_dbm, interference)
    if lowest_db >= coupled.total_db + _GRID_DB[0]:
        raise InputError(
            "At this offset the interferer is beyond the bench. Give a smaller --offset."
        )
    asked = [du_db for du_db in settings.du_db or () if du_db >= lowest_db]
    grid, top = _grid(round(coupled.total_db), asked, lowest_db)
    levels = list(dict.fromkeys([*grid, *asked]))
    takes = Takes(link, interference, samples, settings.wanted_dbm, settings.takes, settings.seed)
    settings = replace(settings, takes=takes.count)  # Each speech sample gets at least one.
    clean, measured = takes.read(levels, progress)
    readings = dict(zip(levels, measured, strict=True))

    clean_grade = grade(clean.damage, mapping)
    grades = _never_improving([grade(readings[level].damage, mapping) for level in grid], top)

    def point(du_db: float) -> MeritPoint:
        if du_db not in readings:
            return MeritPoint(du_db=du_db, merit=None, limited_by="bench_range")
        estimate = float(np.interp(du_db, grid[::-1], grades[::-1]))
        return _point(du_db, estimate, readings[du_db], coupled.limit(du_db))

    crossings = {key: crossing(grid, grades, float(key), clean_grade) for key in GRADES}
    required = {key: du_db for key, (du_db, _) in crossings.items()}
    clips = [Clip("clean", None, takes.speech_audio(0, None))]
    heard = {f"grade {key}": du_db for key, du_db in required.items() if du_db is not None}
    if len(heard) < len(GRADES):
        heard["strongest tried"] = grid[-1]
    for name, du_db in heard.items():
        take = readings[min(grid, key=lambda level: abs(level - du_db))].typical_take
        clips.append(Clip(name, du_db, takes.speech_audio(take, du_db)))

    if lowest_db == grid[-1]:
        warnings.append(f"The bench's DAC cannot reach a D/U under {lowest_db:.0f} dB.")
    return MeritResult(
        interferer=describe(interferer, settings.align, interference.cycle.duty),
        clean=_point(None, clean_grade, clean, None),
        points=tuple(map(point, settings.du_db or grid)),
        required_du_db=required,
        required_du_notes={key: note for key, (_, note) in crossings.items() if note},
        required_du_range_db={
            key: (
                crossing(grid, grades, float(key) - (mapping.rms_error or 0))[0],
                crossing(grid, grades, float(key) + (mapping.rms_error or 0))[0],
            )
            for key in GRADES
        },
        required_du_limited_by={
            key: None if du_db is None else coupled.limit(du_db) for key, du_db in required.items()
        },
        curve=tuple(map(point, grid)),
        timing=timing,
        speech=tuple(sample.name for sample in samples),
        warnings=(*warnings, *link.warnings),
        link=link.description,
        receiver=link.receiver,
        settings=settings,
        clips=tuple(clips),
    )


def _grid(anchor_db: int, asked: Sequence[float], lowest_db: float) -> tuple[list[float], int]:
    """Falling levels that cover those asked for, and how many were added above the usual ones.

    What is asked for only lengthens the grid, so a level gets the same grade in any company.
    """
    grid = [float(anchor_db + step_db) for step_db in _GRID_DB]
    while grid[-1] > min(asked, default=np.inf):
        grid.append(grid[-1] - _EXTENSION_DB)
    if grid[-1] < lowest_db:
        grid = [*(level for level in grid if level > lowest_db), lowest_db]
    top = 0
    while grid[0] < max(asked, default=-np.inf):
        grid, top = [grid[0] + _EXTENSION_DB, *grid], top + 1
    return grid, top


def _never_improving(grades: list[float], top: int) -> list[float]:
    """A captured receiver can fall quiet and score better. The worse grade stands."""
    above = np.maximum.accumulate(grades[top::-1])[:0:-1]
    return [*above.tolist(), *np.minimum.accumulate(grades[top:]).tolist()]


def crossing(
    levels_db: Sequence[float], grades: Sequence[float], wanted: float, clean_grade: float = 5.0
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


def _point(
    du_db: float | None, estimate: float, reading: Reading, limit: Limit | None
) -> MeritPoint:
    scores = reading.pesq_by_take
    return MeritPoint(
        du_db=du_db,
        merit=round(estimate, 2),
        pesq=round(reading.pesq, 2),
        pesq_loss=round(reading.damage.pesq_loss, 2) + 0.0,
        pesq_spread=round(float(np.std(scores, ddof=1)), 2) if len(scores) > 1 else None,
        sinad_db=round(reading.sinad_db, 1),
        lowest_sinad_db=round(reading.lowest_sinad_db, 1),
        limited_by=limit,
    )
