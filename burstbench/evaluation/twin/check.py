"""Validates a twin: its required D/U against the recording's, where that gives a value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.device import Device
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import DuTest, measure_du
from burstbench.evaluation.twin.fit import NoFit, fit_device
from burstbench.evaluation.twin.residual import HELD_OUT_HZ, can_hold_out, with_residual
from burstbench.evaluation.twin.timing import timing_fault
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
_MOST_MOVED = 0.3  # Of the power. More is no longer a matter of skirts.

NO_IMPERFECTIONS = "The twin has no phase noise or spurs, so the device may be worse far out."
HARD_KEYING = (
    "The recording does not show the rise time, so the twin has instant edges, the worst case."
)
HARD_SWITCHING = (
    "The recording does not show how fast a frame's carrier comes on, so the twin switches it "
    "instantly, the worst case."
)
RESIDUAL = (
    "The twin carries the recording's measured skirts, and was checked at offsets left out of that "
    "fit. Past them it falls by {slope}, so the device may be worse far out."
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
    bandwidth_beyond_span: bool = False
    """Whether that 99% band reaches past the channels that were checked."""

    @property
    def span_hz(self) -> tuple[float, float] | None:
        """The lowest and highest offset that were checked. None unless the twin passed."""
        return self.device.checked_span_hz if self.device else None

    @property
    def statement(self) -> str:
        if self.withheld:
            return f"The device's twin is withheld: {self.withheld}."
        return (
            "The device's twin is a model fitted to the recording. It lies within "
            f"{abs(self.worst_difference_db or 0):.1f} dB of it at {len(self.points)} offsets "
            f"from {self.points[0].offset_hz / 1e3:+g} to {self.points[-1].offset_hz / 1e3:+g} "
            "kHz, and has its timing. Beyond that span it is unchecked."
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
    test = replace(test, timing="gapless", seeds=1, seed=0)
    places = _supported_offsets(recorded, test)
    points = _compared(recorded, twin, test, _most_telling(places, recorded, twin, test))
    # The products of clipping are the SDR's, and must not become the device's.
    if _too_far(points) and recorded.clipped_fraction < CLIPPED_FRACTION:
        twin, points = _refined(recorded, twin, test, places, points) or (twin, points)
    withheld = (
        _too_far(points) or _too_few(points) or timing_fault(twin.device, recorded, fitted.start_s)
    )
    device = twin.device
    if not withheld:
        device = replace(device, checked_span_hz=(points[0].offset_hz, points[-1].offset_hz))
    worst_db = max((point.difference_db for point in points), key=abs, default=None)
    low_hz, high_hz = twin.signal.occupied_band_hz()
    anchor_hz, half_hz = recorded.anchor_hz("center"), test.link.mode.receiver.bandwidth_6db_hz / 2

    def within(edge_hz: float) -> bool:
        return (
            points[0].offset_hz - half_hz <= anchor_hz - edge_hz <= points[-1].offset_hz + half_hz
        )

    check = TwinCheck(
        device=device,
        withheld=withheld,
        worst_difference_db=worst_db,
        points=points,
        center_offset_hz=round(fitted.center_hz, 0),
        occupied_bandwidth_hz=None if withheld else round(high_hz - low_hz, -2),
        bandwidth_beyond_span=not withheld and not (within(low_hz) and within(high_hz)),
        notes=tuple(_assumed(device)),
    )
    return check, twin


def _too_far(points: Sequence[CheckPoint]) -> str | None:
    worst = max(points, key=lambda point: abs(point.difference_db), default=None)
    if worst is None or abs(worst.difference_db) <= TOLERANCE_DB:
        return None
    return (
        f"at an offset of {format_hz(worst.offset_hz)} it lies {worst.difference_db:+.1f} dB from "
        f"the recording, and {TOLERANCE_DB:g} dB is allowed"
    )


def _too_few(points: Sequence[CheckPoint]) -> str | None:
    if len(points) >= MIN_POINTS:
        return None
    return (
        f"the recording supports {counted(len(points), 'offset')} to check it at, and "
        f"{MIN_POINTS} are needed. Record it stronger, without clipping"
    )


def _assumed(device: Device) -> list[str]:
    if device.residual_db:
        return [RESIDUAL.format(slope=_far_slope(device))] + [FADES] * bool(device.levels_db)
    notes = [] if device.shaped else [HARD_KEYING]
    if device.shaped and device.frequency_keyed and not device.ramp_s:
        notes.append(HARD_SWITCHING)
    return notes + [FADES] * (device.levels_db is not None) + [NO_IMPERFECTIONS]


def _far_slope(device: Device) -> str:
    """A step in the signal gives 20 dB a decade, and each order of smoothness 20 more."""
    if device.frequency_keyed and not device.phase_step_deg:
        return "40 dB a decade or more at first"
    return "20 dB a decade, or 40 with its soft edges" if device.shaped else "20 dB a decade"


def _refined(
    recorded: Interferer,
    ideal: SyntheticInterferer,
    test: DuTest,
    places: Sequence[SweepOffset],
    ideal_points: Sequence[CheckPoint],
) -> tuple[SyntheticInterferer, tuple[CheckPoint, ...]] | None:
    """The twin with a residual spectrum, and its check at offsets held out from that fit.

    They are spread evenly over the supported ones, whatever the ideal twin's error there. None if
    too few can be held out, or if the residual would hide that the keying is wrong.
    """
    free = [place for place in places if can_hold_out(recorded, place.victim_hz)]
    apart = free[:1]
    for place in free:
        if place.offset_hz - apart[-1].offset_hz >= 2 * HELD_OUT_HZ:
            apart.append(place)
    held_out = [apart[at] for at in _spread(len(apart) - 1, _MAX_POINTS)[:-1]] + free[-1:]
    if len(held_out) < MIN_POINTS:
        return None
    half_hz = test.link.mode.receiver.bandwidth_6db_hz / 2
    device = with_residual(
        ideal,
        recorded,
        [(place.victim_hz - half_hz, place.victim_hz + half_hz) for place in places],
        [place.victim_hz for place in held_out],
    )
    twin = from_device(device, recorded.name, _REACH_HZ, ideal.center_hz)
    before, after = (own.signal.power / own.signal.total for own in (ideal, twin))
    if np.abs(after - before).sum() / 2 > _MOST_MOVED:
        return None
    points = _compared(recorded, twin, test, held_out)
    # A fitted offset cannot vouch for the twin, but it can still fail it.
    excess_db = _excess_db(places, recorded, twin, test)
    unlike = places[int(np.argmin(excess_db))], places[int(np.argmax(excess_db))]
    failed = max(ideal_points, key=lambda point: abs(point.difference_db))
    suspects = [
        place
        for place in places
        if (place in unlike or place.offset_hz == failed.offset_hz) and place not in held_out
    ]
    vetoes = [point for point in _compared(recorded, twin, test, suspects) if _too_far([point])]
    return twin, tuple(sorted([*points, *vetoes], key=lambda point: point.offset_hz))


def _compared(
    recorded: Interferer, twin: SyntheticInterferer, test: DuTest, places: Sequence[SweepOffset]
) -> tuple[CheckPoint, ...]:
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


def _supported_offsets(recorded: Interferer, test: DuTest) -> list[SweepOffset]:
    """Those on a fine grid where the recording's spectrum promises a value."""
    mode, anchor_hz = test.link.mode, recorded.anchor_hz("center")
    step_hz = min(_STEP_HZ, mode.receiver.bandwidth_6db_hz / 3)
    span_hz = max(_SPAN_HZ, recorded.signal.core()[1])
    places = []
    for step in range(-int(span_hz / step_hz), int(span_hz / step_hz) + 1):
        place = SweepOffset(step * step_hz, anchor_hz - step * step_hz)
        coupled = coupling(recorded, mode, place.victim_hz)
        if not coupled.limit(coupled.total_db + test.criterion.co_channel_db):
            places.append(place)
    return places


def _most_telling(
    places: Sequence[SweepOffset], recorded: Interferer, twin: Interferer, test: DuTest
) -> Sequence[SweepOffset]:
    """The two offsets where the spectra differ most, and some spread over all.

    Comparing spectra is cheap, so every offset has its say though few are searched.
    """
    if len(places) <= _MAX_POINTS:
        return places
    excess_db = _excess_db(places, recorded, twin, test)
    extremes = int(np.argmin(excess_db)), int(np.argmax(excess_db))
    return [places[at] for at in sorted({*_spread(len(places) - 1, _MAX_POINTS - 2), *extremes})]


def _excess_db(
    places: Sequence[SweepOffset], recorded: Interferer, twin: Interferer, test: DuTest
) -> list[float]:
    """The twin's power through the receiver's filter, over the recording's."""
    mode = test.link.mode
    return [
        coupling(twin, mode, place.victim_hz).total_db
        - coupling(recorded, mode, place.victim_hz).total_db
        for place in places
    ]


def _spread(last: int, most: int) -> list[int]:
    """Up to `most` indices from 0 to `last`, evenly."""
    return [round(float(at)) for at in np.linspace(0, last, min(most, last + 1))]
