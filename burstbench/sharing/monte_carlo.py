"""Monte Carlo engine: aggregate interference from randomly placed interferers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.sharing.antennas import Antenna
from burstbench.sharing.places import Place, disc_holding_m, in_disc
from burstbench.sharing.propagation import RadioPath

NO_INTERFERENCE_DBM = -300.0
_BATCH = 2**17
_BEARINGS = 2**31  # Their own random stream, apart from every population's.


@dataclass(frozen=True, kw_only=True)
class Population:
    """Like interferers, spread evenly over a disc around the victim, or over a place."""

    eirp_dbm: float
    """In the victim's bandwidth, less all losses that are certain."""
    chance_losses: Sequence[tuple[float, float]] = ()
    """Each as dB and probability."""
    count: float = 1.0
    """Of those sending at once. With a fraction, one more is there that often."""
    devices: float | None = None
    """With these, `count` is the mean of a binomial number. Infinitely many make it Poisson's."""
    radius_m: float = math.inf
    place: Place | None = None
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
    """The summed interference in each trial, at the victim's receiver.

    Each row of `gains_db` is added to the populations' EIRPs, and gives a row of levels from the
    same draws.
    """
    weights = np.ones(len(scene.populations)) if gains_db is None else 10 ** (gains_db / 10)
    total = np.zeros((*weights.shape[:-1], trials))
    for index in range(len(scene.populations)):
        total += weights[..., index, None] * population_mw(scene, index, trials, seed)
    return summed_dbm(total)


def summed_dbm(power_mw: np.ndarray) -> np.ndarray:
    return np.asarray(10 * np.log10(np.maximum(power_mw, 10 ** (NO_INTERFERENCE_DBM / 10))))


def population_mw(
    scene: Scene, index: int, trials: int, seed: int, again: bool = False
) -> np.ndarray:
    """The power of one of the scene's populations in each trial. `again` draws other members."""
    population, bearings_deg = scene.populations[index], np.zeros(trials)
    if population.place:  # All places turn together.
        bearings_deg = np.random.default_rng([seed, _BEARINGS]).uniform(0, 360, trials)
    rng = np.random.default_rng([seed, 0 if scene.same_draws else index, *[2] * again])
    own = np.random.default_rng([seed, index, 1 + 2 * again])
    step = max(_BATCH // math.ceil(population.count), 1)
    batches = (bearings_deg[first : first + step] for first in range(0, trials, step))
    return np.concatenate([_summed_mw(scene, population, one, rng, own) for one in batches])


def _summed_mw(
    scene: Scene,
    population: Population,
    bearings_deg: np.ndarray,
    rng: np.random.Generator,
    own: np.random.Generator,
) -> np.ndarray:
    """One population's power, in a trial for each of `bearings_deg`."""
    count, devices, trials = population.count, population.devices, len(bearings_deg)

    def each_mw(bearing_deg: np.ndarray) -> np.ndarray:
        shape = bearing_deg.shape
        if place := population.place:
            along_m, behind_m = place.draw(shape, rng)
            places = place.seen(along_m, behind_m, bearing_deg)
        else:
            places = in_disc(scene.protection_radius_m, population.radius_m, shape, rng)
        level_dbm = received_dbm(scene, population, *places, rng, own)
        return np.asarray(np.exp(level_dbm * (math.log(10) / 10)))

    if devices is None:
        power_mw = each_mw(np.broadcast_to(bearings_deg[:, None], (trials, math.ceil(count))))
        if count % 1:
            power_mw[:, -1] *= own.random(trials) < count % 1
        return np.asarray(power_mw.sum(axis=1))
    if math.isinf(devices):
        senders = rng.poisson(count, trials)
    else:
        senders = rng.binomial(int(devices), count / devices, trials)
    trial = np.repeat(np.arange(trials), senders)
    return np.bincount(trial, each_mw(bearings_deg[trial]), trials)


def holding_m(scene: Scene, population: Population, share: float) -> float:
    """The distance from the victim within which this share of a population lies."""
    if population.place:
        return population.place.holding_m(share)
    return disc_holding_m(scene.protection_radius_m, population.radius_m, share)


def nearest_sender_m(scene: Scene, population: Population, chance: float) -> float:
    """The distance within which a member is sending in this share of the trials.

    If they send more seldom than that, it is the farthest one's distance.
    """
    count, devices = population.count, population.devices
    shares = np.geomspace(1e-12, 1, 3000)
    if devices is None:
        none_within = (1 - shares) ** math.floor(count) * (1 - shares * (count % 1))
    elif math.isinf(devices):
        none_within = np.exp(-shares * count)
    else:
        none_within = (1 - shares * count / devices) ** devices
    return holding_m(scene, population, float(np.interp(chance, 1 - none_within, shares)))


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
