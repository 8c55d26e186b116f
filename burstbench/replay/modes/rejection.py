"""A modelled receiver's rejection of a steady interferer, under the test of a data sheet."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from burstbench.configs.rejection import BLOCKING_OFFSET_HZ, RejectionTest
from burstbench.dsp import fm
from burstbench.dsp.levels import THERMAL_NOISE_DBM_PER_HZ, from_db, to_db
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.replay.modes.mode import Criterion, Mode

_TEST_S = 4.0
_DRIFT_HZ = 7  # Keeps the beat with the wanted signal off the test tone's harmonics.
_DEEPEST_DB = 160.0


def criterion_of(mode: Mode, test: RejectionTest) -> Criterion:
    """The test's wanted signal, its level, and what the interferer brings the receiver down to."""
    if procedure := test.fm_procedure():
        return mode.criterion(procedure)
    return replace(mode.data_sheet(), margin_db=test.margin_db or 0.0)


def interferer_lines(
    mode: Mode, test: RejectionTest, offset_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """The interferer's spectral lines: each one's offset in Hz, and its complex amplitude."""
    if not test.tones_hz or offset_hz >= BLOCKING_OFFSET_HZ:
        return np.array([offset_hz + _DRIFT_HZ]), np.ones(1, complex)
    deviation_hz = mode.fm_tone_deviation_hz(test.fm_procedure())
    if test.tone_of_max:
        deviation_hz = test.tone_of_max * vars(mode.receiver)["max_deviation_hz"]
    rate_hz, count = 96_000, 1920  # Whole cycles of any multiple of 50 Hz.
    swing = np.cos(2 * np.pi * np.outer(test.tones_hz, np.arange(count) / rate_hz)).sum(axis=0)
    lines = fft.fft(fm.modulate(deviation_hz * swing, rate_hz)) / count
    kept = np.abs(lines) > 1e-6
    return offset_hz + _DRIFT_HZ + fft.fftfreq(count, 1 / rate_hz)[kept], lines[kept]


def filter_rejection_db(mode: Mode, lines: tuple[np.ndarray, np.ndarray]) -> float:
    """By how much the filter and the floor weaken the interferer's power."""
    at_hz, amplitude = lines
    gain = mode.selectivity(at_hz) * (np.abs(at_hz) < mode.rate_hz / 2)
    leak = from_db(-mode.receiver.ultimate_rejection_db)
    return -to_db(float(np.sum(np.abs(amplitude * gain) ** 2)) + leak)


@dataclass(frozen=True)
class SimulatedTest:
    """A rejection test run on the model, always with the same noise so that a solver converges."""

    mode: Mode
    test: RejectionTest

    def rejection_db(self, offset_hz: float) -> float:
        """The figure that a data sheet would print for this offset."""
        mode, criterion = self.mode, criterion_of(self.mode, self.test)
        reception, (wanted_db_hz, counted_from_db_hz) = _Reception(mode, criterion), self._levels
        lines = interferer_lines(mode, self.test, offset_hz)
        unwanted = reception.filtered_lines(*lines)
        du_db = falling_crossing(
            lambda db: (
                reception.figure(wanted_db_hz, unwanted * from_db(-db / 2)) - criterion.limit
            ),
            start=criterion.co_channel_db - filter_rejection_db(mode, lines),
            lowest=-_DEEPEST_DB,
            highest=40,
        )
        if not np.isfinite(du_db):
            raise InputError(
                f"{mode.receiver.name} does not keep {criterion.words(criterion.limit)} at the "
                "wanted level of its rejection_test. Check its sensitivity, or name another test."
            )
        return wanted_db_hz - du_db - counted_from_db_hz

    @cached_property
    def _levels(self) -> tuple[float, float]:
        """As C/N0: the wanted level, and the level that the figure counts from."""
        criterion = criterion_of(self.mode, self.test)
        if criterion.wanted_dbm is not None:
            wanted_db_hz = criterion.wanted_dbm - self._noise_dbm_per_hz()
            return wanted_db_hz, wanted_db_hz
        reference_db_hz = _Reception(self.mode, criterion).reference_db_hz()
        wanted_db_hz = reference_db_hz + criterion.margin_db
        return wanted_db_hz, reference_db_hz if self.test.over_sensitivity else wanted_db_hz

    def _noise_dbm_per_hz(self) -> float:
        mode, receiver = self.mode, self.mode.receiver
        if receiver.sensitivity_dbm is None:
            return THERMAL_NOISE_DBM_PER_HZ + (receiver.noise_figure_db or 0.0)
        return receiver.sensitivity_dbm - _Reception(mode, mode.data_sheet()).reference_db_hz()


class _Reception:
    """The wanted signal and noise of one criterion, through the IF filter."""

    def __init__(self, mode: Mode, criterion: Criterion) -> None:
        self._mode, self._criterion, self._wanted = mode, criterion, criterion.wanted(_TEST_S)
        count = len(self._wanted.iq)
        gain = mode.selectivity(fft.fftfreq(count, 1 / mode.rate_hz))
        white = np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)
        self._signal = fft.ifft(fft.fft(self._wanted.iq) * gain)
        self._noise = fft.ifft(white * gain) * (mode.rate_hz * count / 2) ** 0.5

    def figure(self, wanted_db_hz: float, unwanted: np.ndarray | float = 0.0) -> float:
        iq = self._signal + self._noise * from_db(-wanted_db_hz / 2) + unwanted
        output = self._mode.receive(iq.astype(np.complex64), self._wanted, wanted_db_hz)
        return self._criterion.figure(self._wanted, output)

    def reference_db_hz(self) -> float:
        reference = self._criterion.reference
        level_db_hz = falling_crossing(lambda db: self.figure(db) - reference, 48, 20, 90)
        if not np.isfinite(level_db_hz):
            raise InputError(
                f"{self._mode.receiver.name} cannot reach {self._criterion.words(reference)}: its "
                "filter is too narrow for its test signal. Check its bandwidths and its deviation."
            )
        return level_db_hz

    def filtered_lines(self, at_hz: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
        """An interferer of unit power after the filter, with the noise that the floor lets in."""
        mode, count = self._mode, len(self._signal)
        inside = np.abs(at_hz) < mode.rate_hz / 2
        spectrum = np.zeros(count, np.complex64)
        bins = np.round(at_hz[inside] * count / mode.rate_hz).astype(int)
        spectrum[bins] = count * amplitude[inside] * mode.selectivity(at_hz[inside])
        leak = np.roll(self._noise, count // 3) / self._noise.std()
        return np.asarray(
            fft.ifft(spectrum) + leak * from_db(-mode.receiver.ultimate_rejection_db / 2)
        )
