"""How a finished `record` or `monitor` run is shown."""

import shlex
from dataclasses import replace

from burstbench.capture.course.marks import Mark
from burstbench.evaluation.live.watch import WatchResult
from burstbench.report.view import Answer, Findings, KeyFigure, View, percent
from burstbench.report.views.analysis import burst_records
from burstbench.units import counted, format_seconds

_MOST_MARKS_LISTED = 30


def _header(result: WatchResult) -> list[tuple[str, str]]:
    devices = [result.setup.get("dut"), *(mark.device for mark in result.marks)]
    fields = {
        "Device": ", ".join(dict.fromkeys(filter(None, devices))),
        "Site": result.setup.get("site"),
        "Date": result.started and result.started[:19].replace("T", " "),
        "Operator": result.setup.get("operator"),
    }
    return [(label, text) for label, text in fields.items() if text]


def _answer(result: WatchResult) -> Answer:
    faults = ["the radio clipped"] * bool(result.clipped_s)
    faults += [f"samples were lost in {counted(len(result.gaps), 'gap')}"] * bool(result.gaps)
    figures = [
        KeyFigure(str(result.burst_count), "bursts"),
        KeyFigure(percent(result.duty_cycle), "of the time on (duty)"),
    ]
    if eirps := [burst.eirp_dbm for burst in result.bursts if burst.eirp_dbm is not None]:
        figures.append(KeyFigure(f"{max(eirps):.1f} dBm", "highest radiated power (EIRP)"))
    return Answer(
        figures=figures,
        sentences=[
            f"The radio listened for {format_seconds(result.duration_s)}.",
            f"Take care: {' and '.join(faults)}." if faults else "Nothing clipped or was lost.",
            f"The recording holds {counted(len(result.marks), 'mark')}."
            if result.recording
            else "Nothing was recorded.",
        ],
        assumptions=["EIRP takes the path as free space."] * bool(eirps),
    )


def view(result: WatchResult) -> View:
    lines = [
        f"{counted(result.burst_count, 'burst')} in {format_seconds(result.duration_s)}; duty "
        f"{percent(result.duty_cycle)}; {counted(len(result.gaps), 'gap')}."
    ]
    lines += [
        f"Mark {mark.number} at {format_seconds(mark.start_s)}: "
        f"{Mark(0, mark.device, mark.point, mark.distance_m, mark.note).label}."
        for mark in result.marks[-_MOST_MARKS_LISTED:]
    ]
    if result.recording:
        lines.append(f"{format_seconds(result.stored_s)} of samples are in {result.recording}")
        lines.append(f"Next: burstbench evaluate {shlex.quote(result.recording)}")
    first = result.burst_count - len(result.bursts) + 1
    own = View(
        title="Live capture",
        header=_header(result),
        answer=_answer(result),
        findings=[Findings(result.device, lines)],
        warnings=result.warnings,
        settings={
            key: getattr(result, key) for key in ("sample_rate_hz", "center_frequency_hz", "setup")
        },
        csv={"bursts": burst_records(result.device, result.level_unit, result.bursts, first)},
    )
    if result.field_audio is None:
        return own
    from burstbench.report.views import field as field_view

    heard = field_view.view(result.field_audio)
    return replace(
        heard,
        header=own.header,
        findings=[*own.findings, *heard.findings],
        warnings=[*own.warnings, *heard.warnings],
        settings={**own.settings, **heard.settings},
    )
