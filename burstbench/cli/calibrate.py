"""`burstbench calibrate`: a dBFS-to-dBm calibration from a generator's carrier."""

from dataclasses import replace
from pathlib import Path

import click

from burstbench.cli import live, options, values
from burstbench.cli.console import say
from burstbench.cli.flags import refuse_unused
from burstbench.cli.output import Output, json_only
from burstbench.errors import InputError


@click.command()
@click.argument("file", required=False)
@click.option("--level", type=values.DB, required=True, help="At the radio's input, in dBm.")
@click.option("--uncertainty", type=values.DB, default="1", help="Of that level [1].")
@click.option("--carrier", type=values.HZ, help="The generator's frequency [live: --freq].")
@click.option("--out", "-o", type=Path, default="calibration.toml", metavar="FILE")
@click.option("--add", is_flag=True, help="Add this frequency to the calibration in --out.")
@live.radio
@options.RECORDED_WITH("recorded_with")
@json_only
def command(
    file: str | None,
    level: float,
    uncertainty: float,
    carrier: float | None,
    out: Path,
    add: bool,
    radio: live.RadioChoice,
    recorded_with: str | None,
    output: Output,
) -> None:
    """Write a calibration file from a generator's unmodulated carrier.

    The carrier comes from a radio, or from the recording FILE.

    \b
    Example:
      burstbench calibrate --device rtlsdr --gain 20 --level -60 --out rtl-20dB.toml
      burstbench calibrate --device rtlsdr --freq 867.84M --level -60 --out rtl-20dB.toml --add
    """
    from burstbench.capture.live.stream import LiveCapture
    from burstbench.capture.radios.devices import open_radio
    from burstbench.capture.radios.radio import DEFAULT_FREQUENCY_HZ
    from burstbench.configs.calibration import load_calibration
    from burstbench.configs.loader import to_toml
    from burstbench.files import refuse_to_overwrite, write_atomically
    from burstbench.live.calibrate import MEASURED_S, calibrate

    earlier = load_calibration(out) if add else None
    if not add:
        refuse_to_overwrite(out)
    tuning = radio.tuning
    if file:
        refuse_unused("with a FILE", "--device", "--ppm")
        recording = tuning.open_file(file, recorded_with)
        result = calibrate(recording, level, carrier, uncertainty, earlier)
    else:
        carrier = carrier or tuning.frequency_hz or DEFAULT_FREQUENCY_HZ
        with open_radio(radio.device, tuning, earlier) as opened:
            if opened.info.device:
                refuse_unused("on a radio that gives its own name", "--recorded-with")
            info = replace(opened.info, device=opened.info.device or recorded_with)
            capture = LiveCapture(opened, info, 1.1 * MEASURED_S)
            try:
                with capture:
                    result = calibrate(capture, level, carrier, uncertainty, earlier)
            finally:
                if capture.ending and capture.ending.failed:
                    raise InputError(capture.ending.why)
    write_atomically(out, to_toml(result.calibration))
    output.show(result)
    say(f"Wrote {out}")
