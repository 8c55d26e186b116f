"""Dropout detection: turns filler, one value written in place of lost samples, into gaps.

Noise never repeats a sample for long, so a long repeat in a noisy recording was not received. In
a recording without noise, such as a computed one, it is the silence between the bursts.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from burstbench.capture.source import Block
from burstbench.dsp.detect.noise_check import is_noise
from burstbench.dsp.samples import Samples, join
from burstbench.dsp.smoothing import runs

SHORTEST_FILLER_S = 1e-3
_FEWEST_SAMPLES = 64
_SHORTEST_OFF_ZERO_S = 0.01  # A saturating signal near 0 Hz rests on the rails for a while.
_NOISE_WINDOW_S = 0.02
_LONGEST_WITHOUT_NOISE_S = 1.5  # No computed burst is expected to last longer.
_PROBE_SAMPLES = 16
_BLOCK_SAMPLES = 2**18


@dataclass(frozen=True)
class _Repeat:
    first: Block
    """Its first sample."""
    count: int

    def blocks(self) -> Iterator[Block]:
        one = self.first.samples
        for at in range(0, self.count, _BLOCK_SAMPLES):
            pairs = np.repeat(one.pairs, min(self.count - at, _BLOCK_SAMPLES), axis=0)
            yield replace(
                self.first, index=self.first.index + at, samples=replace(one, pairs=pairs)
            )


def without_filler(
    blocks: Iterable[Block], rate_hz: float, on_filler: Callable[[int, int], None]
) -> Iterator[Block]:
    """The blocks without filler. `on_filler` gets each removed run's start and stop index."""
    least = max(round(SHORTEST_FILLER_S * rate_hz), _FEWEST_SAMPLES)
    detector = _FillerDetector(rate_hz)
    pieces = _pieces(_reporting_nans(blocks, on_filler), least)
    for repeat, after in _with_what_follows(pieces, detector.window_samples):
        if repeat and detector.is_filler(repeat, after):
            on_filler(repeat.first.index, repeat.first.index + repeat.count)
        elif repeat:
            yield from repeat.blocks()
        for block in after:
            detector.add(block)
            yield block


def _reporting_nans(
    blocks: Iterable[Block], on_filler: Callable[[int, int], None]
) -> Iterator[Block]:
    for block in blocks:
        if block.filler_before:
            on_filler(block.index - block.filler_before, block.index)
        yield block


class _FillerDetector:
    """Tells filler from silence, by looking for noise at the start and around each repeat."""

    def __init__(self, rate_hz: float) -> None:
        self.window_samples = max(round(_NOISE_WINDOW_S * rate_hz), 1024)
        self._rate_hz = rate_hz
        self._noisy = self._begun = False
        self._opening: list[Samples] = []
        self._recent: deque[Samples] = deque()
        self._unbroken = self._recent_samples = 0

    def add(self, block: Block) -> None:
        if not self._begun and self._unbroken < self.window_samples:
            self._opening.append(block.samples[: self.window_samples - self._unbroken])
        self._unbroken += len(block.samples)
        self._recent.append(block.samples)
        self._recent_samples += len(block.samples)
        while self._recent_samples - len(self._recent[0]) >= self.window_samples:
            self._recent_samples -= len(self._recent.popleft())

    def is_filler(self, repeat: _Repeat, after: list[Block]) -> bool:
        one, first = repeat.first.samples, not (self._begun or self._unbroken)
        self._noisy = self._noisy or self._shows_noise(after)
        neighbours = [part[-1:] for part in list(self._recent)[-1:]]
        neighbours += [block.samples[:1] for block in after[:1]]
        self._begun, self._opening, self._recent = True, [], deque()
        self._unbroken = self._recent_samples = 0
        value = complex(one.to_complex()[0])
        step = 0.0 if one.pairs.dtype.kind == "f" else one.scale
        if abs(value) <= step:
            return self._noisy
        in_a_corner = bool(step) and min(abs(value.real), abs(value.imag)) > 0.99
        long = first or repeat.count >= _SHORTEST_OFF_ZERO_S * self._rate_hz
        # A signal comes to a corner along a rail, where I or Q already has its value.
        abrupt = len(neighbours) == 2 and not any(
            (part.pairs == one.pairs).any() for part in neighbours
        )
        return (long or abrupt) and (self._noisy or in_a_corner)

    def _shows_noise(self, after: list[Block]) -> bool:
        recent = [part[-self.window_samples :] for part in self._recent]
        sides = [join(recent)[-self.window_samples :].to_complex()[::-1]] if recent else []
        if self._unbroken > _LONGEST_WITHOUT_NOISE_S * self._rate_hz:
            return is_noise(sides[0], under_anything=True)
        following = [block.samples[: self.window_samples] for block in after]
        sides += [
            join(p)[: self.window_samples].to_complex() for p in (self._opening, following) if p
        ]
        return any(is_noise(iq) or _is_mostly_noise(iq, self.window_samples // 10) for iq in sides)


def _is_mostly_noise(iq: np.ndarray, piece: int) -> bool:
    """At first, or in most pieces: a burst may lie among them."""
    noisy = [is_noise(iq[at : at + piece]) for at in range(0, len(iq), piece)]
    return noisy[0] or sum(noisy) > 0.7 * len(noisy)


def _with_what_follows(
    pieces: Iterable[Block | _Repeat], count: int
) -> Iterator[tuple[_Repeat | None, list[Block]]]:
    """Each repeat with the blocks that hold the next `count` samples; other blocks alone."""
    repeat: _Repeat | None = None
    after: list[Block] = []
    for piece in pieces:
        if isinstance(piece, Block):
            after.append(piece)
            if repeat and sum(len(block.samples) for block in after) < count:
                continue
        yield repeat, after
        repeat, after = None if isinstance(piece, Block) else piece, []
    yield repeat, after


def _pieces(blocks: Iterable[Block], least: int) -> Iterator[Block | _Repeat]:
    """The same samples, with each repeat of `least` or more as one piece, across blocks."""
    carried: _Repeat | None = None
    for block, following in pairwise(chain((b for b in blocks if len(b.samples)), [None])):
        assert block is not None
        words, at = _words(block.samples), 0
        goes_on = bool(
            following and following.follows(block) and _words(following.samples[:1])[0] == words[-1]
        )
        for start, stop in _repeats(words, least, bool(carried), goes_on):
            if start > at:
                yield block.part(block.index + at, block.index + start)
            first = block.part(block.index + start, block.index + start + 1)
            repeat = carried or _Repeat(first, 0)
            repeat, carried, at = replace(repeat, count=repeat.count + stop - start), None, stop
            if goes_on and stop == len(words):
                carried = repeat
            else:
                yield from [repeat] if repeat.count >= least else repeat.blocks()
        if at < len(words):
            yield block.part(block.index + at, block.stop) if at else block


def _words(samples: Samples) -> np.ndarray:
    """One number for each sample. As complex floats, 0 and -0 are equal."""
    pairs = np.ascontiguousarray(samples.pairs)
    return pairs.view(f"{'c' if pairs.dtype.kind == 'f' else 'u'}{2 * pairs.itemsize}")[:, 0]


def _repeats(words: np.ndarray, least: int, first: bool, last: bool) -> list[tuple[int, int]]:
    """Those of `least` samples or more, and if asked the first and the last, however short."""
    stride, size = least // 2, len(words)
    probes = words[: size // stride * stride].reshape(-1, stride)[:, :_PROBE_SAMPLES]
    found = set()
    if size <= 2 * least or (probes == probes[:, :1]).all(axis=1).any():
        starts, stops = runs(words[1:] == words[:-1])
        long = stops + 1 - starts >= least
        found = set(zip(starts[long].tolist(), (stops[long] + 1).tolist(), strict=True))
    if first:
        found.add((0, _same_as_first(words, least)))
    if last:
        found.add((size - _same_as_first(words[::-1], least), size))
    return sorted(found)


def _same_as_first(words: np.ndarray, likely: int) -> int:
    for part in (words[:likely], words):
        if len(others := np.flatnonzero(part != words[0])):
            return int(others[0])
    return len(words)
