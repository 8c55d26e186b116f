"""A receiver in SEAMCAT's terms: its noise bandwidth, its floor, and its rejection of a carrier."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.levels import from_db, to_db
from burstbench.replay.model import ModelLink
from burstbench.replay.modes.mode import Mode

REJECTION_TO_HZ = 10e6
_POINTS = 200  # On one side.


@dataclass(frozen=True, kw_only=True)
class SeamcatVictim:
    """What to type into SEAMCAT's receiver."""

    name: str
    reception_bandwidth_hz: float
    """The filter's noise bandwidth, since SEAMCAT adds up an emission mask over a rectangle."""
    noise_floor_dbm: float
    sensitivity_dbm: float
    blocking_mode: str = "User-defined"
    blocking_db: float
    """The ultimate rejection: all that an emission mask and the bandwidth leave uncounted."""


@dataclass(frozen=True)
class RejectionPoint:
    """By how much the receiver weakens a carrier at this offset from the channel's centre."""

    offset_hz: float
    rejection_db: float


def victim_of(link: ModelLink) -> SeamcatVictim:
    """The figures of a modelled receiver."""
    offsets_hz = _offsets_hz(link.mode)
    bandwidth_hz = float(np.sum(link.mode.selectivity(offsets_hz) ** 2) * np.diff(offsets_hz)[0])
    return SeamcatVictim(
        name=link.receiver.name,
        reception_bandwidth_hz=float(f"{bandwidth_hz:.3g}"),
        noise_floor_dbm=round(link.noise_dbm_per_hz + to_db(bandwidth_hz), 1),
        sensitivity_dbm=round(link.sensitivity_dbm, 1),
        blocking_db=link.receiver.ultimate_rejection_db,
    )


def rejection(mode: Mode) -> tuple[RejectionPoint, ...]:
    """The filter and the floor alone. A required D/U would bring in a device's spectrum again."""
    offsets_hz = np.array([-REJECTION_TO_HZ, *_offsets_hz(mode).round(), REJECTION_TO_HZ])
    floor = from_db(-mode.receiver.ultimate_rejection_db)
    passed = mode.selectivity(offsets_hz).astype(float) ** 2 + floor
    return tuple(
        RejectionPoint(float(hz), round(max(0.0, -to_db(float(share))), 2))
        for hz, share in zip(offsets_hz, passed, strict=True)
    )


def _offsets_hz(mode: Mode) -> np.ndarray:
    """Evenly spaced, to where the filter is far under any floor."""
    return np.linspace(-1, 1, 2 * _POINTS + 1) * 2 * mode.receiver.bandwidth_60db_hz
