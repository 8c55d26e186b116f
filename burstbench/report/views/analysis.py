"""The `analyze` report: bursts, emitters, channel powers, carriers and duty."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from burstbench.analysis.analysis import MOST_PLOTTED, Analyses, Analysis
from burstbench.analysis.warnings import CLIPPED, SHORT_DUTY
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    Answer,
    KeyFigure,
    Plot,
    Record,
    Section,
    Table,
    View,
    facts_table,
    fixed,
    percent,
    warnings_by_input,
)
from burstbench.report.views import analysis_device, analysis_plots, key_warnings
from burstbench.report.views.analysis_bursts import (
    LazyRows,
    burst_records,
    burst_table,
    frequency_cell,
)
from burstbench.report.views.header import digests, header
from burstbench.report.views.spectrum_plot import spectrum_plots
from burstbench.text import short_names
from burstbench.units import format_hz, format_seconds


def view(result: Analyses) -> View:
    analyses, several = result.recordings, len(result.recordings) > 1
    names = short_names([analysis.path for analysis in analyses])
    named = list(zip(names, analyses, strict=True))
    sections = [
        section(analysis, name, f"-{number}" if several else "", in_terminal=not several)
        for number, (name, analysis) in enumerate(named[:MOST_PLOTTED], 1)
    ]
    warnings = [
        *(f"Skipped: {reason}" for reason in result.skipped.values()),
        # No duty is shown for a short recording, so none needs the warning.
        *warnings_by_input(
            [(name, [w for w in a.warnings if w != SHORT_DUTY]) for name, a in named]
        ),
    ]
    if several:
        notes = [f"The first {MOST_PLOTTED} are shown one by one."][: len(named) > MOST_PLOTTED]
        tables = [_recordings_table(named), burst_table(named)]
        sections.insert(0, Section("All recordings", notes, tables=tables))
    return View(
        title="Burst analysis",
        header=header([a.setup for a in analyses], [a.started for a in analyses]),
        inputs=partial(digests, [a.path for a in analyses]),
        answer=_of_several(named, warnings)
        if several
        else analysis_device.answer(analyses[0], names[0]),
        sections=sections,
        warnings=warnings,
        settings={
            "inputs": [describe_input(analysis) for analysis in analyses],
            "detection": analyses[0].settings if analyses else None,
        },
        csv=csv_tables(analyses),
    )


def _of_several(named: Sequence[tuple[str, Analysis]], warnings: Sequence[str]) -> Answer:
    mains = [(name, a, a.emitters[0]) for name, a in named if a.emitters]
    heard = sum(emitter.kind == "signal" for _, _, emitter in mains)
    clipped = [f"In a row marked clipped, {CLIPPED}"][: any(e.clipped for _, _, e in mains)]
    figure = KeyFigure(f"{heard} of {len(named)}", "recordings hold a device's bursts", clipped)
    return Answer(
        key_warnings.attach_warnings(warnings, (figure, ("Skipped: ", *key_warnings.INPUT))),
        tables=[analysis_device.short_table("Main emitters", "file", mains)] if mains else [],
        assumptions=list(
            dict.fromkeys(text for _, a in named for text in analysis_device.assumptions(a))
        ),
    )


def describe_input(analysis: Analysis) -> Record:
    """The recording's path, format and tuning, for a report's settings."""
    keys = ("path", "sample_format", "sample_rate_hz", "center_frequency_hz", "duration_s", "setup")
    return {key: getattr(analysis, key) for key in keys}


def csv_tables(analyses: Sequence[Analysis]) -> dict[str, Any]:
    """The CSV tables of bursts, emitters, channels and recordings, by name."""
    places = [(a, at) for a in analyses for at in range(len(a.bursts))]

    def burst_record(row: int) -> Record:
        a, at = places[row]
        return burst_records(a.path, a.level_unit, a.bursts[at : at + 1], at + 1)[0]

    nested = ("bursts", "emitters", "transmissions", "channels", "carriers", "gaps", "noise_steps")
    nested_too = ("settings", "setup", "withheld", "marks", "position", "artefacts")
    return {
        "bursts": LazyRows(len(places), burst_record),
        "emitters": [
            record(e, input=a.path, level_unit=a.level_unit) for a in analyses for e in a.emitters
        ],
        "channels": [
            record(c, input=a.path, level_unit=a.level_unit, width_hz=a.settings.channel_width_hz)
            for a in analyses
            for c in a.channels
        ],
        "recordings": [record(a, ("path", *nested, *nested_too), input=a.path) for a in analyses],
    }


def _facts(analysis: Analysis) -> list[tuple[str, str]]:
    center_hz = analysis.center_frequency_hz
    samples = (
        f"{format_seconds(analysis.recorded_s)} at {format_hz(analysis.sample_rate_hz, 'S/s')}"
        + (f" around {format_hz(center_hz)}" if center_hz else "")
        + ", synthetic" * analysis.synthetic
    )
    rows = [
        ("samples", samples),
        ("noise floor", f"{analysis.noise_floor_20khz_db:.1f} {analysis.level_unit} per 20 kHz"),
    ]
    if analysis.level_uncertainty_db is not None:
        rows.append(("calibration", f"good to ±{analysis.level_uncertainty_db:g} dB"))
    if analysis.duty_warnings:
        rows.append(("duty", "not shown: the recording is too short to give it"))
    elif analysis.bursts:
        rows.append(("any burst is on", f"{percent(analysis.duty_cycle)} of the recorded time"))
    return rows


def section(
    analysis: Analysis,
    name: str,
    suffix: str,
    in_terminal: bool = True,
    spectra: Sequence[Plot] | None = None,
) -> Section:
    """One recording's plots and tables. `suffix` ends the plots' file names."""
    unit, width = analysis.level_unit, format_hz(analysis.settings.channel_width_hz)
    where = "frequency, MHz" if analysis.center_frequency_hz else "offset, kHz"
    plots = [
        Plot(
            f"spectrogram{suffix}",
            "The recording, with every burst boxed in its emitter's colour. "
            "A pale blue stretch holds no samples."
            if analysis.overview
            else "Each burst's power against time.",
            partial(analysis_plots.spectrogram, analysis=analysis),
        ),
        *(spectrum_plots(analysis, suffix) if spectra is None else spectra),
        Plot(
            f"channels{suffix}",
            f"The highest in-burst mean power in each {width} channel, over the background.",
            partial(analysis_plots.channel_powers, analysis=analysis),
            3.0,
        ),
    ]
    channels = Table(
        f"{width} channels",
        (where, f"bursts, {unit}", f"background, {unit}", "duty", "bursts"),
        [
            (
                frequency_cell(c.frequency_hz, c.offset_hz),
                fixed(c.power_db),
                fixed(c.background_db),
                percent(None if analysis.duty_warnings else c.duty_cycle),
                str(c.bursts),
            )
            for c in analysis.channels
        ],
        text_columns=(),
        in_terminal=False,
    )
    carriers = Table(
        "Carriers",
        (where, f"power, {unit}", "from, s", "for, s", "what"),
        [
            (
                frequency_cell(c.frequency_hz, c.offset_hz),
                fixed(c.power_db),
                fixed(c.start_s),
                fixed(c.duration_s),
                "the radio's DC" if c.kind == "dc" else "a spur or a station",
            )
            for c in analysis.carriers
        ],
        in_terminal=in_terminal,
    )
    emitters = analysis_device.emitter_table(analysis, in_terminal)
    facts = facts_table("The recording", _facts(analysis), in_terminal)
    tables = [emitters, burst_table([(name, analysis)], in_terminal), carriers, channels, facts]
    return Section(f"Bursts in {name}", plots=plots, tables=tables)


def _recordings_table(named: Sequence[tuple[str, Analysis]]) -> Table:
    return Table(
        "Recordings",
        ("file", "length, s", "bursts", "any burst on", "noise per 20 kHz"),
        [
            (
                name,
                fixed(a.recorded_s, 2),
                str(len(a.bursts)),
                percent(None if a.duty_warnings else a.duty_cycle),
                f"{a.noise_floor_20khz_db:.1f} {a.level_unit}",
            )
            for name, a in named
        ],
        text_columns=(0,),
    )
