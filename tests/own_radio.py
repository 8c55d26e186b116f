"""The GNU Radio receiver of gnuradio_own_radio.py as a Link, with a noise figure of 9 dB."""

import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from burstbench.replay.link import Link, SearchEffort
from burstbench.replay.model import ModelLink
from burstbench.replay.modes.fm import Fm, Receiver
from burstbench.replay.modes.table import mode_of
from tests.peer import SYSTEM_PYTHON

NOISE_FIGURE_DB = 9
NOISE_DBM_PER_HZ = -174 + NOISE_FIGURE_DB


@dataclass(frozen=True)
class GnuRadioFm(Fm):
    """Nothing is filtered here: the IQ goes to GNU Radio as it is at the antenna socket."""

    process: subprocess.Popen = None

    def selectivity(self, offset_hz):
        return np.ones(np.shape(offset_hz), np.float32)

    def receive(self, iq, *_):
        self.process.stdin.write(len(iq).to_bytes(4, "little") + iq.astype(np.complex64).tobytes())
        self.process.stdin.flush()
        return np.frombuffer(self.process.stdout.read(4 * (len(iq) // 6)), np.float32)


@contextmanager
def gnuradio_receiver(shape):
    command = [SYSTEM_PYTHON, "-I", Path(__file__).with_name("gnuradio_own_radio.py"), shape]
    without_floor = Receiver(**vars(mode_of().receiver) | {"ultimate_rejection_db": 120})
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield GnuRadioFm(without_floor, process)


class DirectLink(Link):
    """Straight into that receiver, whose data sheet is taken to be the IC-9700's."""

    description, sensitivity_dbm = "GNU Radio", -120.0

    def __init__(self, radio, reach_db=-np.inf, effort=None):
        self.mode, self.effort = mode_of(), effort or SearchEffort(2.0, 0.2, 1)
        self._cable, self._reach_db = ModelLink(radio, NOISE_DBM_PER_HZ), reach_db

    def prepare(self, wanted, interference, seed):
        return self._cable.prepare(wanted, interference, seed)

    def lowest_du_db(self, wanted_dbm, interference):
        return self._reach_db
