"""A receiver's IF filter as a curve, to lay over a spectrum."""

import numpy as np

from burstbench.configs.receiver import AnyReceiver
from burstbench.replay.modes.table import mode_of

_POINTS = 201


def filter_curve(receiver: AnyReceiver, channel_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Offsets around the channel, and the gain there in dB, between the two points of -60 dB."""
    away_hz = np.linspace(-0.5, 0.5, _POINTS) * receiver.bandwidth_60db_hz
    return channel_hz + away_hz, 20 * np.log10(mode_of(receiver).selectivity(away_hz))
