"""`calibrate`: measures a radio's dBFS-to-dBm offset and ppm error on a generator's CW carrier."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from scipy import fft

from burstbench.capture.level_scale import check_same_radio
from burstbench.capture.source import IqSource, Warn
from burstbench.configs.calibration import Calibration, Point
from burstbench.dsp.detect.clipping import hard_clipped_samples
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, to_db
from burstbench.errors import InputError
from burstbench.result import Result
from burstbench.units import format_hz, require_between

MEASURED_S = 2.0
_FRAME_S = 0.02
_LEAST_FRAMES = 5
_HALF_WIDTH_HZ = 1000.0
_MAX_PPM = 200
_MIN_SNR_DB = 20.0
_MAX_LEVEL_VARIATION_DB = 1.0


@dataclass(frozen=True, kw_only=True)
class CalibrationResult(Result):
    """A measured calibration point, with the carrier's level and its SNR in 20 kHz."""

    input: str
    point: Point
    """What was measured now. `calibration` may hold other frequencies too."""
    carrier_dbfs: float
    snr_20khz_db: float
    calibration: Calibration
    warnings: tuple[str, ...]


def calibrate(
    source: IqSource,
    level_dbm: float,
    carrier_hz: float | None,
    uncertainty_db: float = 1.0,
    add_to: Calibration | None = None,
) -> CalibrationResult:
    """Measure offset_db = level_dbm - carrier dBFS, and ppm = (true / seen frequency - 1) * 1e6.

    The spectrum is a Welch average of up to 2 s: 20 ms Hann windows, without overlap. The carrier's
    power is the sum within ±1 kHz of the peak, less the noise, and its frequency is their centroid.

    `level_dbm` and its uncertainty are at the radio's input. The ppm needs `carrier_hz`. With
    `add_to`, the result is that calibration with one more frequency.
    """
    info, warnings = source.info, list[str]()
    require_between("The level", level_dbm, -150, 0, "dBm")
    require_between("The uncertainty", uncertainty_db, 0, 20, "dB")
    center_hz = info.center_frequency_hz
    stated = {"--recorded-with": info.device, "--gain": info.gains_db, "--freq": center_hz}
    if not (info.device and info.gains_db and center_hz):
        missing = " and ".join(flag for flag, value in stated.items() if not value)
        raise InputError(f"A calibration holds for one radio, gain and frequency. Give {missing}.")
    if add_to:
        check_same_radio(add_to, info)
        if abs(info.sample_rate_hz / (add_to.sample_rate_hz or info.sample_rate_hz) - 1) > 0.01:
            rate = format_hz(add_to.sample_rate_hz or 0, "S/s")
            raise InputError(f"The calibration was made at {rate}. Add to it at that --rate.")
    size = fft.next_fast_len(round(_FRAME_S * info.sample_rate_hz))
    offsets_hz = fft.fftshift(fft.fftfreq(size, 1 / info.sample_rate_hz))
    searched = np.abs(offsets_hz) > 2 * _HALF_WIDTH_HZ  # Not the DC spike.
    if carrier_hz:
        searched &= np.abs(center_hz + offsets_hz - carrier_hz) < _MAX_PPM * 1e-6 * carrier_hz
        if not searched.any():
            raise InputError(f"{format_hz(carrier_hz)} is outside {info.name}. Check --carrier.")

    frames = _spectra(source, size, warnings.append)
    mean = frames.mean(axis=0, dtype=np.float64)
    peak_hz = offsets_hz[np.argmax(mean * searched)]
    near = np.abs(offsets_hz - peak_hz) <= _HALF_WIDTH_HZ
    around = np.abs(offsets_hz - peak_hz) <= REFERENCE_BANDWIDTH_HZ / 2
    noise = float(np.median(mean[np.abs(offsets_hz - peak_hz) <= 3 * REFERENCE_BANDWIDTH_HZ]))
    powers = frames[:, near].sum(axis=1, dtype=np.float64) - noise * near.sum()
    carrier_db, snr_db = to_db(powers.mean()), to_db(powers.mean()) - to_db(noise * around.sum())
    if snr_db < _MIN_SNR_DB:
        raise InputError(
            f"No carrier stands {_MIN_SNR_DB:g} dB over the noise in 20 kHz. Check the "
            "generator's frequency and level, and keep it 10 kHz or more from the radio's centre."
        )
    variation_db = to_db(powers.max()) - to_db(powers.min())
    spilled = (mean[around].sum() - noise * around.sum()) / powers.mean() - 1
    if variation_db > _MAX_LEVEL_VARIATION_DB or spilled > 0.05:
        raise InputError(
            "The signal is not a steady carrier. Turn off the generator's modulation and the "
            "radio's AGC, and keep the carrier 10 kHz or more from the radio's centre."
        )
    seen_hz = center_hz + float((mean[near] - noise) @ offsets_hz[near]) / float(powers.mean())
    ppm = None
    if carrier_hz:
        ppm = round((carrier_hz / seen_hz - 1) * 1e6 + (info.ppm or 0), 2) + 0.0
    else:
        warnings.append("The clock error was not measured. Give the generator's --carrier.")
    point = Point(
        frequency_hz=carrier_hz or round(seen_hz, -3),
        offset_db=round(level_dbm - carrier_db, 2),
        uncertainty_db=round(float(np.hypot(uncertainty_db, variation_db / 2)), 2),
    )
    calibration = Calibration(
        device=info.device,
        route=info.route,  # type: ignore[arg-type]
        gain_db=info.gains_db.get("", dict(info.gains_db)),
        **vars(point),
        ppm=ppm,
        sample_rate_hz=info.sample_rate_hz,
        notes=f"From a carrier of {level_dbm:g} dBm, on {datetime.now(UTC):%Y-%m-%d}.",
    )
    return CalibrationResult(
        input=info.name,
        point=point,
        carrier_dbfs=round(carrier_db, 2),
        snr_20khz_db=round(snr_db, 1),
        calibration=_extended(add_to, point) if add_to else calibration,
        warnings=tuple(warnings),
    )


def _extended(calibration: Calibration, point: Point) -> Calibration:
    if any(abs(old.frequency_hz / point.frequency_hz - 1) < 1e-4 for old in calibration.curve):
        raise InputError(
            f"The calibration has {format_hz(point.frequency_hz)} already, and it is never "
            "overwritten. Choose another frequency, or start a new file."
        )
    points = sorted((*calibration.points, point), key=lambda one: one.frequency_hz)
    return replace(calibration, points=tuple(points))


def _spectra(source: IqSource, size: int, warn: Warn) -> np.ndarray:
    """Hann-windowed periodograms, one a row, scaled so that the bins sum to the mean power."""
    window = np.hanning(size).astype(np.float32)
    window /= np.sqrt(size * np.sum(window**2))
    frames: list[np.ndarray] = []
    rest, stop = np.zeros(0, np.complex64), 0
    for block in source.blocks(warn):
        if hard_clipped_samples(block.samples) > 1e-4 * len(block.samples):
            raise InputError("The carrier clips. Lower the generator's level by 20 dB.")
        rest = np.concatenate(
            [rest if block.index == stop else rest[:0], block.samples.to_complex()]
        )
        stop = block.stop
        while len(rest) >= size and len(frames) < MEASURED_S / _FRAME_S:
            frames.append(np.abs(fft.fftshift(fft.fft(rest[:size] * window))) ** 2)
            rest = rest[size:]
        if len(frames) >= MEASURED_S / _FRAME_S:
            break
    if len(frames) < _LEAST_FRAMES:
        raise InputError(f"{source.info.name} gave under 0.1 s of samples. Record for longer.")
    return np.array(frames)
