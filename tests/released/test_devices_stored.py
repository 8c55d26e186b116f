"""A device file of version 1, as `twin` wrote it, opens whole."""

import tomllib
from pathlib import Path

from burstbench.configs.device import device_text, load_device
from burstbench.replay.interferer.built import from_named

STORED = Path(__file__).parent / "v2" / "device.toml"


def test_every_stored_key_is_read_and_the_device_builds():
    stored, again = (
        tomllib.loads(t) for t in (STORED.read_text(), device_text(load_device(STORED)))
    )
    assert len(stored) > 8 and all(again[key] == stored[key] for key in stored.keys() - {"version"})
    assert len(from_named(STORED).pieces) == stored["frames"]


def test_a_version_2_file_keeps_its_residual_and_its_checked_span():
    path = Path(__file__).parent / "v3" / "device.toml"
    stored = tomllib.loads(path.read_text())
    assert stored["version"] == 2 and stored["residual_db"] and stored["checked_span_hz"]
    assert tomllib.loads(device_text(load_device(path))) == stored
    assert len(from_named(path).pieces) == stored["frames"]
