"""The SDR self-test's measurement at one gain: noise spectrum, DC offset, clipping and drops."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from burstbench.capture.live.drop_log import DropLog
from burstbench.capture.passband import usable_share
from burstbench.capture.radios.radio import Radio, RadioFault
from burstbench.capture.radios.rate_meter import MeasuredRate
from burstbench.capture.source import SourceInfo
from burstbench.dsp.detect.clipping import hard_clipped_samples
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.errors import InputError

BINS = 1024
_FFTS_PER_BLOCK = 32
_FRAME_S = 0.1
_WINDOW = np.hanning(BINS).astype(np.float32)


@dataclass(frozen=True, eq=False)
class NoiseMeasurement:
    """What was measured at one gain. Powers are linear, and 1 at full scale."""

    info: SourceInfo
    offsets_hz: np.ndarray
    """Of the bins within the radio's passband."""
    frames: np.ndarray
    """A spectrum for each 0.1 s, as power per bin with the DC offset taken out."""
    dc_power: float
    clipped: bool
    log: DropLog
    rate: MeasuredRate | None

    @property
    def gains_db(self) -> Mapping[str, float]:
        return self.info.gains_db

    @property
    def floors_dbfs(self) -> np.ndarray:
        """The noise floor in dBFS per 20 kHz, for each frame.

        It is the median over the band, which is blind to bursts and spurs.
        """
        bins = REFERENCE_BANDWIDTH_HZ * BINS / self.info.sample_rate_hz
        return np.asarray(10 * np.log10(np.median(self.frames, axis=1) * bins + 1e-20))

    @property
    def floor_dbfs(self) -> float:
        """The median of `floors_dbfs` over time."""
        return float(np.median(self.floors_dbfs))


def measure_noise(
    radio: Radio, duration_s: float, passed: Callable[[float], None]
) -> NoiseMeasurement:
    """Stream for `duration_s`, and average Hann-windowed periodograms (Welch, without overlap).

    `passed` is told the seconds received so far.
    """
    rate_hz, log = radio.info.sample_rate_hz, DropLog()
    frames: dict[int, list[np.ndarray]] = {}
    means, clipped = [], 0
    try:
        for block in filter(None, radio.blocks()):
            log.see(block)
            count = min(len(block.samples) // BINS, _FFTS_PER_BLOCK)
            if count:
                samples = block.samples[: count * BINS]
                iq = samples.to_complex()
                means.append(iq.mean())
                clipped += hard_clipped_samples(samples)
                spectra = np.fft.fft((iq - means[-1]).reshape(count, BINS) * _WINDOW)
                frame = frames.setdefault(int(block.index / rate_hz / _FRAME_S), [])
                frame.append(np.mean(np.abs(spectra) ** 2, axis=0))
            passed(min(block.stop / rate_hz, duration_s))
            if block.stop >= duration_s * rate_hz and frames:
                break
    except InputError as error:
        raise RadioFault(str(error)) from None
    offsets_hz = np.fft.fftshift(np.fft.fftfreq(BINS, 1 / rate_hz))
    inside = np.abs(offsets_hz) < usable_share(radio.info) * rate_hz / 2
    powers = np.array([np.mean(frame, axis=0) for frame in frames.values()])
    return NoiseMeasurement(
        radio.info,
        offsets_hz[inside],
        np.fft.fftshift(powers, axes=1)[:, inside] / (BINS * np.sum(_WINDOW**2)),
        float(np.abs(np.mean(means)) ** 2),
        clipped > 1e-3 * len(means) * _FFTS_PER_BLOCK * BINS,
        log,
        radio.meter.measured if radio.meter else None,
    )
