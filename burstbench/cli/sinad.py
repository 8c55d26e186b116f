"""`burstbench sinad`: the SINAD of an audio file, or a live SINAD meter."""

import threading
from typing import TYPE_CHECKING

import click

from burstbench.cli import values
from burstbench.cli.console import meter_line
from burstbench.cli.flags import refuse_unused
from burstbench.cli.interrupts import on_signal
from burstbench.cli.output import Output, output

if TYPE_CHECKING:
    from burstbench.dsp.audio.weighting import Weighting


@click.command()
@click.argument("file", required=False)
@output()
@click.option("--weighting", type=values.choice("flat", "ccitt", "c-message"), default="flat")
@click.option("--band", type=values.BAND, help="Count only this passband, such as 300:3000.")
@click.option("--tone", type=values.HZ, help="Look for the tone within 2% of this.")
@click.option("--channel", type=int, help="From 1 [of a file, the loudest].")
@click.option(
    "--audio-in", metavar="DEVICE", help="Without FILE: the sound input, as doctor lists."
)
@click.option("--average", type=values.SECONDS, help="Without FILE: the averaging time [2s].")
@click.option("--duration", type=values.SECONDS, help="Without FILE: stop after this.")
def command(
    file: str | None,
    output: Output,
    weighting: "Weighting",
    band: tuple[float, float] | None,
    tone: float | None,
    channel: int | None,
    audio_in: str | None,
    average: float | None,
    duration: float | None,
) -> None:
    """SINAD of a tone in an audio file, or live on a sound input.

    \b
    Examples:
      burstbench sinad radio.wav --weighting ccitt
      burstbench sinad radio.wav --band 300:3000
      burstbench sinad --audio-in "USB Audio" --average 5s
    """
    from burstbench.evaluation.sinad.sinad import SinadMeter, sinad

    if file:
        refuse_unused("with a FILE", "--audio-in", "--average", "--duration")
        output.show(sinad(file, weighting, tone_hz=tone, channel=channel, band_hz=band))
        return
    from burstbench.capture.audio.sound_card import sound_input
    from burstbench.evaluation.sinad.meter import run_meter
    from burstbench.report.views.sinad import reading_text

    meter = SinadMeter(weighting, tone, band)
    stop, channel = threading.Event(), 1 if channel is None else channel
    with sound_input(audio_in, channel) as sound, on_signal(stop.set), meter_line() as show:
        result = run_meter(
            sound,
            meter,
            channel,
            2.0 if average is None else average,
            duration,
            stop.is_set,
            lambda reading: show(reading_text(reading, weighting)),
        )
    output.show(result)
