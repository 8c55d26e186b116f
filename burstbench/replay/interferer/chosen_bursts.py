"""Checks on the bursts chosen for replay, and the power of other emitters that overlap them."""

from collections.abc import Sequence

import numpy as np

from burstbench.analysis.analysis import Analysis
from burstbench.analysis.bursts import Burst
from burstbench.dsp.levels import from_db
from burstbench.dsp.spectrum import Spectrum
from burstbench.errors import InputError
from burstbench.replay.interferer.interferer import Interferer

_MOST_ON_TIME_S = 12.0


def with_overlapping(
    interferer: Interferer, analysis: Analysis, chosen: Sequence[Burst]
) -> Spectrum | None:
    """The background spectrum, plus the mean power of other bursts that overlap the chosen ones.

    Another emitter's burst cannot be cut out of those it overlaps, so it is replayed too.
    """
    if (background := interferer.background) is None:
        return None
    power, on_s = background.power.copy(), sum(burst.duration_s for burst in chosen)
    offsets_hz = np.array([background.offset_hz(at) for at in range(len(power))])
    first_s, last_s = chosen[0].start_s, max(burst.stop_s for burst in chosen)
    for other in analysis.bursts:
        if other.stop_s > first_s and other.start_s < last_s and other not in chosen:
            shared_s = sum(
                max(min(b.stop_s, other.stop_s) - max(b.start_s, other.start_s), 0) for b in chosen
            )
            inside = (offsets_hz > other.low_offset_hz - background.bin_hz) & (
                offsets_hz < other.high_offset_hz + background.bin_hz
            )
            level = from_db(other.power_db - analysis.level_offset_db) * shared_s / on_s
            power[inside] += level / max(inside.sum(), 1)
    return Spectrum(power, background.bin_hz)


def replayable_numbers(numbers: Sequence[int], analysis: Analysis) -> list[int]:
    """The burst numbers, or an InputError if they differ in tuning or are too long together."""
    chosen = [analysis.bursts[number - 1] for number in numbers]
    if len({burst.center_frequency_hz for burst in chosen}) > 1:
        raise InputError(
            "These bursts were recorded at different tunings. Choose --bursts from one."
        )
    if sum(burst.duration_s for burst in chosen) > _MOST_ON_TIME_S:
        raise InputError(
            f"These bursts last over {_MOST_ON_TIME_S:g} s together. Choose fewer --bursts."
        )
    return list(numbers)
