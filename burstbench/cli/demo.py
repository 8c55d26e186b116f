"""`burstbench demo`: `evaluate` on the packaged synthetic recordings."""

import click

from burstbench.cli.console import progress_shown, say
from burstbench.cli.output import Output, output


@click.command()
@output("demo")
def command(output: Output) -> None:
    """Run evaluate on three packaged synthetic recordings.

    \b
    Example:
      burstbench demo --out demo/
    """
    from dataclasses import replace

    from burstbench.evaluation.evaluate.demo import against_every_victim, demo_inputs
    from burstbench.evaluation.evaluate.evaluate import plan_for
    from burstbench.report.batch import evaluate_batch

    assert output.folder
    with progress_shown() as progress:
        batch = evaluate_batch(demo_inputs(), plan_for(), output.folder, progress, say)
        result = replace(batch.result, victims=against_every_victim(progress))
    output.show(result)
