"""The frequency offsets of a D/U sweep, in band and for the out-of-band case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.configs.procedure import Procedure
from burstbench.configs.receiver import AnyReceiver
from burstbench.replay.interferer.interferer import Align, Interferer
from burstbench.units import format_hz

NO_BANDWIDTH = (
    "The out-of-band case was left out: it needs the 99% bandwidth, which this recording cannot "
    "give."
)
_OUT_OF_BAND_CHANNELS = 3


@dataclass(frozen=True)
class SweepOffset:
    """One point of a sweep: the interferer's offset, and where that puts the victim."""

    offset_hz: float
    victim_hz: float
    """As an offset from the recording's centre."""
    channel_hz: float | None = None


def sweep_offsets(
    interferer: Interferer,
    procedure: Procedure,
    receiver: AnyReceiver,
    align: Align,
    offsets_hz: Sequence[float] | None,
    band_hz: tuple[float, float] | None,
) -> tuple[list[SweepOffset], list[str]]:
    """The sweep's points, and warnings. Given offsets replace the out-of-band case too."""
    anchor_hz = interferer.anchor_hz(align)
    low_hz, high_hz = interferer.signal.occupied_band_hz()
    if offsets_hz is None:
        band_hz = band_hz or procedure.band_hz
        span_hz = procedure.span_hz
        steps = set(_multiples(procedure.step_hz, -span_hz, span_hz))
        if procedure.fine_step_hz:
            inside_hz = max(anchor_hz - high_hz, -span_hz), min(anchor_hz - low_hz, span_hz)
            steps.update(_multiples(procedure.fine_step_hz, *inside_hz))
        if receiver.bandwidth_6db_hz < (procedure.fine_step_hz or procedure.step_hz):
            # So narrow a filter could fall between the steps, and miss the strongest line.
            _, line_hz = interferer.signal.strongest(receiver.bandwidth_6db_hz)
            at_hz = round(anchor_hz - line_hz, -1) + 0.0
            if all(abs(at_hz - step) > receiver.bandwidth_6db_hz / 20 for step in steps):
                steps.add(at_hz)
        offsets_hz = sorted(steps)
    places = [SweepOffset(offset_hz, anchor_hz - offset_hz) for offset_hz in offsets_hz]
    if not band_hz:
        return places, []
    if not interferer.bandwidth_known:
        return places, [NO_BANDWIDTH]

    warnings = []
    if high_hz - low_hz > band_hz[1] - band_hz[0]:
        warnings.append(
            f"The interferer is {format_hz(high_hz - low_hz)} wide, and does not fit in the band."
        )
    spacing_hz = receiver.channel_spacing_hz
    reach_hz = (_OUT_OF_BAND_CHANNELS + 1) * spacing_hz
    below = _multiples(spacing_hz, band_hz[0] - reach_hz, band_hz[0] - 1)[-_OUT_OF_BAND_CHANNELS:]
    above = _multiples(spacing_hz, band_hz[1] + 1, band_hz[1] + reach_hz)[:_OUT_OF_BAND_CHANNELS]
    for channels_hz, band_edge_hz, own_edge_hz in (
        (below, band_hz[0], low_hz),
        (above, band_hz[1], high_hz),
    ):
        for channel_hz in channels_hz:
            victim_hz = own_edge_hz + channel_hz - band_edge_hz
            places.append(SweepOffset(round(anchor_hz - victim_hz, 0), victim_hz, channel_hz))
    return places, warnings


def _multiples(step_hz: float, low_hz: float, high_hz: float) -> list[float]:
    return [
        n * step_hz for n in range(math.ceil(low_hz / step_hz), math.floor(high_hz / step_hz) + 1)
    ]
