"""A radio in this process, with a cheap radio's faults, that runs as fast as it is read."""

from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from burstbench import InputError
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.dsp.samples import from_complex
from tests.compliance.inputs import CARRIER_HZ, dbfs
from tests.signals import amplitude, noise

GAIN_DB = 20.0
PERIOD_S, ON_S = 0.04, 0.01
_BLOCK_S = 0.02


@dataclass
class Air:
    """Lines are (frequency, EIRP). The device's are on for 10 ms in every 40."""

    device: list = field(default_factory=lambda: [(CARRIER_HZ, -10)])
    steady: list = field(default_factory=list)
    sending: bool = True
    image_db: float = -25
    overload_dbm: float | None = None
    """What the radio's own second harmonic of the carrier would pass for, at its usual gain."""
    name: str = "bench radio"
    gains: dict = field(default_factory=lambda: {"TUNER": GAIN_DB})
    """The settings at which its levels are calibrated."""
    true_gain_db: object = lambda gains: gains["TUNER"]
    """What the settings really do."""
    filter_hz: float | None = None
    """Nothing beyond it is heard."""
    tells_filter: bool = True
    top_hz: float = 1.766e9
    loses_samples: bool = False
    on_open: object = None
    """Called with the number of tunings so far."""
    tunings: list = field(default_factory=list)
    time_s: float = 0.0

    @contextmanager
    def open(self, device, tuning, calibration=None):
        rate_hz, gains = tuning.sample_rate_hz or 1.024e6, {**self.gains}
        gains |= {name or "TUNER": figure for name, figure in tuning.gains_db.items()}
        center_hz = tuning.center_hz(rate_hz, [])
        if center_hz > self.top_hz:
            raise InputError("The tuner does not lock.")
        self.tunings.append(center_hz)
        if self.on_open:
            self.on_open(len(self.tunings))
        stated = {"device": self.name, "route": "soapy", "gains_db": gains}
        info = SourceInfo(self.name, rate_hz, center_hz, "cf32", ppm=0, **stated)
        more_db = self.true_gain_db(gains) - self.true_gain_db(self.gains)
        yield Radio(
            info,
            SampleType("f", 32),
            lambda: self._blocks(center_hz, rate_hz, more_db),
            filter_hz=self.filter_hz if self.tells_filter else None,
        )

    def _blocks(self, center_hz, rate_hz, more_db):
        size, index = round(_BLOCK_S * rate_hz), 0
        own = [(2 * CARRIER_HZ, self.overload_dbm + more_db)] if self.overload_dbm else []
        self.time_s += 0.257
        while True:
            times_s = self.time_s + np.arange(size) / rate_hz
            into_s = times_s % PERIOD_S
            keyed = np.clip(np.minimum(into_s, ON_S - into_s) / 2e-4, 0, 1) * self.sending
            iq = np.zeros(size, complex)
            for lines, envelope in (([*self.device, *own], keyed), (self.steady, 1)):
                for hz, dbm in lines:
                    if abs(hz - center_hz) < (self.filter_hz or rate_hz) / 2:
                        turn = np.exp(2j * np.pi * (hz - center_hz) * times_s)
                        iq += envelope * amplitude(dbfs(dbm, hz) + more_db) * turn
            iq += amplitude(self.image_db) * iq.conj() + amplitude(-45)
            iq += noise(_BLOCK_S, rate_hz, -95, seed=round(self.time_s * 1e3))
            clipped = np.clip(iq.real, -1, 1) + 1j * np.clip(iq.imag, -1, 1)
            yield Block(index, from_complex(clipped), center_hz)
            index += size * (1 + (self.loses_samples and center_hz > 500e6))
            self.time_s += _BLOCK_S
