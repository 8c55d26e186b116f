"""A burst's measurements for a rule: 99% and -20 dB band edges, on-time and mean voltage."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.timing import Interval
from burstbench.capture.scan import Detection
from burstbench.dsp.cumulative import bin_at
from burstbench.dsp.detect.background import floor_and_carriers
from burstbench.dsp.detect.burst_spectrum import whole_spectrum
from burstbench.dsp.detect.channeliser import Channeliser
from burstbench.dsp.detect.edges import (
    CELLS_PER_FRAME,
    CELLS_PER_ROW,
    Envelope,
    band_envelope,
    find_spans,
)
from burstbench.dsp.detect.skirts import band_with_skirts_hz
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.levels import from_db
from burstbench.dsp.smoothing import moving_mean
from burstbench.dsp.spectrum import Spectrum

NO_FREQUENCY = "The recording's frequency is unknown. Give --freq."
CLIPPED = "The burst is clipped. Record with less gain."
_WEAK = (
    "At {:.0f} dB SNR, one burst's edges are too uncertain for a verdict. Record from closer, or "
    "leave it out with --bursts or --min-snr."
)
_AT_EDGE = "The spectrum runs out of the recording, or into another emitter. Record a wider band."
_CROWDED = "A carrier, or a change in the noise, hides its edges. Record a stronger signal."
_RESOLUTION_OF_WIDTH = 0.03
_SHORTEST_GAP_S = 4e-4
_KEYED_GAPS = 8


@dataclass(frozen=True)
class BandEdges:
    """Band edges in Hz from the tuning: as measured, and the narrowest and widest possible."""

    measured: tuple[float, float] | None
    inner: tuple[float, float]
    outer: tuple[float, float]
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Emission:
    """One burst with access to its samples, which lasts only until the scan moves on."""

    burst: Burst
    found: Detection
    grid: Grid
    usable_hz: float
    """How far from its centre the recording can be trusted."""
    shared: bool
    """Another emitter was on at the same time."""

    @property
    def where(self) -> str:
        return f"Burst at {self.burst.start_s:.3f} s."

    @property
    def middle_offset_hz(self) -> float:
        """Of the 99% band, which unlike the centroid does not move with the data sent."""
        if self.burst.occupied_bandwidth_hz:
            return sum(self.found.measured.occupied_band_hz) / 2
        return self.found.measured.spectrum.signal.centroid_hz()

    @property
    def frequency_hz(self) -> float | None:
        center_hz = self.found.center_frequency_hz
        return None if center_hz is None else center_hz + self.middle_offset_hz

    @cached_property
    def _source(self) -> Channeliser:
        return Channeliser(self.found.run, self.grid)

    @cached_property
    def raw(self) -> Spectrum:
        """The burst's spectrum, with the noise still in it."""
        span = self.found.measured.span
        return whole_spectrum(self._source, span.start, span.stop)

    @cached_property
    def noise(self) -> Spectrum:
        """The background spectrum, steady carriers included."""
        return Spectrum(self.found.measured.span.noise, self.grid.bin_hz)

    @cached_property
    def carriers(self) -> Spectrum:
        """The part of the background that stands above its noise floor."""
        floor, _ = floor_and_carriers(self.noise.power)
        return Spectrum(np.maximum(self.noise.power - floor, 0), self.grid.bin_hz)

    def edges(self, width: str) -> BandEdges:
        """Of the occupied bandwidth if `width` is "99%", and otherwise 20 dB under the peak."""
        edges = self._occupied() if width == "99%" else self._down_20_db()
        peak_hz = self.burst.peak_offset_hz
        if self.burst.clipped:  # Clipping only ever widens.
            # Its products look like skirts, which a wider recording would not cure.
            doubt = CLIPPED if edges.measured else edges.doubt
            return BandEdges(edges.measured, (peak_hz, peak_hz), edges.outer, doubt)
        return edges

    @property
    def _weak(self) -> str:
        return _WEAK.format(self.burst.snr_20khz_db)

    def _occupied(self) -> BandEdges:
        measured, peak_hz = self.found.measured, self.burst.peak_offset_hz
        low_hz, high_hz = measured.occupied_band_hz
        if self.burst.occupied_bandwidth_hz:
            slack_hz = measured.bandwidth_uncertainty_hz
            inner = low_hz + slack_hz, high_hz - slack_hz
            wide = band_with_skirts_hz(
                measured.spectrum.signal, (low_hz, high_hz), self.grid.sample_rate_hz
            )
            doubt = _AT_EDGE if (wide[1] - wide[0]) - (high_hz - low_hz) > 2 * slack_hz else ""
            return BandEdges(
                (low_hz, high_hz), inner, (wide[0] - slack_hz, wide[1] + slack_hz), doubt
            )
        core = measured.spectrum.signal.occupied_band_hz(0.1, 0.1)
        if measured.spectrum.reaches_edge:
            return BandEdges(None, core, (-math.inf, math.inf), _AT_EDGE)
        doubt = _CROWDED if measured.spectrum.doubt else self._weak
        return BandEdges(None, (peak_hz, peak_hz), (-math.inf, math.inf), doubt)

    def _down_20_db(self) -> BandEdges:
        """Between the outermost points 20 dB under the peak, at a resolution of 3% of the width."""
        clean, peak_hz = self.found.measured.spectrum.signal, self.burst.peak_offset_hz
        bin_hz = float(np.diff(clean.edges_hz)[bin_at(clean.edges_hz, peak_hz)])
        signal = Spectrum(clean.in_bins(round(self.grid.sample_rate_hz / bin_hz), bin_hz), bin_hz)
        low_hz, high_hz = self.found.measured.occupied_band_hz
        bins = max(round(_RESOLUTION_OF_WIDTH * (high_hz - low_hz) / signal.bin_hz), 3)
        smooth = moving_mean(signal.power, bins)
        noise = float(np.median(self.noise.power)) * signal.bin_hz / self.grid.bin_hz
        time_bandwidth = max(self.burst.duration_s * bins * signal.bin_hz, 1)
        if smooth.max() / 100 < 10 * noise / time_bandwidth**0.5:
            return BandEdges(None, (peak_hz, peak_hz), (-math.inf, math.inf), self._weak)

        def band(under_db: float) -> tuple[float, float]:
            above = np.flatnonzero(smooth >= smooth.max() * from_db(-under_db))
            return signal.offset_hz(above[0] - 0.5), signal.offset_hz(above[-1] + 0.5)

        if max(map(abs, band(20.5))) > self.usable_hz:
            return BandEdges(None, band(19.5), (-math.inf, math.inf), _AT_EDGE)
        return BandEdges(band(20), band(19.5), band(20.5))

    @cached_property
    def _envelope(self) -> Envelope:
        span = self.found.measured.span
        margin = self.grid.row_samples
        start, stop = span.start - margin, span.stop + margin
        return band_envelope(self._source, start, stop, span.band, span.noise)

    @property
    def _cell_s(self) -> float:
        return self.grid.bins / CELLS_PER_FRAME / self.grid.sample_rate_hz

    def on_air(self, pause_s: float) -> tuple[list[Interval], bool]:
        """The burst, cut at the short gaps that the detector passes over.

        Also whether one of those may be no more than its on-off keying.
        """
        spans = find_spans(self._envelope, _SHORTEST_GAP_S / self._cell_s)
        zero_s = self.burst.start_s - self.grid.row_s
        gaps = zero_s + spans.ravel()[1:-1].reshape(-1, 2) * self._cell_s
        lengths_s, keying = gaps[:, 1] - gaps[:, 0], False
        if self.burst.modulation == "ask" and len(gaps) >= _KEYED_GAPS:
            pauses = lengths_s > pause_s - 1e-4
            keying = bool((lengths_s[pauses] < 2.5 * np.median(lengths_s)).any())
            gaps = gaps[pauses]
        edges_s = [self.burst.start_s, *gaps.ravel().tolist(), self.burst.stop_s]
        return list(zip(edges_s[::2], edges_s[1::2], strict=True)), keying

    def voltage_seconds(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in s about 1 ms apart, and the amplitude's integral (full scale 1) up to each."""
        excess = self._envelope.excess[CELLS_PER_ROW:-CELLS_PER_ROW]
        if not len(excess) or excess.mean() <= 0:
            return np.array([self.burst.start_s]), np.zeros(1)
        cells = np.append(np.arange(0, len(excess), CELLS_PER_ROW), len(excess))
        measured, lengths = self.found.measured, np.diff(cells)
        power = np.add.reduceat(excess, cells[:-1]) / lengths * (measured.power / excess.mean())
        # On-off keying has its mean voltage from its duty, which is its power over the on-level.
        keyed = measured.keying.modulation == "ask"
        amplitude = (
            power / measured.levels.on_power**0.5 if keyed else np.sqrt(np.maximum(power, 0))
        )
        running = np.append(0, np.cumsum(amplitude * lengths, dtype=float)) * self._cell_s
        return self.burst.start_s + cells * self._cell_s, running
