"""Installation and troubleshooting hints for the user's system: apt, Homebrew or conda."""

import shutil
import sys
from pathlib import Path

# What to install: by apt, by Homebrew, by conda.
_PACKAGES = {
    "SoapySDR": (
        "python3-soapysdr soapysdr-module-rtlsdr soapysdr-module-hackrf",
        "soapysdr soapyrtlsdr soapyhackrf",
        "soapysdr soapysdr-module-rtlsdr soapysdr-module-hackrf",
    ),
    "SoapySDR's rtlsdr module": ("soapysdr-module-rtlsdr", "soapyrtlsdr", "soapysdr-module-rtlsdr"),
    "SoapySDR's hackrf module": ("soapysdr-module-hackrf", "soapyhackrf", "soapysdr-module-hackrf"),
    "PortAudio": ("libportaudio2", "portaudio", "python-sounddevice"),
    "libusb": ("libusb-1.0-0", "libusb", "libusb"),
}
_FROM_CONDA = "install burstbench with conda: conda env create -f environment.yml"
PYRTLSDR = 'pip install "pyrtlsdr[lib]"'


def installer() -> str:
    """conda, apt, brew, or nothing that is known here."""
    if Path(sys.prefix, "conda-meta").is_dir():
        return "conda"
    if sys.platform == "darwin":
        return "brew"
    return "apt" if sys.platform == "linux" and shutil.which("apt-get") else ""


def install(what: str) -> str:
    """The advice for installing `what`, a key of _PACKAGES."""
    apt, brew, conda = _PACKAGES[what]
    return {
        "apt": f"Run: sudo apt install {apt}",
        "brew": f"Run: brew install {brew}",
        "conda": f"Run: conda install -c conda-forge {conda}",
    }.get(installer(), f"Get {what} for your system, or {_FROM_CONDA}")


def pesq() -> str:
    """The advice when the pesq package is missing."""
    again = "pip install --force-reinstall --no-cache-dir pesq"
    return {
        "apt": f"It needs a C compiler. Run: sudo apt install build-essential python3-dev; {again}",
        "brew": f"It needs a C compiler. Run: xcode-select --install; {again}",
        "conda": "Run: conda install -c conda-forge pesq",
    }.get(installer(), f"It needs a C compiler. Without one, {_FROM_CONDA}")


def pyrtlsdr_library() -> str:
    """On macOS the library that it brings needs Homebrew's libusb."""
    usb = " It also needs libusb. " + install("libusb") if sys.platform == "darwin" else ""
    return f"Run: {PYRTLSDR}{usb and '.'}{usb}"


def matching_python() -> str:
    """The advice when SoapySDR was built for another Python."""
    return {
        "apt": "Make the venv from the system's Python: /usr/bin/python3 -m venv .venv",
        "brew": "Make the venv from the Python that `brew deps soapysdr` names.",
        "conda": install("SoapySDR"),
    }.get(installer(), "Make the venv from the Python that SoapySDR was built for.")


def access() -> str:
    """For a radio that is plugged in, and still is not found or does not open."""
    close = "Close any other program that uses it"
    if sys.platform == "win32":
        return f"{close}, and give it the WinUSB driver with Zadig."
    if sys.platform == "darwin":
        return f"{close}, and plug it in without a hub."
    rules = " (sudo apt install rtl-sdr hackrf)" if shutil.which("apt-get") else ""
    return (
        f"{close}, and check that the udev rules are installed{rules} and that no DVB-T driver "
        "holds it."
    )


def sound_input() -> str:
    """The advice when no sound input is found."""
    if sys.platform in ("darwin", "win32"):
        return "Plug in a sound card, and let this terminal use the microphone (privacy settings)."
    pulse = "; for PulseAudio: sudo apt install libasound2-plugins" if installer() == "apt" else "."
    return f"Plug in a sound card{pulse}"
