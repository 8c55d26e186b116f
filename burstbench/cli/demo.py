import click

from burstbench.cli.console import progress_shown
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

    from burstbench.capture.recordings import open_recording
    from burstbench.data import packaged_recordings
    from burstbench.evaluation.evaluate.evaluate import evaluate

    recordings = [open_recording(path) for path in packaged_recordings()]
    # Where the package is installed is of no interest in a report.
    recordings = [
        replace(recording, info=replace(recording.info, name=path.stem))
        for recording, path in zip(recordings, packaged_recordings(), strict=True)
    ]
    with progress_shown() as progress:
        result = evaluate(recordings, progress=progress)
    output.show(result)
