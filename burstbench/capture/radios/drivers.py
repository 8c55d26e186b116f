"""Imports the optional drivers (SoapySDR, pyrtlsdr, sounddevice), or says how to install them."""

import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from burstbench.capture.radios import remedies
from burstbench.errors import InputError

_VERSION = "{}.{}".format(*sys.version_info)
_SYSTEM_FOLDERS = (
    "/usr/lib/python3/dist-packages",
    f"/usr/local/lib/python{_VERSION}/dist-packages",
    *(
        f"{root}/python{_VERSION}/site-packages"
        for root in ("/usr/lib", "/usr/lib64", "/usr/local/lib", "/opt/homebrew/lib")
    ),
)


def import_soapy() -> Any:
    """SoapySDR is not on PyPI, so a venv borrows the system's."""
    try:
        return import_module("SoapySDR")
    except ImportError:
        folder = next((f for f in _SYSTEM_FOLDERS if Path(f, "SoapySDR.py").exists()), None)
    if folder is None:
        raise InputError(f"SoapySDR is not installed. {remedies.install('SoapySDR')}")
    # Last on the path, and only for this import: the system's numpy must not shadow ours.
    sys.path.append(folder)
    try:
        return import_module("SoapySDR")
    except ImportError as error:
        raise InputError(
            f"The SoapySDR in {folder} does not load in this Python {_VERSION} ({error}). "
            f"{remedies.matching_python()}"
        ) from None
    finally:
        sys.path.remove(folder)


def import_pyrtlsdr() -> Any:
    try:
        with redirect_stdout(sys.stderr):
            return import_module("rtlsdr")
    except (ImportError, AttributeError, OSError) as error:
        absent = isinstance(error, ModuleNotFoundError)
        cause = "is not installed" if absent else "finds no librtlsdr that it can use"
        raise InputError(f"pyrtlsdr {cause}. {remedies.pyrtlsdr_library()}") from None


def loaded_versions() -> dict[str, str]:
    """Of the radio drivers that this process has imported."""
    versions = {}
    if soapy := sys.modules.get("SoapySDR"):
        versions["SoapySDR"] = str(soapy.getLibVersion())
        for path in soapy.listModules():
            versions[Path(path).stem.removeprefix("lib")] = str(soapy.getModuleVersion(path))
    for package in ("pyrtlsdr", "pyrtlsdrlib") if sys.modules.get("rtlsdr") else ():
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def import_sounddevice() -> Any:
    try:
        return import_module("sounddevice")
    except ImportError:
        raise InputError("sounddevice is not installed. Run: pip install sounddevice") from None
    except Exception as error:  # OSError without the library, its own error if that cannot start.
        raise InputError(
            f"PortAudio cannot be used ({error}). {remedies.install('PortAudio')}"
        ) from None
