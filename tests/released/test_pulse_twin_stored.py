"""A device file that `twin` made from a pulse file opens, and still says what is assumed."""

from pathlib import Path

from burstbench.replay.interferer.built import from_named

STORED = Path(__file__).parent / "v3" / "device-from-pulses.toml"


def test_it_builds_with_its_warning():
    built = from_named(STORED)
    assert len(built.pieces) == 8 and built.device.assumed == ("spectrum",)
    assert any("spectrum is assumed" in warning for warning in built.warnings)
