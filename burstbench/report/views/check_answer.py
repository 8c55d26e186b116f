"""A rule check on one screen: the verdict, and the items that keep it from a pass."""

from collections import Counter
from dataclasses import replace

from burstbench.analysis.warnings import BAND_EDGE, CLIPPED
from burstbench.compliance.evidence.description import EXACT
from burstbench.compliance.evidence.recording import OTHER_BAND, SYNTHETIC
from burstbench.compliance.items.mask_verdicts import Coverage
from burstbench.compliance.result import CheckResult
from burstbench.compliance.warnings import SEVERAL_DEVICES
from burstbench.report.view import Answer, KeyFigure, having
from burstbench.report.views.check_tables import open_table
from burstbench.units import counted, format_hz

_CHANGE_THE_VERDICT = (OTHER_BAND, CLIPPED, BAND_EDGE, SEVERAL_DEVICES, EXACT, SYNTHETIC)
_WARNING_WORDS = 45


def key_figure(result: CheckResult) -> KeyFigure:
    """The verdict with its reason, for where no table gives that."""
    label = "; ".join(filter(None, [f"against {result.rule.name}", result.reason]))
    return KeyFigure(result.verdict.upper(), label)


def answer(result: CheckResult) -> Answer:
    table, verdict = open_table(result), key_figure(result)
    counts = Counter(item.verdict for item in result.items)
    tally = ", ".join(f"{counts[v]} {v}" for v in ("fail", "inconclusive", "pass") if counts[v])
    if tally:
        verdict = replace(verdict, label=f"against {result.rule.name}: {tally}")
    figures = [replace(verdict, warnings=_verdict_warnings(result)), *_least_margin(result)]
    figures += [
        KeyFigure(_share(one), f"of {range_text(one)} tested for {one.name}")
        for one in result.coverage
    ]
    sentences = [
        "This pre-compliance check does not replace an accredited lab, or the rule's text."
    ]
    if result.missing:
        more = counted(len(result.missing), "more measurement")
        sentences.insert(0, f'"Still to be measured", in the details, has commands for {more}.')
    assumed = [*result.assumptions]
    if result.mode:
        assumed.append(f"Taken as --mode {result.mode}: {result.rule.modes[result.mode]}.")
    if result.rule.not_checked:
        assumed.append(f"Not checked: {'; '.join(result.rule.not_checked)}.")
    return Answer(figures, sentences, [table] if table.rows else [], assumed)


def range_text(coverage: Coverage) -> str:
    return " to ".join(map(format_hz, coverage.range_hz))


def _verdict_warnings(result: CheckResult) -> list[str]:
    """The gravest, and as many more as leave room for the items. The rest stand below."""
    found = [one for text in _CHANGE_THE_VERDICT for one in having(result.warnings, text)[:1]]
    while len(found) > 1 and len(" ".join(found).split()) > _WARNING_WORDS:
        found.pop()
    if found and len(found[0].split()) > _WARNING_WORDS:  # Its list of files stays below.
        return [f"Some files: {found[0].partition(': ')[2]}"]
    return found


def _least_margin(result: CheckResult) -> list[KeyFigure]:
    judged = [
        (item.margin, item)
        for item in result.items
        if item.unit.startswith("dB") and item.margin is not None and item.verdict != "inconclusive"
    ]
    if not judged:
        return []
    margin_db, item = min(judged, key=lambda pair: pair[0])
    at = f" at {format_hz(item.frequency_hz)}" if item.frequency_hz else ""
    return [KeyFigure(f"{margin_db:+.1f} dB", f"least margin: {item.name}{at}")]


def _share(coverage: Coverage) -> str:
    """Never rounded up to all of it."""
    if coverage.untested_hz and coverage.tested_share > 0.999:
        return "over 99.9%"
    return (
        f"{float(f'{100 * coverage.tested_share:.{2 if coverage.tested_share < 0.1 else 3}g}'):g}%"
    )
