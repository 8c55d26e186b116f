from typing import TYPE_CHECKING

import click

from burstbench.cli import check_options, options
from burstbench.cli.console import progress_shown
from burstbench.cli.output import Output, output
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, CheckSettings


@click.command()
@click.argument("file")
@check_options.RULE("rule")
@output()
@check_options.check_settings
@options.calibrated_opener
@options.detection_and_levels
@options.bursts
def command(
    file: str,
    rule: str | None,
    output: Output,
    check_settings: "CheckSettings",
    opener: options.Opener,
    detection: "AnalysisSettings",
    bursts: list[int] | None,
) -> int:
    """Pre-compliance check of a recorded transmitter against a rule.

    Exits with 1 if an item fails. An item that the recording cannot decide is inconclusive.

    \b
    Example:
      burstbench check fob.sigmf-meta --rule jp-433 --distance 3m --antenna-gain 2.15
    """
    from burstbench.configs import preset_names
    from burstbench.evaluation.check.check import check

    if rule is None:
        raise InputError(f"Give --rule: a file, or one of {', '.join(preset_names('rules'))}.")
    recording = opener.recording(file)
    with progress_shown() as progress:
        result = check(
            recording, rule, check_settings, bursts=bursts, detection=detection, progress=progress
        )
    output.show(result)
    return int(result.verdict == "fail")
