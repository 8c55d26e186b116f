"""A stored packet receiver file opens whole."""

from dataclasses import astuple
from pathlib import Path

from burstbench.configs.packet_receiver import load_packet_receiver


def test_a_packet_receiver_file_opens_whole():
    receiver = load_packet_receiver(Path(__file__).parent / "v2" / "receiver-packet.toml")
    assert astuple(receiver) == (
        *("Body controller", "Made up.", ("slicer_symbols",), "packet"),
        *(-109.5, 9600, 30e3, 0.002, 270e3, 600e3),
        *((500e3, 2e6), (38, 57.5), 6, -24, 0.8, 20),
    )


def test_a_packet_receiver_file_with_an_image_and_a_limit_opens_whole():
    receiver = load_packet_receiver(Path(__file__).parent / "v3" / "receiver-packet-image.toml")
    assert (receiver.intermediate_frequency_hz, receiver.image_rejection_db) == (10.7e6, 42)
    assert (receiver.image_side, receiver.blocking_slope) == ("below", 1.5)
    assert receiver.blocker_limit_dbm == -20
