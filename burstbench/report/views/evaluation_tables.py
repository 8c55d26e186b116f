"""The summary tables of `evaluate`: the harm and the signal of each device and point."""

from collections.abc import Sequence

from burstbench.configs.study import Model
from burstbench.evaluation.evaluate.distances import LINE_OF_SIGHT
from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.per_input import Harm
from burstbench.evaluation.evaluate.speech_harm import AtDistance
from burstbench.evaluation.evaluate.summary import EIRP_AGREES_DB, SummaryRow, device_names
from burstbench.report.view import MISSING, Table, fixed, percent, table_of
from burstbench.report.views import distance as distance_view
from burstbench.report.views.analysis_bursts import keying_name
from burstbench.text import short_names
from burstbench.units import format_metres, format_seconds

_TEXT = ("device", "point", "receiver", "keying", "sends", "verdict", "notes")


def summary_table(result: Evaluation) -> Table:
    """The harm of each, the worst device first."""
    listed = _ranked(result)
    rows = [row for row, _ in listed]
    several = len(result.recordings[0].harms) > 1
    at_m = next(([at.distance_m for at in row.at] for row in rows if row.at), [])
    columns = {
        **_names(rows),
        "NF, dB": [fixed(row.noise_figure_db) * several for row in rows],
        "on air, ms": [_at_least(row, fixed(row.transmission_s, 0, 1e-3)) for row in rows],
        "lost, ms": [_at_least(row, fixed(row.speech_lost_ms, 0)) for row in rows],
        "lost, s/h": [_at_least(row, fixed(row.speech_lost_s_per_hour)) for row in rows],
        "merit": [fixed(row.grade) for row in rows],
        **{
            f"at {format_metres(distance_m)}": [
                merit_at_text(row.at[at], row.at[at].grade) if row.at else MISSING for row in rows
            ]
            for at, distance_m in enumerate(at_m)
        },
        "for merit 3": [_for_merit_3(harm) for _, harm in listed],
        "in sight": [_for_merit_3(harm, LINE_OF_SIGHT) for _, harm in listed],
        "button held": [(harm and held_text(harm)) or MISSING for _, harm in listed],
        "D/U, dB": ["≤ " * bool(row.worst_du_limited_by) + fixed(row.worst_du_db) for row in rows],
        "heard within": [_heard_within(harm) for _, harm in listed],
        "heard in sight": [_heard_within(harm, LINE_OF_SIGHT) for _, harm in listed],
        "verdict": [row.verdict or MISSING for row in rows],
        "notes": ["; ".join(_notes(row, harm)) for row, harm in listed],
    }
    # There is room for one line-of-sight column: that for merit 3, unless it adds nothing.
    same_for_merit = columns["in sight"] == columns["for merit 3"]
    if not same_for_merit or columns["heard in sight"] == columns["heard within"]:
        del columns["heard in sight"]
    if same_for_merit:
        del columns["in sight"]
    if len(result.recordings) == 1 and not result.skipped:
        del columns["device"]  # The page names it, and the rows are its receivers.
    return table_of("Harm", columns, _TEXT, links=[row.page for row in rows])


def signals_table(result: Evaluation) -> Table:
    """What each device sends. A duty needs the repetition: a short file's is its length's."""
    first = result.recordings[0].du.receiver.name
    rows = [row for row, _ in _ranked(result) if row.receiver == first]
    columns = {
        **_names(rows),
        "keying": [keying_name(row.modulation or "") for row in rows],
        "centre, MHz": [fixed(row.center_frequency_hz, 3, 1e6) for row in rows],
        "EIRP or level": [_level(row) for row in rows],
        "99% BW, kHz": [_bandwidth(row) for row in rows],
        "sends": [_repetition(row) for row in rows],
        "duty": [percent(row.device_duty_cycle) for row in rows],
    }
    return table_of("Signals", columns, _TEXT)


def merit_at_text(at: AtDistance, merit: float | None) -> str:
    """The merit at a distance, with ≤, ≥ or ~ if it is only a bound or unsure.

    A recording's own noise or clipping adds harm, so the truth is then no worse.
    """
    if merit is None:
        return MISSING
    if at.may_be_worse and at.limited_by:
        return f"~{fixed(merit)}"
    return "≤ " * at.may_be_worse + "≥ " * bool(at.limited_by) + fixed(merit)


def held_text(harm: Harm) -> str:
    """The distance for merit 3 with the button held. A sensor has no button."""
    if harm.speech.kind == "sensor" or not (harm.distances and harm.merit.held):
        return ""
    if harm.merit.poor_link or harm.merit.no_merit:
        return ""
    return distance_view.for_merit_3(harm.distances, harm.merit, held=True)


def _ranked(result: Evaluation) -> list[tuple[SummaryRow, Harm | None]]:
    """A row that could not be evaluated has no Harm, and comes last."""
    harms: dict[str, list[Harm]] = {}
    names = device_names(result.recordings, result.skipped)
    for name, item in zip(names, result.recordings, strict=False):
        harms.setdefault(name, []).extend(item.harms)
    listed = [(row, None if row.reason else harms[row.device].pop(0)) for row in result.summary]
    place = {name: at for at, name in enumerate(result.ranking.devices)}
    return sorted(listed, key=lambda pair: (not pair[1], place.get(pair[0].device, len(place))))


def _names(rows: Sequence[SummaryRow]) -> dict[str, list[str]]:
    files = short_names([row.input for row in rows])
    keys = [(row.device, row.point, row.receiver) for row in rows]
    several = len({row.receiver for row in rows} - {None}) > 1
    return {
        "device": [
            row.device + f" ({file})" * (keys.count(key) > 1 and file != row.device)
            for row, file, key in zip(rows, files, keys, strict=True)
        ],
        "point": [row.point or "" for row in rows],
        "measured at": [format_metres(m) if (m := row.measured_at_m) else MISSING for row in rows],
        "receiver": [(row.receiver or "") * several for row in rows],
    }


def _at_least(row: SummaryRow, text: str) -> str:
    """A lower bound of zero says nothing, so there the row's note "cut off" stands alone."""
    return "≥ " * (row.cut_off and text != MISSING and float(text) > 0) + text


def _for_merit_3(harm: Harm | None, model: Model | None = None) -> str:
    if not (harm and harm.distances) or harm.merit.poor_link:
        return MISSING
    return distance_view.for_merit_3(harm.distances, harm.merit, model=model)


def _heard_within(harm: Harm | None, model: Model | None = None) -> str:
    if not (harm and harm.distances):
        return MISSING
    return distance_view.heard_within(harm.distances, model)


def _notes(row: SummaryRow, harm: Harm | None) -> list[str]:
    if not harm:
        return ["not evaluated"]
    spread_db = row.eirp_spread_db or 0.0
    notes = {
        "clipped": row.clipped,
        "cut off": row.cut_off,
        "best case": row.speech_lost_best_case,
        f"EIRP differs by {spread_db:.1f} dB": spread_db > EIRP_AGREES_DB,
        f"poor link: merit {fixed(row.clean_grade)} with no interferer": harm.merit.poor_link,
        row.verdict_reason or "": row.verdict_reason,
    }
    return [note for note, applies in notes.items() if applies]


def _repetition(row: SummaryRow) -> str:
    if not row.every_s:
        return MISSING
    return f"every {format_seconds(row.every_s)}" + f", {row.count} of them" * (row.count != 1)


def _level(row: SummaryRow) -> str:
    least = "≥ " * bool(row.clipped)
    if row.eirp_dbm is None:
        return MISSING if row.power_db is None else f"{least}{row.power_db:.1f} {row.level_unit}"
    eirp = f"{row.eirp_dbm:.1f} dBm EIRP"
    if not row.eirp_measured:
        return f"{eirp}, given"
    used_dbm = row.given_eirp_dbm
    return least + eirp + ("" if used_dbm is None else f" (distances for {used_dbm:.1f}, given)")


def _bandwidth(row: SummaryRow) -> str:
    if row.twin_bandwidth_hz:
        return f"~{fixed(row.twin_bandwidth_hz, 0, 1e3)}"
    mark = {"upper": "≤ ", "lower": "≥ ", None: ""}[row.bandwidth_bound]
    return mark + fixed(row.occupied_bandwidth_hz, 1, 1e3)
