"""The live terminal display of `record` and `monitor`: bursts, channel powers and status."""

import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TextIO

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from burstbench.analysis.bursts import Burst
from burstbench.background_thread import in_background_thread
from burstbench.live.state import DUTY_WINDOW_S, LiveChannel, LiveState, Snapshot
from burstbench.report.view import percent
from burstbench.report.views.analysis_bursts import burst_remarks, frequency_cell
from burstbench.text import printable
from burstbench.units import counted, format_hz, format_metres

_POLL_S = 0.03
_PANEL_EVERY = 7
_STATUS_EVERY_S = 10.0
_BAR_DB = 2.0
_MOST_CHANNELS = 13


def live_terminal(
    state: LiveState, out: TextIO, err: TextIO, channels: bool, each_burst: bool
) -> AbstractContextManager[None]:
    """Show the capture from a background thread, so that a slow terminal drops no samples.

    Without `each_burst`, a log gets no line for each burst. A terminal always does.
    """

    def show(done: threading.Event) -> None:
        with suppress(OSError, SystemExit):  # A closed pipe ends the display, not the capture.
            _show(state, Console(file=out, highlight=False), err, channels, each_burst, done)

    return in_background_thread(show)


def headline(state: LiveState) -> str:
    """The radio, with its sample rate, centre frequency and gain."""
    info = state.info
    center = f" around {format_hz(info.center_frequency_hz)}" if info.center_frequency_hz else ""
    gain = f", gain {info.setup['gain']}" if info.gains_db else ""
    synthetic = " (synthetic)" if info.synthetic else ""
    return f"{info.name}{synthetic}: {format_hz(info.sample_rate_hz, 'S/s')}{center}{gain}"


def status(now: Snapshot) -> str:
    """One line: elapsed time, bursts, duty, clipping, drops and SINAD."""
    parts = [
        f"{now.elapsed_s:.0f} s",
        counted(now.burst_count, "burst"),
        f"duty {percent(now.duty_cycle)} (last {min(DUTY_WINDOW_S, now.elapsed_s):.0f} s)",
        "CLIPPING" if now.clipping else "clipped earlier" if now.clipped_s else "no clipping",
        counted(now.drops, "drop"),
    ]
    return " | ".join(parts + ([] if now.sinad_db is None else [f"SINAD {now.sinad_db:.1f} dB"]))


def burst_line(number: int, burst: Burst, unit: str) -> str:
    """One line: start, length, power per 20 kHz in `unit`, frequency and EIRP."""
    at = frequency_cell(burst.peak_frequency_hz, burst.peak_offset_hz)
    eirp = "" if burst.eirp_dbm is None else f"EIRP {burst.eirp_dbm:.1f} dBm, "
    eirp += f"at {format_metres(burst.distance_m)}, " if burst.distance_m else ""
    return (
        f"{number:4} {burst.start_s:9.3f} s {burst.duration_s * 1e3:7.1f} ms "
        f"{burst.power_20khz_db:6.1f} {unit}/20 kHz at {at} "
        f"{'MHz' if burst.peak_frequency_hz else 'kHz'}  {eirp}{', '.join(burst_remarks(burst))}"
    )


def _show(
    state: LiveState,
    console: Console,
    err: TextIO,
    channels: bool,
    each_burst: bool,
    done: threading.Event,
) -> None:
    unit = state.reader.scale.unit
    panel = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    console.print(Text(f"{printable(headline(state))}. Ctrl-C stops."), soft_wrap=True)
    bursts = messages = polls = 0
    status_due_s, finished, prompt = _STATUS_EVERY_S, False, ""
    with panel if console.is_terminal else nullcontext():
        while not finished:
            finished, polls = done.wait(_POLL_S), polls + 1
            if (*state.counts, state.prompt) == (bursts, messages, prompt) and polls % _PANEL_EVERY:
                continue
            now, prompt = state.snapshot(200), state.prompt
            first = now.burst_count - len(now.bursts) + 1
            for number, burst in enumerate(now.bursts, first):
                if number > bursts and (each_burst or console.is_terminal):
                    console.print(Text(burst_line(number, burst, unit)), soft_wrap=True)
            for message in now.messages[max(len(now.messages) - now.message_count + messages, 0) :]:
                if console.is_terminal:
                    console.print(Text(printable(message), "bold yellow"))
                else:
                    print(printable(message), file=err, flush=True)
            bursts, messages = now.burst_count, now.message_count
            if console.is_terminal:
                panel.update(_panel(now, unit, channels, state.prompt), refresh=True)
            elif now.elapsed_s >= status_due_s:
                status_due_s = now.elapsed_s + _STATUS_EVERY_S
                console.print(Text(status(now)), soft_wrap=True)


def _panel(now: Snapshot, unit: str, channels: bool, prompt: str) -> Group:
    lines = []
    if channels and now.channels:
        skip = max(len(now.channels) - _MOST_CHANNELS, 0) // 2
        shown = now.channels[skip : skip + _MOST_CHANNELS]
        floor_db = min(channel.now_db for channel in shown)
        lines = [Text(f"\n channel     now  bursts  ({unit} per channel)", "bold")]
        lines += [_channel_line(channel, floor_db) for channel in shown]
    lines.append(Text(status(now), "bold white on red" if now.clipping else "reverse"))
    return Group(*lines, *[Text(printable(prompt))] * bool(prompt))


def _channel_line(channel: LiveChannel, floor_db: float) -> Text:
    now = round((channel.now_db - floor_db) / _BAR_DB)
    held = round(((channel.burst_db or floor_db) - floor_db) / _BAR_DB)
    bursts = "-" if channel.burst_db is None else f"{channel.burst_db:.1f}"
    place = frequency_cell(channel.frequency_hz, channel.offset_hz)
    line = f"{place:>8} {channel.now_db:7.1f} {bursts:>7}"
    return Text(f"{line}  {'█' * now}{'░' * (held - now)}", no_wrap=True)
