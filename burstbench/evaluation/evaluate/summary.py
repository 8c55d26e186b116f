"""One row for each device, measuring point and receiver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from burstbench.evaluation.evaluate.distances import OPEN_GROUND
from burstbench.evaluation.evaluate.one import Evaluated, Harm, Skipped
from burstbench.text import short_names


@dataclass(frozen=True, kw_only=True)
class Row:
    input: str
    device: str
    """As it was marked, or else the input's name."""
    point: str | None = None
    measured_at_m: float | None = None
    receiver: str | None = None
    modulation: str | None = None
    center_frequency_hz: float | None = None
    eirp_dbm: float | None = None
    """As measured; else as given, or as the device file states."""
    eirp_measured: bool | None = None
    power_db: float | None = None
    power_20khz_db: float | None = None
    level_unit: str | None = None
    clipped: bool | None = None
    """The levels are then too low."""
    occupied_bandwidth_hz: float | None = None
    bandwidth_bound: Literal["upper", "lower"] | None = None
    """The bandwidth is then only that: clipping widens it, and a narrow recording cuts it."""
    twin_bandwidth_hz: float | None = None
    """Modelled, where none was measured."""
    duty_cycle: float | None = None
    worst_du_db: float | None = None
    worst_offset_hz: float | None = None
    worst_du_limited_by: str | None = None
    """With this, the D/U and the distance are upper bounds."""
    grade: float | None = None
    """The lowest merit at any level tried."""
    grade_error: float | None = None
    distance_m: float | None = None
    """For the worst D/U, over open ground, to the victim of the distance settings."""
    distance_too_short: bool = False
    """It rests on an EIRP from a clipped burst."""
    verdict: str | None = None
    warnings: int = 0
    reason: str | None = None
    """Why it could not be evaluated."""
    page: str | None = None


def summarise(items: Sequence[Evaluated], failed: Sequence[Skipped]) -> tuple[Row, ...]:
    """Each device's rows stand together, in the order in which the devices first came."""
    names = device_names(items, failed)
    rows = [
        _with_harm(_measured(item, name), harm)
        for item, name in zip(items, names, strict=False)
        for harm in item.harms
    ]
    rows += [
        Row(input=one.path, device=name, point=one.point, reason=one.reason)
        for one, name in zip(failed, names[len(items) :], strict=True)
    ]
    order = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return tuple(sorted(rows, key=lambda row: order[row.device]))


def device_names(items: Sequence[Evaluated], failed: Sequence[Skipped] = ()) -> list[str]:
    marked = [*(item.notes.get("dut") for item in items), *(one.device for one in failed)]
    files = short_names([*(item.path for item in items), *(one.path for one in failed)])
    return [name or file for name, file in zip(marked, files, strict=True)]


def warnings_of(item: Evaluated) -> list[str]:
    harms = (part for harm in item.harms for part in (harm.du, harm.merit, harm.distances))
    parts = (item.analysis, *harms, item.check)
    return list(dict.fromkeys(warning for part in parts if part for warning in part.warnings))


def _measured(item: Evaluated, name: str) -> Row:
    given_dbm = item.distances.eirp_dbm if item.distances else None
    row = Row(
        input=item.path,
        device=name,
        point=item.notes.get("point") or item.notes.get("site"),
        eirp_dbm=given_dbm,
        eirp_measured=None if given_dbm is None else False,
        verdict=item.check.verdict if item.check else None,
        warnings=len(warnings_of(item)),
        page=item.page,
    )
    if item.device:
        period_s = item.device.period_s
        on_s = sum(frame.duration_s for frame in item.device.transmission)
        return replace(
            row,
            modulation=item.device.modulation,
            twin_bandwidth_hz=item.du.interferer.occupied_bandwidth_hz,
            duty_cycle=round(on_s / period_s, 8) if period_s else None,
        )
    emitter = item.emitter
    assert item.analysis and emitter
    if emitter.eirp_dbm is not None:
        row = replace(row, eirp_dbm=emitter.eirp_dbm, eirp_measured=True)
    twin, width_hz = item.du.twin, emitter.occupied_bandwidth_hz
    modelled_hz = twin.occupied_bandwidth_hz if twin and width_hz is None else None
    if emitter.occupied_bandwidth_clipped or emitter.skirts_cut:
        row = replace(row, bandwidth_bound="lower" if emitter.skirts_cut else "upper")
    elif emitter.occupied_bandwidth_bounds_hz and not (width_hz or modelled_hz):
        row, width_hz = (
            replace(row, bandwidth_bound="lower"),
            emitter.occupied_bandwidth_bounds_hz[0],
        )
    return replace(
        row,
        measured_at_m=item.analysis.bursts[emitter.strongest_burst - 1].distance_m,
        modulation=emitter.modulation,
        center_frequency_hz=emitter.center_frequency_hz,
        power_db=emitter.power_db,
        power_20khz_db=emitter.power_20khz_db,
        level_unit=item.analysis.level_unit,
        clipped=emitter.clipped,
        occupied_bandwidth_hz=width_hz,
        twin_bandwidth_hz=modelled_hz,
        duty_cycle=emitter.duty_cycle,
    )


def _with_harm(row: Row, harm: Harm) -> Row:
    worst, apart = harm.du.worst, harm.distances and harm.distances.stations[0].worst
    grades = [point.merit for point in harm.merit.curve if point.merit is not None]
    return replace(
        row,
        receiver=harm.du.receiver.name,
        worst_du_db=harm.du.worst_du_db,
        worst_offset_hz=harm.du.worst_offset_hz,
        worst_du_limited_by=worst.limited_by if worst else None,
        grade=min(grades, default=None),
        grade_error=harm.merit.error if grades else None,
        distance_m=apart.separation_m[OPEN_GROUND] if apart else None,
        distance_too_short=bool(harm.distances and harm.distances.eirp_clipped),
    )
