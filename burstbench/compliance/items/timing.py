"""Timing limits: longest transmission, shortest pause, periodic operation, and duty per hour."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from burstbench.analysis.timing import (
    HOUR_S,
    Interval,
    gained_within,
    merged,
    run_numbers,
    time_in_hours,
    total_s,
)
from burstbench.compliance.verdict import (
    UNBOUNDED,
    CheckItem,
    around,
    judge_limit,
    made_inconclusive,
    worst_of,
)
from burstbench.configs.rule import HourlyLimit, Limit, TimingLimit
from burstbench.units import format_seconds

EDGE_UNCERTAINTY_S = 5e-5
_ENDS_AFTER_S = 0.5  # For a rule that names no pause.
_MIN_STOP_S = 5e-4  # A shorter gap is keying.
_PERIOD_TOLERANCE = 0.02  # No hand presses a button this evenly, five times running.
_MAX_PERIODIC_RUN = 5
_CLOSE = "The margin is inside the uncertainty of the edges. Record a stronger signal."
_MAY_GO_ON = (
    "The one at {:.3f} s may go on beyond a gap or an end of the recording. Record {} of silence "
    "on each side."
)
_CUT = "It runs into a gap or an end of the recording. Record it whole, with silence around it."


def pause_needed_s(limit: TimingLimit, on_s: float) -> float:
    """The silence that the rule requires after a transmission of this length."""
    if on_s <= limit.no_pause_after_s:
        return 0.0
    return max(limit.min_pause_s or _ENDS_AFTER_S, limit.pause_times_on * on_s)


def exemption_terms(limit: Limit) -> tuple[TimingLimit, HourlyLimit] | tuple[()]:
    """The limit without its exemption for short transmissions, and that exemption's condition."""
    if not (isinstance(limit, TimingLimit) and limit.no_pause_hourly_s):
        return ()
    strict = replace(limit, no_pause_after_s=0.0, no_pause_hourly_s=None)
    return strict, HourlyLimit(kind="hourly", max_s=limit.no_pause_hourly_s)


def if_exempt(exempt: CheckItem, strict: CheckItem, hour: CheckItem) -> CheckItem:
    """The item with the exemption or without, as the device's time in the hour decides."""
    if hour.verdict == "pass" or exempt.verdict == strict.verdict:
        return exempt
    terms = f"A short transmission is spared its pause only within {hour.limit:g} s an hour"
    if hour.verdict == "fail":
        return replace(strict, note=f"{strict.note} {terms}, and it sends {hour.measured:g} s.")
    if exempt.verdict == "fail":
        return exempt
    shown = strict if strict.verdict != "pass" else exempt
    return made_inconclusive(shown, f"{terms}. Record an hour, with record --bursts-only.")


def transmissions(
    limit: TimingLimit, on: Sequence[Interval], slack_s: float = 0.0
) -> list[Interval]:
    """Joins on-times into transmissions as the rule counts them. `slack_s` adds to each gap."""
    found: list[Interval] = []
    for start, stop in on:
        first, last = found[-1] if found else (-math.inf, -math.inf)
        gap_s = start - last + slack_s
        in_time = limit.min_pause_s is None or start - first < limit.max_on_s
        runs_on = limit.retries and in_time and gap_s < pause_needed_s(limit, last - first)
        if found and (gap_s < _MIN_STOP_S or runs_on):
            found[-1] = (first, stop)
        else:
            found.append((start, stop))
    return found


def timing_items(
    limit: TimingLimit, on: Sequence[Interval], recorded: Sequence[Interval], edge_s: float
) -> Iterator[CheckItem]:
    """The longest transmission, and the shortest pause if the rule requires one.

    `edge_s` is the uncertainty of a measured length.
    """
    sent = transmissions(limit, on)
    runs = [recorded[max(number - 1, 0)] for number in run_numbers((s for s, _ in sent), recorded)]
    # A gap as long as the pause, to within the edges' error, may or may not have been one.
    shortest_s, longest_s = (
        max(stop - start for start, stop in transmissions(limit, on, slack_s))
        for slack_s in (edge_s, -edge_s)
    )
    start_s, stop_s = max(sent, key=lambda interval: interval[1] - interval[0])
    near_s = (
        min(limit.min_pause_s or _ENDS_AFTER_S, limit.max_on_s) if limit.retries else _MIN_STOP_S
    )
    cut = [
        start
        for (start, stop), run in zip(sent, runs, strict=True)
        if min(start - run[0], run[1] - stop) < near_s
    ]
    yield judge_limit(
        "longest transmission",
        "s",
        limit.max_on_s,
        stop_s - start_s,
        (shortest_s - edge_s, math.inf if cut else longest_s + edge_s),
        _MAY_GO_ON.format(cut[0], format_seconds(near_s)) if cut else _CLOSE,
        f"From {start_s:.3f} s.",
    )
    if limit.min_pause_s:
        yield _shortest_pause(limit, sent, runs, recorded[-1][1], edge_s)


def _shortest_pause(
    limit: TimingLimit,
    sent: Sequence[Interval],
    runs: Sequence[Interval],
    end_s: float,
    edge_s: float,
) -> CheckItem:
    items: list[CheckItem] = []
    for (start, stop), (following, _), run in zip(
        sent, [*sent[1:], (math.inf, 0)], runs, strict=True
    ):
        needed_s, where = pause_needed_s(limit, stop - start), f"After {stop:.3f} s."
        silent_s = max(min(following, run[1]) - stop, 0)
        if following <= run[1]:
            between, doubt = around(silent_s, edge_s), _CLOSE
        else:
            between, doubt, where = (
                (silent_s, following - stop + 0.1),
                _CUT,
                f"{where} Until the recording stops.",
            )
        item = judge_limit("shortest pause", "s", needed_s, silent_s, between, doubt, where, "min")
        # The pause that is needed is as unsure as the transmission's length.
        least_s, most_s = (pause_needed_s(limit, stop - start + s) for s in (-edge_s, edge_s))
        unsure = between[0] < most_s if item.verdict == "pass" else between[1] >= least_s
        if unsure and item.verdict != "inconclusive":
            item = replace(made_inconclusive(item, doubt), best_margin=between[1] - least_s)
        # The last silence is cut short by the end of any recording, and only counts if it must.
        if most_s and not (items and math.isinf(following) and run[1] == end_s):
            items.append(replace(item, at_least=following > run[1]))
    none_needed = judge_limit("shortest pause", "s", 0, None, (0, 0), "", "None is needed.", "min")
    return worst_of(items or [none_needed])


def periodic_item(on: Sequence[Interval], recorded: Sequence[Interval]) -> CheckItem:
    """The longest run of transmissions whose starts are evenly spaced."""
    sent = merged((start, stop + _ENDS_AFTER_S) for start, stop in on)
    steps_s = np.diff([start for start, _ in sent]).tolist()
    longest, run, period_s = min(len(sent), 2), 2, 0.0
    for before_s, step_s in pairwise(steps_s):
        run = run + 1 if abs(step_s / before_s - 1) < _PERIOD_TOLERANCE else 2
        longest, period_s = max((longest, period_s), (run, step_s * (run > 2)))
    where = ""
    if longest > _MAX_PERIODIC_RUN:
        where = (
            f"Every {format_seconds(period_s)}. If a test rig triggered it that often, record it "
            "untriggered."
        )
    whole_hour = total_s(recorded) >= 0.99 * HOUR_S
    between = longest, longest if whole_hour else math.inf
    doubt = "A slow repetition would not show. Record an hour, with record --bursts-only."
    name = "transmissions at regular intervals"
    return judge_limit(name, "in a row", _MAX_PERIODIC_RUN, longest, between, doubt, where)


def max_in_window(times_s: np.ndarray, running: np.ndarray, window_s: float) -> tuple[float, float]:
    """The most that a running total gains in any window, and when that window starts."""
    starts_s = np.concatenate([times_s, times_s - window_s])
    gains = gained_within(times_s, running, starts_s, window_s)
    return float(gains.max()), max(float(starts_s[gains.argmax()]), 0.0)


def _worst_hour_s(intervals: Sequence[Interval]) -> float:
    edges_s = np.ravel(intervals)
    return float(time_in_hours(intervals, np.append(edges_s, edges_s - HOUR_S)).max())


def hourly_item(
    limit: HourlyLimit,
    on: Sequence[Interval],
    recorded: Sequence[Interval],
    edge_s: float,
    triggered: bool,
    where: str,
) -> CheckItem:
    """The on-time in s in the worst sliding hour. A shorter recording can fail, but not pass."""
    name = f"time in the worst hour, per {limit.per}"
    if not on:
        return judge_limit(
            name, "s", limit.max_s, None, UNBOUNDED, "The channel is unknown. Give --freq."
        )
    seen_s = _worst_hour_s(on)
    slack_s = edge_s * len(on) ** 0.5
    if recorded[-1][1] - recorded[0][0] >= HOUR_S - 1e-3:
        missing = [(a[1], b[0]) for a, b in zip(recorded, recorded[1:], strict=False)]
        between = seen_s - slack_s, _worst_hour_s(merged([*on, *missing])) + slack_s
        doubt = "It could have sent during the gaps. Record without them." if missing else _CLOSE
        return judge_limit(name, "s", limit.max_s, seen_s, between, doubt, where)
    projected_s = None if triggered else round(total_s(on) / total_s(recorded) * HOUR_S, 1)
    doubt = f"Only {format_seconds(total_s(recorded))} were recorded."
    if projected_s is not None:
        doubt += f" Projection, not a measurement: {projected_s:g} s an hour."
    doubt += " Record an hour, with record --bursts-only."
    item = judge_limit(name, "s", limit.max_s, seen_s, (seen_s - slack_s, math.inf), doubt, where)
    # What a few seconds hold is not the hour's figure, and must not stand in its place.
    unmeasured = replace(item, measured=None, margin=None)
    return replace(item if item.verdict == "fail" else unmeasured, projected=projected_s)
