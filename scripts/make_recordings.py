"""Makes the packaged synthetic recordings: python scripts/make_recordings.py

The devices are the presets. Fades and noise follow what `analyze` reads from off-air RTL-SDR
recordings of such devices. The bits are random, and nothing clips.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.formats.sigmf_writer import capture_entry, write_metadata
from burstbench.configs.device import Device, load_device
from burstbench.data import packaged_recordings
from burstbench.replay.interferer.synthesis import keyed_frame

RATE_HZ = 250_000
OVERSAMPLING = 8  # Keyed at a higher rate, so that sidelobes are filtered off and do not alias.
CENTER_HZ = 433.92e6


@dataclass(frozen=True)
class Scene:
    """A preset device as an SDR met it. Its levels are in dBFS."""

    description: str
    device: Device
    start_s: float
    duration_s: float
    offset_hz: float
    noise_dbfs: float


SCENES = (
    Scene(
        "tyre-pressure sensor: three FSK frames that fade as the wheel turns",
        replace(
            load_device("tpms"),
            levels_db=((-3, -2.5, -1.5), (-3, -6, -16, -7, -3), (-2, -3.5, -6)),
        ),
        0.047,
        0.4,
        -2e3,
        -30.0,
    ),
    Scene(
        "FSK key fob: one press",
        replace(load_device("fsk-fob"), levels_db=((-6, -4.5, -4, -4, -5),)),
        0.06,
        0.32,
        -20e3,
        -27.0,
    ),
    Scene(
        "ASK key fob: one press",
        replace(load_device("ask-fob"), levels_db=((-3,),), symbol_rate_hz=1 / 416e-6),
        0.06,
        0.9,
        -50e3,
        -19.0,
    ),
)


def record(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    rate_hz = RATE_HZ * OVERSAMPLING
    iq = np.zeros(round(scene.duration_s * rate_hz), complex)
    for frame in scene.device.transmission:
        burst = keyed_frame(scene.device, frame, rate_hz, rng)
        burst *= np.exp(2j * np.pi * scene.offset_hz * np.arange(1, len(burst) + 1) / rate_hz)
        start = round((scene.start_s + frame.start_s) * rate_hz)
        iq[start : start + len(burst)] = burst
    iq = signal.resample_poly(iq, 1, OVERSAMPLING, window=signal.firwin(801, 0.95 / OVERSAMPLING))
    noise = rng.standard_normal(2 * len(iq)).view(complex) * 10 ** (scene.noise_dbfs / 20) / 2**0.5
    return np.asarray(iq + noise)


def write(iq: np.ndarray, description: str, meta_path: Path) -> None:
    data_path = meta_path.with_suffix(".sigmf-data")
    np.clip(np.round(iq.view(float) * 128 + 127.5), 0, 255).astype(np.uint8).tofile(data_path)
    fields = {
        "core:description": f"Synthetic {description}. Random bits; no real device.",
        "burstbench:synthetic": True,
    }
    captures = [capture_entry(0, CENTER_HZ)]
    write_metadata(meta_path, SampleType("u", 8), RATE_HZ, fields=fields, captures=captures)


if __name__ == "__main__":
    for seed, (scene, path) in enumerate(zip(SCENES, packaged_recordings(), strict=True)):
        write(record(scene, np.random.default_rng(seed)), scene.description, path)
