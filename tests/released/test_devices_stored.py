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
