"""Runs burstbench on the real driver stacks, with C stand-ins under them in place of radios."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from tests import needs

HERE = Path(__file__).parent
_MODULES = "/usr/lib/*/SoapySDR/modules*/lib{}Support.so"


class Tone(NamedTuple):
    """A carrier on the air. With a period it is on for `on_s` of each, by the computer's clock."""

    frequency_hz: float
    level_dbfs: float
    period_s: float = 0
    on_s: float = 0


def compiled(source, library, *flags):
    compiler = "g++" if source.endswith(".cpp") else "gcc"
    command = [needs.program(compiler, compiler), "-shared", "-fPIC", HERE / source, "-o", library]
    subprocess.run([*command, *flags], check=True)
    return library


def build(folder):
    """The environment in which a process finds the stand-ins, and no other radio."""
    needs.file("/usr/include/libhackrf/hackrf.h", "libhackrf-dev")
    needs.file("/usr/include/libusb-1.0/libusb.h", "libusb-1.0-0-dev")
    needs.file("/usr/lib/python3/dist-packages/SoapySDR.py", "python3-soapysdr")
    for name in ("rtlsdr", "HackRF"):
        soapy_module(name)
    flags = ("-O2", "-fcx-limited-range", "-lm")
    libraries = [compiled(f"{name}.c", folder / f"{name}.so", *flags) for name in ("usb", "hackrf")]
    return {"LD_PRELOAD": " ".join(map(str, libraries))}


def soapy_module(name):
    module = next(Path("/").glob(_MODULES.format(name)[1:]), _MODULES.format(name))
    return needs.file(module, f"soapysdr-module-{name.lower()}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=40):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


class Rig(ExitStack):
    def __init__(self, folder, environment):
        super().__init__()
        self.folder, self.log = folder, folder / "standin.log"
        self.environment = os.environ | environment | {"STANDIN_LOG": str(self.log)}

    def play(self, samples, fault=""):
        (path := self.folder / "air.bin").write_bytes(samples)
        self.environment |= {"STANDIN_FILE": str(path), "STANDIN_FAULT": fault}

    def air(self, *tones, noise_dbfs=-35, fault=""):
        """Heard as the radio is really tuned. Levels hold at its default gain, and follow it."""
        self.environment.pop("STANDIN_FILE", None)
        air = " ".join(str(float(value)) for part in ([noise_dbfs], *tones) for value in part)
        self.environment |= {"STANDIN_AIR": air, "STANDIN_FAULT": fault}

    def plug(self, *dongles):
        """Each is a model, R820T or V4, and a serial number."""
        self.environment["STANDIN_DONGLES"] = " ".join(dongles)

    def spawn(self, *command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [str(part) for part in command]
        process = subprocess.Popen(command, cwd=self.folder, env=self.environment, **options)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def start(self, *arguments, **options):
        return self.spawn(sys.executable, "-m", "burstbench", *arguments, **options)

    def finish(self, process, timeout_s=90):
        """The exit status, the JSON document if there is one, and standard error."""
        out, err = process.communicate(timeout=timeout_s)
        assert "Traceback" not in err, err[-600:]
        return process.returncode, json.loads(out) if out else None, err

    def run(self, *arguments, timeout_s=90):
        return self.finish(self.start(*arguments, "--json"), timeout_s)

    def device(self, name):
        """What to give to --device. For rtl_tcp this starts the real server."""
        if name != "rtl_tcp":
            return name
        port = free_port()
        command = (needs.program("rtl_tcp", "rtl-sdr"), "-a", "127.0.0.1", "-p", port)
        self.server = self.spawn(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: f":{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text())
        return f"rtl_tcp:127.0.0.1:{port}"

    def history(self):
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [(name, float(value)) for name, value in map(str.split, lines)]

    def settings(self):
        return dict(self.history())
