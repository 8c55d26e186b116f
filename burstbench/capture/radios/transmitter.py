"""Transmits IQ through SoapySDR, for the cabled bench only."""

import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from burstbench.capture.radios.devices import soapy_arguments
from burstbench.capture.radios.soapy_device import (
    SoapyDevice,
    device_name,
    find,
    open_device,
    soapy_errors_raised,
)
from burstbench.configs.bench import GainPlan, Sender
from burstbench.errors import InputError
from burstbench.units import format_hz, require_between

BUFFER_SAMPLES = 131_072
MOST_SKEW_S = 0.1
"""Between the starts of transmitters that send together."""
_RING_S = 0.3
_IN_FLIGHT_BUFFERS = 5
_TIMEOUT_US = 1_000_000


@dataclass
class _Sync:
    """What transmitters that send together share."""

    ready: threading.Barrier
    stop: threading.Event = field(default_factory=threading.Event)
    starts_s: list[float] = field(default_factory=list)


class Transmitter:
    """An SDR transmitter. It is on only inside `send`, and back at the lowest gain afterwards."""

    def __init__(self, device: SoapyDevice, plan: GainPlan, rate_hz: float) -> None:
        self.name, self.identity = device.name, device.found
        self.in_use = threading.Lock()
        self._device, self._plan, self._tx = device, plan, device.soapy.SOAPY_SDR_TX
        self._hackrf = device.driver == "hackrf"
        self._buffers = max(round(rate_hz * _RING_S / BUFFER_SAMPLES), 4)

    def set_gain(self, gain_db: int) -> None:
        """`gain_db` counts from the lowest."""
        handle, plan = self._device.handle, self._plan
        handle.setGain(self._tx, 0, plan.element, plan.lowest_db + gain_db)

    def hold_gains(self) -> None:
        """Set the gain elements that are not stepped."""
        for name, gain_db in self._plan.held_db.items():
            self._device.handle.setGain(self._tx, 0, name, gain_db)

    def _send(self, buffers: Iterable[np.ndarray], gain_db: int, sync: _Sync) -> bool:
        soapy, handle = self._device.soapy, self._device.handle
        with self.in_use, self._stream(gain_db, sync) as stream:
            # Stopping does not drain the queue, so zeros have to push the signal out.
            zeros = np.zeros((BUFFER_SAMPLES, 2), np.int8)
            unbroken = True
            for count, buffer in enumerate(chain([zeros], buffers, [zeros] * self._buffers)):
                if sync.stop.is_set():
                    return False
                self._write(stream, buffer)
                starved = handle.readStreamStatus(stream, 0).ret == soapy.SOAPY_SDR_UNDERFLOW
                unbroken &= not starved or count == 0  # The queue starts out empty.
            for _ in range(_IN_FLIGHT_BUFFERS):
                self._write(stream, zeros)
            return unbroken

    @contextmanager
    def _stream(self, gain_db: int, sync: _Sync) -> Iterator[Any]:
        """One of its own each time: a stopped stream keeps its unsent buffers for the next."""
        device, handle = self._device, self._device.handle
        device.probe(self._tx)
        kind, options = ("CS8", {"buffers": str(self._buffers)}) if self._hackrf else ("CF32", {})
        with soapy_errors_raised(device):
            stream = device.setup_stream(self._tx, kind, options)
        try:
            with soapy_errors_raised(device):
                self.set_gain(gain_db)
            self._require_at_most(gain_db)
            sync.ready.wait()
            with soapy_errors_raised(device):
                status = handle.activateStream(stream)
                self.hold_gains()  # A HackRF's module switches AMP only while streaming.
            if status < 0:
                raise InputError(f"{self.name} does not start. Check its USB cable.")
            sync.starts_s.append(time.monotonic())
            yield stream
        finally:
            try:
                with suppress(RuntimeError):
                    self.set_gain(0)
            finally:
                handle.deactivateStream(stream)
                handle.closeStream(stream)

    def _require_at_most(self, gain_db: int) -> None:
        asked_db = self._plan.lowest_db + gain_db
        taken_db = self._device.handle.getGain(self._tx, 0, self._plan.element)
        if taken_db > asked_db + 1:
            raise InputError(
                f"{self.name} sets {self._plan.element} to {taken_db:g} dB when asked for "
                f"{asked_db:g}, so nothing was sent. In gains_db, step an element with 1 dB steps."
            )

    def _write(self, stream: Any, buffer: np.ndarray) -> None:
        if not self._hackrf:
            buffer = buffer * np.float32(1 / 127)
        while len(buffer):
            sent = self._device.handle.writeStream(
                stream, [buffer], len(buffer), timeoutUs=_TIMEOUT_US
            ).ret
            if sent <= 0:
                raise InputError(f"{self.name} has stopped taking samples. Check its USB cable.")
            buffer = buffer[sent:]


Job = tuple[Transmitter, Iterable[np.ndarray], int]
"""Buffers of BUFFER_SAMPLES pairs of int8, and the gain over the lowest."""


def send(jobs: Sequence[Job]) -> bool:
    """Transmit the jobs at once. False after an underrun, or starts over MOST_SKEW_S apart.

    Whatever stops one stops them all.
    """
    sync = _Sync(threading.Barrier(len(jobs)))

    def halt() -> None:
        sync.stop.set()
        sync.ready.abort()

    def run(transmitter: Transmitter, buffers: Iterable[np.ndarray], gain_db: int) -> bool:
        try:
            return transmitter._send(buffers, gain_db, sync)
        except threading.BrokenBarrierError:
            return False
        except BaseException:
            halt()
            raise

    # Each has a thread, where no signal can cut its switching off short.
    with ThreadPoolExecutor(len(jobs)) as threads:
        try:
            sending = [threads.submit(run, *job) for job in jobs]
            while not all(one.done() for one in sending):
                time.sleep(0.01)
        finally:
            halt()
    unbroken = [one.result() for one in sending]
    return all(unbroken) and max(sync.starts_s) - min(sync.starts_s) < MOST_SKEW_S


@contextmanager
def open_transmitter(
    config: Sender, rate_hz: float, frequency_hz: float, others: Sequence[Transmitter] = ()
) -> Iterator[Transmitter]:
    """Open and tune a transmitter, at its lowest gain. It must not be one of `others`."""
    if not (arguments := soapy_arguments(config.device)):
        raise InputError(
            f'{config.device!r} is not a transmitter. Write device = "hackrf", or SoapySDR '
            'arguments such as "driver=lime".'
        )
    if others and (found := find(arguments)) and found[0] in [one.identity for one in others]:
        raise InputError(
            f"Both transmitters are {device_name(found[0])}. Name each by its serial, as "
            "burstbench doctor lists them."
        )
    with open_device(arguments) as device:
        handle, tx = device.handle, device.soapy.SOAPY_SDR_TX
        if not handle.getNumChannels(tx):
            raise InputError(f"{device.name} cannot transmit. Name another device.")
        transmitter = Transmitter(device, _fitted(config.plan, device), rate_hz)
        device.probe(tx)
        with soapy_errors_raised(device):
            transmitter.set_gain(0)
            transmitter.hold_gains()
            if device.driver == "hackrf":
                handle.writeSetting("bias_tx", "false")
            rate_in_force_hz = device.set_rate_hz(tx, rate_hz)
            off_hz = device.tune(tx, frequency_hz)
        if not math.isclose(rate_in_force_hz, rate_hz, rel_tol=1e-5) or abs(off_hz) > 200:
            raise InputError(
                f"{device.name} took {format_hz(rate_in_force_hz, 'S/s')} at "
                f"{format_hz(frequency_hz + off_hz)}, and not what was asked. Choose another "
                "sample_rate_hz or frequency_hz."
            )
        try:
            yield transmitter
        finally:
            transmitter.in_use.acquire()  # After a second Ctrl-C it may still be switching off.


def _fitted(plan: GainPlan, device: SoapyDevice) -> GainPlan:
    """With the device's own spelling. An element that is left out could be at any gain."""
    handle, tx = device.handle, device.soapy.SOAPY_SDR_TX
    names = {name.upper(): name for name in handle.listGains(tx, 0)}
    if names.keys() != {plan.element, *plan.held_db}:
        raise InputError(
            f"{device.name} has the gain elements {', '.join(names) or 'none'}. Give exactly those "
            "in gains_db."
        )
    ends = [(plan.element, plan.lowest_db + step) for step in (0, plan.steps)]
    for name, gain_db in (*ends, *plan.held_db.items()):
        span = handle.getGainRange(tx, 0, names[name])
        require_between(f"{name} in gains_db", gain_db, span.minimum(), span.maximum(), "dB")
    held_db = {names[name]: gain_db for name, gain_db in plan.held_db.items()}
    return GainPlan(names[plan.element], plan.lowest_db, plan.steps, held_db)
