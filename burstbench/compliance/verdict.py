"""The decision rule: pass, fail or inconclusive, from a value, its uncertainty and its limit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

Verdict = Literal["pass", "fail", "inconclusive"]
_SEVERITY = {"pass": 0, "inconclusive": 1, "fail": 2}
_DIGITS = {"Hz": 0, "s": 6}
_AGREEING = 0.5  # Of a pass's margin: a device does not send quite the same each time.


@dataclass(frozen=True, kw_only=True)
class CheckItem:
    """One measured value against its limit: a row of the check's table."""

    name: str
    measured: float | None
    limit: float | None
    limit_is: Literal["max", "min"]
    unit: str
    margin: float | None
    """Positive inside the limit."""
    verdict: Verdict
    note: str
    """Where it was measured; and if inconclusive, why and what to do."""
    at_least: bool = False
    """The recording shows only that the true value is `measured` or more."""
    projected: float | None = None
    """For an hourly limit without a whole hour: what the recorded rate would come to."""
    uncertainty: float | None = None
    """How far the truth can lie from `measured`, in `unit`. None if one side has no bound."""
    clause: str = ""
    file: str | None = None
    """The input that decided it."""
    frequency_hz: float | None = None
    """For an emission outside the device's band."""
    between: tuple[float | None, float | None] = (None, None)
    """The least and the most that the truth can be. None is an open end."""
    best_margin: float = field(default=math.inf, repr=False, compare=False)
    """The most that the margin can truly be."""
    doubt: str = field(default="", repr=False, compare=False)
    """If inconclusive: a first sentence that says why, and then what to do."""


def judge_limit(
    name: str,
    unit: str,
    limit: float | None,
    measured: float | None,
    between: tuple[float, float],
    doubt: str,
    where: str = "",
    limit_is: Literal["max", "min"] = "max",
) -> CheckItem:
    """Passes or fails only if both bounds in `between` are on the same side of the limit.

    Otherwise it is inconclusive, and `doubt` says why and what to do.
    """
    sign = 1 if limit_is == "max" else -1
    verdict: Verdict = "inconclusive"
    best = math.inf
    reach = math.inf if measured is None else max(abs(measured - bound) for bound in between)
    if limit is not None:
        worst, best = sorted(sign * (limit - bound) for bound in between)
        verdict = "pass" if worst >= 0 else "fail" if best < 0 else "inconclusive"

    def rounded(value: float | None) -> float | None:
        return None if value is None else round(float(value), _DIGITS.get(unit, 2)) + 0.0

    low, high = (rounded(bound) if math.isfinite(bound) else None for bound in sorted(between))
    return CheckItem(
        name=name,
        measured=rounded(measured),
        limit=rounded(limit),
        limit_is=limit_is,
        unit=unit,
        margin=None if measured is None or limit is None else rounded(sign * (limit - measured)),
        verdict=verdict,
        note=f"{where} {doubt if verdict == 'inconclusive' else ''}".strip(),
        uncertainty=rounded(reach) if math.isfinite(reach) else None,
        between=(low, high),
        best_margin=best,
        doubt=doubt if verdict == "inconclusive" else "",
    )


def made_inconclusive(item: CheckItem, doubt: str) -> CheckItem:
    """The item made inconclusive, in a way that no other recording can settle."""
    note = f"{item.note} {doubt}".strip()
    return replace(item, verdict="inconclusive", note=note, best_margin=-math.inf, doubt=doubt)


UNBOUNDED = (-math.inf, math.inf)


def around(value: float, uncertainty: float) -> tuple[float, float]:
    return value - uncertainty, value + uncertainty


def worst_of(items: Iterable[CheckItem]) -> CheckItem:
    """By verdict, and then by the smallest margin."""
    return max(
        items,
        key=lambda item: (
            _SEVERITY[item.verdict],
            -math.inf if item.margin is None else -item.margin,
        ),
    )


def combine_items(items: Sequence[CheckItem]) -> CheckItem:
    """One limit's item, from what each recording gave.

    A failure stands. A pass settles what another recording could not tell, but not what that
    one showed to be nearer to the limit.
    """
    passes = [item for item in items if item.verdict == "pass"]
    if not passes:
        return worst_of(sorted(items, key=lambda item: item.projected is None))
    closest = worst_of(passes)
    least = (closest.margin or 0) - (closest.uncertainty or 0)
    # A long pause that is recorded whole says nothing against a shorter one, so long as it passes.
    bar = 0 if closest.limit_is == "min" and closest.unit == "s" else _AGREEING * least
    standing = [x for x in items if x.verdict != "pass" and x.best_margin < max(bar, 0)]
    return worst_of([closest, *standing])


def overall_verdict(items: Iterable[CheckItem]) -> Verdict:
    """Fails if any item fails, and passes only if all pass."""
    verdicts = {item.verdict for item in items}
    return "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else "inconclusive"
