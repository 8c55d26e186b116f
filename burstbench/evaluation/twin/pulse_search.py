"""Finds a device's frames among the widths of a pulse file, most of which may be receiver noise.

A transmitter uses a few widths, and noise uses all. Windows with few widths are the seeds. Each
width is then scored by the log-likelihood ratio of the seeds' histogram to that of the rest, and a
frame is a stretch over which the sum rises (Page's CUSUM test).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burstbench.capture.formats.pulses.train import PulseFile, PulseTrain

_WINDOW, _STRIDE = 16, 4  # In pulses.
_LINKED, _CLUSTER_SPAN = 0.08, 0.35  # Shares of a width.
_LEAST_IN_CLUSTER, _CLUSTERED_SHARE = 3, 0.8
_CLOCKED_SHARE, _ON_THE_CLOCK, _LONGEST_CLOCKED = 0.93, 0.2, 8
_LEAST_PERIOD = 5  # Resolutions. Faster noise falls on so few widths that it seems clustered.
_DATA_QUANTILE = 0.93  # Rarer pauses than this part frames, or a preamble from them.
_SHARP_SEED, _SHARP = 0.7, 0.6
_BINS_S = np.geomspace(2e-6, 0.1, 180)
_ODD_SHARE = 0.03  # Of a frame's widths, such as its sync pulse.
_SCORES = (-3.0, 2.0)
_DROP = 12.0
_SURE_SCORE = 25.0
_LEAST_WIDTHS = 15
_HEADER_WIDTHS = 12
_LONGEST_WIDTH_S = 0.1
FSK_GAP_S = 0.1
"""Put between rtl_433's FSK packages, which have no time between them."""
FULL_PACKAGE = 1200
"""The most pulses in one of rtl_433's packages. An FSK one then loses its first half."""
_SAME_PRESS_S = 1.0  # Packages are stamped to the second.


@dataclass(frozen=True, eq=False)
class PulseFrame:
    """A frame's widths, and when it starts."""

    start_s: float
    widths_s: np.ndarray
    first_high: bool
    train: PulseTrain

    @property
    def duration_s(self) -> float:
        return float(self.widths_s.sum())

    def widths_of(self, high: bool) -> np.ndarray:
        return self.widths_s[int(high != self.first_high) :: 2]


def find_frames(file: PulseFile, min_gap_s: float) -> list[PulseFrame]:
    """The frames of every device. A pause of `min_gap_s` ends one, unless it is data."""
    widths = np.concatenate([train.widths_s for train in file.trains])
    if len(widths) < 2 * _WINDOW:
        return []
    sizes = [len(train.widths_s) for train in file.trains]
    ends = np.cumsum(sizes)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    seeds, longest_s = _seeds(widths, file.resolution_s)
    if not seeds.any():
        return []
    scores = np.empty(len(widths))
    for side in (0, 1):
        scores[side::2] = _scores(widths[side::2], seeds[side::2])
    tones = np.array([train.deviation_hz is not None for train in file.trains])[owner]
    pause = np.arange(len(widths)) % 2 == 1
    gap_s = max(min_gap_s, 1.3 * longest_s)
    silent = ((widths >= gap_s) & (pause | tones)) | (widths > _LONGEST_WIDTH_S)
    # Only a full OOK package goes on in the next one.
    silent[ends - 1] |= (np.array(sizes) < 2 * FULL_PACKAGE) | np.append(tones[ends[:-1]], True)
    times_s = np.append(0, np.cumsum(widths + _unrecorded_s(file, ends, len(widths))))
    glitch = widths < 0.6 * np.quantile(widths[seeds & ~pause], 0.1)

    frames = []
    bounds = np.concatenate([[-1], np.flatnonzero(silent)])
    for at in np.flatnonzero(np.diff(bounds) > _LEAST_WIDTHS):
        first, last = int(bounds[at]) + 1, int(bounds[at + 1])
        found: list[list[int]] = []
        for start, stop in _rises(scores, first, last):
            if stop - start < _LEAST_WIDTHS:
                continue
            if seeds[start:stop].mean() < 0.5 and scores[start:stop].sum() < _SURE_SCORE:
                continue
            # rtl_433 ends an FSK package with its carrier, so all of it is one frame.
            if tones[first] and file.kind == "rtl_433":
                found = [[first, last]]
            elif found and not tones[first] and times_s[start] - times_s[found[-1][1]] < gap_s:
                found[-1][1] = stop
            else:
                found.append([start, stop])
        for start, stop in found:
            if not tones[first]:
                # Odd widths between a silence and the frame are its header or its tail.
                if start - first <= _HEADER_WIDTHS and not glitch[first:start:2].any():
                    start = first
                if last - stop <= _HEADER_WIDTHS and not glitch[stop + stop % 2 : last : 2].any():
                    stop = last
                start, stop = start + start % 2, stop - 1 + stop % 2
            train = file.trains[owner[start]]
            frames.append(PulseFrame(times_s[start], widths[start:stop], start % 2 == 0, train))
    return frames


def _unrecorded_s(file: PulseFile, ends: np.ndarray, count: int) -> np.ndarray:
    """The time after each of rtl_433's packages that its last pause leaves out."""
    added_s = np.zeros(count)
    for train, following, end in zip(file.trains, file.trains[1:], ends, strict=False):
        if train.deviation_hz is not None:
            added_s[end - 1] = FSK_GAP_S - train.widths_s[-1]
        if train.received_s is not None and following.received_s is not None:
            # A package is stamped when it ends.
            apart_s = abs(following.received_s - train.received_s) - following.widths_s.sum()
            if apart_s > _SAME_PRESS_S:
                added_s[end - 1] = apart_s
    return added_s


def _seeds(widths: np.ndarray, resolution_s: float) -> tuple[np.ndarray, float]:
    """Which widths lie in a window that is surely keyed, and the longest that is data there."""
    windows = sliding_window_view(widths, 2 * _WINDOW)[:: 2 * _STRIDE]
    sides = [np.sort(windows[:, side::2]) for side in (0, 1)]
    members = [_in_clusters(side, resolution_s) for side in sides]
    clustered = np.minimum(*(own.mean(axis=1) for own in members)) >= _CLUSTERED_SHARE
    clustered &= sum(side[:, _WINDOW // 4] for side in sides) >= _LEAST_PERIOD * resolution_s
    keyed = np.flatnonzero(clustered | _clocked(windows))
    periods = windows[keyed, ::2] + windows[keyed, 1::2]
    blocks = np.array_split(periods, 1 + len(periods) // 4096)
    keyed = keyed[np.concatenate([_sharpness(block) for block in blocks]) >= _SHARP_SEED]
    seeds = np.zeros(len(widths), bool)
    seeds[keyed[:, None] * 2 * _STRIDE + np.arange(2 * _WINDOW)] = True
    data_s = sides[1][keyed][members[1][keyed]]
    return seeds, float(np.quantile(data_s, _DATA_QUANTILE)) if len(data_s) else 0.0


def is_keyed(frames: Sequence[PulseFrame]) -> bool:
    """Whether the frames share a few periods. Noise that looks keyed does so at other widths."""
    periods = np.concatenate([(f.widths_s[:-1] + f.widths_s[1:])[::2] for f in frames])
    return bool(_sharpness(periods[None, :: 1 + len(periods) // 500])[0] >= _SHARP)


def _sharpness(periods: np.ndarray) -> np.ndarray:
    """For each row, of the pairs of periods that are near, the share that are three times nearer.

    It is 1 for a clock, and about a third for noise. A period is a pulse and its pause, which a
    receiver's threshold leaves alone though it moves both.
    """
    reach = 0.1 * np.quantile(periods, 0.1, axis=1)[:, None, None]
    apart, count = np.abs(periods[:, :, None] - periods[:, None, :]), periods.shape[1]
    nearer, near = ((apart <= times * reach).sum(axis=(1, 2)) - count for times in (1, 3))
    return np.asarray(nearer / np.maximum(near, 2 * count))


def _in_clusters(ordered: np.ndarray, resolution_s: float) -> np.ndarray:
    """For rows of sorted widths, which are in a narrow cluster of several (single linkage)."""
    opens = np.diff(ordered, prepend=-1.0) > np.maximum(resolution_s, _LINKED * ordered)
    starts, flat = np.flatnonzero(opens), ordered.ravel()
    sizes = np.diff(starts, append=flat.size)
    low, high = flat[starts], flat[starts + sizes - 1]
    narrow = high - low <= np.maximum(2.5 * resolution_s, _CLUSTER_SPAN * high)
    return np.repeat(narrow & (sizes >= _LEAST_IN_CLUSTER), sizes).reshape(ordered.shape)


def _clocked(windows: np.ndarray) -> np.ndarray:
    """Whether the widths are multiples of the shortest, as the many widths of NRZ are."""
    least = np.partition(windows, 3)[:, 3:4]
    short = windows <= 1.3 * least
    symbol = (windows * short).sum(axis=1, keepdims=True) / short.sum(axis=1, keepdims=True)
    symbols = windows / np.maximum(symbol, 1e-9)
    whole = np.clip(np.round(symbols), 1, _LONGEST_CLOCKED)
    return np.asarray((np.abs(symbols - whole) < _ON_THE_CLOCK).mean(axis=1) >= _CLOCKED_SHARE)


def _scores(widths: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    bins, count = np.searchsorted(_BINS_S, widths), len(_BINS_S) + 1

    def density(chosen: np.ndarray, even_share: float) -> np.ndarray:
        found = np.convolve(np.bincount(bins[chosen], minlength=count), [1, 2, 3, 2, 1], "same")
        return np.asarray((1 - even_share) * found / max(found.sum(), 1) + even_share / count)

    # The rest holds frames that were no seeds too, so it counts for only half.
    ratio = density(seeds, _ODD_SHARE) / density(~seeds, 0.5)
    return np.asarray(np.clip(np.log(ratio), *_SCORES)[bins])


def _rises(scores: np.ndarray, first: int, last: int) -> Iterator[tuple[int, int]]:
    """Stretches from a low of the summed score to its peak before it drops again."""
    start, stop, total, peak = first, first, 0.0, 0.0
    for after, score in enumerate(scores[first:last].tolist(), first + 1):
        total += score
        if total > peak:
            stop, peak = after, total
        elif total <= 0 or total < peak - _DROP:
            if peak:
                yield start, stop
            start, total, peak = after, 0.0, 0.0
    if peak:
        yield start, stop
