"""Loads or compiles the detector's loops ahead of a running radio, which cannot wait for them."""

from itertools import chain

import numpy as np

from burstbench.capture.sample_buffer import SpillingSampleBuffer
from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.channeliser import BLOCK_SAMPLES
from burstbench.dsp.detect.clean_spectrum import occupied_channels
from burstbench.dsp.detect.detector import Detector
from burstbench.dsp.detect.spectrogram import grid_for
from burstbench.dsp.samples import from_complex


def warm_up_compiler() -> None:
    """A short burst and a long one, beside a carrier. The same loops serve any rate and type."""
    grid, gap = grid_for(1e6), BLOCK_SAMPLES // 4
    time = np.arange(BLOCK_SAMPLES + 4 * gap, dtype=np.float32)
    iq = np.random.default_rng(0).standard_normal(2 * len(time), np.float32).view(np.complex64)
    on = (time // 256 % 2) * ((abs(time - gap) < 5000) | (time > 2 * gap) & (time < time[-gap]))
    iq += 10 * on * np.exp(1j * time) + np.exp(-1j * time)
    detector = Detector(grid, SpillingSampleBuffer())
    for measured in chain(detector.feed(from_complex(iq / 20)), detector.finish()):
        spectrum, edges_hz = measured.spectrum, grid.offsets_hz()
        occupied_channels(spectrum, edges_hz, np.zeros(grid.bins - 1))
        spectrum.bandwidth_bounds_hz(measured.occupied_band_hz)
        spectrum.signal.below(edges_hz)
        floor_and_carriers(measured.span.noise)
