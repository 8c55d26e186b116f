"""How bursts, channels and duty are shown."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from burstbench.capture.digest import sha256_of
from burstbench.evaluation.analysis.analysis import Analyses, Analysis
from burstbench.evaluation.analysis.emitters import Emitter
from burstbench.report.render.data import record
from burstbench.report.view import (
    Answer,
    Findings,
    KeyFigure,
    Plot,
    Record,
    Section,
    Table,
    View,
    fixed,
    labelled,
    percent,
    spread,
)
from burstbench.report.views import analysis_device, analysis_plots
from burstbench.report.views.analysis_bursts import (
    OnDemand,
    burst_records,
    burst_table,
    keying_name,
    place,
    remarks,
)
from burstbench.report.views.header import header
from burstbench.text import short_names
from burstbench.units import counted, format_hz, format_seconds

__all__ = ["burst_records", "place", "remarks"]  # The live views take these from here.
MOST_PLOTTED = 12


def view(result: Analyses) -> View:
    analyses, several = result.recordings, len(result.recordings) > 1
    names = short_names([analysis.path for analysis in analyses])
    named = list(zip(names, analyses, strict=True))
    sections = [
        section(analysis, name, f"-{number}" if several else "", in_terminal=not several)
        for number, (name, analysis) in enumerate(named[:MOST_PLOTTED], 1)
    ]
    summary = [Findings(name, _about_the_recording(analysis)) for name, analysis in named]
    if several:
        bursts = sum(len(analysis.bursts) for analysis in analyses)
        summary = [Findings(counted(len(analyses), "recording"), [f"{counted(bursts, 'burst')}."])]
        notes = [f"The first {MOST_PLOTTED} are shown one by one."][: len(named) > MOST_PLOTTED]
        tables = [_recordings_table(named), burst_table(named)]
        sections.insert(0, Section("All recordings", notes, tables=tables))
    return View(
        title="Burst analysis",
        header=header([a.setup for a in analyses], [a.started for a in analyses]),
        inputs=lambda: {k: v for a in analyses for k, v in sha256_of(a.path).items()},
        answer=analysis_device.answer(analyses[0]) if len(analyses) == 1 else _of_several(named),
        findings=summary,
        sections=sections,
        warnings=[
            *labelled([(name, analysis.warnings) for name, analysis in named]),
            *(f"Skipped: {reason}" for reason in result.skipped.values()),
        ],
        settings={
            "inputs": [describe_input(analysis) for analysis in analyses],
            "detection": analyses[0].settings if analyses else None,
        },
        csv=csv_tables(analyses),
    )


def _of_several(named: Sequence[tuple[str, Analysis]]) -> Answer:
    heard = sum(bool(analysis.emitters) for _, analysis in named)
    return Answer(
        [KeyFigure(f"{heard} of {len(named)}", "recordings hold a device's bursts")],
        ["The table gives each recording's main emitter, which is taken for its device."],
        [analysis_device.emitter_table(named)],
        list(dict.fromkeys(text for _, a in named for text in analysis_device.assumptions(a))),
    )


def describe_input(analysis: Analysis) -> Record:
    keys = ("path", "sample_format", "sample_rate_hz", "center_frequency_hz", "duration_s", "setup")
    return {key: getattr(analysis, key) for key in keys}


def csv_tables(analyses: Sequence[Analysis]) -> dict[str, Any]:
    places = [(a, at) for a in analyses for at in range(len(a.bursts))]

    def burst_record(row: int) -> Record:
        a, at = places[row]
        return burst_records(a.path, a.level_unit, a.bursts[at : at + 1], at + 1)[0]

    nested = ("bursts", "emitters", "transmissions", "channels", "carriers", "gaps", "noise_steps")
    nested_too = ("settings", "setup", "withheld", "marks", "position", "artefacts")
    return {
        "bursts": OnDemand(len(places), burst_record),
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


def findings(analysis: Analysis, emitter: Emitter | None = None) -> list[str]:
    """For a page that does not open with the device. `emitter` is the main one unless given."""
    emitter = emitter or next(iter(analysis.emitters), None)
    lines = _about_the_recording(analysis, emitter)
    if emitter:
        lines += [analysis_device.device_sentence(emitter)]
        lines += [analysis_device.level_sentence(analysis, emitter)]
    return lines


def _about_the_recording(analysis: Analysis, emitter: Emitter | None = None) -> list[str]:
    bursts, unit = analysis.bursts, analysis.level_unit
    center_hz = analysis.center_frequency_hz
    lines = [
        f"{format_seconds(analysis.recorded_s)} at {format_hz(analysis.sample_rate_hz, 'S/s')}"
        + (f" around {format_hz(center_hz)}" if center_hz else "")
        + f"; noise floor {analysis.noise_floor_20khz_db:.1f} {unit} per 20 kHz."
        + (" The recording is synthetic." if analysis.synthetic else "")
    ]
    if not bursts:
        return [*lines, "No bursts."]
    emitter = emitter or analysis.emitters[0]
    own = [bursts[number - 1] for number in emitter.burst_numbers]
    duty = "unknown" if emitter.duty_cycle is None else percent(emitter.duty_cycle)
    if emitter.worst_hour_duty_cycle is not None:
        duty += f" ({percent(emitter.worst_hour_duty_cycle)} in the worst hour)"
    pause_s, several = emitter.shortest_pause_s, len(analysis.emitters) > 1
    lines.append(
        (f"Emitter {emitter.number} of {len(analysis.emitters)}: " if several else "")
        + f"{counted(len(own), 'burst')} ({keying_name(emitter)}) of "
        f"{spread((b.duration_s for b in own), 'ms', 1, 1e-3)} in "
        f"{counted(emitter.transmissions, 'transmission')}; duty {duty}"
        + ("." if pause_s is None else f"; shortest pause {format_seconds(pause_s)}.")
    )
    if several and analysis.duty_cycle is not None:
        lines.append(
            f"All emitters together: {counted(len(bursts), 'burst')}, on the air for "
            f"{percent(analysis.duty_cycle)} of the time."
        )
    if emitter.eirp_dbm is not None:
        least = "at least " * analysis.bursts[emitter.strongest_burst - 1].clipped
        lines.append(
            f"Its EIRP is {least}{emitter.eirp_dbm:.1f} dBm, taking the path as free space."
        )
    if analysis.level_uncertainty_db is not None:
        lines.append(f"The calibration is good to ±{analysis.level_uncertainty_db:g} dB.")
    return lines


def section(analysis: Analysis, name: str, suffix: str, in_terminal: bool = True) -> Section:
    unit, width = analysis.level_unit, format_hz(analysis.settings.channel_width_hz)
    where = "frequency, MHz" if analysis.center_frequency_hz else "offset, kHz"
    plots = [
        Plot(
            f"spectrogram{suffix}",
            "The recording, with every burst boxed in its emitter's colour. "
            "A pale blue stretch holds no samples."
            if analysis.overview
            else "Each burst's power in time.",
            partial(analysis_plots.spectrogram, analysis=analysis),
        ),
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
                place(c.frequency_hz, c.offset_hz),
                fixed(c.power_db),
                fixed(c.background_db),
                percent(c.duty_cycle),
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
                place(c.frequency_hz, c.offset_hz),
                fixed(c.power_db),
                fixed(c.start_s),
                fixed(c.duration_s),
                "the radio's DC" if c.kind == "dc" else "a spur or a station",
            )
            for c in analysis.carriers
        ],
        in_terminal=in_terminal,
    )
    emitters = analysis_device.emitter_table([(name, analysis)], in_terminal)
    tables = [emitters, burst_table([(name, analysis)], in_terminal), carriers, channels]
    return Section(f"Bursts in {name}", plots=plots, tables=tables)


def _recordings_table(named: Sequence[tuple[str, Analysis]]) -> Table:
    return Table(
        "Recordings",
        ("file", "length, s", "bursts", "duty", "noise per 20 kHz"),
        [
            (
                name,
                fixed(a.recorded_s, 2),
                str(len(a.bursts)),
                percent(a.duty_cycle),
                f"{a.noise_floor_20khz_db:.1f} {a.level_unit}",
            )
            for name, a in named
        ],
        text_columns=(0,),
    )
