"""Reads a victim's required D/U and merit curve from the JSON of `evaluate` or `du`."""

import math
from typing import Any

import numpy as np

from burstbench.configs.device import Device
from burstbench.configs.mapping import MeritMapping, harm_of
from burstbench.errors import InputError
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.interferer.assumed import assumed_among
from burstbench.replay.modes.digital import BEST_CASE
from burstbench.replay.modes.table import MODES, mode_type
from burstbench.replay.speech import SAMPLE_S
from burstbench.sharing.contact.response import (
    AT_MOST,
    Grading,
    HarmCurve,
    RequiredDu,
    VictimResponse,
    interference_share_db,
    worst_du_db,
)
from burstbench.sharing.saved_result import SavedResult, number

_UNCHECKED = "modelled: from the device's twin, beyond the span in which that was checked"
_TWIN_USED = (
    "where the recording gives only a bound on the D/U, or none, the device's twin is used, on "
    "both sides of its frequency"
)

_AUDIBLE_LOSS = 0.2  # A transmission is audible if it alone costs this much of a grade.
_MIN_FOR_PERIOD, _MIN_SHOWN_S = 3, 30.0


def read_response(saved: SavedResult) -> VictimResponse:
    """The victim's response to one device. A result of `du` alone gives no merit."""
    with saved.opened(None, "evaluate") as parts:
        du, merit = parts.get("du", parts), parts.get("merit")
        reference_dbm = du["reference_dbm"] and number(du["reference_dbm"])
        share_db = float(interference_share_db(number(du["wanted_dbm"]), reference_dbm))
        checked_hz = [number(p["offset_hz"], 1e9) for p in (du.get("twin") or {}).get("points", [])]
        swept = _needs(du["points"], share_db, checked_hz)
        if not swept:
            raise InputError(f"{saved.path} has no D/U at any offset. Evaluate another recording.")
        points = [*du["points"], *filter(None, [du.get("on_peak")])]
        known = _needs(points, share_db, checked_hz)
        mode = du["receiver"].get("mode")  # The first release had only FM, and stored none.
        warnings = [BEST_CASE] if mode in MODES and mode_type(mode).voice_frame_s else []
        warnings += assumed_among(du.get("warnings", ()))
        warnings += [_TWIN_USED] * any(map(_from_twin, points))
        frames, period_s = _frames_and_period(parts, du["interferer"], warnings)
        curve, grading, wanted_dbm = HarmCurve.threshold(), None, number(du["wanted_dbm"])
        no_grade: str | None = "the result is of du alone; evaluate adds merit"
        if merit:
            grading, wanted_dbm = _grading(merit), number(merit["settings"]["wanted_dbm"])
            no_grade = None if grading else str(merit["no_merit"])
            # Merit was measured on the recording, so it is tied to the recording's own D/U.
            own = [p if p["required_du_db"] is None else p | {"twin_du_db": None} for p in points]
            zero_db = _du_where_graded(
                du, merit, _needs(own, share_db, checked_hz), saved, warnings
            )
            zero_db -= float(interference_share_db(wanted_dbm, reference_dbm))
            curve = _curve(merit, zero_db, sum(on_s for _, on_s in frames), grading) or curve
        if grading and not merit.get("checked_by_listeners", True):
            warnings.append("merit has been compared with listeners only for FM")
        if not merit or all(point.get("speech_lost_ms") is None for point in merit["curve"]):
            warnings.append("the time lost is that in which the D/U is under the required one")
        return VictimResponse(
            receiver=str(du["receiver"]["name"]),
            reference_dbm=reference_dbm,
            wanted_dbm=wanted_dbm,
            # The peak is a channel of its own only where the sweep's steps missed it.
            needs=known if worst_du_db(known) > worst_du_db(swept) + 1 else swept,
            total_over_20khz_db=number(du["interferer"]["total_over_20khz_db"]),
            curve=curve,
            grading=grading,
            no_grade=no_grade,
            frames=frames,
            period_s=period_s,
            warnings=tuple(warnings),
        )


def _needs(
    points: list[dict[str, Any]], share_db: float, checked_hz: list[float]
) -> dict[float, RequiredDu]:
    needs = {
        number(point["offset_hz"], 1e9): _need(point, share_db, checked_hz) for point in points
    }
    return {offset_hz: need for offset_hz, need in sorted(needs.items()) if need}


def _need(point: dict[str, Any], share_db: float, checked_hz: list[float]) -> RequiredDu | None:
    # Older results have no mark, but list the offsets at which the twin was checked.
    inside = checked_hz and min(checked_hz) <= number(point["offset_hz"], 1e9) <= max(checked_hz)
    unchecked = point.get("beyond_checked_span", point.get("twin_du_db") is not None and not inside)
    if _from_twin(point):
        return RequiredDu(
            number(point["twin_du_db"]) + share_db,
            _UNCHECKED if unchecked else "modelled: from the device's twin",
        )
    if point["required_du_db"] is None:
        return None
    caution = _UNCHECKED if unchecked and point.get("twin_du_db") is None else None
    if _only_a_bound(point):
        cause = LIMIT_TEXT.get(point["limited_by"], point["limited_by"])
        caution = f"{AT_MOST}: {cause}"
    return RequiredDu(number(point["required_du_db"]) + share_db, caution)


def _only_a_bound(point: dict[str, Any]) -> bool:
    # At its ultimate rejection the receiver really does suffer this much.
    return point["limited_by"] not in (None, "receiver_floor")


def _from_twin(point: dict[str, Any]) -> bool:
    """A bound on one side and the twin on the other would make a symmetric device lopsided."""
    if point.get("twin_du_db") is None:
        return False
    return point["required_du_db"] is None or _only_a_bound(point)


def _du_where_graded(
    du: Any, merit: Any, needs: dict[float, RequiredDu], saved: SavedResult, warnings: list[str]
) -> float:
    """Merit is measured on one channel. The required D/U there ties it to all the others."""
    at_hz = du["interferer"]["anchor_offset_hz"] - merit["interferer"]["anchor_offset_hz"]
    at_hz, width_hz = at_hz + merit["settings"]["offset_hz"], du["receiver"]["bandwidth_6db_hz"]
    nearest_hz = min(needs, key=lambda offset_hz: abs(offset_hz - at_hz))
    if abs(nearest_hz - at_hz) > max(width_hz / 2, 5e3):
        raise InputError(
            f"In {saved.path} the D/U sweep misses the offset at which merit was measured. "
            "Evaluate again without --offsets."
        )
    if abs(nearest_hz - at_hz) > width_hz / 4:
        warnings.append("the D/U sweep steps over the device's peak, so the harm is overstated")
    return needs[nearest_hz].du_db


def _frames_and_period(
    parts: dict[str, Any], replayed: dict[str, Any], warnings: list[str]
) -> tuple[tuple[tuple[float, float], ...], float | None]:
    """All of the replayed transmission, or the longest of several, and the device's period."""
    if parts.get("device"):
        device = Device(**parts["device"])
        return tuple(frame[:2] for frame in device.transmission), device.period_s
    if not (analysis := parts.get("analysis")):
        return (), None
    trains: dict[int, list[tuple[float, float]]] = {}
    bursts = [analysis["bursts"][own - 1] for own in replayed["bursts"]]
    # The D/U's replay leaves out weak frames, and the end of a long transmission.
    if alone := replayed.get("transmission"):
        own = (burst for burst in analysis["bursts"] if burst["transmission"] == alone)
        bursts = [burst for burst in own if not burst["truncated"] or burst in bursts]
    for burst in bursts:
        frame = number(burst["start_s"], 1e9), number(burst["duration_s"], 3600)
        trains.setdefault(burst["transmission"], []).append(frame)
    longest = sorted(max(trains.values(), key=lambda train: sum(s for _, s in train)))
    if "period_s" in replayed:
        period_s = replayed["period_s"]
    else:
        period_s = _earlier_period_s(analysis, replayed["bursts"][0], warnings)
    frames = tuple((start_s - longest[0][0], on_s) for start_s, on_s in longest)
    return frames, period_s and abs(number(period_s, 1e9))


def _earlier_period_s(analysis: dict[str, Any], burst: int, warnings: list[str]) -> float | None:
    """Earlier releases stored no period with the replay, and took any three transmissions'."""
    for emitter in analysis.get("emitters", ()):
        if burst in emitter["burst_numbers"] and emitter["transmissions"] >= _MIN_FOR_PERIOD:
            period_s = number(emitter["transmission_period_s"], 1e9)
            if emitter["transmissions"] * period_s < _MIN_SHOWN_S:
                warnings.append("the recording is too short for its period to be the device's own")
            return period_s
    return None


def _grading(merit: dict[str, Any]) -> Grading | None:
    if merit["clean"]["merit"] is None:
        return None
    mapping = MeritMapping(**merit["settings"]["mapping"])
    measured = {"wanted_dbm": merit["settings"]["wanted_dbm"], "merit": merit["clean"]["merit"]}
    levels = [*(merit.get("clean_by_level") or ()), measured]
    by_level = {number(one["wanted_dbm"]): number(one["merit"]) for one in levels}
    error = merit.get("error", mapping.cross_validated_error)
    return Grading(mapping.harm_exponent, error and number(error), tuple(sorted(by_level.items())))


def _curve(
    merit: dict[str, Any], zero_db: float, transmission_s: float, grading: Grading | None
) -> HarmCurve | None:
    """`zero_db` is the D/U that is 0 dB on a Curve's scale, and `transmission_s` time on air."""
    key = "merit" if grading else "speech_lost_ms"
    points = [point for point in merit["curve"] if point.get(key) is not None]
    if not points:
        return None
    points.sort(key=lambda point: -point["du_db"])
    levels_db = np.array([zero_db - number(point["du_db"]) for point in points])
    on_s = number(merit["interferer"]["on_time_s"], 3600)
    if on_s <= 0:
        raise ValueError(on_s)
    lost_s, harm, audible_db = on_s * (levels_db >= 0), np.zeros(len(points)), 0.0
    if points[0].get("speech_lost_ms") is not None:
        lost_s = np.array([number(point["speech_lost_ms"], 1e7) / 1e3 for point in points])
    if grading and "harm" in points[0]:
        harm = np.array([number(point["harm"], 1e12) for point in points])
    elif grading:  # The first release stored only the grade of 8 s.
        grades = np.array([number(point["merit"]) for point in (merit["clean"], *points)])
        harms = harm_of(grades, grading.exponent)
        harm = (harms[1:] - harms[0]) * on_s / (SAMPLE_S * merit["interferer"]["duty_cycle"])
    transmissions = on_s / (transmission_s or on_s)  # How many were replayed together.
    lost_s, harm = (np.maximum.accumulate(np.maximum(v, 0)) / transmissions for v in (lost_s, harm))
    if grading:
        loss = harm**grading.exponent
        audible_db = min(float(np.interp(_AUDIBLE_LOSS, loss, levels_db, right=math.inf)), 0.0)
    return HarmCurve(levels_db, lost_s, harm, on_s / transmissions, audible_db)
