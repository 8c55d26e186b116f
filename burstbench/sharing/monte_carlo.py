"""Monte Carlo engine: aggregate interference from randomly placed interferers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.sharing.antennas import Antenna
from burstbench.sharing.places import in_disc
from burstbench.sharing.propagation import RadioPath

NO_INTERFERENCE_DBM = -300.0
_BATCH = 2**17


@dataclass(frozen=True, kw_only=True)
class Population:
    """Like interferers, spread evenly over a disc around the victim."""

    eirp_dbm: float
    """In the victim's bandwidth, less all losses that are certain."""
    chance_losses: Sequence[tuple[float, float]] = ()
    """Each as dB and probability."""
    count: float = 1.0
    """Of those sending at once. With a fraction, one more is there that often."""
    radius_m: float = math.inf
    path: RadioPath
    antenna: Antenna | None = None
    """Each member's antenna. None sends the whole EIRP towards the victim."""


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The victim's antenna, the interferers around it, and the log-normal shadowing."""

    populations: Sequence[Population]
    antenna: Antenna
    protection_radius_m: float
    shadowing_db: float | None = None
    """None takes the model's own."""
    below_roofs: bool = False
    same_draws: bool = False
    """Every population gets the same relative places and the same shadowing."""


def levels_dbm(
    scene: Scene, trials: int, seed: int, gains_db: np.ndarray | None = None
) -> np.ndarray:
    """The summed interference in each trial, with the victim in the middle of a disc.

    Each row of `gains_db` is added to the populations' EIRPs, and gives a row of levels from the
    same draws.
    """
    weights = np.ones(len(scene.populations)) if gains_db is None else 10 ** (gains_db / 10)
    total = np.zeros((*weights.shape[:-1], trials))
    for index, population in enumerate(scene.populations):
        rng = np.random.default_rng([seed, 0 if scene.same_draws else index])
        own = np.random.default_rng([seed, index, 1])
        members = math.ceil(population.count)
        step = max(_BATCH // members, 1)
        for first in range(0, trials, step):
            shape = (min(step, trials - first), members)
            places = in_disc(scene.protection_radius_m, population.radius_m, shape, rng)
            level_dbm = received_dbm(scene, population, *places, rng, own)
            power = np.exp(level_dbm * (math.log(10) / 10))
            if members > population.count:
                power[:, -1] *= own.random(shape[0]) < population.count % 1
            total[..., first : first + step] += weights[..., index, None] * power.sum(axis=1)
    return np.asarray(10 * np.log10(np.maximum(total, 10 ** (NO_INTERFERENCE_DBM / 10))))


def received_dbm(
    scene: Scene,
    population: Population,
    distance_m: np.ndarray,
    azimuth_deg: np.ndarray,
    rng: np.random.Generator,
    own: np.random.Generator,
) -> np.ndarray:
    """EIRP - path loss + antenna gains + log-normal shadowing - chance losses, in dBm.

    From members at these places. `rng` draws the shadowing, and `own` the rest.
    """
    path, shape = population.path, distance_m.shape
    level_dbm = population.eirp_dbm - path.loss_db(distance_m)
    level_dbm += scene.antenna.towards_dbi(azimuth_deg, distance_m, path.rise_m)
    if np.any(spread_db := shadowing_db(scene, path, distance_m)):
        level_dbm += spread_db * rng.standard_normal(shape)
    for loss_db, probability in population.chance_losses:
        level_dbm -= loss_db * (own.random(shape) < probability)
    if beam := population.antenna:
        turned_deg = beam.victim_azimuth_deg(np.broadcast_to(azimuth_deg, shape), own)
        level_dbm += beam.towards_dbi(turned_deg, distance_m, -path.rise_m) - beam.peak_dbi
    return np.asarray(level_dbm)


def shadowing_db(scene: Scene, path: RadioPath, distance_m: np.ndarray) -> np.ndarray | float:
    """The standard deviation of log-normal shadowing: the study's, or else the model's."""
    if scene.shadowing_db is None:
        return path.spread_db(distance_m, scene.below_roofs)
    return scene.shadowing_db
