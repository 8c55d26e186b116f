"""Symbol rate, line code and pulse-width statistics, from a sliced frame's edges.

The order of the symbols is dropped, so no payload is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstbench.dsp.smoothing import moving_mean
from burstbench.evaluation.twin.slicing import Sliced

_ON_THE_CLOCK = 0.2  # Of a symbol.
_CLOCKED_SHARE = 0.88
_MAX_TIMING_ERROR = 0.05
_LONGEST_CLOCKED = 12
_MAX_WIDTHS = 16
_LIKE_WIDTHS = 1.15
_EVEN_BIAS = 0.03
_LIKE_THE_CODE = 0.1  # Sidelobes go with the number of edges: 0.4 dB.


@dataclass(frozen=True)
class SymbolClock:
    """A symbol period, and the duty-cycle distortion `bias`.

    In samples. A pulse lasts whole symbols and `bias`, and a pause whole symbols less it.
    """

    symbol: float
    bias: float

    def symbols(self, widths: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.asarray((widths - np.where(high, self.bias, -self.bias)) / self.symbol)

    def holds(self, widths: np.ndarray, high: np.ndarray) -> np.ndarray:
        symbols = self.symbols(widths, high)
        return np.asarray(np.abs(symbols - np.maximum(np.round(symbols), 1)) < _ON_THE_CLOCK)

    def timing_error(self, widths: np.ndarray, high: np.ndarray) -> float:
        """By how many symbols the widths miss the clock, once their jitter is averaged away."""
        symbols = self.symbols(widths, high)
        whole = np.round(symbols)
        kinds = (2 * whole + high).astype(int)
        squares = np.bincount(kinds, symbols - whole) ** 2 / np.maximum(np.bincount(kinds), 1)
        return float(np.sqrt(squares.sum() / len(widths)))

    def retimed(self, sliced: Sliced) -> np.ndarray:
        """The edges where the transmitter put them, before noise and shaping moved them."""
        nominal = sliced.edges + np.where(sliced.rising, self.bias, -self.bias) / 2
        phase = np.exp(2j * np.pi * nominal / self.symbol)
        late = np.angle(phase * moving_mean(phase, 25).conj()) / (2 * np.pi)
        return np.asarray(sliced.edges - np.where(abs(late) < _ON_THE_CLOCK, late, 0) * self.symbol)


def find_clock(frames: Sequence[Sliced], unresolved: float, tones: bool) -> SymbolClock | None:
    """The longest symbol of which the widths are multiples, if there is one.

    A bias of up to `unresolved` samples is put down to the recording. Shaping moves the edges of
    `tones`, so they are held to the clock less strictly than pulses.
    """
    widths, high = _runs(frames)
    pulse, pause = _shortest(widths[high]), _shortest(widths[~high])
    least = min(pulse, pause)
    guesses = [SymbolClock((pulse + pause) / 2, (pulse - pause) / 2)] * (
        max(pulse, pause) < 1.7 * least
    )
    guesses += [SymbolClock((pulse + pause) / count, 0) for count in (3, 4, 5)]
    biased = None
    for clock in guesses:
        if not least / 2.3 < clock.symbol < 1.4 * least:
            continue
        for longest in (2, 4, _LONGEST_CLOCKED):
            whole = np.maximum(np.round(clock.symbols(widths, high)), 1)
            used = (whole <= longest) & (np.abs(clock.symbols(widths, high) - whole) < 0.35)
            # Pulses alone, or pauses alone, cannot tell the symbol from the bias.
            if used.sum() >= 4 and 0 < high[used].sum() < used.sum():
                # Equal weights, so that the errors of neighbouring widths cancel.
                sides = np.where(high, 1.0, -1.0)[used]
                left = np.array(
                    [[whole[used].sum(), sides.sum()], [whole[used] @ sides, used.sum()]]
                )
                right = [widths[used].sum(), widths[used] @ sides]
                clock = SymbolClock(*map(float, np.linalg.lstsq(left, right, rcond=None)[0]))
        judged = widths < (_LONGEST_CLOCKED + 0.5) * clock.symbol
        held = clock.holds(widths, high) & judged
        if held.sum() > _CLOCKED_SHARE * judged.sum() and (
            tones or clock.timing_error(widths[held], high[held]) < _MAX_TIMING_ERROR
        ):
            if abs(clock.bias) < max(_EVEN_BIAS * clock.symbol, unresolved):
                return SymbolClock(clock.symbol, 0.0)
            if tones:
                return clock
            # With a bias, three widths fit a wrong symbol too, so a clock without one goes first.
            biased = biased or clock
    return biased


def symbol_keys(
    frames: Sequence[Sliced], clock: SymbolClock | None, rate_hz: float
) -> dict[str, Any]:
    """The keys of a device file that say how its symbols come."""
    widths, high = _runs(frames)
    keys: dict[str, Any] = {}
    if clock:
        keys["symbol_rate_hz"] = rounded(rate_hz / clock.symbol, 5)
        if not clock.bias and (code := _line_code(frames, clock)):
            return keys | code
        symbols = clock.symbols(widths, high)
        whole = np.maximum(np.round(symbols), 1)
        near = np.abs(symbols - whole) < 1.5 * _ON_THE_CLOCK
        widths = np.where(near, widths + (whole - symbols) * clock.symbol, widths)
    for kind, own in (("pulse", widths[high]), ("pause", widths[~high])):
        groups = _grouped(own[own > 0.6 * _shortest(own)])
        total = sum(map(len, groups))
        keys[f"{kind}_widths_s"] = [rounded(np.mean(group) / rate_hz, 5) for group in groups]
        keys[f"{kind}_shares"] = [rounded(len(group) / total, 3) for group in groups]
    return keys


def rounded(value: Any, digits: int) -> float:
    """To `digits` significant figures."""
    return float(f"{value:.{digits}g}")


def _runs(frames: Sequence[Sliced]) -> tuple[np.ndarray, np.ndarray]:
    return (
        np.concatenate([np.diff(frame.edges) for frame in frames]),
        np.concatenate([frame.rising[:-1] for frame in frames]),
    )


def _shortest(widths: np.ndarray) -> float:
    """The shortest width that is common, and so no glitch."""
    first = np.quantile(widths, 0.05, method="higher")
    return float(np.median(widths[(widths > 0.7 * first) & (widths < 1.35 * first)]))


def _line_code(frames: Sequence[Sliced], clock: SymbolClock) -> dict[str, Any] | None:
    """A code whose random symbols have as many edges, and as much time high, as these."""
    each = [np.round(clock.symbols(*_runs([frame]))).astype(int) for frame in frames]
    counts, high = np.concatenate(each), _runs(frames)[1]
    # Whole bytes only: the rest of the run may be payload.
    leading = min(int(np.argmax(np.append(own, 0) != 1)) for own in each) // 16 * 16
    preambles, total = leading * len(frames), counts.sum()
    duty = counts[high].sum() / total

    def like(edges_a_symbol: float) -> bool:
        expected = preambles + (total - preambles) * edges_a_symbol
        return bool(abs(len(counts) / expected - 1) < _LIKE_THE_CODE and abs(duty - 0.5) < 0.06)

    data = np.concatenate([np.arange(len(own)) >= leading for own in each])
    pairs = (counts[:-1] + counts[1:])[(high & data)[:-1]]
    # Manchester's long runs begin and end in mid-bit, so short ones come in twos between them.
    between = np.concatenate([np.diff(np.flatnonzero(own > 1)) - 1 for own in each])
    in_twos = np.sum(between % 2) <= 0.25 * len(between)
    if np.sum(pairs == 3) > 0.9 * len(pairs) and like(2 / 3):
        code = "pwm"
    elif counts[counts > 2].sum() < 0.06 * total and in_twos and like(3 / 4):
        code = "manchester"
    elif 0.25 < counts[counts > 2].sum() / max(total - preambles, 1) < 0.7 and like(1 / 2):
        code = "nrz"
    else:
        return None
    return {"line_code": code, "preamble_symbols": leading or None}


def _grouped(widths: np.ndarray) -> list[np.ndarray]:
    ordered, ratio = np.sort(widths), _LIKE_WIDTHS
    while True:
        starts = [0]
        while (start := int(np.searchsorted(ordered, ordered[starts[-1]] * ratio))) < len(ordered):
            starts.append(start)
        if len(starts) <= _MAX_WIDTHS:
            return np.split(ordered, starts[1:])
        ratio *= _LIKE_WIDTHS
