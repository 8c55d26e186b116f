"""Power limits: EIRP, ERP, port power or field strength, and adjacent-channel power."""

from collections.abc import Iterator
from dataclasses import replace

from burstbench.compliance.antenna_path import UNITS
from burstbench.compliance.context import Context, level_limit_db
from burstbench.compliance.evidence.burst_spectrum import burst_reading
from burstbench.compliance.evidence.emission import CLIPPED, NO_FREQUENCY, Emission
from burstbench.compliance.evidence.reading import margin_doubt
from burstbench.compliance.items.mask_verdicts import worst_item
from burstbench.compliance.mask import one_window
from burstbench.compliance.verdict import UNKNOWN, Item, around, doubted, judged
from burstbench.configs.rule import AdjacentChannel, Power
from burstbench.dsp.levels import to_db
from burstbench.units import format_hz

OUTSIDE = "It lies outside the recording. Record a wider band."
_AVERAGINGS = {"burst": "in-burst mean", "100ms": "mean over 100 ms", "peak": "peak"}


def power_item(
    limit: Power,
    context: Context,
    power: float,
    frequency_hz: float | None,
    clipped: bool,
    where: str,
) -> Item:
    """Judges `power`, linear and relative to full scale, in the limit's unit.

    A clipped burst is inconclusive.
    """
    noun = {"eirp": "EIRP", "erp": "ERP", "port": "port power", "field": "field strength"}[limit.at]
    noun += f" per {format_hz(limit.per_hz)}" if limit.per_hz else ""
    name, unit = f"{noun}, {_AVERAGINGS[limit.averaging]}", UNITS[limit.at]
    limit_db = level_limit_db(limit, limit.max_dbm, frequency_hz)
    offset_db = context.offset_db(limit.at, frequency_hz)
    if isinstance(offset_db, str) or limit_db is None:
        doubt = offset_db if isinstance(offset_db, str) else NO_FREQUENCY
        return judged(name, unit, limit_db, None, UNKNOWN, doubt)
    level_db, uncertainty_db = to_db(power) + offset_db, context.uncertainty_db
    if clipped:
        item = judged(name, unit, limit_db, level_db, UNKNOWN, CLIPPED, where)
        return replace(item, at_least=True, best_margin=limit_db - level_db + uncertainty_db)
    between = around(level_db, uncertainty_db)
    return judged(name, unit, limit_db, level_db, between, margin_doubt(uncertainty_db), where)


def power_items(limit: Power, emission: Emission, context: Context) -> Iterator[Item]:
    """One burst's mean or peak power, or that in its strongest `limit.per_hz` of bandwidth."""
    measured = emission.found.measured
    power = measured.peak_power if limit.averaging == "peak" else measured.power
    if limit.per_hz:
        power = measured.spectrum.signal.strongest(limit.per_hz)[0]
    item = power_item(
        limit, context, power, emission.frequency_hz, emission.burst.clipped, emission.where
    )
    if limit.wider_than_hz and item.verdict != "pass":
        edges, width = emission.edges("99%"), format_hz(limit.wider_than_hz)
        if edges.outer[1] - edges.outer[0] <= limit.wider_than_hz:
            spared = f"It is no wider than {width}, so this limit does not apply."
            item = judged(item.name, item.unit, item.limit, None, (-400, -400), "", spared)
        elif item.verdict == "fail" and edges.inner[1] - edges.inner[0] <= limit.wider_than_hz:
            item = doubted(item, f"This only applies above {width} of bandwidth. {edges.doubt}")
    yield item


def adjacent_items(limit: AdjacentChannel, emission: Emission, context: Context) -> Iterator[Item]:
    """One burst's power in the channel below its own, and in the one above."""
    center_hz, frequency_hz = emission.found.center_frequency_hz, emission.frequency_hz
    name, channels = "adjacent-channel power", context.rule.channels
    if center_hz is None or frequency_hz is None or channels is None:
        yield judged(name, UNITS[limit.at], limit.max_dbm, None, UNKNOWN, NO_FREQUENCY)
        return
    low_hz, high_hz = context.channel_hz(frequency_hz)
    for from_hz in (low_hz - channels.width_hz, high_hz):
        window = one_window(from_hz, from_hz + channels.width_hz, limit.max_dbm)
        reading = burst_reading(window, limit.at, None, emission, context)
        yield worst_item(name, limit.at, reading) or judged(
            name, UNITS[limit.at], limit.max_dbm, None, UNKNOWN, OUTSIDE
        )
