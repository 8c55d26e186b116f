"""Extrapolates spectral skirts past the recording's edge, to bound the 99% bandwidth."""

import numpy as np

from burstbench.dsp.cumulative import CumulativeSpectrum
from burstbench.dsp.detect.clean_spectrum import OUTSIDE

_FLAT_SHARE = 0.85  # Of the recorded band. Beyond it an SDR's filter rolls off.
_ROLLED_OFF = 0.7
_STRIPS = np.array([1 / 3, 3**-0.5, 1])  # Their edges, as shares of the way from lobe to end.


def band_with_skirts_hz(
    signal: CumulativeSpectrum, band_hz: tuple[float, float], rate_hz: float
) -> tuple[float, float]:
    """`band_hz`, with each edge moved out for the power that its skirt has beyond the recording."""
    end_hz = _FLAT_SHARE * rate_hz / 2
    if signal.between(-0.7 * end_hz, 0.7 * end_hz) > (1 - OUTSIDE / 50) * signal.total:
        return band_hz
    if _density(signal, rate_hz, 0.92, 1) > _ROLLED_OFF * _density(
        signal, rate_hz, 0.7, _FLAT_SHARE
    ):
        return band_hz  # No filter has cut them: they are folded back in, and so are counted.
    lobes_hz = signal.occupied_band_hz(0.1, 0.1)
    low_hz, high_hz = (
        _edge_hz(signal, side, sum(lobes_hz) / 2, lobe_hz, edge_hz, side * end_hz)
        for side, lobe_hz, edge_hz in zip((-1, 1), lobes_hz, band_hz, strict=True)
    )
    return low_hz, high_hz


def _density(signal: CumulativeSpectrum, rate_hz: float, inner: float, outer: float) -> float:
    """On both sides, between these shares of the way to the recording's edge."""
    at_hz = np.array([-outer, -inner, inner, outer]) * rate_hz / 2
    return float(np.diff(signal.below(at_hz))[::2].sum()) / (outer - inner)


def _edge_hz(
    signal: CumulativeSpectrum,
    side: int,
    middle_hz: float,
    lobe_hz: float,
    edge_hz: float,
    end_hz: float,
) -> float:
    """Abrupt keying leaves a power beyond any distance that falls as the inverse of the distance
    from the middle. A continuous phase leaves the inverse cube of that from the tone. Two strips
    of the skirt tell how much there is of each."""
    if (far_hz := side * (end_hz - lobe_hz)) <= 0:
        return edge_hz  # The main lobe itself is cut, which is flagged as such.
    at_hz = lobe_hz + side * far_hz * _STRIPS
    below = signal.below(at_hz) / signal.total
    strips = np.maximum(side * np.diff(below), 0)
    # What each kind leaves beyond each of those places, if it leaves 1 beyond the end.
    beyond = np.array([(end_hz - middle_hz) / (at_hz - middle_hz), _STRIPS**-3])
    shapes = -np.diff(beyond).T
    abrupt, continuous = np.linalg.solve(shapes, strips).tolist()
    if abrupt < 0:
        abrupt, continuous = 0.0, strips[1] / shapes[1, 1]
    elif continuous < 0:
        abrupt, continuous = strips[1] / shapes[1, 0], 0.0
    if (tail := abrupt + continuous) >= OUTSIDE:
        reach_hz = middle_hz + (end_hz - middle_hz) * tail / OUTSIDE
    else:
        share = OUTSIDE - max(tail - (below[2] if side < 0 else 1 - below[2]), 0)
        reach_hz = signal.occupied_band_hz(share, share)[side > 0]
    return float(side * max(side * reach_hz, side * edge_hz))
