"""The first screen for one device: what it is, how much harm it does, and from how far."""

from collections.abc import Sequence

from burstbench.configs.device import Device
from burstbench.evaluation.evaluate.one import Evaluated
from burstbench.evaluation.evaluate.summary import Row
from burstbench.report.view import Answer, KeyFigure
from burstbench.report.views import analysis_device, evaluation_summary
from burstbench.report.views import check as check_view
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views import merit as merit_view
from burstbench.units import counted, format_seconds


def answer(item: Evaluated, rows: Sequence[Row]) -> Answer:
    """`rows` has one for each receiver."""
    emitter, apart = item.emitter, item.distances
    if item.analysis and emitter:
        what = analysis_device.device_sentence(emitter)
        figures = analysis_device.device_figures(item.analysis, emitter)[:1]
    else:
        assert item.device
        what = _described(item.device)
        figures = [KeyFigure(item.device.modulation.upper(), "a modelled device")]
    figures += [du_view.key_figure(item.du), evaluation_summary.grade_figure(rows[0])]
    figures.append(distance_view.key_figure(apart))
    if item.check:
        figures.append(check_view.key_figure(item.check))
    tables = [distance_view.station_table(apart, item.merit)] if apart else []
    if item.other_receivers:
        tables = [evaluation_summary.table(rows)]
    return Answer(
        figures,
        [
            what,
            f"{du_view.headline(item.du)} {merit_view.headline(item.merit)}",
            distance_view.headline(apart),
        ],
        tables,
        [
            *evaluation_summary.basis([item]),
            *([distance_view.assumed(apart)] if apart else ()),
        ],
    )


def _described(device: Device) -> str:
    frames = device.transmission
    longest = format_seconds(max(frame.duration_s for frame in frames))
    period = f", every {format_seconds(device.period_s)}" if device.period_s else ""
    return (
        f"{device.name} is modelled, not recorded: {counted(len(frames), 'frame')} of "
        f"{device.modulation.upper()}, the longest {longest}{period}."
    )
