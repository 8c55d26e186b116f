"""Blocking link budget: from the required C/I to the blocker's distance and power."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.configs.packet_receiver import PacketReceiver
from burstbench.dsp.free_space import free_space_loss_db, in_far_field
from burstbench.dsp.levels import from_db, to_db
from burstbench.errors import InputError
from burstbench.evaluation.block.settings import BlockSettings
from burstbench.evaluation.block.sweep import BlockPoint, OffsetOutcome
from burstbench.sharing.propagation import RadioPath
from burstbench.units import format_metres, significant

DEFAULT_FREQUENCY_HZ = 433.92e6
STRONG_MARGIN_DB = 20.0
PATH_SPREAD_DB = 10.0
"""How far a real place commonly is from a path-loss model's median, either way."""
_DISTANCES_M = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)

State = Literal["works", "unstable", "fails"]


@dataclass(frozen=True, kw_only=True)
class BlockingRange:
    """How near the blocker may come at one offset. 0 is as near as it likes."""

    offset_hz: float
    works_beyond_m: float | None
    """On the median path. None if no distance is enough."""
    fails_within_m: float | None
    works_beyond_low_m: float | None
    works_beyond_high_m: float | None
    """The range of `works_beyond_m`, for a path with 10 dB more and 10 dB less loss."""
    overloaded: bool
    """At `works_beyond_m` the blocker overloads the receiver, so that distance is rough."""


@dataclass(frozen=True, kw_only=True)
class MapCell:
    """The blocker at one distance and offset."""

    distance_m: float
    offset_hz: float
    state: State
    ci_db: float
    frames_lost: float
    presses_lost: float
    works_up_to_w: float | None
    """The most transmitter power at which the state is "works". None is any."""
    overloaded: bool
    """The blocker is over the receiver's `overload_dbm`, so it may fare worse than this."""


@dataclass(frozen=True, kw_only=True)
class BlockingReach:
    """The blocker's range at each offset, and a map over distance and offset."""

    blocker_eirp_dbm: float
    """Its mean while it sends."""
    frequency_hz: float
    ranges: tuple[BlockingRange, ...]
    map: tuple[MapCell, ...]


def wanted_level(
    settings: BlockSettings, eirp_dbm: float | None, frequency_hz: float, receiver: PacketReceiver
) -> tuple[float, list[str]]:
    """The device's level: as given, or EIRP - free-space loss - extra loss + antenna gain.

    In dBm at the receiver's input, and warnings. `eirp_dbm` is the device file's.
    """
    if settings.wanted_dbm is not None:
        return settings.wanted_dbm, []
    if (distance_m := settings.device_distance_m) is None:
        return receiver.known_sensitivity_dbm + STRONG_MARGIN_DB, []
    if (eirp_dbm := eirp_dbm if settings.eirp_dbm is None else settings.eirp_dbm) is None:
        raise InputError(
            "The device's EIRP is not known. Add --eirp; analyze measures it from a calibrated "
            "recording."
        )
    loss_db = free_space_loss_db(frequency_hz, distance_m) + settings.extra_loss_db
    near = "The device is in the near field of the car's antenna, so its level there is rough."
    level_dbm = eirp_dbm - loss_db + settings.car_gain_dbi
    return level_dbm, [near] * (not in_far_field(frequency_hz, distance_m))


def reach_of(
    swept: Sequence[OffsetOutcome],
    settings: BlockSettings,
    wanted_dbm: float,
    frequency_hz: float,
    peak_over_mean: float,
    receiver: PacketReceiver,
) -> tuple[BlockingReach | None, list[str]]:
    """Ranges and map from C/I = wanted - (blocker's EIRP - path loss + antenna gain), in dB.

    None if the settings give no blocker power. The list holds warnings.
    """
    if (power_w := settings.power_w) is None:
        return None, []
    path = RadioPath(settings.model, frequency_hz, settings.blocker_height_m, settings.car_height_m)
    eirp_dbm = to_db(1e3 * power_w / peak_over_mean)
    eirp_dbm += settings.blocker_gain_dbi - settings.blocker_loss_db
    lossless_ci_db = wanted_dbm - eirp_dbm - settings.car_gain_dbi

    def distance_m(ci_db: float | None, more_db: float = 0.0) -> float | None:
        if ci_db is None:
            return 0.0
        return significant(path.distance_m(ci_db + more_db - lossless_ci_db), 3)

    def overloaded(point: BlockPoint) -> bool:
        works_db = point.press_works_ci_db
        return works_db is not None and (
            point.overloaded or wanted_dbm - works_db > receiver.overload_dbm
        )

    def cell(one: OffsetOutcome, at_m: float, loss_db: float) -> MapCell:
        ci_db = lossless_ci_db + loss_db
        works_db, fails_db = one.point.press_works_ci_db, one.point.press_fails_ci_db
        state: State = "works" if works_db is None or ci_db >= works_db else "unstable"
        return MapCell(
            distance_m=at_m,
            offset_hz=one.point.offset_hz,
            state="fails" if fails_db is not None and ci_db < fails_db else state,
            ci_db=round(ci_db, 1),
            frames_lost=one.frames_lost(ci_db),
            presses_lost=one.presses_lost(ci_db),
            works_up_to_w=(
                None if works_db is None else significant(power_w * from_db(ci_db - works_db), 3)
            ),
            overloaded=wanted_dbm - ci_db > receiver.overload_dbm,
        )

    distances_m = settings.distances_m or _DISTANCES_M
    losses_db = path.loss_db(np.array(distances_m, float)).tolist()
    cells = [cell(one, *at) for one in swept for at in zip(distances_m, losses_db, strict=True)]
    ranges = [
        BlockingRange(
            offset_hz=one.point.offset_hz,
            works_beyond_m=distance_m(one.point.press_works_ci_db),
            fails_within_m=distance_m(one.point.press_fails_ci_db),
            works_beyond_low_m=distance_m(one.point.press_works_ci_db, -PATH_SPREAD_DB),
            works_beyond_high_m=distance_m(one.point.press_works_ci_db, PATH_SPREAD_DB),
            overloaded=overloaded(one.point),
        )
        for one in swept
    ]
    answers_m = [*(settings.distances_m or _DISTANCES_M[-1:])]
    answers_m += [one.works_beyond_m or 0 for one in ranges]
    reasons = sorted({reason for at_m in answers_m for reason in path.range_warnings(at_m)})
    warnings = [f"Some of the blocker's distances are {reason}." for reason in reasons]
    overload_m = path.distance_m(eirp_dbm + settings.car_gain_dbi - receiver.overload_dbm)
    limit_dbm = receiver.blocker_limit_dbm
    unlimited = limit_dbm is None or max(limit_dbm, wanted_dbm) > receiver.overload_dbm
    if unlimited and any((one.works_beyond_m or 0) < overload_m for one in ranges):
        warnings.append(
            f"Within {format_metres(float(f'{overload_m:.2g}'))} the blocker arrives with over "
            f"{receiver.overload_dbm:g} dBm and overloads the receiver, which is not modelled. "
            "There it may fail where the map says that it works."
        )
    return BlockingReach(
        blocker_eirp_dbm=round(eirp_dbm, 2),
        frequency_hz=frequency_hz,
        ranges=tuple(ranges),
        map=tuple(cells),
    ), warnings
