"""`burstbench study`: separation distances and Monte Carlo from a study file."""

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown
from burstbench.cli.output import Output, output


@click.command()
@click.argument("name_or_file")
@output()
@click.option("--trials", type=int, help="For each Monte Carlo case [the study's].")
@options.SEED("seed")
def command(name_or_file: str, output: Output, trials: int | None, seed: int | None) -> None:
    """Separation distances, Monte Carlo and simulated contacts, from a study file.

    The presets mic-433, mic-vhf and mic-920 set our figures beside the published ones. The presets
    tokyo and traffic-jam simulate what an operator hears in a day, on each channel.
    In your own file, any number may be a list, which gives a table and a plot.

    \b
    Example:
      burstbench study mic-433 --out study/
    """
    from burstbench.sharing.study import study

    with progress_shown() as progress:
        result = study(name_or_file, trials=trials, seed=seed, progress=progress)
    output.show(result)
