"""An undecided bandwidth names the cause that the user can remove."""

from pathlib import Path

import burstbench
from tests import signals

FOB = Path(burstbench.__file__).parent / "data/recordings/synthetic-ask-fob.sigmf-meta"
RATE_HZ = 250e3


def lower_edge(path):
    items = burstbench.check(path, "jp-433").items
    return next(item for item in items if item.name == "lower band edge (99%)")


def test_a_loud_burst_in_noise_is_given_its_snr():
    (burst,) = burstbench.analyze(FOB).bursts
    item = lower_edge(FOB)
    assert item.verdict == "inconclusive" and f"{burst.snr_20khz_db:.0f} dB SNR" in item.note


def test_a_clipped_burst_asks_for_less_gain_and_not_a_wider_band(tmp_path):
    burst = signals.ask(0.5, RATE_HZ, -50e3, 3)
    iq = signals.scene(signals.noise(0.9, RATE_HZ, -35), RATE_HZ, (0.2, burst))
    item = lower_edge(signals.save(tmp_path, iq, RATE_HZ, "cu8"))
    assert item.verdict == "inconclusive" and "less gain" in item.note
