"""The modelled receiver: noise figure, IF filter, ultimate rejection, detector."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from burstbench.configs.receiver import DEFAULT_RECEIVER, WARNING_MARK
from burstbench.dsp.jit import compiled
from burstbench.dsp.levels import THERMAL_NOISE_DBM_PER_HZ, from_db
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import FAR_AWAY_HZ, Interference, render, render_envelope
from burstbench.replay.interferer.schedule import Cycle
from burstbench.replay.link import Link, R, SearchEffort, T, Trial
from burstbench.replay.modes.mode import Mode
from burstbench.replay.modes.table import ReceiverLike, mode_of
from burstbench.replay.wanted import Wanted
from burstbench.threads import in_threads

_NOISE_FIGURE_ERROR_DB = 0.5  # Of one that is derived from a sensitivity.
_NEGLIGIBLE_GAIN = 1e-3
_EFFORT = SearchEffort(sensitivity_s=8.0, tolerance_db=0.05, seeds=4)
_CALIBRATION_SEED = 2**31


@dataclass(frozen=True, eq=False)
class FilteredSignals:
    """What reaches the detector: unit wanted signal, unit noise density and unit interferer."""

    signal: np.ndarray
    noise: np.ndarray
    unwanted: np.ndarray | None
    noise_dbm_per_hz: float

    def mix(self, wanted_dbm: float, du_db: float | None) -> np.ndarray:
        """Signal of unit power + noise + interferer, which is off if `du_db` is None."""
        noise_gain = from_db((self.noise_dbm_per_hz - wanted_dbm) / 2)
        unwanted, unwanted_gain = self.noise, 0.0
        if self.unwanted is not None and du_db is not None:
            unwanted, unwanted_gain = self.unwanted, from_db(-du_db / 2)
        mix = np.empty(len(self.signal), np.complex64)
        _add_up(
            _reals(mix),
            _reals(self.signal),
            _reals(self.noise),
            _reals(unwanted),
            np.float32(noise_gain),
            np.float32(unwanted_gain),
        )
        return mix


def _reals(iq: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(iq, np.complex64).view(np.float32)


@compiled
def _add_up(
    mix: np.ndarray,
    signal: np.ndarray,
    noise: np.ndarray,
    unwanted: np.ndarray,
    noise_gain: np.float32,
    unwanted_gain: np.float32,
) -> None:
    for n in range(len(mix)):
        mix[n] = signal[n] + noise_gain * noise[n] + unwanted_gain * unwanted[n]


@dataclass(frozen=True)
class ModelLink(Link):
    """A Link to a simulated receiver, with white noise of `noise_dbm_per_hz` at its input."""

    mode: Mode
    noise_dbm_per_hz: float
    effort: SearchEffort = _EFFORT

    @property
    def description(self) -> str:
        text = f"modelled receiver, noise figure {self.noise_figure_db:.1f} dB"
        if self.receiver.sensitivity_dbm is None:
            text += f", which gives a sensitivity of {self.sensitivity_dbm:.1f} dBm"
        return text

    @property
    def warnings(self) -> tuple[str, ...]:
        doubts = getattr(self.receiver, "source", "").partition(WARNING_MARK)[2].strip()
        impossible = self.noise_figure_db < -_NOISE_FIGURE_ERROR_DB and (
            f"Its sensitivity needs a noise figure of {self.noise_figure_db:.1f} dB, and no "
            "receiver is under 0 dB. Check sensitivity_dbm, its criterion and the bandwidth."
        )
        return tuple(f"{self.receiver.name}: {text}" for text in (impossible, doubts) if text)

    @property
    def noise_figure_db(self) -> float:
        return self.noise_dbm_per_hz - THERMAL_NOISE_DBM_PER_HZ

    @property
    def sensitivity_dbm(self) -> float:
        return nominal_sensitivity_dbm(self.mode)

    def prepare(self, wanted: Wanted, interference: Interference | None, seed: int) -> Trial:
        parts = self.parts(wanted, interference, seed)
        return lambda wanted_dbm, du_db: self.mode.receive(
            parts.mix(wanted_dbm, du_db), wanted, wanted_dbm - self.noise_dbm_per_hz
        )

    def parts(
        self, wanted: Wanted, interference: Interference | None, seed: int
    ) -> FilteredSignals:
        """The IF filter is linear, so each part goes through it here, once for all levels."""
        mode, count = self.mode, len(wanted.iq)
        unwanted = None
        if interference:
            rng = np.random.default_rng([seed, 1])
            unwanted = render(interference, mode.rate_hz, count, mode.selectivity, rng)
            interferer, cycle = interference.interferer, interference.cycle
            unwanted += _ultimate_rejection_leak(
                mode, count, seed, interferer, cycle, interference.delay_s
            )
        noise, _ = _noise(mode, count, seed, 0)
        return FilteredSignals(_filtered(wanted, mode), noise, unwanted, self.noise_dbm_per_hz)

    def each(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        return in_threads(function, items)


def model_link(receiver: ReceiverLike = DEFAULT_RECEIVER) -> ModelLink:
    """The model of a receiver preset or file, with its noise figure or its stated sensitivity."""
    return with_solved_noise(mode_of(receiver))


def with_solved_noise(mode: Mode) -> ModelLink:
    """With the receiver's noise figure, or the noise at which it just meets its sensitivity."""
    if (figure_db := mode.receiver.noise_figure_db) is not None:
        _needed_db_hz(mode)  # Refuses a receiver that cannot work at any level.
        return ModelLink(mode, THERMAL_NOISE_DBM_PER_HZ + figure_db)
    return ModelLink(mode, nominal_sensitivity_dbm(mode) - _needed_db_hz(mode))


def nominal_sensitivity_dbm(mode: Mode) -> float:
    """The receiver's stated sensitivity, or else the one that its noise figure gives the model."""
    receiver = mode.receiver
    if receiver.sensitivity_dbm is not None:
        return receiver.sensitivity_dbm
    assert receiver.noise_figure_db is not None
    return round(THERMAL_NOISE_DBM_PER_HZ + receiver.noise_figure_db + _needed_db_hz(mode), 2)


@cache
def _needed_db_hz(mode: Mode) -> float:
    """The C/N0 at which the model just meets the data sheet's test."""
    criterion = mode.data_sheet()
    figure = ModelLink(mode, 0.0).clean_figure(criterion, _CALIBRATION_SEED)
    needed_db_hz = falling_crossing(
        lambda c_n0: figure(c_n0) - criterion.reference, start=48, lowest=20, highest=90
    )
    if not np.isfinite(needed_db_hz):
        raise InputError(
            f"{mode.receiver.name} cannot reach {criterion.words(criterion.reference)}: its filter "
            "is too narrow for its test signal. Check its bandwidths and its deviation."
        )
    return needed_db_hz


@lru_cache(maxsize=2)
def _if_bins(mode: Mode, count: int) -> np.ndarray:
    return mode.selectivity(fft.fftfreq(count, 1 / mode.rate_hz))


@lru_cache(maxsize=2)
def _filtered(wanted: Wanted, mode: Mode) -> np.ndarray:
    return np.asarray(fft.ifft(fft.fft(wanted.iq) * _if_bins(mode, len(wanted.iq))))


@lru_cache(maxsize=8)
def _noise(mode: Mode, count: int, seed: int, stream: int) -> tuple[np.ndarray, float]:
    """Filtered noise of unit density, and the factor that gives it unit power instead."""
    gain, rate_hz = _if_bins(mode, count), mode.rate_hz
    passed = np.flatnonzero(gain > _NEGLIGIBLE_GAIN)
    white = np.random.default_rng([seed, stream]).standard_normal(2 * len(passed), np.float32)
    spectrum = np.zeros(count, np.complex64)
    spectrum[passed] = white.view(np.complex64) * gain[passed] * (rate_hz * count / 2) ** 0.5
    return fft.ifft(spectrum, overwrite_x=True), float(rate_hz * np.mean(gain**2)) ** -0.5


@lru_cache(maxsize=4)
def _ultimate_rejection_leak(
    mode: Mode, count: int, seed: int, interferer: Interferer, cycle: Cycle, delay_s: float
) -> np.ndarray:
    """Ultimate selectivity: as by oscillator noise, a share of the whole interferer lands in the
    passband, wherever it is."""
    noise, scale = _noise(mode, count, seed, 2)
    floor = np.float32(scale * from_db(-mode.receiver.ultimate_rejection_db / 2))
    anywhere = Interference(interferer, FAR_AWAY_HZ, cycle, delay_s)
    return np.asarray(noise * (render_envelope(anywhere, mode.rate_hz, count) * floor))
