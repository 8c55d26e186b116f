"""Split candidates: second spectral lobes that may be another transmitter."""

import numpy as np

from burstbench.dsp.jit import compiled_brief
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ

NEAREST_HZ = 20e3
"""Between the lobes. The tones of two narrow FSK signals 40 kHz apart come about this close."""
_FARTHEST_HZ = 140e3  # From here on the tracks do it.
_LOBE_UNDER_MAIN = 50.0
_LOBE_OVER_VALLEY = 2.5
_LOBE_OVER_MIRROR = 3.0  # Sidelobes come in pairs.
_LOBE_OVER_NOISE = 4.0


@compiled_brief
def second_lobes(
    offsets_hz: np.ndarray,
    smooth: np.ndarray,
    noise_20khz: float,
    middle_hz: float,
    deviation_hz: float,
) -> np.ndarray:
    """The lobes of an outline that a valley parts from the main one.

    Each is given as its valley's share of it, and the offsets of the valley and the lobe.
    The search goes outwards from the tones of FSK, or with no deviation from the highest step.
    """
    main, step_hz, count = 0, offsets_hz[1] - offsets_hz[0], 0
    for at in range(len(smooth)):
        main = at if smooth[at] > smooth[main] else main
    noise = noise_20khz * step_hz / REFERENCE_BANDWIDTH_HZ
    least = max(smooth[main] / _LOBE_UNDER_MAIN, _LOBE_OVER_NOISE * noise)
    middle = (middle_hz - offsets_hz[0]) / step_hz if deviation_hz else main
    steps = int(_FARTHEST_HZ / step_hz)
    found = np.empty((2 * int(_FARTHEST_HZ / NEAREST_HZ), 3))
    for way in (-1, 1):
        first = int(middle + way * deviation_hz / step_hz + 0.5)
        since, valley, top, lowest = first, first, -1, np.inf
        for at in range(first, first + way * (steps + 1) * (0 <= first < len(smooth)), way):
            inside = 0 <= at < len(smooth) and abs(at - first) < steps
            lowest = min(lowest, smooth[at]) if inside else lowest
            if inside and smooth[at] > max(_LOBE_OVER_VALLEY * lowest, least):
                top = at if top < 0 or smooth[at] > smooth[top] else top
                continue
            if top >= 0:
                mirror = int(2 * middle + 0.5) - top
                paired = (
                    0 <= mirror < len(smooth) and smooth[top] < _LOBE_OVER_MIRROR * smooth[mirror]
                )
                if abs(top - since) * step_hz >= NEAREST_HZ and not paired:
                    found[count, 0] = smooth[valley] / smooth[top]
                    found[count, 1], found[count, 2] = offsets_hz[valley], offsets_hz[top]
                    count += 1
                since, valley, top = top, top, -1
            valley = at if inside and smooth[at] < smooth[valley] else valley
    return found[:count]
