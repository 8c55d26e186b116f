"""`burstbench monitor`: live bursts, channel powers and the victim's SINAD."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import live, options, values
from burstbench.cli.console import progress_shown, say
from burstbench.cli.flags import flag, group, lazy_settings, refuse_unused
from burstbench.cli.output import Output, output
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings
    from burstbench.evaluation.field.field import FieldResult
    from burstbench.live.field_settings import FieldSettings
    from burstbench.live.monitor import Monitor, MonitorSettings


field = group(
    "field",
    lazy_settings("live.field_settings", "FieldSettings"),
    audio_in=flag("--audio-in", "DEVICE", "The victim radio's audio; with a FILE, a WAV file."),
    channel=flag("--channel", int, "Of that audio, from 1."),
    audio_offset_s=flag("--audio-offset", values.SECONDS, "When a WAV file starts in FILE [0]."),
    listen_hz=flag("--listen", values.HZ, "Or run the modelled receiver at this frequency."),
    play=flag("--play", bool, "Play what --listen hears."),
    receiver=options.RECEIVER,
    mapping=options.MAPPING,
)


@click.command()
@click.argument("file", required=False)
@live.radio
@field
@click.option("--web", is_flag=True, help="Also serve a page with a waterfall and marks.")
@click.option("--port", type=int, help="For that page [8433].")
@options.HOST("host")
@click.option("--record", type=Path, metavar="NAME", help="Record at the same time.")
@live.watch_settings
@options.live_or_file_detection
@output()
def command(
    file: str | None,
    field: "FieldSettings",
    radio: live.RadioChoice,
    web: bool,
    port: int | None,
    host: str | None,
    record: Path | None,
    settings: "MonitorSettings",
    detection: "AnalysisSettings",
    output: Output,
) -> None:
    """Show bursts, channel powers, duty, clipping and drops as they happen.

    With --audio-in or --listen it also follows the SINAD of a 1 kHz tone, ties each dip to its
    burst, and estimates merit. Given a recording FILE, it does that afterwards, at full speed.

    \b
    Examples:
      burstbench monitor --device demo --web
      burstbench monitor --audio-in 2 --record lap1 --out lap1-report/
      burstbench monitor lap1.sigmf-meta --audio-in lap1.wav --out lap1-report/
    """
    if field.listen_hz is not None:
        refuse_unused("with --listen", "--channel", "--audio-offset")
    if file:
        live_only = ("--device", "--web", "--port", "--host", "--record", "--play", "--duration")
        refuse_unused("with a FILE", *live_only, "--bursts-only", "--span")
        refuse_unused("with a FILE", "--site", "--dut", "--point", "--operator", "--note")
        refuse_unused("with a FILE", "--position", "--transmitter")
        path: dict[str, Any] = dict(settings.path)
        output.show(_from_recording(file, radio, field, replace(detection, **path)))
        return
    refuse_unused("without a FILE", "--audio-offset")
    if not web:
        refuse_unused("without --web", "--port", "--host")
    if not record:
        refuse_unused("without --record", "--bursts-only")
    if not field.wanted:
        refuse_unused("without --audio-in or --listen", "--channel", "--receiver", "--mapping")
    if field.audio_in and Path(field.audio_in).is_file():
        raise InputError(
            f"{field.audio_in} is a file, so give the recording FILE that goes with it."
        )

    def extras(
        watch: "Monitor", stem: Path | None, stack: ExitStack
    ) -> "Callable[[], FieldResult] | None":
        if web:
            from burstbench.web.monitor import monitor_app
            from burstbench.web.server import LOOPBACK, serving

            served = serving(
                monitor_app(watch.state, watch.logbook),
                host or LOOPBACK,
                8433 if port is None else port,
            )
            say(f"Open {stack.enter_context(served)}")
        if not field.wanted:
            return None
        from burstbench.live.field_audio import listen_live

        return listen_live(watch, field, stem, stack)

    live.run_watch(radio, record, settings, detection, output, True, extras)


def _from_recording(
    file: str, radio: live.RadioChoice, field: "FieldSettings", detection: "AnalysisSettings"
) -> "FieldResult":
    from burstbench.capture.live.recorder import recording_stem
    from burstbench.live.field_audio import listen_to_recording

    recording = radio.tuning.open_file(file)
    if not field.wanted:
        wav_path = Path(f"{recording_stem(Path(file))}.wav")
        if not wav_path.is_file():
            raise InputError(
                f"{file} has no audio beside it. Give --audio-in or --listen; or, to watch it "
                "played, --device."
            )
        field = replace(field, audio_in=str(wav_path))
    with progress_shown() as progress:
        return listen_to_recording(
            recording, field, replace(detection, ppm=radio.tuning.ppm), progress
        )
