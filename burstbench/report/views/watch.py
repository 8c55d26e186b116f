"""How a finished `record` or `monitor` run is shown."""

import shlex
from dataclasses import replace

from burstbench.evaluation.live.watch import WatchResult
from burstbench.report.view import Findings, View, percent
from burstbench.report.views.analysis import burst_records
from burstbench.units import counted, format_seconds


def view(result: WatchResult) -> View:
    lines = [
        f"{counted(result.burst_count, 'burst')} in {format_seconds(result.duration_s)}; duty "
        f"{percent(result.duty_cycle)}; {counted(len(result.gaps), 'gap')}."
    ]
    if result.recording:
        lines.append(f"{format_seconds(result.stored_s)} of samples are in {result.recording}")
        lines.append(f"Next: burstbench evaluate {shlex.quote(result.recording)}")
    first = result.burst_count - len(result.bursts) + 1
    own = View(
        title="Live capture",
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
        findings=[*own.findings, *heard.findings],
        warnings=[*own.warnings, *heard.warnings],
        settings={**own.settings, **heard.settings},
    )
