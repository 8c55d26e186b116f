"""The blocking sweep: required C/I by offset, from the detector, the mask or the blocker limit."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.dsp.levels import from_db, to_db
from burstbench.dsp.spectrum import Spectrum
from burstbench.evaluation.block.image import Response
from burstbench.evaluation.block.trials import FRAMES_LOST, Trials, level_for_loss_db
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import Interference, render, render_envelope
from burstbench.replay.interferer.schedule import Cycle
from burstbench.replay.link import Link
from burstbench.replay.modes.packet import PacketMode

PRESSES_WORK, PRESSES_FAIL = 0.1, 0.9
"""The shares of presses lost that part works, unstable and fails."""
_LOOP_S = 2.0
_MAX_CAPTURE_DB = 30.0  # No frame needs this much C/I in the passband, even in a deep fade.
_MOSTLY_NOISE_DB = 3.0
_BIN_HZ = 500.0
_TABLE_SIZE = 2**15

DecidedBy = Literal["detector", "image", "mask", "assumed mask", "blocker limit"]


@dataclass(frozen=True, kw_only=True)
class BlockPoint:
    """C/I is a frame's mean power over the interferer's whole in-burst mean power, in dB."""

    offset_hz: float
    required_ci_db: float | None
    """At which 10% of frames are lost. None if fewer ever are, and `note` says so."""
    uncertainty_db: float | None
    """One standard deviation, from the number of frames tried alone."""
    interferer_dbm: float | None
    """The level at the receiver's input that this C/I means."""
    presses_lost: float
    """The chance there that every frame of a transmission is lost. Without a C/I, at any."""
    press_works_ci_db: float | None
    """From here up, no more than 10% of transmissions are lost whole."""
    press_fails_ci_db: float | None
    """From here down, 90% or more are."""
    decided_by: DecidedBy | None
    """The simulated detector, in the channel or at the image; the data sheet's blocking figures,
    or the mask beside them; or the receiver's `blocker_limit_dbm`."""
    limited_by: Literal["recording noise"] | None = None
    """The C/I is then an upper bound: the interferer's recording is mostly noise here."""
    overloaded: bool = False
    """The interferer is at the receiver's blocker limit or over its `overload_dbm`."""
    note: str | None = None
    """Why a figure is None."""


@dataclass(frozen=True, eq=False)
class OffsetOutcome:
    """The outcome at one offset, which gives the share of frames and presses lost at any C/I."""

    point: BlockPoint
    frames_db: np.ndarray
    """The least C/I of each frame, with a row for each press."""

    def frames_lost(self, ci_db: float) -> float:
        return round(float(np.mean(self.frames_db > ci_db)), 4)

    def presses_lost(self, ci_db: float) -> float:
        return round(float(np.mean(self.frames_db.min(axis=1) > ci_db)), 4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """One interferer against one device's frames, at any offsets."""

    link: Link
    mode: PacketMode
    trials: Trials
    responses: Sequence[Response]
    interferer: Interferer
    cycle: Cycle
    wanted_dbm: float
    needed_db_hz: float
    """The C/N0 at which the device's keying, unfaded, loses 10% of its frames."""
    seed: int

    def over(self, offsets_hz: Sequence[float]) -> Iterator[OffsetOutcome]:
        anywhere = Interference(self.interferer, 0.0, self.cycle)
        envelope = render_envelope(anywhere, self.mode.rate_hz, self._count)
        masked_db = self._thresholds_at_0db_mask(envelope)
        peaks_db = self.trials.peaks_db(envelope * self._to_unit_power)
        return self.link.each(lambda hz: self._at(hz, masked_db, peaks_db), offsets_hz)

    @property
    def _count(self) -> int:
        period_s, steady = self.cycle.period_s, self.interferer.steady
        if self.cycle.continuous and not steady:
            return round(max(period_s, _LOOP_S) * self.mode.rate_hz)
        return round(
            (1 if steady else math.ceil(_LOOP_S / period_s)) * period_s * self.mode.rate_hz
        )

    @property
    def _to_unit_power(self) -> np.float32:
        return np.float32((self.interferer.power_20khz / self.interferer.signal.total) ** 0.5)

    def _thresholds_at_0db_mask(self, envelope: np.ndarray) -> np.ndarray:
        """The least C/I where the mask is 0 dB. Every offset only shifts it.

        As by oscillator noise, the interferer's power lands in the passband as noise: so much
        that a carrier at the data sheet's level uses up the data sheet's margin.
        """
        share = 1 - from_db(-self.mode.receiver.blocking_margin_db)
        scale = np.float32((share * from_db(-self.needed_db_hz)) ** 0.5) * self._to_unit_power
        noise = np.resize(self.trials.noise[::-1], len(envelope))  # Reversed, it is new noise.
        return self.trials.threshold_ci_db(noise * (envelope * scale), self.wanted_dbm)

    def _floors(
        self, offset_hz: float, linear_db: np.ndarray, peaks_db: np.ndarray
    ) -> tuple[np.ndarray, DecidedBy]:
        """The mask's C/I, raised where the blocker's peaks are too strong in absolute terms."""
        receiver = self.mode.receiver
        known_hz = receiver.blocking_offsets_hz
        by: DecidedBy = "mask" if known_hz[0] <= abs(offset_hz) <= known_hz[-1] else "assumed mask"
        met = np.isfinite(linear_db) & np.isfinite(peaks_db)
        knee_db = self.wanted_dbm - self.mode.linear_up_to_dbm(offset_hz) + peaks_db[met]
        floors_db = linear_db.copy()
        floors_db[met] += np.maximum(knee_db - linear_db[met], 0) * (
            1 - 1 / receiver.blocking_slope
        )
        if receiver.blocker_limit_dbm is None:
            return floors_db, by
        limit_db = min(self.wanted_dbm - receiver.blocker_limit_dbm, 0) + peaks_db
        limited_db = np.where(met, np.maximum(floors_db, limit_db), floors_db)
        return limited_db, "blocker limit" if _raised(limited_db, floors_db, 0) else by

    def _at(self, offset_hz: float, masked_db: np.ndarray, peaks_db: np.ndarray) -> OffsetOutcome:
        mode, interferer = self.mode, self.interferer
        victim_hz = interferer.anchor_hz("center") - offset_hz
        total_db = to_db(interferer.signal.total)

        def passed_db(spectrum: Spectrum, response: Response) -> float:
            def gain(hz: np.ndarray) -> np.ndarray:
                return np.asarray(mode.selectivity(hz).astype(float) ** 2)

            weighted_db = _weighted_db(spectrum, victim_hz + response.offset_hz, gain)
            return weighted_db - total_db - response.loss_db

        mask_db = _weighted_db(
            interferer.signal, victim_hz, lambda hz: 10 ** (-mode.rejection_db(hz) / 10)
        )
        mask_db -= total_db
        floors_db, by = self._floors(offset_hz, masked_db + mask_db, peaks_db)
        levels_db = {one: passed_db(interferer.replayed, one) for one in self.responses}
        heard = [one for one, db in levels_db.items() if db + _MAX_CAPTURE_DB > mask_db]
        threshold_db, noisy = floors_db, False
        if heard:
            unwanted = np.sum([self._through(one, victim_hz) for one in heard], axis=0)
            threshold_db = self.trials.threshold_ci_db(unwanted, self.wanted_dbm, floors_db)
        if _raised(threshold_db, floors_db, 0.5):
            main = max(heard, key=levels_db.__getitem__)
            by = "image" if main.offset_hz else "detector"
            noisy = levels_db[main] > passed_db(interferer.signal, main) + _MOSTLY_NOISE_DB
        return OffsetOutcome(self._point(offset_hz, threshold_db, by, noisy), threshold_db)

    def _through(self, response: Response, victim_hz: float) -> np.ndarray:
        """The interferer as it reaches the detector by this response, at a C/I of 0 dB."""
        rng, mode = np.random.default_rng([self.seed, 1]), self.mode
        placed = Interference(self.interferer, victim_hz + response.offset_hz, self.cycle)
        unwanted = render(placed, mode.rate_hz, self._count, _tabulated(mode), rng)
        unwanted *= self._to_unit_power * np.float32(from_db(-response.loss_db / 2))
        return np.asarray(unwanted.conj() if response.offset_hz else unwanted)  # Images mirror.

    def _point(
        self, offset_hz: float, threshold_db: np.ndarray, by: DecidedBy, noisy: bool
    ) -> BlockPoint:
        presses_db, ci_db = threshold_db.min(axis=1), level_for_loss_db(threshold_db, FRAMES_LOST)
        sigma = (FRAMES_LOST * (1 - FRAMES_LOST) / threshold_db.size) ** 0.5
        high_db, low_db = (
            level_for_loss_db(threshold_db, FRAMES_LOST + side * sigma) for side in (-1, 1)
        )
        found = math.isfinite(ci_db)
        over = by == "blocker limit" or self.wanted_dbm - ci_db > self.mode.receiver.overload_dbm
        note = None
        if not found:
            note = f"only {np.mean(threshold_db > -math.inf):.1%} of frames meet a burst"
        elif not math.isfinite(level_for_loss_db(presses_db, PRESSES_FAIL)):
            note = f"at most {np.mean(presses_db > -math.inf):.1%} of transmissions are ever lost"
        return BlockPoint(
            offset_hz=offset_hz,
            required_ci_db=_known(ci_db),
            uncertainty_db=_known(max((high_db - low_db) / 2, 0.1)) if found else None,
            interferer_dbm=_known(self.wanted_dbm - ci_db),
            presses_lost=round(float(np.mean(presses_db > ci_db)), 4),
            press_works_ci_db=_known(level_for_loss_db(presses_db, PRESSES_WORK)),
            press_fails_ci_db=_known(level_for_loss_db(presses_db, PRESSES_FAIL)),
            decided_by=by if found else None,
            limited_by="recording noise" if noisy else None,
            overloaded=found and over,
            note=note,
        )


def _raised(after_db: np.ndarray, before_db: np.ndarray, by_db: float) -> bool:
    after, before = (level_for_loss_db(one, FRAMES_LOST) for one in (after_db, before_db))
    return after > before + by_db


def _tabulated(mode: PacketMode) -> Callable[[np.ndarray], np.ndarray]:
    """The IF filter in steps of a few hertz, since a million powers an offset would take longer
    than the frames do."""
    step_hz = mode.rate_hz / _TABLE_SIZE
    table = mode.selectivity((np.arange(_TABLE_SIZE) + 0.5) * step_hz)
    return lambda offset_hz: table[(np.abs(offset_hz) / step_hz).astype(np.int32)]


def _weighted_db(
    spectrum: Spectrum, victim_hz: float, gain: Callable[[np.ndarray], np.ndarray]
) -> float:
    size = min(len(spectrum.power), 2 * round(len(spectrum.power) * spectrum.bin_hz / _BIN_HZ / 2))
    coarse = spectrum.rebinned(size)
    offsets_hz = (np.arange(size) - size // 2) * coarse.bin_hz - victim_hz
    return to_db(float(np.maximum(coarse.power, 0) @ gain(offsets_hz)))


def _known(level_db: float) -> float | None:
    return round(level_db, 1) + 0.0 if math.isfinite(level_db) else None
