"""Clusters bursts into emitters, by frequency, keying, width, level and repetition.

Leader clustering: the clearest burst that is still free leads. Those like it in every respect join
it, and then those of another length that are sent in the same trains. Each leader looks only at its
own part of the band, so the time grows about as the number of bursts.
"""

from collections.abc import Sequence

import numpy as np

from burstbench.analysis.bursts import Burst

SAME_CHANNEL_HZ = 10e3
"""How far a transmitter drifts, and how far apart the sensors of one car lie."""
SAME_CHANNEL_OF_WIDTH = 0.15
"""The same as a share of the width, since a wide burst's centre is less sure."""
SAME_OSCILLATOR_HZ = 2e3
SETTLING_OSCILLATOR_HZ = 5e3
"""How far a transmitter moves between the frames of one transmission."""
SAME_DEVIATION_RATIO = 1.15
UNSURE_DEVIATION_RATIO = 1.4
SAME_WIDTH_RATIO = 2.0
WEAK_WIDTH_HZ = 70e3
"""As wide as noise can make a weak, narrow burst look."""
SAME_LENGTH_RATIO = 1.15
SAME_FRAME_RATIO = 1.02
DEEPEST_FADE_DB = 20.0
"""Between one burst and the next weaker. A car that drives past spans more, in smaller steps."""
CLEAR_SNR_DB = 15.0
"""Under this, in 20 kHz, a burst may lose a tone or break into pieces."""
LONGEST_PULSE_S = 2e-3
HELD_BUTTON_S = 0.1
"""From here on a burst may last as long as a button is held, so its length says nothing."""
LONGEST_FRAME_GAP_S = 0.2
"""The longest pause between the frames of a train."""
MAJORITY_SHARE = 2 / 3
LEAST_COMB_PULSES = 3
SAME_START_S = 1e-3

_FEATURES = np.dtype(
    [(name, float) for name in ("start_s", "length_s", "hz", "width_hz", "deviation_hz", "db")]
    + [(name, bool) for name in ("fsk", "ask", "clear", "cut", "clipped")]
)


def cluster_bursts(bursts: Sequence[Burst]) -> list[list[int]]:
    """Each transmitter's bursts, as rising indices. Clicks make one group, whatever their cause."""
    sets: dict[tuple[float | None, str | None, bool], list[int]] = {}
    for index, burst in enumerate(bursts):
        sets.setdefault((burst.center_frequency_hz, burst.device, burst.is_click), []).append(index)
    groups = []
    for (*_, clicks), indices in sets.items():
        if clicks:
            groups.append(indices)
            continue
        indices.sort(key=lambda index: bursts[index].middle_offset_hz)
        features = np.array([_features(bursts[index]) for index in indices], _FEATURES)
        found = _with_combs_joined(_follow_leaders(features), features)
        groups += [sorted(indices[at] for at in group) for group in found]
    return groups


def _features(burst: Burst) -> tuple[float | bool, ...]:
    return (
        burst.start_s,
        burst.duration_s,
        burst.middle_offset_hz,
        burst.core_width_hz,
        burst.fsk_deviation_hz or 0.0,
        burst.on_power_db,
        burst.modulation == "fsk",
        burst.modulation == "ask",
        burst.snr_20khz_db >= CLEAR_SNR_DB,
        burst.truncated,
        burst.clipped,
    )


def _follow_leaders(bursts: np.ndarray) -> list[list[int]]:
    """`bursts` are in order of frequency."""
    frequencies_hz = bursts["hz"].copy()
    keyed = (bursts["fsk"] | bursts["ask"]) & (bursts["length_s"] > LONGEST_PULSE_S)
    energy_db = bursts["db"] + 10 * np.log10(bursts["length_s"])
    free, groups = np.ones(len(bursts), bool), []
    for at in np.lexsort((-energy_db, bursts["cut"], ~keyed)).tolist():
        if not free[at]:
            continue
        leader = bursts[at]
        reach_hz = _channel_hz(leader) + leader["deviation_hz"]
        low, high = np.searchsorted(frequencies_hz, leader["hz"] + np.array([-1, 1]) * reach_hz)
        near = low + np.flatnonzero(free[low:high])
        own = near[_same_signal(leader, bursts[near])]
        own = own[_chained(bursts["db"][own], DEEPEST_FADE_DB, own == at)]
        own = own[_same_repetition(leader, bursts[own], own == at)]
        if len(own) < len(near):
            own = near[_with_odd_frames(leader, bursts[near], np.isin(near, own))]
        free[own] = False
        groups.append(own.tolist())
    return groups


def _with_combs_joined(groups: list[list[int]], bursts: np.ndarray) -> list[list[int]]:
    """Weak, unkeyed lines that keep switching together are one source's, whatever their places."""
    weak = [group for group in groups if np.mean(bursts["clear"][group]) < 1 - MAJORITY_SHARE]
    if len(weak) < 2:
        return groups
    members, sizes = np.concatenate(weak), np.array([len(group) for group in weak])
    owners, own = np.repeat(np.arange(len(weak)), sizes), bursts[members]

    def coincide(moments: np.ndarray) -> np.ndarray:
        sources = np.bincount(np.unique(moments * len(weak) + owners) // len(weak))
        return np.asarray(np.bincount(owners, sources[moments] > 1) / sizes >= 1 / 2)

    # Two lines at once can pass for FSK. But a keyed signal must start with them, time and again.
    together = coincide(_clusters(own["start_s"], SAME_START_S)) & (sizes >= LEAST_COMB_PULSES)
    unkeyed = np.bincount(owners, ~(own["fsk"] | own["ask"])) / sizes >= MAJORITY_SHARE
    overlaps = sizes - [_trains(bursts[group], 0.0).max() + 1 for group in weak]
    crowded = overlaps >= LEAST_COMB_PULSES  # No transmitter's bursts overlap each other.
    comb = together | crowded | (unkeyed & coincide(_trains(own, 0.0)))
    if not ((together & unkeyed) | crowded).any():
        return groups
    joined = {id(group) for group, is_in in zip(weak, comb, strict=True) if is_in}
    return [*(g for g in groups if id(g) not in joined), members[comb[owners]].tolist()]


def _channel_hz(leader: np.void) -> float:
    return max(SAME_CHANNEL_HZ, SAME_CHANNEL_OF_WIDTH * float(leader["width_hz"]))


def _within_ratio(values: np.ndarray, value: float, ratio: float | np.ndarray) -> np.ndarray:
    return np.asarray((values <= value * ratio) & (value <= values * ratio))


def _same_signal(leader: np.void, others: np.ndarray) -> np.ndarray:
    """By frequency, keying and width."""
    clear = others["clear"] & leader["clear"]
    pulse = others["length_s"] <= LONGEST_PULSE_S
    apart_hz = np.abs(others["hz"] - leader["hz"])
    same = (apart_hz <= _channel_hz(leader)) & (
        _within_ratio(others["width_hz"], leader["width_hz"], SAME_WIDTH_RATIO)
        | ~clear
        | others["clipped"]
        | leader["clipped"]
    )
    # Noise hides a weak burst's skirts, so it may look narrower, but not far wider.
    widest_hz = max(2 * SAME_WIDTH_RATIO * leader["width_hz"], WEAK_WIDTH_HZ)
    same &= (others["width_hz"] <= widest_hz) | others["clipped"] | pulse
    if leader["ask"]:
        return np.asarray(same & (~others["fsk"] | pulse))
    if not leader["fsk"]:
        return np.asarray(same)
    ratio = np.where(clear, SAME_DEVIATION_RATIO, UNSURE_DEVIATION_RATIO)
    same_shift = _within_ratio(others["deviation_hz"], leader["deviation_hz"], ratio)
    # A lead pulse, or a frame deep in a fade, may show one tone alone.
    on_a_tone = np.abs(apart_hz - leader["deviation_hz"]) <= SETTLING_OSCILLATOR_HZ
    unkeyed = ~others["fsk"] & (~others["ask"] | pulse)
    lone = unkeyed & (on_a_tone | (pulse & (apart_hz <= SAME_CHANNEL_HZ)))
    return np.asarray((same & (unkeyed | same_shift)) | lone)


def _clusters(values: np.ndarray, step: float) -> np.ndarray:
    """Single-linkage clusters: one number for the values that steps up to `step` connect."""
    order = np.argsort(values, kind="stable")
    numbers = np.zeros(len(values), int)
    numbers[order[1:]] = np.cumsum(np.diff(values[order]) > step)
    return numbers


def _chained(values: np.ndarray, step: float, is_leader: np.ndarray) -> np.ndarray:
    numbers = _clusters(values, step)
    return np.asarray(numbers == numbers[is_leader][0])


def _same_repetition(leader: np.void, others: np.ndarray, is_leader: np.ndarray) -> np.ndarray:
    """Frames of the leader's length, and those of other lengths that are sent along with them."""
    lengths_s = others["length_s"]
    # A burst that is cut, or broken by noise, was longer than it shows.
    piece = (others["cut"] | ~others["clear"]) & (
        lengths_s < np.where(others["clear"], 1, 1 / SAME_LENGTH_RATIO) * leader["length_s"]
    )
    if leader["cut"]:
        return np.ones(len(others), bool)
    kinds = np.full(len(others), -1)
    kinds[~piece] = _clusters(
        np.log(np.minimum(lengths_s[~piece], HELD_BUTTON_S) + LONGEST_PULSE_S),
        np.log(SAME_LENGTH_RATIO),
    )
    unkeyed = ~(others["fsk"] | others["ask"])
    own = kinds == kinds[is_leader][0]
    trains = _trains(others)
    in_same_train = np.isin(trains, trains[own])
    apart_hz = np.abs(others["hz"] - np.median(others["hz"][own]))
    settled = (apart_hz <= SETTLING_OSCILLATOR_HZ) | unkeyed | (lengths_s <= LONGEST_PULSE_S)
    same_keying = (others["fsk"] == leader["fsk"]) & (others["ask"] == leader["ask"])
    same_oscillator = (apart_hz <= SAME_OSCILLATOR_HZ) & same_keying
    if not leader["clear"]:
        piece |= unkeyed
    for kind in np.unique(kinds[~own & ~piece]).tolist():
        members = kinds == kind
        # One odd frame is no other emitter; a kind that repeats apart from the leader is.
        lone = min(np.count_nonzero(members), np.count_nonzero(own)) == 1
        if np.mean((in_same_train & settled)[members]) >= MAJORITY_SHARE or (
            lone and same_oscillator[members].all()
        ):
            own |= members
    # A weak burst that is keyed from end to end is whole, and has to repeat no other's length.
    whole = piece & ~unkeyed & ~others["cut"]
    return np.asarray(own | (piece & (~whole | (in_same_train & settled) | same_oscillator)))


def _with_odd_frames(leader: np.void, others: np.ndarray, own: np.ndarray) -> np.ndarray:
    """A few frames of its length in its trains are its own, with the keying misjudged in a fade."""
    trains, apart_hz = _trains(others), np.abs(others["hz"] - leader["hz"])
    off_a_tone_hz = np.minimum(apart_hz, np.abs(apart_hz - leader["deviation_hz"]))
    odd = ~own & np.isin(trains, trains[own]) & (off_a_tone_hz <= SAME_OSCILLATOR_HZ)
    odd &= _within_ratio(others["length_s"], leader["length_s"], SAME_FRAME_RATIO)
    odd &= np.abs(others["db"] - leader["db"]) <= DEEPEST_FADE_DB
    fewer, more = sorted((np.count_nonzero(odd), np.count_nonzero(own)))
    return np.asarray(own | odd if 3 * fewer <= more else own)


def _trains(bursts: np.ndarray, gap_s: float = LONGEST_FRAME_GAP_S) -> np.ndarray:
    """A number for each burst, shared by those that follow each other within `gap_s`."""
    order = np.argsort(bursts["start_s"], kind="stable")
    starts_s = bursts["start_s"][order]
    stops_s = np.maximum.accumulate(starts_s + bursts["length_s"][order])
    numbers = np.zeros(len(bursts), int)
    numbers[order[1:]] = np.cumsum(starts_s[1:] - stops_s[:-1] > gap_s)
    return numbers
