"""Makes the packaged synthetic recordings: python scripts/make_recordings.py

Chip rates, deviations, timing, fades and noise follow what `analyze` reads from off-air RTL-SDR
recordings of such devices. The bits are random, and nothing clips.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sigmf
from scipy import signal

from burstbench.capture.formats.sigmf_extension import EXTENSION
from burstbench.data import packaged_recordings

RATE_HZ = 250_000
OVERSAMPLING = 8  # Keyed at a higher rate, so that sidelobes are filtered off and do not alias.
CENTER_HZ = 433.92e6


@dataclass(frozen=True)
class Frame:
    start_s: float
    duration_s: float
    levels_dbfs: tuple[float, ...]
    """Spread evenly over the frame."""


@dataclass(frozen=True)
class Device:
    description: str
    duration_s: float
    frames: tuple[Frame, ...]
    offset_hz: float
    chip_s: float
    deviation_hz: float | None
    """None for on-off keying."""
    noise_dbfs: float


DEVICES = (
    Device(
        "tyre-pressure sensor: three FSK frames that fade as the wheel turns",
        0.4,
        (
            Frame(0.047, 0.0103, (-3.0, -2.5, -1.5)),
            Frame(0.163, 0.0103, (-3.0, -6.0, -16.0, -7.0, -3.0)),
            Frame(0.319, 0.0103, (-2.0, -3.5, -6.0)),
        ),
        -2e3,
        1 / 19_200,
        39.6e3,
        -30.0,
    ),
    Device(
        "FSK key fob: one press",
        0.32,
        (Frame(0.06, 0.21, (-6.0, -4.5, -4.0, -4.0, -5.0)),),
        -20e3,
        250e-6,
        44.6e3,
        -27.0,
    ),
    Device(
        "ASK key fob: one press",
        0.9,
        (Frame(0.06, 0.78, (-3.0, -3.0)),),
        -50e3,
        416e-6,
        None,
        -19.0,
    ),
)


def synthesise(device: Device, rng: np.random.Generator) -> np.ndarray:
    rate_hz = RATE_HZ * OVERSAMPLING
    iq = np.zeros(round(device.duration_s * rate_hz), complex)
    for frame in device.frames:
        time_s = np.arange(round(frame.duration_s * rate_hz)) / rate_hz
        chip = (time_s / device.chip_s).astype(int)
        on = rng.integers(0, 2, chip[-1] // 2 + 1)[chip // 2] ^ (chip % 2)  # Manchester
        on[(chip == 0) | (chip == chip[-1])] = 1
        knots_s = np.linspace(0, frame.duration_s, len(frame.levels_dbfs))
        amplitude = 10 ** (np.interp(time_s, knots_s, frame.levels_dbfs) / 20)
        frequency_hz = device.offset_hz + (device.deviation_hz or 0) * (2 * on - 1)
        burst = amplitude * np.exp(2j * np.pi * np.cumsum(frequency_hz) / rate_hz)
        start = round(frame.start_s * rate_hz)
        iq[start : start + len(burst)] = burst if device.deviation_hz else burst * on
    iq = signal.resample_poly(iq, 1, OVERSAMPLING, window=signal.firwin(801, 0.95 / OVERSAMPLING))
    noise = rng.standard_normal(2 * len(iq)).view(complex) * 10 ** (device.noise_dbfs / 20) / 2**0.5
    return np.asarray(iq + noise)


def write(iq: np.ndarray, description: str, meta_path: Path) -> None:
    data_path = meta_path.with_suffix(".sigmf-data")
    np.clip(np.round(iq.view(float) * 128 + 127.5), 0, 255).astype(np.uint8).tofile(data_path)
    meta = sigmf.SigMFFile(
        data_file=data_path,
        global_info={
            "core:datatype": "cu8",
            "core:sample_rate": RATE_HZ,
            "core:description": f"Synthetic {description}. Random bits; no real device.",
            "core:extensions": [EXTENSION],
            "burstbench:synthetic": True,
        },
    )
    meta.add_capture(0, {"core:frequency": CENTER_HZ})
    meta.validate()
    meta_path.write_text(meta.dumps() + "\n")


if __name__ == "__main__":
    for seed, (device, path) in enumerate(zip(DEVICES, packaged_recordings(), strict=True)):
        write(synthesise(device, np.random.default_rng(seed)), device.description, path)
