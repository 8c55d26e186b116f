"""Prepares a recording for the GNU Radio sweep with plain numpy, and runs that."""

import json
import subprocess
from pathlib import Path

import numpy as np

from burstbench.data import packaged_recordings
from tests import needs

SYSTEM_PYTHON = "/usr/bin/python3"
RATE_HZ = 250_000
RECORDING = packaged_recordings()[0]
_FRAMES_S = [(start, start + 0.0103) for start in (0.047, 0.163, 0.319)]  # As they were made.


def need_gnuradio():
    needs.file("/usr/lib/python3/dist-packages/gnuradio", "gnuradio")


def gnuradio_sweep(folder, offsets_hz):
    values = np.fromfile(RECORDING.with_suffix(".sigmf-data"), np.uint8) - 127.5
    iq = np.concatenate(
        [values.view(complex)[round(a * RATE_HZ) : round(b * RATE_HZ)] for a, b in _FRAMES_S]
    )
    power = np.abs(np.fft.fftshift(np.fft.fft(iq)) / len(iq)) ** 2
    centroid_hz = np.fft.fftshift(np.fft.fftfreq(len(iq), 1 / RATE_HZ)) @ power / power.sum()
    strongest = np.convolve(power, np.ones(round(20e3 / RATE_HZ * len(iq)))).max()
    iq *= np.exp(-2j * np.pi * centroid_hz * np.arange(len(iq)) / RATE_HZ) / strongest**0.5
    return gnuradio_du(folder, iq, offsets_hz)


def gnuradio_du(folder, iq, offsets_hz):
    """`iq` is at RATE_HZ, with unit power in its strongest 20 kHz."""
    iq.astype(np.complex64).tofile(path := Path(folder) / "bursts.cf32")
    return gnuradio_fm(path, RATE_HZ, *offsets_hz)


def gnuradio_fm(*arguments):
    script = Path(__file__).with_name("gnuradio_fm.py")
    command = [SYSTEM_PYTHON, "-I", script, *map(str, arguments)]
    return json.loads(
        subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1]
    )
