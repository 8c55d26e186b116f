"""The layout of --help: long lists of options under headings."""

import click

_FEW = 14
_COMMON = (
    "--out",
    "--json",
    "--verbose",
    "--receiver",
    "--eirp",
    "--rule",
    "--emitter",
    "--offsets",
    "--help",
)
_LEVELS = ("--calibration", "--dbm-offset", "--ppm", "--recorded-with", "--gain")
_PATH = ("--distance", "--antenna-gain", "--cable-loss")
_COURSE = ("--marks", "--started", "--position", "--transmitter")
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


def with_option_headings(command: click.Command) -> click.Command:
    """The command, with its options under headings if it has many."""

    def format_options(ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {_FIRST: []}
        for option in command.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                rows.setdefault(_heading(option), []).append(row)
        for heading in sorted(rows, key=_REST.__eq__):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])

    if len(command.params) > _FEW:
        command.format_options = format_options  # type: ignore[method-assign]
    return command


def _heading(option: click.Option) -> str:
    if any(name in _COMMON for name in option.opts):
        return _FIRST
    if any(name in (*_LEVELS, *_PATH) for name in option.opts):
        return _LEVELS_HEADING
    if any(name in _COURSE for name in option.opts):
        return "Marks and positions"
    return _HEADINGS.get((option.name or "").partition("__")[0], _REST)
