"""`evaluate`'s summary table: one row for each device, measuring point and receiver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from burstbench.evaluation.evaluate.device_table import DeviceKind
from burstbench.evaluation.evaluate.distances import LINE_OF_SIGHT, OPEN_GROUND, Distance
from burstbench.evaluation.evaluate.per_input import Evaluated, Harm, SkippedInput
from burstbench.evaluation.evaluate.speech_harm import AtDistance
from burstbench.replay.modes.digital import BEST_CASE_WARNING
from burstbench.text import short_names
from burstbench.units import significant

EIRP_AGREES_DB = 3.0
"""A device's EIRP that differs more between points says that a point's setup is wrong."""


@dataclass(frozen=True, kw_only=True)
class SummaryRow:
    """One row of the summary. The fields are its JSON keys and CSV columns."""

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
    """Within the recording, or by a device file's period."""
    worst_du_db: float | None = None
    worst_offset_hz: float | None = None
    worst_du_limited_by: str | None = None
    """With this, the D/U and the distance are upper bounds."""
    grade: float | None = None
    """The lowest merit at any level tried."""
    grade_error: float | None = None
    distance_m: float | None = None
    """For the worst D/U, by `distance_model`, to the victim of the distance settings."""
    distance_too_short: bool = False
    """It rests on an EIRP from a clipped burst."""
    verdict: str | None = None
    warnings: int = 0
    reason: str | None = None
    """Why it could not be evaluated."""
    page: str | None = None
    transmission_s: float | None = None
    """The time on the air in one transmission."""
    transmission_range_s: tuple[float, float] | None = None
    cut_off: bool = False
    """No whole transmission was recorded, so the harm may be greater."""
    speech_lost_ms: float | None = None
    """By one transmission. Like `grade` and the hourly figures, it is the worst at any level."""
    held_grade: float | None = None
    clean_grade: float | None = None
    """With no interferer."""
    grade_3_distance_m: float | None = None
    """From here on merit 3 holds. None if it holds everywhere, nowhere, or cannot be told."""
    held_grade_3_distance_m: float | None = None
    every_s: float | None = None
    count: int | None = None
    device_duty_cycle: float | None = None
    """Of one device, by its repetition."""
    speech_lost_s_per_hour: float | None = None
    """None, like the shares of 8 s stretches, if the repetition is not known."""
    share_under_grade_4: float | None = None
    share_under_grade_3: float | None = None
    at: tuple[AtDistance, ...] = ()
    kind: DeviceKind | None = None
    eirp_spread_db: float | None = None
    """Between the highest and the lowest that was measured for this device, at any point."""
    given_eirp_dbm: float | None = None
    """What the distances rest on, where that is not the measured `eirp_dbm`."""
    verdict_reason: str | None = None
    noise_figure_db: float | None = None
    """The receiver's."""
    speech_lost_best_case: bool = False
    """True for a digital mode, whose real decoders lose up to about twice as much."""
    distance_model: str | None = None
    """Behind the distances and `at`: extended Hata over open ground, unless another was named."""
    line_of_sight_distance_m: float | None = None
    """`distance_m` by the plane-earth model. The next two are its distances for merit 3."""
    line_of_sight_grade_3_distance_m: float | None = None
    line_of_sight_held_grade_3_distance_m: float | None = None


def summarise(items: Sequence[Evaluated], failed: Sequence[SkippedInput]) -> tuple[SummaryRow, ...]:
    """The summary's rows.

    Each device's rows stand together, in the order in which the devices first came.
    """
    names = device_names(items, failed)
    rows = [
        _with_harm(_measured(item, name), harm)
        for item, name in zip(items, names, strict=False)
        for harm in item.harms
    ]
    rows = _with_eirp_spreads(rows)
    rows += [
        SummaryRow(input=one.path, device=name, point=one.point, reason=one.reason)
        for one, name in zip(failed, names[len(items) :], strict=True)
    ]
    order = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return tuple(sorted(rows, key=lambda row: order[row.device]))


def device_names(items: Sequence[Evaluated], failed: Sequence[SkippedInput] = ()) -> list[str]:
    """Each input's marked device name, or else its shortened file name."""
    marked = [*(item.notes.get("dut") for item in items), *(one.device for one in failed)]
    files = short_names([*(item.path for item in items), *(one.path for one in failed)])
    return [name or file for name, file in zip(marked, files, strict=True)]


def warnings_of(item: Evaluated) -> list[str]:
    """All the warnings of one input's results, each once."""
    harms = (
        part for harm in item.harms for part in (harm.du, harm.merit, harm.distances, harm.speech)
    )
    parts = (item.analysis, *harms, item.check)
    return list(dict.fromkeys(warning for part in parts if part for warning in part.warnings))


def _measured(item: Evaluated, name: str) -> SummaryRow:
    given_dbm = item.distances.eirp_dbm if item.distances else None
    row = SummaryRow(
        input=item.path,
        device=name,
        point=item.notes.get("point") or item.notes.get("site"),
        eirp_dbm=given_dbm,
        eirp_measured=None if given_dbm is None else False,
        verdict=item.check.verdict if item.check else None,
        verdict_reason=item.check.reason if item.check else None,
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
        row = replace(
            row, given_eirp_dbm=item.distances.settings.eirp_dbm if item.distances else None
        )
    twin, width_hz = item.du.twin, emitter.occupied_bandwidth_hz
    vouched = twin and width_hz is None and not twin.bandwidth_beyond_span
    modelled_hz = twin.occupied_bandwidth_hz if twin and vouched else None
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


def _with_harm(row: SummaryRow, harm: Harm) -> SummaryRow:
    worst, apart = harm.du.worst, harm.distances and harm.distances.stations[0].worst
    speech, own = harm.speech, harm.distances.stations[0] if harm.distances else None
    model = harm.distances.settings.model if harm.distances else OPEN_GROUND
    grades, held_grades = (own.grades, own.held_grades) if own else ((), ())
    if often := speech.repetition:
        duty = significant(speech.transmission_s / often.every_s)
        row = replace(row, every_s=often.every_s, count=often.count, device_duty_cycle=duty)
    return replace(
        row,
        receiver=harm.du.receiver.name,
        noise_figure_db=harm.du.noise_figure_db,
        worst_du_db=harm.du.worst_du_db,
        worst_offset_hz=harm.du.worst_offset_hz,
        worst_du_limited_by=worst.limited_by if worst else None,
        grade=speech.grade,
        grade_error=None if speech.grade is None else harm.merit.error,
        distance_m=apart.separation_m[model] if apart else None,
        distance_too_short=bool(harm.distances and harm.distances.eirp_clipped),
        transmission_s=speech.transmission_s,
        transmission_range_s=harm.merit.interferer.transmission_range_s,
        cut_off=harm.merit.interferer.cut_off,
        speech_lost_ms=speech.speech_lost_ms,
        speech_lost_best_case=BEST_CASE_WARNING in harm.merit.warnings,
        held_grade=speech.held_grade,
        clean_grade=harm.merit.clean.merit,
        grade_3_distance_m=_for_grade_3(grades, model),
        held_grade_3_distance_m=_for_grade_3(held_grades, model),
        distance_model=model if own else None,
        line_of_sight_distance_m=apart.separation_m[LINE_OF_SIGHT] if apart else None,
        line_of_sight_grade_3_distance_m=_for_grade_3(grades, LINE_OF_SIGHT),
        line_of_sight_held_grade_3_distance_m=_for_grade_3(held_grades, LINE_OF_SIGHT),
        at=speech.at,
        kind=speech.kind,
        **(vars(speech.hourly) if speech.hourly else {}),
    )


def _for_grade_3(distances: Sequence[Distance], model: str) -> float | None:
    return next((one.separation_m[model] for one in distances if one.grade == "3"), None)


def _with_eirp_spreads(rows: Sequence[SummaryRow]) -> list[SummaryRow]:
    measured: dict[tuple[str, str | None], list[float]] = {}
    for row in rows:
        if row.eirp_measured and row.eirp_dbm is not None:
            measured.setdefault((row.device, row.receiver), []).append(row.eirp_dbm)
    spreads_db = {key: round(max(own) - min(own), 2) for key, own in measured.items() if own[1:]}
    return [replace(row, eirp_spread_db=spreads_db.get((row.device, row.receiver))) for row in rows]
