"""Validates a twin: its required D/U against the recording's, where that gives a value."""

from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.device import Device
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import DuTest, measure_du
from burstbench.evaluation.twin.fit import NoFit, fit_device
from burstbench.replay.coupling import coupling
from burstbench.replay.interferer.built import SyntheticInterferer, TooManySamples, from_device
from burstbench.replay.interferer.interferer import Interferer
from burstbench.units import counted, format_hz

TOLERANCE_DB = 2.0
MIN_POINTS = 3
_MAX_POINTS = 7
_STEP_HZ = 5e3
_SPAN_HZ = 160e3
_REACH_HZ = 240e3

NO_IMPERFECTIONS = "The twin has no phase noise or spurs, so the device may be worse far out."
HARD_KEYING = (
    "The recording does not show the rise time, so the twin is keyed hard, the worst case."
)
HARD_SWITCHING = (
    "The recording does not show how fast a frame's carrier comes on, so the twin switches it "
    "hard, the worst case."
)
FADES = "The twin's frames fade as the recorded ones did."


@dataclass(frozen=True)
class CheckPoint:
    """`offset_hz` is that of the interferer's centre from the wanted signal."""

    offset_hz: float
    recording_du_db: float
    twin_du_db: float
    difference_db: float


@dataclass(frozen=True, kw_only=True)
class TwinCheck:
    """A twin, and how far its required D/U lies from the recording's, with gapless replay."""

    device: Device | None
    """None if nothing could be fitted."""
    withheld: str | None
    """Why the twin is not used. None if it passed."""
    worst_difference_db: float | None = None
    """The twin less the recording, at the point where they are furthest apart."""
    points: tuple[CheckPoint, ...] = ()
    center_offset_hz: float | None = None
    """The device's mean frequency, from the recording's centre."""
    occupied_bandwidth_hz: float | None = None
    """The twin's 99% bandwidth: modelled, not measured. None if it is withheld."""
    notes: tuple[str, ...] = ()

    @property
    def statement(self) -> str:
        if self.withheld:
            return f"The device's twin is withheld: {self.withheld}."
        return (
            "The device's twin is a model fitted to the recording. It lies within "
            f"{abs(self.worst_difference_db or 0):.1f} dB of it at {len(self.points)} offsets "
            f"from {self.points[0].offset_hz / 1e3:+g} to {self.points[-1].offset_hz / 1e3:+g} "
            "kHz, where the recording gives a value."
        )


def checked_twin(
    recorded: Interferer, test: DuTest, period_s: float | None = None
) -> tuple[TwinCheck, SyntheticInterferer | None]:
    """Fits a twin, and compares its required D/U with the recording's.

    The twin lies at the recorded device's frequency. It is returned even if withheld, and is None
    only if nothing fits.
    """
    try:
        fitted = fit_device(recorded, period_s)
        twin = from_device(fitted.device, recorded.name, _REACH_HZ, fitted.carrier_hz)
    except (NoFit, TooManySamples) as reason:
        return TwinCheck(device=None, withheld=str(reason).split(". Shorten")[0]), None
    device = fitted.device
    points = _compared(recorded, twin, replace(test, timing="gapless", seeds=1, seed=0))
    worst = max(points, key=lambda p: abs(p.difference_db), default=None)
    worst_db = worst.difference_db if worst else None
    withheld = None
    if worst and abs(worst_db or 0) > TOLERANCE_DB:
        withheld = (
            f"at an offset of {format_hz(worst.offset_hz)} it lies {worst_db:+.1f} dB from the "
            f"recording, and {TOLERANCE_DB:g} dB is allowed"
        )
    elif len(points) < MIN_POINTS:
        withheld = (
            f"the recording supports {counted(len(points), 'offset')} to check it at, and "
            f"{MIN_POINTS} are needed. Record it stronger, without clipping"
        )
    low_hz, high_hz = twin.signal.occupied_band_hz()
    check = TwinCheck(
        device=device,
        withheld=withheld,
        worst_difference_db=worst_db,
        points=points,
        center_offset_hz=round(fitted.center_hz, 0),
        occupied_bandwidth_hz=None if withheld else round(high_hz - low_hz, -2),
        notes=(*_assumed(device), NO_IMPERFECTIONS),
    )
    return check, twin


def _assumed(device: Device) -> list[str]:
    notes = [] if device.shaped else [HARD_KEYING]
    if device.shaped and device.frequency_keyed and not device.ramp_s:
        notes.append(HARD_SWITCHING)
    return notes + [FADES] * (device.levels_db is not None)


def _compared(
    recorded: Interferer, twin: SyntheticInterferer, test: DuTest
) -> tuple[CheckPoint, ...]:
    places = _offsets_to_check(recorded, twin, test)
    supported = [
        (place, point.required_du_db)
        for place, point in zip(places, measure_du(test, recorded, places), strict=True)
        if point.required_du_db is not None and not point.limited_by
    ]
    modelled = measure_du(test, twin, [place for place, _ in supported])
    return tuple(
        CheckPoint(place.offset_hz, du_db, twin_db, round(twin_db - du_db, 1))
        for (place, du_db), point in zip(supported, modelled, strict=True)
        if (twin_db := point.required_du_db) is not None
    )


def _offsets_to_check(
    recorded: Interferer, twin: SyntheticInterferer, test: DuTest
) -> list[SweepOffset]:
    """Of the supported offsets, the two where the spectra differ most, and some spread over all.

    Comparing spectra is cheap, so every offset has its say though few are searched.
    """
    mode, anchor_hz = test.link.mode, recorded.anchor_hz("center")
    step_hz = min(_STEP_HZ, mode.receiver.bandwidth_6db_hz / 3)
    span_hz = max(_SPAN_HZ, recorded.signal.core()[1])
    places, excess_db = [], []
    for step in range(-int(span_hz / step_hz), int(span_hz / step_hz) + 1):
        place = SweepOffset(step * step_hz, anchor_hz - step * step_hz)
        coupled = coupling(recorded, mode, place.victim_hz)
        if not coupled.limit(coupled.total_db + test.criterion.co_channel_db):
            places.append(place)
            excess_db.append(coupling(twin, mode, place.victim_hz).total_db - coupled.total_db)
    if len(places) <= _MAX_POINTS:
        return places
    spread = np.linspace(0, len(places) - 1, _MAX_POINTS - 2).round().astype(int)
    return [places[at] for at in sorted({*spread, np.argmin(excess_db), np.argmax(excess_db)})]
