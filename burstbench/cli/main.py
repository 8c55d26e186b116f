"""The entry point of `burstbench`: the list of commands, error messages and exit status."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

import click

from burstbench.cli.console import say
from burstbench.cli.help import note_help_flag, with_option_headings
from burstbench.errors import InputError
from burstbench.version import __version__

TASKS = {
    "Start here": ("demo", "evaluate", "view"),
    "Measure a device and its harm": ("analyze", "du", "merit", "twin"),
    "Check a device against a rule": ("check", "survey"),
    "Study how a band is shared": ("study", "block"),
    "Record with an SDR": ("doctor", "calibrate", "monitor", "record"),
    "Test with real radios and listeners": ("receiver", "sinad", "export", "listen"),
}
COMMANDS = tuple(name for names in TASKS.values() for name in names)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"burstbench.cli.{cmd_name}").command
        return with_option_headings(command)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        note_help_flag(ctx, args)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), self._summary(ctx, name)) for name in names]
                )

    def _summary(self, ctx: click.Context, name: str) -> str:
        command = self.get_command(ctx, name)
        assert command
        return command.get_short_help_str(limit=200)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="`burstbench COMMAND -h` shows a command's common options, and --help all of them.",
)
@click.version_option(__version__, prog_name="burstbench")
def cli() -> None:
    """Measure how much short 433 MHz bursts harm an FM receiver.

    \b
    Start with the demo, which needs no radio, then try your own recording:
      burstbench demo
      burstbench evaluate fob_433.92M_250k.cu8 --out result/
    """


def _skip_final_gc() -> None:
    if "soxr" not in sys.modules:  # It would report its uncollected streams as leaks.
        gc.freeze()


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when a check failed, and 2 on bad input or without a device."""
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the detector needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes a great many objects, and sweeping them costs a quarter of a second.
    gc.set_threshold(100_000)
    atexit.register(_skip_final_gc)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = cli.main(arguments, "burstbench", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 0
    except click.UsageError as error:
        name = error.ctx.command_path if error.ctx else "burstbench"
        say(f"Error: {error.format_message()} See `{name} --help`.")
        status = 2
    except InputError as error:
        say(f"Error: {error}")
        status = 2
    except click.Abort:
        say("Interrupted.")
        status = 130
    sys.exit(status or 0)
