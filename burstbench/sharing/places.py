"""Where interferers are: in a disc round the victim, at a spot, on a road or in a car park."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.configs.study import Station
from burstbench.errors import InputError

_GRID = 200


@dataclass(frozen=True)
class Place:
    """A spot, a straight road or a square car park, with its nearest point at `distance_m`."""

    kind: str
    distance_m: float
    length_m: float = 0.0
    azimuth_deg: float | None = None
    """From the victim's boresight. None is at random."""

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Evenly spread positions: rows of metres from one end, and behind the near edge."""
        positions_m = rng.uniform(0, self.length_m, (2, *shape))
        positions_m[1] *= self.kind == "car-park"
        return positions_m

    def seen(
        self, along_m: np.ndarray, behind_m: np.ndarray, bearing_deg: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those positions' distances and azimuths. `bearing_deg` serves for a random azimuth."""
        aside_m, out_m = along_m - self.length_m / 2, self.distance_m + behind_m
        turned_deg = bearing_deg if self.azimuth_deg is None else self.azimuth_deg
        azimuth_deg = (turned_deg + np.degrees(np.arctan2(aside_m, out_m)) + 180) % 360 - 180
        return np.hypot(aside_m, out_m), azimuth_deg

    def holding_m(self, share: float) -> float:
        """The distance from the victim within which this share of the place lies."""
        if self.kind != "car-park":
            return math.hypot(self.distance_m, share * self.length_m / 2)
        steps_m = (np.arange(_GRID) + 0.5) / _GRID * self.length_m
        return float(np.quantile(np.hypot(steps_m / 2, self.distance_m + steps_m[:, None]), share))


def in_disc(
    inner_m: float, outer_m: float, shape: tuple[int, ...], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The distances and azimuths of places spread evenly over a ring."""
    return np.sqrt(rng.uniform(inner_m**2, outer_m**2, shape)), rng.uniform(-180, 180, shape)


def disc_holding_m(inner_m: float, outer_m: float, share: float) -> float:
    """The radius within which this share of a ring lies."""
    return math.sqrt(inner_m**2 + share * (outer_m**2 - inner_m**2))


def kind_of(station: Station) -> str:
    return station.place or ("spot" if station.distance_m else "area")


def place_of(station: Station) -> Place | None:
    """A station's spot, road or car park. None for an area."""
    if (kind := kind_of(station)) == "area":
        refuse(station, "distance_m length_m speed_km_h devices_per_hour azimuth_deg", "an area")
        return None
    refuse(station, "density_per_km2 radius_m", f"a {kind}, which has devices")
    refuse(station, "speed_km_h devices_per_hour" * (kind != "road"), f"a {kind}")
    refuse(station, "length_m" * (kind == "spot"), 'a spot, but only for a "road" or "car-park"')
    for key in ("distance_m",) if kind == "spot" else ("distance_m", "length_m"):
        if getattr(station, key) is None:
            raise InputError(f"A {kind} needs {key}. Add it.")
    return Place(kind, station.distance_m or 0.0, station.length_m or 0.0, station.azimuth_deg)


def devices_at(place: Place, station: Station) -> float:
    """How many devices are there. For flowing traffic, that is the mean."""
    if station.devices_per_hour is None:
        if station.devices is None and place.kind != "spot":
            raise InputError(f"A {place.kind} needs devices, the number that are there. Add it.")
        return station.devices or 1
    if not station.speed_km_h:
        raise InputError("devices_per_hour needs speed_km_h. For standing traffic, give devices.")
    return station.devices_per_hour * (place.length_m / 1e3 / station.speed_km_h)


def refuse(station: Station, keys: str, place: str) -> None:
    """Raises if the station has one of these keys, which are parted by spaces."""
    for key in keys.split():
        if getattr(station, key) is not None:
            raise InputError(f"{key} has no meaning for {place}. Remove it.")
