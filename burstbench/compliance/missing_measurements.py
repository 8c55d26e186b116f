"""The measurements still missing for a verdict, with the commands that would make them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from burstbench.compliance.items.mask_verdicts import Coverage, ranges_text
from burstbench.compliance.mask import Range
from burstbench.compliance.verdict import CheckItem
from burstbench.configs import rule as kinds
from burstbench.configs.rule import Limit

_CALIBRATED = "--calibration calibration.toml"
_MOST_RANGES = 6
_SAME_RANGE_HZ = 3e6


@dataclass(frozen=True)
class MissingMeasurement:
    """One measurement that is still needed."""

    what: str
    commands: tuple[str, ...]
    """Run them, and give `check` their files beside those that it has."""


def missing_measurements(
    outcomes: Sequence[tuple[Limit, CheckItem]],
    coverage: Sequence[Coverage],
    carrier_hz: float | None,
    calibrated: bool,
) -> Iterator[MissingMeasurement]:
    """What would settle the inconclusive items, and cover each mask's untested ranges."""
    open_items = [(limit, item) for limit, item in outcomes if item.verdict == "inconclusive"]
    tuned = f"--freq {_as_argument(round(carrier_hz, -4))}" if carrier_hz else "--freq FREQUENCY"

    def open_of(*own: type) -> list[tuple[Limit, CheckItem]]:
        return [(limit, item) for limit, item in open_items if isinstance(limit, own)]

    def names(found: Sequence[tuple[Limit, CheckItem]]) -> str:
        return "; ".join(dict.fromkeys(item.name for _, item in found))

    if not calibrated and open_of(kinds.LevelLimit, kinds.AdjacentChannel):
        yield MissingMeasurement(
            "A calibration: feed the radio -60 dBm from a generator. For a survey, repeat it with "
            "--add across the range, at most an octave apart.",
            (f"burstbench calibrate {tuned} --level -60 --out calibration.toml",),
        )
    in_band = (
        kinds.BandLimit,
        kinds.BandwidthLimit,
        kinds.FrequencyError,
        kinds.PowerLimit,
        kinds.AdjacentChannel,
    )
    if found := open_of(*in_band):
        yield MissingMeasurement(
            f"A strong, calibrated recording of the band, for: {names(found)}.",
            (f"burstbench record band {tuned} --duration 30s {_CALIBRATED}",),
        )
    if found := open_of(kinds.TimingLimit, kinds.HourlyLimit, kinds.NotPeriodic):
        pause_s = max(getattr(limit, "min_pause_s", 0) or 0 for limit, _ in found)
        minutes = max(61, math.ceil(2.05 * pause_s / 60))
        yield MissingMeasurement(
            f"The device at its busiest for {minutes} minutes, for: {names(found)}.",
            (f"burstbench record hour {tuned} --bursts-only --duration {minutes}min",),
        )
    for limit, _ in open_of(kinds.CarrierSense):
        assert isinstance(limit, kinds.CarrierSense)
        yield MissingMeasurement(
            f"The device beside a pulsed carrier of {limit.threshold_dbm:g} dBm at its port. Give "
            f"it to check as --sense-file sense.sigmf-meta --blocker {limit.threshold_dbm:g}.",
            (f"burstbench record sense {tuned} --duration 30s",),
        )
    for one in coverage:
        if one.untested_hz:
            yield _survey(one, tuned)


def _survey(coverage: Coverage, tuned: str) -> MissingMeasurement:
    ranges = " ".join(
        f"--range {_as_argument(a)}:{_as_argument(b)}"
        for a, b in _merged_ranges(coverage.untested_hz)
    )
    command = f"burstbench survey device.survey {tuned} {ranges} {_CALIBRATED}"
    what = f"The {coverage.name} in {ranges_text(coverage.untested_hz)}."
    trace = "What the radio cannot reach needs a spectrum analyser's trace"
    if coverage.kind == "unwanted":
        return MissingMeasurement(f"{what} {trace}.", (command, f"{command} --state off"))
    return MissingMeasurement(
        f"{what} Add these passes to a survey of the device sending. {trace}, given as "
        "--receiver-trace. If the device has no receiver, give --no-receiver.",
        (f"{command} --state receiving", f"{command} --state off"),
    )


def _merged_ranges(ranges_hz: Sequence[Range]) -> list[Range]:
    """Joined across all but the widest gaps."""
    gaps_hz = [b[0] - a[1] for a, b in zip(ranges_hz, ranges_hz[1:], strict=False)]
    max_gap_hz = max([_SAME_RANGE_HZ, *sorted(gaps_hz, reverse=True)[_MOST_RANGES - 1 :]])
    few = [ranges_hz[0]]
    for gap_hz, (low_hz, high_hz) in zip(gaps_hz, ranges_hz[1:], strict=True):
        few.append((low_hz if gap_hz > max_gap_hz else few.pop()[0], high_hz))
    return few


def _as_argument(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.10g}M"
