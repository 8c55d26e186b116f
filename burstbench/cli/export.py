"""`burstbench export`: a waveform file for a lab signal generator, or a mask for SEAMCAT."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import options, values
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import flag, group, refuse_all_but, refuse_unused
from burstbench.cli.output import Output, json_only
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings


@click.command()
@click.argument("file", required=False)
@click.option("--out", "-o", type=Path, required=True, metavar="FILE", help="The file to write.")
@group(
    "asked",
    dict,
    kind=flag(
        "--to",
        values.choice("sigmf", "cs8", "wv", "keysight", "seamcat"),
        "[by the ending of --out]",
    ),
    sample_rate_hz=flag("--out-rate", values.HZ, "Of the waveform [1M; for cs8 2M]."),
    offset_hz=flag("--offset", values.OFFSET, "Of the interferer from the waveform's 0 Hz [0]."),
    align=flag("--align", options.ALIGN, "What that is the offset of [center]."),
    timing=flag("--timing", "TIMING", f"{options.TIMINGS} [gapless]."),
    du_db=flag("--du", values.DB, "Add the wanted signal, with a 1 kHz tone, at this D/U."),
    speech=flag("--speech", "FILE", "With --du: 8 s of this in place of the tone."),
    span_hz=flag("--span", values.HZ, "For SEAMCAT: how far the mask reaches each way [500k]."),
)
@options.opener
@options.detection
@options.receiver
@options.emitter
@options.bursts
@json_only
def command(
    file: str | None,
    out: Path,
    asked: dict[str, Any],
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    receiver: str | None,
    emitter: int | None,
    bursts: list[int] | None,
    output: Output,
) -> None:
    """Write the cleaned interferer, or a mix, for a lab generator; or a mask for SEAMCAT.

    FILE is a recording, a device file or a preset device. The level to set for a wanted power
    per 20 kHz is given too. Nothing is transmitted.

    An --out that ends in .txt gets FILE's emission mask as SEAMCAT loads one, or without FILE the
    rejection of --receiver.

    \b
    Examples:
      burstbench export fob_433.92M_250k.cu8 --out fob.wv --align peak
      burstbench export tpms --out tpms-mask.txt
      burstbench export --receiver ic-9700 --out rejection.txt
    """
    from burstbench.configs.receiver import DEFAULT_RECEIVER
    from burstbench.replay.export import ExportSettings, export
    from burstbench.replay.interferer.selection import as_interferer
    from burstbench.replay.model import with_solved_noise
    from burstbench.replay.modes.table import mode_of
    from burstbench.replay.seamcat import export as seamcat

    victim = mode_of(receiver or DEFAULT_RECEIVER)
    for_seamcat = asked.get("kind") == "seamcat" or (
        "kind" not in asked and out.suffix.lower() == ".txt"
    )
    if file is None and not (for_seamcat and receiver):
        raise InputError(
            "Give FILE: a recording, a device file or a preset device. For a victim's rejection "
            "in SEAMCAT, give --receiver and an --out that ends in .txt."
        )
    if for_seamcat:
        refuse_unused("on a SEAMCAT mask", "--out-rate", "--offset", "--timing", "--du", "--speech")
        seamcat.check_path(out)
        asked.pop("kind", None)
    else:
        refuse_unused("on a waveform", "--span")
    if file is None:
        refuse_all_but("on a victim's rejection", "--to", "--receiver")
        output.show(seamcat.export_rejection(with_solved_noise(victim), out))
        return

    with progress_shown() as progress:
        given, deviation_hz = opener.interferer(file), victim.fm_tone_deviation_hz()
        loaded = as_interferer(given, deviation_hz, bursts, detection, progress, emitter=emitter)
    if for_seamcat:
        output.show(seamcat.export_emission(loaded, with_solved_noise(victim), out, **asked))
    else:
        output.show(export(loaded, out, ExportSettings(**asked), victim))
