"""Frame error trials: the lowest C/I or C/N0 at which each frame arrives, by bisection.

Frames are sent at random moments. That one number for each frame gives the share of frames, and of
presses, lost at any C/I.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from burstbench.dsp.smoothing import moving_mean
from burstbench.evaluation.block.transmissions import Press
from burstbench.replay.model import FilteredSignals, ModelLink
from burstbench.replay.modes.packet import PacketMode
from burstbench.replay.wanted import Wanted

FRAMES_LOST = 0.1
_STEP_DB = 0.2
_LOWEST_DB, _HIGHEST_DB = -100.0, 120.0
_NOISE_S = 2.0


class Trials:
    """Each method returns an array with a row for each press, and a column for each frame.

    -inf marks a frame that nothing harms, and inf one that is lost whatever the C/I.
    """

    def __init__(
        self, link: ModelLink, mode: PacketMode, presses: Sequence[Press], count: int, seed: int
    ) -> None:
        self._mode, self._density_dbm = mode, link.noise_dbm_per_hz
        frames = [frame for press in presses for _, frame in press]
        ends = np.cumsum([len(frame.iq) for frame in frames])
        size = fft.next_fast_len(max(int(ends[-1]), round(_NOISE_S * mode.rate_hz)), real=True)
        iq = np.pad(np.concatenate([frame.iq for frame in frames]), (0, size - ends[-1]))
        parts = link.parts(Wanted(iq, np.zeros(0), mode.rate_hz), None, seed)
        passed = dict(zip(frames, np.split(parts.signal, ends), strict=False))
        self.noise = parts.noise
        """Of unit density, through the IF filter."""
        self._shape = count, len(presses[0])
        rng = np.random.default_rng([seed, 3])
        # One press in each stretch of the interferer's cycle, so that few give a fair sample.
        moments = (np.arange(count) + rng.random(count)) / count
        self._sent = [
            (frame, passed[frame], moment, start_s, int(rng.integers(size - len(frame.iq) + 1)))
            for number, moment in enumerate(moments)
            for start_s, frame in presses[number % len(presses)]
        ]
        # The search's steps make frames tie, and then no level would lose just 10% of them.
        self._untied_db = rng.uniform(-1e-3, 1e-3, self._shape)

    def threshold_cn0_db_hz(self) -> np.ndarray:
        """Each frame's lowest error-free C/N0 in dB-Hz, against noise alone."""

        def arrives(index: int) -> Callable[[float], bool]:
            parts, frame = self._parts(index)
            return lambda db: self._intact(frame, parts.mix(db + self._density_dbm, None))

        return self._thresholds(arrives, None)

    def threshold_ci_db(
        self, unwanted: np.ndarray, wanted_dbm: float, floors_db: np.ndarray | None = None
    ) -> np.ndarray:
        """Each frame's lowest error-free C/I in dB.

        `unwanted` is periodic, and at a C/I of 0 dB. No search goes under `floors_db`.
        """

        def arrives(index: int) -> Callable[[float], bool]:
            parts, frame = self._parts(index)
            parts = replace(parts, unwanted=self._met(index, unwanted))
            return lambda db: self._intact(frame, parts.mix(wanted_dbm, db))

        return self._thresholds(arrives, floors_db)

    def peaks_db(self, envelope: np.ndarray) -> np.ndarray:
        """The highest level of a periodic envelope in each frame, as a mean over one symbol."""
        power = moving_mean(envelope**2, round(self._mode.symbol_s * self._mode.rate_hz))
        peaks = [max(float(self._met(index, power).max()), 0) for index in range(len(self._sent))]
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(peaks).reshape(self._shape) + self._untied_db)

    def _met(self, index: int, unwanted: np.ndarray) -> np.ndarray:
        frame, _, moment, start_s, _ = self._sent[index]
        first = round(moment * len(unwanted) + start_s * self._mode.rate_hz) % len(unwanted)
        met = unwanted[first : first + len(frame.iq)]
        if len(met) < len(frame.iq):
            met = np.concatenate([met, np.resize(unwanted[: len(frame.iq)], len(frame.iq))])
        return met[: len(frame.iq)]

    def _parts(self, index: int) -> tuple[FilteredSignals, Wanted]:
        frame, signal, _, _, at = self._sent[index]
        return FilteredSignals(
            signal, self.noise[at : at + len(signal)], None, self._density_dbm
        ), frame

    def _intact(self, frame: Wanted, iq: np.ndarray) -> bool:
        return not self._mode.errors(frame, self._mode.receive(iq, frame))

    def _thresholds(
        self, arrives: Callable[[int], Callable[[float], bool]], floors_db: np.ndarray | None
    ) -> np.ndarray:
        threshold_db = np.empty(self._shape)
        starts_db = [0.0] * self._shape[1]
        for index in range(threshold_db.size):
            floor_db = -math.inf if floors_db is None else float(floors_db.flat[index])
            column = index % self._shape[1]
            threshold_db.flat[index] = db = _threshold_db(
                arrives(index), starts_db[column], floor_db
            )
            if math.isfinite(db):
                starts_db[column] = db
        return threshold_db + self._untied_db


def level_for_loss_db(threshold_db: np.ndarray, share: float) -> float:
    """The least level at which no more than this share is lost."""
    return float(np.quantile(threshold_db, 1 - share, method="inverted_cdf"))


def _threshold_db(arrives: Callable[[float], bool], start_db: float, floor_db: float) -> float:
    """Widening steps from a neighbour's answer, and then halving. The answer is a yes or a no, so
    `falling_crossing` would have no slope to follow."""
    if floor_db == math.inf:
        return floor_db
    lowest_db, step_db = max(floor_db, _LOWEST_DB), 2 * _STEP_DB
    good_db = bad_db = max(start_db, lowest_db)
    if arrives(good_db):
        while good_db > lowest_db and arrives(bad_db := max(good_db - step_db, lowest_db)):
            good_db, step_db = bad_db, 3 * step_db
        if good_db <= lowest_db:
            return floor_db
    else:
        while not arrives(good_db := bad_db + step_db):
            if good_db > _HIGHEST_DB:
                return math.inf
            bad_db, step_db = good_db, 3 * step_db
    while good_db - bad_db > 1.01 * _STEP_DB:
        middle_db = (good_db + bad_db) / 2
        good_db, bad_db = (middle_db, bad_db) if arrives(middle_db) else (good_db, middle_db)
    return (good_db + bad_db) / 2
