"""Levels in an emission mask's windows from the spectrum of one recorded burst."""

import numpy as np

from burstbench.capture.source import IMAGE_SHARE
from burstbench.compliance.antenna_path import OFF_THE_TABLE
from burstbench.compliance.evidence.burst_measurements import CLIPPED, Emission
from burstbench.compliance.evidence.reading import (
    NOISY,
    PARTLY_SEEN,
    MaskReading,
    reading_from_powers,
)
from burstbench.compliance.mask import MaskWindows, Range
from burstbench.compliance.settings import RecordingContext
from burstbench.dsp.levels import from_db
from burstbench.dsp.spectrum import Spectrum

SDR_SPUR_RATIO = from_db(-50)
"""The most of a strong signal that an SDR spreads into another part of its band."""
_OWN_PRODUCT = (
    "This may be the SDR's own image or spur. Record again at another tuning, and see if it moves."
)
_CARRIER = "A carrier lies there, also between the bursts. Find its source, or tune elsewhere."
_SHARED = "Another emitter was on at the same time. Record the device alone."


def burst_reading(
    windows: MaskWindows,
    at: str,
    exempt_hz: Range | None,
    emission: Emission,
    context: RecordingContext,
) -> MaskReading:
    """Integrates the burst's spectrum over each window, outside the exempt band.

    The upper bound is all that was received, noise included. The lower bound takes off the noise,
    the SDR's image and spurs, quantisation noise and steady carriers.
    """
    center_hz, usable_hz = emission.found.center_frequency_hz or 0.0, emission.usable_hz
    measured, clipped = emission.found.measured, emission.burst.clipped

    def power(
        spectrum: Spectrum, slack_hz: float = 0, sign: int = 1, reach_hz: float = 0
    ) -> np.ndarray:
        def within(lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
            low, high = (np.clip(f - center_hz, -usable_hz, usable_hz) for f in (lows_hz, highs_hz))
            between = spectrum.within(sign * (low - reach_hz), sign * (high + reach_hz))
            return np.asarray(np.abs(between))

        return windows.outside(exempt_hz, within, slack_hz)

    def over_noise(slack_hz: float) -> np.ndarray:
        time_bandwidth = emission.burst.duration_s * (windows.highs_hz - windows.lows_hz)
        most_noise = power(emission.noise, slack_hz) * (1.1 + 5 / time_bandwidth**0.5)
        return np.asarray(power(emission.raw, slack_hz) - most_noise)

    # What the radio's clock may have moved over the edge of the device's own band.
    slack_hz = context.ppm * 1e-6 * center_hz
    received, noise, excess = power(emission.raw), power(emission.noise), over_noise(0)
    # The background is known only coarsely, so a carrier near a window may be wholly inside it.
    carriers = power(emission.carriers, reach_hz=3 * emission.grid.bin_hz)
    own = IMAGE_SHARE * power(emission.raw, sign=-1) + SDR_SPUR_RATIO * measured.power
    certain = over_noise(slack_hz) - own - 2 * measured.span.rounding - 2 * carriers
    most = power(emission.raw, -slack_hz)
    reading = reading_from_powers(
        windows,
        (
            certain * (not (clipped or emission.shared)),
            received - noise * (excess > 0),
            np.where(clipped & (received > 0), np.inf, most * (received > 0)),
        ),
        context.offsets_db(at, windows.middles_hz),
        context.uncertainty_db,
        [
            (clipped, CLIPPED),
            (emission.shared, _SHARED),
            ((most > 1.3 * received) & (not context.clock_known), context.clock_doubt),
            (carriers > received / 4, _CARRIER),
            (noise > received / 2, NOISY),
            (own > excess / 2, _OWN_PRODUCT),
        ],
        file=context.file,
        only_noise=excess <= 0,
        no_offset=OFF_THE_TABLE,
        where=emission.where,
    )
    part = ~windows.covered_by((center_hz - usable_hz, center_hz + usable_hz), exempt_hz)
    return reading.incomplete_where(part, PARTLY_SEEN)
