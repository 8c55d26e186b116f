"""How bursts, channels and duty are shown."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from burstbench.evaluation.analysis.analysis import Analyses, Analysis
from burstbench.evaluation.analysis.bursts import Burst
from burstbench.report.render.data import record
from burstbench.report.view import (
    Findings,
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
from burstbench.report.views import analysis_plots
from burstbench.text import short_names
from burstbench.units import counted, format_hz, format_seconds

MOST_PLOTTED = 12


def view(result: Analyses) -> View:
    analyses, several = result.recordings, len(result.recordings) > 1
    names = short_names([analysis.path for analysis in analyses])
    named = list(zip(names, analyses, strict=True))
    sections = [
        section(analysis, name, f"-{number}" if several else "", in_terminal=not several)
        for number, (name, analysis) in enumerate(named[:MOST_PLOTTED], 1)
    ]
    summary = [Findings(name, findings(analysis)) for name, analysis in named]
    if several:
        bursts = sum(len(analysis.bursts) for analysis in analyses)
        summary = [Findings(counted(len(analyses), "recording"), [f"{counted(bursts, 'burst')}."])]
        notes = [f"The first {MOST_PLOTTED} are shown one by one."][: len(named) > MOST_PLOTTED]
        tables = [_recordings_table(named), burst_table(named)]
        sections.insert(0, Section("All recordings", notes, tables=tables))
    return View(
        title="Burst analysis",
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


def describe_input(analysis: Analysis) -> Record:
    keys = ("path", "sample_format", "sample_rate_hz", "center_frequency_hz", "duration_s", "setup")
    return {key: getattr(analysis, key) for key in keys}


def burst_records(name: str, unit: str, bursts: Sequence[Burst], first: int = 1) -> list[Record]:
    return [
        record(burst, ("channels",), input=name, burst=number, level_unit=unit)
        for number, burst in enumerate(bursts, first)
    ]


def csv_tables(analyses: Sequence[Analysis]) -> dict[str, list[Record]]:
    nested = ("bursts", "emitters", "transmissions", "channels", "carriers", "gaps", "noise_steps")
    return {
        "bursts": [row for a in analyses for row in burst_records(a.path, a.level_unit, a.bursts)],
        "channels": [
            record(c, input=a.path, level_unit=a.level_unit, width_hz=a.settings.channel_width_hz)
            for a in analyses
            for c in a.channels
        ],
        "recordings": [
            record(a, ("path", "settings", "setup", "withheld", *nested), input=a.path)
            for a in analyses
        ],
    }


def findings(analysis: Analysis) -> list[str]:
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
    kinds = Counter(_modulation(burst) for burst in bursts).most_common()
    made_of = kinds[0][0] if len(kinds) == 1 else ", ".join(f"{n} {kind}" for kind, n in kinds)
    duty = "unknown" if analysis.duty_cycle is None else percent(analysis.duty_cycle)
    if analysis.worst_hour_duty_cycle is not None:
        duty += f" ({percent(analysis.worst_hour_duty_cycle)} in the worst hour)"
    pause_s = analysis.shortest_pause_s
    lines.append(
        f"{counted(len(bursts), 'burst')} ({made_of}) of "
        f"{spread((b.duration_s for b in bursts), 'ms', 1, 1e-3)} in "
        f"{counted(len(analysis.transmissions), 'transmission')}; duty {duty}"
        + ("." if pause_s is None else f"; shortest pause {format_seconds(pause_s)}.")
    )
    top = max(bursts, key=lambda burst: burst.power_20khz_db)
    at_hz, width_hz = top.peak_frequency_hz, top.occupied_bandwidth_hz
    lines.append(
        f"The strongest has {'at least ' if top.clipped else ''}{top.power_db:.1f} {unit} in all, "
        f"and {top.power_20khz_db:.1f} {unit} in the 20 kHz at "
        + (format_hz(at_hz) if at_hz else f"{top.peak_offset_hz / 1e3:+.1f} kHz from the centre")
        + (f"; its 99% bandwidth is {format_hz(width_hz)}." if width_hz else ".")
    )
    if top.eirp_dbm is not None:
        lines.append(f"Its EIRP is {top.eirp_dbm:.1f} dBm, taking the path as free space.")
    if analysis.level_uncertainty_db is not None:
        lines.append(f"The calibration is good to ±{analysis.level_uncertainty_db:g} dB.")
    return lines


def section(analysis: Analysis, name: str, suffix: str, in_terminal: bool = True) -> Section:
    unit, width = analysis.level_unit, format_hz(analysis.settings.channel_width_hz)
    where = "frequency, MHz" if analysis.center_frequency_hz else "offset, kHz"
    plots = [
        Plot(
            f"spectrogram{suffix}",
            "The recording, with its bursts boxed. Any blank stretch holds no samples."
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
        (where, f"power, {unit}", "from, s", "for, s"),
        [
            (
                place(c.frequency_hz, c.offset_hz),
                fixed(c.power_db),
                fixed(c.start_s),
                fixed(c.duration_s),
            )
            for c in analysis.carriers
        ],
        text_columns=(),
        in_terminal=in_terminal,
    )
    tables = [burst_table([(name, analysis)], in_terminal), carriers, channels]
    return Section(f"Bursts in {name}", plots=plots, tables=tables)


def burst_table(named: Sequence[tuple[str, Analysis]], in_terminal: bool = True) -> Table:
    several = len(named) > 1
    units = {analysis.level_unit for _, analysis in named}
    unit = units.pop() if len(units) == 1 else "see notes"
    tuned = all(analysis.center_frequency_hz for _, analysis in named)
    radiated = any(b.eirp_dbm is not None for _, a in named for b in a.bursts)
    headers = [
        *["file"][:several],
        *("#", "start, s", "length, ms", f"power, {unit}", f"in 20 kHz, {unit}"),
        *["EIRP, dBm"][:radiated],
        *("at, MHz" if tuned else "at, kHz", "99% BW, kHz", "notes"),
    ]
    rows = [
        [
            *[name][:several],
            *(str(number), fixed(b.start_s, 4), fixed(b.duration_s, 1, 1e-3)),
            *(fixed(b.power_db), fixed(b.power_20khz_db)),
            *[fixed(b.eirp_dbm)][:radiated],
            place(b.peak_frequency_hz if tuned else None, b.peak_offset_hz),
            fixed(b.occupied_bandwidth_hz, 1, 1e3),
            ", ".join([*[analysis.level_unit][: unit == "see notes"], *remarks(b)]),
        ]
        for name, analysis in named
        for number, b in enumerate(analysis.bursts, 1)
    ]
    return Table("Bursts", headers, rows, (0, -1) if several else (-1,), in_terminal)


def remarks(burst: Burst) -> list[str]:
    kind = _modulation(burst)
    if burst.fsk_deviation_hz:
        kind += f" ±{format_hz(burst.fsk_deviation_hz)}"
    short = (note.partition(":")[0] for note in burst.notes)
    return [kind, *(note for note in short if note != "no bandwidth")]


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


def _modulation(burst: Burst) -> str:
    return "other" if burst.modulation == "other" else burst.modulation.upper()


def place(frequency_hz: float | None, offset_hz: float) -> str:
    return fixed(offset_hz, 1, 1e3, "+") if frequency_hz is None else fixed(frequency_hz, 4, 1e6)
