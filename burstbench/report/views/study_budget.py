"""A study's link budgets: like ones side by side, a column for each case."""

from collections.abc import Sequence

from burstbench.report.render.json_csv import record
from burstbench.report.view import MISSING, Record, Section, Table, fixed
from burstbench.sharing.budget import BudgetLine, LinkBudget
from burstbench.sharing.study import CaseResult
from burstbench.units import format_hz, format_metres

_TITLE = "Link budgets"
_COLUMNS, _MOST_BUDGETS = 3, 400
_SIGNS = {"start": "", "add": "+", "subtract": "-", "total": "=", "margin": ""}
_KINDS = {"monte-carlo": "Monte Carlo"}
_READING = (
    'Each line is added (+) or subtracted (-), and "=" is the sum so far. A positive margin is '
    'under the limit. The bandwidth is that in which the power is counted: "whole" is the whole '
    "emission."
)

_Named = tuple[str, LinkBudget]


def section(cases: Sequence[CaseResult]) -> Section:
    named = [
        (case.kind, case.name + f": {one.interferer}" * (len(case.link_budgets) > 1), one)
        for case in cases
        for one in case.link_budgets
    ]
    alike: dict[tuple[object, ...], list[_Named]] = {}
    for kind, name, one in named[:_MOST_BUDGETS]:
        alike.setdefault((kind, *map(_labels, one.lines)), []).append((name, one))
    groups = [
        (str(kind), budgets[at : at + _COLUMNS])
        for (kind, *_), budgets in alike.items()
        for at in range(0, len(budgets), _COLUMNS)
    ]
    remarks = [_READING, *dict.fromkeys(one.basis for _, _, one in named)]
    if len(named) > _MOST_BUDGETS:
        remarks.append(f"These are the first {_MOST_BUDGETS}. link-budgets.csv has them all.")
    tables = [_table(number, *group) for number, group in enumerate(groups, 1)]
    how = Table("What the link budgets assume", ("remark",), [(text,) for text in remarks])
    return Section(_TITLE, tables=[how, *tables])


def records(cases: Sequence[CaseResult], study: str) -> list[Record]:
    """The rows of link-budgets.csv, one for each line. `case` counts the results from 1."""
    return [
        {
            "input": study,
            "case": number,
            "name": case.name,
            "kind": case.kind,
            "interferer": one.interferer,
            "distance_m": one.distance_m,
            **record(line),
            "basis": one.basis if line.operation == "start" else None,
        }
        for number, case in enumerate(cases, 1)
        for one in case.link_budgets
        for line in one.lines
    ]


def _labels(line: BudgetLine) -> tuple[str, str, str]:
    bandwidth = format_hz(line.bandwidth_hz) if line.bandwidth_hz else "whole"
    return f"{_SIGNS[line.operation]} {line.item}".strip(), line.unit, bandwidth


def _table(number: int, kind: str, budgets: Sequence[_Named]) -> Table:
    apart = [
        MISSING if one.distance_m is None else format_metres(one.distance_m) for _, one in budgets
    ]
    rows = [("Taken at", "", "", *apart)]
    rows += [
        (*_labels(lines[0]), *(fixed(line.value, 2) for line in lines))
        for lines in zip(*(one.lines for _, one in budgets), strict=True)
    ]
    headers = ("line", "unit", "bandwidth", *(name for name, _ in budgets))
    return Table(f"Link budget {number}, {_KINDS.get(kind, kind)}", headers, rows, (0, 1, 2))
