"""Power limits: EIRP, ERP, port power or field strength, and adjacent-channel power."""

import math
from collections.abc import Iterator
from dataclasses import replace

from burstbench.compliance.antenna_path import UNITS
from burstbench.compliance.evidence.burst_measurements import CLIPPED, NO_FREQUENCY, Emission
from burstbench.compliance.evidence.burst_spectrum import burst_reading
from burstbench.compliance.evidence.reading import margin_doubt
from burstbench.compliance.items.mask_verdicts import mean_or_peak_doubt, worst_item
from burstbench.compliance.mask import one_window
from burstbench.compliance.settings import RecordingContext, level_limit_db
from burstbench.compliance.verdict import (
    UNBOUNDED,
    CheckItem,
    judge_limit,
    made_inconclusive,
)
from burstbench.configs.rule import AdjacentChannel, PowerLimit
from burstbench.dsp.levels import to_db
from burstbench.units import format_hz

OUTSIDE = "It lies outside the recording. Record a wider band."
_AVERAGINGS = {"burst": "in-burst mean", "100ms": "mean over 100 ms", "peak": "peak"}


def power_item(
    limit: PowerLimit,
    context: RecordingContext,
    power: float,
    frequency_hz: float | None,
    clipped: bool,
    where: str,
    crest_db: float = 0.0,
) -> CheckItem:
    """Judges `power`, linear and relative to full scale, in the limit's unit.

    A clipped burst is inconclusive. `crest_db` is how much higher the rule's other reading is.
    """
    noun = {"eirp": "EIRP", "erp": "ERP", "port": "port power", "field": "field strength"}[limit.at]
    noun += f" per {format_hz(limit.per_hz)}" if limit.per_hz else ""
    name, unit = f"{noun}, {_AVERAGINGS[limit.averaging]}", UNITS[limit.at]
    limit_db = level_limit_db(limit, limit.max_dbm, frequency_hz)
    offset_db = context.offset_db(limit.at, frequency_hz)
    if isinstance(offset_db, str) or limit_db is None:
        doubt = offset_db if isinstance(offset_db, str) else NO_FREQUENCY
        return judge_limit(name, unit, limit_db, None, UNBOUNDED, doubt)
    level_db, uncertainty_db = to_db(power) + offset_db, context.uncertainty_db
    if clipped:
        item = judge_limit(name, unit, limit_db, level_db, UNBOUNDED, CLIPPED, where)
        return replace(item, at_least=True, best_margin=limit_db - level_db + uncertainty_db)
    between = level_db - uncertainty_db, level_db + crest_db + uncertainty_db
    doubt = margin_doubt(uncertainty_db)
    if crest_db > uncertainty_db or level_db + uncertainty_db <= limit_db:
        doubt = mean_or_peak_doubt(level_db, level_db + crest_db, unit)
    item = judge_limit(name, unit, limit_db, level_db, between, doubt, where)
    if limit.or_peak and item.verdict == "pass":
        item = replace(item, note=f"{item.note} Its peak is {level_db + crest_db:.1f} {unit}.")
    # No other recording of lesser bursts can settle which reading is the rule's.
    best_margin = -math.inf if level_db + crest_db - uncertainty_db > limit_db else item.best_margin
    return replace(item, uncertainty=round(uncertainty_db, 2), best_margin=best_margin)


def power_items(
    limit: PowerLimit, emission: Emission, context: RecordingContext
) -> Iterator[CheckItem]:
    """One burst's mean or peak power, or that in its strongest `limit.per_hz` of bandwidth."""
    measured = emission.found.measured
    power = measured.levels.peak_power if limit.averaging == "peak" else measured.power
    if limit.per_hz:
        power = measured.spectrum.signal.strongest(limit.per_hz)[0]
    crest_db = to_db(measured.levels.peak_power / measured.power) if limit.or_peak else 0.0
    item = power_item(
        limit,
        context,
        power,
        emission.frequency_hz,
        emission.burst.clipped,
        emission.where,
        crest_db,
    )
    if limit.wider_than_hz and item.verdict != "pass":
        edges, width = emission.edges("99%"), format_hz(limit.wider_than_hz)
        if edges.outer[1] - edges.outer[0] <= limit.wider_than_hz:
            spared = f"It is no wider than {width}, so this limit does not apply."
            item = judge_limit(item.name, item.unit, item.limit, None, (-400, -400), "", spared)
        elif item.verdict == "fail" and edges.inner[1] - edges.inner[0] <= limit.wider_than_hz:
            item = made_inconclusive(
                item, f"This only applies above {width} of bandwidth. {edges.doubt}"
            )
    yield item


def adjacent_channel_items(
    limit: AdjacentChannel, emission: Emission, context: RecordingContext
) -> Iterator[CheckItem]:
    """One burst's power in the channel below its own, and in the one above."""
    center_hz, frequency_hz = emission.found.center_frequency_hz, emission.frequency_hz
    name, channels = "adjacent-channel power", context.rule.channels
    if center_hz is None or frequency_hz is None or channels is None:
        yield judge_limit(name, UNITS[limit.at], limit.max_dbm, None, UNBOUNDED, NO_FREQUENCY)
        return
    low_hz, high_hz = context.channel_hz(frequency_hz)
    for from_hz in (low_hz - channels.width_hz, high_hz):
        window = one_window(from_hz, from_hz + channels.width_hz, limit.max_dbm)
        reading = burst_reading(window, limit.at, None, emission, context)
        yield worst_item(name, limit.at, reading) or judge_limit(
            name, UNITS[limit.at], limit.max_dbm, None, UNBOUNDED, OUTSIDE
        )
