"""How a rule check is shown: as a report that could be taken to a test house."""

from dataclasses import replace
from datetime import date
from functools import partial

from burstbench.capture.digest import sha256_of
from burstbench.compliance.result import CheckResult
from burstbench.report.render.data import record
from burstbench.report.view import Findings, Plot, Record, Section, View
from burstbench.report.views.check_answer import answer, range_text
from burstbench.report.views.check_answer import key_figure as key_figure
from burstbench.report.views.check_plots import draw_mask, draw_range, draw_timeline
from burstbench.report.views.check_tables import detail_tables, file_names, limit_tables, open_table

_NOT_STATED = "not stated"


def view(result: CheckResult) -> View:
    names = file_names(result)
    files = [*names, *filter(None, [result.settings.antenna_table])]
    stretches = [
        record(stretch, input=result.path, mask=coverage.name)
        for coverage in result.coverage
        for stretch in coverage.stretches
    ]
    first = answer(result)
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
            Section("Results", tables=limit_tables(result)),
            Section("Spectrum and timing", plots=_plots(result, ""), tables=detail_tables(result)),
            _setup(result),
        ],
        warnings=result.warnings,
        settings=settings(result),
        csv={"check": records(result), **({"coverage": stretches} if stretches else {})},
    )


def settings(result: CheckResult) -> Record:
    names = file_names(result)
    return {"Rule": _source(result), **{names[one.path]: one.setup for one in result.inputs}}


def records(result: CheckResult) -> list[Record]:
    return [
        record(item, input=item.file or result.path, rule=result.rule.name) for item in result.items
    ]


def section(result: CheckResult, name: str, suffix: str) -> Section:
    """The whole check, for a report that holds other things too."""
    tables = [open_table(result), *limit_tables(result), *detail_tables(result)]
    return Section(
        f"{name} against {result.rule.name}",
        [_source(result), result.disclaimer],
        _plots(result, suffix),
        tables=tables,
    )


def _plots(result: CheckResult, suffix: str) -> list[Plot]:
    plots = []
    for index, coverage in enumerate(result.coverage):
        picture = (result.ranges or {}).get(coverage.name)
        if picture and (picture.curves or coverage.kind == "unwanted"):
            caption = (
                f"The {coverage.name} from {range_text(coverage)}: the highest level in the rule's "
                "reference bandwidth, by the input that decided it."
            ) + " Shaded stretches are untested." * bool(coverage.untested_hz)
            draw = partial(draw_range, picture=picture, coverage=coverage)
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
    return Section("Setup", notes)


def _header(result: CheckResult) -> list[tuple[str, str]]:
    days = sorted({one.date for one in result.inputs if one.date})
    site = result.settings.site or _noted(result, "site")
    return [
        ("Device", _device(result) or _NOT_STATED),
        *([("Site", site)] if site else ()),
        ("Measured", " to ".join(dict.fromkeys(days[:1] + days[-1:])) or _NOT_STATED),
        ("Checked", date.today().isoformat()),
        ("Operator", result.settings.operator or _noted(result, "operator") or _NOT_STATED),
    ]


def _device(result: CheckResult) -> str:
    return result.settings.dut or _noted(result, "dut")


def _noted(result: CheckResult, key: str) -> str:
    return ", ".join(dict.fromkeys(filter(None, (one.notes.get(key) for one in result.inputs))))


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
