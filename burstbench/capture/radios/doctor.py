"""`doctor`: lists the drivers, radios and sound devices, and how to get what is missing."""

from collections.abc import Callable
from dataclasses import dataclass

from burstbench.capture.radios import drivers, pyrtlsdr, remedies, soapy_device
from burstbench.dsp.audio.pesq_score import pesq_installed
from burstbench.errors import InputError


@dataclass(frozen=True)
class Dependency:
    """One library, driver or kind of hardware, and whether it is there."""

    name: str
    ok: bool
    detail: str
    """Its version, or the remedy."""


@dataclass(frozen=True)
class FoundRadio:
    """A radio that is plugged in."""

    name: str
    device: str
    """What to give to --device."""


@dataclass(frozen=True)
class SoundDevice:
    """A sound device, with its numbers of input and output channels."""

    number: int
    name: str
    inputs: int
    outputs: int


@dataclass(frozen=True)
class Diagnosis:
    """The result of `doctor`."""

    pieces: tuple[Dependency, ...]
    radios: tuple[FoundRadio, ...]
    sound_devices: tuple[SoundDevice, ...]


def diagnose() -> Diagnosis:
    """Try each optional library, and list the USB radios and sound devices."""
    radios: list[FoundRadio] = []
    sounds: list[SoundDevice] = []

    def soapy() -> str:
        for driver in soapy_device.USB_DRIVERS:
            listed = soapy_device.find(f"driver={driver}")
            serials = [found.get("serial", "") for found in listed]
            for found, serial in zip(listed, serials, strict=True):
                named = serial and serials.count(serial) == 1
                radio = FoundRadio(
                    soapy_device.device_name(found), f"{driver}:{serial}" if named else driver
                )
                radios.extend({radio} - {*radios})
        return str(drivers.import_soapy().getLibVersion())

    def module(driver: str) -> str:
        if not soapy_device.has_module(driver):
            raise InputError(soapy_device.module_remedy(driver))
        return "installed"

    def rtlsdr() -> str:
        serials = pyrtlsdr.serials()
        for number, serial in enumerate(serials):
            which = serial if serials.count(serial) == 1 else number
            radios.append(FoundRadio(f"RTL-SDR {serial}", f"pyrtlsdr:{which}"))
        return "installed"

    def portaudio() -> str:
        sounddevice = drivers.import_sounddevice()
        for number, found in enumerate(sounddevice.query_devices()):
            channels = found["max_input_channels"], found["max_output_channels"]
            sounds.append(SoundDevice(number, found["name"], *channels))
        return str(sounddevice.get_portaudio_version()[1].partition(",")[0])

    pieces = [_tried("PESQ", _pesq), _tried("SoapySDR", soapy)]
    if pieces[-1].ok:
        pieces.append(_tried("SoapySDR RTL-SDR module", lambda: module("rtlsdr")))
        pieces.append(_tried("SoapySDR HackRF module", lambda: module("hackrf")))
    pieces += [_tried("pyrtlsdr", rtlsdr), _tried("sounddevice", portaudio)]
    no_radio = f"None found. Plug one in. {remedies.access()}"
    pieces.append(Dependency("radio", bool(radios), "found" if radios else no_radio))
    heard = any(sound.inputs for sound in sounds)
    no_input = f"None found. {remedies.sound_input()}"
    pieces.append(Dependency("sound input", heard, "found" if heard else no_input))
    return Diagnosis(tuple(pieces), tuple(radios), tuple(sounds))


def _pesq() -> str:
    if not pesq_installed():
        raise InputError(remedies.pesq())
    return "installed"


def _tried(name: str, attempt: Callable[[], str]) -> Dependency:
    try:
        return Dependency(name, True, attempt())
    except InputError as error:
        return Dependency(name, False, str(error))
