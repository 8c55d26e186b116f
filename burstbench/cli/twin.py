"""`burstbench twin`: fit a payload-free model of a device to its recording."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown
from burstbench.cli.output import Output, json_only
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings


@click.command()
@click.argument("file")
@click.option("--out", "-o", type=Path, metavar="DEVICE.toml", help="The device file to write.")
@click.option("--name", help="Of the device [that of --out].")
@click.option("--even-if-withheld", is_flag=True, help="Write a twin that fails its check too.")
@click.option("--report", type=Path, metavar="DIR", help="Write report.html and plots here.")
@options.opener
@options.detection
@options.receiver
@options.emitter
@options.bursts
@json_only
def command(
    file: str,
    out: Path | None,
    name: str | None,
    even_if_withheld: bool,
    report: Path | None,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    receiver: str | None,
    emitter: int | None,
    bursts: list[int] | None,
    output: Output,
) -> None:
    """Describe a recorded device without its payload.

    The device file holds its keying and repetition, and stands wherever a recording is the
    interferer. It is checked against the recording; if it fails, the exit status is 1.

    FILE may also be a Flipper Zero RAW .sub or rtl_433's .ook, of up to 16 MB. These hold only
    pulse widths, so the spectrum is assumed.

    \b
    Example:
      burstbench twin fob_433.92M_250k.cu8 --out fob.toml
    """
    from burstbench.capture.formats.pulses.pulse_file import names_pulses
    from burstbench.configs.device import names_device
    from burstbench.configs.receiver import DEFAULT_RECEIVER
    from burstbench.evaluation.twin.twin import fit_twin

    if names_pulses(file) and opener.overrides:
        raise InputError(f"{file} holds pulses, not IQ. Leave out --rate, --freq and --format.")
    output = replace(output, folder=report)
    with progress_shown() as progress:
        result = fit_twin(
            file if names_device(file) or names_pulses(file) else opener.recording(file),
            out,
            name=name,
            even_if_withheld=even_if_withheld,
            receiver=receiver or DEFAULT_RECEIVER,
            bursts=bursts,
            emitter=emitter,
            detection=detection,
            progress=progress,
        )
    output.show(result)
    if result.passed is False:
        click.get_current_context().exit(1)
