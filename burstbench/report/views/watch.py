"""The closing report of `record` and `monitor`: bursts, duty, EIRP and marks."""

import shlex
from dataclasses import replace

from burstbench.capture.course.marks import Mark
from burstbench.live.monitor import RADIO_CLIPPED, WatchResult
from burstbench.report.view import Answer, KeyFigure, Table, View, percent, warnings_containing
from burstbench.report.views.analysis_bursts import burst_records
from burstbench.report.views.header import header_rows, noted
from burstbench.units import format_seconds


def _header(result: WatchResult) -> list[tuple[str, str]]:
    marked = [{"dut": mark.device} for mark in result.marks]
    fields = {
        "Device": noted([result.setup, *marked], "dut"),
        "Radio": result.device,
        "Site": result.setup.get("site"),
        "Date": result.started and result.started[:19].replace("T", " "),
        "Operator": result.setup.get("operator"),
    }
    return header_rows(fields)


def _answer(result: WatchResult) -> Answer:
    clipped = warnings_containing(result.warnings, RADIO_CLIPPED)
    missed = warnings_containing(result.warnings, " lost in ", "The live search")
    eirps = [burst.eirp_dbm for burst in result.bursts if burst.eirp_dbm is not None]
    figures = [
        KeyFigure(
            str(result.burst_count),
            f"burst{'s' * (result.burst_count != 1)} in {format_seconds(result.duration_s)}",
            missed if eirps else [*clipped, *missed],
        ),
        KeyFigure(percent(result.duty_cycle), "of the time on (duty)"),
    ]
    if eirps:
        figures.append(KeyFigure(f"{max(eirps):.1f} dBm", "highest radiated power (EIRP)", clipped))
    sentences = ["Nothing clipped or was lost."] * (not (clipped or missed))
    if result.recording:
        sentences.append(
            f"{format_seconds(result.stored_s)} of samples were stored. "
            f"Next: burstbench evaluate {shlex.quote(result.recording)}"
        )
    else:
        sentences.append("Nothing was recorded.")
    marks = [
        (
            str(mark.number),
            format_seconds(mark.start_s),
            Mark(0, mark.device, mark.point, mark.distance_m, mark.note).label,
        )
        for mark in result.marks
    ]
    return Answer(
        figures,
        sentences,
        [Table("Marks", ("mark", "from", "what"), marks)] if marks else [],
        ["EIRP assumes a free-space path."] * bool(eirps),
    )


def view(result: WatchResult) -> View:
    seen = _answer(result)
    first = result.burst_count - len(result.bursts) + 1
    own = View(
        title="Live capture",
        header=_header(result),
        answer=seen,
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
    audio = field_view.answer(result.field_audio)
    return replace(
        heard,
        header=own.header,
        answer=Answer(
            [*audio.figures, *seen.figures],
            [*audio.sentences, *seen.sentences],
            seen.tables,
            [*audio.assumptions, *seen.assumptions],
        ),
        warnings=[*own.warnings, *heard.warnings],
        settings={**own.settings, **heard.settings},
    )
