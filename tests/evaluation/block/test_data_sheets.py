"""`block` in the data sheets' own tests. `pytest -s` prints each figure.

An input is a figure that the receiver's file holds. A check is one that no file holds.
"""

from dataclasses import replace
from pathlib import Path

import pytest

from burstbench import BlockSettings, block
from burstbench.configs import preset_names
from burstbench.configs.device import load_device
from burstbench.configs.packet_receiver import load_packet_receiver

SX1231 = Path(__file__).parent / "sx1231.toml"


def rejections_db(name, margin_db, offsets_hz, frames=100):
    """How much stronger than the data sheet's test signal a carrier may be, and what decided."""
    receiver = load_packet_receiver(name)
    rate_hz = receiver.sensitivity_symbol_rate_hz
    signal = replace(
        load_device("tpms"),
        symbol_rate_hz=rate_hz,
        deviation_hz=receiver.sensitivity_deviation_hz,
        frame_s=0.105 / receiver.sensitivity_ber / rate_hz,  # 10% are lost at its bit error rate.
    )
    wanted_dbm = receiver.sensitivity_dbm + margin_db
    settings = BlockSettings(offsets_hz=offsets_hz, wanted_dbm=wanted_dbm, frames=frames)
    points = block(signal, settings, interferer="carrier", receiver=receiver).points
    print(receiver.name, margin_db, [(p.offset_hz, -p.required_ci_db) for p in points])
    return [-point.required_ci_db for point in points], {point.decided_by for point in points}


@pytest.mark.parametrize("name", preset_names("packet_receivers"))
def test_input_the_blocking_figures_come_back(name):
    receiver = load_packet_receiver(name)
    found_db, by = rejections_db(
        name, receiver.blocking_margin_db, receiver.blocking_offsets_hz, frames=300
    )
    assert found_db == pytest.approx(receiver.blocking_db, abs=1)
    assert by <= {"mask", "blocker limit"} and "mask" in by


@pytest.mark.parametrize(("name", "image_hz"), [("ata5811", 446e3), ("si4430", 1874e3)])
@pytest.mark.parametrize("margin_db", [3, 20])
def test_input_the_image_comes_back_on_either_side(name, image_hz, margin_db):
    found_db, by = rejections_db(name, margin_db, [-image_hz, image_hz], frames=60)
    assert found_db == pytest.approx([30, 30], abs=1.5) and by == {"image"}


@pytest.mark.parametrize(
    ("name", "margin_db", "expected_db"),
    [
        ("ata5811", 3, {1e6: 56}),
        ("ata5811", 6, {1e6: 59}),
        ("si4430", 3, {450e3: 40}),
        (SX1231, 3, {0: -10}),
        # Blockers of -36, -33 and -25 dBm against -98 dBm. These three suggested the slope of 2.
        (SX1231, 16, {1e6: 62, 2e6: 65, 10e6: 73}),
    ],
)
def test_check_points_that_no_file_holds_are_met_within_3_db(name, margin_db, expected_db):
    assert not set(expected_db) & set(load_packet_receiver(name).blocking_offsets_hz) or (
        margin_db != load_packet_receiver(name).blocking_margin_db
    )
    found_db, _ = rejections_db(name, margin_db, list(expected_db))
    assert found_db == pytest.approx(list(expected_db.values()), abs=3)
