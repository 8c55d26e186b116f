"""Speech lost and merit: for one transmission, for an hour, and at given distances."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.errors import InputError
from burstbench.evaluation.evaluate.device_table import DeviceKind, HarmSettings
from burstbench.evaluation.evaluate.distances import MeritBudget, du_at_db
from burstbench.evaluation.merit.repetition import RepetitionPoint
from burstbench.evaluation.merit.result import MeritPoint, MeritResult
from burstbench.replay.coupling import LimitedBy
from burstbench.sharing.contact.hourly import HourlyHarm, hourly_harm
from burstbench.sharing.contact.response import HarmCurve
from burstbench.sharing.contact.traffic import Traffic
from burstbench.units import format_seconds

Frames = tuple[tuple[float, float], ...]
NO_EIRP = "Distances need the EIRP. Give --eirp, or record with a calibration at a known distance."
NO_PERIOD = "Nothing says how often the device sends, so its count has no effect. Give --every."
NOT_ALONE = (
    "Speech lost an hour is worked out from one transmission replayed alone. Leave out "
    "--merit-timing, and give --bursts of one transmission or none."
)
_SENSOR_FRAME_S, _FOB_PRESS_S = 0.03, (0.08, 10.0)
_WHOLE = 0.95  # Of the replay, the least that one transmission fills if it is the only one.
_CURVE_STARTS_DB = -30.0  # On the contact simulation's scale, which ends at 100 dB.


@dataclass(frozen=True)
class Repetition:
    """How often the device transmits, and where that figure comes from."""

    every_s: float
    count: int
    """How many such devices send, each by itself."""
    source: Literal["given", "device file", "recording"]


@dataclass(frozen=True, kw_only=True)
class AtDistance:
    """The merit and speech lost with the device at one distance.

    By the model, and to the victim, of the distance settings. None without an EIRP.
    """

    distance_m: float
    grade: float | None = None
    """The merit of 8 s of speech with one transmission in it."""
    held_grade: float | None = None
    du_db: float | None = None
    speech_lost_ms: float | None = None
    speech_lost_s_per_hour: float | None = None
    share_under_grade_4: float | None = None
    share_under_grade_3: float | None = None
    limited_by: LimitedBy | None = None
    may_be_worse: bool = False
    """The EIRP is from a clipped burst, or merit was still falling at the lowest D/U tried."""


@dataclass(frozen=True, kw_only=True)
class SpeechHarm:
    """The speech that one device costs one receiver.

    But for `at`, the figures are the worst at any level tried, as close to the device.
    """

    transmission_s: float
    """The time on the air in one transmission."""
    speech_lost_ms: float | None
    """By one transmission."""
    grade: float | None
    held_grade: float | None
    """With frames that never stop, as from a held button."""
    kind: DeviceKind | None
    repetition: Repetition | None
    hourly: HourlyHarm | None
    at: tuple[AtDistance, ...]
    warnings: tuple[str, ...]


def repetition_of(
    frames: Frames, own_period_s: float | None, recorded: bool, settings: HarmSettings
) -> Repetition | None:
    """The period as given, or else the recording's or device file's. None if unknown."""
    count, span_s = settings.count or 1, max(map(sum, frames))
    if settings.every_s is None:
        source: Literal["recording", "device file"] = "recording" if recorded else "device file"
        return Repetition(max(own_period_s, span_s), count, source) if own_period_s else None
    if settings.every_s < span_s:
        raise InputError(
            f"A transmission of {format_seconds(span_s)} cannot recur every "
            f"{format_seconds(settings.every_s)}. Give a longer --every."
        )
    return Repetition(settings.every_s, count, "given")


def speech_harm(
    merit: MeritResult,
    frames: Frames,
    repetition: Repetition | None,
    distances: MeritBudget | None,
    settings: HarmSettings,
) -> SpeechHarm:
    """Reads the merit curve at the D/U of each distance, and simulates an hour.

    `frames` are one transmission's bursts, each as its start and length in seconds.
    """
    transmission_s = sum(length_s for _, length_s in frames)
    # The replay may hold several transmissions, or only the start of a long one.
    scale = transmission_s / merit.interferer.on_time_s
    lost_ms = _along(merit.curve, "speech_lost_ms")
    lost_ms = None if lost_ms is None else scale * np.maximum.accumulate(lost_ms)
    held = merit.held.curve if merit.held else ()
    grades, held_grades = _along(merit.curve, "merit"), _along(held, "merit")

    levels_db = np.array([point.du_db for point in merit.curve], float)
    asked_db = [du_at_db(distances, at_m) for at_m in settings.at_m] if distances else []
    hours: Sequence[HourlyHarm | None] = [None] * (len(asked_db) + 1)
    # Transmissions that crowd one sample share their harm, so each would seem milder than it is.
    crowded = bool(merit.settings.timing and (merit.events_in_8s or 1) > 1) or scale < _WHOLE
    if repetition and lost_ms is not None and not crowded:
        hours = _hourly(merit, frames, repetition, lost_ms, scale, [levels_db[-1], *asked_db])

    def read(values: np.ndarray | None, du_db: float, digits: int) -> float | None:
        if values is None:
            return None
        return round(float(np.interp(du_db, levels_db[::-1], values[::-1])), digits)

    at = [AtDistance(distance_m=at_m) for at_m in settings.at_m]
    for number, du_db in enumerate(asked_db):
        beyond = bool(du_db < levels_db[-1] and merit.floor is None)
        at[number] = AtDistance(
            distance_m=settings.at_m[number],
            grade=read(grades, du_db, 2),
            held_grade=read(held_grades, du_db, 2),
            du_db=round(du_db, 1),
            speech_lost_ms=read(lost_ms, du_db, 1),
            **(vars(hour) if (hour := hours[number + 1]) else {}),
            limited_by=merit.nearest(du_db).limited_by,
            may_be_worse=beyond or bool(distances and distances.eirp_clipped),
        )
    warnings = [NO_EIRP] * bool(at and not distances)
    warnings += [NO_PERIOD] * bool(settings.count and not repetition)
    warnings += [NOT_ALONE] * bool(repetition and crowded)
    return SpeechHarm(
        transmission_s=round(transmission_s, 6),
        speech_lost_ms=read(lost_ms, levels_db[-1], 1),
        grade=read(grades, levels_db[-1], 2),
        held_grade=read(held_grades, levels_db[-1], 2),
        kind=settings.kind or _kind_by_frames(frames),
        repetition=repetition,
        hourly=hours[0],
        at=tuple(at),
        warnings=tuple(warnings),
    )


def _along(curve: Sequence[MeritPoint | RepetitionPoint], key: str) -> np.ndarray | None:
    values = [getattr(point, key) for point in curve]
    return np.array(values) if values and None not in values else None


def _hourly(
    merit: MeritResult,
    frames: Frames,
    repetition: Repetition,
    lost_ms: np.ndarray,
    scale: float,
    asked_db: Sequence[float],
) -> list[HourlyHarm]:
    traffic = Traffic(
        place="spot",
        devices=repetition.count,
        radius_m=None,
        transmissions_per_hour=3600 / repetition.every_s,
        regular=True,
        frames=frames,
    )
    du_db = np.array([point.du_db for point in merit.curve], float)
    zero_db, harm = du_db[0] + _CURVE_STARTS_DB, _along(merit.curve, "harm")
    harm = np.zeros(len(du_db)) if harm is None else scale * harm
    curve = HarmCurve(zero_db - du_db, lost_ms / 1e3, harm, traffic.on_s)
    levels_db = [zero_db - max(one_db, du_db[-1]) for one_db in asked_db]
    seed = merit.settings.seed
    return hourly_harm(traffic, curve, levels_db, merit.clean.merit, merit.harm_exponent, seed)


def _kind_by_frames(frames: Frames) -> DeviceKind | None:
    """A sensor sends short frames with long pauses, and a fob is on for most of a press."""
    on_s, span_s = sum(length_s for _, length_s in frames), max(map(sum, frames))
    sparse = 2 * on_s < span_s
    if max(length_s for _, length_s in frames) <= _SENSOR_FRAME_S and (sparse or len(frames) == 1):
        return "sensor"
    return "fob" if not sparse and _FOB_PRESS_S[0] <= on_s <= _FOB_PRESS_S[1] else None
