"""`burstbench export`: a waveform file for a lab signal generator."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import options, values
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import flag, group
from burstbench.cli.output import Output, json_only

if TYPE_CHECKING:
    from burstbench import AnalysisSettings


@click.command()
@click.argument("file")
@click.option(
    "--out", "-o", type=Path, required=True, metavar="FILE", help="The waveform to write."
)
@group(
    "asked",
    dict,
    kind=flag("--to", values.choice("sigmf", "cs8", "wv", "keysight"), "[by the ending of --out]"),
    sample_rate_hz=flag("--out-rate", values.HZ, "Of the waveform [1M; for cs8 2M]."),
    offset_hz=flag("--offset", values.OFFSET, "Of the interferer from the waveform's 0 Hz [0]."),
    align=flag("--align", options.ALIGN, "What that is the offset of [center]."),
    timing=flag("--timing", "TIMING", f"{options.TIMINGS} [gapless]."),
    du_db=flag("--du", values.DB, "Add the wanted signal, with a 1 kHz tone, at this D/U."),
    speech=flag("--speech", "FILE", "With --du: 8 s of this in place of the tone."),
)
@options.opener
@options.detection
@options.receiver
@options.emitter
@options.bursts
@json_only
def command(
    file: str,
    out: Path,
    asked: dict[str, Any],
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    receiver: str | None,
    emitter: int | None,
    bursts: list[int] | None,
    output: Output,
) -> None:
    """Write the cleaned interferer, or a mix, for a lab generator.

    FILE is a recording, a device file or a preset device. The level to set for a wanted power
    per 20 kHz is given too. Nothing is transmitted.

    \b
    Example:
      burstbench export fob_433.92M_250k.cu8 --out fob.wv --align peak
    """
    from burstbench.configs.receiver import DEFAULT_RECEIVER
    from burstbench.replay.export import ExportSettings, export
    from burstbench.replay.interferer.selection import as_interferer
    from burstbench.replay.modes.table import mode_of

    victim = mode_of(receiver or DEFAULT_RECEIVER)
    with progress_shown() as progress:
        deviation_hz = victim.fm_tone_deviation_hz()
        loaded = as_interferer(
            opener.interferer(file), deviation_hz, bursts, detection, progress, emitter=emitter
        )
    output.show(export(loaded, out, ExportSettings(**asked), victim))
