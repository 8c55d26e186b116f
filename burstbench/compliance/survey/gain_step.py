"""Finds a setting that lowers the radio's gain, and measures by how much on the device's carrier.

A driver's figure need not be dB of gain: an Airspy's is an index, and an SDRplay's a reduction.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import inf

_FIRST_STAGES = {"LNA": 8.0, "TUNER": 10.0}  # Where a strong carrier does its harm.
_OTHER_STAGE = 10.0
_LEAST_STEP_DB = 3.0
_REPEATS_WITHIN_DB = 1.5

Gains = Mapping[str, float]


@dataclass(frozen=True)
class GainStep:
    """The radio's settings at the lower gain, and how far the carrier fell with them."""

    gains: Gains
    step_db: float


def measure_gain_step(
    usual: Gains,
    spans: Mapping[str, tuple[float, float]],
    carrier_dbfs: Callable[[Gains], float | None],
    warnings: list[str],
) -> GainStep | None:
    """None if no setting lowers the carrier clearly, and by the same amount twice."""
    for name, figure in _settings_to_try(usual, spans):
        lower = {**usual, name: figure}
        levels_dbfs: list[float] = []
        # In turns, so that a device whose level wanders is not taken for a step.
        for gains in (usual, lower, usual, lower):
            if (level_dbfs := carrier_dbfs(gains)) is None:
                break
            levels_dbfs.append(level_dbfs)
        else:
            high, low = levels_dbfs[::2], levels_dbfs[1::2]
            spread_db = max(max(high) - min(high), max(low) - min(low))
            if spread_db <= _REPEATS_WITHIN_DB and min(high) - max(low) >= _LEAST_STEP_DB:
                if name.upper() not in _FIRST_STAGES:
                    warnings.append(
                        f"The gain was lowered with {name}. A harmonic that the radio makes ahead "
                        "of that stage is taken for the device's: confirm a failure through an "
                        "attenuator."
                    )
                # The larger step reads a harmonic higher.
                return GainStep(lower, round(max(high) - min(low), 2))
    return None


def _settings_to_try(
    gains: Gains, spans: Mapping[str, tuple[float, float]]
) -> Iterator[tuple[str, float]]:
    if not gains:
        return
    name = next((one for one in gains if one.upper() in _FIRST_STAGES), next(iter(gains)))
    size = _FIRST_STAGES.get(name.upper(), _OTHER_STAGE)
    lowest, highest = spans.get(name, (0, inf))
    if gains[name] > lowest:
        yield name, max(gains[name] - size, lowest)
    if gains[name] < highest and name.upper() not in _FIRST_STAGES:  # It may be a reduction.
        yield name, min(gains[name] + size, highest)
