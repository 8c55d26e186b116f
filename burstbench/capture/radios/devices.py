"""Opens the radio that --device names, by choosing its driver."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace

from burstbench.capture.radios import pyrtlsdr, rtl, soapy_device
from burstbench.capture.radios.playback import play_demo, play_file
from burstbench.capture.radios.radio import Radio, Tuning
from burstbench.capture.radios.rtl_tcp import open_rtl_tcp
from burstbench.capture.radios.soapy import open_soapy
from burstbench.configs.calibration import Calibration
from burstbench.errors import InputError, NoRadio

FORMS = "rtlsdr, hackrf, driver=NAME,..., pyrtlsdr, rtl_tcp:HOST:PORT, a file, or demo"


def open_radio(
    device: str | None, tuning: Tuning, calibration: Calibration | None = None
) -> AbstractContextManager[Radio]:
    """None takes the first radio on USB. A calibration sets what the tuning leaves open."""
    as_given = tuning
    if calibration:
        tuning = replace(
            tuning,
            gains_db=tuning.gains_db or calibration.gains_db,
            sample_rate_hz=tuning.sample_rate_hz or calibration.sample_rate_hz,
            ppm=calibration.ppm if tuning.ppm is None else tuning.ppm,
        )
    device = device or _first_radio()
    scheme, rest = _split(device)
    if scheme == "demo" and not rest:
        return nullcontext(play_demo(as_given))
    if scheme == "rtltcp":
        return open_rtl_tcp(rest, tuning)
    if scheme == "pyrtlsdr":
        return pyrtlsdr.open_pyrtlsdr(rest, tuning)
    if scheme == "rtlsdr":
        return _open_rtlsdr(rest, tuning, calibration.route if calibration else None)
    if arguments := soapy_arguments(device):
        return open_soapy(arguments, tuning)
    if scheme == "file" or os.path.exists(device) or "." in device:
        return nullcontext(play_file(rest if scheme == "file" else device, as_given))
    raise InputError(f"{device!r} is not a radio or a file. Use {FORMS}.")


@contextmanager
def _open_rtlsdr(serial: str, tuning: Tuning, calibrated_route: str | None) -> Iterator[Radio]:
    """Through SoapySDR, unless only pyrtlsdr will do."""
    with ExitStack() as stack:
        radio = None
        if (_soapy_finds("rtlsdr") and calibrated_route != "pyrtlsdr") or not _pyrtlsdr_finds():
            arguments = "driver=rtlsdr" + (f",serial={serial}" if serial else "")
            try:
                radio = stack.enter_context(open_soapy(arguments, tuning))
            except rtl.OldLibrary:
                if not _pyrtlsdr_finds():
                    raise
        yield radio or stack.enter_context(pyrtlsdr.open_pyrtlsdr(serial, tuning))


def soapy_arguments(device: str) -> str | None:
    """SoapySDR's device arguments for a --device text. None if it names no SoapySDR device."""
    scheme, rest = _split(device)
    if scheme in soapy_device.USB_DRIVERS:
        return f"driver={scheme}" + (f",serial={rest}" if rest else "")
    if scheme == "soapy":
        return rest if "=" in rest else f"driver={rest}"
    return device if re.match(r"\w+=", device) and not os.path.exists(device) else None


def _split(device: str) -> tuple[str, str]:
    scheme, _, rest = device.partition(":")
    return re.sub("[-_]", "", scheme.lower()), rest


def _first_radio() -> str:
    if driver := next(filter(_soapy_finds, soapy_device.USB_DRIVERS), None):
        return driver
    if _pyrtlsdr_finds():
        return "pyrtlsdr"
    raise NoRadio("No radio was found. Run burstbench doctor to see why.")


def _soapy_finds(driver: str) -> bool:
    with suppress(InputError):
        return bool(soapy_device.find(f"driver={driver}"))
    return False


def _pyrtlsdr_finds() -> bool:
    with suppress(InputError):
        return bool(pyrtlsdr.serials())
    return False
