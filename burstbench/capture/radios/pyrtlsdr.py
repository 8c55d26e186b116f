"""Receives with an RTL-SDR through pyrtlsdr."""

import ctypes
import queue
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from burstbench.capture.radios import remedies, rtl
from burstbench.capture.radios.driver_log import capture_stderr
from burstbench.capture.radios.drivers import import_pyrtlsdr
from burstbench.capture.radios.drop_detection import Overflow, Read
from burstbench.capture.radios.radio import WAIT_S, Radio, RadioFault, Tuning, streaming_radio
from burstbench.errors import InputError

_QUEUED_BLOCKS = 500


def serials() -> list[str]:
    """The serial numbers of the RTL-SDRs on USB, in device order."""
    try:
        return list(import_pyrtlsdr().RtlSdr.get_device_serial_addresses())
    except OSError as error:
        raise RadioFault(f"An RTL-SDR does not answer: {error}. {remedies.access()}") from None


@contextmanager
def open_pyrtlsdr(which: str, tuning: Tuning) -> Iterator[Radio]:
    """`which` is a serial number, a number from 0, or empty for the first."""
    warnings: list[str] = []
    rate_hz = rtl.checked_rate_hz(tuning, warnings)
    center_hz = rtl.checked_center_hz(tuning, rate_hz, warnings)
    found = serials()
    index = _index(which, found, warnings)
    device, driver = f"RTL-SDR {found[index]}", import_pyrtlsdr()
    product = (ctypes.c_ubyte * 256)()
    driver.librtlsdr.rtlsdr_get_device_usb_strings(index, None, product, None)
    with ExitStack() as stack:
        try:
            with capture_stderr() as said:
                dongle = driver.RtlSdr(index)
                stream = _Stream(dongle, rtl.block_bytes(rate_hz), device)
                stack.callback(stream.close)
                dongle.set_sample_rate(rate_hz)
            rtl.require_known_model(bytes(product).decode("latin-1"), said, device)
            gains = rtl.tuner_gain(tuning, dongle.valid_gains_db, device)
            with rtl.tuner_errors_raised(device):
                dongle.set_center_freq(tuning.request_hz(center_hz))
                dongle.set_agc_mode(False)
                dongle.set_gain(gains.in_force_db["TUNER"])
                _fix_if_gain(driver.librtlsdr, dongle)
            rate_in_force_hz = round(dongle.get_sample_rate(), 3)
        except OSError as error:
            if "center_freq" in str(error):
                raise rtl.pll_unlocked_error(device) from None
            raise RadioFault(f"Cannot set up {device}: {error}. {remedies.access()}") from None
        yield streaming_radio(
            device,
            "pyrtlsdr",
            rtl.CU8,
            rate_in_force_hz,
            center_hz,
            gains,
            tuning,
            stream.reads,
            warnings,
        )


def _index(which: str, found: list[str], warnings: list[str]) -> int:
    if found and (not which or which in found):
        rtl.check_serial(which or found[0], found, bool(which), warnings)
        return found.index(which or found[0])
    if which in map(str, range(len(found))):
        return int(which)
    raise InputError(f"No RTL-SDR {which} was found. Plug it in, or run: burstbench doctor")


def _fix_if_gain(library: Any, dongle: Any) -> None:
    if dongle.get_tuner_type() not in rtl.R82XX_TUNERS:
        return
    set_mode = getattr(library, "rtlsdr_set_tuner_if_mode", None)
    if set_mode and set_mode(dongle.dev_p, rtl.FIXED_IF_MODE) < 0:
        raise OSError("the IF gain stays automatic")


class _Stream:
    """Only asynchronous reads are free of gaps."""

    def __init__(self, dongle: Any, block_bytes: int, device: str) -> None:
        self._dongle, self._block_bytes, self._device = dongle, block_bytes, device
        self._queue: queue.SimpleQueue[Read] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._lost, self._flowing = False, threading.Event()

    def reads(self) -> Iterator[Read]:
        with capture_stderr(rtl.STARTING_CHATTER):
            self._thread.start()
            self._flowing.wait(WAIT_S)
        while self._thread.is_alive() or not self._queue.empty():
            try:
                yield self._queue.get(timeout=WAIT_S)
            except queue.Empty:
                yield None
        raise InputError(f"{self._device} has stopped. Check its cable.")

    def close(self) -> None:
        if self._thread.is_alive():
            with suppress(OSError):
                self._dongle.cancel_read_async()
            self._thread.join(2)
        if not self._thread.is_alive():
            self._dongle.close()

    def _run(self) -> None:
        with suppress(OSError):
            self._dongle.read_bytes_async(self._take, self._block_bytes)

    def _take(self, buffer: Any, context: Any) -> None:
        self._flowing.set()
        if self._queue.qsize() >= _QUEUED_BLOCKS:
            self._lost = True
            return
        if self._lost:
            self._lost = False
            self._queue.put(Overflow())
        self._queue.put(bytes(buffer))  # A copy: the driver uses its buffer again.
