"""What a result says of its inputs: the inputs that move it most, and its place in a sweep."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Influence:
    """What one step of one input does to a result, with all other inputs held."""

    input: str
    """Its key in the study file, as in stations.fob.eirp_dbm."""
    step: str
    value: float
    stepped_value: float
    figure: str
    """The key of the result that is moved."""
    change: float
    """In that figure's own unit."""
    chance_95: float | None = None
    """Where the step needs new draws, or hits are few: how much of `change` may be chance."""
    same_as: tuple[str, ...] = ()
    """Other inputs, each with its step, that give this same change by algebra."""


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One row of a sweep's table."""

    case: int
    """Its number in the study file, from 1."""
    name: str
    """Of the case, without the swept values."""
    values: dict[str, float]
    figure: str
    """The key of the case's main figure."""
    result: float | None
