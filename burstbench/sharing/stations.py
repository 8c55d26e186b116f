"""A study's stations: EIRP in the victim's bandwidth, losses, limits and active density."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.configs.study import Station
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db, to_db
from burstbench.errors import InputError
from burstbench.sharing.antennas import Antenna, interferer_antenna
from burstbench.sharing.measured import InterferenceLimit, measured_emission, measured_limit
from burstbench.sharing.places import Place, devices_at, kind_of, place_of, refuse
from burstbench.sharing.saved_result import SavedResult
from burstbench.units import require_between


@dataclass(frozen=True)
class ActiveInterferers:
    """How many interferers transmit at once, and where. Only an area has a radius and a density."""

    count: float
    radius_m: float | None
    simultaneous_per_km2: float | None
    place: str = "area"
    devices: float | None = None
    """With these, `count` is a mean, and each trial draws how many of them transmit."""


@dataclass(frozen=True)
class InterferingStation:
    """An interfering station, with its EIRP resolved."""

    station: Station
    """With `eirp_dbm` filled in, and `unwanted_dbm` as an EIRP."""
    antenna: Antenna | None = None
    """None sends the whole EIRP towards the victim."""


def interfering_station(
    station: Station, eirp_dbm: float | None, folder: Path, warnings: list[str], kind: str
) -> InterferingStation:
    """Resolves a station's EIRP: as stated, from power and gain, or as measured.

    `eirp_dbm` replaces the station's own.
    """
    if station.power_dbm is not None:
        antenna = interferer_antenna(station, folder)
        gain_db, unwanted_dbm = antenna.peak_dbi - station.feeder_loss_db, station.unwanted_dbm
        radiated = replace(
            station,
            power_dbm=None,
            pointing_deg=None,
            eirp_dbm=_level(station.power_dbm + gain_db if eirp_dbm is None else eirp_dbm),
            unwanted_dbm=None if unwanted_dbm is None else _level(unwanted_dbm + gain_db),
        )
        return InterferingStation(radiated, antenna)
    if kind in ("monte-carlo", "contact") and station.pattern.lower() != "omni":
        warnings.append("an interferer's pattern counts only with power_dbm, in place of its EIRP")
    if eirp_dbm is not None:
        return InterferingStation(replace(station, eirp_dbm=eirp_dbm, eirp_from=None))
    if station.eirp_from is None:
        if station.eirp_dbm is None:
            raise InputError("An interferer needs eirp_dbm, power_dbm or eirp_from.")
        return InterferingStation(station)
    measured = measured_emission(SavedResult.named_by(station, folder, station.eirp_from))
    repetition = station.duty or station.bursts_per_hour or station.period_s
    counted = station.density_per_km2 or station.devices or station.devices_per_hour
    own_duty = repetition or not (counted or (station.distance_m and not station.count))
    warnings += measured.warnings + measured.duty_warnings * (
        kind == "monte-carlo" and not own_duty
    )
    return InterferingStation(
        replace(
            station,
            eirp_from=None,
            eirp_dbm=_level(measured.eirp_20khz_dbm),
            eirp_per_hz=REFERENCE_BANDWIDTH_HZ,
            emission_width_hz=REFERENCE_BANDWIDTH_HZ
            * from_db(measured.eirp_dbm - measured.eirp_20khz_dbm),
            duty=station.duty if own_duty else measured.duty or None,
        )
    )


def _level(eirp_dbm: float) -> float:
    return require_between("The EIRP", eirp_dbm, -250, 150, "dBm")


def limits_of(station: Station, limit_dbm: float | None, folder: Path) -> list[InterferenceLimit]:
    """The victim's interference limits.

    In band, for blocking, or both. `limit_dbm` replaces the station's own in-band one.
    """
    limits = []
    if (limit_dbm := station.limit_dbm if limit_dbm is None else limit_dbm) is not None:
        limits.append(InterferenceLimit(limit_dbm, station.limit_per_hz))
    elif station.limit_from is not None:
        saved = SavedResult.named_by(station, folder, station.limit_from)
        limits.append(measured_limit(saved, station.limit_for, station.offset_hz))
    if station.blocking_dbm is not None:
        limits.append(
            InterferenceLimit(station.blocking_dbm, None, whole=True, mechanism="blocking")
        )
    if not limits:
        raise InputError("A victim needs limit_dbm, limit_from or blocking_dbm.")
    return limits


def counted_eirp_dbm(station: Station, limit: InterferenceLimit, warnings: list[str]) -> float:
    """The part of the EIRP, in dBm, that falls in this limit's bandwidth."""
    if limit.whole:
        return eirp_within_dbm(station, None)
    if limit.total_over_20khz_db is not None:
        return strongest_20khz_dbm(station, limit.total_over_20khz_db, warnings)
    if counts_unwanted(station, limit):
        assert station.unwanted_dbm is not None and station.unwanted_per_hz is not None
        if limit.per_hz is None:
            raise InputError("With unwanted_dbm, the victim needs limit_per_hz. Add it.")
        return station.unwanted_dbm + to_db(limit.per_hz / station.unwanted_per_hz)
    return eirp_within_dbm(station, limit.per_hz)


def counts_unwanted(station: Station, limit: InterferenceLimit) -> bool:
    """Whether the unwanted emission counts against this limit, in place of the carrier."""
    typed_in_band = not limit.whole and limit.total_over_20khz_db is None
    return typed_in_band and station.unwanted_dbm is not None


def strongest_20khz_dbm(station: Station, total_over_20khz_db: float, warnings: list[str]) -> float:
    """U, for a device whose D/U was measured. Its spectrum is known, and is seldom flat."""
    assert station.eirp_dbm is not None
    counted_dbm = station.eirp_dbm - total_over_20khz_db
    if station.unwanted_dbm is not None:
        warnings.append("unwanted_dbm is not used: a measured D/U covers the whole emission")
    if station.eirp_per_hz is None:
        if station.emission_width_hz is not None:
            warnings.append("emission_width_hz is not used: the measured spectrum replaces it")
    else:
        # Of the power in any band, the strongest 20 kHz holds no less than by either reckoning.
        counted_dbm = max(counted_dbm, eirp_within_dbm(station, REFERENCE_BANDWIDTH_HZ))
    if (less_db := round(station.eirp_dbm - counted_dbm, 1)) > 0:
        remedy = '. If eirp_dbm is for that 20 kHz already, add eirp_per_hz = "20k"'
        warnings.append(
            f"only {from_db(counted_dbm - station.eirp_dbm):.0%} of eirp_dbm counts "
            f"({less_db:g} dB less): the share in the device's strongest 20 kHz, to which its D/U "
            f"refers{remedy * (station.eirp_per_hz is None)}"
        )
    return counted_dbm


def eirp_within_dbm(station: Station, width_hz: float | None) -> float:
    """The EIRP in `width_hz`, for a flat spectrum. None is the emission's whole width."""
    assert station.eirp_dbm is not None
    if station.eirp_per_hz is None and station.emission_width_hz is None:
        return station.eirp_dbm
    own_hz = station.emission_width_hz or math.inf
    within_hz = min(width_hz or math.inf, own_hz)
    if math.isinf(within_hz):
        raise InputError(
            "With eirp_per_hz, the victim needs limit_per_hz. For exposure and blocking, the "
            "interferer needs emission_width_hz."
        )
    return station.eirp_dbm + to_db(within_hz / min(station.eirp_per_hz or own_hz, own_hz))


def certain_losses_db(station: Station) -> list[tuple[str, float]]:
    """The station's fixed losses, by name. With `average_losses`, the chance ones' means too."""
    losses = [("Fixed loss", station.loss_db)]
    for chance in station.chance_losses:
        name = f"Loss of {chance.loss_db:g} dB at {100 * chance.probability:.4g}%"
        if station.average_losses == "db" or chance.probability == 1:
            name += ", mean in dB" * (chance.probability < 1)
            losses.append((name, chance.probability * chance.loss_db))
        elif station.average_losses == "power":
            mean_db = -to_db(1 - chance.probability * (1 - from_db(-chance.loss_db)))
            losses.append((f"{name}, mean power", mean_db))
    return losses


def chance_losses(station: Station) -> list[tuple[float, float]]:
    """The losses that are drawn at random, each as dB and probability."""
    drawn = station.chance_losses if station.average_losses == "no" else ()
    return [(chance.loss_db, chance.probability) for chance in drawn if chance.probability < 1]


def active_interferers(station: Station) -> ActiveInterferers:
    """Those transmitting at once: density x duty, plus `margin_sigmas` binomial deviations."""
    if place := monte_carlo_place(station):
        if station.count is None:
            return _drawn(station, devices_at(place, station))
        refuse(station, "devices devices_per_hour", f"a {place.kind} at which count send at once")
        return ActiveInterferers(station.count, None, None, place.kind)
    if station.devices:
        refuse(station, "count density_per_km2", "an area with devices")
        if station.radius_m is None:
            raise InputError("devices needs radius_m, or a place with its distance_m. Add one.")
        return _drawn(station, station.devices)
    count, radius_m = station.count or 1.0, station.radius_m
    if station.density_per_km2 is None:
        if radius_m is None:
            raise InputError("For Monte Carlo an interferer needs radius_m or density_per_km2.")
        return ActiveInterferers(count, radius_m, count / (math.pi * (radius_m / 1e3) ** 2))
    duty = _duty(station, "density_per_km2")
    mean = station.density_per_km2 * duty
    per_km2 = mean + station.margin_sigmas * math.sqrt(mean * (1 - duty))  # Binomial.
    if radius_m is None:
        return ActiveInterferers(count, 1e3 * math.sqrt(count / per_km2 / math.pi), per_km2)
    count = per_km2 * math.pi * (radius_m / 1e3) ** 2
    return ActiveInterferers(
        require_between("The number sending at once", count, 0, 10_000), radius_m, per_km2
    )


def monte_carlo_place(station: Station) -> Place | None:
    """The station's spot, road or car park. One that gives only a disc's keys stays in its disc."""
    in_a_disc = station.radius_m or station.density_per_km2
    return None if in_a_disc and not (station.distance_m or station.devices) else place_of(station)


def _drawn(station: Station, devices: float) -> ActiveInterferers:
    kind, radius_m = kind_of(station), station.radius_m
    count = devices * _duty(station, "Without count, an interferer")
    require_between("The number sending at once", count, 0, 10_000)
    per_km2 = radius_m and count / (math.pi * (radius_m / 1e3) ** 2)
    return ActiveInterferers(count, radius_m, per_km2, kind, devices)


def _duty(station: Station, needed_by: str) -> float:
    per_hour = station.bursts_per_hour or 3600 / (station.period_s or math.inf)
    duty = station.duty or (per_hour or station.mixed_per_hour) * (station.burst_s or 0) / 3600
    if not 0 < duty <= 1:
        raise InputError(
            f"{needed_by} needs a duty of up to 100%, or burst_s with bursts_per_hour or period_s."
        )
    return duty
