"""The tables of `check`: limits and margins, items not passed, and frequency coverage."""

import math

from burstbench.compliance.items.mask_verdicts import Coverage
from burstbench.compliance.result import CheckResult
from burstbench.compliance.verdict import CheckItem
from burstbench.report.view import MISSING, Table, table_of
from burstbench.text import short_names
from burstbench.units import format_hz, format_seconds

_LONGEST_NAME = 18


def file_names(result: CheckResult) -> dict[str, str]:
    """Each input's short name, by its path."""
    paths = list(dict.fromkeys([result.path, *(one.path for one in result.inputs)]))
    return dict(zip(paths, short_names(paths), strict=True))


def limit_tables(result: CheckResult) -> list[Table]:
    """Each item's limit, value, margin and verdict. Long file names go into a second table."""
    names = file_names(result)
    crowded = max(map(len, names.values())) > _LONGEST_NAME
    shown = {path: f"#{number}" for number, path in enumerate(names, 1)} if crowded else names
    headers = ("item", "clause", "limit", "measured", "uncertainty", "margin", "file", "verdict")
    rows = [
        (
            item.name,
            item.clause or MISSING,
            _limit(item),
            _measured(item),
            _uncertainty(item),
            ("≤ " if item.limit_is == "max" else "≥ ") * (item.at_least and item.margin is not None)
            + _value(item.margin, item, difference=True),
            shown.get(item.file or "", MISSING),
            item.verdict,
        )
        for item in result.items
    ]
    used = [(shown[path], name) for path, name in names.items() if crowded]
    return [
        Table("Limits", headers, rows, (0, 1, -2, -1)),
        Table("Files", ("", "file"), used, (0, 1)),
    ]


def harmonics_table(result: CheckResult) -> Table:
    """The worst level around each harmonic. Empty if none was measured."""
    rows = [
        (
            (number := item.name.split()[-1]),
            format_hz(round(int(number) * (result.carrier_hz or 0), -4)),
            _limit(item),
            _measured(item),
            _value(item.margin, item, difference=True),
            "untested" if item.measured is None else "only noise" * ("only noise" in item.note),
            item.verdict,
        )
        for item in result.harmonics
    ]
    measured = any(item.measured is not None for item in result.harmonics)
    headers = ("harmonic", "frequency", "limit", "measured", "margin", "note", "verdict")
    return Table("Harmonics", headers, rows * measured, (-2, -1))


def analyser_table(result: CheckResult) -> Table:
    """The model and the settings that each trace's file states."""
    names, traces = file_names(result), [one for one in result.inputs if one.analyser]
    columns = {"file": [names[one.path] for one in traces]}
    fullest_first = sorted((one.analyser for one in traces), key=len, reverse=True)
    for name in dict.fromkeys(name for stated in fullest_first for name in stated):
        columns[name] = [one.analyser.get(name, MISSING) for one in traces]
    return table_of("Analyser settings", columns, list(columns))


def not_passed_table(result: CheckResult) -> Table:
    """The failing items, and then the undecided. Those with the same doubt share a row."""
    rows = [
        (item.name, "fail", f"{_measured(item)}; must be {_limit(item)}. {item.note}".strip())
        for item in result.items
        if item.verdict == "fail"
    ]
    names: dict[str, dict[str, None]] = {}
    for item in result.items:
        if item.verdict == "inconclusive":
            names.setdefault(item.doubt or item.note, {})[item.name] = None
    rows += [("; ".join(own), "inconclusive", doubt) for doubt, own in names.items()]
    return Table("Not passed", ("item", "verdict", "why"), rows, (0, 1, 2))


def _limit(item: CheckItem) -> str:
    if item.limit is None:
        return MISSING
    return f"{'≤' if item.limit_is == 'max' else '≥'} {_value(item.limit, item)}"


def _measured(item: CheckItem) -> str:
    if item.projected is None or item.measured:
        return "≥ " * item.at_least + _value(item.measured, item)
    return f"({item.projected:g} s, projected)"


def _uncertainty(item: CheckItem) -> str:
    """Both sides where they differ much: a clipped burst can only be narrower than it reads."""
    low, high = item.between
    if item.measured is not None and low is not None and high is not None:
        up, down = abs(high - item.measured), abs(item.measured - low)
        if max(up, down) > 2 * min(up, down) and math.isclose(
            max(up, down), item.uncertainty or 0, rel_tol=0.05
        ):
            return f"+{_value(up, item, difference=True)}, -{_value(down, item, difference=True)}"
    return "±" * (item.uncertainty is not None) + _value(item.uncertainty, item, difference=True)


def detail_tables(result: CheckResult) -> list[Table]:
    """The notes on items that did not fail, and the result in each frequency segment."""
    notes = [
        (item.name, note)
        for item in result.items
        if item.verdict != "fail" and (note := item.note.replace(item.doubt, "").strip())
    ]
    return [
        Table("Where each was measured", ("item", "note"), notes, (0, 1), False),
        *(_segment_table(coverage, file_names(result)) for coverage in result.coverage),
    ]


def _segment_table(coverage: Coverage, names: dict[str, str]) -> Table:
    rows = [
        (
            format_hz(s.low_hz),
            format_hz(s.high_hz),
            s.status,
            names.get(s.file or "", MISSING),
            s.why,
        )
        for s in coverage.stretches
    ]
    headers = ("from", "to", "result", "file", "why")
    return Table(f"What was tested for {coverage.name}", headers, rows, (2, 3, 4), False)


def _value(value: float | None, item: CheckItem, difference: bool = False) -> str:
    if value is None:
        return MISSING
    if item.unit in ("Hz", "s"):
        return format_hz(value) if item.unit == "Hz" else format_seconds(value)
    if item.unit == "in a row":
        return f"{value:g}"
    return f"{value:.1f} {'dB' if difference and item.unit.startswith('dB') else item.unit}"
