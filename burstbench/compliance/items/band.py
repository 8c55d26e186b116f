"""Frequency limits: band edges, occupied bandwidth (99% or -20 dB) and frequency error."""

import math
from collections.abc import Iterator
from dataclasses import replace

from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.burst_measurements import NO_FREQUENCY, Emission
from burstbench.compliance.mask import OPEN_END_HZ
from burstbench.compliance.settings import RecordingContext, channel_hz
from burstbench.compliance.verdict import (
    UNBOUNDED,
    CheckItem,
    around,
    judge_limit,
    made_inconclusive,
)
from burstbench.configs.rule import BandLimit, BandwidthLimit, FrequencyError, HighestChannel

_WIDTHS = {"99%": "99%", "-20db": "-20 dB"}
_CLOSE = "The margin is inside the uncertainty. Record a stronger signal."


def band_edge_items(
    limit: BandLimit, emission: Emission, context: RecordingContext
) -> Iterator[CheckItem]:
    """The burst's lower and upper edge in Hz, against the band or its channel."""
    center_hz, frequency_hz = emission.found.center_frequency_hz, emission.frequency_hz
    edges = emission.edges(limit.width)
    for side, word in enumerate(("lower", "upper")):
        if side and limit.band_hz and limit.band_hz[1] >= OPEN_END_HZ:
            return
        name = f"{word} band edge ({_WIDTHS[limit.width]})"
        if center_hz is None or frequency_hz is None:
            limit_hz = limit.band_hz[side] if limit.band_hz else None
            yield judge_limit(
                name, "Hz", limit_hz, None, UNBOUNDED, NO_FREQUENCY, "", "max" if side else "min"
            )
            continue
        low_hz, high_hz = sorted((edges.inner[side], edges.outer[side]))
        slack_hz = context.ppm * 1e-6 * center_hz
        yield judge_limit(
            name,
            "Hz",
            (limit.band_hz or context.channel_hz(frequency_hz))[side],
            center_hz + edges.measured[side] if edges.measured else None,
            (center_hz + low_hz - slack_hz, center_hz + high_hz + slack_hz),
            edges.doubt or context.clock_doubt,
            emission.where,
            "max" if side else "min",
        )


def highest_channel_item(
    limit: HighestChannel, dut: DeviceUnderTest, frequency_hz: float
) -> CheckItem:
    """The centre in Hz of the highest channel that a device on this frequency takes up."""
    assert dut.rule.channels
    edge_hz = channel_hz(dut.rule, dut.bonded, frequency_hz)[1]
    center_hz = round(edge_hz - dut.rule.channels.width_hz / 2)
    limit_hz = round(limit.max_hz)
    return judge_limit("highest channel", "Hz", limit_hz, center_hz, (center_hz, center_hz), "")


def bandwidth_items(
    limit: BandwidthLimit, emission: Emission, context: RecordingContext
) -> Iterator[CheckItem]:
    """The burst's width in Hz, against a fixed limit, a share of its frequency or its channel."""
    edges, limit_hz, channels = emission.edges(limit.width), limit.max_hz, context.rule.channels
    if limit.max_percent:
        limit_hz = emission.frequency_hz and emission.frequency_hz * limit.max_percent / 100
    elif limit_hz is None and channels:
        limit_hz = context.settings.bonded * channels.width_hz
    item = judge_limit(
        f"{_WIDTHS[limit.width]} bandwidth",
        "Hz",
        limit_hz,
        edges.measured[1] - edges.measured[0] if edges.measured else None,
        (edges.inner[1] - edges.inner[0], edges.outer[1] - edges.outer[0]),
        (edges.doubt or _CLOSE) if limit_hz else NO_FREQUENCY,
        emission.where,
    )
    if item.verdict == "fail" and channels and channels.most_bonded > context.settings.bonded:
        item = replace(item, note=f"{item.note} If it bonds channels, give --bonded.")
    yield item


def frequency_error_items(
    limit: FrequencyError, emission: Emission, context: RecordingContext
) -> Iterator[CheckItem]:
    """The error in ppm of the burst's centre, from the nominal or its channel's frequency."""
    name, frequency_hz, edges = "frequency error", emission.frequency_hz, emission.edges("99%")
    if frequency_hz is None:
        yield judge_limit(name, "ppm", limit.max_ppm, None, UNBOUNDED, NO_FREQUENCY)
        return
    nominal_hz = limit.nominal_hz or sum(context.channel_hz(frequency_hz)) / 2
    error_ppm = abs(frequency_hz / nominal_hz - 1) * 1e6
    # The middle is as unsure as the edges are.
    slack_hz = (edges.inner[0] - edges.outer[0] + edges.outer[1] - edges.inner[1]) / 4
    if math.isinf(slack_hz):
        slack_hz = (emission.burst.high_offset_hz - emission.burst.low_offset_hz) / 4
    between = around(error_ppm, context.ppm + slack_hz / nominal_hz * 1e6)
    doubt = edges.doubt or context.clock_doubt
    item = judge_limit(name, "ppm", limit.max_ppm, error_ppm, between, doubt, emission.where)
    if item.verdict == "fail" and limit.waiver and context.settings.bonded == 1:
        item = made_inconclusive(item, limit.waiver)
    yield item
