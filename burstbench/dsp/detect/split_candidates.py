"""Split candidates: second spectral lobes that may be another transmitter."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.detect.measure import BurstMeasurement
from burstbench.dsp.smoothing import runs

NEAREST_HZ = 20e3
"""Between the lobes. The tones of two narrow FSK signals 40 kHz apart come about this close."""
_FARTHEST_HZ = 140e3  # From here on the tracks do it.
_LOBE_UNDER_MAIN = 50.0
_LOBE_OVER_VALLEY = 2.5
_LOBE_OVER_MIRROR = 3.0  # Sidelobes come in pairs.
_LOBE_OVER_NOISE = 4.0
_UNSTEADY_PEAK = 1.3
_MOST_TRIED = 3
LEAST_ROWS = 3


@dataclass(frozen=True, eq=False)
class SplitCandidate:
    """A burst, the offset of a lobe that may be another transmitter, and the valley between."""

    measured: BurstMeasurement
    valley_hz: float
    lobe_hz: float


def second_lobes(measured: BurstMeasurement) -> list[SplitCandidate]:
    """Spectral lobes that a valley parts from the main one, the deepest valley first."""
    offsets_hz, smooth = measured.spectrum.signal.outline
    main, deviation_hz = int(smooth.argmax()), measured.keying.fsk_deviation_hz
    step_hz = offsets_hz[1] - offsets_hz[0]
    noise = measured.noise_20khz * step_hz / 20e3
    least = max(smooth[main] / _LOBE_UNDER_MAIN, _LOBE_OVER_NOISE * noise)
    steady = deviation_hz and measured.peak_power < _UNSTEADY_PEAK * measured.on_power
    middle = (measured.middle_offset_hz - offsets_hz[0]) / step_hz if steady else main
    candidates = []
    for way in (-1, 1):
        first = round(middle + way * (deviation_hz or 0) / step_hz) if steady else main
        if not 0 <= first < len(smooth):
            continue
        outwards = smooth[first::way][: round(_FARTHEST_HZ / step_hz)]
        lobe = outwards > np.maximum(_LOBE_OVER_VALLEY * np.minimum.accumulate(outwards), least)
        since = 0
        for start, stop in zip(*runs(lobe), strict=True):
            top = start + int(outwards[start:stop].argmax())
            valley, apart_hz = since + int(outwards[since:top].argmin()), (top - since) * step_hz
            since, mirror = top, round(2 * middle) - (first + way * top)
            paired = (
                0 <= mirror < len(smooth) and outwards[top] < _LOBE_OVER_MIRROR * smooth[mirror]
            )
            if apart_hz >= NEAREST_HZ and not paired:
                places = offsets_hz[first + way * valley], offsets_hz[first + way * top]
                candidates.append((outwards[valley] / outwards[top], *places))
    return [SplitCandidate(measured, *places) for _, *places in sorted(candidates)[:_MOST_TRIED]]
