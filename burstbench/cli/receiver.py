"""`burstbench receiver`: measure the radio on the bench, and write its receiver file."""

from pathlib import Path

import click

from burstbench.cli.console import progress_shown
from burstbench.cli.output import Output, json_only
from burstbench.cli.victim import Victim


@click.command()
@click.option("--bench", type=Path, required=True, metavar="FILE", help="The bench file.")
@click.option(
    "--out", "-o", type=Path, required=True, metavar="RECEIVER.toml", help="The file to write."
)
@click.option("--name", help="Of the radio [that of --out].")
@click.option("--fresh", is_flag=True, help="Do not resume an interrupted bench run.")
@json_only
def command(bench: Path, out: Path, name: str | None, fresh: bool, output: Output) -> None:
    """Measure a cabled radio, and write its receiver file.

    It measures sensitivity, selectivity and blocking, and fits the model to them. The model is
    then checked at points that were not fitted; if it fails, the exit status is 1.

    \b
    Example:
      burstbench receiver --bench bench.toml --out my-radio.toml
    """
    from burstbench.evaluation.receiver_fit.receiver_fit import fit_receiver
    from burstbench.files import refuse_to_overwrite

    refuse_to_overwrite(out)  # Before a radio is opened, or --fresh clears the journal.
    with Victim(bench=bench, fresh=fresh).link() as link:
        with progress_shown() as progress:
            result = fit_receiver(link, out, name, progress)
        output.show(result)
    if not result.passed:
        click.get_current_context().exit(1)
