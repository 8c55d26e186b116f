"""`path_loss_db`: the public path-loss function, for numbers or arrays."""

import warnings
from typing import get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from burstbench.configs.study import Model
from burstbench.errors import InputError, WrongType
from burstbench.sharing.propagation import FARTHEST_M, NEAREST_M, RadioPath
from burstbench.units import require_between


@overload
def path_loss_db(
    frequency_hz: float,
    distance_m: float,
    model: str = ...,
    *,
    interferer_height_m: float | None = ...,
    victim_height_m: float | None = ...,
) -> float: ...
@overload
def path_loss_db(
    frequency_hz: ArrayLike,
    distance_m: ArrayLike,
    model: str = ...,
    *,
    interferer_height_m: ArrayLike | None = ...,
    victim_height_m: ArrayLike | None = ...,
) -> float | np.ndarray: ...
def path_loss_db(
    frequency_hz: ArrayLike,
    distance_m: ArrayLike,
    model: str = "free-space",
    *,
    interferer_height_m: ArrayLike | None = None,
    victim_height_m: ArrayLike | None = None,
) -> float | np.ndarray:
    """The median loss in dB between two isotropic antennas, `distance_m` apart along the ground.

    `model` is "free-space" (ITU-R P.525: 20 log(4 pi d / wavelength), over the slant range if both
    heights are given), or one of these, which need both antennas' heights above the ground:

    - "plane-earth": line of sight over flat ground. 40 log d - 20 log(h1 h2), or free space if
      that is more.
    - "hata-srd-urban", "hata-srd-suburban" or "hata-srd-open": SEAMCAT's model for antennas up to
      3 m high and 300 m apart, in or nearly in sight of each other.
    - "extended-hata-urban", "extended-hata-suburban" or "extended-hata-open" (Report ITU-R
      SM.2028): an obstructed path. Like Hata-SRD, it raises a height under 1 m to 1 m.
    - "hata-unclamped": only to reproduce MIC's 433 MHz report.

    Numbers give a number, and arrays are broadcast against each other. Outside the model's range
    it warns, and still answers.

    >>> round(path_loss_db(433.92e6, 1000), 1)
    85.2
    """
    models: tuple[Model, ...] = get_args(Model)
    if not (known := [name for name in models if name == str(model).strip().lower()]):
        raise InputError(f"{model!r} is not a path-loss model. Use {', '.join(models)}.")
    inputs = [
        _numbers("distance_m", distance_m, NEAREST_M, FARTHEST_M, "m"),
        _numbers("frequency_hz", frequency_hz, 1e6, 1e11, "Hz"),
    ]
    heights = {"interferer_height_m": interferer_height_m, "victim_height_m": victim_height_m}
    inputs += [_numbers(key, m, 0.05, 1e5, "m") for key, m in heights.items() if m is not None]
    if len(inputs) == 3 or (len(inputs) == 2 and known != ["free-space"]):
        raise InputError(f"For {model}, give both interferer_height_m and victim_height_m.")
    try:
        shape = np.broadcast_shapes(*(values.shape for values in inputs))
    except ValueError:
        raise InputError("The arrays' shapes do not match. Make them equally long.") from None
    # Distances go through a path together, so there is one for each set of the other figures.
    others = np.stack(np.broadcast_arrays(*inputs[1:]), axis=-1)
    paths = [RadioPath(known[0], *row) for row in others.reshape(-1, len(inputs) - 1).tolist()]
    which = np.broadcast_to(np.arange(len(paths)).reshape(others.shape[:-1]), shape).ravel()
    distances_m = np.broadcast_to(inputs[0], shape).ravel()
    losses_db, reasons = np.empty(len(distances_m)), set()
    if len(distances_m):
        groups = np.argsort(which, kind="stable").reshape(len(paths), -1)
        for path, own in zip(paths, groups, strict=True):
            losses_db[own] = path.loss_db(own_m := distances_m[own])
            reasons |= {*path.range_warnings(own_m.min()), *path.range_warnings(own_m.max())}
    for reason in sorted(reasons):
        warnings.warn(f"This {known[0]} path is {reason}.", stacklevel=2)
    return losses_db.reshape(shape) if shape else float(losses_db[0])


def _numbers(name: str, given: ArrayLike, low: float, high: float, unit: str) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise WrongType(f"{name} cannot be {given!r:.40}. Give a number in {unit}, or an array.")
    for value in (values.min(), values.max()) if values.size else ():
        require_between(name, float(value), low, high, unit)
    return values.astype(float)
