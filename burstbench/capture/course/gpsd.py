"""gpsd client: the measuring antenna's GPS position. Connection faults are reported, not raised."""

import json
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from burstbench.background_thread import in_background_thread
from burstbench.capture.course.positions import Position
from burstbench.errors import InputError
from burstbench.units import require_between

STALE_S = 5.0
_RETRY_S = 1.0
_POLL_S = 0.2
_LONGEST_LINE = 2**16


@dataclass(frozen=True)
class Gpsd:
    """The address of a gpsd server."""

    host: str = "localhost"
    port: int = 2947


@dataclass(frozen=True)
class GpsReport:
    """One position report from gpsd, or the reason for having none."""

    position: Position | None
    clock_error_s: float | None = None
    """This computer's clock less GPS time, plus the report's delay."""
    trouble: str = ""
    """Why there is no position."""


def parse_gpsd(text: str) -> Gpsd:
    """From "gpsd", "gpsd:HOST", "gpsd:PORT" or "gpsd:HOST:PORT"."""
    match = re.fullmatch(r"(?i)gpsd(?::([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?)?", text.strip())
    if not match:
        raise InputError(f"{text!r} is not a gpsd address. Write gpsd, or gpsd:HOST:PORT.")
    host, port = match.groups()
    if host and host.isdecimal() and not port:
        host, port = None, host
    port = int(require_between("The port of gpsd", int(port or Gpsd.port), 1, 65_535))
    return Gpsd((host or Gpsd.host).strip("[]"), port)


def follow_gpsd(gpsd: Gpsd, on_report: Callable[[GpsReport], None]) -> AbstractContextManager[None]:
    """Call `on_report` from a background thread, and reconnect for as long as it takes."""

    def follow(done: threading.Event) -> None:
        while not done.is_set():
            try:
                with socket.create_connection((gpsd.host, gpsd.port), STALE_S) as connection:
                    for report in _reports(connection, done):
                        on_report(report)
                trouble = "gpsd closed the connection"
            except (OSError, UnicodeError) as error:
                cause = getattr(error, "strerror", None) or error
                trouble = f"gpsd at {gpsd.host}:{gpsd.port} does not answer ({cause})"
            if not done.is_set():
                on_report(GpsReport(None, trouble=trouble))
            done.wait(_RETRY_S)

    return in_background_thread(follow, 2 * _POLL_S)


def _reports(connection: socket.socket, done: threading.Event) -> Iterator[GpsReport]:
    connection.sendall(b'?WATCH={"enable":true,"json":true};\n')
    connection.settimeout(_POLL_S)
    rest, heard_s = b"", time.monotonic()
    while not done.is_set():
        with suppress(TimeoutError):
            if not (data := connection.recv(_LONGEST_LINE)):
                return
            *lines, rest = (rest[-_LONGEST_LINE:] + data).split(b"\n")
            for report in filter(None, map(read_report, lines)):
                heard_s = time.monotonic()
                yield report
        if time.monotonic() - heard_s > STALE_S:
            yield GpsReport(None, trouble="gpsd reports no position")


def read_report(line: bytes) -> GpsReport | None:
    """Parse a TPV (time, position, velocity) message. None for any other line."""
    try:
        fields = json.loads(line)
        if fields["class"] != "TPV":
            return None
        if fields["mode"] < 2:  # 2 is a fix without height, and 3 one with it.
            return GpsReport(None, trouble="the receiver has no fix")
        height_m = fields.get("altHAE") if fields["mode"] == 3 else None
        position = Position(
            round(fields["lat"], 7), round(fields["lon"], 7), height_m and round(height_m, 1)
        )
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    try:
        late = datetime.now(UTC) - datetime.fromisoformat(fields["time"])
    except (ValueError, KeyError, TypeError):
        return GpsReport(position)
    return GpsReport(position, late.total_seconds())
