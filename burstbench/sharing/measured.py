"""A study's measured EIRP and interference limit, read from other commands' JSON."""

import math
from dataclasses import dataclass
from typing import Literal

from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.errors import InputError
from burstbench.replay.interferer.assumed import assumed_among
from burstbench.sharing.saved_result import SavedResult, number
from burstbench.units import format_hz

_SHORTEST_FOR_DUTY_S = 600

Mechanism = Literal["in-band", "blocking"]


@dataclass(frozen=True)
class InterferenceLimit:
    """The most interference that a victim bears, at its receiver's input."""

    dbm: float
    """Infinite for a grade that the device never takes away, or whose range has no cautious end."""
    per_hz: float | None
    whole: bool = False
    """It is for the interferer's whole emission, wherever that lies."""
    mechanism: Mechanism = "in-band"
    total_over_20khz_db: float | None = None
    """Of the device with which it was measured."""
    range_dbm: tuple[float, float] | None = None
    """The most hopeful and the strictest, within a grade's error. An open end is infinite."""
    warnings: tuple[str, ...] = ()

    @property
    def item(self) -> str:
        """Its name in a link budget."""
        return "Blocking limit" if self.mechanism == "blocking" else "Interference limit"


@dataclass(frozen=True)
class MeasuredEmission:
    """A device's measured EIRP, in its strongest 20 kHz and in all, and its duty cycle."""

    eirp_20khz_dbm: float
    eirp_dbm: float
    duty: float | None
    warnings: list[str]
    duty_warnings: list[str]


def measured_emission(saved: SavedResult) -> MeasuredEmission:
    """The EIRP of the main emitter's strongest burst, and that emitter's duty cycle."""
    with saved.opened("analysis", "analyze") as analysis:
        bursts = analysis["bursts"] if analysis else []  # A device file has no analysis.
        emitters = analysis.get("emitters") if bursts else None  # Nor an older result emitters.
        if emitters:
            bursts = [bursts[own - 1] for own in emitters[0]["burst_numbers"]]
        bursts = [burst for burst in bursts if burst["eirp_dbm"] is not None]
        if not bursts:
            raise InputError(
                f"{saved.path} holds no EIRP. Run analyze with a calibration, --distance and "
                "--antenna-gain."
            )
        top = max(bursts, key=lambda burst: burst["power_20khz_db"])
        main = emitters[0] if emitters else analysis
        duty = main["worst_hour_duty_cycle"] or main["duty_cycle"]
        corrected = bool(analysis.get("corrections"))
        short = analysis["recorded_s"] < _SHORTEST_FOR_DUTY_S
        return MeasuredEmission(
            number(top["eirp_dbm"] + top["power_20khz_db"] - top["power_db"]),
            number(top["eirp_dbm"]),
            duty and min(abs(number(duty)), 1.0),
            ["the measured burst was clipped, so the true EIRP is higher"] * bool(top["clipped"])
            + ["the measured emitters were corrected by the user"] * corrected,
            [f"the duty rests on only {analysis['recorded_s']:g} s of recording"] * short,
        )


def measured_limit(
    saved: SavedResult, limit_for: str | None, offset_hz: float | None
) -> InterferenceLimit:
    """The interference limit in dBm: the wanted level less the required D/U or C/I."""
    if limit_for in ("grade-4", "grade-3"):
        if offset_hz is not None:
            raise InputError("A merit result is for one offset. Leave out offset_hz.")
        return _for_grade(saved, limit_for[-1])
    with saved.opened("du", 'du or block; for merit, add limit_for = "grade-4"') as du:
        key = "required_ci_db" if "required_ci_db" in du["points"][0] else "required_du_db"
        at_hz = du["worst_offset_hz"] if offset_hz is None else offset_hz
        points = [*filter(None, [du.get("on_peak")]), *du["points"]]
        usable = {point["offset_hz"]: point for point in points if point[key] is not None}
        if at_hz not in usable:
            offsets = ", ".join(map(format_hz, usable)) or "none"
            raise InputError(f"{saved.path} has no figure at that offset_hz. It has: {offsets}.")
        wanted_dbm, point = number(du["wanted_dbm"]), usable[at_hz]
        limit_dbm, warnings = round(number(wanted_dbm - point[key]), 2), _bound(point["limited_by"])
        warnings += assumed_among(du.get("warnings", ()))
        if point.get("beyond_checked_span") and point.get("twin_du_db") is None:
            warnings += ("the D/U is a twin's, beyond the span in which that was checked",)
        if key == "required_ci_db":
            level = f"the limit is for a wanted signal of {wanted_dbm:g} dBm"
            return InterferenceLimit(limit_dbm, None, whole=True, warnings=(level, *warnings))
        over_db = number(du["interferer"]["total_over_20khz_db"])
        return InterferenceLimit(
            limit_dbm, REFERENCE_BANDWIDTH_HZ, total_over_20khz_db=over_db, warnings=warnings
        )


def _for_grade(saved: SavedResult, grade: str) -> InterferenceLimit:
    with saved.opened("merit", "merit") as merit:
        du_db, note = merit["required_du_db"][grade], merit["required_du_notes"].get(grade)
        verdict = merit.get("required_du_verdict", {}).get(grade)
        if du_db is None and verdict not in ("holds", "cannot_tell"):
            raise InputError(
                f"{saved.path} gives no limit for merit {grade}: {note}. Choose another."
            )

        def level_dbm(du_db: float | None, open_end: float) -> float:
            wanted_dbm = merit["settings"]["wanted_dbm"]
            return open_end if du_db is None else round(number(wanted_dbm - du_db), 2)

        hopeful, strict = merit["required_du_range_db"][grade]
        why = "the limit rests on estimated merit, and the range comes from the merit's error"
        if du_db is None:
            why = f"grade {grade}: {note}"
            if verdict == "cannot_tell" and strict is not None:
                du_db = strict
                why += f". The limit is the cautious end of its range, a D/U of {strict:g} dB"
        return InterferenceLimit(
            level_dbm(du_db, math.inf),
            REFERENCE_BANDWIDTH_HZ,
            total_over_20khz_db=number(merit["interferer"]["total_over_20khz_db"]),
            range_dbm=(
                level_dbm(hopeful, math.inf),
                math.inf if verdict == "holds" else level_dbm(strict, -math.inf),
            ),
            warnings=(
                why,
                *_bound(merit["required_du_limited_by"][grade]),
                *assumed_among(merit.get("warnings", ())),
            ),
        )


def _bound(limited_by: str | None) -> tuple[str, ...]:
    text = f"the measured D/U is an upper bound ({limited_by}), and so is this"
    return (text,) * bool(limited_by)
