"""`burstbench check`: a pre-compliance check of a transmitter against a rule."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import check_options, options, values
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import flag, group, refuse_unused
from burstbench.cli.output import Output, output
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, CheckSettings

_own_settings = group(
    "own",
    dict,
    rbw_hz=flag("--rbw", values.HZ, "The resolution bandwidth of traces that do not state it."),
    trace_peaks=flag(
        "--trace-peaks", bool, "Vouch that each trace point is the peak, with the device at work."
    ),
    trace_at=flag(
        "--trace-at",
        values.choice("eirp", "erp", "port"),
        "The traces are already corrected to this [they are at the analyser's input].",
    ),
    trace_uncertainty_db=flag("--trace-uncertainty", values.DB, "Of the traces [--uncertainty]."),
    trace_offset_db=flag(
        "--trace-offset",
        values.DB,
        "The dBm that reads 0 dB in an SDR's sweep, as by rtl_power.",
    ),
    dut=flag("--dut", "TEXT", "The device, for the report [the recordings' own]."),
    site=flag("--site", "TEXT", "Where it was measured, likewise."),
    operator=flag("--operator", "TEXT", "Who measured it, likewise."),
)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@check_options.RULE("rule")
@output()
@check_options.check_settings
@flag("--sense-file", "FILE", "The recording of the carrier-sense test.")("sense_file")
@flag("--receiver-trace", "FILE", "A trace of the device while it only listens.", multiple=True)(
    "receiver_traces"
)
@_own_settings
@options.calibrated_opener
@options.detection_and_levels
@options.emitter
@options.bursts
def command(
    files: tuple[str, ...],
    rule: str | None,
    output: Output,
    check_settings: "CheckSettings",
    sense_file: str | None,
    receiver_traces: tuple[str, ...],
    own: dict[str, Any],
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    emitter: int | None,
    bursts: list[int] | None,
) -> int:
    """Pre-compliance check of one transmitter against a rule.

    Each FILE is an IQ recording (of its band, a harmonic or an hour of its timing), a survey, or
    a spectrum analyser's CSV trace. Their evidence adds up, and what is still missing is listed
    as commands. --emitter and --bursts are for the first recording. Without a recording, --freq
    is the device's frequency. Exits with 1 if an item fails.

    \b
    Example:
      burstbench check fob.sigmf-meta --rule jp-433 --distance 3m --antenna-gain 2.15
      burstbench check hour.sigmf-meta fob.survey above-1766M.csv --rule jp-433 --out report/
    """
    from burstbench.compliance.check import check
    from burstbench.compliance.evidence.trace import TraceEvidence
    from burstbench.compliance.inputs import sort_inputs
    from burstbench.configs import preset_names

    if rule is None:
        raise InputError(f"Give --rule: a file, or one of {', '.join(preset_names('rules'))}.")
    given = sort_inputs(files)
    if not (given.files[TraceEvidence] or receiver_traces):
        refuse_unused(
            "without a trace",
            "--rbw",
            "--trace-peaks",
            "--trace-at",
            "--trace-uncertainty",
            "--trace-offset",
        )
    if not given.recordings:
        refuse_unused("without a recording", "--rate", "--format", "--ppm")
        own = {**own, "carrier_hz": opener.overrides.get("center_frequency_hz")}
    recordings = [opener.recording(str(path)) for path in given.recordings]
    with progress_shown() as progress:
        result = check(
            [*recordings, *given.paths],
            rule,
            replace(check_settings, **own),
            bursts=bursts,
            detection=detection,
            progress=progress,
            emitter=emitter,
            sense=opener.recording(sense_file) if sense_file else None,
            receiver_traces=receiver_traces,
        )
    output.show(result)
    return int(result.verdict == "fail")
