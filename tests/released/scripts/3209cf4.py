"""Samples in memory, a device preset and a second victim, with the second release."""

import json
from pathlib import Path

import numpy as np

import burstbench

levels = (np.fromfile("fob_433.92M_250k.cu8", np.uint8) - 127.5) / 128
recording = burstbench.from_samples(levels[::2] + 1j * levels[1::2], 250e3, 433.92e6)

analysis = burstbench.analyze(recording)
(emitter,) = analysis.emitters
assert emitter.modulation == "fsk" and len(emitter.burst_numbers) == len(analysis.bursts)
(saved,) = json.loads(burstbench.to_json(analysis))["recordings"]
assert saved["level_unit"] == "dBFS" and saved["emitters"][0]["occupied_bandwidth_hz"] > 80e3

# A device preset serves wherever a recording does. On a tone, FM needs its capture ratio.
settings = burstbench.DuSettings(offsets_hz=np.array([0.0]), align="peak", seeds=1)
results = [
    burstbench.required_du("fsk-fob", settings, receiver=receiver)
    for receiver in ("ic-9700", "generic-25k")
]
assert all(2 < result.points[0].required_du_db < 9 for result in results)
assert results[0].plot().axes
burstbench.write_report(burstbench.Comparison(results), "compared")
assert len(json.loads(Path("compared/report.json").read_text())["results"]) == 2
assert Path("compared/du.csv").exists()

# 20 log(4 pi d / wavelength).
loss_db = burstbench.path_loss_db(433.92e6, np.array([100, 1000]), "free-space")
assert np.allclose(loss_db, [65.2, 85.2], atol=0.05)

# (S+N)/N for a whistle 20 dB under the tone.
time_s = np.arange(16_000) / 8000
audio = np.sin(2 * np.pi * 1000 * time_s) + 0.1 * np.sin(2 * np.pi * 1700 * time_s)
assert abs(burstbench.sinad(0.5 * audio, "flat", sample_rate_hz=8000).sinad_db - 20.04) < 0.2

Path("finished").touch()
