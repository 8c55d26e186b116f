"""Time alignment of two takes of speech across cuts and repeats, by a Viterbi search over lags."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from burstbench.dsp.audio.tone_frames import FRAME, RATE_HZ

_WINDOW = 256  # Long enough to show the pitch harmonics, which tell one moment from the next.
_HOP = FRAME // 2
_LAG_STEP = FRAME // 8
_VOICE_BINS = slice(8, 104)
_SMOOTHING_BINS = 17
_SPEECH_UNDER_LOUD = 10 ** (-35 / 10)
# A frame that matches perfectly earns 1. So a jump must pay for itself in 25 ms of clean speech,
# and takes longer to be believed in noise.
_JUMP_COST = 2.5
_JUMP_COST_PER_S = 6.0
_DRIFT_COST = 0.5
_LEAST_JUMP = 3 * _LAG_STEP
_TRUE_RUN = 0.65


@dataclass(frozen=True)
class AlignedSegment:
    """Samples `start` to `stop` of the first take are `lag` samples later in the second."""

    start: int
    stop: int
    lag: int


def align_takes(
    clean: np.ndarray, heard: np.ndarray, lags: range
) -> tuple[list[AlignedSegment], float]:
    """The segments of constant lag, and the takes' spectral correlation along them, up to 1.

    A Viterbi search over `lags`, in samples, is refined by cross-correlation. The takes need not
    agree in phase, level or frequency response.
    """
    centres = np.arange(_HOP // 2, len(clean), _HOP)
    one, power = _fine_spectra(clean, centres)
    moments = np.arange(centres[0] + lags.start, centres[-1] + lags.stop, _LAG_STEP)
    other, _ = _fine_spectra(heard, moments)
    spoken = power > _SPEECH_UNDER_LOUD * np.quantile(power, 0.98)
    count, step = (len(lags) - 1) // _LAG_STEP, _HOP // _LAG_STEP
    match = np.array([other[at * step :][:count] @ frame for at, frame in enumerate(one)])
    path = _best_path(match * spoken[:, None])
    along = match[np.arange(len(path)), path]
    likeness = float(along[power >= np.median(power)].mean())

    rough = lags.start + path * _LAG_STEP
    # What was cut out matches nothing, and the path lingers on whatever is least unlike it.
    for first, last in _between_jumps(rough)[1:-1]:
        said = along[first:last][spoken[first:last]]
        if not len(said) or said.mean() < _TRUE_RUN * likeness:
            middle = (first + last) // 2
            rough[first:middle], rough[middle:last] = rough[first - 1], rough[last]
    runs = []
    for first, last in _between_jumps(rough):
        start, stop = first * _HOP, len(clean) if last == len(rough) else last * _HOP
        lag = _exact_lag(clean[start:stop], heard, start, rough[first:last])
        runs.append(AlignedSegment(start, stop, lag))
    return runs, likeness


def apply_alignment(heard: np.ndarray, runs: list[AlignedSegment]) -> np.ndarray:
    """The second take on the first one's timeline."""
    return np.concatenate([_part(heard, run.start + run.lag, run.stop + run.lag) for run in runs])


def at_jumps(runs: list[AlignedSegment]) -> np.ndarray:
    """Which samples of the first take have no sure counterpart: those around a cut or a repeat."""
    unsure = np.zeros(runs[-1].stop, bool)
    for before, after in pairwise(runs):
        reach = max(before.lag - after.lag, 0) + FRAME
        unsure[max(after.start - reach, 0) : after.start + reach] = True
    return unsure


def _between_jumps(lags: np.ndarray) -> list[tuple[int, int]]:
    jumps = np.flatnonzero(np.abs(np.diff(lags)) >= _LEAST_JUMP) + 1
    return list(pairwise([0, *jumps.tolist(), len(lags)]))


def _part(audio: np.ndarray, start: int, stop: int) -> np.ndarray:
    return audio.take(np.arange(start, stop), mode="clip")


def _fine_spectra(audio: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors of each frame's ripple about its smoothed spectrum, and each frame's power."""
    from scipy.ndimage import uniform_filter1d

    part = _part(audio, centres[0] - _WINDOW // 2, centres[-1] + _WINDOW // 2).astype(np.float32)
    frames = sliding_window_view(part, _WINDOW)[centres - centres[0]]
    size = np.abs(fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32)))[:, _VOICE_BINS]
    ripple = np.sqrt(size) - uniform_filter1d(np.sqrt(size), _SMOOTHING_BINS)
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True) + 1e-20
    return ripple, (size**2).sum(axis=1)


def _best_path(match: np.ndarray) -> np.ndarray:
    """Viterbi: the lag of each frame that gives the most likeness, less the cost of its changes."""
    ramp = np.arange(match.shape[1]) * (_JUMP_COST_PER_S * _LAG_STEP / RATE_HZ)
    totals = np.zeros(match.shape)
    totals[0] = match[0]
    for at in range(1, len(match)):
        last = totals[at - 1]
        from_below = np.maximum.accumulate(last + ramp) - ramp
        from_above = np.maximum.accumulate((last - ramp)[::-1])[::-1] + ramp
        best = np.maximum(last, np.maximum(from_below, from_above) - _JUMP_COST)
        best[1:] = np.maximum(best[1:], last[:-1] - _DRIFT_COST)
        best[:-1] = np.maximum(best[:-1], last[1:] - _DRIFT_COST)
        totals[at] = best + match[at]
    path = [int(totals[-1].argmax())]
    for last in totals[-2::-1]:
        here = path[-1]
        cost = _JUMP_COST + np.abs(ramp - ramp[here])
        cost[max(here - 1, 0) : here + 2] = _DRIFT_COST
        cost[here] = 0
        path.append(int((last - cost).argmax()))
    return np.array(path[::-1])


def _exact_lag(clean: np.ndarray, heard: np.ndarray, start: int, rough: np.ndarray) -> int:
    """The peak of the correlation's envelope, which a phase shift does not move."""
    low, high = int(rough.min()) - 2 * _LAG_STEP, int(rough.max()) + 2 * _LAG_STEP
    window = _part(heard, start + low, start + len(clean) + high)
    match = np.abs(signal.correlate(np.diff(window), signal.hilbert(np.diff(clean)), "valid"))
    return low + int(match.argmax())
