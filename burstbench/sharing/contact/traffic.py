"""Traffic model: the devices' positions, and their periodic or Poisson transmission times."""

import math
from dataclasses import dataclass, replace

import numpy as np

from burstbench.configs.study import RepetitionShare, Station
from burstbench.errors import InputError
from burstbench.replay.speech import SAMPLE_S
from burstbench.sharing.contact.spread import TUNINGS
from burstbench.sharing.monte_carlo import Population, Scene, received_dbm
from burstbench.sharing.places import devices_at, in_disc, kind_of, place_of, refuse
from burstbench.units import format_seconds, require_between

STRETCHES_IN_CONTACT = 15
CONTACT_S = STRETCHES_IN_CONTACT * SAMPLE_S
"""Each contact has its own wanted level and its own devices, so contacts are independent."""


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """How many devices of one kind there are, where, and how often they transmit."""

    place: str
    devices: float
    radius_m: float | None
    """Of an area."""
    transmissions_per_hour: float
    """Of each device."""
    regular: bool
    """Each keeps its period. Otherwise they send at random."""
    frames: tuple[tuple[float, float], ...]
    """One transmission's bursts, each as its start and length in seconds."""
    repetition: tuple[RepetitionShare, ...] = ()
    """The patterns of a mixed population. `transmissions_per_hour` is then their mean."""
    frequency_spread_hz: float = 0.0
    """The standard deviation of the devices' frequencies."""

    @property
    def patterns(self) -> list["Traffic"]:
        """The traffic if all devices followed one pattern, for each of `repetition`."""
        return [
            replace(
                self, transmissions_per_hour=one.per_hour, regular=bool(one.period_s), repetition=()
            )
            for one in self.repetition
        ]

    @property
    def on_s(self) -> float:
        return sum(length_s for _, length_s in self.frames)

    @property
    def span_s(self) -> float:
        return max(start_s + length_s for start_s, length_s in self.frames)

    @property
    def all_per_s(self) -> float:
        return self.devices * self.transmissions_per_hour / 3600


@dataclass(frozen=True, eq=False)
class DrawnTransmissions:
    """The transmissions of one kind of device."""

    contact: np.ndarray
    start_s: np.ndarray
    """Within the contact. Negative for one that began before it."""
    level_db: np.ndarray
    tuning: np.ndarray | None = None
    """Its device's step in frequency, where the population is spread."""

    def only(self, kept: np.ndarray) -> "DrawnTransmissions":
        tuning = None if self.tuning is None else self.tuning[kept]
        return DrawnTransmissions(
            self.contact[kept], self.start_s[kept], self.level_db[kept], tuning
        )


def traffic_of(
    station: Station, frames: tuple[tuple[float, float], ...], period_s: float | None
) -> Traffic:
    """A station's traffic: in an area, at a spot, on a road or in a car park.

    `frames` and `period_s` are as measured, and the station's own figures replace them.
    """
    frames = ((0.0, station.burst_s),) if station.burst_s else frames
    if not frames:
        raise InputError("A contact needs the interferer's burst_s, or harm_from with its bursts.")
    on_s = sum(length_s for _, length_s in frames)
    per_hour = (
        station.bursts_per_hour or station.mixed_per_hour or (station.duty or 0) * 3600 / on_s
    )
    period_s = None if per_hour else station.period_s or period_s
    if not (per_hour := per_hour or (3600 / period_s if period_s else 0)):
        raise InputError(
            "Nothing says how often the device sends. Give the interferer bursts_per_hour if it "
            "sends at random, or period_s if it sends at regular intervals."
        )
    traffic = Traffic(
        place=kind_of(station),
        devices=station.devices or 1,
        radius_m=station.radius_m,
        transmissions_per_hour=per_hour,
        regular=period_s is not None,
        frames=frames,
        repetition=station.repetition or (),
        frequency_spread_hz=station.frequency_spread_hz or 0.0,
    )
    for one in traffic.patterns or [traffic]:
        if (one.span_s if one.regular else on_s) * one.transmissions_per_hour > 3600 * (1 + 1e-9):
            raise InputError(
                f"A transmission of {format_seconds(one.span_s)} cannot recur every "
                f"{format_seconds(3600 / one.transmissions_per_hour)}. Check period_s, "
                "bursts_per_hour and burst_s."
            )
    if place := place_of(station):
        refuse(station, "count", f"a {place.kind}, which has devices")
        traffic = replace(traffic, devices=devices_at(place, station))
    else:
        traffic = _in_area(traffic, station)
    require_between("The number of devices", traffic.devices, 0, 1e9)
    return traffic


def _in_area(traffic: Traffic, station: Station) -> Traffic:
    radius_m = station.radius_m
    if station.density_per_km2 is None:
        if station.devices is None or radius_m is None:
            raise InputError(
                "A contact needs the interferer's density_per_km2, or devices and radius_m, or a "
                "place with its distance_m."
            )
        return traffic
    refuse(station, "devices", "an area with density_per_km2")
    if radius_m is None:  # As in Monte Carlo, the disc in which `count` send at once.
        sending = station.density_per_km2 * traffic.on_s * traffic.transmissions_per_hour / 3600
        radius_m = 1e3 * math.sqrt((station.count or 1) / max(sending, 1e-30) / math.pi)
    devices = station.density_per_km2 * math.pi * (radius_m / 1e3) ** 2
    return replace(traffic, devices=devices, radius_m=radius_m)


def draw(
    traffic: Traffic,
    station: Station,
    scene: Scene,
    population: Population,
    bearings_deg: np.ndarray,
    rng: np.random.Generator,
) -> DrawnTransmissions:
    """Draws each contact's devices, with their transmissions' times and levels.

    In dBm at the receiver. In each contact the victim's antenna has one of `bearings_deg`.
    """
    contacts, together = len(bearings_deg), station.devices_per_vehicle
    present = np.full(contacts, station.devices or 1)
    if station.density_per_km2 or station.devices_per_hour:
        present = together * rng.poisson(traffic.devices / together, contacts)
    stride = together * (int(present.max()) // together + 1)
    if traffic.repetition:
        keys, start_s = _mixed_start_times(traffic, present, together, stride, rng)
    else:
        keys, start_s = start_times(traffic, present, stride, rng)
    if not len(keys):
        return DrawnTransmissions(keys, start_s, start_s, keys)
    contact, device, vehicle = keys // stride, dense_rank(keys), dense_rank(keys // together)
    count = int(vehicle[-1]) + 1
    if (place := place_of(station)) is None:
        distance_m, azimuth_deg = in_disc(
            scene.protection_radius_m, traffic.radius_m or 0, (count,), rng
        )
    else:
        along_m, behind_m = place.draw((count,), rng)
        own_contact = contact[np.searchsorted(vehicle, np.arange(count))]
        if station.speed_km_h:  # Each transmission comes from a new place. Who leaves, re-enters.
            speed = rng.choice([-1, 1], count) * station.speed_km_h / 3.6
            along_m = (along_m[vehicle] + speed[vehicle] * start_s) % place.length_m
            behind_m, own_contact, vehicle = behind_m[vehicle], contact, np.arange(len(keys))
        distance_m, azimuth_deg = place.seen(along_m, behind_m, bearings_deg[own_contact])
    shared = replace(population, chance_losses=())
    level_dbm = received_dbm(scene, shared, distance_m, azimuth_deg, rng, rng)[vehicle]
    for loss_db, probability in population.chance_losses:  # The car's body hides some wheels.
        level_dbm -= loss_db * (rng.random(device[-1] + 1) < probability)[device]
    tuning = None
    if traffic.frequency_spread_hz:  # From its own stream, so a spread leaves the traffic as it is.
        tuning = rng.spawn(1)[0].integers(TUNINGS, size=device[-1] + 1)[device]
    return DrawnTransmissions(contact, start_s, level_dbm, tuning)


def _mixed_start_times(
    traffic: Traffic, present: np.ndarray, together: int, stride: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As `start_times`. Each vehicle draws one pattern, for all its devices and a whole contact."""
    shares = np.array([one.share for one in traffic.repetition])
    shares /= shares.sum()
    counts = together * rng.multinomial(present // together, shares)
    firsts = counts.cumsum(axis=1) - counts
    # The devices that fill no whole vehicle come last.
    odd = rng.multinomial(np.ones_like(present), shares) * (present % together)[:, None]
    drawn = []
    for at, pattern in enumerate(traffic.patterns):
        for count, first in ((counts[:, at], firsts[:, at]), (odd[:, at], counts.sum(axis=1))):
            if pattern.transmissions_per_hour:
                keys, start_s = start_times(pattern, count, stride, rng)
                drawn.append((keys + first[keys // stride], start_s))
    keys, start_s = map(np.concatenate, zip(*drawn, strict=True))
    order = np.argsort(keys, kind="stable")
    return keys[order], start_s[order]


def start_times(
    traffic: Traffic, present: np.ndarray, stride: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each transmission's device, as contact * `stride` + its number and in that order; and start.

    Devices that stay silent cost nothing, so a town full of key fobs is quick.
    """
    window_s, period_s = CONTACT_S + traffic.span_s, 3600 / traffic.transmissions_per_hour
    if traffic.regular and period_s < window_s:
        contact = np.repeat(np.arange(len(present)), present)
        keys = contact * stride + np.arange(len(contact)) - (present.cumsum() - present)[contact]
        repeats = np.arange(math.ceil(window_s / period_s))
        at_s = rng.uniform(0, period_s, (len(keys), 1)) + period_s * repeats
        inside = at_s < window_s
        return np.repeat(keys, inside.sum(axis=1)), at_s[inside] - traffic.span_s
    share = window_s / period_s
    counts = rng.binomial(present, share) if traffic.regular else rng.poisson(present * share)
    contact = np.repeat(np.arange(len(present)), counts)
    keys = np.sort(contact * stride + (rng.random(len(contact)) * present[contact]).astype(int))
    return keys, rng.uniform(-traffic.span_s, CONTACT_S, len(keys))


def dense_rank(rising: np.ndarray) -> np.ndarray:
    """0, 1, 2... for its different values."""
    return np.cumsum(np.diff(rising, prepend=rising[0]) > 0)
