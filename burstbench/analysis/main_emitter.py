"""Ranks emitters to find the main one, and tells signals from clicks, noise and spurs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from burstbench.analysis.bursts import WEAK_SNR_DB, Burst
from burstbench.analysis.emitter_grouping import Grouping
from burstbench.analysis.frames import usual_length_s
from burstbench.analysis.likeness import CLEAR_SNR_DB, LONGEST_PULSE_S
from burstbench.dsp.detect.modulation import Modulation
from burstbench.dsp.levels import from_db, to_db

UNKEYED_PENALTY_DB = 10.0
"""In the choice of the main emitter: spurs and noise show neither FSK nor ASK."""
LEAST_DEVICE_ON_S = 5e-3
EmitterKind = Literal["signal", "clicks", "noise", "spurs"]


def emitter_numbers(bursts: Sequence[Burst], grouping: Grouping) -> list[int]:
    """That of each burst, which is one for each label. The likeliest device gets 1.

    What the user has said of a label outranks what it looks like.
    """
    labels = grouping.labels
    groups: dict[int, list[Burst]] = {}
    for burst, label in zip(bursts, labels, strict=True):
        groups.setdefault(label, []).append(burst)
    ranked = sorted(groups, key=lambda label: _prominence(groups[label]), reverse=True)
    ranked.sort(key=lambda label: (label != grouping.device, label in grouping.not_device))
    numbers = {label: number for number, label in enumerate(ranked, 1)}
    return [numbers[label] for label in labels]


def _prominence(bursts: Sequence[Burst]) -> tuple[int, float]:
    """What stands out in a spectrogram: level counts twice as much as time on the air.

    Whatever their level, clicks rank last, and blips, noise and traces after clear signals.
    """
    on_s, keyed = sum(burst.duration_s for burst in bursts), modulation_of(bursts) != "other"
    score_db = mean_db(bursts, "power_db") + 5 * math.log10(on_s)
    score_db -= UNKEYED_PENALTY_DB * (not keyed)
    blips = on_s < LEAST_DEVICE_ON_S and usual_length_s(bursts) <= LONGEST_PULSE_S
    weak = not keyed and mean_db(bursts, "snr_20khz_db") < WEAK_SNR_DB
    kind = kind_of(bursts)
    doubtful = (blips and not keyed) or weak or kind != "signal"
    return 0 if kind == "clicks" else 1 if doubtful else 2, score_db


def kind_of(bursts: Sequence[Burst]) -> EmitterKind:
    """Whether one emitter's bursts are a signal, clicks, noise or pulsed spurs."""
    if all(burst.is_click for burst in bursts):
        return "clicks"
    if all(burst.noise_like for burst in bursts):
        return "noise"
    together = 4 * sum(b.start_s < a.stop_s for a, b in pairwise(bursts)) > max(len(bursts), 8)
    return "spurs" if together and mean_db(bursts, "snr_20khz_db") < CLEAR_SNR_DB else "signal"


def mean_db(bursts: Sequence[Burst], level: str) -> float:
    """The mean of the Burst field `level`, taken in power and weighted by duration, in dB."""
    energy = sum(from_db(getattr(burst, level)) * burst.duration_s for burst in bursts)
    return to_db(energy / sum(burst.duration_s for burst in bursts))


def modulation_of(bursts: Sequence[Burst]) -> Modulation:
    """The modulation with the most energy. Weak or spoilt frames show none, and count less."""
    energy: dict[Modulation, float] = {"fsk": 0.0, "ask": 0.0, "other": 0.0}
    for burst in bursts:
        weight = 1.0 if burst.keying_is_sure else 0.2
        energy[burst.modulation] += weight * from_db(burst.power_db) * burst.duration_s
    return max(energy, key=lambda modulation: energy[modulation])
