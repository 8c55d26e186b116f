"""Unwanted and receiver emissions: mask verdicts, US 100 ms averaging of spurs, and coverage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from burstbench.compliance.antenna_path import UNITS
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.reading import NOISY, PARTLY_SEEN, MaskReading, WindowFlags
from burstbench.compliance.mask import STEPS_PER_WINDOW, Mask, MaskWindows, Range, join_windows
from burstbench.compliance.verdict import UNBOUNDED, CheckItem, judge_limit
from burstbench.configs.rule import MaskLimit, UnwantedEmissions
from burstbench.units import format_hz

NOT_SEEN = "No input covers it."
_NOT_COVERED = "Part of the spectrum is untested. Add a survey, or an analyser's trace."
_FAILS_IN_PART = "It was not tested in full, but what was seen of it already fails."
NAMES = {"unwanted": "unwanted emissions", "receiver": "receiver emissions"}
_PEAK_OVER_AVERAGE_DB = 20.0
_QUASI_PEAK_TO_HZ = 1e9
_HARMONIC_HALF_WIDTH = 0.0025  # Of its frequency.
_MOST_NAMED = 4
_IF_KEYED = (
    "If it is keyed as the carrier is, its peak is {:.1f} {}. Take an analyser's trace of it."
)
_NO_CREST = "Only the mean of this emission is known. Add a recording of the band, for its peak."
_IN_BURST = (
    "The limit is for the mean over 100 ms, and this is the in-burst mean. The carrier's duty is "
    "only credited to its harmonics, and needs a recording of the band."
)


@dataclass(frozen=True)
class FrequencySegment:
    """A frequency range with one outcome."""

    low_hz: float
    high_hz: float
    status: Literal["pass", "fail", "untested"]
    """It passes only if every reference bandwidth that touches it was seen whole, and passed."""
    file: str | None = None
    why: str = ""
    """Empty if it was tested in full."""


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """A mask's range, in frequency segments. They leave out only the device's own band."""

    name: str
    kind: str
    range_hz: Range
    """What must be tested for a pass."""
    stretches: tuple[FrequencySegment, ...]
    untested_hz: tuple[Range, ...]
    tested_share: float


def combine_readings(readings: Sequence[MaskReading]) -> MaskReading:
    """One reading from all inputs, window by window.

    The complete one with the lowest upper bound stands, unless another's lower bound is above that
    or above the limit.
    """
    columns = {
        name: np.concatenate([vars(reading)[name] for reading in readings])
        for name in vars(readings[0])
        if name != "windows"
    }
    every = MaskReading(windows=join_windows([reading.windows for reading in readings]), **columns)
    number = every.windows.number

    def first_by(*keys: np.ndarray) -> np.ndarray:
        order = np.lexsort((*keys, number))
        return np.asarray(order[np.unique(number[order], return_index=True)[1]])

    loudness = np.nan_to_num(every.level_db, nan=-np.inf)
    clearest = first_by(np.where(every.complete, every.upper_db, -loudness), ~every.complete)
    highest = first_by(-every.lower_db)
    lower_db, limit_db = every.lower_db[highest], every.windows.limit_db[highest]
    matters = every.complete[highest] | (every.upper_db[highest] > limit_db)
    stands = (lower_db > limit_db) | (matters & (lower_db > every.upper_db[clearest]))
    return every[np.where(stands, highest, clearest)]


def mean_or_peak_doubt(mean_db: float, peak_db: float, unit: str) -> str:
    """The note for a level that the rule's two readings do not judge alike."""
    return (
        f"The mean is {mean_db:.1f} and the peak {peak_db:.1f} {unit}, so the verdict depends on "
        "which the rule means. The text that says so has not been read: look it up."
    )


def up_to_peak(reading: MaskReading, dut: DeviceUnderTest, limit: MaskLimit) -> MaskReading:
    """In-burst means, with their upper bounds raised to the peak where the limit may be for that.

    An emission is taken to have no higher a crest than the carrier.
    """
    limit_db = reading.windows.limit_db
    if limit.averaging == "100ms":
        return _needs_crest(reading, dut, _is_quasi_peak(reading.windows))
    if limit.averaging == "burst" and not limit.or_peak:
        return reading
    upper_db, doubt = reading.upper_db + dut.crest_db, reading.doubt.copy()
    for at in np.flatnonzero(
        reading.complete & (reading.upper_db <= limit_db) & (upper_db > limit_db)
    ):
        mean_db = reading.level_db[at]
        if reading.only_noise[at]:
            doubt[at] = NOISY
        elif limit.or_peak:
            doubt[at] = mean_or_peak_doubt(mean_db, mean_db + dut.crest_db, UNITS[limit.at])
        else:
            doubt[at] = _IF_KEYED.format(mean_db + dut.crest_db, UNITS[limit.at])
    return _needs_crest(replace(reading, upper_db=upper_db, doubt=doubt), dut, True)


def _needs_crest(reading: MaskReading, dut: DeviceUnderTest, which: WindowFlags) -> MaskReading:
    if dut.crest_known:
        return reading
    seen = ~reading.only_noise & (reading.level_db > -np.inf)
    return reading.incomplete_where(seen & which, _NO_CREST)


def _is_quasi_peak(windows: MaskWindows) -> np.ndarray:
    return np.asarray(windows.restricted & (windows.middles_hz < _QUASI_PEAK_TO_HZ))


def averaged_over_100_ms(
    reading: MaskReading, dut: DeviceUnderTest, duty_db: float | None
) -> MaskReading:
    """In-burst means as means over 100 ms, where `duty_db` is what that takes off the carrier.

    Only a harmonic is sure to be keyed as the carrier is, so only that can pass by the duty.
    Restricted bands up to 1 GHz are judged by a quasi-peak, which lies between mean and peak.
    """
    windows, floor_db = reading.windows, dut.crest_db - _PEAK_OVER_AVERAGE_DB
    at_hz, width_hz = windows.middles_hz, windows.highs_hz - windows.lows_hz
    away_hz = np.abs(at_hz - np.round(at_hz / dut.carrier_hz) * dut.carrier_hz)
    harmonic = away_hz <= width_hz + _HARMONIC_HALF_WIDTH * at_hz
    quasi_peak = _is_quasi_peak(windows)
    surely_db = 0.0 if duty_db is None else max(duty_db, floor_db)
    perhaps_db = np.where(quasi_peak, 0, floor_db if duty_db is None else surely_db)
    credit_db = np.where(harmonic & ~quasi_peak, surely_db, 0)
    lower_db, limit_db = reading.lower_db + perhaps_db, windows.limit_db
    let_off = (reading.lower_db > limit_db) & (credit_db > perhaps_db)
    return replace(
        reading,
        lower_db=lower_db,
        level_db=reading.level_db + np.where(lower_db > limit_db, perhaps_db, credit_db),
        upper_db=reading.upper_db + np.where(quasi_peak, dut.crest_db, credit_db),
        doubt=np.where(let_off, np.array(_IN_BURST, object), reading.doubt),
    )


def counted_part(reading: MaskReading, mask: Mask) -> MaskReading:
    """Above the range that must be searched, only a fault counts."""
    failed = reading.lower_db > reading.windows.limit_db
    return reading[failed | (reading.windows.lows_hz < mask.search_hz[1])]


def worst_item(name: str, at: str, reading: MaskReading) -> CheckItem | None:
    """Of the window that decides. None if nothing fails, is in doubt or was seen whole."""
    limit_db, level_db = reading.windows.limit_db, reading.level_db
    classes = reading.lower_db > limit_db, reading.upper_db > limit_db, reading.complete
    counts = level_db != -np.inf
    chosen = next((counts & one for one in classes if (counts & one).any()), None)
    if chosen is None:
        return None
    over_db = np.where(chosen, np.nan_to_num(level_db - limit_db, nan=-1e6), -np.inf)
    worst = int(over_db.argmax())
    # A line is in ten windows in a row, and lies near the middle of the middle one.
    middles_hz = reading.windows.middles_hz
    width_hz = float(reading.windows.highs_hz[worst] - reading.windows.lows_hz[worst])
    alike = (over_db > over_db[worst] - 0.2) & (np.abs(middles_hz - middles_hz[worst]) < width_hz)
    at_hz = round(float(np.median(middles_hz[alike])), -3)
    known = not np.isnan(level_db[worst])
    where = f"{reading.where[worst]} In {format_hz(width_hz)} at {format_hz(at_hz)}"
    where += ", where only noise is seen." if reading.only_noise[worst] else "."
    item = judge_limit(
        name,
        UNITS[at],
        float(limit_db[worst]),
        float(level_db[worst]) if known else None,
        (float(reading.lower_db[worst]), float(reading.upper_db[worst])),
        reading.doubt[worst],
        where if known else "",
    )
    return replace(
        item,
        file=reading.file[worst],
        frequency_hz=at_hz if known else None,
        uncertainty=round(float(reading.uncertainty_db[worst]), 2) if known else None,
    )


def coverage_of(mask: Mask, reading: MaskReading | None, exempt_hz: Range | None) -> Coverage:
    """Divides the mask's search range into segments that pass, fail or are untested."""
    kind = "unwanted" if isinstance(mask.limit, UnwantedEmissions) else "receiver"
    low_hz, high_hz = mask.search_hz
    # Painted in this order, so that a pass is only what nothing else touches.
    layers: list[tuple[float, float, FrequencySegment | None]] = [
        (low_hz, high_hz, FrequencySegment(0, 0, "untested", None, NOT_SEEN))
    ]
    rank = {"pass": 0, "untested": 1, "fail": 2}
    runs = sorted(
        _runs(reading, mask) if reading else (), key=lambda r: (rank[r.status], not r.why)
    )
    layers += [(run.low_hz, run.high_hz, replace(run, low_hz=0, high_hz=0)) for run in runs]
    if exempt_hz:
        layers += [
            (max(exempt_hz[0], part.low_hz), min(exempt_hz[1], part.high_hz), None)
            for part in mask.segments
            if not part.restricted and part.low_hz < exempt_hz[1] and part.high_hz > exempt_hz[0]
        ]
    edges_hz = np.unique([round(hz) for layer in layers for hz in layer[:2]]).astype(float)
    painted = np.full(len(edges_hz) - 1, None, object)
    for from_hz, to_hz, paint in layers:
        painted[slice(*np.searchsorted(edges_hz, (round(from_hz), round(to_hz))))] = paint
    stretches = []
    for paint, group in groupby(range(len(painted)), painted.__getitem__):
        if paint and (cells := list(group)):
            from_hz, to_hz = float(edges_hz[cells[0]]), float(edges_hz[cells[-1] + 1])
            stretches.append(replace(paint, low_hz=from_hz, high_hz=to_hz))
    untested_hz = _merged_ranges(
        [(s.low_hz, s.high_hz) for s in stretches if s.why and s.low_hz < high_hz]
    )
    whole_hz = sum(s.high_hz - s.low_hz for s in stretches if s.low_hz < high_hz)
    share = 1 - sum(high - low for low, high in untested_hz) / max(whole_hz, 1)
    return Coverage(
        name=f"{mask.limit.name}: {NAMES[kind]}" if mask.limit.name else NAMES[kind],
        kind=kind,
        range_hz=mask.search_hz,
        stretches=tuple(stretches),
        untested_hz=tuple(untested_hz),
        tested_share=round(max(share, 0), 7),
    )


def mask_items(mask: Mask, reading: MaskReading | None, coverage: Coverage) -> Iterator[CheckItem]:
    """An item for the worst window that was tested, and one for any untested ranges."""
    at, name = mask.limit.at, NAMES[coverage.kind]
    worst = worst_item(name, at, reading) if reading else None
    if worst and worst.verdict == "pass" and all(one.why for one in coverage.stretches):
        worst = None
    if worst:
        tested = "This is the worst of what was tested." if coverage.untested_hz else ""
        yield replace(worst, note=f"{worst.note} {tested * (worst.verdict == 'pass')}".strip())
    if coverage.untested_hz or not worst:
        rest = f"{name} elsewhere" if worst else name
        if coverage.kind == "unwanted":  # As released, when one recording was all there could be.
            rest = f"{name} outside the recording"
        where = f"Untested: {ranges_text(coverage.untested_hz)}."
        doubt = "Cover that with a survey, or a spectrum analyser's trace."
        item = judge_limit(rest, UNITS[at], None, None, UNBOUNDED, doubt, where)
        yield replace(item, doubt=_NOT_COVERED)


def ranges_text(ranges_hz: Sequence[Range]) -> str:
    """The first few frequency ranges in words, and a count of the rest."""
    texts = [f"{format_hz(low)} to {format_hz(high)}" for low, high in ranges_hz[:_MOST_NAMED]]
    more = len(ranges_hz) - _MOST_NAMED
    return ", ".join(texts) + (f" and {more} more" if more > 0 else "")


def _runs(reading: MaskReading, mask: Mask) -> Iterator[FrequencySegment]:
    """Neighbouring windows with the same outcome, as one."""
    windows = reading.windows
    failed = reading.lower_db > windows.limit_db
    passed = reading.complete & (reading.upper_db <= windows.limit_db)
    status = np.where(failed, "fail", np.where(passed, "pass", "untested"))
    why = np.where(failed | passed, np.array("", object), reading.doubt)
    why[failed & ~reading.complete] = _FAILS_IN_PART
    apart = windows.lows_hz[1:] > windows.highs_hz[:-1]
    for column in (status, why, reading.file):
        apart |= column[1:] != column[:-1]
    starts = [0, *(np.flatnonzero(apart) + 1), len(windows)] if len(windows) else []
    for first, stop in pairwise(starts):
        low_hz, high_hz = float(windows.lows_hz[first]), float(windows.highs_hz[stop - 1])
        if why[first] == PARTLY_SEEN:  # Mostly the edge of an input, and to the reader no file's.
            # The windows between these and their whole neighbours were not seen whole either.
            low_hz -= (float(windows.highs_hz[first]) - low_hz) / STEPS_PER_WINDOW
            high_hz += (high_hz - float(windows.lows_hz[stop - 1])) / STEPS_PER_WINDOW
            low_hz = max(low_hz, mask.segment_of(windows.number[first]).low_hz)
            high_hz = min(high_hz, mask.segment_of(windows.number[stop - 1]).high_hz)
            yield FrequencySegment(low_hz, high_hz, "untested", None, NOT_SEEN)
        else:
            yield FrequencySegment(
                low_hz, high_hz, status[first].item(), reading.file[first], why[first]
            )


def _merged_ranges(ranges_hz: list[Range]) -> list[Range]:
    union: list[Range] = []
    for low_hz, high_hz in ranges_hz:
        touches = union and union[-1][1] == low_hz
        union.append((union.pop()[0] if touches else low_hz, high_hz))
    return union
