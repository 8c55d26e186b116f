"""Sorts bursts into emitters by their distance, and notes where that was a close call.

The bursts are ranked: sure frames, other keyed bursts, the rest, and by time within each. Each
joins the nearest of those before it, or founds an emitter. As it joins only one, a vague burst
cannot tie two devices together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.likeness import (
    SAME_START_S,
    SAME_TRAIN_S,
    Features,
    features_of,
    squared_distance,
)

SURELY_ONE, SURELY_TWO = 0.75, 2.0
"""Between these squared distances, one device and two are about as likely."""
LEAST_COMB_PULSES = 4
_PAIRS_A_ROUND = 100_000
_LEAST_NEIGHBOURS = 8
_PAIRS_AT_ONCE = 8192  # So that the arrays stay in the cache.


@dataclass
class Grouping:
    """A label for each burst, shared by those of one emitter. Corrections change it in place."""

    labels: list[int]
    parts: list[int]
    """The labels that there would be without the joins that were close calls."""
    doubts: set[tuple[int, int]]
    """Pairs of labels that may as well be one device."""
    device: int | None = None
    not_device: set[int] = field(default_factory=set)
    """The labels of which the user has said so."""

    def marked_as(self, label: int) -> Literal["device", "not-device"] | None:
        if label in self.not_device:
            return "not-device"
        return "device" if label == self.device else None


def group_bursts(bursts: Sequence[Burst]) -> Grouping:
    """Tunings and marked devices stay apart. Clicks make one group, whatever their cause."""
    sets: dict[tuple[float | None, str | None, bool], list[int]] = {}
    for index, burst in enumerate(bursts):
        sets.setdefault((burst.center_frequency_hz, burst.device, burst.is_click), []).append(index)
    labels, parts = np.zeros((2, len(bursts)), int)
    doubts: set[tuple[int, int]] = set()
    for (*_, clicks), indices in sets.items():
        if clicks:
            labels[indices] = parts[indices] = indices[0]
            continue
        features = features_of([bursts[index] for index in indices])
        rank = np.lexsort((features["start_s"], ~features["keyed"], ~features["sure"]))
        features, ranked = _rows(features, rank), np.array(indices)[rank]
        parents, squares, close = _join_nearest(features)
        labels[ranked] = own = ranked[_with_comb_joined(_founders(parents), features)]
        later = features["start_s"] - features["stop_s"][parents] > SAME_TRAIN_S
        loose = features["sure"] & later & (squares > SURELY_ONE)
        parts[ranked] = ranked[_founders(np.where(loose, np.arange(len(rank)), parents))]
        # A vague burst that has found its emitter may be near any other: that is no doubt.
        pairs = own[close[:, features["sure"][close[0]] | (parents[close[0]] == close[0])]]
        doubts |= set(zip(*pairs[:, pairs[0] != pairs[1]].tolist(), strict=True))
    return Grouping(labels.tolist(), parts.tolist(), doubts)


def _rows(features: Features, rows: np.ndarray) -> Features:
    return {name: values[rows] for name, values in features.items()}


def _join_nearest(bursts: Features) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The burst that each joins, their squared distance, and the pairs that are not surely two.

    Of very many, each meets only its neighbours. The founders then meet again, until none joins.
    """
    parents, least = np.arange(len(bursts["hz"])), np.ones(len(bursts["hz"]))
    left, close = parents.copy(), [np.zeros((2, 0), int)]
    while len(left) > 1:
        pairs = _neighbours(bursts, left)
        parts = np.array_split(pairs, 1 + pairs.shape[1] // _PAIRS_AT_ONCE, axis=1)
        squares = np.concatenate(
            [squared_distance(_rows(bursts, a), _rows(bursts, b)) for a, b in parts]
        )
        close.append(pairs[:, squares < SURELY_TWO])
        np.minimum.at(least, pairs[0], squares)
        later, nearest = pairs[:, squares == least[pairs[0]]]
        parents[later] = nearest
        if not len(later):
            break
        left = left[parents[left] == left]
    return parents, least, np.concatenate(close, axis=1)


def _founders(parents: np.ndarray) -> np.ndarray:
    while (parents != (above := parents[parents])).any():
        parents = above
    return parents


def _neighbours(bursts: Features, among: np.ndarray) -> np.ndarray:
    """Pairs that are next to each other in frequency or time, with the later in rank first."""
    reach = max(_PAIRS_A_ROUND // len(among), _LEAST_NEIGHBOURS)
    pairs = []
    for key in ("hz", "start_s") if reach < len(among) else ("hz",):
        order = among[np.argsort(bursts[key][among], kind="stable")]
        pairs += [(order[:-step], order[step:]) for step in range(1, min(reach + 1, len(among)))]
    one, other = np.concatenate(pairs, axis=1)
    return np.array([np.maximum(one, other), np.minimum(one, other)])


def _with_comb_joined(founders: np.ndarray, bursts: Features) -> np.ndarray:
    """Weak lines that keep switching together are one source's, whatever their frequencies."""

    def mostly(flags: np.ndarray) -> np.ndarray:
        return np.asarray(
            2 * np.bincount(founders, flags)[founders] >= np.bincount(founders)[founders]
        )

    weak, keyed, start_s = mostly(~bursts["clear"]), bursts["keyed"], bursts["start_s"]
    starts_s, stops_s = np.sort(start_s[weak]), np.sort(bursts["stop_s"][weak])
    overlaps = np.searchsorted(starts_s, bursts["stop_s"]) - np.searchsorted(stops_s, start_s)
    # Two lines at once can pass for FSK. But a keyed signal must start with them, time and again.
    first, last = np.searchsorted(starts_s, [start_s - SAME_START_S, start_s + SAME_START_S])
    comb = weak & mostly(np.where(keyed, last - first, overlaps) > 1)
    if np.count_nonzero(comb & ~keyed) < LEAST_COMB_PULSES:
        return founders
    comb |= weak & ~keyed & (np.bincount(founders)[founders] == 1)  # The rest of it did not show.
    return np.where(comb, founders[comb][0], founders)
