"""A key fob's or sensor's receiver: IF filter, discriminator or envelope, data filter and slicer.

It knows no protocol. Its decisions are only compared with each other, and never leave the model.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import fft, ndimage

from burstbench.configs.packet_receiver import PacketReceiver
from burstbench.dsp import fm
from burstbench.dsp.slicer import over_threshold
from burstbench.dsp.smoothing import moving_mean
from burstbench.replay.modes.mode import STRONG_DB_HZ, Criterion, Mode
from burstbench.replay.wanted import RATE_HZ, Wanted

_STEPS_A_SYMBOL = 8
_EDGE_SYMBOLS = 2  # At either end of a frame, where the filters settle.
_MIN_EYE_OPENING = 0.15  # Of the swing nearby. The middle of a clean, balanced eye has 0.5.
_DEEPEST_FADE = 0.1
_FRONT_END_HZ = 1e6
_TEST_ERRORS = 30
_MOST_TEST_SAMPLES = 2**21
_JUDGED = np.dtype([("at", np.intp), ("high", bool)])


@dataclass(frozen=True)
class PacketMode(Mode):
    """Set to one device's keying, and exactly on its frequency and its symbol clock.

    A Wanted is one frame. Its message is when each symbol is decided, and how, without noise.
    """

    receiver: PacketReceiver
    frequency_keyed: bool
    symbol_s: float
    receiver_type = PacketReceiver

    @staticmethod
    def as_tested(receiver: PacketReceiver) -> "PacketMode":
        """Set to its data sheet's test signal."""
        keyed = receiver.sensitivity_deviation_hz is not None
        return PacketMode(receiver, keyed, 1 / receiver.sensitivity_symbol_rate_hz)

    @cached_property
    def rate_hz(self) -> int:
        receiver = self.receiver
        least_hz = max(receiver.bandwidth_60db_hz, 2 * receiver.bandwidth_6db_hz)
        return RATE_HZ * math.ceil(max(least_hz, _STEPS_A_SYMBOL / self.symbol_s) / RATE_HZ)

    def rejection_db(self, offset_hz: np.ndarray) -> np.ndarray:
        """The blocking mask: the most that a carrier is rejected by, whatever the filter does.

        It is the filter down to -6 dB, then straight lines over log frequency through the data
        sheet's points, and flat after the last.
        """
        receiver, edge_hz = self.receiver, self.receiver.bandwidth_6db_hz / 2
        offset_hz = np.abs(offset_hz)
        beyond_db = np.interp(
            np.log(np.maximum(offset_hz, edge_hz)),
            np.log([edge_hz, *receiver.blocking_offsets_hz]),
            [6, *receiver.blocking_db],
        )
        inside_db = -20 * np.log10(self.selectivity(offset_hz))
        return np.asarray(np.where(offset_hz < edge_hz, inside_db, beyond_db))

    def linear_up_to_dbm(self, offset_hz: float) -> float:
        """The blocker's level in the data sheet's test, from which `blocking_slope` applies.

        Near the channel the filter sets that level, and the front end stands as much as at 1 MHz.
        """
        receiver = self.receiver
        rejection_db = self.rejection_db(np.array(max(abs(offset_hz), _FRONT_END_HZ)))
        return receiver.known_sensitivity_dbm + receiver.blocking_margin_db + float(rejection_db)

    def receive(
        self, iq: np.ndarray, wanted: Wanted, cn0_db_hz: float = STRONG_DB_HZ
    ) -> np.ndarray:
        return np.asarray(self._sliced(iq)[wanted.message["at"]] > 0)

    def errors(self, wanted: Wanted, decisions: np.ndarray) -> int:
        """The number of symbols that are decided otherwise than in the clean frame."""
        return int(np.count_nonzero(decisions != wanted.message["high"]))

    def frame(self, iq: np.ndarray) -> Wanted:
        """A clean frame at `rate_hz`, scaled to unit mean power, as its own reference.

        Symbols lie evenly between the slicer's edges, so that any line code is followed. One that
        is not firmly decided even now, as in a gap or far into a long run, is not judged.
        """
        iq = (iq * np.mean(np.abs(iq) ** 2) ** -0.5).astype(np.complex64)
        size = fft.next_fast_len(len(iq) + round(4 * self.symbol_s * self.rate_hz))
        gain = self.selectivity(fft.fftfreq(size, 1 / self.rate_hz))
        passed = fft.ifft(fft.fft(iq, size) * gain)[: len(iq)]
        sliced, symbol = self._sliced(passed), self._steps_a_symbol
        at = _symbol_centers(sliced > 0, symbol)
        at = at[(at > _EDGE_SYMBOLS * symbol) & (at < len(sliced) - _EDGE_SYMBOLS * symbol)]
        if len(at):
            reach = round(self.receiver.slicer_symbols * symbol)
            swing = 2 * ndimage.maximum_filter1d(np.abs(sliced), reach)[at]
            if self.frequency_keyed:  # Without a carrier, a discriminator gives only noise.
                level = moving_mean(np.abs(passed), round(symbol * self._step))
                gaps = ndimage.minimum_filter1d(level[:: self._step], round(4 * symbol))
                swing = np.where(gaps[at] > _DEEPEST_FADE * level.mean(), np.median(swing), np.inf)
            else:
                swing = np.maximum(swing, _DEEPEST_FADE * swing.max())
            at = at[np.abs(sliced[at]) > _MIN_EYE_OPENING * swing]
        message = np.empty(len(at), _JUDGED)
        message["at"], message["high"] = at, sliced[at] > 0
        return Wanted(iq, message, self.rate_hz)

    def data_sheet(self) -> Criterion:
        def figure(wanted: Wanted, decisions: np.ndarray) -> float:
            return -10 * math.log10((self.errors(wanted, decisions) + 0.1) / max(len(decisions), 1))

        reference = -10 * math.log10(self.receiver.sensitivity_ber)
        return Criterion(
            signal="random symbols",
            wanted=partial(_test_signal, self),
            figure=figure,
            words=lambda figure: f"a bit error rate of {10 ** (-figure / 10):.2g}",
            reference=reference,
            limit=reference,
        )

    @cached_property
    def _step(self) -> int:
        return max(1, int(self.symbol_s * self.rate_hz / _STEPS_A_SYMBOL))

    @cached_property
    def _steps_a_symbol(self) -> float:
        return self.symbol_s * self.rate_hz / self._step

    def _sliced(self, iq: np.ndarray) -> np.ndarray:
        rate_hz, receiver = self.rate_hz, self.receiver
        detected = fm.discriminate(iq, rate_hz) if self.frequency_keyed else np.abs(iq)
        symbol = self._steps_a_symbol
        cutoff, memory = receiver.data_filter_of_rate / symbol, receiver.slicer_symbols * symbol
        return over_threshold(detected, self._step, cutoff, memory)


def _symbol_centers(high: np.ndarray, symbol: float) -> np.ndarray:
    """The sample at the centre of each symbol, with whole symbols fitted into each run."""
    edges = np.concatenate([[0], np.flatnonzero(high[1:] != high[:-1]) + 1, [len(high)]])
    lengths = np.diff(edges)
    counts = np.round(lengths / symbol).astype(int)
    run = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
    return np.asarray(edges[run] + (within + 0.5) * lengths[run] / counts[run], np.intp)


def _test_signal(mode: PacketMode, duration_s: float) -> Wanted:
    """Balanced random symbols. The error rate sets how many, and not `duration_s`."""
    symbol = mode.symbol_s * mode.rate_hz
    symbols = max(_TEST_ERRORS / mode.receiver.sensitivity_ber, 2000)
    count = fft.next_fast_len(int(min(symbols * symbol, _MOST_TEST_SAMPLES)), real=True)
    bits = np.random.default_rng(0).integers(0, 2, int(count / symbol / 2) + 1, np.int8)
    high = np.column_stack([bits, 1 - bits]).ravel()[(np.arange(count) / symbol).astype(int)]
    if deviation_hz := mode.receiver.sensitivity_deviation_hz:
        return mode.frame(fm.modulate((2.0 * high - 1) * deviation_hz, mode.rate_hz))
    return Wanted(high.astype(np.complex64), mode.frame(high).message, mode.rate_hz)
