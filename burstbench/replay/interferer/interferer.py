"""An interferer ready for replay: bursts cut from a recording, or a built-in test signal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import fft

from burstbench.capture.scan import Detection
from burstbench.capture.source import USABLE_SHARE
from burstbench.dsp import fm
from burstbench.dsp.baseband import baseband_blocks
from burstbench.dsp.detect.burst_spectrum import whole_spectrum
from burstbench.dsp.detect.channeliser import Channeliser
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.dsp.smoothing import fade_out
from burstbench.dsp.spectrum import TAPER_S, Spectrum, gated

Align = Literal["center", "peak"]

BUILT_IN = ("carrier", "fm-tone")
FM_TONE_HZ = 400.0
PAD_S = 4e-3  # Room for the receiver's filter to ring out.
_KEPT_WIDTH_HZ = 1.2e6
_SPECTRUM_BIN_HZ = 100.0
_STEADY_RATE_HZ = 96_000
# Two generators are never locked together, and at exactly 0 Hz the result would hang on the
# phase between them.
STEADY_DRIFT_HZ = 7


@dataclass(frozen=True, eq=False)
class BurstPiece:
    """One burst, with PAD_S of silence before it and at least as much after."""

    start_s: float
    duration_s: float
    spectrum: np.ndarray
    """Its FFT, which every offset takes a slice of."""
    energy: np.ndarray
    """The running sum of its power, in steps of `energy_step_s`."""
    energy_step_s: float
    truncated: bool = False
    """Cut by the recording's start, its end or a gap."""
    transmission: int = 0
    """The pieces of one transmission share this number."""


@dataclass(frozen=True)
class TransmissionPattern:
    """What the device sends, as far as its recording or its file shows."""

    frames: tuple[tuple[float, float], ...] = ()
    """One whole transmission's bursts, each as its start and length in seconds."""
    number: int | None = None
    """That transmission's in the recording, if it is replayed alone and was not asked for."""
    count: int | None = None
    """How many of the emitter's transmissions the recording holds."""
    on_time_range_s: tuple[float, float] | None = None
    cut_off: bool = False
    period_s: float | None = None


@dataclass(frozen=True, eq=False)
class Interferer:
    """The undesired signal, the U of D/U: its bursts' IQ and their mean spectrum.

    Frequencies are offsets from the recording's centre; the pieces' 0 Hz is at `center_hz`.
    """

    name: str
    pieces: tuple[BurstPiece, ...]
    rate_hz: float
    center_hz: float
    signal: Spectrum
    """In-burst mean power of the transmitter alone."""
    replayed: Spectrum
    """The same with the noise and spurs that were recorded under it."""
    usable_hz: tuple[float, float]
    loop_s: float
    """With the recorded timing, the pieces come again after this long."""
    burst_numbers: tuple[int, ...] = ()
    background: Spectrum | None = None
    """The noise and carriers between the bursts, with any other emitter that overlaps them."""
    clipped_fraction: float = 0.0
    bandwidth_known: bool = True
    steady: bool = False
    """One periodic piece without padding, that has no gaps and no edges."""
    warnings: tuple[str, ...] = ()
    emitter: int | None = None
    """Its number in the recording, if the bursts are all one emitter's."""
    emitter_label: str | None = None
    other_emitters: tuple[str, ...] = ()
    setup: dict[str, str] = field(default_factory=dict)
    started: str | None = None
    tuning_hz: float | None = None
    """The recording's centre frequency during these bursts."""
    keyed_carrier: bool = False
    """ASK, whose centre is its carrier, whatever an overloaded radio adds beside it."""
    sending: TransmissionPattern = TransmissionPattern()
    as_recorded: Callable[[], "Interferer"] | None = None
    """Cuts out the transmissions around this one too. None if there are none."""
    clear_bursts: Callable[[], "Interferer"] | None = None
    """Cuts it out again without its weak bursts. None if it has none."""

    @property
    def frames(self) -> tuple[tuple[float, float], ...]:
        """One whole transmission's bursts, each as its start and length in seconds.

        The pieces may be only the start of it, or several transmissions. A test signal has none.
        """
        return self.sending.frames

    @property
    def power_20khz(self) -> float:
        """U: the in-burst mean power in the strongest 20 kHz."""
        return self.signal.strongest(REFERENCE_BANDWIDTH_HZ)[0]

    def without_weak_bursts(self) -> "Interferer":
        """Itself, if it has none."""
        return self.clear_bursts() if self.clear_bursts else self

    def anchor_hz(self, align: Align) -> float:
        """The frequency that an offset refers to."""
        if self.steady:
            return 0.0
        if align == "peak" or self.keyed_carrier:
            return self.signal.strongest(REFERENCE_BANDWIDTH_HZ)[1]
        return self.signal.centroid_hz()


def built_in(name: str, deviation_hz: float) -> Interferer:
    """An unmodulated carrier, or one with a 400 Hz tone at `deviation_hz`."""
    time_s = np.arange(_STEADY_RATE_HZ) / _STEADY_RATE_HZ
    tone = np.cos(2 * np.pi * FM_TONE_HZ * time_s) * (deviation_hz if name == "fm-tone" else 0)
    iq = fm.modulate(tone, _STEADY_RATE_HZ) * np.exp(2j * np.pi * STEADY_DRIFT_HZ * time_s)
    piece = piece_of(iq, 0.0, 1.0, _STEADY_RATE_HZ)
    spectrum = Spectrum(fft.fftshift(np.abs(piece.spectrum / len(iq)) ** 2), 1.0)
    return Interferer(
        name,
        (piece,),
        _STEADY_RATE_HZ,
        0.0,
        spectrum,
        spectrum,
        (-np.inf, np.inf),
        1.0,
        steady=True,
    )


def cut_out(
    name: str,
    bursts: Iterable[Detection],
    grid: Grid,
    band_hz: tuple[float, float],
    loop_s: float,
    usable_share: float,
) -> Interferer:
    """Cuts bursts out of a recording, mixed down and decimated, and averages their spectra.

    The noise between them is never replayed. `usable_share` is how much of its rate the radio
    passes.
    """
    rate_hz = grid.sample_rate_hz
    width_hz = max(_KEPT_WIDTH_HZ, 3 * (band_hz[1] - band_hz[0]))
    decimation = 2 ** max(int(np.log2(rate_hz / width_hz)), 0)
    center_hz = round(sum(band_hz) / 2 / grid.bin_hz) * grid.bin_hz if decimation > 1 else 0.0
    kept_hz = rate_hz / decimation
    size = 2 ** int(np.ceil(np.log2(rate_hz / _SPECTRUM_BIN_HZ)))
    offsets_hz = (np.arange(size) - size // 2) * (rate_hz / size) - center_hz
    response = _anti_alias_gain(offsets_hz / kept_hz) ** 2 if decimation > 1 else np.ones(size)

    pieces, signal, replayed, clipped = [], np.zeros(size), np.zeros(size), 0.0
    background = np.zeros(grid.bins)
    for found in bursts:
        start, stop = found.measured.span.start, found.measured.span.stop
        duration_s = (stop - start) / rate_hz
        pad = round(PAD_S * rate_hz)
        read = gated(found.run.read, start, stop, max(1, round(TAPER_S * rate_hz)))
        length = fft.next_fast_len((stop - start + 2 * pad) // decimation + 1) * decimation
        blocks = baseband_blocks(
            read,
            start - pad,
            start - pad + length,
            rate_hz,
            center_hz,
            response,
            decimation,
            settle=4 * grid.bins,
        )
        pieces.append(
            piece_of(
                np.concatenate(list(blocks)), (found.origin + start) / rate_hz, duration_s, kept_hz
            )
        )
        signal += found.measured.spectrum.signal.in_bins(size, rate_hz / size) * duration_s
        whole = whole_spectrum(Channeliser(found.run, grid), start, stop)
        replayed += whole.rebinned(size).power * duration_s
        background += found.measured.span.noise * duration_s
        clipped += found.measured.clipped_fraction * duration_s

    on_s = sum(piece.duration_s for piece in pieces)
    return Interferer(
        name,
        tuple(sorted(pieces, key=lambda piece: piece.start_s)),
        kept_hz,
        center_hz,
        Spectrum(signal / on_s, rate_hz / size),
        Spectrum(replayed / on_s, rate_hz / size),
        (
            max(-usable_share * rate_hz / 2, center_hz - USABLE_SHARE * kept_hz / 2),
            min(usable_share * rate_hz / 2, center_hz + USABLE_SHARE * kept_hz / 2),
        ),
        loop_s,
        background=Spectrum(background / on_s, grid.bin_hz),
        clipped_fraction=clipped / on_s,
    )


def _anti_alias_gain(cycles_per_sample: np.ndarray) -> np.ndarray:
    beyond = (2 * np.abs(cycles_per_sample) - USABLE_SHARE) / (1 - USABLE_SHARE)
    return fade_out(beyond)


def piece_of(iq: np.ndarray, start_s: float, duration_s: float, rate_hz: float) -> BurstPiece:
    """A burst's IQ, stored as its FFT and its cumulative energy."""
    step = max(1, int(rate_hz // 96_000))
    energy = np.append(0, np.cumsum(np.abs(iq) ** 2, dtype=np.float64))[::step] / rate_hz
    return BurstPiece(start_s, duration_s, fft.fft(iq), energy.copy(), step / rate_hz)
