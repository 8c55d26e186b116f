"""Receives with an RTL-SDR over the network, as an rtl_tcp client."""

import re
import socket
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from burstbench.capture.radios import rtl
from burstbench.capture.radios.drop_detection import STALL_S, Read
from burstbench.capture.radios.radio import WAIT_S, Radio, Tuning, streaming_radio
from burstbench.errors import InputError

_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _AGC = 1, 2, 3, 4, 5, 8
_IF_MODE = 0x46  # Known to the librtlsdr/librtlsdr fork's server, and ignored by others.
_R828D = 6
_GREETING_S = 8.0  # The server needs up to 6 s to get over its last client.
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*))(?::([0-9]{1,5}))?/?")


@contextmanager
def open_rtl_tcp(address: str, tuning: Tuning) -> Iterator[Radio]:
    """Connect to HOST:PORT (by default 127.0.0.1:1234), and tune with the AGC off."""
    match = _ADDRESS.fullmatch(address.removeprefix("//"))
    if not match or int(match[3] or 0) > 65_535:
        raise InputError(f"{address!r} is not an address. Write it like rtl_tcp:127.0.0.1:1234.")
    host, port = match[1] or match[2] or "127.0.0.1", int(match[3] or 1234)
    device = f"rtl_tcp {host}:{port}"
    warnings = ["rtl_tcp confirms no setting and marks no loss: gaps are found by the clock."]
    rate_hz = rtl.checked_rate_hz(tuning, warnings)
    center_hz = rtl.checked_center_hz(tuning, rate_hz, warnings)
    try:
        connection = socket.create_connection((host, port), STALL_S)
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot reach {device}: {error}. Start rtl_tcp there.") from None
    with connection:
        if (tuner := _tuner(connection, device)) in rtl.R82XX_TUNERS:
            gains = rtl.tuner_gain(tuning, rtl.R82XX_STEPS_DB, device)
        else:
            gains = rtl.tuner_gain(tuning, [step / 10 for step in range(501)], device)
            warnings.append(rtl.UNKNOWN_STEPS)
        if tuner == _R828D:
            warnings.append(
                "This may be an RTL-SDR Blog V4, which a librtlsdr older than 2.0 tunes hundreds "
                "of MHz too high. If it is, check that rtl_tcp printed 'Blog V4 Detected'."
            )
        commands = (
            (_RATE, rate_hz),
            (_PPM, 0),
            (_FREQUENCY, tuning.request_hz(center_hz)),
            (_AGC, 0),
            (_GAIN_MODE, 1),
            (_GAIN, round(10 * gains.in_force_db["TUNER"])),
            (_IF_MODE, rtl.FIXED_IF_MODE),
        )

        with suppress(OSError):  # A dropped connection shows in the reads.
            connection.sendall(b"".join(struct.pack(">BI", *each) for each in commands))
        samples, wanted = _samples(connection, rtl.block_bytes(rate_hz)), threading.Event()

        def discard() -> None:
            """The server queues all that is not read, from before the settings too."""
            with suppress(OSError):
                for _ in samples:
                    if wanted.is_set():
                        return

        def reads() -> Iterator[Read]:
            wanted.set()
            discarding.join()
            with suppress(OSError):
                yield from samples
            raise InputError(f"{device} dropped the connection. Check the server and its radio.")

        discarding = threading.Thread(target=discard, daemon=True)
        discarding.start()
        try:
            yield streaming_radio(
                device, "rtl_tcp", rtl.CU8, rate_hz, center_hz, gains, tuning, reads, warnings
            )
        finally:
            wanted.set()
            discarding.join()
            with suppress(OSError):  # Or the server may take no other client for 5 s.
                connection.shutdown(socket.SHUT_WR)


def _tuner(connection: socket.socket, device: str) -> int:
    header = b""
    connection.settimeout(_GREETING_S)
    try:
        while len(header) < 12 and (more := connection.recv(12 - len(header))):
            header += more
    except OSError:
        raise InputError(f"{device} does not answer. Close its other client, if any.") from None
    if len(header) < 12 or not header.startswith(b"RTL0"):
        raise InputError(f"{device} is not an rtl_tcp server. Check the port.")
    return int.from_bytes(header[4:8], "big")


def _samples(connection: socket.socket, block_bytes: int) -> Iterator[Read]:
    connection.settimeout(WAIT_S)
    data = bytearray()
    while True:
        try:
            more = connection.recv(block_bytes - len(data))
        except TimeoutError:
            yield None
            continue
        if not more:
            return
        data += more
        yield bytes(data) if len(data) == block_bytes else None
        if len(data) == block_bytes:
            data.clear()
