"""A receiver file that gives rejection figures still opens."""

from pathlib import Path

from burstbench.replay.modes.table import load_receiver


def test_a_receiver_file_with_rejection_figures_opens_whole():
    receiver = load_receiver(Path(__file__).parent / "v3" / "receiver-figures.toml")
    assert (receiver.name, receiver.sensitivity_dbm) == ("From a data sheet", -120)
    assert "tia-603-d figures: 45 dB at 12.5 kHz, 90 dB of blocking" in receiver.source
