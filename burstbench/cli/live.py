"""Radio options (--device, --gain, --freq), and the capture run of `record` and `monitor`."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from burstbench.cli import course_options, options, values
from burstbench.cli.flags import Decorator, flag, group, refuse_unused
from burstbench.cli.interrupts import on_signal
from burstbench.cli.output import Output
from burstbench.errors import InputError, NoRadio

if TYPE_CHECKING:
    from burstbench import AnalysisSettings
    from burstbench.capture.radios.radio import Tuning
    from burstbench.evaluation.field.field import FieldResult
    from burstbench.live.monitor import Monitor, MonitorSettings

Extras = Callable[["Monitor", Path | None, ExitStack], "Callable[[], FieldResult] | None"]
"""Starts what runs during a capture, and may return how to get the field audio's result."""


@dataclass(frozen=True)
class RadioChoice:
    """The radio that --device names, and its tuning. None takes the first one found."""

    device: str | None
    tuning: "Tuning"


def _radio_choice(device: str | None = None, **given: Any) -> RadioChoice:
    from burstbench.capture.radios.radio import Tuning

    return RadioChoice(device, Tuning(**given))


def _watch_settings(**given: Any) -> "MonitorSettings":
    from burstbench.live.monitor import MonitorSettings

    notes: dict[str, str] = {
        key: given.pop(key) for key in course_options.NOTE_FLAGS if key in given
    }
    path = {key: given.pop(key) for key in options.PATH_FLAGS if key in given}
    if not given.get("bursts_only"):
        refuse_unused("without --bursts-only", "--margin")
    return MonitorSettings(notes=notes, path=path, **given)


def radio_flags(devices: str) -> Decorator:
    """--device and its tuning. `devices` ends the list of what --device may be."""
    return group(
        "radio",
        _radio_choice,
        device=flag(
            "--device -d",
            "RADIO",
            f"rtlsdr, hackrf, SoapySDR arguments such as driver=airspy, pyrtlsdr, {devices} "
            "[the first radio found].",
        ),
        frequency_hz=flag("--freq", values.HZ, "The middle of the band to measure [433.92M]."),
        sample_rate_hz=flag("--rate", values.HZ, "Sample rate [RTL-SDR 2.048M, HackRF 8M]."),
        sample_format=options.FORMAT,
        gains_db=flag("--gain", values.GAINS, "Manual gain in dB: 28, or LNA=16,VGA=20,AMP=0."),
        lo_offset_hz=flag(
            "--lo-offset", values.HZ, "How far from --freq the radio is tuned [-400k]."
        ),
        ppm=options.PPM,
    )


radio = radio_flags("rtl_tcp:HOST:PORT, a file, or demo")
watch_settings = group(
    "settings",
    _watch_settings,
    duration_s=flag("--duration", values.SECONDS, "Stop after this, such as 90s or 1h."),
    bursts_only=flag("--bursts-only", bool, "Store only the bursts, in their true places."),
    margin_s=flag("--margin", values.SECONDS, "Stored before and after each burst [20ms]."),
    span_hz=flag("--span", values.HZ, "Of the live channels and the waterfall [480k]."),
    **course_options.NOTE_FLAGS,
    **course_options.LIVE_FLAGS,
    **options.PATH_FLAGS,
)


def run_watch(
    choice: RadioChoice,
    path: Path | None,
    settings: "MonitorSettings",
    detection: "AnalysisSettings",
    output: Output,
    channels: bool = False,
    extras: Extras = lambda *_: None,
) -> None:
    """Open the radio, show the capture until it ends, and report. `path` records it too."""
    from burstbench.capture.live.recorder import recording_stem
    from burstbench.capture.radios.devices import open_radio
    from burstbench.capture.radios.radio import DEFAULT_FREQUENCY_HZ
    from burstbench.cli.mark_keys import marking_keys
    from burstbench.live.monitor import Monitor
    from burstbench.report.live_terminal import live_terminal

    tuning, stem = choice.tuning, path and recording_stem(path)
    with ExitStack() as stack:
        shown_on = sys.stderr if output.as_json else sys.stdout
        display = stack.enter_context(ExitStack())  # Closed last: it may have to wait for a pipe.
        try:
            radio = open_radio(choice.device, tuning, detection.loaded_calibration)
        except NoRadio as error:
            raise NoRadio(f"{error} To try this without one, give --device demo.") from None
        opened = stack.enter_context(radio)
        watch = Monitor(opened, tuning.frequency_hz or DEFAULT_FREQUENCY_HZ, settings, detection)
        stack.enter_context(on_signal(lambda: watch.capture.stop("stopped by the user")))
        field_audio = extras(watch, stem, stack)
        watch.record_to(stem)
        each_burst = channels or output.verbose
        display.enter_context(
            live_terminal(watch.state, shown_on, sys.stderr, channels, each_burst)
        )
        with marking_keys(watch.logbook, watch.state):
            result = watch.run()
        if field_audio:
            result = replace(result, field_audio=field_audio())
    if result.duration_s:
        output.show(result, told=watch.state.snapshot().messages)
    if result.failed:
        kept = f" What was recorded is in {result.recording}." if result.recording else ""
        raise InputError(result.ended + kept)
