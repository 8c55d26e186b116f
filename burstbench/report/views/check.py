"""The `check` report: the verdict against a rule, the margins and the test setup."""

from collections import Counter
from dataclasses import replace
from functools import partial

from burstbench.analysis.grouping_doubts import MAY_BE_NO_DEVICE, MAY_BE_ONE, MAY_BE_TWO
from burstbench.analysis.warnings import BAND_EDGE, CLIPPED
from burstbench.capture.digest import sha256_of
from burstbench.compliance.evidence.description import CANNOT_PASS, NO_UNCERTAINTY, NOT_USED
from burstbench.compliance.evidence.recording import OTHER_BAND, SYNTHETIC
from burstbench.compliance.evidence.trace_validity import NOT_STATED
from burstbench.compliance.items.mask_verdicts import Coverage
from burstbench.compliance.result import CheckResult
from burstbench.compliance.warnings import SEVERAL_DEVICES
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    Answer,
    Findings,
    KeyFigure,
    Plot,
    Record,
    Section,
    View,
    percent,
    warnings_containing,
)
from burstbench.report.views import key_warnings
from burstbench.report.views.check_plots import draw_mask, draw_range, draw_timeline
from burstbench.report.views.check_prose import in_words, without_flags
from burstbench.report.views.check_tables import (
    analyser_table,
    detail_tables,
    file_names,
    harmonics_table,
    limit_tables,
    not_passed_table,
)
from burstbench.report.views.header import header_rows, noted, today
from burstbench.units import counted, format_hz

_CHANGE_THE_VERDICT = (
    *key_warnings.INPUT,
    NOT_USED,
    CANNOT_PASS,
    OTHER_BAND,
    CLIPPED,
    BAND_EDGE,
    SEVERAL_DEVICES,
    MAY_BE_NO_DEVICE,
    MAY_BE_ONE,
    MAY_BE_TWO,
    NOT_STATED,
    NO_UNCERTAINTY,
    SYNTHETIC,
)
_WARNING_WORDS = 45
_NOT_STATED = "not stated"


def view(result: CheckResult) -> View:
    return replace(_view(result), page=_view(without_flags(result)))


def _view(result: CheckResult) -> View:
    names = file_names(result)
    files = [*names, *filter(None, [result.settings.antenna_table])]
    segments = [
        record(segment, input=result.path, mask=coverage.name)
        for coverage in result.coverage
        for segment in coverage.stretches
    ]
    first = _answer(result)
    needed = [line for one in result.missing for line in (one.what, *one.commands)]
    return View(
        title="Pre-compliance check",
        header=_header(result),
        inputs=lambda: {
            f"{path}: {name}" if "/" in names.get(str(path), "") else name: digest
            for path in files
            for name, digest in sha256_of(path).items()
        },
        answer=replace(first, assumptions=[*first.assumptions, _source(result)]),
        findings=[Findings("Still to be measured", needed)] if needed else [],
        sections=[
            Section("Results", tables=[*limit_tables(result), harmonics_table(result)]),
            Section("Spectrum and timing", plots=_plots(result, ""), tables=detail_tables(result)),
            _setup(result),
        ],
        warnings=result.warnings,
        settings=settings(result),
        csv={"check": records(result), **({"coverage": segments} if segments else {})},
    )


def settings(result: CheckResult) -> Record:
    """The rule's source and each input's setup, for a report's settings."""
    names = file_names(result)
    return {"Rule": _source(result), **{names[one.path]: one.setup for one in result.inputs}}


def records(result: CheckResult) -> list[Record]:
    """The rows of check.csv, one for each item of the rule."""
    return [
        record(item, input=item.file or result.path, rule=result.rule.name) for item in result.items
    ]


def section(result: CheckResult, name: str, suffix: str) -> Section:
    """The whole check, for a report that holds other things too."""
    tables = [not_passed_table(result), *limit_tables(result), *detail_tables(result)]
    return Section(
        f"{name} against {result.rule.name}",
        [_source(result), result.disclaimer],
        _plots(result, suffix),
        tables=tables,
    )


def _plots(result: CheckResult, suffix: str) -> list[Plot]:
    plots = []
    for index, coverage in enumerate(result.coverage):
        spectrum = (result.ranges or {}).get(coverage.name)
        if spectrum and (spectrum.curves or coverage.kind == "unwanted"):
            caption = (
                f"The {coverage.name} from {_range_text(coverage)}: the highest level in the "
                "rule's reference bandwidth, by the input that decided it."
            ) + " Shaded stretches are untested." * bool(coverage.untested_hz)
            draw = partial(draw_range, picture=spectrum, coverage=coverage)
            plots.append(Plot(f"range{f'-{index + 1}' * bool(index)}{suffix}", caption, draw))
    if result.picture:
        caption = "The strongest burst's in-burst spectrum."
        caption += f" No mask is drawn. {result.picture.lacks}" * bool(result.picture.lacks)
        untested_hz = next((c.untested_hz for c in result.coverage if c.kind == "unwanted"), ())
        draw = partial(draw_mask, picture=result.picture, untested_hz=untested_hz)
        plots.append(Plot(f"mask{suffix}", caption, draw))
    if result.on_air:
        caption = "When the device was on the air, and its transmissions as the rule counts them."
        plots.append(Plot(f"timeline{suffix}", caption, partial(draw_timeline, result=result), 1.9))
    return plots


def _setup(result: CheckResult) -> Section:
    names = file_names(result)
    notes = [f"{names[one.path]} ({one.role}): {one.setup}" for one in result.inputs]
    if result.emitter:
        others = f" Left out: {', '.join(result.other_emitters[:10])}." * bool(
            result.other_emitters
        )
        notes.append(f"The device is taken to be {result.emitter}.{others}")
    notes.append(
        "An item passes or fails only if its value, give or take its uncertainty, lies wholly on "
        "one side of the limit. A level's uncertainty is the stated one combined with 0.2 dB for "
        "the measurement; it does not include the site's reflections."
    )
    return Section("Setup", notes, tables=[analyser_table(result)])


def _header(result: CheckResult) -> list[tuple[str, str]]:
    given, notes = result.settings, [one.notes for one in result.inputs]
    days = sorted({one.date for one in result.inputs if one.date})
    return header_rows(
        {
            "Device": given.dut or noted(notes, "dut") or _NOT_STATED,
            "Site": given.site or noted(notes, "site"),
            "Measured": " to ".join(dict.fromkeys(days[:1] + days[-1:])) or _NOT_STATED,
            "Checked": today(),
            "Operator": given.operator or noted(notes, "operator") or _NOT_STATED,
        }
    )


def _source(result: CheckResult) -> str:
    rule = result.rule
    text = f"Source: {rule.source or 'not given'}" + f" ({rule.source_date})" * bool(
        rule.source_date
    )
    text += {
        True: ". Its own text was read.",
        False: ". The rule's own text was not read.",
        None: ".",
    }[rule.own_text_read]
    return text + f" Not verified: {'; '.join(rule.unverified)}." * bool(rule.unverified)


def key_figure(result: CheckResult) -> KeyFigure:
    """The verdict with its reason, for where no table gives that."""
    label = "; ".join(filter(None, [f"against {result.rule.name}", result.reason]))
    return KeyFigure(result.verdict.upper(), label)


def _answer(result: CheckResult) -> Answer:
    table, verdict = not_passed_table(result), key_figure(result)
    counts = Counter(item.verdict for item in result.items)
    counts_text = ", ".join(
        f"{counts[v]} {v}" for v in ("fail", "inconclusive", "pass") if counts[v]
    )
    if counts_text:
        verdict = replace(verdict, label=f"against {result.rule.name}: {counts_text}")
    figures = [replace(verdict, warnings=_verdict_warnings(result)), *_least_margin(result)]
    figures += [
        KeyFigure(_share(one), f"of {_range_text(one)} tested for {one.name}")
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
        assumed.append(f"Checked in the mode {result.mode}: {result.rule.modes[result.mode]}.")
    if result.rule.not_checked:
        assumed.append(f"Not checked: {'; '.join(result.rule.not_checked)}.")
    return Answer(figures, sentences, [table] if table.rows else [], assumed)


def _range_text(coverage: Coverage) -> str:
    return " to ".join(map(format_hz, coverage.range_hz))


def _verdict_warnings(result: CheckResult) -> list[str]:
    """The gravest, and as many more as leave room for the items. The rest stand below."""
    # A pass rests on what is assumed, and not on the files that were left out.
    order = [NOT_STATED] * (result.verdict == "pass") + [*_CHANGE_THE_VERDICT]
    found = [
        one
        for text in order
        for one in warnings_containing(result.warnings, text, in_words(text))[:1]
    ]
    found = list(dict.fromkeys(found))
    while len(found) > 1 and len(" ".join(found).split()) > _WARNING_WORDS:
        found.pop()
    several = len(file_names(result)) > 1  # A long list of them stays below.
    if several and found and len(found[0].split()) > _WARNING_WORDS:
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
    """The share of the range that was tested, never rounded up to 100%."""
    if coverage.untested_hz and coverage.tested_share > 0.999:
        return "over 99.9%"
    return percent(coverage.tested_share, 2 if coverage.tested_share < 0.1 else 3)
