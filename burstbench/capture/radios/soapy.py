"""Receives through SoapySDR: RTL-SDR, HackRF and any other radio that it knows."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from burstbench.capture.formats.sample_types import SampleType, sample_type
from burstbench.capture.radios import rtl
from burstbench.capture.radios.driver_log import capture_stderr
from burstbench.capture.radios.drop_detection import Overflow, Read
from burstbench.capture.radios.radio import (
    BLOCK_S,
    WAIT_S,
    Gains,
    Radio,
    RadioFault,
    Tuning,
    named_gains,
    streaming_radio,
)
from burstbench.capture.radios.soapy_device import (
    NAMES,
    SoapyDevice,
    open_device,
    soapy_errors_raised,
)
from burstbench.capture.radios.stale_buffers import without_stale
from burstbench.units import require_between

_RING_S = 1.5
_HACKRF_MTU = 131_072
_HACKRF_GAINS_DB = {"LNA": 16.0, "VGA": 20.0, "AMP": 0.0}
_HACKRF_STEPS_DB = {"LNA": 8, "VGA": 2}
_HACKRF_AMP_ON = 14.0  # Only the driver's name for it, which calibrations and recordings keep.
_HACKRF_SPANS_DB = {"LNA": (0.0, 40.0), "VGA": (8.0, 40.0)}  # Beyond, its own noise clips.


@contextmanager
def open_soapy(arguments: str, tuning: Tuning) -> Iterator[Radio]:
    """Open a receiver by its SoapySDR `arguments`, and tune it with the AGC off."""
    # In case the RTL-SDR module runs on the fork of librtlsdr, which alone reads this.
    os.environ.setdefault("LIBRTLSDR_OPT", f"ifm={rtl.FIXED_IF_MODE}")
    with open_device(arguments) as device:
        handle, rx = device.handle, device.soapy.SOAPY_SDR_RX
        warnings: list[str] = []
        if dongle := device.driver == "rtlsdr":
            serial = device.found.get("serial", "")
            rtl.check_serial(serial, device.serials, "serial=" in arguments, warnings)
            rtl.require_known_model(device.found.get("product", ""), device.said, device.name)
        device.probe(rx)
        with soapy_errors_raised(device):
            with capture_stderr():
                rate_hz = device.set_rate_hz(rx, _rate_hz(device, tuning, warnings))
            center_hz = tuning.center_hz(rate_hz, warnings)
            with rtl.tuner_errors_raised(device.name) if dongle else nullcontext():
                center_hz += device.tune(rx, tuning.request_hz(center_hz))
                if handle.hasGainMode(rx, 0):
                    handle.setGainMode(rx, 0, False)
                gains = _set_gains(device, tuning, warnings)
            # 0 if the module does not say. Those for an RTL-SDR and a HackRF only echo.
            filter_hz = 0.0 if device.driver in NAMES else float(handle.getBandwidth(rx, 0))
            # The binding cannot ask another radio what its native full scale is.
            kind = sample_type("cs8" if device.driver in NAMES else "cf32")
            stream = device.setup_stream(rx, kind.name.upper(), _buffers(device, rate_hz))

        def reads() -> Iterator[Read]:
            pieces = _reads(device, stream, kind)
            with capture_stderr(rtl.STARTING_CHATTER) if dongle else nullcontext():
                with soapy_errors_raised(device):
                    status = handle.activateStream(stream)
                    if device.driver == "hackrf":  # Its module switches AMP only while streaming.
                        handle.setGain(rx, 0, "AMP", gains.in_force_db["AMP"])
                if status < 0:
                    raise _stopped(device, status)
                pieces = chain([next(pieces)], pieces)
            if device.driver == "hackrf":
                pieces = without_stale(pieces, _hackrf_ring(rate_hz), 2 * _HACKRF_MTU)
            yield from _gathered(pieces, 0.7 * BLOCK_S * rate_hz * kind.bytes_per_sample)

        try:
            radio = streaming_radio(
                device.name, "soapy", kind, rate_hz, center_hz, gains, tuning, reads, warnings
            )
            yield replace(radio, filter_hz=filter_hz if filter_hz > 0 else None)
        finally:
            with capture_stderr():
                handle.deactivateStream(stream)
                handle.closeStream(stream)


def _rate_hz(device: SoapyDevice, tuning: Tuning, warnings: list[str]) -> float:
    if device.driver == "rtlsdr":
        return rtl.checked_rate_hz(tuning, warnings)
    if device.driver == "hackrf":
        rate_hz = tuning.sample_rate_hz or 8e6
        if rate_hz < 8e6:
            warnings.append("Under 8 MS/s a HackRF lets signals from outside the band alias in.")
        return rate_hz
    rates_hz = device.handle.listSampleRates(device.soapy.SOAPY_SDR_RX, 0)
    return tuning.sample_rate_hz or min((r for r in rates_hz if r >= 2e6), default=2e6)


def _set_gains(device: SoapyDevice, tuning: Tuning, warnings: list[str]) -> Gains:
    """The RTL-SDR and HackRF modules only echo what they are told."""
    handle, rx = device.handle, device.soapy.SOAPY_SDR_RX
    if device.driver == "rtlsdr" and device.found.get("tuner", "").startswith("Rafael"):
        # The module cuts the gain to whole dB, and the tuner then takes the next step up.
        reached = {min(s for s in rtl.R82XX_STEPS_DB if s >= whole) for whole in range(50)}
        gains = rtl.tuner_gain(tuning, sorted(reached), device.name)
        handle.setGain(rx, 0, "TUNER", math.floor(gains.in_force_db["TUNER"]))
        return gains
    ranges = {name: handle.getGainRange(rx, 0, name) for name in handle.listGains(rx, 0)}
    defaults = {name: round((r.minimum() + r.maximum()) / 2, 0) for name, r in ranges.items()}
    hackrf = device.driver == "hackrf"
    gains_db = named_gains(tuning.gains_db, _HACKRF_GAINS_DB if hackrf else defaults, device.name)
    for name, gain_db in gains_db.items():
        require_between(name, gain_db, ranges[name].minimum(), ranges[name].maximum(), "dB")
        if hackrf and name == "AMP":
            gain_db = _HACKRF_AMP_ON if gain_db else 0.0
        elif hackrf:
            step_db = _HACKRF_STEPS_DB[name]
            gain_db = gain_db // step_db * step_db
        handle.setGain(rx, 0, name, gain_db)
        gains_db[name] = gain_db if hackrf else float(handle.getGain(rx, 0, name))
    if device.driver == "rtlsdr":
        warnings.append(rtl.UNKNOWN_STEPS)
    if hackrf and gains_db["AMP"]:
        warnings.append("The amplifier is on. It is listed as AMP 14 dB, and gives about 11.")
    spans_db = {name: (r.minimum(), r.maximum()) for name, r in ranges.items()}
    return Gains(gains_db, _HACKRF_SPANS_DB if hackrf else spans_db)


def _buffers(device: SoapyDevice, rate_hz: float) -> dict[str, str]:
    """Short buffers, so that bursts show at once, and many, so that a hiccup loses nothing."""
    if device.driver == "rtlsdr":
        size = rtl.block_bytes(rate_hz)
        return {"bufflen": str(size), "buffers": str(math.ceil(2 * rate_hz * _RING_S / size))}
    if device.driver == "hackrf":
        return {"buffers": str(_hackrf_ring(rate_hz))}
    return {}


def _hackrf_ring(rate_hz: float) -> int:
    return math.ceil(rate_hz * _RING_S / _HACKRF_MTU)


def _reads(device: SoapyDevice, stream: Any, kind: SampleType) -> Iterator[Read]:
    soapy, handle, size = device.soapy, device.handle, kind.bytes_per_sample
    # The binding checks neither the buffer's size nor its type.
    count = int(handle.getStreamMTU(stream))
    buffer = np.empty(count * size, np.uint8)
    while True:
        status = handle.readStream(stream, [buffer], count, timeoutUs=round(WAIT_S * 1e6)).ret
        if status > 0:
            yield buffer[: status * size].tobytes()
        elif status in (soapy.SOAPY_SDR_OVERFLOW, soapy.SOAPY_SDR_CORRUPTION):
            yield Overflow()
        else:
            yield None
            if status not in (0, soapy.SOAPY_SDR_TIMEOUT):
                raise _stopped(device, status)


def _gathered(reads: Iterator[Read], least_bytes: float) -> Iterator[Read]:
    """Some radios give reads too short to be worth a block each."""
    waiting: list[bytes] = []
    size = 0
    for read in reads:
        if isinstance(read, bytes):
            waiting.append(read)
            size += len(read)
        if waiting and (size >= least_bytes or not isinstance(read, bytes)):
            yield b"".join(waiting)
            waiting, size = [], 0
        if not isinstance(read, bytes):
            yield read


def _stopped(device: SoapyDevice, status: int) -> RadioFault:
    cause = device.soapy.errToStr(status)
    return RadioFault(f"{device.name} has stopped ({cause}). Check its cable.")
