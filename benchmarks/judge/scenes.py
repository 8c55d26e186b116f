"""Seeded random scenes of known truth: one device, and one thing that makes it hard."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.judge.truth import Case, Device
from burstbench import Analysis, analyze, open_recording
from tests import signals

KINDS = (
    "clean", "weak", "drift", "two-lengths", "both-keyings", "long-spaces", "clipped", "low-rail",
    "leakage", "clicks", "spurs", "image", "overlap", "neighbour", "fast-fsk", "no-device",
)  # fmt: skip
_NOISE_DBFS = -36  # In the whole band: a few steps of an 8-bit converter.


def scenes(seeds: range) -> Iterator[Case]:
    for kind in KINDS:
        for seed in seeds:
            yield _scene(kind, seed)


def _scene(kind: str, seed: int) -> Case:
    rng = np.random.default_rng([KINDS.index(kind), seed])
    rate_hz = 2.048e6 if kind == "fast-fsk" else float(rng.choice([250e3, 250e3, 1.024e6]))
    keying = str(rng.choice(["ask", "fsk"]))
    keying = {"leakage": "ask", "long-spaces": "ask", "fast-fsk": "fsk"}.get(kind, keying)
    floor_db = _NOISE_DBFS - signals.db(rate_hz / 20e3)
    level_db = rng.uniform(floor_db + 22, -6)
    if kind == "weak":
        level_db = floor_db + rng.uniform(12, 16)
    elif kind in ("clipped", "low-rail"):
        level_db = rng.uniform(2, 10)
    elif kind in ("image", "leakage"):
        level_db = rng.uniform(-10, -4)
    elif kind in ("overlap", "neighbour"):
        level_db = rng.uniform(floor_db + 24, -13)
    offset_hz = rng.choice([-1, 1]) * rng.uniform(35e3, 50e3 if rate_hz < 1e6 else 250e3)
    chip_hz = rng.uniform(1500, 5000) if keying == "ask" else rng.uniform(4000, 20e3)
    deviation_hz = rng.uniform(max(chip_hz, 10e3), 35e3)
    if kind == "fast-fsk":
        chip_hz, deviation_hz = rng.uniform(38e3, 100e3), rng.uniform(50e3, 120e3)
        level_db = rng.uniform(-18, -6)
    elif kind in ("overlap", "neighbour"):
        chip_hz, deviation_hz = min(chip_hz, 6000), 12e3
    count = 4 if kind in ("two-lengths", "both-keyings") else int(rng.integers(3, 6))
    length_s = rng.uniform(0.008, 0.015) if keying == "fsk" else rng.uniform(0.02, 0.04)
    drift_hz = rng.uniform(8e3, 20e3) if kind == "drift" else 0.0
    space_s, pause_s = rng.uniform(0.0055, 0.008), rng.uniform(0.025, 0.05)

    def frame(number: int, keyed: str, at_hz: float, at_db: float) -> np.ndarray:
        duration_s = length_s * (1.3 if kind == "two-lengths" and number % 2 else 1)
        if keyed == "fsk":
            return signals.fsk(duration_s, rate_hz, at_hz, at_db, deviation_hz, chip_hz, number)
        word = signals.ask(duration_s, rate_hz, at_hz, at_db, min(chip_hz, 5000), number, 4e-5)
        if kind != "long-spaces":
            return word
        space = np.zeros(round(space_s * rate_hz))
        return np.concatenate([word, space, word, space, word])

    def build() -> tuple[np.ndarray, list[tuple[float, float]]]:
        parts, on_s, start_s = [], [], 0.08
        for number in range(count):
            keyed = ("ask", "fsk")[number // 2] if kind == "both-keyings" else keying
            part = frame(number, keyed, offset_hz, level_db)
            time_s = start_s + np.arange(len(part)) / rate_hz
            if drift_hz:
                span_s = count * (length_s + pause_s)
                part = part * np.exp(1j * np.pi * drift_hz / span_s * (time_s - span_s / 2) ** 2)
            parts.append((start_s, part))
            on_s.append((start_s, time_s[-1]))
            start_s = time_s[-1] + pause_s * (2 if kind == "long-spaces" else 1)
        total_s = start_s + 0.1
        if kind == "no-device":
            parts = []
        if kind == "leakage":
            leak_db = level_db - rng.uniform(15, 25)
            parts.append((0.08, signals.carrier(on_s[-1][1] - 0.08, rate_hz, offset_hz, leak_db)))
        if kind in ("clicks", "no-device"):
            for at_s in rng.uniform(0.01, total_s - 0.01, int(rng.integers(5, 16))):
                click_db, click_s = floor_db + rng.uniform(18, 28), rng.uniform(3e-5, 1e-4)
                parts.append((at_s, signals.noise(click_s, rate_hz, click_db, len(parts))))
        if kind in ("spurs", "no-device"):
            for at_hz in rng.uniform(-0.4, 0.4, 3) * rate_hz:
                spur_db = floor_db + rng.uniform(0, 12)
                parts.append((0, signals.carrier(total_s, rate_hz, at_hz, spur_db)))
        if kind in ("overlap", "neighbour"):
            # The other device sends during the first two frames, or right after them.
            for number, (first_s, last_s) in enumerate(on_s[:2]):
                at_s = first_s + length_s / 3 if kind == "overlap" else last_s + 5e-4
                other = signals.ask(0.018, rate_hz, -offset_hz * 0.8, level_db - 3, 2400, number)
                parts.append((at_s, other))
        iq = signals.scene(signals.noise(total_s, rate_hz, floor_db, seed), rate_hz, *parts)
        if kind == "image":
            iq += np.float32(signals.amplitude(-rng.uniform(25, 35))) * iq.conj()
        if kind == "low-rail":
            low, high = rng.uniform(0.7, 0.98, 2).tolist()
            iq = np.clip(iq.view(np.float32), -low, high).view(np.complex64)
        return iq, on_s

    iq, on_s = build()
    clipped = kind in ("clipped", "low-rail")
    device = Device(
        keying,
        count,
        (offset_hz, 5e3 + drift_hz),
        None if clipped else (level_db, 1.5),
        (deviation_hz, 0.2 * deviation_hz) if keying == "fsk" else None,
        clipped=clipped,
        on_s=() if kind == "long-spaces" else on_s,
    )
    devices = [device]
    if kind == "both-keyings":
        devices = [replace(device, modulation=None, deviation_hz=None)]
    elif kind in ("overlap", "neighbour"):
        devices.append(Device("ask", 2, (-offset_hz * 0.8, 5e3), (level_db - 3, 1.5)))
    elif kind == "no-device":
        devices = []
    return Case(f"{kind}-{seed}", partial(_analyze, iq, rate_hz), devices)


def _analyze(iq: np.ndarray, rate_hz: float) -> Analysis:
    with tempfile.TemporaryDirectory() as folder:
        return analyze(open_recording(signals.save(Path(folder), iq, rate_hz, "cu8")))
