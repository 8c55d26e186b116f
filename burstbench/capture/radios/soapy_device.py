"""Finding and opening a SoapySDR device, for receiving or transmitting."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from burstbench.capture.radios import remedies
from burstbench.capture.radios.driver_log import capture_stderr
from burstbench.capture.radios.drivers import import_soapy
from burstbench.capture.radios.radio import RadioFault
from burstbench.errors import InputError
from burstbench.units import format_hz

# Only these are searched unasked: other modules look for radios on the network.
USB_DRIVERS = ("rtlsdr", "hackrf", "airspy", "airspyhf", "bladerf", "lime", "miri", "sdrplay")
NAMES = {"rtlsdr": "RTL-SDR", "hackrf": "HackRF"}
_one_log_handler = threading.RLock()


@dataclass(frozen=True)
class SoapyDevice:
    """An open device. `soapy` is the Python module, and `found` its enumeration entry."""

    soapy: Any
    handle: Any
    found: dict[str, str]
    said: tuple[str, ...] = ()
    """What its library printed on opening it."""
    serials: tuple[str, ...] = ()
    """Of all the radios that answered to the same arguments."""

    @property
    def driver(self) -> str:
        return self.found.get("driver", "").lower()

    @property
    def name(self) -> str:
        return device_name(self.found)

    def set_rate_hz(self, direction: int, rate_hz: float) -> float:
        """Set the sample rate. Returns the rate in force."""
        if self.driver == "hackrf" and not 2e6 <= rate_hz <= 20e6:
            raise InputError(
                f"A HackRF cannot sample at {format_hz(rate_hz, 'S/s')}. Choose 2M to 20M."
            )
        if self.driver not in NAMES:
            self._require_listed(direction, rate_hz)
        self.handle.setSampleRate(direction, 0, rate_hz)
        return float(self.handle.getSampleRate(direction, 0))

    def probe(self, direction: int) -> None:
        """Sets a HackRF's gains to 0, to learn whether it answers.

        Its module crashes while logging that a frequency or a named gain failed. This one setting
        is logged safely, and is the one overall gain that leaves the amplifier off.
        """
        if self.driver == "hackrf":
            with soapy_errors_raised(self):
                self.handle.setGain(direction, 0, 0.0)

    def setup_stream(self, direction: int, sample_format: str, options: dict[str, str]) -> Any:
        keywords = self.soapy.SoapySDRKwargs(options)
        return self.handle.setupStream(direction, sample_format, [0], keywords)

    def _require_listed(self, direction: int, rate_hz: float) -> None:
        """Some modules, such as the Airspy's, echo any rate and run at another."""
        spans = [(r.minimum(), r.maximum()) for r in self.handle.getSampleRateRange(direction, 0)]
        spans += [(rate, rate) for rate in self.handle.listSampleRates(direction, 0)]
        if spans and not any(low - 1 <= rate_hz <= high + 1 for low, high in spans):
            offered = (
                " to ".join(format_hz(edge, "S/s") for edge in sorted({*span}))
                for span in sorted({*spans})
            )
            raise InputError(
                f"{self.name} cannot sample at {format_hz(rate_hz, 'S/s')}. Choose from: "
                f"{', '.join(offered)}."
            )

    def tune(self, direction: int, frequency_hz: float) -> float:
        """Set the frequency. Returns the tuning error in Hz, by the driver's own readback."""
        handle = self.handle
        ranges = handle.getFrequencyRange(direction, 0)
        if len(ranges) and not any(r.minimum() <= frequency_hz <= r.maximum() for r in ranges):
            raise InputError(
                f"{self.name} cannot tune to {format_hz(frequency_hz)}. Check the unit."
            )
        # Without a component the RTL-SDR module also changes its frequency correction.
        component = ["RF"] if self.driver in NAMES else []
        handle.setFrequency(direction, 0, *component, frequency_hz)
        return float(handle.getFrequency(direction, 0, *component)) - frequency_hz


def device_name(found: dict[str, str]) -> str:
    """The model and serial number, from an enumeration entry."""
    driver, serial = found.get("driver", "").lower(), found.get("serial", "")
    return f"{NAMES.get(driver, driver)} {serial[-16:]}".strip()


def has_module(driver: str) -> bool:
    """Whether SoapySDR's plug-in for `driver` is installed."""
    return any(driver in path.lower() for path in import_soapy().listModules())


def module_remedy(driver: str) -> str:
    """The advice for installing that plug-in."""
    return remedies.install(f"SoapySDR's {driver} module")


def find(arguments: str) -> list[dict[str, str]]:
    """Enumerate the devices that match SoapySDR `arguments`."""
    soapy = import_soapy()
    soapy.setLogLevel(soapy.SOAPY_SDR_ERROR)
    try:
        with capture_stderr():
            return [dict(found) for found in soapy.Device.enumerate(arguments)]
    except RuntimeError as error:
        raise InputError(f"SoapySDR cannot search for {arguments}: {error}.") from None


@contextmanager
def open_device(arguments: str) -> Iterator[SoapyDevice]:
    """Open the first device that matches `arguments`, which must name a driver."""
    soapy = import_soapy()
    driver = dict(soapy.KwargsFromString(arguments)).get("driver", "")
    if not driver:
        raise InputError(f"{arguments!r} names no driver. Add one, as in driver=rtlsdr,serial=1.")
    if not (found := find(arguments)):
        if driver in NAMES and not has_module(driver):
            raise InputError(f"SoapySDR has no module for {driver}. {module_remedy(driver)}")
        raise InputError(
            f"No radio with {arguments} was found. Plug it in, or run: burstbench doctor"
        )
    try:
        # Bindings built with SWIG 4.3 or later take no plain dict.
        keywords = soapy.SoapySDRKwargs(found[0] | dict(soapy.KwargsFromString(arguments)))
        with capture_stderr() as said:
            handle = soapy.Device(keywords)
    except RuntimeError as error:
        name = device_name(found[0])
        raise RadioFault(f"Cannot open {name}: {error}. {remedies.access()}") from None
    try:
        yield SoapyDevice(
            soapy, handle, found[0], tuple(said), tuple(f.get("serial", "") for f in found)
        )
    finally:
        handle.close()


@contextmanager
def soapy_errors_raised(device: SoapyDevice) -> Iterator[None]:
    """Turn a failed setting into RadioFault: some modules raise, and others only log it."""
    soapy, errors = device.soapy, []
    with _one_log_handler:
        soapy.registerLogHandler(
            lambda level, text: errors.append(text) if level <= soapy.SOAPY_SDR_ERROR else None
        )
        try:
            yield
        except RuntimeError as error:
            errors.append(str(error))
        finally:
            soapy.registerLogHandler(None)
    if errors:
        raise RadioFault(f"{device.name} refused a setting: {errors[0]}. Check it, and the cable.")
