"""The wanted signal and the interferer at a generator's sample rate, centred on the victim."""

import numpy as np
from scipy import fft

from burstbench.dsp.smoothing import fade_out
from burstbench.replay.interferer.render import Interference, render
from burstbench.replay.wanted import Wanted

PASSBAND_SHARE = 0.36
"""Of the rate, on either side. Beyond it the interferer fades out, to leave a filter room."""


def wanted_at(wanted: Wanted, count: int) -> np.ndarray:
    """The wanted signal, of unit power, resampled to `count` samples by zero-padding its FFT."""
    spectrum, half = fft.fft(wanted.iq), len(wanted.iq) // 2
    wide = np.zeros(count, np.complex64)
    wide[:half], wide[-half:] = spectrum[:half], spectrum[-half:]
    return np.asarray(fft.ifft(wide, overwrite_x=True) * np.float32(count / len(spectrum)))


def interferer_at(interference: Interference, rate_hz: float, count: int, seed: int) -> np.ndarray:
    """`count` samples of the interferer, with unit power in its strongest 20 kHz."""

    def gain(offset_hz: np.ndarray) -> np.ndarray:
        beyond = (np.abs(offset_hz) / rate_hz - PASSBAND_SHARE) / 0.03
        return fade_out(beyond)

    return render(interference, rate_hz, count, gain, np.random.default_rng([seed, 1]))


def reach_hz(interference: Interference) -> float:
    """How far from the victim the interferer's 99% band extends."""
    edges_hz = interference.interferer.signal.occupied_band_hz()
    return max(abs(edge_hz - interference.victim_hz) for edge_hz in edges_hz)
