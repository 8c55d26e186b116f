"""Complex mixer (NCO): shifts one frequency of an IQ stream to 0 Hz."""

import numpy as np


class Mixer:
    """Multiplies successive blocks by exp(-j 2 pi offset_hz t), with continuous phase."""

    def __init__(self, rate_hz: float, offset_hz: float) -> None:
        self._cycles, self._phase = -offset_hz / rate_hz, 0.0
        self._oscillator = np.zeros(0, np.complex64)

    def __call__(self, iq: np.ndarray) -> np.ndarray:
        if len(self._oscillator) < len(iq):
            turns = self._cycles * np.arange(len(iq))
            self._oscillator = np.exp(2j * np.pi * turns).astype(np.complex64)
        start = np.complex64(np.exp(2j * np.pi * self._phase))
        self._phase = (self._phase + self._cycles * len(iq)) % 1
        return np.asarray(iq * self._oscillator[: len(iq)] * start)
