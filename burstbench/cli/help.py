"""The layout of help: -h shows a command's common options, and --help all, under headings."""

import click

_SHORT = "burstbench.short_help"
_ALWAYS = "--out --json --verbose --help"
_RADIO = "--device --freq --gain"
# Beside _ALWAYS. A command that is not here has few options, and all of them are common.
_COMMON = {
    "evaluate": "--every --count --at --eirp --receiver --emitter --rule",
    "analyze": "--csv --rate --freq --format --calibration --distance --antenna-gain",
    "view": "--port --no-open --receiver --rate --freq --format --rule",
    "du": "--receiver --emitter --offsets --align --procedure --timing",
    "merit": "--receiver --emitter --du --offset --timing --reference --degraded",
    "block": "--receiver --emitter --interferer --offsets --eirp --device-distance --power",
    "twin": "--name --report --emitter",
    "sinad": "--weighting --band --audio-in --duration",
    "record": f"{_RADIO} --rate --duration --bursts-only --calibration --dut",
    "monitor": f"{_RADIO} --web --record --duration --calibration --audio-in",
    "calibrate": f"{_RADIO} --level --uncertainty --add",
    "doctor": "--test --duration --device",
    "export": "--to --offset --timing --du --receiver --emitter",
    "build": "--du --clips --audio --reference --receiver",
    "check": "--rule --mode --calibration --distance --antenna-gain --attenuation --emitter",
    "survey": f"{_RADIO} --rule --range --state --calibration",
}
_LEVELS = ("--calibration", "--dbm-offset", "--ppm", "--recorded-with", "--gain")
_PATH = ("--distance", "--antenna-gain", "--cable-loss")
_COURSE = ("--marks", "--started", "--position", "--transmitter")
_NOTES = ("--site", "--dut", "--point", "--operator", "--note")
_FIRST, _LEVELS_HEADING, _REST = "Common options", "Levels in dBm, and EIRP", "Other options"
# By the name of the flags' group.
_HEADINGS = {
    "harm_settings": "How often the device sends, and from how far",
    "opener": "Reading the recording",
    "detection": "Finding bursts",
    "bursts": "Finding bursts",
    "victim": "A real radio as the victim",
    "du_settings": "Required D/U",
    "merit_settings": "Merit",
    "distance_settings": "Separation distances",
    "block_sweep": "The interferer and the frames",
    "block_reach": "Metres and watts",
    "check_settings": "Rule check",
}


def note_help_flag(ctx: click.Context, arguments: list[str]) -> None:
    """Click takes -h and --help as one option, and does not tell which was typed."""
    ctx.meta[_SHORT] = "-h" in arguments and "--help" not in arguments


def options_by_heading(
    command: click.Command, ctx: click.Context
) -> dict[str, list[tuple[str, str]]]:
    """Each option's flags and help text. The common options come first."""
    common = _COMMON.get(ctx.info_name or "")
    rows: dict[str, list[tuple[str, str]]] = {_FIRST: []}
    for option in command.get_params(ctx):
        if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
            if "--help" in option.opts:
                row = (row[0], "Show the common options (-h), or all (--help).")
            is_common = common is None or set(option.opts) & {*common.split(), *_ALWAYS.split()}
            rows.setdefault(_FIRST if is_common else _heading(option), []).append(row)
    return {heading: rows[heading] for heading in sorted(rows, key=_REST.__eq__)}


def with_option_headings(command: click.Command) -> click.Command:
    """The command, with this layout for its help and that of its subcommands."""

    def format_options(ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = options_by_heading(command, ctx)
        hidden = list(sections)[1:] if ctx.meta.get(_SHORT) else []
        for heading, rows in sections.items():
            if heading not in hidden:
                with formatter.section(heading):
                    formatter.write_dl(rows)
        if hidden:
            count = sum(map(len, sections.values()))
            formatter.write_paragraph()
            formatter.write_text(f"`{ctx.command_path} --help` shows all {count} options.")

    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            with_option_headings(subcommand)
    else:
        command.format_options = format_options  # type: ignore[method-assign]
    return command


def _heading(option: click.Option) -> str:
    if any(name in (*_LEVELS, *_PATH) for name in option.opts):
        return _LEVELS_HEADING
    if any(name in _COURSE for name in option.opts):
        return "Marks and positions"
    if any(name in _NOTES for name in option.opts):
        return "Notes for the record"
    return _HEADINGS.get((option.name or "").partition("__")[0], _REST)
