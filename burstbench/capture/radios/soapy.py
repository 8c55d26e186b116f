"""Receiving with any radio that SoapySDR knows."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from burstbench.capture.formats.sample_types import SampleType, sample_type
from burstbench.capture.radios import rtl
from burstbench.capture.radios.clock import Overflow, Read
from burstbench.capture.radios.radio import (
    BLOCK_S,
    WAIT_S,
    Radio,
    Tuning,
    named_gains,
    streaming_radio,
)
from burstbench.capture.radios.soapy_device import NAMES, SoapyDevice, checked, open_device
from burstbench.errors import InputError
from burstbench.units import require_between

_RING_S = 1.5
_HACKRF_MTU = 131_072
_HACKRF_GAINS_DB = {"LNA": 16.0, "VGA": 20.0, "AMP": 0.0}
_HACKRF_STEPS_DB = {"LNA": 8, "VGA": 2, "AMP": 14}


@contextmanager
def open_soapy(arguments: str, tuning: Tuning) -> Iterator[Radio]:
    with open_device(arguments) as device:
        handle, rx = device.handle, device.soapy.SOAPY_SDR_RX
        warnings: list[str] = []
        with checked(device):
            rate_hz = device.set_rate_hz(rx, _rate_hz(device, tuning, warnings))
            center_hz = tuning.center_hz(rate_hz, warnings)
            center_hz += device.tune(rx, tuning.request_hz(center_hz))
            if handle.hasGainMode(rx, 0):
                handle.setGainMode(rx, 0, False)
            gains_db = _set_gains(device, tuning, warnings)
            # The binding cannot ask another radio what its native full scale is.
            kind = sample_type("cs8" if device.driver in NAMES else "cf32")
            stream = handle.setupStream(rx, kind.name.upper(), [0], _buffers(device, rate_hz))

        def reads() -> Iterator[Read]:
            with checked(device):
                status = handle.activateStream(stream)
                if device.driver == "hackrf":  # Its module switches AMP only while streaming.
                    handle.setGain(rx, 0, "AMP", gains_db["AMP"])
            if status >= 0:
                status = yield from _reads(device, stream, kind, rate_hz)
            cause = device.soapy.errToStr(status)
            raise InputError(f"{device.name} has stopped ({cause}). Check its cable.")

        try:
            yield streaming_radio(
                device.name, kind, rate_hz, center_hz, gains_db, tuning, reads, warnings
            )
        finally:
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


def _set_gains(device: SoapyDevice, tuning: Tuning, warnings: list[str]) -> dict[str, float]:
    """Returns the gains in force. The RTL-SDR and HackRF modules only echo what they are told."""
    handle, rx = device.handle, device.soapy.SOAPY_SDR_RX
    if device.driver == "rtlsdr" and device.found.get("tuner", "").startswith("Rafael"):
        # The module cuts the gain to whole dB, and the tuner then takes the next step up.
        reached = {min(s for s in rtl.R82XX_STEPS_DB if s >= whole) for whole in range(50)}
        gain_db = rtl.tuner_gain_db(tuning, sorted(reached), device.name)
        handle.setGain(rx, 0, "TUNER", math.floor(gain_db))
        return {"TUNER": gain_db}
    ranges = {name: handle.getGainRange(rx, 0, name) for name in handle.listGains(rx, 0)}
    defaults = {name: round((r.minimum() + r.maximum()) / 2, 0) for name, r in ranges.items()}
    hackrf = device.driver == "hackrf"
    gains_db = named_gains(tuning.gains_db, _HACKRF_GAINS_DB if hackrf else defaults, device.name)
    for name, gain_db in gains_db.items():
        require_between(name, gain_db, ranges[name].minimum(), ranges[name].maximum(), "dB")
        if hackrf:
            step_db = _HACKRF_STEPS_DB[name]
            gain_db = gain_db // step_db * step_db
        handle.setGain(rx, 0, name, gain_db)
        gains_db[name] = gain_db if hackrf else float(handle.getGain(rx, 0, name))
    if device.driver == "rtlsdr":
        warnings.append(rtl.UNKNOWN_STEPS)
    return gains_db


def _buffers(device: SoapyDevice, rate_hz: float) -> dict[str, str]:
    """Short buffers, so that bursts show at once, and many, so that a hiccup loses nothing."""
    if device.driver == "rtlsdr":
        size = rtl.block_bytes(rate_hz)
        return {"bufflen": str(size), "buffers": str(math.ceil(2 * rate_hz * _RING_S / size))}
    if device.driver == "hackrf":
        return {"buffers": str(math.ceil(rate_hz * _RING_S / _HACKRF_MTU))}
    return {}


def _reads(
    device: SoapyDevice, stream: Any, kind: SampleType, rate_hz: float
) -> Generator[Read, None, int]:
    """Returns the error that ended the stream."""
    soapy, handle, size = device.soapy, device.handle, kind.bytes_per_sample
    # The binding checks neither the buffer's size nor its type.
    count = int(handle.getStreamMTU(stream))
    buffer, gathered = np.empty(count * size, np.uint8), bytearray()
    status: int = 0
    while status >= 0 or status == soapy.SOAPY_SDR_TIMEOUT:
        status = handle.readStream(stream, [buffer], count, timeoutUs=round(WAIT_S * 1e6)).ret
        gathered += buffer[: max(status, 0) * size].data
        if gathered and (status <= 0 or len(gathered) >= 0.7 * BLOCK_S * rate_hz * size):
            yield bytes(gathered)
            gathered.clear()
        if status in (soapy.SOAPY_SDR_OVERFLOW, soapy.SOAPY_SDR_CORRUPTION):
            status = 0
            yield Overflow()
        elif status <= 0:
            yield None
    return status
